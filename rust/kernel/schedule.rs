//! Chooses how each path gets onto the lanes, from a rough count of processor cycles.
//!
//! The choice depends on the shape of the call alone: never on the thread count, nor on what is
//! cached. That is why results do not either.

use super::plan::WordSet;
use super::walk::BLOCK;
use crate::error::Result;
use crate::paths::Batch;
use crate::paths::augmentation::Augmentation;
use crate::runtime::CYCLES_PER_THREAD;
use crate::runtime::memory::collected;
use crate::simd::Real;
use crate::words::Words;

/// With a path or a piece in each lane, a thread holds a vector for every word: 26 MB at most.
const MAX_WORDS_IN_LANES: usize = 400_000;
/// The most terms that the shuffle relations of a plan may have, at 8 bytes each.
const MAX_FILL_TERMS: f64 = 2.5e6;
/// The most words under one stem, so that their vectors stay in the second-level cache.
const MAX_WORDS_UNDER_STEM: usize = 6000;
/// A walked word's error is taken to be this many roundings, times the root of the steps.
/// `tests/transforms/test_accuracy.py` holds the paths that come closest.
const ROUNDINGS: f64 = 2.0;

/// How a path is computed when it does not share its vectors with other paths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Alone {
    /// Cut in time, with a piece in each lane; see [`super::pieces`].
    Pieces,
    /// With a different prefix of this many letters in each lane; see [`super::prefixes`].
    Prefixes(usize),
}

/// What tests put in place of the model's choices, to reach every method at small sizes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Overrides {
    /// `Some(None)` puts all paths in groups.
    pub alone: Option<Option<Alone>>,
    pub words: Option<WordSet>,
}

/// The paths in order of falling length. The first `alone` are computed one by one, and the rest
/// in groups that fill the lanes.
pub(super) struct Schedule {
    /// Steps and index of each path; empty when all have `common_steps`.
    sorted: Vec<(usize, usize)>,
    common_steps: usize,
    pub count: usize,
    pub alone: usize,
}

impl Schedule {
    pub fn new<T: Real>(
        paths: &dyn Batch<T>,
        augmentation: Augmentation,
        model: &Model,
    ) -> Result<Self> {
        let count = paths.count();
        let common_steps = augmentation.steps(paths.common_points().unwrap_or(0));
        let mut schedule = Self { sorted: Vec::new(), common_steps, count, alone: 0 };
        if paths.common_points().is_none() {
            let steps = |index| (augmentation.steps(paths.path(index).points()), index);
            schedule.sorted = collected((0..count).map(steps))?;
            schedule.sorted.sort_unstable_by_key(|&(steps, index)| (usize::MAX - steps, index));
        }
        schedule.alone = match model.overrides.alone {
            Some(None) => 0,
            Some(Some(_)) => count,
            None if model.words.size() > MAX_WORDS_IN_LANES => count,
            None => schedule.best_split(model),
        };
        Ok(schedule)
    }

    #[inline(always)]
    pub fn index(&self, position: usize) -> usize {
        self.sorted.get(position).map_or(position, |path| path.1)
    }

    pub fn steps(&self, position: usize) -> usize {
        self.sorted.get(position).map_or(self.common_steps, |path| path.0)
    }

    /// The mean steps of the paths from `position` on, from a sample of them.
    pub fn mean_steps(&self, position: usize) -> usize {
        const SAMPLES: usize = 16;
        if self.sorted.is_empty() {
            return self.common_steps;
        }
        let sample =
            |i| self.steps(position + (self.count - position) * (2 * i + 1) / (2 * SAMPLES));
        (0..SAMPLES).map(|i| sample(i) / SAMPLES).sum::<usize>().max(sample(SAMPLES / 2))
    }

    /// How many paths to take alone: none, all, those that leave whole groups, or the longest few,
    /// beside which a group's other lanes would idle.
    fn best_split(&self, model: &Model) -> usize {
        let (count, lanes) = (self.count, model.lanes);
        let outliers =
            (0..count.min(2 * lanes)).take_while(|&i| self.steps(i) > self.steps(count - 1));
        let mut best = (f64::INFINITY, 0);
        let mut alone_cycles = (0, 0.0);
        let mut consider = |alone: usize| {
            if alone < alone_cycles.0 {
                alone_cycles = (0, 0.0);
            }
            if alone > alone_cycles.0 {
                let steps = if alone == count {
                    self.mean_steps(alone_cycles.0)
                } else {
                    self.steps(alone - 1)
                };
                alone_cycles = (
                    alone,
                    alone_cycles.1 + (alone - alone_cycles.0) as f64 * model.alone(steps).1,
                );
            }
            let (mut total, mut longest) = (alone_cycles.1, 0.0);
            if alone < count {
                longest = model.group(self.steps(alone)).1;
                let others = (count - alone).div_ceil(lanes) - 1;
                if others > 0 {
                    total += others as f64 * model.group(self.mean_steps(alone + lanes)).1;
                }
                total += longest;
            }
            // The time on two threads, with a nudge towards tasks that more threads could share.
            let parallel = total >= 2.0 * CYCLES_PER_THREAD;
            let time = if parallel { longest.max(total / 2.0) + longest / 8.0 } else { total };
            if time < best.0 {
                best = (time, alone);
            }
        };
        consider(0);
        if self.sorted.is_empty() && !count.is_multiple_of(lanes) && count > lanes {
            consider(count % lanes);
        }
        outliers.for_each(|position| consider(position + 1));
        consider(count);
        best.1
    }
}

