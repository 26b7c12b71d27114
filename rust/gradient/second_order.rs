//! Order 2 in closed form, with the vectors along the channels.
//!
//! Let `g` and `G` be the gradients of the two levels, and `P` and `Q` what the path gains before
//! and after the middle of a step. That step has the gradient `g + G·Q + Gᵀ·P`. A point's is that of
//! the step to it, less that of the step from it, which for an inner point leaves
//!
//! ```text
//! (G − Gᵀ)·(x[t + 1] − x[t − 1]) / 2
//! ```
//!
//! Nothing is carried along the path, so no error builds up and any points can be a task.

use std::ops::Range;
use std::sync::Mutex;

use pulp::Simd;

use super::problem::Problem;
use crate::error::{Error, Result};
use crate::paths::Path;
use crate::paths::augmentation::Time;
use crate::paths::grid::Address;
use crate::paths::rows::Row;
use crate::runtime::memory::{Scratch, collected};
use crate::runtime::{Runtime, Worker, part};
use crate::simd::{Real, lanes, load, store, vectorized, zero};

/// The points that share each load of the matrix.
const TILE: usize = 4;
/// About how many values a block has, and a task.
const BLOCK_VALUES: usize = 1024;
const TASK_VALUES: usize = 1 << 14;

/// For whole paths without lead-lag.
pub(super) fn compute<T: Real, S: Simd>(
    simd: S,
    problem: &Problem<T>,
    mut out: &mut [T],
    runtime: &Runtime,
) -> Result<()> {
    let Problem { channels, starts, words, .. } = *problem;
    let (letters, padded) = (words.channels(), channels.next_multiple_of(lanes::<T, S>()));
    let (values, points) = (out.len(), starts[problem.rows.count()]);
    let block = (BLOCK_VALUES / channels).max(4 * TILE).next_multiple_of(TILE);
    let tasks = values.div_ceil(TASK_VALUES).min(points.div_ceil(4 * block));
    let cycles = (values * (8 + channels / 4) + 5 * problem.rows.count() * words.size()) as f64;
    let share = |task| out.split_off_mut(..part(points, tasks, task).len() * channels);
    let shares = collected((0..tasks).map(share).map(Mutex::new))?;

    runtime.run(tasks, cycles, &|worker| {
        let (mut scratch, mut wide_scratch) = (Scratch::new(), Scratch::new());
        let [matrix, changes, sums] =
            scratch.buffers([letters * padded, block * channels, block * channels + padded])?;
        let [given, transposed, sum] =
            wide_scratch.buffers([words.size(), letters * letters, channels])?;
        matrix.fill(T::ZERO);
        let mut bench = Bench { simd, problem, given, transposed, sum, matrix, changes, sums };
        while let Some(task) = worker.next_task() {
            let own = part(points, tasks, task);
            let out = shares[task].lock().ok().and_then(|mut out| out.take()).expect("a share");
            let first = starts.partition_point(|&start| start <= own.start) - 1;
            for row in (first..).take_while(|&row| starts[row] < own.end) {
                let start = starts[row];
                let points = own.start.max(start) - start..own.end.min(starts[row + 1]) - start;
                let target = &mut out[(start + points.start - own.start) * channels..];
                bench.write(row, points, target, worker)?;
            }
        }
        Ok(())
    })
}

/// One thread's buffers.
struct Bench<'a, T, S> {
    simd: S,
    problem: &'a Problem<'a, T>,
    /// `g`, then `G`.
    given: &'a mut [f64],
    transposed: &'a mut [f64],
    sum: &'a mut [f64],
    /// `(Gᵀ − G) / 2`, with its rows padded to whole vectors. Time's is multiplied by its change.
    matrix: &'a mut [T],
    /// `x[t + 1] − x[t − 1]` for a block of points, and their gradients.
    changes: &'a mut [T],
    sums: &'a mut [T],
}

