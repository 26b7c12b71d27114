//! The multiscale models' pooled features.

use std::num::NonZero;

use numpy::{
    PyReadonlyArray1, PyReadonlyArray2, PyReadonlyArray3, PyReadwriteArray3, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use super::running::detached;
use crate::error::require;
use crate::pooling::{self, Descriptions, Patterns};

#[pyfunction]
pub(super) fn pool(
    values: PyReadonlyArray3<f32>,
    taps: (usize, usize),
    windows: PyReadonlyArray1<usize>,
    weights: PyReadonlyArray2<f32>,
    cuts: PyReadonlyArray2<f32>,
    mut out: PyReadwriteArray3<f32>,
    threads: Option<NonZero<usize>>,
) -> PyResult<()> {
    let by_rows = [values.is_c_contiguous(), weights.is_c_contiguous(), cuts.is_c_contiguous()];
    require(by_rows == [true; 3] && out.is_c_contiguous(), "the arrays must be in C order")?;
    let (py, shape, parts) = (values.py(), values.shape(), out.shape()[1]);
    let described = Descriptions {
        values: values.as_slice()?,
        rows: shape[1],
        columns: shape[2],
        taps: taps.0,
        spacing: taps.1,
        windows: windows.as_slice()?,
    };
    let patterns = Patterns { weights: weights.as_slice()?, cuts: cuts.as_slice()? };
    let out = out.as_slice_mut()?;
    detached(py, threads, |runtime| pooling::pool(&described, &patterns, parts, out, runtime))
}

#[pyfunction]
pub(super) fn signed_roots(
    values: PyReadonlyArray3<f32>,
    columns: Vec<(usize, u8)>,
    mut out: PyReadwriteArray3<f32>,
) -> PyResult<()> {
    require(values.is_c_contiguous() && out.is_c_contiguous(), "the arrays must be in C order")?;
    let (py, width) = (values.py(), values.shape()[2]);
    let (values, out) = (values.as_slice()?, out.as_slice_mut()?);
    Ok(py.detach(|| pooling::signed_roots(values, width, &columns, out))?)
}
