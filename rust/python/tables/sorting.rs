//! Putting a table's rows in the order of their keys and times.
//!
//! ```text
//! ranks   each row's key  -> its place among the distinct keys
//! group   a counting sort -> the rows of each group, in the table's order
//! sort    within a group  -> the rows by time; a group mostly fits in the cache
//! gather  a column        -> its values in that order
//! ```

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result, require};
use crate::runtime::memory::{collected, filled, reserve};
use crate::runtime::{Runtime, Worker};

/// The rows between two looks for an interruption, and in a thread's task.
const BLOCK: usize = 1 << 16;
/// About what a pass costs for each row, which it mostly reads or writes outside the cache.
const CYCLES_PER_ROW: f64 = 20.0;
const OUT_OF_RANGE: Error = Error::Mismatch("a row or rank is out of range");

/// A number whose order is that of an unsigned integer.
pub(super) trait Sortable: Copy + PartialOrd + Send + Sync {
    fn key(self) -> u64;
}

impl Sortable for u64 {
    fn key(self) -> u64 {
        self
    }
}

impl Sortable for i64 {
    fn key(self) -> u64 {
        self as u64 ^ (1 << 63)
    }
}

impl Sortable for f64 {
    fn key(self) -> u64 {
        let bits = (self + 0.0).to_bits(); // The sum turns -0 into 0.
        if bits >> 63 == 0 { bits | (1 << 63) } else { !bits }
    }
}

/// Numbers the distinct `values` from 0 in rising order, and returns how many there are.
pub(super) fn ranks<T: Sortable>(
    values: &[T],
    out: &mut [usize],
    worker: &mut Worker,
) -> Result<usize> {
    require(values.len() == out.len(), "the ranks do not fit the keys")?;
    let (low, high) = key_range(values);

    // First `out` takes a code for each key, and `places` comes to hold each code's rank.
    let (places, count) = if high.saturating_sub(low) < values.len() as u64 {
        let mut places = filled(0, (high - low) as usize + 1)?;
        for_each(values.len(), worker, |row| {
            out[row] = values[row].key().wrapping_sub(low) as usize;
            *places.get_mut(out[row]).ok_or(OUT_OF_RANGE)? = 1;
            Ok(())
        })?;
        let count = sums_before(&mut places);
        (places, count)
    } else {
        let mut codes = HashMap::<u64, usize, BuildHasherDefault<Folded>>::default();
        for_each(values.len(), worker, |row| {
            let next = codes.len();
            codes.try_reserve(1).map_err(|_| Error::OutOfMemory(32 * next))?;
            out[row] = *codes.entry(values[row].key()).or_insert(next);
            Ok(())
        })?;
        let mut distinct = collected(codes.into_iter())?;
        distinct.sort_unstable_by_key(|&(key, _)| key);
        let mut places = filled(0, distinct.len())?;
        distinct.iter().enumerate().for_each(|(rank, &(_, code))| places[code] = rank);
        (places, distinct.len())
    };
    if !places.iter().copied().eq(0..count) {
        out.iter_mut().for_each(|code| *code = places[*code]);
    }
    Ok(count)
}

/// Writes how many rows have each rank, and the rows by rank; equal ranks keep their order.
pub(super) fn group(
    ranks: &[usize],
    lengths: &mut [usize],
    rows: &mut [usize],
    worker: &mut Worker,
) -> Result<()> {
    require(ranks.len() == rows.len(), "the rows do not fit the ranks")?;
    lengths.fill(0);
    for_each(ranks.len(), worker, |row| {
        *lengths.get_mut(ranks[row]).ok_or(OUT_OF_RANGE)? += 1;
        Ok(())
    })?;
    let mut next = collected(lengths.iter().copied())?;
    sums_before(&mut next);
    for_each(ranks.len(), worker, |row| {
        let position = &mut next[ranks[row]];
        rows[*position] = row;
        *position += 1;
        Ok(())
    })
}

