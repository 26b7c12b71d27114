//! Chooses which paths share vectors, and which fill them alone.
//!
//! The choice depends on the shape of the call alone: never on the thread count, nor on what is
//! cached. That is why results do not either.

use std::ops::Range;

use super::model::{MAX_WORDS_IN_LANES, Model};
use crate::error::Result;
use crate::paths::Batch;
use crate::paths::augmentation::Augmentation;
use crate::runtime::CYCLES_PER_THREAD;
use crate::runtime::memory::collected;
use crate::simd::Real;

/// Paths that follow each other in a large batch, and are sorted among themselves.
const NEIGHBOURHOOD: usize = 1024;

/// The paths, mostly in order of falling length. The first `alone` are computed one by one, and the
/// rest in groups that fill the lanes.
pub(super) struct Schedule {
    /// Steps and index of each path; empty when all have `common_steps`.
    sorted: Vec<(usize, usize)>,
    common_steps: usize,
    pub count: usize,
    pub alone: usize,
}

impl Schedule {
    pub fn new<T: Real>(paths: &dyn Batch<T>, augmentation: Augmentation) -> Result<Self> {
        let count = paths.count();
        let common_steps = augmentation.steps(paths.common_points().unwrap_or(0));
        let mut schedule = Self { sorted: Vec::new(), common_steps, count, alone: 0 };
        if paths.common_points().is_none() {
            let steps = |index| (augmentation.steps(paths.path(index).points()), index);
            schedule.sorted = collected((0..count).map(steps))?;
            sort(&mut schedule.sorted);
        }
        Ok(schedule)
    }

    #[inline(always)]
    pub fn index(&self, position: usize) -> usize {
        self.sorted.get(position).map_or(position, |path| path.1)
    }

    /// The paths at `positions`, if they are known to follow each other.
    pub fn indices(&self, positions: Range<usize>) -> Option<Range<usize>> {
        self.sorted.is_empty().then_some(positions)
    }

    pub fn steps(&self, position: usize) -> usize {
        self.sorted.get(position).map_or(self.common_steps, |path| path.0)
    }

    /// The most steps of the paths from `position` on.
    pub fn most_steps(&self, position: usize) -> usize {
        self.sorted.iter().skip(position).map(|path| path.0).max().unwrap_or(self.common_steps)
    }

    /// The mean steps of the paths at `positions`, from a sample of them.
    pub fn mean_steps(&self, positions: Range<usize>) -> usize {
        const SAMPLES: usize = 64;
        if self.sorted.is_empty() || positions.is_empty() {
            return self.common_steps;
        }
        // An odd spacing, so that the samples do not fall at the same place in each neighbourhood.
        let spacing = (positions.len() / SAMPLES) | 1;
        let samples = self.sorted[positions].iter().step_by(spacing);
        let count = samples.len();
        (samples.map(|path| path.0 as f64).sum::<f64>() / count as f64) as usize
    }

    /// How many paths to take alone: none, the longest few, beside which a group's other lanes
    /// would idle, those that leave whole groups, or all. And the time that it takes.
    pub fn best_split(&self, model: &Model) -> (usize, f64) {
        let (count, lanes) = (self.count, model.lanes);
        let timed = |alone| (alone, self.time(model, alone));
        match model.overrides.alone {
            Some(None) => return timed(0),
            Some(Some(_)) => return timed(count),
            None if model.words.size() > MAX_WORDS_IN_LANES => return timed(count),
            None => {}
        }
        let longer = |&position: &usize| self.steps(position) > self.steps(count - 1);
        let outliers = (0..count.min(2 * lanes)).take_while(longer).count();
        let remainder = Some(count % lanes).filter(|&paths| paths > outliers && paths < count);
        let splits = (0..=outliers).chain(remainder).chain([count]);
        splits.map(timed).min_by(|a, b| a.1.total_cmp(&b.1)).expect("there are splits")
    }

    /// The cycles that two threads would take, with a nudge towards tasks that more could share.
    fn time(&self, model: &Model, alone: usize) -> f64 {
        let (mut total, mut longest_task) = (0.0, 0.0);
        if alone > 0 {
            total += alone as f64 * model.alone(self.mean_steps(0..alone)).1;
        }
        if alone < self.count {
            let (steps, others) = (self.steps(alone), alone + model.lanes..self.count);
            longest_task = model.group(steps, steps).1;
            total += longest_task;
            if !others.is_empty() {
                let groups = others.len().div_ceil(model.lanes) as f64;
                total += groups * model.group(self.mean_steps(others), steps).1;
            }
        }
        if total < 2.0 * CYCLES_PER_THREAD {
            return total;
        }
        longest_task.max(total / 2.0) + longest_task / 8.0
    }
}

/// Puts paths of like length side by side, the longest first. In a large batch only the long ones
/// leave their neighbourhood, so that the rest are read and written close together.
fn sort(paths: &mut [(usize, usize)]) {
    let by_length = |&(steps, index): &(usize, usize)| (usize::MAX - steps, index);
    if paths.len() <= 8 * NEIGHBOURHOOD {
        return paths.sort_unstable_by_key(by_length);
    }
    let mean = paths.iter().map(|path| path.0 as f64).sum::<f64>() / paths.len() as f64;
    // Moves the others to the back, in their order.
    let mut long = paths.len();
    for position in (0..paths.len()).rev() {
        if paths[position].0 as f64 <= 2.0 * mean {
            long -= 1;
            paths.swap(position, long);
        }
    }
    let (long, others) = paths.split_at_mut(long);
    long.sort_unstable_by_key(by_length);
    others.chunks_mut(NEIGHBOURHOOD).for_each(|near| near.sort_unstable_by_key(by_length));
}
