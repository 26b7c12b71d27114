//! Algebra on batches of signatures, a row at a time. A batch is passed as paths of one point, with
//! a channel for each word.

use pulp::Scalar;

use crate::algebra::chen::concatenate;
use crate::algebra::contraction::{Over, contract};
use crate::algebra::logarithm::inverse::Shuffles;
use crate::algebra::logarithm::{Basis, Logarithm};
use crate::error::{Result, require};
use crate::paths::rows::Rows;
use crate::paths::{Batch, Paths};
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker, part};
use crate::simd::{Real, with_level};
use crate::words::Words;

/// About how many values one task writes.
const TASK_VALUES: usize = 1 << 14;

/// Writes the signature of each `first` path followed by the `second`, or its logarithm.
pub fn combine<T: Real>(
    [first, second]: [&Paths<T>; 2],
    words: &Words,
    logarithm: Option<Basis>,
    out: &mut Rows<T>,
    runtime: &Runtime,
) -> Result<()> {
    let (count, size, level) = (first.count(), words.size(), runtime.level);
    check_sizes(&[first, second], size)?;
    out.check_shape(count, if logarithm.is_some() { words.lyndon_size() } else { size })?;
    let logarithm = logarithm.map(|basis| Logarithm::get(words, basis, runtime)).transpose()?;
    let spare = logarithm.as_ref().map_or(0, |logarithm| logarithm.scratch_size());

    for_each_row::<T>(count, words, spare, runtime, |index, [joined, other, spare], worker| {
        read(first, index, joined);
        read(second, index, other);
        with_level!(level, |simd| concatenate(simd, words, joined, other, worker))?;
        let values = match &logarithm {
            Some(logarithm) => logarithm.of_row(joined, spare, worker)?,
            None => &*joined,
        };
        // SAFETY: a row goes to one thread.
        unsafe { out.row(index) }.copy_from(values)
    })
}

/// Writes the gradients of both signatures of [`combine`], given that of its result.
pub fn combine_backward<T: Real>(
    [first, second, grad]: [&Paths<T>; 3],
    words: &Words,
    [of_first, of_second]: [&mut Rows<T>; 2],
    runtime: &Runtime,
) -> Result<()> {
    let (count, size, level) = (first.count(), words.size(), runtime.level);
    check_sizes(&[first, second, grad], size)?;
    of_first.check_shape(count, size)?;
    of_second.check_shape(count, size)?;
    let sides = [(&*of_first, Over::Suffixes, second), (&*of_second, Over::Prefixes, first)];

    for_each_row::<T>(count, words, 0, runtime, |index, [own, other, _], worker| {
        for (out, over, others) in sides {
            read(grad, index, own);
            read(others, index, other);
            let (grad, other) =
                (bytemuck::cast_slice_mut(own), (over, bytemuck::cast_slice(other)));
            with_level!(level, |simd| contract::<T, _, _>(
                (simd, Scalar),
                words,
                grad,
                other,
                worker
            ))?;
            // SAFETY: a row goes to one thread.
            unsafe { out.row(index) }.copy_from(own)?;
        }
        Ok(())
    })
}

/// Writes the signatures whose logarithms, in `basis`, are `logs`. It works in `f64`.
pub fn signature_from_log<T: Real>(
    logs: &Paths<T>,
    words: &Words,
    basis: Basis,
    out: &mut Rows<T>,
    runtime: &Runtime,
) -> Result<()> {
    check_sizes(&[logs], words.lyndon_size())?;
    out.check_shape(logs.count(), words.size())?;
    let (shuffles, level) = (Shuffles::get(words, runtime)?, runtime.level);
    let logarithm = Logarithm::get(words, basis, runtime)?;

    for_each_row::<f64>(logs.count(), words, 0, runtime, |index, [row, full, _], worker| {
        read(logs, index, row);
        with_level!(level, |simd| logarithm.invert(simd, &shuffles, row, full, worker))?;
        // SAFETY: a row goes to one thread.
        unsafe { out.row(index) }.copy_from(row)
    })
}

fn check_sizes<T: Real>(batches: &[&Paths<T>], size: usize) -> Result<()> {
    let fits = |batch: &&Paths<T>| batch.count() == batches[0].count() && batch.channels() == size;
    require(batches.iter().all(fits), "the signatures differ in number or size")
}

/// Copies a row to the start of `values`.
fn read<T: Real, U: Real>(batch: &Paths<T>, index: usize, values: &mut [U]) {
    let (row, convert) = (batch.path(index), |value: T| U::from_f64(value.to_f64()));
    match row.as_slice() {
        Some(row) => values.iter_mut().zip(row).for_each(|(to, &value)| *to = convert(value)),
        None => (0..row.channels()).for_each(|word| values[word] = convert(row.value(0, word))),
    }
}

/// Does `work` for each row, on all threads, with room for two signatures and `spare` values.
fn for_each_row<U: Real>(
    count: usize,
    words: &Words,
    spare: usize,
    runtime: &Runtime,
    work: impl Fn(usize, [&mut [U]; 3], &mut Worker) -> Result<()> + Sync,
) -> Result<()> {
    let cost = words.size() + 50;
    let values = count.saturating_mul(cost);
    let tasks = values.div_ceil(TASK_VALUES).min(count);
    runtime.run(tasks, values as f64 * words.order() as f64, &|worker| {
        let mut scratch = Scratch::new();
        let [first, second, spare] = scratch.buffers([words.size(), words.size(), spare])?;
        while let Some(task) = worker.next_task() {
            for index in part(count, tasks, task) {
                work(index, [first, second, spare], worker)?;
                worker.spend(cost as f64)?;
            }
        }
        Ok(())
    })
}
