//! Looking for NaN and infinity in the input.

use pulp::Simd;

use super::grid::Address;
use super::{Batch, Path};
use crate::error::{Error, Result};
use crate::runtime::{Runtime, Worker};
use crate::simd::{FiniteWatch, Real, lanes, with_level};

/// Values read between two chances to be interrupted.
const STRETCH: usize = 1 << 16;

impl<T: Real> Path<'_, T> {
    #[inline(always)]
    pub fn is_finite<S: Simd>(&self, simd: S) -> bool {
        let (points, channels) = (self.points(), self.channels());
        if self.is_row_major() {
            // SAFETY: the path's values are adjacent.
            return unsafe { run_is_finite::<T, S>(simd, self.first, points * channels) };
        }
        let mut finite = true;
        if self.is_column_major() {
            for channel in 0..channels {
                // SAFETY: the channel's values are adjacent.
                finite &= unsafe { run_is_finite::<T, S>(simd, self.address(0, channel), points) };
            }
        } else {
            for point in 0..points {
                for channel in 0..channels {
                    finite &= self.value(point, channel).is_finite();
                }
            }
        }
        finite
    }

    /// The first point and channel whose value is not finite.
    #[inline(always)]
    pub fn find_not_finite<S: Simd>(
        &self,
        simd: S,
        worker: &mut Worker,
    ) -> Result<Option<(usize, usize)>> {
        let stride = (STRETCH >> self.channels().ilog2()).max(1);
        let mut start = 0;
        while start < self.points() {
            let points = start..self.points().min(start + stride);
            worker.spend((20 + points.len() * self.channels()) as f64)?;
            if !self.slice(points.clone()).is_finite(simd) {
                let mut places = points.flat_map(|p| (0..self.channels()).map(move |c| (p, c)));
                return Ok(places.find(|&(point, channel)| !self.value(point, channel).is_finite()));
            }
            start = points.end;
        }
        Ok(None)
    }
}

/// # Safety
/// `count` adjacent values from `first` must be readable.
#[inline(always)]
unsafe fn run_is_finite<T: Real, S: Simd>(simd: S, first: Address, count: usize) -> bool {
    let width = lanes::<T, S>();
    let at = |index| first.step(index, size_of::<T>() as isize);
    if count < width {
        // SAFETY: the index is below `count`.
        return (0..count).all(|index| unsafe { at(index).read::<T>() }.is_finite());
    }
    let mut watch = FiniteWatch::<T, S>::new();
    for start in (0..count).step_by(2 * width) {
        let mut pair = FiniteWatch::<T, S>::new();
        for start in [start, start + width] {
            // SAFETY: the vector ends at or before `count`.
            pair.see(simd, unsafe { at(start.min(count - width)).read() });
        }
        watch.merge(simd, pair);
    }
    watch.all_finite()
}

/// Refuses the first value that is not finite, naming its place.
pub(crate) fn check_finite<T: Real>(paths: &dyn Batch<T>, runtime: &Runtime) -> Result<()> {
    runtime.alone(|worker| {
        with_level!(runtime.level, |simd| Simd::vectorize(
            simd,
            #[inline(always)]
            || {
                for index in 0..paths.count() {
                    let path = paths.path(index);
                    if let Some((point, channel)) = path.find_not_finite(simd, worker)? {
                        let value = path.value(point, channel).to_f64();
                        return Err(Error::NotFinite { value, path: index, point, channel });
                    }
                }
                Ok(())
            }
        ))
    })
}
