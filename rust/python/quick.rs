//! The ordinary call, on a plain array of floats, with no Python in between.
//!
//! The Python layer's checks take several microseconds, which is more than a small signature does.
//! Whatever is unusual here, valid or not, is declined and left to them.

use std::num::NonZero;

use numpy::npyffi::npy_intp;
use numpy::{PyUntypedArray, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyInt};

use super::arrays::{Float, Source, empty, rows};
use super::request::Request;
use super::running::{detached, level};
use crate::{Runtime, Transform};

type Any<'py> = Bound<'py, PyAny>;
type Array<'py> = Bound<'py, PyUntypedArray>;

const MAX_AXES: usize = 8;
/// Up to so many values times words, a call takes microseconds and keeps the global lock, as
/// NumPy's do: getting it back from a busy thread takes milliseconds.
const BRIEF_WORK: usize = 4096;

#[pyfunction]
pub(super) fn quick_transform<'py>(
    x: &Any<'py>,
    m: &Any,
    lead_lag: &Any,
    time: &Any,
    basepoint: &Any,
    form: u8,
    jobs: &Any,
) -> PyResult<Option<Array<'py>>> {
    let flag = |value: &Any| Some(value.cast_exact::<PyBool>().ok()?.is_true());
    let count = |value: &Any| value.cast_exact::<PyInt>().ok()?.extract::<usize>().ok();
    let arguments = || {
        let (order, lead_lag, time) = (count(m)?, flag(lead_lag)?, flag(time)?.into());
        let request = Request(order, lead_lag, time, flag(basepoint)?, form, None, None, None);
        let threads = if jobs.is_none() { None } else { Some(NonZero::new(count(jobs)?)?) };
        Some((x.cast_exact::<PyUntypedArray>().ok()?, request.into(), threads))
    };
    match arguments() {
        Some((x, transform, threads)) if f64::is_type_of(x) => apply::<f64>(x, transform, threads),
        Some((x, transform, threads)) if f32::is_type_of(x) => apply::<f32>(x, transform, threads),
        _ => Ok(None),
    }
}

fn apply<'py, T: Float>(
    x: &Array<'py>,
    transform: Transform,
    threads: Option<NonZero<usize>>,
) -> PyResult<Option<Array<'py>>> {
    let source = Source::Array(x.clone());
    let prepare = || {
        let paths = source.paths::<T>().ok()?;
        let mut shape = [0; MAX_AXES];
        let shape = shape.get_mut(..x.ndim() - 1)?;
        shape.iter_mut().zip(x.shape()).for_each(|(to, &length)| *to = length as npy_intp);
        *shape.last_mut()? = transform.size(paths.channels()).ok()? as npy_intp;
        Some((paths, empty::<T>(x.py(), shape)?))
    };
    let Some((paths, out)) = prepare() else { return Ok(None) };
    let mut rows = rows(&out)?;
    if x.len().saturating_mul(rows.columns().max(1)) <= BRIEF_WORK && transform.logarithm.is_none()
    {
        let runtime =
            Runtime { level: level(), threads: NonZero::<usize>::MIN, interrupted: &|| false };
        transform.apply(&paths, &mut rows, &runtime)?;
    } else {
        detached(x.py(), threads, |runtime| transform.apply(&paths, &mut rows, runtime))?;
    }
    Ok(Some(out))
}