impl<T: Real, S: Simd> Bench<'_, T, S> {
    /// Writes the gradients of some `points` of a row. `target` starts at the first of them, and
    /// what follows them may be overwritten.
    #[inline(never)]
    fn write(
        &mut self,
        row: usize,
        points: Range<usize>,
        target: &mut [T],
        worker: &mut Worker,
    ) -> Result<()> {
        let (path, channels) = (self.problem.rows.path(row), self.problem.channels);
        let (last, block) = (path.points() - 1, self.changes.len() / channels);
        let timed = self.problem.augmentation.time == Time::Even;
        vectorized(
            self.simd,
            #[inline(always)]
            || {
                self.load(row, last)?;
                let inner = points.start.max(1)..points.end.min(last);
                for start in inner.clone().step_by(block) {
                    let count = block.min(inner.end - start);
                    let around = path.slice(start - 1..start + count + 1);
                    subtract(around, self.changes);
                    // In an array, the next block or the next path follows.
                    let next =
                        around.as_slice().map(|values| Address::of(values.as_ptr_range().end));
                    let target = &mut target[(start - points.start) * channels..];
                    let product = Product { simd: self.simd, channels, count, timed, next };
                    if target.len() >= self.sums.len() {
                        product.write(self.matrix, self.changes, target);
                    } else {
                        product.write(self.matrix, self.changes, self.sums);
                        target[..count * channels].copy_from_slice(&self.sums[..count * channels]);
                    }
                    check_finite(&target[..count * channels])?;
                    worker.spend((count * channels * channels) as f64)?;
                }
                for point in (0..last + 1).step_by(last.max(1)) {
                    if points.contains(&point) {
                        self.end(path, point);
                        let target = &mut target[(point - points.start) * channels..];
                        Row::of(target).write(channels, |c| T::from_f64(self.sum[c]))?;
                    }
                }
                worker.spend(200.0 + 5.0 * self.given.len() as f64)
            },
        )
    }

    #[inline(always)]
    fn load(&mut self, row: usize, steps: usize) -> Result<()> {
        let Problem { channels, words, grad, logarithm, .. } = *self.problem;
        let (letters, grad) = (words.channels(), grad.path(row));
        let values = &mut self.given[..grad.channels()];
        match grad.as_slice() {
            Some(grad) => values.iter_mut().zip(grad).for_each(|(to, g)| *to = g.to_f64()),
            None => (0..values.len()).for_each(|i| values[i] = grad.value(0, i).to_f64()),
        }
        // Time's own words would not carry a NaN into the result.
        check_finite(values).map_err(|_| Error::Overflow(T::NAME))?;

        let square = &mut self.given[letters..];
        if logarithm.is_some() {
            // The logarithm has `(S[ab] − S[ba]) / 2` for `a < b`.
            let mut pairs = letters * (letters - 1) / 2;
            for a in (0..letters).rev() {
                for b in (a + 1..letters).rev() {
                    pairs -= 1;
                    square[a * letters + b] = square[pairs] / 2.0;
                }
            }
            for a in 0..letters {
                (0..a).for_each(|b| square[a * letters + b] = -square[b * letters + a]);
                square[a * letters + a] = 0.0;
            }
        }
        let padded = self.matrix.len() / letters;
        for b in 0..letters {
            let factor = if b < channels { 0.5 } else { 1.0 / steps.max(1) as f64 };
            let column = &mut self.transposed[b * letters..][..channels];
            let (own, row) = (&square[b * letters..][..channels], &mut self.matrix[b * padded..]);
            for a in 0..channels {
                column[a] = square[a * letters + b];
                row[a] = T::from_f64((column[a] - own[a]) * factor);
            }
        }
        Ok(())
    }

    /// The gradient of the first or the last point, whose large terms can cancel: in `f64`.
    #[inline(always)]
    fn end(&mut self, path: Path<T>, point: usize) {
        let Problem { channels, words, augmentation, .. } = *self.problem;
        let (letters, last) = (words.channels(), path.points() - 1);
        let (arrives, leaves) = (point > 0 || augmentation.basepoint, point < last);
        let steps = f64::from(arrives) - f64::from(leaves);
        self.sum.iter_mut().zip(&*self.given).for_each(|(sum, g)| *sum = steps * g);
        for b in 0..letters {
            let at = |point: usize| match b < channels {
                true => path.value(point, b).to_f64(),
                false => point as f64 / last.max(1) as f64,
            };
            let (start, here) = (if augmentation.basepoint { 0.0 } else { at(0) }, at(point));
            let previous = point.checked_sub(1).map_or(start, at);
            // A step that does not exist has no length.
            let half = (at(last.min(point + 1)) - previous) / 2.0;
            let (before, after) = (steps * (here - start) - half, steps * (at(last) - here) + half);
            let row = &self.given[letters + b * letters..][..channels];
            let column = &self.transposed[b * letters..][..channels];
            for (sum, (row, column)) in self.sum.iter_mut().zip(row.iter().zip(column)) {
                *sum += row * before + column * after;
            }
        }
    }
}

