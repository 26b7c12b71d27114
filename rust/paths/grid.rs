//! Addresses in the caller's memory, at any strides and alignment.

use bytemuck::Pod;

use crate::error::{Error, Result, require};

/// A byte address. Arithmetic on it is safe; each read or write answers for its own validity.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Address(usize);

impl Address {
    pub fn of<T>(pointer: *const T) -> Self {
        Self(pointer.expose_provenance())
    }

    /// The compiler sees that offsets from a pointer are adjacent, and from an address it does not.
    #[inline(always)]
    pub fn pointer<T>(self) -> *mut T {
        std::ptr::with_exposed_provenance_mut(self.0)
    }

    /// The address `count` strides on.
    #[inline(always)]
    pub fn step(self, count: usize, stride: isize) -> Self {
        Self(self.0.wrapping_add_signed((count as isize).wrapping_mul(stride)))
    }

    #[inline(always)]
    pub fn offset_from(self, origin: Self) -> isize {
        self.0.wrapping_sub(origin.0) as isize
    }

    /// The bytes by which this lies past a multiple of `alignment`.
    #[inline(always)]
    pub fn misalignment(self, alignment: usize) -> usize {
        self.0 % alignment
    }

    /// # Safety
    /// The `size_of::<V>()` bytes from here must be readable.
    #[inline(always)]
    pub unsafe fn read<V: Pod>(self) -> V {
        // SAFETY: the caller's promise; any bytes make a valid `V`.
        unsafe { std::ptr::with_exposed_provenance::<V>(self.0).read_unaligned() }
    }

    /// # Safety
    /// `count` aligned values from here must be readable for `'a`.
    #[inline(always)]
    pub unsafe fn slice<'a, V: Pod>(self, count: usize) -> &'a [V] {
        // SAFETY: the caller's promise.
        unsafe { std::slice::from_raw_parts(std::ptr::with_exposed_provenance(self.0), count) }
    }

    /// # Safety
    /// The `size_of::<V>()` bytes from here must be writable, and in no other thread's use.
    #[inline(always)]
    pub unsafe fn write<V: Pod>(self, value: V) {
        // SAFETY: the caller's promise.
        unsafe { std::ptr::with_exposed_provenance_mut::<V>(self.0).write_unaligned(value) }
    }

    /// Asks for this address to be brought into the cache. Any address will do.
    #[inline(always)]
    pub fn prefetch(self) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: a prefetch reads nothing that the program can see, and never faults.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(self.0));
        }
    }
}

/// An axis of an array: how many entries it has, and how many bytes lie between them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub length: usize,
    pub stride: isize,
}

/// Any number of leading axes, counted through as one in row-major order.
#[derive(Clone, Debug)]
pub(crate) struct Grid {
    origin: Address,
    outermost: Axis,
    /// The other axes, outermost first. There are none when one stride does for all.
    inner: Vec<Axis>,
}

impl Grid {
    pub fn new(origin: Address, axes: impl Iterator<Item = Axis>) -> Self {
        let mut grid = Self { origin, outermost: Axis { length: 1, stride: 0 }, inner: Vec::new() };
        for axis in axes.filter(|axis| axis.length != 1) {
            let last = grid.inner.last_mut().unwrap_or(&mut grid.outermost);
            if last.length == 1 || last.stride == axis.stride.wrapping_mul(axis.length as isize) {
                *last = Axis { length: last.length.saturating_mul(axis.length), ..axis };
            } else {
                grid.inner.push(axis);
            }
        }
        grid
    }

    pub fn count(&self) -> usize {
        self.inner.iter().fold(self.outermost.length, |n, axis| n.saturating_mul(axis.length))
    }

    /// The stride from each address to the next, if it is always the same.
    #[inline(always)]
    pub fn stride(&self) -> Option<isize> {
        self.inner.is_empty().then_some(self.outermost.stride)
    }

    /// # Panics
    /// If `index` is not below [`Grid::count`].
    #[inline(always)]
    pub fn address(&self, mut index: usize) -> Address {
        let mut address = self.origin;
        for axis in self.inner.iter().rev() {
            address = address.step(index % axis.length, axis.stride);
            index /= axis.length;
        }
        assert!(index < self.outermost.length);
        address.step(index, self.outermost.stride)
    }
}

/// Where an array lies in a slice: the position of its first value, then the length and the
/// stride of each axis, all counted in values.
#[derive(Clone, Copy, Debug)]
pub struct Layout<const AXES: usize> {
    pub first: usize,
    pub shape: [usize; AXES],
    pub strides: [isize; AXES],
}

impl<const AXES: usize> Layout<AXES> {
    /// Row-major order, from the start of the slice.
    pub fn contiguous(shape: [usize; AXES]) -> Self {
        let mut strides = [1isize; AXES];
        for axis in (1..AXES).rev() {
            strides[axis - 1] = strides[axis].saturating_mul(shape[axis] as isize);
        }
        Self { first: 0, shape, strides }
    }

    /// The array's origin and axes, once it is known to lie within the `length` values at `start`.
    pub(crate) fn locate<T>(
        &self,
        start: *const T,
        length: usize,
    ) -> Result<(Address, [Axis; AXES])> {
        let values = self.shape.iter().try_fold(1isize, |values, &length| {
            values.checked_mul(isize::try_from(length.max(1)).ok()?)
        });
        values.ok_or(Error::Mismatch("the array has too many values"))?;
        let (mut lowest, mut highest) = (self.first as i128, self.first as i128);
        for (&length, &stride) in self.shape.iter().zip(&self.strides) {
            let reach = (length as i128 - 1) * stride as i128;
            lowest += reach.min(0);
            highest += reach.max(0);
        }
        let inside = self.shape.contains(&0) || (lowest >= 0 && highest < length as i128);
        require(inside, "the array reaches outside its buffer")?;
        let bytes = size_of::<T>() as isize;
        let axis =
            |i: usize| Axis { length: self.shape[i], stride: self.strides[i].wrapping_mul(bytes) };
        Ok((Address::of(start).step(self.first, bytes), std::array::from_fn(axis)))
    }
}