/// Orders each group's `rows` by their `times`, which are written to `sorted` in that order.
/// Returns the first position whose time is not later than the one before it in its group.
pub(super) fn sort<T: Sortable>(
    times: &[T],
    mut lengths: &[usize],
    mut rows: &mut [usize],
    mut sorted: &mut [T],
    runtime: &Runtime,
) -> Result<Option<usize>> {
    let total = lengths.iter().try_fold(0, |total: usize, &length| total.checked_add(length));
    let count = rows.len();
    require(total == Some(count) && sorted.len() == count, "the groups do not fit the rows")?;
    // Whole groups, of about a block of rows together.
    let tasks = Mutex::new(std::iter::from_fn(move || {
        let (start, mut size) = (count - rows.len(), 0);
        let last = lengths.iter().position(|length| {
            size += length;
            size >= BLOCK
        });
        let groups = lengths.split_off(..last.map_or(lengths.len(), |last| last + 1))?;
        let task = (start, groups, rows.split_off_mut(..size)?, sorted.split_off_mut(..size)?);
        (!groups.is_empty()).then_some(task)
    }));
    let next_task = || tasks.lock().unwrap_or_else(PoisonError::into_inner).next();

    let repeat = AtomicUsize::new(usize::MAX);
    runtime.run(count.div_ceil(BLOCK), count as f64 * CYCLES_PER_ROW, &|worker| {
        let mut scratch = (Vec::new(), Vec::new());
        while let Some((first, groups, rows, sorted)) = next_task() {
            gather(times, rows, sorted)?;
            let mut start = 0;
            for &length in groups {
                let group = start..start + length;
                if let Some(at) =
                    sort_one(&mut sorted[group.clone()], &mut rows[group], &mut scratch)?
                {
                    repeat.fetch_min(first + start + at, Ordering::Relaxed);
                }
                start += length;
            }
            worker.spend(start as f64 * CYCLES_PER_ROW)?;
        }
        Ok(())
    })?;
    Ok(Some(repeat.into_inner()).filter(|&position| position < count))
}

/// Deals the rows into about as many buckets by time, and sorts each bucket. Readings are mostly
/// spread evenly, which leaves one or two in each; at worst this is a single ordinary sort.
fn sort_one<T: Sortable>(
    times: &mut [T],
    rows: &mut [usize],
    (ends, dealt): &mut (Vec<usize>, Vec<(T, usize)>),
) -> Result<Option<usize>> {
    let stall = |times: &[T]| times.windows(2).position(|pair| !pair[0].lt(&pair[1]));
    if stall(times).is_none() {
        return Ok(None);
    }
    let (low, high) = key_range(times);
    let shift = (high - low).max(1).ilog2().saturating_sub(times.len().ilog2());
    let bucket = |time: T| ((time.key() - low) >> shift) as usize;
    let buckets = ((high - low) >> shift) as usize + 1;
    ends.clear();
    dealt.clear();
    reserve(ends, buckets)?;
    reserve(dealt, times.len())?;
    ends.resize(buckets, 0);
    dealt.resize(times.len(), (times[0], 0));

    times.iter().for_each(|&time| ends[bucket(time)] += 1);
    sums_before(ends);
    for (&time, &row) in times.iter().zip(&*rows) {
        let end = &mut ends[bucket(time)];
        dealt[*end] = (time, row);
        *end += 1;
    }
    let mut start = 0;
    for &end in &*ends {
        if end - start > 1 {
            dealt[start..end].sort_unstable_by_key(|&(time, row)| (time.key(), row));
        }
        start = end;
    }
    for ((time, row), &pair) in times.iter_mut().zip(rows).zip(&*dealt) {
        (*time, *row) = pair;
    }
    Ok(stall(times).map(|before| before + 1))
}

/// The least key and the greatest.
fn key_range<T: Sortable>(values: &[T]) -> (u64, u64) {
    let keys = values.iter().map(|value| value.key());
    keys.fold((u64::MAX, 0), |(low, high), key| (low.min(key), high.max(key)))
}

pub(super) fn gather<T: Copy>(values: &[T], rows: &[usize], out: &mut [T]) -> Result<()> {
    require(rows.len() == out.len(), "the rows do not fit their buffer")?;
    for (value, &row) in out.iter_mut().zip(rows) {
        *value = *values.get(row).ok_or(OUT_OF_RANGE)?;
    }
    Ok(())
}

fn for_each(
    rows: usize,
    worker: &mut Worker,
    mut visit: impl FnMut(usize) -> Result<()>,
) -> Result<()> {
    (0..rows).step_by(BLOCK).try_for_each(|start| {
        (start..rows.min(start + BLOCK)).try_for_each(&mut visit)?;
        worker.spend(BLOCK as f64 * CYCLES_PER_ROW)
    })
}

/// Replaces each count with the sum of those before it, and returns the sum of all.
fn sums_before(counts: &mut [usize]) -> usize {
    counts.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum))
}

/// One multiplication, where the standard hash would cost more than all the rest.
#[derive(Default)]
struct Folded(u64);

impl Hasher for Folded {
    fn write(&mut self, bytes: &[u8]) {
        bytes.iter().for_each(|&byte| self.write_u64(byte.into()));
    }

    fn write_u64(&mut self, key: u64) {
        let product = u128::from(self.0 ^ key) * 0x9e37_79b9_7f4a_7c15;
        self.0 = product as u64 ^ (product >> 64) as u64;
    }

    fn finish(&self) -> u64 {
        self.0
    }
}
