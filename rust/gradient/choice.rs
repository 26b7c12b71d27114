//! Which method takes a call. That depends on its shape alone, never on the thread count.

use super::problem::Problem;
use crate::kernel::model::MAX_WORDS_IN_LANES;
use crate::simd::Real;

/// A sweep holds two or three vectors for every word. One of each may take so many bytes, and with
/// more than the second number, its buffers are fresh pages at every call.
const MOST_BYTES: usize = 128 << 20;
const KEPT_BYTES: usize = 12 << 20;
/// With fewer words, a call's fixed costs hide the difference between the sweeps.
const FEW_WORDS: usize = 1000;

pub(super) enum Method {
    /// A sweep with a row, or a stretch of one, in each lane.
    Lanes,
    /// The same with one lane: few short rows would leave the others idle, or repeat their set-up.
    Scalar,
    Stepwise,
}

pub(super) fn choose<T: Real>(problem: &Problem<T>, lanes: usize) -> Method {
    let (rows, words) = (problem.rows.count(), problem.words.size());
    let steps = (problem.starts[rows] - rows).saturating_mul(problem.augmentation.substeps());
    if steps < 4 || problem.lower_words().size() > MAX_WORDS_IN_LANES {
        return Method::Stepwise;
    }
    let bytes = words.saturating_mul(lanes * size_of::<T>());
    let (rows, steps, lanes) = (rows as f64, steps as f64, lanes as f64);
    // In cycles for each word. Scalar rows are at least tasks of their own.
    let scalar = (21.0 * rows + 0.4 * steps) / rows.min(1.5);
    let starting = if rows < lanes { 54.0 } else { 36.0 * rows / lanes };
    let vector = starting + 0.14 * steps / lanes + if bytes > KEPT_BYTES { 400.0 } else { 0.0 };
    if bytes > MOST_BYTES || words > FEW_WORDS && scalar < vector {
        Method::Scalar
    } else {
        Method::Lanes
    }
}
