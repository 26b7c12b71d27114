//! The threads that help a calling one.
//!
//! A thread inherits the cores that its maker may run on. So each set of cores that callers are
//! bound to has a pool of its own, and no caller's affinity binds a later one.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::process::PerProcess;

const MAX_POOLS: usize = 8;

/// The last used last.
static POOLS: PerProcess<Mutex<Vec<Arc<Pool>>>> = PerProcess::new();

/// The cores that the calling thread may use, within `RAYON_NUM_THREADS`.
pub fn cores() -> usize {
    Pool::current().cores
}

pub(super) struct Pool {
    affinity: Affinity,
    pub cores: usize,
    threads: OnceLock<ThreadPool>,
    idle: AtomicUsize,
}

impl Pool {
    /// The pool for the calling thread's cores.
    pub fn current() -> Arc<Self> {
        let affinity = affinity();
        let mut pools = POOLS.get().lock().unwrap_or_else(PoisonError::into_inner);
        let pool = match pools.iter().rposition(|pool| pool.affinity == affinity) {
            Some(position) => pools.remove(position),
            None => Arc::new(Self::new(affinity)),
        };
        if pools.len() == MAX_POOLS {
            pools.remove(0);
        }
        pools.push(pool.clone());
        pool
    }

    fn new(affinity: Affinity) -> Self {
        let available = std::thread::available_parallelism().map_or(1, usize::from);
        let limit = std::env::var("RAYON_NUM_THREADS").ok().and_then(|n| n.trim().parse().ok());
        let cores = limit.filter(|&n| n > 0).map_or(available, |limit| available.min(limit));
        Self { affinity, cores, threads: OnceLock::new(), idle: AtomicUsize::new(cores - 1) }
    }

    /// Started on first use. None on one core, or while the system refuses threads.
    pub fn threads(&self) -> Option<&ThreadPool> {
        if self.threads.get().is_none() && self.cores > 1 {
            let builder = ThreadPoolBuilder::new()
                .num_threads(self.cores - 1)
                .thread_name(|index| format!("sigfast-{index}"));
            let _ = self.threads.set(builder.build().ok()?);
        }
        self.threads.get()
    }

    /// Reserves an idle thread, so that a job never queues behind another call's.
    pub fn claim(&self) -> Option<Claim<'_>> {
        let one_less = |idle: usize| idle.checked_sub(1);
        self.idle.fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_less).ok()?;
        Some(Claim(self))
    }
}

pub(super) struct Claim<'a>(&'a Pool);

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        self.0.idle.fetch_add(1, Ordering::Relaxed);
    }
}

/// A bit for each core that a thread may run on; all zero where the system does not tell.
type Affinity = [u64; 16];

#[cfg(target_os = "linux")]
fn affinity() -> Affinity {
    let mut cores = Affinity::default();
    // SAFETY: the buffer is as long as is said, and is aligned for `cpu_set_t`.
    unsafe { libc::sched_getaffinity(0, size_of_val(&cores), cores.as_mut_ptr().cast()) };
    cores
}

#[cfg(not(target_os = "linux"))]
fn affinity() -> Affinity {
    Affinity::default()
}
