//! Cuts the scan of a long path's growing windows into stretches that threads can share.
//!
//! Each starts from the signature of all that precedes it. The walker finds those first, with a
//! stretch in each lane, in a small part of the scan's time. The cut depends on the shape of the
//! call alone, so results do not depend on the threads.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use pulp::Simd;

use super::windows::{Scan, Windowed};
use crate::algebra::chen::concatenate;
use crate::error::Result;
use crate::kernel::Job;
use crate::kernel::group::{Group, write_slots};
use crate::kernel::plan::Plan;
use crate::kernel::walk::BLOCK;
use crate::paths::Batch;
use crate::paths::augmentation::Augmentation;
use crate::paths::rows::Row;
use crate::runtime::memory::{Scratch, collected, filled, push};
use crate::runtime::{CYCLES_PER_THREAD, Runtime, part};
use crate::simd::{Real, lanes};

/// A call is cut into at most about this many stretches, beyond one for each path.
const STRETCHES: usize = 64;
/// The most bytes of signatures that wait for their stretch.
const WAITING_BYTES: usize = 16 << 20;

/// Stretch `index` of the `count` that a path is cut into. A whole number of vectors holds them.
struct Cut {
    path: usize,
    index: usize,
    count: usize,
}

/// The stretches of the paths that are cut, and then all other paths.
pub(super) struct Stretches<'a, T> {
    windowed: &'a Windowed<'a, T>,
    cuts: Vec<Cut>,
    /// For each cut, the signature up to its end, with the time of its path's longest window.
    signatures: Vec<f64>,
    whole: Vec<usize>,
}

impl<'a, T: Real> Stretches<'a, T> {
    /// For a scan of about `cycles` in all.
    pub fn new<S: Simd>(
        job: &Job<T, S>,
        windowed: &'a Windowed<T>,
        cycles: f64,
        scan: Option<Scan>,
        runtime: &Runtime,
    ) -> Result<Self> {
        let (size, width) = (job.words.size(), lanes::<f64, S>());
        let most = (WAITING_BYTES / size_of::<f64>() / size).min(STRETCHES) as f64;
        let most = if job.can_cut() { most.min(cycles / CYCLES_PER_THREAD) } else { 0.0 };
        let (mut cuts, mut whole) = (Vec::new(), Vec::new());
        for path in 0..windowed.paths.count() {
            let share = windowed.rows(path).len() as f64 / windowed.count() as f64;
            let count = match scan {
                Some(Scan::InLanes { stored }) => stored.next_multiple_of(width),
                _ => {
                    let long_enough = windowed.scanned(path).steps() / BLOCK;
                    // A path that is a small share of the work keeps no thread waiting.
                    let count = if share > 0.125 { (most * share) as usize } else { 0 };
                    count.min(long_enough) / width * width
                }
            };
            if count > 1 {
                (0..count).try_for_each(|index| push(&mut cuts, Cut { path, index, count }))?;
            } else {
                push(&mut whole, path)?;
            }
        }
        let mut signatures = filled(0.0, cuts.len() * size)?;
        if !cuts.is_empty() {
            // The scan adds the basepoint to each window.
            let augmentation = Augmentation { basepoint: false, ..job.augmentation };
            let job = Job { augmentation, ..*job };
            walk(&job, &*job.dense_plan()?, windowed, &cuts, &mut signatures, runtime)?;
        }
        Ok(Self { windowed, cuts, signatures, whole })
    }

    pub fn count(&self) -> usize {
        self.cuts.len() + self.whole.len()
    }

    /// A stretch's path and steps, and the signature before it unless it is the path's first.
    pub fn get(&self, stretch: usize) -> (usize, Range<usize>, Option<&[f64]>) {
        let Some(&Cut { path, index, count }) = self.cuts.get(stretch) else {
            let path = self.whole[stretch - self.cuts.len()];
            return (path, 0..self.windowed.scanned(path).steps(), None);
        };
        let size = self.signatures.len() / self.cuts.len();
        let before = (index > 0).then(|| &self.signatures[(stretch - 1) * size..][..size]);
        (path, part(self.windowed.scanned(path).steps(), count, index), before)
    }
}

/// Finds each cut's own signature, and joins it to that of the cuts before it.
fn walk<T: Real, S: Simd>(
    job: &Job<T, S>,
    plan: &Plan,
    windowed: &Windowed<T>,
    cuts: &[Cut],
    signatures: &mut [f64],
    runtime: &Runtime,
) -> Result<()> {
    let (simd, size, width) = (job.simd, job.words.size(), lanes::<f64, S>());
    let piece = |cut: &Cut| windowed.scanned(cut.path).part(cut.count, cut.index);
    let steps: usize = cuts.iter().step_by(width).map(|cut| piece(cut).steps()).sum();
    let cycles = steps as f64 * plan.program.cycles_per_step;
    let vectors = collected(signatures.chunks_mut(width * size).map(Mutex::new))?;
    runtime.run(vectors.len(), cycles, &|worker| {
        let mut scratch = Scratch::new();
        let (mut group, _) = Group::<T, S, f64>::new(job, plan, BLOCK, &mut scratch, 0)?;
        while let Some(task) = worker.next_task() {
            let pieces: Vec<_> = cuts[task * width..][..width].iter().map(piece).collect();
            let (state, slots) = group.signatures(&pieces, worker)?;
            let mut own = vectors[task].lock().unwrap_or_else(PoisonError::into_inner);
            let rows: Vec<_> = own.chunks_mut(size).map(Row::of).collect();
            write_slots::<f64, f64, S>(simd, &rows, state, slots)?;
        }
        Ok(())
    })?;
    drop(vectors);

    let mut joined = filled(0.0, size)?;
    runtime.alone(|worker| {
        for (cut, signature) in cuts.iter().zip(signatures.chunks_mut(size)) {
            if cut.index == 0 {
                joined.fill(0.0);
            }
            concatenate(simd, job.words, &mut joined, signature, worker)?;
            signature.copy_from_slice(&joined);
        }
        Ok(())
    })
}
