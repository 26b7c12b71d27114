//! Order 0 or 1, or one channel: only a path's two ends matter. The points between them are read
//! just to refuse NaN.

use pulp::Simd;

use super::Job;
use crate::error::{Error, Result};
use crate::paths::Path;
use crate::paths::augmentation::{Augmentation, Time};
use crate::paths::rows::Row;
use crate::runtime::{Runtime, part};
use crate::simd::Real;

/// About how many values one task reads.
const TASK_VALUES: usize = 1 << 15;

pub(super) fn compute<T: Real, S: Simd>(job: &Job<T, S>, runtime: &Runtime) -> Result<()> {
    let (count, first) = (job.paths.count(), job.paths.path(0));
    let read = if job.known_finite { 2 } else { first.points() };
    let values =
        count.saturating_mul(read.saturating_mul(first.channels()) / 2 + 40 + job.words.size());
    // A task is several paths, or a part of one.
    let parts = (values / count / TASK_VALUES).clamp(1, 64).min(read);
    let batches = (values / TASK_VALUES).clamp(1, count);
    let order = if job.logarithm.is_some() { job.words.order().min(1) } else { job.words.order() };

    runtime.run(batches * parts, values as f64, &|worker| {
        job.simd.vectorize(
            #[inline(always)]
            || {
                while let Some(task) = worker.next_task() {
                    let (batch, share) = (task / parts, task % parts);
                    for index in part(count, batches, batch) {
                        let path = job.paths.path(index);
                        let points = if parts == 1 {
                            0..path.points()
                        } else {
                            part(path.points(), parts, share)
                        };
                        worker.spend((40 + job.words.size()) as f64)?;
                        if !job.known_finite
                            && !points.is_empty()
                            && path.slice(points).find_not_finite(job.simd, worker)?.is_some()
                        {
                            return Err(Error::Overflow(T::NAME));
                        }
                        if share == 0 && order > 0 {
                            // SAFETY: one task has a path's first share.
                            write(&path, job.augmentation, order, unsafe { job.out.row(index) })?;
                        }
                    }
                }
                Ok(())
            },
        )
    })
}

#[inline(always)]
fn write<T: Real>(
    path: &Path<T>,
    augmentation: Augmentation,
    order: usize,
    row: Row<T>,
) -> Result<()> {
    let last = path.points() - 1;
    let change = |channel, from_zero: bool| {
        path.value(last, channel) - if from_zero { T::ZERO } else { path.value(0, channel) }
    };
    let readings = augmentation.readings(path.channels());
    let time = match augmentation.time {
        Time::Absent => None,
        Time::Even => Some(T::from_f64(last.min(1) as f64)),
        Time::Clock => Some(change(readings, augmentation.basepoint)),
        Time::Elapsed => Some(change(readings, false)),
    };
    if order > 1 {
        let change = time.unwrap_or_else(|| change(0, augmentation.basepoint)).to_f64();
        let mut term = 1.0;
        return row.write((0..order).map(|level| {
            term *= change / (level + 1) as f64;
            T::from_f64(term)
        }));
    }
    for copy in 0..augmentation.substeps() {
        let changes = (0..readings).map(|channel| change(channel, augmentation.basepoint));
        row.from(copy * readings).write(changes)?;
    }
    row.from(augmentation.substeps() * readings).write(time.into_iter())
}
