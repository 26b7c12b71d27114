//! Overlapping windows, at a cost that does not depend on their length.
//!
//! A *block* is a run of windows that all contain one point, the pivot. Each is a stretch that ends
//! at the pivot, joined to one that starts there:
//!
//! ```text
//!   [----------|-]            heads: one scan backwards from the pivot
//!        [-----|------]       tails: one scan forwards from it
//!              [-----------]  window = head · tail
//! ```
//!
//! Nothing is ever removed with an inverse, so a window's error comes from its own points alone.
//!
//! Heads are needed in the opposite order to that of their scan, and only a *run* of them fits in
//! the cache. So a first scan leaves a checkpoint for each run, from which a second one fills it.
//!
//! Steps and windows are counted away from the pivot, where all lanes' blocks are alike.

use std::cmp::Reverse;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Scalar, Simd};

use super::blocks::{Block, Blocks};
use super::side::{CHUNK, Side};
use crate::algebra::chen::{End, concatenate};
use crate::algebra::splits::Splits;
use crate::error::Result;
use crate::kernel::Job;
use crate::kernel::stepper::{Stepper, step_cycles};
use crate::paths::rows::{Row, write_lanes};
use crate::runtime::memory::Scratch;
use crate::runtime::{Runtime, Worker};
use crate::simd::{Real, lanes, vectorized, zero};

pub(super) fn compute<T: Real, S: Simd>(
    job: &Job<T, S>,
    blocks: &Blocks<T>,
    runtime: &Runtime,
) -> Result<()> {
    let (tasks, cycles) = (blocks.count().div_ceil(blocks.lanes), blocks.cycles(job));
    if blocks.lanes == 1 {
        return runtime.run(tasks, cycles, &|worker| work(job, Scalar, None, blocks, worker));
    }
    let splits = Splits::new(job.simd, job.words)?;
    runtime.run(tasks, cycles, &|worker| work(job, job.simd, Some(&splits), blocks, worker))
}

fn work<T: Real, S: Simd, L: Simd>(
    job: &Job<T, S>,
    each: L,
    splits: Option<&Splits<L>>,
    blocks: &Blocks<T>,
    worker: &mut Worker,
) -> Result<()> {
    let (size, chunk) = (job.words.size(), CHUNK * blocks.get(0).path.channels());
    let signatures = blocks.stored + blocks.longest.div_ceil(blocks.stored);
    let mut scratch = Scratch::new();
    let (mut stepper, spare) =
        Stepper::new(job, each, &mut scratch, 2 * chunk + signatures * size)?;
    stepper.tick = 1.0 / (blocks.points - 1).max(1) as f64;
    let (changes, signatures) = spare.split_at_mut(2 * chunk);
    let (before, after) = changes.split_at_mut(chunk);
    let sides = [Side::new(End::Front, before), Side::new(End::Back, after)];
    let mut scan =
        Scan { job, each, splits, blocks, lanes: Vec::new(), rows: Vec::new(), sides, stepper };

    while let Some(task) = worker.next_task() {
        let first = task * blocks.lanes;
        scan.lanes.clear();
        scan.lanes.extend((first..blocks.count().min(first + blocks.lanes)).map(|i| blocks.get(i)));
        scan.lanes.sort_by_key(|block| Reverse(block.windows));
        scan.sides.iter_mut().for_each(Side::forget);
        vectorized(
            job.simd,
            #[inline(always)]
            || scan.run(signatures, worker),
        )?;
    }
    Ok(())
}

struct Scan<'a, T, S, L: Simd> {
    job: &'a Job<'a, T, S>,
    each: L,
    /// `None` for a single lane.
    splits: Option<&'a Splits<'a, L>>,
    blocks: &'a Blocks<'a, T>,
    /// The blocks in hand, the longest first. Lanes beyond them gain nothing but time.
    lanes: Vec<Block<'a, T>>,
    rows: Vec<Row<'a, T>>,
    /// Before the pivot, and after it.
    sides: [Side<'a, L>; 2],
    stepper: Stepper<'a, T, S, L>,
}

