//! The two float types, and vectors of them at each SIMD level.
//!
//! Vector code is generic over a [`pulp::Simd`] token. It runs at full speed only when inlined
//! into a [`vectorized`] closure, which is why so much of it is `#[inline(always)]`.

mod gather;
#[cfg(feature = "python")]
mod peak;
mod transpose;

use std::fmt::Debug;
use std::ops::{Add, AddAssign, Mul, Sub};

use bytemuck::Pod;
use pulp::{Arch, Simd};

pub(crate) use gather::{GATHERED_BYTES, Gathered, can_gather, gather};
#[cfg(feature = "python")]
pub(crate) use peak::multiply_adds;
pub(crate) use transpose::transpose;

/// The most lanes that any vector has.
pub(crate) const MAX_LANES: usize = 16;

pub(crate) type Vector<T, S> = <T as Real>::Vector<S>;

/// `f32` or `f64`.
pub trait Real:
    Pod + Debug + Send + Sync + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + AddAssign
{
    type Vector<S: Simd>: Pod + Send + Sync;

    /// NumPy's name for the type.
    const NAME: &'static str;
    const ZERO: Self;
    const LARGEST: f64;
    /// The relative error of one rounding.
    const ROUNDING: f64;
    /// The error that a level may have, relative to its largest coefficient along the path.
    const TOLERANCE: f64;

    /// Whether so few roundings fit in the tolerance that it pays to save some.
    const SHORT_OF_DIGITS: bool = Self::TOLERANCE < 1e4 * Self::ROUNDING;

    fn from_f64(value: f64) -> Self;
    fn to_f64(self) -> f64;
    fn is_finite(self) -> bool;

    fn splat<S: Simd>(simd: S, value: Self) -> Self::Vector<S>;
    fn plus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn minus<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn times<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn least<S: Simd>(simd: S, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// The greater of `a` and the absolute value of `b`.
    fn greatest_magnitude<S: Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
    ) -> Self::Vector<S>;
    /// `a * b + c`, fused where the processor can.
    fn mul_add<S: Simd>(
        simd: S,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S>;
}

macro_rules! real {
    ($t:ty, $name:literal, $tolerance:literal,
     $v:ident, $splat:ident, $add:ident, $sub:ident, $mul:ident, $min:ident, $max:ident, $abs:ident,
     $mul_add:ident) => {
        impl Real for $t {
            type Vector<S: Simd> = S::$v;

            const NAME: &'static str = $name;
            const ZERO: Self = 0.0;
            const LARGEST: f64 = <$t>::MAX as f64;
            const ROUNDING: f64 = <$t>::EPSILON as f64 / 2.0;
            const TOLERANCE: f64 = $tolerance;

            #[inline(always)]
            fn from_f64(value: f64) -> Self {
                value as $t
            }
            #[inline(always)]
            fn to_f64(self) -> f64 {
                self.into()
            }
            #[inline(always)]
            fn is_finite(self) -> bool {
                <$t>::is_finite(self)
            }
            #[inline(always)]
            fn splat<S: Simd>(simd: S, value: Self) -> S::$v {
                simd.$splat(value)
            }
            #[inline(always)]
            fn plus<S: Simd>(simd: S, a: S::$v, b: S::$v) -> S::$v {
                simd.$add(a, b)
            }
            #[inline(always)]
            fn minus<S: Simd>(simd: S, a: S::$v, b: S::$v) -> S::$v {
                simd.$sub(a, b)
            }
            #[inline(always)]
            fn times<S: Simd>(simd: S, a: S::$v, b: S::$v) -> S::$v {
                simd.$mul(a, b)
            }
            #[inline(always)]
            fn least<S: Simd>(simd: S, a: S::$v, b: S::$v) -> S::$v {
                simd.$min(a, b)
            }
            #[inline(always)]
            fn greatest_magnitude<S: Simd>(simd: S, a: S::$v, b: S::$v) -> S::$v {
                simd.$max(a, simd.$abs(b))
            }
            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, a: S::$v, b: S::$v, c: S::$v) -> S::$v {
                simd.$mul_add(a, b, c)
            }
        }
    };
}

