//! Windows that grow from a path's first point: a scan along each of its [`Stretches`].

use pulp::{Scalar, Simd};

use super::stretches::Stretches;
use super::windows::{Scan, Windowed};
use crate::error::Result;
use crate::kernel::Job;
use crate::kernel::stepper::{Stepper, step_cycles};
use crate::paths::Batch;
use crate::paths::augmentation::Time;
use crate::runtime::Runtime;
use crate::runtime::memory::Scratch;
use crate::simd::Real;
use crate::words::Words;

pub(super) fn cycles<T: Real, S: Simd>(job: &Job<T, S>, windowed: &Windowed<T>) -> f64 {
    let steps = windowed.step as f64 * job.augmentation.substeps() as f64;
    windowed.count() as f64 * (steps * step_cycles(job.words) + job.words.size() as f64)
}

/// Each window has its own time, from 0 to 1. The scan's time is kept within a factor of two of
/// that by exact halvings, and each window is stretched from there.
pub(super) fn compute<T: Real, S: Simd>(
    job: &Job<T, S>,
    windowed: &Windowed<T>,
    scan: Option<Scan>,
    runtime: &Runtime,
) -> Result<()> {
    let (words, step, timed) = (job.words, windowed.step, job.augmentation.time == Time::Even);
    let cycles = cycles(job, windowed);
    let stretches = Stretches::new(job, windowed, cycles, scan, runtime)?;
    runtime.run(stretches.count(), cycles, &|worker| {
        let mut scratch = Scratch::new();
        let (mut stepper, spare) = Stepper::new(job, Scalar, &mut scratch, 3 * words.size())?;
        let (signature, spare) = spare.split_at_mut(words.size());
        let (copy, scales) = spare.split_at_mut(words.size());
        while let Some(task) = worker.next_task() {
            let (path, steps, before) = stretches.get(task);
            let (piece, mut reached) = (windowed.scanned(path), steps.start);
            stepper.tick = 1.0 / reached.next_power_of_two() as f64;
            match before {
                Some(before) => signature.copy_from_slice(before),
                None => signature.fill(0.0),
            }
            if timed && before.is_some() {
                stretch_time(words, signature, stepper.tick / piece.tick(), scales);
            }
            let first = if before.is_some() { steps.start / step + 1 } else { 0 };
            for window in first..steps.end / step + 1 {
                let end = window * step;
                while timed && end as f64 * stepper.tick > 1.0 {
                    stepper.tick /= 2.0;
                    stretch_time(words, signature, 0.5, scales);
                }
                stepper.advance(&piece, reached..end, signature, worker)?;
                reached = end;
                copy.copy_from_slice(signature);
                if timed && end > 0 {
                    stretch_time(words, copy, 1.0 / (end as f64 * stepper.tick), scales);
                }
                stepper.finish(copy, 1, |_, channel| piece.start(channel), worker)?;
                // SAFETY: a window ends in one stretch, and a stretch goes to one thread.
                let row = unsafe { job.out.row(windowed.rows(path).start + window) };
                stepper.write(copy, &[row])?;
                worker.spend(step_cycles(words))?;
            }
        }
        Ok(())
    })
}

/// Makes time, the last channel, run `factor` times as far: each word is scaled by `factor` once
/// for every time letter in it. `scales` is scratch for the level below the top.
fn stretch_time(words: &Words, signature: &mut [f64], factor: f64, scales: &mut [f64]) {
    let channels = words.channels();
    scales[0] = 1.0;
    for level in 1..=words.order() {
        let coefficients = &mut signature[words.level(level)];
        for prefix in (0..words.count(level - 1)).rev() {
            let (scale, words_here) = (scales[prefix], prefix * channels..(prefix + 1) * channels);
            coefficients[words_here.clone()].iter_mut().for_each(|value| *value *= scale);
            coefficients[words_here.end - 1] *= factor;
            if level < words.order() {
                scales[words_here.clone()].fill(scale);
                scales[words_here.end - 1] *= factor;
            }
        }
    }
}
