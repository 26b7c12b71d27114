//! Signatures of a batch of paths.
//!
//! One walker ([`walk`]) does the arithmetic, on vectors. What differs is what its lanes hold:
//! many paths ([`group`]), the pieces of one long path ([`pieces`]), or different prefixes of one
//! path's words ([`prefixes`]). [`schedule`] chooses, by the cycles that [`model`] expects.
//! Calls too small or too simple for it go to [`stepper`] and [`endpoints`].

mod alone;
mod endpoints;
mod fill;
pub(crate) mod group;
mod guard;
mod job;
pub(crate) mod model;
mod pieces;
pub(crate) mod plan;
mod prefixes;
mod schedule;
pub(crate) mod stepper;
pub(crate) mod tree;
pub(crate) mod unrolled;
pub(crate) mod walk;

use pulp::Simd;

use crate::error::Result;
use crate::runtime::Runtime;
use crate::simd::Real;
pub(crate) use job::Job;
#[cfg(any(test, feature = "twin"))]
pub(crate) use model::Alone;
use model::Model;
pub(crate) use model::Overrides;
#[cfg(any(test, feature = "twin"))]
pub(crate) use plan::WordSet;
use schedule::Schedule;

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
        let mut schedule = Schedule::new(self.paths, self.augmentation)?;
        let model = self.model::<T>();
        let (alone, cycles) = schedule.best_split(&model);
        // Where `f32` lacks the digits for the Lyndon words, half the lanes in `f64` can be faster.
        if T::SHORT_OF_DIGITS && self.words.order() > 2 {
            let wide = self.model::<f64>();
            let (alone, wide_cycles) = schedule.best_split(&wide);
            if self.overrides.widened.unwrap_or(wide_cycles < cycles) {
                schedule.alone = alone;
                return self.run_in::<f64>(&schedule, &wide, runtime);
            }
        }
        schedule.alone = alone;
        self.run_in::<T>(&schedule, &model, runtime)
    }

    fn run_in<U: Real>(&self, schedule: &Schedule, model: &Model, runtime: &Runtime) -> Result<()> {
        if schedule.alone > 0 {
            alone::compute::<T, U, S>(self, schedule, model, runtime)?;
        }
        if schedule.alone < schedule.count {
            group::compute::<T, U, S>(self, schedule, model, runtime)?;
        }
        Ok(())
    }

    /// About the cycles that each of many paths with `points` takes, once known to be finite.
    pub fn cycles_per_path(&self, points: usize) -> f64 {
        if self.needs_only_endpoints() {
            return 0.0;
        }
        let (model, steps) = (self.model::<T>(), self.augmentation.steps(points));
        model.alone(steps).1.min(model.group(steps, steps).1 / model.lanes as f64)
    }
}
