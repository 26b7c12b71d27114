//! One path, or one piece of a path, in each lane: the vectors are full for any channel count.

use pulp::Simd;

use super::Job;
use super::plan::Plan;
use super::schedule::{Model, Schedule};
use super::walk::{BLOCK, Walker};
use crate::error::Result;
use crate::paths::augmentation::Augmentation;
use crate::paths::increments::{Piece, Reader};
use crate::paths::rows::{Row, write_lanes};
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker};
use crate::simd::{Real, Vector, lanes, zero};

/// One thread's buffers for walking a vector of pieces.
pub(super) struct Group<'a, T: Real, S: Simd> {
    simd: S,
    plan: &'a Plan,
    augmentation: Augmentation,
    walker: Walker<'a, T, S>,
    block: &'a mut [Vector<T, S>],
    raw: &'a mut [Vector<T, S>],
    state: &'a mut [Vector<T, S>],
}

impl<'a, T: Real, S: Simd> Group<'a, T, S> {
    /// A group for pieces of at most `steps`, and `spare` vectors for the caller.
    #[inline(always)]
    pub fn new(
        job: &Job<T, S>,
        plan: &'a Plan,
        steps: usize,
        scratch: &'a mut Scratch,
        spare: usize,
    ) -> Result<(Self, &'a mut [Vector<T, S>])> {
        let (simd, augmentation) = (job.simd, job.augmentation);
        let block = plan.block_steps() * plan.program.letters;
        let [block, partials, raw, state, spare] = scratch.buffers([
            block,
            plan.program.partials * BLOCK,
            block / 2 + plan.program.letters,
            plan.state_size(),
            spare,
        ])?;
        let walker = Walker::new(simd, &plan.program, partials, steps);
        Ok((Self { simd, plan, augmentation, walker, block, raw, state }, spare))
    }

    /// The pieces' signatures, in the plan's slots. There is one piece for each lane.
    #[inline(never)]
    pub fn signatures(
        &mut self,
        pieces: &[Piece<T>],
        worker: &mut Worker,
    ) -> Result<&[Vector<T, S>]> {
        let (simd, plan) = (self.simd, self.plan);
        simd.vectorize(
            #[inline(always)]
            || {
                self.state[..plan.program.slots].fill(zero());
                let mut reader = Reader::new(simd, pieces, self.augmentation, plan.block_steps())?;
                while let steps @ 1.. = reader.read(self.block, self.raw) {
                    self.walker.walk(self.state, self.block, steps);
                    worker.spend(steps as f64 * plan.program.cycles_per_step)?;
                }
                plan.fill.run::<T, S>(simd, self.state);
                worker.spend(10.0 * plan.state_size() as f64)
            },
        )?;
        Ok(self.state)
    }
}

/// Computes the paths that the schedule puts in groups.
pub(super) fn compute<T: Real, S: Simd>(
    job: &Job<T, S>,
    schedule: &Schedule,
    model: &Model,
    runtime: &Runtime,
) -> Result<()> {
    let (simd, width) = (job.simd, lanes::<T, S>());
    let groups = (schedule.count - schedule.alone).div_ceil(width);
    let longest = schedule.steps(schedule.alone);
    let (word_set, cycles) = model.word_set(schedule.mean_steps(schedule.alone), longest);
    let plan = job.plan(word_set, 0, job.logarithm.is_some())?;

    runtime.run(groups, groups as f64 * cycles, &|worker| {
        let mut scratch = Scratch::new();
        let spare = job.logarithm.map_or(0, |logarithm| logarithm.scratch_size());
        let (mut group, spare) = Group::new(job, &plan, longest, &mut scratch, spare)?;
        let (mut pieces, mut rows) = (Vec::with_capacity(width), Vec::with_capacity(width));
        while let Some(task) = worker.next_task() {
            let first = schedule.alone + task * width;
            pieces.clear();
            rows.clear();
            for position in first..schedule.count.min(first + width) {
                let index = schedule.index(position);
                pieces.push(Piece::whole(job.paths.path(index)));
                // SAFETY: a path is in one group, and a group goes to one thread.
                rows.push(unsafe { job.out.row(index) });
            }
            pieces.resize(width, pieces[0]);

            let state = group.signatures(&pieces, worker)?;
            let slots = plan.slots();
            match job.logarithm {
                None => write_slots(simd, &rows, state, slots)?,
                Some(logarithm) => simd.vectorize(
                    #[inline(always)]
                    || {
                        let coefficient = |index: usize| state[slots[index] as usize];
                        let values = logarithm.of::<T, S>(simd, coefficient, spare, worker)?;
                        write_lanes(simd, &rows, values.len(), |index| values[index])
                    },
                )?,
            }
        }
        Ok(())
    })
}

/// Writes each lane's values at `slots` to its row.
#[inline(never)]
pub(super) fn write_slots<T: Real, S: Simd>(
    simd: S,
    rows: &[Row<T>],
    state: &[Vector<T, S>],
    slots: &[u32],
) -> Result<()> {
    simd.vectorize(
        #[inline(always)]
        || write_lanes(simd, rows, slots.len(), |index| state[slots[index] as usize]),
    )
}
