//! Order 0 or 1, or one channel: only a path's two ends matter. The points between them are read
//! just to refuse NaN.

use pulp::Simd;

use super::Job;
use crate::error::{Error, Result};
use crate::paths::Path;
use crate::paths::augmentation::{Augmentation, Time};
use crate::paths::rows::Row;
use crate::runtime::{Runtime, part};
use crate::simd::{FiniteWatch, Real, vectorized};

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
    let stretch = (TASK_VALUES / first.channels()).max(1);
    let order = if job.logarithm.is_some() { job.words.order().min(1) } else { job.words.order() };

    runtime.run(batches * parts, values as f64, &|worker| {
        vectorized(
            job.simd,
            #[inline(always)]
            || {
                while let Some(task) = worker.next_task() {
                    let (batch, share) = (task / parts, task % parts);
                    let mut watch = FiniteWatch::new();
                    for index in part(count, batches, batch) {
                        let path = job.paths.path(index);
                        let mut points = match (job.known_finite, parts) {
                            (true, _) => 0..0,
                            (false, 1) => 0..path.points(),
                            (false, _) => part(path.points(), parts, share),
                        };
                        while !points.is_empty() {
                            let stretch = points.start..points.end.min(points.start + stretch);
                            worker.spend((stretch.len() * path.channels()) as f64)?;
                            points.start = stretch.end;
                            path.slice(stretch).show(job.simd, &mut watch);
                        }
                        worker.spend((40 + job.words.size()) as f64)?;
                        if share == 0 && order > 0 {
                            // SAFETY: one task has a path's first share.
                            write(&path, job.augmentation, order, unsafe { job.out.row(index) })?;
                        }
                    }
                    if !watch.all_finite() {
                        return Err(Error::Overflow(T::NAME));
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
    let readings = augmentation.readings(path.channels());
    let time = match augmentation.time {
        Time::Absent => None,
        Time::Even => Some(T::from_f64((path.points() > 1).into())),
        Time::Clock => Some(change(path, readings, augmentation.basepoint)),
        Time::Elapsed => Some(change(path, readings, false)),
    };
    if order > 1 {
        let change =
            if let Some(time) = time { time } else { change(path, 0, augmentation.basepoint) };
        let mut term = 1.0;
        return row.write(order, |level| {
            term *= change.to_f64() / (level + 1) as f64;
            T::from_f64(term)
        });
    }
    for copy in 0..augmentation.substeps() {
        row.from(copy * readings).write(
            readings,
            #[inline(always)]
            |channel| change(path, channel, augmentation.basepoint),
        )?;
    }
    row.from(augmentation.substeps() * readings).copy_from(time.as_slice())
}

#[inline(always)]
fn change<T: Real>(path: &Path<T>, channel: usize, from_zero: bool) -> T {
    let start = if from_zero { T::ZERO } else { path.value(0, channel) };
    path.value(path.points() - 1, channel) - start
}
