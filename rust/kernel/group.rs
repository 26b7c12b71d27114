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

/// Quicker groups are taken several at a time.
const CYCLES_PER_TASK: f64 = 1e4;

/// A state, and each word's slot in it.
type Walked<'a, V> = (&'a [V], &'a [u32]);

/// One thread's buffers for walking a vector of pieces, in the type `U`.
pub(crate) struct Group<'a, T: Real, S: Simd, U: Real = T> {
    job: &'a Job<'a, T, S>,
    plan: &'a Plan,
    walker: Walker<'a, U, S>,
    block: &'a mut [Vector<U, S>],
    raw: &'a mut [Vector<U, S>],
    state: &'a mut [Vector<U, S>],
    /// For the pieces that the plan's guard refuses.
    fallback: Option<(Arc<Plan>, Scratch)>,
    /// The error that the guard accepts. A caller that magnifies errors lowers it.
    pub tolerance: f64,
}

impl<'a, T: Real, S: Simd, U: Real> Group<'a, T, S, U> {
    /// A group for pieces of at most `steps`, and `spare` vectors for the caller.
    pub fn new(
        job: &'a Job<T, S>,
        plan: &'a Plan,
        steps: usize,
        scratch: &'a mut Scratch,
        spare: usize,
    ) -> Result<(Self, &'a mut [Vector<U, S>])> {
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
            Self { job, plan, walker, block, raw, state, fallback: None, tolerance: T::TOLERANCE },
            spare,
        ))
    }

    /// The pieces' signatures. There is one piece for each lane.
    pub fn signatures(
        &mut self,
        pieces: &[Piece<T>],
        worker: &mut Worker,
    ) -> Result<Walked<'_, Vector<U, S>>> {
        if self.attempt(pieces, worker)? {
            return Ok((self.state, self.plan.slots()));
        }
        let (plan, scratch) = match &mut self.fallback {
            Some(fallback) => fallback,
            none => none.insert((self.plan.dense()?, Scratch::new())),
        };
        let (mut dense, _) = Group::<T, S, U>::new(self.job, plan, BLOCK, scratch, 0)?;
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
                let mut reader =
                    Reader::<T, S, U>::new(simd, pieces, augmentation, plan.block_steps())?;
                let mut sizes = zero();
                let reads = plan.program.reads;
                while let (steps @ 1.., unread) = reader.read_for(reads, self.block, self.raw) {
                    self.walker.walk(self.state, self.block, steps, unread.as_ref());
                    plan.guard.watch::<U, S>(simd, self.state, &mut sizes);
                    worker.spend(steps as f64 * plan.program.cycles_per_step)?;
                }
                plan.fill.run::<U, S>(simd, self.state);
                worker.spend(10.0 * plan.state_size() as f64)?;
                Ok(plan.guard.accepts::<U, S>(simd, self.state, sizes, self.tolerance))
            },
        )
    }
}

/// Computes the paths that the schedule puts in groups.
pub(super) fn compute<T: Real, U: Real, S: Simd>(
    job: &Job<T, S>,
    schedule: &Schedule,
    model: &Model,
    runtime: &Runtime,
) -> Result<()> {
    let (simd, width) = (job.simd, lanes::<U, S>());
    let groups = (schedule.count - schedule.alone).div_ceil(width);
    let longest = schedule.most_steps(schedule.alone);
    let mean = schedule.mean_steps(schedule.alone..schedule.count);
    let (words, cycles) = model.group(mean, longest);
    let plan = job.plan::<U>(words, 0, job.logarithm.is_some())?;

    // Taking a task waits for the last one's results to be written.
    let each = ((CYCLES_PER_TASK / cycles) as usize).max(1);
    // Groups need no joining afterwards, so a second thread repays waking it sooner.
    runtime.run(groups.div_ceil(each), 1.5 * groups as f64 * cycles, &|worker| {
        let mut scratch = Scratch::new();
        let spare = job.logarithm.map_or(0, |logarithm| logarithm.scratch_size());
        let (mut group, spare) = Group::<T, S, U>::new(job, &plan, longest, &mut scratch, spare)?;
        let (mut pieces, mut rows) = (Vec::with_capacity(width), Vec::with_capacity(width));
        let mut taken = 0..0;
        while let Some(index) = taken.next().or_else(|| {
            let first = worker.next_task()? * each;
            taken = first + 1..groups.min(first + each);
            Some(first)
        }) {
            let first = schedule.alone + index * width;
            pieces.clear();
            rows.clear();
            let positions = first..schedule.count.min(first + width);
            match schedule.indices(positions.clone()) {
                Some(indices) => job.paths.pieces(indices, &mut pieces),
                None => {
                    pieces.extend(positions.clone().map(|i| job.paths.piece(schedule.index(i))))
                }
            }
            // SAFETY: a path is in one group, and a group goes to one thread.
            rows.extend(positions.map(|i| unsafe { job.out.row(schedule.index(i)) }));
            pieces.resize(width, pieces[0]);

            let (state, slots) = group.signatures(&pieces, worker)?;
            match job.logarithm {
                None => write_slots::<T, U, S>(simd, &rows, state, slots)?,
                Some(logarithm) => vectorized(
                    simd,
                    #[inline(always)]
                    || {
                        let coefficient = |index: usize| state[slots[index] as usize];
                        let values = logarithm.of::<U, S>(simd, coefficient, spare, worker)?;
                        write_lanes::<T, U, S>(simd, &rows, values.len(), |index| values[index])
                    },
                )?,
            }
        }
        Ok(())
    })
}

/// Writes each lane's values at `slots` to its row.
#[inline(never)]
pub(crate) fn write_slots<T: Real, U: Real, S: Simd>(
    simd: S,
    rows: &[Row<T>],
    state: &[Vector<U, S>],
    slots: &[u32],
) -> Result<()> {
    // A large state has left the cache, and its slots are in no order that the processor foresees.
    let soon = if size_of_val(state) > 32 << 10 { slots.get(32..).unwrap_or(&[]) } else { &[] };
    vectorized(
        simd,
        #[inline(always)]
        move || {
            write_lanes::<T, U, S>(
                simd,
                rows,
                slots.len(),
                #[inline(always)]
                |index| {
                    if let Some(&soon) = soon.get(index) {
                        Address::of(state.as_ptr().wrapping_add(soon as usize)).prefetch();
                    }
                    state[slots[index] as usize]
                },
            )
        },
    )
}
