//! Paths that fill the lanes by themselves, because they are few, long or of huge signature.

use std::ops::Range;

use pulp::Simd;

use super::job::{Job, Solo};
use super::model::{Alone, Model};
use super::schedule::Schedule;
use super::{pieces, prefixes};
use crate::error::Result;
use crate::paths::grid::Layout;
use crate::paths::rows::Rows;
use crate::runtime::Runtime;
use crate::runtime::memory::{Scratch, filled, push};
use crate::simd::Real;

/// The most bytes of signatures that wait for their logarithm, unless one alone is larger.
const WAITING_BYTES: usize = 16 << 20;

/// Computes the paths that the schedule leaves out of groups. Pieces are walked in `U`.
pub(super) fn compute<T: Real, U: Real, S: Simd>(
    job: &Job<T, S>,
    schedule: &Schedule,
    model: &Model,
    runtime: &Runtime,
) -> Result<()> {
    let signatures = |positions: Range<usize>, out: &Rows<T>, row: &dyn Fn(usize) -> usize| {
        let run = |method, solos: &[Solo<T>]| match method {
            Alone::Pieces => pieces::compute::<T, U, S>(job, solos, out, model, runtime),
            Alone::Prefixes(stem) => prefixes::compute(job, solos, stem, out, runtime),
        };
        // Paths come sorted by length, so those with the same method are neighbours.
        let (mut solos, mut current) = (Vec::new(), Alone::Pieces);
        for position in positions {
            let steps = schedule.steps(position);
            let (method, cycles) = model.alone(steps);
            if method != current && !solos.is_empty() {
                run(current, &std::mem::take(&mut solos))?;
            }
            current = method;
            let piece = job.paths.piece(schedule.index(position));
            push(&mut solos, Solo { piece, row: row(position), steps, cycles })?;
        }
        run(current, &solos)
    };
    let Some(logarithm) = job.logarithm else {
        return signatures(0..schedule.alone, job.out, &|position| schedule.index(position));
    };

    let size = job.words.size();
    let at_once = (WAITING_BYTES / (size * size_of::<T>())).clamp(1, schedule.alone);
    let mut waiting = filled(T::ZERO, at_once * size)?;
    for first in (0..schedule.alone).step_by(at_once) {
        let count = at_once.min(schedule.alone - first);
        let rows = Rows::new(&mut waiting, Layout::contiguous([count, size]))?;
        signatures(first..first + count, &rows, &|position| position - first)?;
        runtime.run(count, (10 * count * size) as f64, &|worker| {
            let mut scratch = Scratch::new();
            let [spare] = scratch.buffers([logarithm.scratch_size()])?;
            while let Some(task) = worker.next_task() {
                let signature = &waiting[task * size..][..size];
                // SAFETY: a path is one task, and a task goes to one thread.
                let row = unsafe { job.out.row(schedule.index(first + task)) };
                row.copy_from(logarithm.of_row(signature, spare, worker)?)?;
            }
            Ok(())
        })?;
    }
    Ok(())
}
