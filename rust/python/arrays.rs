//! NumPy arrays as paths and rows, at their own strides and alignment.

use numpy::npyffi::{NPY_ARRAY_WRITEABLE, PY_ARRAY_API, npy_intp};
use numpy::{
    Element, PyArrayDescrMethods, PyReadonlyArray1, PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::types::PyList;

use crate::error::{Error, Result, require};
use crate::paths::Path;
use crate::paths::grid::{Address, Axis, Grid};
use crate::runtime::headroom::fits;
use crate::runtime::memory::{push, with_capacity};
use crate::{Paths, Real, Rows};

type Array<'py> = Bound<'py, PyUntypedArray>;

pub(super) trait Float: Real + Element {
    /// By size, not by name: on Windows and Apple silicon, a long double is a double.
    fn is_type_of(array: &Array) -> bool {
        const FOREIGN_ORDER: u8 = if cfg!(target_endian = "little") { b'>' } else { b'<' };
        let dtype = array.dtype();
        dtype.kind() == b'f'
            && dtype.itemsize() == size_of::<Self>()
            && dtype.byteorder() != FOREIGN_ORDER
    }
}

impl Float for f32 {}

impl Float for f64 {}

/// The arrays that hold a batch. Holding them keeps their memory alive, even if another thread
/// empties the list that they came in.
pub(super) enum Source<'py> {
    /// `(..., points, channels)`
    Array(Array<'py>),
    /// `(points, channels)`, with the paths' lengths.
    Packed(Array<'py>, PyReadonlyArray1<'py, usize>),
    /// One `(points, channels)` array for each path.
    List(Vec<Array<'py>>),
    /// One `(points,)` array for each channel, with the paths' lengths.
    Columns(Vec<Array<'py>>, PyReadonlyArray1<'py, usize>),
}

impl<'py> Source<'py> {
    pub fn new(
        x: &Bound<'py, PyAny>,
        lengths: Option<PyReadonlyArray1<'py, usize>>,
    ) -> PyResult<Self> {
        let Ok(list) = x.cast::<PyList>() else {
            let array = x.cast()?.clone();
            return Ok(match lengths {
                Some(lengths) => Self::Packed(array, lengths),
                None => Self::Array(array),
            });
        };
        let mut arrays = with_capacity(list.len())?;
        for item in list {
            push(&mut arrays, item.cast_into()?)?;
        }
        Ok(match lengths {
            Some(lengths) => Self::Columns(arrays, lengths),
            None => Self::List(arrays),
        })
    }

    pub fn paths<T: Float>(&self) -> Result<Paths<'_, T>> {
        match self {
            Self::Array(array) => {
                let (origin, mut axes) = locate::<T>(array)?;
                let (Some(channels), Some(points)) = (axes.next_back(), axes.next_back()) else {
                    return Err(Error::Mismatch("x needs an axis of points and one of channels"));
                };
                // SAFETY: these are the array's own axes, and `self` keeps it alive.
                unsafe { Paths::from_grid(Grid::new(origin, axes), points, channels) }
            }
            Self::Packed(array, lengths) => {
                Paths::from_packed(path(array)?, Vec::new(), lengths.as_array().iter().copied())
            }
            Self::List(arrays) => {
                let mut paths = with_capacity(arrays.len())?;
                for array in arrays {
                    paths.push(path(array)?);
                }
                Paths::from_list(paths)
            }
            Self::Columns(arrays, lengths) => {
                let mut columns = with_capacity(arrays.len())?;
                for array in arrays {
                    let (origin, [points]) = locate_exactly::<T, 1>(array)?;
                    columns.push((origin, points));
                }
                // SAFETY: these are the arrays' own axes, and `self` keeps them alive.
                unsafe { Paths::from_columns(&columns, lengths.as_array().iter().copied()) }
            }
        }
    }
}

fn path<'a, T: Float>(array: &'a Array) -> Result<Path<'a, T>> {
    let (origin, [points, channels]) = locate_exactly::<T, 2>(array)?;
    // SAFETY: these are the array's own axes, and the path borrows it.
    Ok(unsafe { Path::from_raw(origin, points, channels) })
}

/// An uninitialised array, or `None` if it does not fit in memory.
pub(super) fn empty<'py, T: Float>(py: Python<'py>, shape: &mut [npy_intp]) -> Option<Array<'py>> {
    let bytes = shape.iter().fold(size_of::<T>(), |bytes, &n| bytes.saturating_mul(n as usize));
    if !fits(bytes) {
        return None;
    }
    let dtype = T::get_dtype(py).into_dtype_ptr();
    // SAFETY: the shape is as long as is said, NumPy takes over the dtype, and it returns a new
    // array or null.
    unsafe {
        let array = PY_ARRAY_API.PyArray_Empty(py, shape.len() as _, shape.as_mut_ptr(), dtype, 0);
        Some(Bound::from_owned_ptr_or_err(py, array).ok()?.cast_into_unchecked())
    }
}

pub(super) fn rows<'a, T: Float>(out: &'a Array) -> Result<Rows<'a, T>> {
    // SAFETY: the pointer is that of a live array.
    let flags = unsafe { (*out.as_array_ptr()).fields.flags };
    require(flags & NPY_ARRAY_WRITEABLE != 0, "out is read-only")?;
    let (origin, axes) = locate::<T>(out)?;
    // SAFETY: these are the array's own axes, and the rows borrow it. The Python layer refuses an
    // `out` that overlaps the input; as with NumPy's own functions, other threads must leave it be.
    unsafe { Rows::from_raw(origin, axes) }
}

/// Whether `paths` can be read as they are: plain 2-D arrays of one float type and channel count.
pub(super) fn are_alike(paths: &Bound<PyList>) -> bool {
    let describe = |item: Bound<PyAny>| {
        let array = item.cast_into_exact::<PyUntypedArray>().ok()?;
        let single = !f64::is_type_of(&array);
        let &[_, channels] = array.shape() else { return None };
        (!single || f32::is_type_of(&array)).then_some((single, channels))
    };
    let mut descriptions = paths.iter().map(describe);
    descriptions
        .next()
        .flatten()
        .is_some_and(|first| descriptions.all(|other| other == Some(first)))
}

fn locate<T: Float>(
    array: &Array,
) -> Result<(Address, impl DoubleEndedIterator<Item = Axis> + Clone)> {
    require(T::is_type_of(array), "the arrays differ in type")?;
    // SAFETY: the pointer is that of a live array.
    let origin = Address::of(unsafe { (*array.as_array_ptr()).fields.data });
    let axes = array.shape().iter().zip(array.strides());
    Ok((origin, axes.map(|(&length, &stride)| Axis { length, stride })))
}

fn locate_exactly<T: Float, const AXES: usize>(array: &Array) -> Result<(Address, [Axis; AXES])> {
    require(array.ndim() == AXES, "an array has the wrong number of axes")?;
    let (origin, mut axes) = locate::<T>(array)?;
    Ok((origin, std::array::from_fn(|_| axes.next().expect("counted above"))))
}