real!(
    f32,
    "float32",
    1e-4,
    f32s,
    splat_f32s,
    add_f32s,
    sub_f32s,
    mul_f32s,
    min_f32s,
    max_f32s,
    abs_f32s,
    mul_add_e_f32s
);
real!(
    f64,
    "float64",
    1e-11,
    f64s,
    splat_f64s,
    add_f64s,
    sub_f64s,
    mul_f64s,
    min_f64s,
    max_f64s,
    abs_f64s,
    mul_add_e_f64s
);

/// Compiles `work`, an `#[inline(always)]` closure, with the instructions of `simd`.
///
/// The `FnOnce` bound matters: passed to pulp directly, a closure becomes `Fn` and is called
/// through a shim that is not inlined, which makes every intrinsic in it a function call.
#[inline(always)]
pub(crate) fn vectorized<S: Simd, R>(simd: S, work: impl FnOnce() -> R) -> R {
    simd.vectorize(work)
}

/// How many lanes a vector has.
#[inline(always)]
pub(crate) const fn lanes<T: Real, S: Simd>() -> usize {
    size_of::<Vector<T, S>>() / size_of::<T>()
}

#[inline(always)]
pub(crate) fn zero<V: Pod>() -> V {
    V::zeroed()
}

/// The vector at `start` in `values`, at any alignment.
#[inline(always)]
pub(crate) fn load<T: Pod, V: Pod>(values: &[T], start: usize) -> V {
    let values = &values[start..start + size_of::<V>() / size_of::<T>()];
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(values))
}

#[inline(always)]
pub(crate) fn store<T: Pod, V: Pod>(values: &mut [T], start: usize, vector: V) {
    let values = &mut values[start..start + size_of::<V>() / size_of::<T>()];
    bytemuck::cast_slice_mut(values).copy_from_slice(bytemuck::bytes_of(&vector));
}

/// Notices NaN and infinity without a branch: zero times either is NaN, and NaN stays.
pub(crate) struct FiniteWatch<T: Real, S: Simd>(Vector<T, S>);

impl<T: Real, S: Simd> FiniteWatch<T, S> {
    #[inline(always)]
    pub fn new() -> Self {
        Self(zero())
    }

    #[inline(always)]
    pub fn see(&mut self, simd: S, values: Vector<T, S>) {
        self.0 = T::mul_add(simd, values, zero(), self.0);
    }

    /// The same for values that are to become `U`s, and may be too large for that.
    #[inline(always)]
    pub fn see_as<U: Real>(&mut self, simd: S, mut values: Vector<T, S>) {
        if U::LARGEST < T::LARGEST {
            values = T::times(simd, values, T::splat(simd, T::from_f64(T::LARGEST / U::LARGEST)));
        }
        self.see(simd, values);
    }

    /// Takes over what `other` saw. Separate watches do not wait for each other's arithmetic.
    #[inline(always)]
    pub fn merge(&mut self, simd: S, other: Self) {
        self.see(simd, other.0);
    }

    #[inline(always)]
    pub fn all_finite(&self) -> bool {
        let lanes: &[T] = bytemuck::cast_slice(std::slice::from_ref(&self.0));
        lanes.iter().fold(true, |finite, lane| finite & lane.is_finite())
    }
}

/// The SIMD levels that this processor has, by name, from the scalar one to the widest.
pub fn levels() -> Vec<(&'static str, Arch)> {
    let levels = [
        Some(("scalar", Arch::Scalar)),
        #[cfg(target_arch = "x86_64")]
        pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))),
        #[cfg(target_arch = "x86_64")]
        pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))),
        #[cfg(target_arch = "aarch64")]
        pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))),
    ];
    levels.into_iter().flatten().collect()
}

/// Evaluates `$body` with `$simd` bound to the token of the level `$arch`.
macro_rules! with_level {
    ($arch:expr, |$simd:ident| $body:expr) => {
        match $arch {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V4($simd) => $body,
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3($simd) => $body,
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon($simd) => $body,
            _ => {
                let $simd = pulp::Scalar;
                $body
            }
        }
    };
}
pub(crate) use with_level;
