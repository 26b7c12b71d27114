//! The walk of a small alphabet's Lyndon words as straight-line code, which `build.rs` writes.
//!
//! With few letters, the loops of [`super::walk`] spend their time on storing partials. Here the
//! tree is cut into *passes* of as many words as the registers hold, whatever their levels. Each is
//! one loop over the steps, and stores only the partials that a later pass reads. With
//! `H[w][q] = q! · G[w][q]`, and each increment divided by 1, 2, … once, every partial is a single
//! multiply-add:
//!
//! ```text
//! H[w][q] = S[w] + H[p][q + 1] · z[a] / (q + 1)      for w = pa; 1 for the empty word
//! S[w]   += H[p][1] · z[a]
//! ```
//!
//! Gains are summed apart as in those loops. The inverses of 3, 5, 6 and 7 are rounded, which the
//! guard's words show like any other error.

use std::marker::PhantomData;

use pulp::Simd;

use crate::paths::unread::{Points, Unread, can_leave_unread};
use crate::simd::{Real, Vector, lanes, vectorized, zero};
pub(crate) use generated::ALL;

#[allow(unused_variables, unused_mut, clippy::all, clippy::undocumented_unsafe_blocks)]
mod generated {
    use super::*;
    include!(concat!(env!("OUT_DIR"), "/unrolled.rs"));
}

/// One generated walk.
pub(crate) struct Unrolled {
    id: u8,
    pub channels: usize,
    pub order: usize,
    /// Whether it also takes the guard's words `aa…a`, at order 2 for all letters. At higher orders,
    /// the walk of one channel takes those of the last.
    pub guarded: bool,
    /// The index of the word in each slot.
    pub words: &'static [u32],
    /// The vectors that its passes leave to each other, for each step.
    pub kept: usize,
    /// Whether it can read the paths, in all its channels or in all but time.
    pub reads: bool,
    pub cycles_per_step: f64,
}

/// Walks that could never be chosen take no time to compile: those of the scalar level, and of
/// orders at which the type lacks the digits for filling in.
pub(super) const fn is_compiled<T: Real, S: Simd>(order: usize) -> bool {
    lanes::<T, S>() > 1 && (order <= 5 || !T::SHORT_OF_DIGITS)
}

impl Unrolled {
    /// The smallest walk that will do.
    pub(super) fn find(channels: usize, order: usize, guarded: bool) -> Option<&'static Self> {
        let wanted = (channels, order, guarded);
        let first = ALL.partition_point(|walk| (walk.channels, walk.order, walk.guarded) < wanted);
        ALL.get(first).filter(|walk| (walk.channels, walk.order) == (channels, order))
    }

    /// Extends the coefficients of `block` by its steps.
    ///
    /// # Safety
    /// It must have a slot for each of the words, and for each step an increment for each channel
    /// and room for what is kept.
    #[inline(always)]
    pub(super) unsafe fn walk<T: Real, S: Simd>(
        &self,
        simd: S,
        block: Block<Vector<T, S>>,
        unread: Option<&Unread<T>>,
    ) {
        // SAFETY: the caller's promise.
        unsafe { generated::walk::<T, S>(self.id, simd, block, unread) }
    }
}

/// What a walk works on.
#[derive(Clone, Copy)]
pub(super) struct Block<V> {
    pub state: *mut V,
    /// `[step][letter]`, with `letters` from one step to the next.
    pub increments: *const V,
    pub letters: usize,
    pub steps: usize,
    pub kept: *mut V,
}

impl<V> Block<V> {
    /// A step's increments, and the place of the `kept` vectors that it leaves to later passes.
    #[inline(always)]
    fn step(self, step: usize, kept: usize) -> (*const V, *mut V) {
        (self.increments.wrapping_add(step * self.letters), self.kept.wrapping_add(step * kept))
    }
}

/// Gives each walk a function of its own: one that held them all would compile slowly.
#[inline(never)]
fn run<T: Real, S: Simd>(
    simd: S,
    block: Block<Vector<T, S>>,
    walk: impl FnOnce(Lanes<T, S>, Block<Vector<T, S>>),
) {
    vectorized(
        simd,
        #[inline(always)]
        move || walk(Lanes(simd, PhantomData), block),
    );
}

