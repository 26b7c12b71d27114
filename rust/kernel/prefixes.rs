//! One path, with a different prefix of its words in each lane.
//!
//! All prefixes of one length, the *stems*, have the same tree of words below them, so a vector of
//! stems is walked like a vector of paths: each lane has its own increments for the stem's letters,
//! and the same for the rest. Stems share nothing, so threads divide them freely, and no thread
//! holds more than a few small trees however large the signature is.

use std::ops::Range;

use pulp::{Scalar, Simd};

use super::group::write_slots;
use super::job::{Job, Solo};
use super::plan::{Plan, WordSet};
use super::walk::{SPACING, Walker};
use crate::error::Result;
use crate::paths::increments::Reader;
use crate::paths::rows::{Row, Rows};
use crate::runtime::memory::Scratch;
use crate::runtime::{CYCLES_PER_THREAD, Runtime, Worker, part};
use crate::simd::{MAX_LANES, Real, Vector, lanes, vectorized, zero};
use crate::words::Words;

/// A task walks several vectors of stems, so as to read the path once for all of them, as long as
/// their states have no more slots than this together.
const SLOTS_PER_TASK: usize = 6000;
/// A call is cut into at least this many tasks, if they are large enough.
const TASKS: f64 = 16.0;

pub(super) fn compute<T: Real, S: Simd>(
    job: &Job<T, S>,
    solos: &[Solo<T>],
    stem: usize,
    out: &Rows<T>,
    runtime: &Runtime,
) -> Result<()> {
    let plan = job.plan::<T>(WordSet::All, stem, false)?;
    let vectors = job.words.count(stem).div_ceil(lanes::<T, S>());
    let cycles: f64 = solos.iter().map(|solo| solo.cycles).sum();
    let longest = solos.iter().map(|solo| solo.steps).max().unwrap_or(0);
    let for_threads = (TASKS.min(2.0 * cycles / CYCLES_PER_THREAD) / solos.len() as f64) as usize;
    let for_memory = vectors.div_ceil((SLOTS_PER_TASK / plan.state_size()).max(1));
    let parts = for_threads.max(for_memory).min(vectors);

    runtime.run(solos.len() * parts, cycles, &|worker| {
        let mut scratch = Scratch::new();
        let block = plan.block_steps() * plan.program.letters;
        let scalars = (2 * block).div_ceil(lanes::<T, S>());
        let states = vectors.div_ceil(parts) * plan.state_size();
        let [block, partials, scalars, states] =
            scratch.buffers([block, plan.program.partials * SPACING, scalars, states])?;
        let walker = Walker::new(job.simd, &plan.program, partials, longest);
        let scalars = bytemuck::cast_slice_mut(scalars);
        let mut stems = Stems { job, plan: &plan, stem, walker, block, scalars, states };
        while let Some(task) = worker.next_task() {
            let (solo, vectors) = (&solos[task / parts], part(vectors, parts, task % parts));
            stems.walk(solo, vectors.clone(), worker)?;
            // SAFETY: tasks have different stems, and a word is written with one stem only.
            stems.write(unsafe { out.row(solo.row) }, vectors, worker)?;
        }
        Ok(())
    })
}

/// One thread's buffers.
struct Stems<'a, T: Real, S: Simd> {
    job: &'a Job<'a, T, S>,
    plan: &'a Plan,
    stem: usize,
    walker: Walker<'a, T, S>,
    block: &'a mut [Vector<T, S>],
    scalars: &'a mut [Vector<T, Scalar>],
    states: &'a mut [Vector<T, S>],
}

