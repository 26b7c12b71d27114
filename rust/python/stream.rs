//! The state behind `sigfast.SignatureStream`.

use std::num::NonZero;

use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use super::running::{detached, level};
use crate::runtime::Runtime;
use crate::runtime::memory::collected;
use crate::stream::{self, History};
use crate::words::Words;

type Values<'py> = Bound<'py, PyArray1<f64>>;

/// Up to so many cycles, an update keeps the global lock: getting it back takes far longer.
const BRIEF_CYCLES: f64 = 1e6;

#[pyclass(module = "sigfast._core")]
pub(super) struct Stream(stream::Stream);

#[pymethods]
impl Stream {
    #[new]
    fn new(
        channels: usize,
        order: usize,
        window: Option<NonZero<usize>>,
        history: (PyReadonlyArray1<f64>, u64, PyReadonlyArray1<f64>),
    ) -> PyResult<Self> {
        let copy = |values: PyReadonlyArray1<f64>| collected(values.as_array().iter().copied());
        let (points, blocks, joined) = (copy(history.0)?.into(), history.1, copy(history.2)?);
        let history = History { points, blocks, joined };
        Ok(Self(stream::Stream::new(Words::new(channels, order)?, window, history)?))
    }

    fn update(
        &mut self,
        py: Python,
        points: PyReadonlyArray1<f64>,
        mut out: PyReadwriteArray1<f64>,
    ) -> PyResult<()> {
        let (stream, points, out) = (&mut self.0, points.as_slice()?, out.as_slice_mut()?);
        if stream.cycles(points.len()) > BRIEF_CYCLES {
            return detached(py, None, |runtime| stream.update(points, out, runtime));
        }
        Ok(stream.update(points, out, &Runtime { level: level(), ..Runtime::default() })?)
    }

    fn history<'py>(&self, py: Python<'py>) -> PyResult<(Values<'py>, u64, Values<'py>)> {
        let History { points, blocks, joined } = self.0.history();
        let points = PyArray1::from_vec(py, collected(points.iter().copied())?);
        Ok((points, *blocks, PyArray1::from_vec(py, collected(joined.iter().copied())?)))
    }
}
