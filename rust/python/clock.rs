//! A table's integer times as floats.

use numpy::{PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use crate::error::require;

/// Writes `(ticks - origin) / per_unit`, where each of `origins` holds until the next of `ends`.
///
/// Ticks are subtracted as integers: `f64` cannot hold a count of nanoseconds since 1970, but it
/// holds the differences. They never fall, so one that wraps is right as an unsigned number.
#[pyfunction]
pub(super) fn elapsed(
    py: Python,
    ticks: PyReadonlyArray1<i64>,
    origins: PyReadonlyArray1<i64>,
    ends: PyReadonlyArray1<isize>,
    per_unit: f64,
    mut out: PyReadwriteArray1<f64>,
) -> PyResult<()> {
    let (ticks, out) = (ticks.as_slice()?, out.as_slice_mut()?);
    let (origins, ends) = (origins.as_slice()?, ends.as_slice()?);
    require(ticks.len() == out.len() && ends.is_sorted(), "the ticks do not fit their groups")?;
    py.detach(|| {
        let mut start = 0;
        for (&origin, &end) in origins.iter().zip(ends) {
            let end = end.clamp(0, ticks.len() as isize) as usize;
            for (time, tick) in out[start..end].iter_mut().zip(&ticks[start..end]) {
                *time = tick.wrapping_sub(origin) as u64 as f64 / per_unit;
            }
            start = end;
        }
    });
    Ok(())
}
