//! One path, or one piece of a path, in each lane: the vectors are full for any channel count.

use std::sync::Arc;

use pulp::Simd;

use super::job::Job;
use super::model::Model;
use super::plan::Plan;
use super::schedule::Schedule;
use super::walk::{BLOCK, SPACING, Walker};
use crate::error::Result;
use crate::paths::grid::Address;
use crate::paths::increments::Reader;
use crate::paths::piece::Piece;
use crate::paths::rows::{Row, write_lanes};
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker};
use crate::simd::{Real, Vector, lanes, vectorized, zero};

/// A state, and each word's slot in it.
type Walked<'a, V> = (&'a [V], &'a [u32]);

/// One thread's buffers for walking a vector of pieces.
pub(crate) struct Group<'a, T: Real, S: Simd> {
    job: &'a Job<'a, T, S>,
    plan: &'a Plan,
    walker: Walker<'a, T, S>,
    block: &'a mut [Vector<T, S>],
    raw: &'a mut [Vector<T, S>],
    state: &'a mut [Vector<T, S>],
    /// For the pieces that the plan's guard refuses.
    fallback: Option<(Arc<Plan>, Scratch)>,
    /// How much the caller may yet magnify the errors.
    pub magnification: f64,
}

impl<'a, T: Real, S: Simd> Group<'a, T, S> {
    /// A group for pieces of at most `steps`, and `spare` vectors for the caller.
    pub fn new(
        job: &'a Job<T, S>,
        plan: &'a Plan,
        steps: usize,
        scratch: &'a mut Scratch,
        spare: usize,
    ) -> Result<(Self, &'a mut [Vector<T, S>])> {
        let block = plan.block_steps() * plan.program.letters;
        let [block, partials, raw, state, spare] = scratch.buffers([
            block,
            plan.program.partials * SPACING,
            block / 2 + plan.program.letters,
            plan.state_size(),
            spare,
        ])?;
        let walker = Walker::new(job.simd, &plan.program, partials, steps);
        Ok((
            Self { job, plan, walker, block, raw, state, fallback: None, magnification: 1.0 },
            spare,
        ))
    }

    /// The pieces' signatures. There is one piece for each lane.
    pub fn signatures(
        &mut self,
        pieces: &[Piece<T>],
        worker: &mut Worker,
    ) -> Result<Walked<'_, Vector<T, S>>> {
        if self.attempt(pieces, worker)? {
            return Ok((self.state, self.plan.slots()));
        }
        let (plan, scratch) = match &mut self.fallback {
            Some(fallback) => fallback,
            none => none.insert((self.plan.dense()?, Scratch::new())),
        };
        let (mut dense, _) = Group::new(self.job, plan, BLOCK, scratch, 0)?;
        dense.attempt(pieces, worker)?;
        Ok((dense.state, plan.slots()))
    }

    /// Walks and fills the state, and says whether the plan's guard accepts it.
    #[inline(never)]
    fn attempt(&mut self, pieces: &[Piece<T>], worker: &mut Worker) -> Result<bool> {
        let (simd, augmentation, plan) = (self.job.simd, self.job.augmentation, self.plan);
        vectorized(
            simd,
            #[inline(always)]
            || {
                self.state[..plan.program.slots].fill(zero());
                let mut reader = Reader::new(simd, pieces, augmentation, plan.block_steps())?;
                let mut sizes = zero();
                while let steps @ 1.. = reader.read(self.block, self.raw) {
                    self.walker.walk(self.state, self.block, steps);
                    plan.guard.watch::<T, S>(simd, self.state, &mut sizes);
                    worker.spend(steps as f64 * plan.program.cycles_per_step)?;
                }
                plan.fill.run::<T, S>(simd, self.state);
                worker.spend(10.0 * plan.state_size() as f64)?;
                Ok(plan.guard.accepts::<T, S>(simd, self.state, sizes, self.magnification))
            },
        )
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
    let longest = schedule.most_steps(schedule.alone);
    let mean = schedule.mean_steps(schedule.alone..schedule.count);
    let (plan, cycles) = (job.lane_plan(mean, longest)?, model.group(mean, longest).1);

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
                pieces.push(job.paths.piece(index));
                // SAFETY: a path is in one group, and a group goes to one thread.
                rows.push(unsafe { job.out.row(index) });
            }
            pieces.resize(width, pieces[0]);

            let (state, slots) = group.signatures(&pieces, worker)?;
            match job.logarithm {
                None => write_slots(simd, &rows, state, slots)?,
                Some(logarithm) => vectorized(
                    simd,
                    #[inline(always)]
                    || {
                        let coefficient = |index: usize| state[slots[index] as usize];
                        let values = logarithm.of::<T, S>(simd, coefficient, spare, worker)?;
                        write_lanes::<T, T, S>(simd, &rows, values.len(), |index| values[index])
                    },
                )?,
            }
        }
        Ok(())
    })
}

/// Writes each lane's values at `slots` to its row.
#[inline(never)]
pub(crate) fn write_slots<T: Real, S: Simd>(
    simd: S,
    rows: &[Row<T>],
    state: &[Vector<T, S>],
    slots: &[u32],
) -> Result<()> {
    vectorized(
        simd,
        #[inline(always)]
        || {
            write_lanes::<T, T, S>(
                simd,
                rows,
                slots.len(),
                #[inline(always)]
                |index| {
                    if let Some(&soon) = slots.get(index + 32) {
                        Address::of(state.as_ptr().wrapping_add(soon as usize)).prefetch();
                    }
                    state[slots[index] as usize]
                },
            )
        },
    )
}
