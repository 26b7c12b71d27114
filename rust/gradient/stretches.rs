//! How rows are cut in time, so that few paths still fill the lanes and the threads.
//!
//! The cuts depend on the shape of the call alone, never on the thread count, so results do not.

use super::problem::Problem;
use crate::paths::piece::Piece;
use crate::runtime::part;
use crate::simd::Real;

/// Rounding errors build up along a stretch, and start afresh in the next.
const MOST_STEPS: usize = 2048;
/// The most bytes of stretches' signatures that are held at once.
const HELD_BYTES: usize = 8 << 20;

/// Part `index` of the `parts` that a row is cut into.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub row: usize,
    pub parts: usize,
    pub index: usize,
}

impl Stretch {
    pub fn closes(&self) -> bool {
        self.index + 1 == self.parts
    }

    pub fn piece<'a, T: Real>(&self, problem: &Problem<'a, T>) -> Piece<'a, T> {
        let whole = problem.rows.piece(self.row);
        if self.parts == 1 { whole } else { whole.part(self.parts, self.index) }
    }

    /// Where the gradient of its first point lies in the result.
    pub fn start<T: Real>(&self, problem: &Problem<T>) -> usize {
        let skipped = match self.index {
            0 => 0,
            index => part(problem.steps(self.row), self.parts, index).start,
        };
        (problem.starts[self.row] + skipped) * problem.channels
    }
}

pub(super) struct Cutting {
    longest: usize,
    /// The most stretches whose signatures are held at once.
    pub held: usize,
}

impl Cutting {
    pub fn new<T: Real>(problem: &Problem<T>, lanes: usize) -> Self {
        let count = problem.rows.count();
        let per_lane = (problem.starts[count] - count).div_ceil(lanes);
        // Starting a stretch costs as much as some tens of steps, and the last one to end leaves
        // the other threads idle. The root balances the two.
        let longest = (16 * per_lane.isqrt()).min(per_lane).clamp(16, MOST_STEPS);
        let held = HELD_BYTES / (problem.lower_words().size() * size_of::<T>());
        Self { longest, held: 1 << held.max(lanes).ilog2() }
    }

    /// How many stretches a row of `steps` becomes. Powers of two fill whole vectors.
    #[inline(always)]
    pub fn parts(&self, steps: usize) -> usize {
        if steps <= self.longest {
            return 1;
        }
        steps.div_ceil(self.longest).next_power_of_two().min(self.held)
    }
}
