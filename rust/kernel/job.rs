//! What every method of the kernel is given.

use std::sync::Arc;

use pulp::Simd;

use super::model::{Model, Overrides};
use super::plan::{Key, Plan, WordSet};
use super::unrolled;
use crate::algebra::logarithm::Logarithm;
use crate::error::Result;
use crate::paths::Batch;
use crate::paths::augmentation::{Augmentation, Time};
use crate::paths::piece::Piece;
use crate::paths::rows::Rows;
use crate::simd::Real;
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

    /// The model of computing in `U`.
    pub(super) fn model<U: Real>(&self) -> Model<'_> {
        Model::new::<T, U, S>(self.words, self.overrides)
    }

    /// The plan for vectors of paths, or of pieces that are not joined again.
    pub fn lane_plan(&self, mean_steps: usize, most_steps: usize) -> Result<Arc<Plan>> {
        let words = self.model::<T>().group(mean_steps, most_steps).0;
        self.plan::<T>(words, 0, self.logarithm.is_some())
    }

    /// Whether pieces that are walked in `f64` can be joined again accurately.
    pub fn can_cut(&self) -> bool {
        self.model::<f64>().can_cut()
    }

    /// The plan that walks every word in `f64`.
    pub fn dense_plan(&self) -> Result<Arc<Plan>> {
        self.plan::<f64>(WordSet::All, 0, false)
    }

    /// A plan for computing in `U`.
    pub(super) fn plan<U: Real>(
        &self,
        words: WordSet,
        stem: usize,
        for_logarithm: bool,
    ) -> Result<Arc<Plan>> {
        let (channels, order) = (self.words.channels(), self.words.order() - stem);
        Plan::get(Key {
            channels,
            order,
            stem,
            words,
            for_logarithm,
            timed: self.augmentation.time == Time::Even && words != WordSet::All,
            unrolled: unrolled::is_compiled::<U, S>(order),
            registers: S::REGISTER_COUNT,
        })
    }
}

/// A path, the row that its signature goes to, and the cycles that this should take.
pub(super) struct Solo<'a, T> {
    pub piece: Piece<'a, T>,
    pub row: usize,
    pub steps: usize,
    pub cycles: f64,
}
