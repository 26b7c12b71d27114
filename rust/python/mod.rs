//! The extension module `sigfast._core`. The Python layer has already explained bad arguments to
//! the user; the checks here only keep memory safe.

mod algebra;
mod arrays;
mod gradients;
mod pooling;
mod quick;
mod request;
mod running;
mod stream;
mod tables;

use std::num::NonZero;
use std::sync::atomic::Ordering;

use numpy::{PyArray1, PyReadonlyArray1, PyUntypedArray};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::runtime::memory::push;
use crate::simd::{multiply_adds, with_level};
use crate::{Error, Transform, Words};
use arrays::{Float, Source};
use request::Request;
use running::{CHOSEN_LEVEL, detached, level};

pyo3::import_exception!(sigfast._transforms.errors, NotFiniteError);
pyo3::import_exception!(sigfast._transforms.errors, TooLargeError);

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        let message = error.to_string();
        match error {
            Error::NotFinite { value, path, point, channel } => {
                NotFiniteError::new_err((value, path, point, channel))
            }
            Error::TooManyWords { .. } | Error::TooManyBrackets { .. } => {
                TooLargeError::new_err(message)
            }
            Error::OutOfMemory(_) => PyMemoryError::new_err(message),
            Error::Interrupted => PyKeyboardInterrupt::new_err(message),
            _ => PyValueError::new_err(message),
        }
    }
}

#[pymodule(gil_used = true)]
mod _core {
    use super::*;

    #[pymodule_export]
    #[expect(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_export]
    use super::{
        algebra::{coefficients, combine, from_log},
        gradients::{backward, combine_backward},
        pooling::{pool, signed_roots},
        quick::quick_transform,
        stream::Stream,
    };

    /// Loads NumPy's C interface now. That runs Python code, and panics if a Ctrl-C arrives in it.
    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        numpy::get_array_module(module.py())?; // The slow part, which here fails cleanly.
        numpy::dtype::<f64>(module.py());
        running::register(module)?;
        tables::register(module)
    }

    #[pyfunction]
    fn size(request: Request, channels: usize) -> PyResult<usize> {
        Ok(Transform::from(request).size(channels)?)
    }

    #[pyfunction]
    fn transform(
        request: Request,
        x: &Bound<PyAny>,
        lengths: Option<PyReadonlyArray1<usize>>,
        out: &Bound<PyUntypedArray>,
        threads: Option<NonZero<usize>>,
    ) -> PyResult<()> {
        fn apply<T: Float>(
            transform: Transform,
            source: &Source,
            out: &Bound<PyUntypedArray>,
            threads: Option<NonZero<usize>>,
        ) -> PyResult<()> {
            let (paths, mut rows) = (source.paths::<T>()?, arrays::rows(out)?);
            detached(out.py(), threads, |runtime| transform.apply(&paths, &mut rows, runtime))
        }
        let apply = if f32::is_type_of(out) { apply::<f32> } else { apply::<f64> };
        apply(request.into(), &Source::new(x, lengths)?, out, threads)
    }

    #[pyfunction]
    fn are_alike(paths: &Bound<PyList>) -> bool {
        arrays::are_alike(paths)
    }

    /// Python turns the letters into tuples: out of memory it raises, where PyO3 would panic.
    #[pyfunction]
    fn lyndon_letters(
        py: Python<'_>,
        channels: usize,
        order: usize,
    ) -> PyResult<Bound<'_, PyArray1<u32>>> {
        let (words, mut letters) = (Words::new(channels, order)?, Vec::new());
        detached(py, None, |runtime| {
            runtime.alone(|worker| {
                words.for_each_lyndon(|word| {
                    word.iter().try_for_each(|&letter| push(&mut letters, letter as u32))?;
                    worker.spend(10.0 * word.len() as f64)
                })
            })
        })?;
        Ok(PyArray1::from_vec(py, letters))
    }

    #[pyfunction]
    fn cores() -> usize {
        crate::cores()
    }

    #[pyfunction]
    fn simd_levels() -> Vec<&'static str> {
        crate::levels().into_iter().map(|(name, _)| name).collect()
    }

    #[pyfunction]
    fn use_simd_level(name: &str) -> PyResult<()> {
        let position = simd_levels().iter().position(|&level| level == name);
        let position = position.ok_or(Error::Mismatch("this processor has no such SIMD level"))?;
        CHOSEN_LEVEL.store(position + 1, Ordering::Relaxed);
        Ok(())
    }

    #[pyfunction]
    fn run_multiply_adds(py: Python, rounds: usize) -> usize {
        py.detach(|| with_level!(level(), |simd| multiply_adds::<f64, _>(simd, rounds)))
    }
}
