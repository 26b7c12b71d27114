//! Signatures from other signatures, and the coefficients of chosen words.

use std::num::NonZero;

use numpy::{PyReadonlyArray1, PyUntypedArray};
use pyo3::prelude::*;

use super::arrays::{Float, Source, rows};
use super::request::Request;
use super::running::detached;
use crate::algebra::logarithm::Basis;
use crate::error::Error;
use crate::paths::augmentation::Augmentation;
use crate::rowwise;
use crate::runtime::memory::with_capacity;
use crate::transform::Transform;
use crate::words::Words;

type Array<'py> = Bound<'py, PyUntypedArray>;

#[pyfunction]
pub(super) fn combine(
    request: Request,
    channels: usize,
    parts: [Array; 2],
    out: &Array,
    threads: Option<NonZero<usize>>,
) -> PyResult<()> {
    fn apply<T: Float>(
        (words, basis): (Words, Option<Basis>),
        [a, b]: [Source; 2],
        out: &Array,
        threads: Option<NonZero<usize>>,
    ) -> PyResult<()> {
        let (a, b, mut rows) = (a.paths::<T>()?, b.paths()?, rows(out)?);
        detached(out.py(), threads, |runtime| {
            rowwise::combine([&a, &b], &words, basis, &mut rows, runtime)
        })
    }
    let transform = Transform::from(request);
    let apply = if f32::is_type_of(out) { apply::<f32> } else { apply::<f64> };
    apply((transform.words(channels)?, transform.logarithm), parts.map(Source::Array), out, threads)
}

#[pyfunction]
pub(super) fn from_log(
    request: Request,
    channels: usize,
    logs: Array,
    out: &Array,
) -> PyResult<()> {
    fn apply<T: Float>(words: Words, basis: Basis, logs: Source, out: &Array) -> PyResult<()> {
        let (logs, mut rows) = (logs.paths::<T>()?, rows(out)?);
        detached(out.py(), None, |runtime| {
            rowwise::signature_from_log(&logs, &words, basis, &mut rows, runtime)
        })
    }
    let transform = Transform::from(request);
    let basis = transform.logarithm.ok_or(Error::Mismatch("the request names no basis"))?;
    let apply = if f32::is_type_of(out) { apply::<f32> } else { apply::<f64> };
    apply(transform.words(channels)?, basis, Source::Array(logs), out)
}

#[pyfunction]
pub(super) fn coefficients(
    request: Request,
    x: &Bound<PyAny>,
    lengths: Option<PyReadonlyArray1<usize>>,
    words: (PyReadonlyArray1<u32>, PyReadonlyArray1<u8>),
    out: &Array,
    threads: Option<NonZero<usize>>,
) -> PyResult<()> {
    fn apply<T: Float>(
        (augmentation, words): (Augmentation, &[&[u32]]),
        x: Source,
        out: &Array,
        threads: Option<NonZero<usize>>,
    ) -> PyResult<()> {
        let (paths, mut rows) = (x.paths::<T>()?, rows(out)?);
        detached(out.py(), threads, |runtime| {
            crate::coefficients::coefficients(&paths, augmentation, words, &mut rows, runtime)
        })
    }
    let (mut letters, sizes) = (words.0.as_slice()?, words.1.as_slice()?);
    let mut words = with_capacity(sizes.len())?;
    for &size in sizes {
        words.push(letters.split_off(..size.into()).ok_or(Error::Mismatch("too few letters"))?);
    }
    let apply = if f32::is_type_of(out) { apply::<f32> } else { apply::<f64> };
    apply((Transform::from(request).augmentation, &words), Source::new(x, lengths)?, out, threads)
}