/// Cycles, as measured on a core with two multiply-add units. Only their ratios matter.
pub(super) struct Model<'a> {
    pub words: &'a Words,
    pub lanes: usize,
    overrides: Overrides,
    /// How many times a walked word's error, after one step, fits in the tolerance.
    headroom: f64,
    dense_step: f64,
    reduced_step: f64,
    fill_terms: f64,
}

impl<'a> Model<'a> {
    pub fn new<T: Real>(words: &'a Words, lanes: usize, overrides: Overrides) -> Self {
        let (channels, order) = (words.channels() as f64, words.order());
        let (mut reduced_step, mut fill_terms, mut terms_per_word) = (0.0, 0.0, 0.55);
        for level in 1..=order {
            // About one word in `level` is a Lyndon word; a few more are prefixes of one.
            let count = words.count(level) as f64;
            let prefixes = if level < order { channels / (channels - 1.0) } else { 1.0 };
            reduced_step += count.min(count * prefixes / level as f64) * node_cycles(order - level);
            terms_per_word *= 1.55;
            fill_terms += count * terms_per_word;
        }
        let headroom = T::TOLERANCE / (ROUNDINGS * T::ROUNDING);
        let dense_step = dense_cycles(words, order);
        Self { words, lanes, overrides, headroom, dense_step, reduced_step, fill_terms }
    }

    /// The cheaper word set for a vector of paths or pieces, and its cycles. The longest of them
    /// bounds the accuracy that can be given up.
    pub fn word_set(&self, steps: usize, longest: usize) -> (WordSet, f64) {
        let size = self.words.size() as f64;
        // Each block pays a few steps' worth to start its loops and to store their sums.
        let passes = steps as f64 + 3.0 * steps.div_ceil(BLOCK) as f64;
        let moving = 5.0 * (self.words.channels() * steps) as f64 + 6.0 * size + 400.0;
        let dense = (WordSet::All, moving + passes * self.dense_step);

        let budget = self.headroom / (longest.max(16) as f64).sqrt();
        let loss_bits = (budget as u64).checked_ilog2().unwrap_or(0) as u8;
        // Errors grow about 2.3 bits a level. Past the budget, more and more words are walked.
        let excess = (2.3 * (self.words.order() as f64 - 1.5) - f64::from(loss_bits)) / 10.0;
        let step =
            self.reduced_step + excess.clamp(0.0, 1.0) * (self.dense_step - self.reduced_step);
        let filling = 6.0 * size + 2.0 * self.fill_terms;
        let reduced = (WordSet::Reduced { loss_bits }, moving + passes * step + filling);

        let affordable = self.fill_terms <= MAX_FILL_TERMS && loss_bits >= 2;
        let (words, cycles) = if affordable && reduced.1 < dense.1 { reduced } else { dense };
        (self.overrides.words.unwrap_or(words), cycles)
    }

    pub fn group(&self, steps: usize) -> (WordSet, f64) {
        self.word_set(steps, steps)
    }

    /// Joining the pieces in the lanes, by one Chen product each.
    pub fn joining(&self) -> f64 {
        let order = self.words.order() as f64;
        self.lanes as f64 * order * (20.0 * order + 0.4 * self.words.size() as f64)
    }

    /// The cheapest way to compute one path alone, and its cycles.
    pub fn alone(&self, steps: usize) -> (Alone, f64) {
        let words = self.words;
        let mut best = (Alone::Pieces, f64::INFINITY);
        if words.size() <= MAX_WORDS_IN_LANES {
            best.1 = self.group(steps.div_ceil(self.lanes)).1 + self.joining();
        }
        let passes = steps as f64 + 3.0 * steps.div_ceil(BLOCK) as f64;
        for stem in 1..words.order() {
            let depth = words.order() - stem;
            if depth > 1 && words.size_to(depth) > MAX_WORDS_UNDER_STEM {
                continue;
            }
            let stem_step = (stem * (2 * self.lanes + words.order() + depth)) as f64;
            let step = stem_step + dense_cycles(words, depth);
            let vector = passes * step + 6.0 * words.size_to(depth) as f64 + 400.0;
            let vectors = words.count(stem).div_ceil(self.lanes) as f64;
            let cycles = vectors * vector + 5.0 * (words.channels() * steps) as f64;
            if cycles < best.1 {
                best = (Alone::Prefixes(stem), cycles);
            }
        }
        (self.overrides.alone.flatten().unwrap_or(best.0), best.1)
    }
}

/// One step of a node with `height` levels below it.
fn node_cycles(height: usize) -> f64 {
    match height {
        0 => 0.65,
        1 => 1.8,
        _ => (1.5 * height as f64).max(4.5),
    }
}

/// One step of all words of up to `order` letters.
fn dense_cycles(words: &Words, order: usize) -> f64 {
    (1..=order).map(|level| words.count(level) as f64 * node_cycles(order - level)).sum()
}
