//! How a call from Python runs: at which SIMD level, and without the global lock.

use std::cell::{Cell, OnceCell};
use std::ffi::{c_int, c_void};
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};

use pyo3::prelude::*;
use pyo3::types::IntoPyDict;

use crate::Runtime;

/// One more than the position in [`crate::levels`] of the level to use; 0 for the widest.
pub(super) static CHOSEN_LEVEL: AtomicUsize = AtomicUsize::new(0);

/// The most threads for a call that does not say.
static DEFAULT_THREADS: AtomicUsize = AtomicUsize::new(usize::MAX);

thread_local! {
    /// Whether this is Python's main thread, the only one that runs signal handlers.
    static IS_MAIN: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn level() -> pulp::Arch {
    let chosen = CHOSEN_LEVEL.load(Ordering::Relaxed).checked_sub(1);
    chosen.map_or_else(pulp::Arch::new, |position| crate::levels()[position].1)
}

/// Runs `work` without the global lock, while signal handlers still get their turn.
pub(super) fn detached(
    py: Python,
    threads: Option<NonZero<usize>>,
    work: impl FnOnce(&Runtime) -> crate::Result<()> + Send,
) -> PyResult<()> {
    py.detach(|| {
        let raised = OnceCell::new();
        let interrupted = || {
            if IS_MAIN.get()
                && let Some(Err(error)) = Python::try_attach(|py| py.check_signals())
            {
                raised.get_or_init(|| error);
            }
            raised.get().is_some()
        };
        let default = NonZero::new(DEFAULT_THREADS.load(Ordering::Relaxed));
        let threads = threads.or(default).unwrap_or(NonZero::<usize>::MIN);
        let result = work(&Runtime { level: level(), threads, interrupted: &interrupted });
        raised.into_inner().map_or_else(|| Ok(result?), Err)
    })
}

#[pyfunction]
fn limit_default_threads(threads: NonZero<usize>) {
    DEFAULT_THREADS.store(threads.get(), Ordering::Relaxed);
}

#[pyfunction]
fn fits_in_memory(bytes: usize) -> bool {
    crate::runtime::headroom::fits(bytes)
}

/// Has the main thread mark itself, whichever thread imports the module or forks the process.
fn find_main_thread(py: Python) -> PyResult<()> {
    extern "C" fn pending(_: *mut c_void) -> c_int {
        IS_MAIN.set(true);
        0
    }
    #[pyfunction]
    fn after_fork() {
        IS_MAIN.set(true);
    }
    // SAFETY: the function takes no argument, and lives as long as the process. Python runs a
    // pending call on its main thread, before that thread's next few bytecodes.
    if unsafe { pyo3::ffi::Py_AddPendingCall(Some(pending), std::ptr::null_mut()) } != 0 {
        IS_MAIN.set(true); // Python's queue is full: the importing thread is the best guess.
    }
    if let Some(at_fork) = py.import("os")?.getattr_opt("register_at_fork")? {
        let hook = [("after_in_child", wrap_pyfunction!(after_fork, py)?)].into_py_dict(py)?;
        at_fork.call((), Some(&hook))?;
    }
    Ok(())
}

pub(super) fn register(module: &Bound<PyModule>) -> PyResult<()> {
    find_main_thread(module.py())?;
    module.add_function(wrap_pyfunction!(limit_default_threads, module)?)?;
    module.add_function(wrap_pyfunction!(fits_in_memory, module)?)
}
