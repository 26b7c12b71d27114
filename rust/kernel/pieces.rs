//! A long path, cut in time: into stretches for the threads, and those into a piece for each lane.
//! Chen's identity joins them again.

use std::sync::OnceLock;

use pulp::Simd;

use super::group::{Group, write_slots};
use super::job::{Job, Solo};
use super::model::Model;
use crate::algebra::chen::concatenate;
use crate::error::Result;
use crate::paths::rows::{Row, Rows};
use crate::runtime::memory::{Scratch, collected, push};
use crate::runtime::{CYCLES_PER_THREAD, Runtime};
use crate::simd::{Real, lanes};

/// A call is cut into at most about this many stretches, whatever the thread count.
const STRETCHES: usize = 64;
/// The most bytes of stretches' signatures that wait to be joined.
const WAITING_BYTES: usize = 16 << 20;

/// Stretch `index` of the `count` that a path is cut into.
struct Stretch<T> {
    solo: usize,
    index: usize,
    count: usize,
    /// Set where there is more than one.
    signature: OnceLock<Vec<T>>,
}

pub(super) fn compute<T: Real, U: Real, S: Simd>(
    job: &Job<T, S>,
    solos: &[Solo<T>],
    out: &Rows<T>,
    model: &Model,
    runtime: &Runtime,
) -> Result<()> {
    let (simd, width, size) = (job.simd, lanes::<U, S>(), job.words.size());
    let cycles: f64 = solos.iter().map(|solo| solo.cycles).sum();
    let most = (WAITING_BYTES / (size * size_of::<U>())).min(STRETCHES) as f64;
    let overhead = model.pieces(0).1;
    let (mut stretches, mut longest) = (Vec::new(), 0);
    for (position, solo) in solos.iter().enumerate() {
        // A second stretch pays for itself much sooner than the further ones do.
        let two =
            solo.cycles >= 2.0 * overhead.max(CYCLES_PER_THREAD) && solo.cycles > cycles / 2.0;
        let worthwhile = solo.cycles / (20.0 * overhead).max(CYCLES_PER_THREAD);
        let count = worthwhile.min(most * solo.cycles / cycles).max(if two { 2.0 } else { 1.0 });
        let count = 1 << (count as usize).ilog2();
        longest = longest.max(solo.steps.div_ceil(count * width) + 2);
        for index in 0..count {
            push(
                &mut stretches,
                Stretch { solo: position, index, count, signature: OnceLock::new() },
            )?;
        }
    }
    let plan = job.plan::<U>(model.pieces(longest).0, 0, false)?;

    runtime.run(stretches.len(), cycles, &|worker| {
        let mut scratch = Scratch::new();
        let (mut group, spare) = Group::<T, S, U>::new(job, &plan, longest, &mut scratch, size)?;
        group.tolerance /= model.joining_magnification();
        let signatures: &mut [U] = bytemuck::cast_slice_mut(spare);
        while let Some(task) = worker.next_task() {
            let stretch = &stretches[task];
            let solo = &solos[stretch.solo];
            let whole = solo.piece.part(stretch.count, stretch.index);
            let pieces: Vec<_> = (0..width).map(|lane| whole.part(width, lane)).collect();
            let (state, slots) = group.signatures(&pieces, worker)?;
            let rows: Vec<_> = signatures.chunks_mut(size).map(Row::of).collect();
            write_slots::<U, U, S>(simd, &rows, state, slots)?;

            let (joined, others) = signatures.split_at_mut(size);
            for other in others.chunks(size) {
                concatenate(simd, job.words, joined, other, worker)?;
            }
            if stretch.count == 1 {
                // SAFETY: the path is this one task.
                unsafe { out.row(solo.row) }.copy_from(joined)?;
            } else {
                let signature = collected(joined.iter().copied())?;
                stretch.signature.get_or_init(|| signature);
            }
        }
        Ok(())
    })?;

    runtime.alone(|worker| {
        for path in stretches.chunk_by_mut(|a, b| a.solo == b.solo) {
            let row = solos[path[0].solo].row;
            let mut signatures = path.iter_mut().filter_map(|stretch| stretch.signature.take());
            if let Some(mut joined) = signatures.next() {
                for other in signatures {
                    concatenate(simd, job.words, &mut joined, &other, worker)?;
                }
                // SAFETY: the other threads are done.
                unsafe { out.row(row) }.copy_from(&joined)?;
            }
        }
        Ok(())
    })
}
