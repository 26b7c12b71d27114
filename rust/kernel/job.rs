//! What every method of the kernel is given.

use std::sync::Arc;

use pulp::Simd;

use super::model::{Model, Overrides};
use super::plan::{Key, Plan, WordSet};
use crate::algebra::logarithm::Logarithm;
use crate::error::Result;
use crate::paths::Batch;
use crate::paths::augmentation::Augmentation;
use crate::paths::piece::Piece;
use crate::paths::rows::Rows;
use crate::simd::{Real, lanes};
use crate::words::Words;

/// A checked request. Its `out` has a row for each path, and is the job's alone to write.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a, T, S> {
    pub simd: S,
    pub paths: &'a dyn Batch<T>,
    pub augmentation: Augmentation,
    pub words: &'a Words,
    pub logarithm: Option<&'a Logarithm>,
    pub out: &'a Rows<'a, T>,
    pub known_finite: bool,
    pub overrides: Overrides,
}

impl<T: Real, S: Simd> Job<'_, T, S> {
    pub(super) fn needs_only_endpoints(&self) -> bool {
        self.words.order() <= 1 || self.words.channels() == 1
    }

    pub(super) fn model(&self) -> Model<'_> {
        Model::new::<T>(self.words, lanes::<T, S>(), self.overrides)
    }

    /// The plan for vectors of paths, or of pieces that are not joined again.
    pub fn lane_plan(&self, mean_steps: usize, most_steps: usize) -> Result<Arc<Plan>> {
        self.plan(self.model().group(mean_steps, most_steps).0, 0, self.logarithm.is_some())
    }

    pub(super) fn plan(
        &self,
        words: WordSet,
        stem: usize,
        for_logarithm: bool,
    ) -> Result<Arc<Plan>> {
        let (channels, order) = (self.words.channels(), self.words.order() - stem);
        Plan::get(Key { channels, order, stem, words, for_logarithm, registers: S::REGISTER_COUNT })
    }
}

/// A path, the row that its signature goes to, and the cycles that this should take.
pub(super) struct Solo<'a, T> {
    pub piece: Piece<'a, T>,
    pub row: usize,
    pub steps: usize,
    pub cycles: f64,
}