/// The same for a walk that reads so many `CHANNELS` from the paths.
#[inline(never)]
fn run_reading<T: Real, S: Simd, const CHANNELS: usize>(
    simd: S,
    (block, unread): (Block<Vector<T, S>>, &Unread<T>),
    walk: impl FnOnce(Lanes<T, S>, Block<Vector<T, S>>, Points<T, S, CHANNELS>),
) {
    vectorized(
        simd,
        #[inline(always)]
        move || walk(Lanes(simd, PhantomData), block, Points::new(simd, unread)),
    );
}

/// What generated code is generic over. Written with [`Vector`], it would take ten times as long
/// to check.
trait Arithmetic<V>: Copy {
    const SHORT_OF_DIGITS: bool;

    fn zero(self) -> V;
    fn plus(self, a: V, b: V) -> V;
    fn mul_add(self, a: V, b: V, c: V) -> V;
    fn times(self, a: V, b: V) -> V;
    fn inverse(self, divisor: f64) -> V;

    /// The sum with which a word of this height starts a block: its coefficient, or zero where its
    /// gains are summed apart.
    ///
    /// # Safety
    /// The state must have this slot.
    #[inline(always)]
    unsafe fn open(self, state: *mut V, slot: usize, height: usize) -> V {
        if height != 1 || Self::SHORT_OF_DIGITS {
            return self.zero();
        }
        // SAFETY: the caller's promise.
        unsafe { fetch(state, slot) }
    }

    /// The word's coefficient, now that this sum has become `sum`.
    ///
    /// # Safety
    /// As for [`Arithmetic::open`].
    #[inline(always)]
    unsafe fn whole(self, state: *mut V, slot: usize, height: usize, sum: V) -> V {
        if height != 1 || Self::SHORT_OF_DIGITS {
            // SAFETY: the caller's promise.
            return self.plus(unsafe { fetch(state, slot) }, sum);
        }
        sum
    }
}

#[derive(Clone, Copy)]
struct Lanes<T, S>(S, PhantomData<T>);

impl<T: Real, S: Simd> Arithmetic<Vector<T, S>> for Lanes<T, S> {
    const SHORT_OF_DIGITS: bool = T::SHORT_OF_DIGITS;

    #[inline(always)]
    fn zero(self) -> Vector<T, S> {
        zero()
    }

    #[inline(always)]
    fn plus(self, a: Vector<T, S>, b: Vector<T, S>) -> Vector<T, S> {
        T::plus(self.0, a, b)
    }

    #[inline(always)]
    fn mul_add(self, a: Vector<T, S>, b: Vector<T, S>, c: Vector<T, S>) -> Vector<T, S> {
        T::mul_add(self.0, a, b, c)
    }

    #[inline(always)]
    fn times(self, a: Vector<T, S>, b: Vector<T, S>) -> Vector<T, S> {
        T::times(self.0, a, b)
    }

    #[inline(always)]
    fn inverse(self, divisor: f64) -> Vector<T, S> {
        T::splat(self.0, T::from_f64(1.0 / divisor))
    }
}

// With debug assertions these two check their pointers, which inlined takes minutes to compile.

/// Loads a vector. Where registers are few it does so anew each time: the compiler would rather
/// hold on to an earlier load, and spill a sum.
///
/// # Safety
/// The vector must exist, and be aligned to its size, as [`crate::runtime::memory::Scratch`]'s are.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline(never))]
unsafe fn fetch<V>(vectors: *const V, index: usize) -> V {
    // SAFETY: the caller's promise; any 32 bytes make a valid vector of either type.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        if size_of::<V>() == 32 {
            let vector = vectors.add(index).cast::<std::arch::x86_64::__m256d>().read_volatile();
            return std::mem::transmute_copy(&vector);
        }
        vectors.add(index).read()
    }
}

/// # Safety
/// The place must exist.
#[cfg_attr(not(debug_assertions), inline(always))]
#[cfg_attr(debug_assertions, inline(never))]
unsafe fn put<V>(vectors: *mut V, index: usize, vector: V) {
    // SAFETY: the caller's promise.
    unsafe { vectors.add(index).write(vector) }
}
