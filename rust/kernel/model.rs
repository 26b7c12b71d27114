//! What each way of computing a path costs, in cycles of a core with two multiply-add units, and
//! when the Lyndon words are accurate enough. Only the ratios of the costs matter.

use pulp::Simd;

use super::plan::WordSet;
use super::unrolled::{self, Unrolled};
use super::walk::BLOCK;
use crate::simd::{Real, lanes};
use crate::words::Words;
use crate::words::shuffle::amplification;

/// With a path or a piece in each lane, a thread holds a vector for every word: 26 MB at most.
pub(crate) const MAX_WORDS_IN_LANES: usize = 400_000;
/// The most terms that the shuffle relations of a plan may have, at 8 bytes each.
const MAX_FILL_TERMS: f64 = 2.5e6;
/// The most words under one stem, so that their vectors stay in the second-level cache.
const MAX_WORDS_UNDER_STEM: usize = 6000;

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
    /// Whether `f32` paths are computed in `f64`.
    pub widened: Option<bool>,
}

pub(super) struct Model<'a> {
    pub words: &'a Words,
    pub lanes: usize,
    pub overrides: Overrides,
    dense_step: f64,
    lyndon_step: f64,
    filling: f64,
    /// How many roundings fit in the tolerance.
    roundings: f64,
    /// How many steps of a walk add one rounding to its words, after the first block.
    steps_per_rounding: f64,
}

impl<'a> Model<'a> {
    /// For paths of `T` that are computed in `U`.
    pub fn new<T: Real, U: Real, S: Simd>(words: &'a Words, overrides: Overrides) -> Self {
        let (channels, order) = (words.channels() as f64, words.order());
        let (mut lyndon_step, mut fill_terms, mut terms_per_word) = (0.0, 0.0, 0.5);
        for level in 1..=order {
            // About one word in `level` is a Lyndon word; a few more are prefixes of one.
            let count = words.count(level) as f64;
            let prefixes = if level < order { channels / (channels - 1.0) } else { 1.0 };
            lyndon_step += count.min(count * prefixes / level as f64) * node_cycles(order - level);
            terms_per_word *= 1.45;
            fill_terms += count * terms_per_word;
        }

        if unrolled::is_compiled::<U, S>(order)
            && let Some(walk) = Unrolled::find(words.channels(), order, false)
        {
            lyndon_step = walk.cycles_per_step;
        }

        let filling = 6.0 * words.size() as f64 + 2.0 * fill_terms;
        Self {
            words,
            lanes: lanes::<U, S>(),
            overrides,
            dense_step: dense_cycles(words, order),
            lyndon_step,
            filling: if fill_terms <= MAX_FILL_TERMS { filling } else { f64::INFINITY },
            roundings: T::TOLERANCE / U::ROUNDING,
            steps_per_rounding: if U::SHORT_OF_DIGITS { BLOCK as f64 } else { 4.0 },
        }
    }

    /// The cheaper word set for a vector of paths, and its cycles.
    pub fn group(&self, mean_steps: usize, most_steps: usize) -> (WordSet, f64) {
        self.word_set(mean_steps, most_steps, self.roundings)
    }

    /// The same for a vector of one path's pieces, each joined on by a Chen product.
    pub fn pieces(&self, steps: usize) -> (WordSet, f64) {
        let order = self.words.order() as f64;
        let joining = self.lanes as f64 * order * (20.0 * order + 0.4 * self.words.size() as f64);
        let (words, cycles) =
            self.word_set(steps, steps, self.roundings / self.joining_magnification());
        (words, cycles + joining)
    }

    /// How much larger a piece's signature, and so its error, can be than the whole path's. A path
    /// that swings about its start has pieces that reach twice as far from theirs.
    pub fn joining_magnification(&self) -> f64 {
        2f64.powi(self.words.order() as i32)
    }

    /// Whether a path can be cut into pieces for the lanes. A piece can be too large by the
    /// magnification, and its joins can cancel by as much again.
    pub fn can_cut(&self) -> bool {
        self.words.size() <= MAX_WORDS_IN_LANES
            && self.joining_magnification().powi(2) < self.roundings
    }

    fn word_set(&self, steps: usize, most_steps: usize, roundings: f64) -> (WordSet, f64) {
        let (words, most_steps) = (self.words, most_steps as f64);
        let moving =
            5.0 * words.channels() as f64 * steps as f64 + 6.0 * words.size() as f64 + 400.0;
        let dense = (WordSet::All, moving + passes(steps) * self.dense_step);

        // Roundings add up as the root of their number on all but freak paths. At worst they add
        // up in step, from terms 3^order times the size of their level: that takes a guard. The
        // paths that come closest are in `tests/transforms/test_accuracy.py`.
        let allowed = roundings / amplification(words.order());
        let accurate = BLOCK as f64 + most_steps / self.steps_per_rounding < allowed * allowed;
        let guarded = most_steps * 3f64.powi(words.order() as i32) > allowed;
        let cycles = moving + passes(steps) * self.lyndon_step + self.filling;

        let (words, cycles) = if accurate && cycles < dense.1 {
            (WordSet::Lyndon { guarded }, cycles)
        } else {
            dense
        };
        (self.overrides.words.unwrap_or(words), cycles)
    }

    /// The cheapest way to compute one path alone, and its cycles.
    pub fn alone(&self, steps: usize) -> (Alone, f64) {
        let words = self.words;
        let mut best = (Alone::Pieces, f64::INFINITY);
        if self.can_cut() {
            best.1 = self.pieces(steps.div_ceil(self.lanes)).1;
        }
        for stem in 1..words.order() {
            let depth = words.order() - stem;
            if depth > 1 && words.size_to(depth) > MAX_WORDS_UNDER_STEM {
                continue;
            }
            let stem_step = (stem * (2 * self.lanes + words.order() + depth)) as f64;
            let step = stem_step + dense_cycles(words, depth);
            let vector = passes(steps) * step + 6.0 * words.size_to(depth) as f64 + 400.0;
            let vectors = words.count(stem).div_ceil(self.lanes) as f64;
            let cycles = vectors * vector + 5.0 * (words.channels() as f64 * steps as f64);
            if cycles < best.1 {
                best = (Alone::Prefixes(stem), cycles);
            }
        }
        (self.overrides.alone.flatten().unwrap_or(best.0), best.1)
    }
}

/// Each block pays a few steps' worth to start its loops and to store their sums.
fn passes(steps: usize) -> f64 {
    steps as f64 + 3.0 * steps.div_ceil(BLOCK) as f64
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
