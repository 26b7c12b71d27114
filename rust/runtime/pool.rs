//! The threads that help a calling one.

use std::sync::OnceLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::process::PerProcess;

static CORES: PerProcess<OnceLock<usize>> = PerProcess::new();
static POOL: PerProcess<OnceLock<ThreadPool>> = PerProcess::new();

/// The cores that this process may use, within `RAYON_NUM_THREADS`.
pub fn cores() -> usize {
    *CORES.get().get_or_init(|| {
        let available = std::thread::available_parallelism().map_or(1, usize::from);
        let limit = std::env::var("RAYON_NUM_THREADS").ok().and_then(|n| n.trim().parse().ok());
        limit.filter(|&limit| limit > 0).map_or(available, |limit| available.min(limit))
    })
}

/// None on one core, or while the system refuses threads.
pub(super) fn pool() -> Option<&'static ThreadPool> {
    let pool = POOL.get();
    if pool.get().is_none() && cores() > 1 {
        let builder = ThreadPoolBuilder::new()
            .num_threads(cores() - 1)
            .thread_name(|index| format!("sigfast-{index}"));
        let _ = pool.set(builder.build().ok()?);
    }
    pool.get()
}