impl<T: Real, S: Simd> Stems<'_, T, S> {
    fn walk(&mut self, solo: &Solo<T>, vectors: Range<usize>, worker: &mut Worker) -> Result<()> {
        let (simd, words, plan) = (self.job.simd, self.job.words, self.plan);
        let (channels, letters, slots) =
            (words.channels(), plan.program.letters, plan.state_size());
        let pieces = [solo.piece];
        let mut reader =
            Reader::<T, Scalar>::new(Scalar, &pieces, self.job.augmentation, plan.block_steps())?;
        vectorized(
            simd,
            #[inline(always)]
            || {
                self.states[..vectors.len() * slots].fill(zero());
                loop {
                    let (increments, raw) = self.scalars.split_at_mut(self.scalars.len() / 2);
                    let steps = reader.read(increments, raw);
                    if steps == 0 {
                        return Ok(());
                    }
                    let increments: &[T] = bytemuck::cast_slice(&self.scalars[..steps * channels]);
                    for step in 0..steps {
                        let shared = self.block[step * letters..][..channels].iter_mut();
                        for (vector, &z) in shared.zip(&increments[step * channels..]) {
                            *vector = T::splat(simd, z);
                        }
                    }
                    for (position, vector) in vectors.clone().enumerate() {
                        let block = bytemuck::cast_slice_mut(self.block);
                        let ranks = stem_ranks::<T, S>(words, self.stem, vector);
                        spell::<T, S>(words, self.stem, ranks, increments, block);
                        self.walker.walk(
                            &mut self.states[position * slots..],
                            self.block,
                            steps,
                            None,
                        );
                        worker.spend(steps as f64 * plan.program.cycles_per_step)?;
                    }
                }
            },
        )
    }

    fn write(&self, row: Row<T>, vectors: Range<usize>, worker: &mut Worker) -> Result<()> {
        let (words, plan, stem) = (self.job.words, self.plan, self.stem);
        for (vector, state) in vectors.zip(self.states.chunks(plan.state_size())) {
            let ranks = stem_ranks::<T, S>(words, stem, vector);
            // A prefix of the stems is written by the first stem that has it.
            for level in 1..=stem {
                let sharing = words.count(stem - level);
                let prefixes = ranks.start.div_ceil(sharing)..ranks.end.div_ceil(sharing);
                let values: &[T] = bytemuck::cast_slice(&state[plan.stem_slot(level)..][..1]);
                row.from(words.level(level).start + prefixes.start).write(prefixes.len(), |i| {
                    values[(prefixes.start + i) * sharing - ranks.start]
                })?;
            }
            for depth in 1..=words.order() - stem {
                let mut rows = [row; MAX_LANES];
                for (part, rank) in rows.iter_mut().zip(ranks.clone()) {
                    *part = row.from(words.level(stem + depth).start + rank * words.count(depth));
                }
                let slots = &plan.slots()[words.level(depth)];
                write_slots::<T, T, S>(self.job.simd, &rows[..ranks.len()], state, slots)?;
            }
            worker.spend(20.0 * state.len() as f64)?;
        }
        Ok(())
    }
}

/// The ranks of the stems in one vector's lanes.
fn stem_ranks<T: Real, S: Simd>(words: &Words, stem: usize, vector: usize) -> Range<usize> {
    let first = vector * lanes::<T, S>();
    first..words.count(stem).min(first + lanes::<T, S>())
}

/// Gives each lane of `block` the increments of its own stem's letters. Spare lanes repeat the
/// last stem.
#[inline(always)]
fn spell<T: Real, S: Simd>(
    words: &Words,
    stem: usize,
    ranks: Range<usize>,
    increments: &[T],
    block: &mut [T],
) {
    let (channels, width) = (words.channels(), lanes::<T, S>());
    let mut rest = [0; MAX_LANES];
    for (lane, rest) in rest[..width].iter_mut().enumerate() {
        *rest = (ranks.start + lane).min(ranks.end - 1) as u32;
    }
    for position in (0..stem).rev() {
        let mut letters = [0; MAX_LANES];
        for (letter, rest) in letters[..width].iter_mut().zip(&mut rest) {
            (*letter, *rest) = ((*rest % channels as u32) as usize, *rest / channels as u32);
        }
        let mut start = (channels + position) * width;
        for increment in increments.chunks(channels) {
            for (lane, &letter) in block[start..start + width].iter_mut().zip(&letters) {
                *lane = increment[letter];
            }
            start += (channels + stem) * width;
        }
    }
}
