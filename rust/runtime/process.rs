//! What a process keeps between calls.
//!
//! A forked child inherits a thread pool without its threads, and locks that nobody will release.
//! So each such value hangs from a pointer, which another process replaces, leaving the parent's
//! copy untouched.

use std::sync::atomic::{AtomicPtr, Ordering};

/// A static value that each process, forked or not, makes for itself on first use.
pub(super) struct PerProcess<T>(AtomicPtr<(u32, T)>);

impl<T: Default + Sync> PerProcess<T> {
    pub const fn new() -> Self {
        Self(AtomicPtr::new(std::ptr::null_mut()))
    }

    pub fn get(&'static self) -> &'static T {
        let id = std::process::id();
        loop {
            let known = self.0.load(Ordering::Acquire);
            // SAFETY: the pointer is null or comes from a box that is never freed.
            if let Some((_, value)) = unsafe { known.as_ref() }.filter(|(owner, _)| *owner == id) {
                return value;
            }
            // A thread that loses this race leaks a few bytes, once.
            let fresh = Box::into_raw(Box::new((id, T::default())));
            let _ = self.0.compare_exchange(known, fresh, Ordering::AcqRel, Ordering::Acquire);
        }
    }
}
