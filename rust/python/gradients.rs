//! Gradients of the transforms, and of `combine`.

use std::num::NonZero;

use numpy::{PyArray1, PyArrayMethods, PyReadonlyArray1, PyUntypedArray};
use pyo3::prelude::*;

use super::arrays::{Float, Source, rows};
use super::request::Request;
use super::running::detached;
use crate::transform::Transform;
use crate::words::Words;

type Array<'py> = Bound<'py, PyUntypedArray>;

#[pyfunction]
pub(super) fn backward(
    request: Request,
    x: &Bound<PyAny>,
    lengths: Option<PyReadonlyArray1<usize>>,
    grad: &Bound<PyAny>,
    out: &Array,
    threads: Option<NonZero<usize>>,
) -> PyResult<()> {
    fn apply<T: Float>(
        transform: Transform,
        [x, grad]: [Source; 2],
        out: &Array,
        threads: Option<NonZero<usize>>,
    ) -> PyResult<()> {
        let (paths, grad) = (x.paths::<T>()?, grad.paths()?);
        let mut values = out.cast::<PyArray1<T>>()?.try_readwrite()?;
        let values = values.as_slice_mut()?;
        detached(out.py(), threads, |runtime| {
            crate::gradient::backward(&transform, &paths, &grad, values, runtime)
        })
    }
    let apply = if f32::is_type_of(out) { apply::<f32> } else { apply::<f64> };
    apply(request.into(), [Source::new(x, lengths)?, Source::new(grad, None)?], out, threads)
}

#[pyfunction]
pub(super) fn combine_backward(
    channels: usize,
    order: usize,
    parts: [Array; 3],
    outs: [Array; 2],
) -> PyResult<()> {
    fn apply<T: Float>(words: Words, [a, b, grad]: [Source; 3], outs: &[Array; 2]) -> PyResult<()> {
        let parts = [&a.paths::<T>()?, &b.paths()?, &grad.paths()?];
        let (mut of_a, mut of_b) = (rows(&outs[0])?, rows(&outs[1])?);
        detached(outs[0].py(), None, |runtime| {
            crate::rowwise::combine_backward(parts, &words, [&mut of_a, &mut of_b], runtime)
        })
    }
    let apply = if f32::is_type_of(&outs[0]) { apply::<f32> } else { apply::<f64> };
    apply(Words::new(channels, order)?, parts.map(Source::Array), &outs)
}
