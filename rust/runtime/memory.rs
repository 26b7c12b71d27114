//! Working memory that fails with an error, where `Vec` would abort the process.

use std::cell::Cell;

use bytemuck::{Pod, Zeroable};

use super::headroom::fits;
use crate::error::{Error, Result};

/// The most scratch memory that a thread keeps for its next call.
const KEPT_BYTES: usize = 32 << 20;

pub(crate) fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<()> {
    if more <= values.capacity() - values.len() {
        return Ok(());
    }
    let bytes = values.len().saturating_add(more).saturating_mul(size_of::<T>());
    let granted = fits(bytes) && values.try_reserve(more).is_ok();
    if granted { Ok(()) } else { Err(Error::OutOfMemory(bytes)) }
}

pub(crate) fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut values = Vec::new();
    reserve(&mut values, capacity)?;
    Ok(values)
}

pub(crate) fn filled<T: Clone>(value: T, count: usize) -> Result<Vec<T>> {
    let mut values = with_capacity(count)?;
    values.resize(count, value);
    Ok(values)
}

pub(crate) fn collected<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut values = with_capacity(items.len())?;
    values.extend(items);
    Ok(values)
}

pub(crate) fn push<T>(values: &mut Vec<T>, value: T) -> Result<()> {
    reserve(values, 1)?;
    values.push(value);
    Ok(())
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; 64]);

thread_local! {
    static KEPT: Cell<Vec<CacheLine>> = const { Cell::new(Vec::new()) };
}

/// Aligned buffers that hold whatever their last user left. A thread keeps them between calls,
/// since fresh pages cost as much as the arithmetic on them.
pub(crate) struct Scratch(Vec<CacheLine>);

impl Scratch {
    pub fn new() -> Self {
        Self(KEPT.take())
    }

    /// One buffer for each of `lengths`.
    pub fn buffers<V: Pod, const N: usize>(
        &mut self,
        lengths: [usize; N],
    ) -> Result<[&mut [V]; N]> {
        let total = lengths.iter().fold(0, |total: usize, &length| total.saturating_add(length));
        let lines = total.saturating_mul(size_of::<V>()).div_ceil(size_of::<CacheLine>());
        if lines > self.0.len() {
            self.0 = Vec::new();
            self.0 = filled(CacheLine::zeroed(), lines)?;
        }
        let mut rest: &mut [V] = bytemuck::cast_slice_mut(&mut self.0);
        Ok(lengths.map(|length| rest.split_off_mut(..length).expect("sized above")))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if size_of_val(self.0.as_slice()) <= KEPT_BYTES {
            KEPT.set(std::mem::take(&mut self.0));
        }
    }
}
