//! What a process keeps between calls.
//!
//! A forked child inherits a thread pool without its threads, and locks that nobody will release.
//! So each such value hangs from a pointer, which another process replaces, leaving the parent's
//! copy untouched.

use std::sync::atomic::{AtomicPtr, AtomicU32, Ordering};

/// Changes at each `fork`.
static GENERATION: AtomicU32 = AtomicU32::new(0);

/// Tells a process from its ancestors. The id alone would not: a child can get an ancestor's, in a
/// new namespace or once that has ended. Nor would the generation: a bare `clone` runs no handler.
type Owner = (u32, u32);

/// A static value that each process, forked or not, makes for itself on first use.
pub(super) struct PerProcess<T>(AtomicPtr<(Owner, T)>);

impl<T: Default + Sync> PerProcess<T> {
    pub const fn new() -> Self {
        Self(AtomicPtr::new(std::ptr::null_mut()))
    }

    pub fn get(&'static self) -> &'static T {
        let me = (std::process::id(), GENERATION.load(Ordering::Relaxed));
        loop {
            let known = self.0.load(Ordering::Acquire);
            // SAFETY: the pointer is null or comes from a box that is never freed.
            match unsafe { known.as_ref() } {
                Some((owner, value)) if *owner == me => return value,
                Some(_) => {}
                None => watch_forks(),
            }
            // A thread that loses this race leaks a few bytes, once.
            let fresh = Box::into_raw(Box::new((me, T::default())));
            let _ = self.0.compare_exchange(known, fresh, Ordering::AcqRel, Ordering::Acquire);
        }
    }
}

/// Children inherit the handler. Having it twice does no harm, where a `Once` could be forked locked.
fn watch_forks() {
    #[cfg(unix)]
    {
        extern "C" fn in_child() {
            GENERATION.fetch_add(1, Ordering::Relaxed);
        }
        // SAFETY: the handler only changes an atomic, which is allowed right after a fork.
        unsafe { libc::pthread_atfork(None, None, Some(in_child)) };
    }
}