impl<T: Real, S: Simd, L: Simd> Scan<'_, T, S, L> {
    #[inline(always)]
    fn run(&mut self, signatures: &mut [L::f64s], worker: &mut Worker) -> Result<()> {
        let size = self.job.words.size();
        let Blocks { points, step, stored, .. } = *self.blocks;
        let (tail, signatures) = signatures.split_at_mut(size);
        let (windows, by_columns) = (self.lanes[0].windows, self.job.out.is_column_major());

        // The checkpoints are a stack, and a run's heads grow from the one on top.
        let runs = windows.div_ceil(stored);
        signatures[..size].fill(zero());
        for run in 1..runs {
            let steps = (run - 1) * stored * step..run * stored * step;
            self.next_head(&mut signatures[(run - 1) * size..], steps, worker)?;
        }

        tail.fill(zero());
        let mut reached = 0;
        for run in (0..runs).rev() {
            let (heads, first) = (&mut signatures[run * size..], run * stored);
            let count = stored.min(windows - first);
            for head in 1..count {
                let steps = (first + head - 1) * step..(first + head) * step;
                self.next_head(&mut heads[(head - 1) * size..], steps, worker)?;
            }
            for head in (0..count).rev() {
                let end = points - 1 - (first + head) * step;
                self.join((tail, None), End::Back, reached..end, worker)?;
                reached = end;
                let signature = &mut heads[head * size..][..size];
                self.finish(first + head, signature, tail, worker)?;
                if !by_columns {
                    self.write_rows(first + head, signature)?;
                }
            }
            if by_columns {
                self.write_columns(first..first + count, heads)?;
            }
        }
        Ok(())
    }

    /// Sets the second of `heads` to the first, with `steps` joined to its front.
    #[inline(always)]
    fn next_head(
        &mut self,
        heads: &mut [L::f64s],
        steps: Range<usize>,
        worker: &mut Worker,
    ) -> Result<()> {
        let (before, rest) = heads.split_at_mut(self.job.words.size());
        self.join((&mut rest[..before.len()], Some(before)), End::Front, steps, worker)
    }

    #[inline(always)]
    fn join(
        &mut self,
        (signature, mut before): (&mut [L::f64s], Option<&[L::f64s]>),
        end: End,
        steps: Range<usize>,
        worker: &mut Worker,
    ) -> Result<()> {
        for step in steps {
            let change = self.sides[end as usize].change(&self.lanes, step);
            self.stepper.step((signature, before.take()), end, change);
            worker.spend(step_cycles(self.job.words))?;
        }
        Ok(())
    }

    /// Turns `head` into the result of the window that is `back` before each block's last.
    #[inline(always)]
    fn finish(
        &mut self,
        back: usize,
        head: &mut [L::f64s],
        tail: &[L::f64s],
        worker: &mut Worker,
    ) -> Result<()> {
        let (Job { simd, words, .. }, lanes) = (*self.job, &self.lanes);
        match self.splits {
            Some(splits) => splits.concatenate(head, tail),
            None => {
                concatenate::<f64, S>(simd, words, cast_slice_mut(head), cast_slice(tail), worker)?
            }
        }
        worker.spend(2.0 * step_cycles(words))?;
        let start = |lane: usize, channel| {
            let Block { path, pivot, .. } = &lanes[lane];
            path.value(pivot - back * self.blocks.step, channel).to_f64()
        };
        let reaching = lanes.partition_point(|block| back < block.windows);
        self.stepper.finish(head, reaching, start, worker)
    }

    #[inline(always)]
    fn write_rows(&mut self, back: usize, values: &[L::f64s]) -> Result<()> {
        self.rows.clear();
        for block in self.lanes.iter().take_while(|block| back < block.windows) {
            // SAFETY: a window is in one block, and a block goes to one thread.
            self.rows.push(unsafe { self.job.out.row(block.last_row - back) });
        }
        self.stepper.write(values, &self.rows)
    }

    /// Writes a whole run, whose windows are neighbours in each column of a table.
    #[inline(never)]
    fn write_columns(&mut self, backs: Range<usize>, results: &[L::f64s]) -> Result<()> {
        let (out, size, width) = (self.job.out, self.job.words.size(), lanes::<f64, L>());
        let reaching = |back: usize| self.lanes.partition_point(|block| back < block.windows);
        let (whole, begun) = (reaching(backs.end - 1), reaching(backs.start));
        vectorized(
            self.job.simd,
            #[inline(always)]
            || {
                for column in 0..out.columns() {
                    let result = |count: usize, row: usize| (count - 1 - row) * size + column;
                    self.rows.clear();
                    for (lane, block) in self.lanes[..begun].iter().enumerate() {
                        let count = block.windows.min(backs.end) - backs.start;
                        let end = block.last_row + 1 - backs.start;
                        // SAFETY: a window is in one block, and a block goes to one thread.
                        let stretch = unsafe { out.down(column, end - count..end) };
                        if lane < whole {
                            self.rows.push(stretch);
                            continue;
                        }
                        let values: &[f64] = cast_slice(results);
                        stretch.write(count, |row| {
                            T::from_f64(values[result(count, row) * width + lane])
                        })?;
                    }
                    let count = backs.len();
                    write_lanes::<T, f64, L>(self.each, &self.rows, count, |row| {
                        results[result(count, row)]
                    })?;
                }
                Ok(())
            },
        )
    }
}
