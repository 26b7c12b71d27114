//! How a call from Python runs: at which SIMD level, and without the global lock.

use std::cell::OnceCell;
use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};

use pyo3::prelude::*;

use crate::Runtime;

/// One more than the position in [`crate::levels`] of the level to use; 0 for the widest.
pub(super) static CHOSEN_LEVEL: AtomicUsize = AtomicUsize::new(0);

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