/// The gradients of `count` inner points, from their changes.
#[derive(Clone, Copy)]
struct Product<S> {
    simd: S,
    channels: usize,
    count: usize,
    timed: bool,
    /// Where as many points will be read next.
    next: Option<Address>,
}

impl<S: Simd> Product<S> {
    /// Writes whole tiles and whole vectors, which may pass the last point.
    #[inline(always)]
    fn write<T: Real>(mut self, matrix: &[T], changes: &[T], out: &mut [T]) {
        // From the last columns, whose padding spills into the next points' first.
        let mut vectors = self.channels.div_ceil(lanes::<T, S>());
        while vectors >= 2 {
            vectors -= 2;
            self.columns::<T, 2>(vectors * lanes::<T, S>(), matrix, changes, out);
            self.next = None;
        }
        if vectors == 1 {
            self.columns::<T, 1>(0, matrix, changes, out);
        }
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "constant bounds keep the arrays in registers")]
    fn columns<T: Real, const VECTORS: usize>(
        self,
        first: usize,
        matrix: &[T],
        changes: &[T],
        out: &mut [T],
    ) {
        let (Self { simd, channels, .. }, width) = (self, lanes::<T, S>());
        let padded = channels.next_multiple_of(width);
        let mut of_time = [zero(); VECTORS];
        for vector in 0..if self.timed { VECTORS } else { 0 } {
            of_time[vector] = load(matrix, channels * padded + first + vector * width);
        }
        assert!(first + VECTORS * width <= padded && channels * padded <= matrix.len());
        for point in (0..self.count).step_by(TILE) {
            let changes = &changes[point * channels..][..TILE * channels];
            let mut sums = [of_time; TILE];
            for b in 0..channels {
                if let Some(next) = self.next {
                    next.step(point * channels + TILE * b, size_of::<T>() as isize).prefetch();
                }
                // SAFETY: `matrix` has these columns in each of `channels` rows, as asserted.
                let row = unsafe { matrix.get_unchecked(b * padded + first..) };
                // SAFETY: as above.
                let row = unsafe { row.get_unchecked(..VECTORS * width) };
                for offset in 0..TILE {
                    // SAFETY: `changes` was cut to a tile of points.
                    let change =
                        T::splat(simd, unsafe { *changes.get_unchecked(offset * channels + b) });
                    for vector in 0..VECTORS {
                        let sum = &mut sums[offset][vector];
                        *sum = T::mul_add(simd, load(row, vector * width), change, *sum);
                    }
                }
            }
            for offset in 0..TILE {
                let target = &mut out[(point + offset) * channels + first..][..VECTORS * width];
                for vector in 0..VECTORS {
                    store(target, vector * width, sums[offset][vector]);
                }
            }
        }
    }
}

#[inline(always)]
fn check_finite<T: Real>(values: &[T]) -> Result<()> {
    let not_finite: usize = values.iter().map(|value| usize::from(!value.is_finite())).sum();
    if not_finite == 0 { Ok(()) } else { Err(Error::Overflow(T::NAME)) }
}

/// Writes `x[t + 1] − x[t − 1]` for the inner points of `path`.
#[inline(always)]
fn subtract<T: Real>(path: Path<T>, changes: &mut [T]) {
    let channels = path.channels();
    if let Some(values) = path.as_slice() {
        let pairs = values[2 * channels..].iter().zip(values);
        return changes.iter_mut().zip(pairs).for_each(|(to, (&next, &last))| *to = next - last);
    }
    for channel in 0..channels {
        for point in 2..path.points() {
            changes[(point - 2) * channels + channel] =
                path.value(point, channel) - path.value(point - 2, channel);
        }
    }
}
