//! From the gradients of pieces' points to those of their paths'.

use std::num::NonZero;

use super::problem::Problem;
use crate::error::{Error, Result};
use crate::paths::rows::Row;
use crate::runtime::Worker;
use crate::runtime::memory::filled;
use crate::simd::Real;

/// Adds up `corners`, the result of `problem`, in `out`, where the paths begin at `starts`. A cut
/// lies on the line between two points, which share its gradient by their nearness.
pub(super) fn scatter<T: Real>(
    problem: &Problem<T>,
    pieces: NonZero<usize>,
    corners: &[T],
    starts: &[usize],
    out: &mut [T],
    worker: &mut Worker,
) -> Result<()> {
    let (channels, pieces) = (problem.channels, pieces.get());
    // The point before the present cut, and the next. Many cuts can share them, and then cancel.
    let mut sums = filled(0.0, 2 * channels)?;
    for (path, bounds) in starts.windows(2).enumerate() {
        let out = &mut out[bounds[0] * channels..bounds[1] * channels];
        let steps = bounds[1] - bounds[0] - 1;
        let mut now = 0;
        // Positions never fall, so a point is complete once they have passed it.
        let mut add = |out: &mut [T], (point, beyond): (usize, f64), corner: &[T]| {
            let (here, next) = sums.split_at_mut(channels);
            if point > now {
                Row::of(&mut out[now * channels..]).write(channels, |c| T::from_f64(here[c]))?;
                here.copy_from_slice(next);
                next.fill(0.0);
                now = point;
            }
            for (channel, value) in corner.iter().enumerate() {
                here[channel] += (1.0 - beyond) * value.to_f64();
                next[channel] += beyond * value.to_f64();
            }
            Ok::<_, Error>(())
        };
        let cut = |piece: usize| {
            let (time, pieces) = (piece as u128 * steps as u128, pieces as u128);
            ((time / pieces) as usize, (time % pieces) as f64 / pieces as f64)
        };
        for (piece, row) in (path * pieces..(path + 1) * pieces).enumerate() {
            let own = &corners[problem.starts[row] * channels..problem.starts[row + 1] * channels];
            let (start, end) = (cut(piece), cut(piece + 1));
            // No cut touches the points but the first two and the last two.
            let last = problem.steps(row);
            let middle = 2.min(last + 1)..last.saturating_sub(1).max(2).min(last + 1);
            for index in (0..middle.start).chain(middle.end..last + 1) {
                let place = match index {
                    0 => start,
                    _ if index == last => end,
                    _ => (start.0 + index, 0.0),
                };
                add(out, place, &own[index * channels..][..channels])?;
            }
            if !middle.is_empty() {
                let values = &own[middle.start * channels..middle.end * channels];
                out[(start.0 + middle.start) * channels..][..values.len()].copy_from_slice(values);
            }
            worker.spend((100 + own.len()) as f64)?;
        }
        add(out, (steps + 1, 0.0), &[])?;
    }
    Ok(())
}
