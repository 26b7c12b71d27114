//! Order 1, or one letter: only a path's two ends matter.

use super::problem::Problem;
use crate::error::Result;
use crate::paths::rows::Row;
use crate::runtime::Worker;
use crate::simd::Real;

pub(super) fn compute<T: Real>(
    problem: &Problem<T>,
    out: &mut [T],
    worker: &mut Worker,
) -> Result<()> {
    let Problem { augmentation, channels, .. } = *problem;
    for row in 0..problem.rows.count() {
        let (piece, grad) = (problem.rows.piece(row), problem.grad.path(row));
        let given = |index| grad.value(0, index).to_f64();
        let of_change = |channel| {
            if problem.words.channels() > 1 {
                return (0..augmentation.substeps())
                    .map(|copy| given(copy * channels + channel))
                    .sum();
            }
            // Level k is the change to the power k, over k!.
            let change = if augmentation.basepoint { piece.end(0) } else { piece.change(0) };
            let levels = (1..grad.channels() + 1).rev();
            levels.fold(0.0, |sum, level| given(level - 1) + sum * change / level as f64)
        };
        let out = &mut out[problem.starts[row] * channels..problem.starts[row + 1] * channels];
        for stretch in out.chunks_mut(1 << 16) {
            stretch.fill(T::ZERO);
            worker.spend((20 + stretch.len() + grad.channels()) as f64)?;
        }
        if piece.steps() > 0 || augmentation.basepoint {
            let last = Row::of(out).from(piece.steps() * channels);
            last.write(channels, |channel| T::from_f64(of_change(channel)))?;
        }
        if piece.steps() > 0 && !augmentation.basepoint {
            Row::of(out).write(channels, |channel| T::from_f64(-of_change(channel)))?;
        }
    }
    Ok(())
}
