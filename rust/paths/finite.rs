//! Looking for NaN and infinity in the input.

use pulp::Simd;

use super::batch::Batch;
use super::grid::Address;
use super::path::Path;
use crate::error::{Error, Result};
use crate::runtime::{Runtime, Worker};
use crate::simd::{FiniteWatch, Real, Vector, lanes, vectorized, with_level};

/// Values read between two chances to be interrupted.
const STRETCH: usize = 1 << 16;

impl<T: Real> Path<'_, T> {
    /// Shows every value to `watch`.
    #[inline(always)]
    pub fn show<S: Simd>(&self, simd: S, watch: &mut FiniteWatch<T, S>) {
        let (points, channels, width) = (self.points(), self.channels(), lanes::<T, S>());
        if self.is_row_major() && points * channels >= width {
            // SAFETY: the path's values are adjacent.
            unsafe { show_run(simd, self.first, points * channels, watch) };
        } else if self.is_column_major() && points >= width {
            for channel in 0..channels {
                // SAFETY: the channel's values are adjacent.
                unsafe { show_run(simd, self.address(0, channel), points, watch) };
            }
        } else {
            let mut finite = true;
            for point in 0..points {
                for channel in 0..channels {
                    finite &= self.value(point, channel).is_finite();
                }
            }
            if !finite {
                watch.see(simd, T::splat(simd, T::from_f64(f64::NAN)));
            }
        }
    }

    #[inline(always)]
    pub fn is_finite<S: Simd>(&self, simd: S) -> bool {
        let mut watch = FiniteWatch::new();
        self.show(simd, &mut watch);
        watch.all_finite()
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
/// `count` adjacent values from `first`, at least a vector's worth, must be readable.
#[inline(always)]
unsafe fn show_run<T: Real, S: Simd>(
    simd: S,
    first: Address,
    count: usize,
    watch: &mut FiniteWatch<T, S>,
) {
    let width = lanes::<T, S>();
    let (value, vector) = (size_of::<T>() as isize, size_of::<Vector<T, S>>());
    // SAFETY: the first and the last vector of the run.
    let ends: [Vector<T, S>; 2] =
        unsafe { [first.read(), first.step(count - width, value).read()] };
    watch.see(simd, ends[0]);
    watch.see(simd, ends[1]);
    // Those between them are read where none straddles two cache lines.
    let mut start = width - first.misalignment(vector) / size_of::<T>();
    while start + width < count {
        let mut pair = FiniteWatch::<T, S>::new();
        for _ in 0..2 {
            let address = first.step(start.min(count - width), value);
            // SAFETY: the vector ends at or before `count`.
            pair.see(simd, unsafe { address.read() });
            start += width;
        }
        watch.merge(simd, pair);
    }
}

/// Refuses the first value that is not finite, naming its place.
pub(crate) fn check_finite<T: Real>(paths: &dyn Batch<T>, runtime: &Runtime) -> Result<()> {
    runtime.alone(|worker| {
        with_level!(runtime.level, |simd| vectorized(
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
