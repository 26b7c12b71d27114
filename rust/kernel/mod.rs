//! Signatures of a batch of paths.
//!
//! One walker ([`walk`]) does the arithmetic, on vectors. What differs is what its lanes hold:
//! many paths ([`group`]), the pieces of one long path ([`pieces`]), or different prefixes of one
//! path's words ([`prefixes`]). [`schedule`] chooses, by the cycles that [`model`] expects.
//! Calls too small or too simple for it go to [`stepper`] and [`endpoints`].

mod alone;
mod endpoints;
mod fill;
mod group;
mod guard;
mod model;
mod pieces;
mod plan;
mod prefixes;
mod schedule;
pub(crate) mod stepper;
mod tree;
mod walk;

use std::sync::Arc;

use pulp::Simd;

use crate::algebra::logarithm::Logarithm;
use crate::error::Result;
use crate::paths::Batch;
use crate::paths::augmentation::Augmentation;
use crate::paths::rows::Rows;
use crate::runtime::Runtime;
use crate::simd::{Real, lanes};
use crate::words::Words;
#[cfg(any(test, feature = "twin"))]
pub(crate) use model::Alone;
use model::Model;
pub(crate) use model::Overrides;
use plan::Plan;
pub(crate) use plan::WordSet;
use schedule::Schedule;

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
    /// Fails with `Overflow` if the result or the input is not finite.
    pub fn run(&self, runtime: &Runtime) -> Result<()> {
        if self.paths.count() == 0 {
            return Ok(());
        }
        if self.needs_only_endpoints() {
            return endpoints::compute(self, runtime);
        }
        if self.overrides.alone.is_none()
            && let Some(cycles) = stepper::cycles_if_faster(self)
        {
            return stepper::compute(self, cycles, runtime);
        }
        let model = self.model();
        let schedule = Schedule::new(self.paths, self.augmentation, &model)?;
        if schedule.alone > 0 {
            alone::compute(self, &schedule, &model, runtime)?;
        }
        if schedule.alone < schedule.count {
            group::compute(self, &schedule, &model, runtime)?;
        }
        Ok(())
    }

    /// About the cycles that each of many paths with `points` takes, once known to be finite.
    pub fn cycles_per_path(&self, points: usize) -> f64 {
        if self.needs_only_endpoints() {
            return 0.0;
        }
        let (model, steps) = (self.model(), self.augmentation.steps(points));
        model.alone(steps).1.min(model.group(steps, steps).1 / model.lanes as f64)
    }

    fn needs_only_endpoints(&self) -> bool {
        self.words.order() <= 1 || self.words.channels() == 1
    }

    fn model(&self) -> Model<'_> {
        Model::new::<T>(self.words, lanes::<T, S>(), self.overrides)
    }

    fn plan(&self, words: WordSet, stem: usize, for_logarithm: bool) -> Result<Arc<Plan>> {
        let (channels, order) = (self.words.channels(), self.words.order() - stem);
        Plan::get(plan::Key {
            channels,
            order,
            stem,
            words,
            for_logarithm,
            registers: S::REGISTER_COUNT,
        })
    }
}
