//! Order 0 or 1, or one channel: only a path's two ends matter. The points between them are read
//! just to refuse NaN.

use pulp::Simd;

use super::job::Job;
use crate::error::{Error, Result};
use crate::paths::Path;
use crate::paths::augmentation::{Augmentation, Time};
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker, part};
use crate::simd::{FiniteWatch, Real, vectorized};

/// About how many values one task reads.
const TASK_VALUES: usize = 1 << 15;

pub(super) fn compute<T: Real, S: Simd>(job: &Job<T, S>, runtime: &Runtime) -> Result<()> {
    let (count, first, size) = (job.paths.count(), job.paths.path(0), job.out.columns());
    let read = if job.known_finite { 2 } else { first.points() };
    let values = count.saturating_mul(read.saturating_mul(first.channels()) + 10 + size);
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
                    if let Some(whole) = job.paths.end_to_end(paths.clone()) {
                        check(job, &whole, parts, share, worker)?;
                        fill(job, &whole, first.points(), results);
                    } else {
                        for (row, index) in paths.clone().enumerate() {
                            let path = job.paths.path(index);
                            check(job, &path, parts, share, worker)?;
                            fill(job, &path, path.points(), &mut results[row * size..][..size]);
                        }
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

/// Fills `rows`, unless it is empty, for the paths of `points` that lie end to end in `whole`.
#[inline(always)]
fn fill<T: Real, S>(job: &Job<T, S>, whole: &Path<T>, points: usize, rows: &mut [f64]) {
    let (augmentation, size) = (job.augmentation, job.out.columns());
    // Literal options let the compiler unroll the loop over the shortest rows.
    if whole.channels() == 1 && augmentation == Augmentation::default() {
        fill_as(1, Augmentation::default(), whole, points, size, rows)
    } else {
        fill_as(whole.channels(), augmentation, whole, points, size, rows)
    }
}

#[inline(always)]
fn fill_as<T: Real>(
    channels: usize,
    augmentation: Augmentation,
    whole: &Path<T>,
    points: usize,
    size: usize,
    rows: &mut [f64],
) {
    if rows.is_empty() {
        return;
    }
    let (readings, letters) = (augmentation.readings(channels), augmentation.channels(channels));
    let change = |start: usize, channel: usize, from_zero: bool| {
        let first = if from_zero { 0.0 } else { whole.value(start, channel).to_f64() };
        whole.value(start + points - 1, channel).to_f64() - first
    };
    let (mut start, mut first) = (0, 0);
    while let Some(row) = rows.get_mut(first..first + letters) {
        for (channel, value) in row[..readings].iter_mut().enumerate() {
            *value = change(start, channel, augmentation.basepoint);
        }
        if augmentation.lead_lag {
            row.copy_within(..readings, readings);
        }
        match augmentation.time {
            Time::Absent => {}
            Time::Even => row[letters - 1] = (points > 1).into(),
            Time::Clock => row[letters - 1] = change(start, readings, augmentation.basepoint),
            Time::Elapsed => row[letters - 1] = change(start, readings, false),
        }
        (start, first) = (start + points, first + size);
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
