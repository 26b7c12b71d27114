//! The extension module `sigfast._core`. The Python layer has already explained bad arguments to
//! the user; the checks here only keep memory safe.

mod arrays;
mod quick;
mod tables;

use std::cell::OnceCell;
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};

use numpy::{PyArray1, PyReadonlyArray1, PyUntypedArray};
use pyo3::exceptions::{PyKeyboardInterrupt, PyMemoryError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::runtime::memory::push;
use crate::simd::{multiply_adds, with_level};
use crate::{Augmentation, Basis, Error, Runtime, Time, Transform, Windows, Words};
use arrays::{Float, Source};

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

/// One more than the position in [`crate::levels`] of the level to use; 0 for the widest.
static CHOSEN_LEVEL: AtomicUsize = AtomicUsize::new(0);

fn level() -> pulp::Arch {
    let chosen = CHOSEN_LEVEL.load(Ordering::Relaxed).checked_sub(1);
    chosen.map_or_else(pulp::Arch::new, |position| crate::levels()[position].1)
}

/// Runs `work` without the global lock, while signal handlers still get their turn.
fn detached(
    py: Python,
    threads: Option<NonZero<usize>>,
    work: impl FnOnce(&Runtime) -> crate::Result<()> + Send,
) -> PyResult<()> {
    py.detach(|| {
        let raised = OnceCell::new();
        let interrupted = || match Python::try_attach(|py| py.check_signals()) {
            Some(Err(error)) => {
                raised.get_or_init(|| error);
                true
            }
            _ => false,
        };
        let threads = threads.unwrap_or(NonZero::<usize>::MAX);
        let result = work(&Runtime { level: level(), threads, interrupted: &interrupted });
        raised.into_inner().map_or_else(|| Ok(result?), Err)
    })
}

/// `sigfast._transforms.request.Request`.
#[derive(FromPyObject)]
struct Request(usize, bool, u8, bool, u8, Option<(Option<NonZero<usize>>, NonZero<usize>)>);

impl From<Request> for Transform {
    fn from(Request(order, lead_lag, time, basepoint, form, windows): Request) -> Self {
        let time = [Time::Absent, Time::Even, Time::Clock, Time::Elapsed][usize::from(time.min(3))];
        Self {
            order,
            augmentation: Augmentation { lead_lag, time, basepoint },
            logarithm: [None, Some(Basis::Words), Some(Basis::Brackets)][usize::from(form.min(2))],
            windows: windows.map(|(points, step)| Windows { points, step }),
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
        quick::quick_transform,
        tables::{breaks, elapsed},
    };

    /// Loads NumPy's C interface now. That runs Python code, and panics if a Ctrl-C arrives in it.
    #[pymodule_init]
    fn init(module: &Bound<PyModule>) -> PyResult<()> {
        numpy::get_array_module(module.py())?; // The slow part, which here fails cleanly.
        numpy::dtype::<f64>(module.py());
        Ok(())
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
    fn combine(
        request: Request,
        channels: usize,
        parts: [Bound<PyAny>; 2],
        out: &Bound<PyUntypedArray>,
        threads: Option<NonZero<usize>>,
    ) -> PyResult<()> {
        fn apply<T: Float>(
            (words, basis): (Words, Option<Basis>),
            [a, b]: [Source; 2],
            out: &Bound<PyUntypedArray>,
            threads: Option<NonZero<usize>>,
        ) -> PyResult<()> {
            let (a, b, mut rows) = (a.paths::<T>()?, b.paths()?, arrays::rows(out)?);
            detached(out.py(), threads, |runtime| {
                crate::combine([&a, &b], &words, basis, &mut rows, runtime)
            })
        }
        let transform = Transform::from(request);
        let parts = [Source::new(&parts[0], None)?, Source::new(&parts[1], None)?];
        let apply = if f32::is_type_of(out) { apply::<f32> } else { apply::<f64> };
        apply((transform.words(channels)?, transform.logarithm), parts, out, threads)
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
