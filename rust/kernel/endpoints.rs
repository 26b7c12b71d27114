//! Order 0 or 1, or one channel: only a path's two ends matter. The points between them are read
//! just to refuse NaN.

use pulp::Simd;

use super::job::Job;
use crate::error::{Error, Result};
use crate::paths::Path;
use crate::paths::augmentation::{Augmentation, Time};
use crate::paths::piece::Piece;
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker, part};
use crate::simd::{FiniteWatch, Real, vectorized};

/// About how many values one task reads.
const TASK_VALUES: usize = 1 << 15;

pub(super) fn compute<T: Real, S: Simd>(job: &Job<T, S>, runtime: &Runtime) -> Result<()> {
    let (count, first, size) = (job.paths.count(), job.paths.path(0), job.out.columns());
    let channels = first.channels();
    let read = if job.known_finite { 2 } else { first.points() };
    let values = count.saturating_mul(read.saturating_mul(channels) + 10 + size);
    // A task is several paths, or a part of one.
    let parts = (values / count / TASK_VALUES).clamp(1, 64).min(read);
    let batches = (values / TASK_VALUES).clamp(1, count);

    runtime.run(batches * parts, values as f64, &|worker| {
        let mut scratch = Scratch::new();
        let [results] = scratch.buffers([count.div_ceil(batches) * size])?;
        vectorized(
            job.simd,
            #[inline(always)]
            || {
                while let Some(task) = worker.next_task() {
                    let (paths, share) = (part(count, batches, task / parts), task % parts);
                    let size = if share == 0 { size } else { 0 };
                    let results = &mut results[..paths.len() * size];
                    let mut done = 0;
                    while done < paths.len() {
                        let (rest, rows) =
                            (paths.start + done..paths.end, &mut results[done * size..]);
                        done += if let Some(whole) = job.paths.end_to_end(rest.clone()) {
                            check(job, &whole, parts, share, worker)?;
                            let points = first.points();
                            let path = |row| whole.slice(row * points..(row + 1) * points);
                            fill(job, channels, (0..rest.len()).map(path).map(Piece::whole), rows)
                        } else if let Some(cuts) = job.paths.cuts(rest.clone()) {
                            check(job, &cuts.span(), parts, share, worker)?;
                            fill(job, channels, cuts, rows)
                        } else {
                            let path = job.paths.path(rest.start);
                            check(job, &path, parts, share, worker)?;
                            fill(job, channels, std::iter::once(Piece::whole(path)), rows)
                        };
                    }
                    worker.spend((paths.len() * (10 + size)) as f64)?;
                    if size > 0 {
                        // SAFETY: one task has a batch's first share.
                        unsafe { job.out.copy_rows(paths, results) }?;
                    }
                }
                Ok(())
            },
        )
    })
}

/// Fails unless part `share` of the path's `parts` is finite.
#[inline(always)]
fn check<T: Real, S: Simd>(
    job: &Job<T, S>,
    path: &Path<T>,
    parts: usize,
    share: usize,
    worker: &mut Worker,
) -> Result<()> {
    let mut points = if parts == 1 { 0..path.points() } else { part(path.points(), parts, share) };
    let most = (TASK_VALUES >> path.channels().ilog2()).max(1);
    let mut watch = FiniteWatch::new();
    while !points.is_empty() && !job.known_finite {
        let stretch = points.start..points.end.min(points.start + most);
        worker.spend((stretch.len() * path.channels()) as f64)?;
        points.start = stretch.end;
        path.slice(stretch).show(job.simd, &mut watch);
    }
    if watch.all_finite() { Ok(()) } else { Err(Error::Overflow(T::NAME)) }
}

/// Fills the first of `rows`, unless it is empty, with one for each of `pieces`, and counts those.
#[inline(always)]
fn fill<'a, T: Real, S>(
    job: &Job<T, S>,
    channels: usize,
    pieces: impl ExactSizeIterator<Item = Piece<'a, T>>,
    rows: &mut [f64],
) -> usize {
    let (augmentation, size, count) = (job.augmentation, job.out.columns(), pieces.len());
    match rows.get_mut(..count * size) {
        None | Some([]) => {}
        // Literal options let the compiler unroll the loop over the shortest rows.
        Some(rows) if channels == 1 && augmentation == Augmentation::default() => {
            fill_as(1, Augmentation::default(), pieces, size, rows)
        }
        Some(rows) => fill_as(channels, augmentation, pieces, size, rows),
    }
    count
}

#[inline(always)]
fn fill_as<'a, T: Real>(
    channels: usize,
    augmentation: Augmentation,
    pieces: impl Iterator<Item = Piece<'a, T>>,
    size: usize,
    rows: &mut [f64],
) {
    let (readings, letters) = (augmentation.readings(channels), augmentation.channels(channels));
    let mut first = 0;
    for piece in pieces {
        let row = &mut rows[first..first + letters];
        // A clock is read like any other channel.
        piece.gains(augmentation.basepoint, &mut row[..channels]);
        if augmentation.basepoint && augmentation.time == Time::Elapsed {
            row[readings] = piece.change(readings);
        }
        if augmentation.lead_lag {
            row.copy_within(..channels, readings);
        }
        if augmentation.time == Time::Even {
            row[letters - 1] = piece.time();
        }
        first += size;
    }
    // With one channel, level k is the change to the power k, over k!.
    for level in letters..size {
        let (inverse, mut start) = (1.0 / (level + 1) as f64, 0);
        while let Some(row) = rows.get_mut(start..start + level + 1) {
            row[level] = row[level - 1] * (row[0] * inverse);
            start += size;
        }
    }
}
