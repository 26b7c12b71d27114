//! What a process keeps between calls.
//!
//! A forked child inherits a thread pool without its threads, and locks that nobody will release.
//! So all of it hangs from one pointer, which a process with another id replaces, leaving the
//! parent's copy untouched.

use std::sync::atomic::{AtomicPtr, Ordering};
use std::sync::{Mutex, OnceLock};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::cache::Cache;

static CURRENT: AtomicPtr<Process> = AtomicPtr::new(std::ptr::null_mut());

#[derive(Default)]
pub(super) struct Process {
    id: u32,
    cores: OnceLock<usize>,
    pool: OnceLock<ThreadPool>,
    pub cache: Mutex<Cache>,
}

impl Process {
    pub fn current() -> &'static Self {
        let id = std::process::id();
        loop {
            let known = CURRENT.load(Ordering::Acquire);
            // SAFETY: the pointer is null or comes from a box that is never freed.
            if let Some(process) = unsafe { known.as_ref() }.filter(|process| process.id == id) {
                return process;
            }
            // A thread that loses this race leaks a few bytes, once.
            let fresh = Box::into_raw(Box::new(Self { id, ..Self::default() }));
            let _ = CURRENT.compare_exchange(known, fresh, Ordering::AcqRel, Ordering::Acquire);
        }
    }

    pub fn cores(&self) -> usize {
        *self.cores.get_or_init(|| {
            let available = std::thread::available_parallelism().map_or(1, usize::from);
            let limit = std::env::var("RAYON_NUM_THREADS").ok().and_then(|n| n.trim().parse().ok());
            limit.filter(|&limit| limit > 0).map_or(available, |limit| available.min(limit))
        })
    }

    /// Threads to help the calling one; none on one core, or while the system refuses them.
    pub fn pool(&self) -> Option<&ThreadPool> {
        if self.pool.get().is_none() && self.cores() > 1 {
            let builder = ThreadPoolBuilder::new()
                .num_threads(self.cores() - 1)
                .thread_name(|index| format!("sigfast-{index}"));
            let _ = self.pool.set(builder.build().ok()?);
        }
        self.pool.get()
    }
}
