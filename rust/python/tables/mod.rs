//! Passes over a table's keys and times, which in NumPy would take as long as the signatures.

mod sorting;

use std::num::NonZero;

use bytemuck::{cast_slice, cast_slice_mut};
use numpy::{Element, PyArray1, PyArrayMethods, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;

use super::running::{detached, level};
use crate::error::{Result, require};
use crate::runtime::memory::push;
use crate::simd::{vectorized, with_level};
use sorting::Sortable;

/// NumPy's signed indices. Read as unsigned, a negative one is out of range like any other.
type Indices<'py> = PyReadonlyArray1<'py, isize>;
type IndicesMut<'py> = PyReadwriteArray1<'py, isize>;

#[derive(FromPyObject)]
pub(super) enum Numbers<'py> {
    Signed(PyReadonlyArray1<'py, i64>),
    Unsigned(PyReadonlyArray1<'py, u64>),
    Floats(PyReadonlyArray1<'py, f64>),
}

/// The positions of the values that are not above the one before, or without `rising` not equal.
#[pyfunction]
pub(super) fn breaks<'py>(
    py: Python<'py>,
    values: Numbers,
    rising: bool,
) -> PyResult<Bound<'py, PyArray1<isize>>> {
    fn of<T: Element + PartialOrd>(
        values: PyReadonlyArray1<T>,
        rising: bool,
    ) -> PyResult<Vec<isize>> {
        let (py, values) = (values.py(), values.as_slice()?);
        Ok(py.detach(|| if rising { failures(values, T::lt) } else { failures(values, T::eq) })?)
    }
    let positions = match values {
        Numbers::Signed(values) => of(values, rising),
        Numbers::Unsigned(values) => of(values, rising),
        Numbers::Floats(values) => of(values, rising),
    };
    Ok(PyArray1::from_vec(py, positions?))
}

/// The positions at which `holds(the value before, the value)` does not.
fn failures<T>(values: &[T], holds: impl Fn(&T, &T) -> bool) -> Result<Vec<isize>> {
    const AT_ONCE: usize = 16;
    with_level!(level(), |simd| vectorized(
        simd,
        #[inline(always)]
        || {
            let (mut positions, mut start) = (Vec::new(), 0);
            while start + 1 < values.len() {
                // Failures are few, and ruling them out takes no branch for each value.
                let some = values.get(start..start + AT_ONCE + 1).is_none_or(|run| {
                    (0..AT_ONCE).fold(false, |some, i| some | !holds(&run[i], &run[i + 1]))
                });
                if some {
                    for position in start + 1..values.len().min(start + AT_ONCE + 1) {
                        if !holds(&values[position - 1], &values[position]) {
                            push(&mut positions, position as isize)?;
                        }
                    }
                }
                start += AT_ONCE;
            }
            Ok(positions)
        }
    ))
}

/// Writes `(ticks - origin) / per_unit`, where each of `origins` holds until the next of `ends`.
///
/// Ticks are subtracted as integers: `f64` cannot hold a count of nanoseconds since 1970, but it
/// holds the differences. They never fall, so one that wraps is right as an unsigned number.
#[pyfunction]
pub(super) fn elapsed(
    py: Python,
    ticks: PyReadonlyArray1<i64>,
    origins: PyReadonlyArray1<i64>,
    ends: PyReadonlyArray1<isize>,
    per_unit: f64,
    mut out: PyReadwriteArray1<f64>,
) -> PyResult<()> {
    let (ticks, out) = (ticks.as_slice()?, out.as_slice_mut()?);
    let (origins, ends) = (origins.as_slice()?, ends.as_slice()?);
    let covered = origins.len() == ends.len() && ends.last() >= Some(&(ticks.len() as isize));
    let fit = ticks.len() == out.len() && ends.is_sorted() && (covered || ticks.is_empty());
    require(fit, "the ticks do not fit their groups")?;
    py.detach(|| {
        let mut start = 0;
        for (&origin, &end) in origins.iter().zip(ends) {
            let end = end.clamp(0, ticks.len() as isize) as usize;
            for (time, tick) in out[start..end].iter_mut().zip(&ticks[start..end]) {
                *time = tick.wrapping_sub(origin) as u64 as f64 / per_unit;
            }
            start = end;
        }
    });
    Ok(())
}

#[pyfunction]
fn ranks(values: Numbers, mut out: IndicesMut) -> PyResult<usize> {
    fn of<T: Element + Sortable>(
        values: PyReadonlyArray1<T>,
        out: &mut [usize],
    ) -> PyResult<usize> {
        let (py, values, mut count) = (values.py(), values.as_slice()?, 0);
        detached(py, None, |runtime| {
            runtime.alone(|worker| sorting::ranks(values, out, worker)).map(|found| count = found)
        })?;
        Ok(count)
    }
    let out = cast_slice_mut(out.as_slice_mut()?);
    match values {
        Numbers::Signed(values) => of(values, out),
        Numbers::Unsigned(values) => of(values, out),
        Numbers::Floats(values) => of(values, out),
    }
}

#[pyfunction]
fn group_rows(ranks: Indices, mut lengths: IndicesMut, mut rows: IndicesMut) -> PyResult<()> {
    let (py, ranks) = (ranks.py(), cast_slice(ranks.as_slice()?));
    let lengths = cast_slice_mut(lengths.as_slice_mut()?);
    let rows = cast_slice_mut(rows.as_slice_mut()?);
    detached(py, None, |runtime| {
        runtime.alone(|worker| sorting::group(ranks, lengths, rows, worker))
    })
}

#[pyfunction]
fn sort_groups(
    times: Numbers,
    lengths: Indices,
    mut rows: IndicesMut,
    sorted: &Bound<PyAny>,
    threads: Option<NonZero<usize>>,
) -> PyResult<Option<usize>> {
    fn by<T: Element + Sortable>(
        times: PyReadonlyArray1<T>,
        (lengths, rows, threads): (&[usize], &mut [usize], Option<NonZero<usize>>),
        sorted: &Bound<PyAny>,
    ) -> PyResult<Option<usize>> {
        let (py, mut sorted) = (times.py(), sorted.cast::<PyArray1<T>>()?.try_readwrite()?);
        let (times, sorted, mut repeat) = (times.as_slice()?, sorted.as_slice_mut()?, None);
        detached(py, threads, |runtime| {
            sorting::sort(times, lengths, rows, sorted, runtime).map(|found| repeat = found)
        })?;
        Ok(repeat)
    }
    let groups = (cast_slice(lengths.as_slice()?), cast_slice_mut(rows.as_slice_mut()?), threads);
    match times {
        Numbers::Signed(times) => by(times, groups, sorted),
        Numbers::Unsigned(times) => by(times, groups, sorted),
        Numbers::Floats(times) => by(times, groups, sorted),
    }
}

#[pyfunction]
fn gather(values: &Bound<PyAny>, rows: Indices, out: &Bound<PyAny>) -> PyResult<()> {
    fn of<T: Element + Copy>(
        values: &Bound<PyArray1<T>>,
        rows: &[usize],
        out: &Bound<PyAny>,
    ) -> PyResult<()> {
        let (py, values) = (values.py(), values.try_readonly()?);
        let mut out = out.cast::<PyArray1<T>>()?.try_readwrite()?;
        let (values, out) = (values.as_slice()?, out.as_slice_mut()?);
        Ok(py.detach(|| sorting::gather(values, rows, out))?)
    }
    let rows = cast_slice(rows.as_slice()?);
    match values.cast::<PyArray1<f32>>() {
        Ok(values) => of(values, rows, out),
        Err(_) => of(values.cast::<PyArray1<f64>>()?, rows, out),
    }
}

pub(super) fn register(module: &Bound<PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(ranks, module)?)?;
    module.add_function(wrap_pyfunction!(group_rows, module)?)?;
    module.add_function(wrap_pyfunction!(sort_groups, module)?)?;
    module.add_function(wrap_pyfunction!(gather, module)?)?;
    module.add_function(wrap_pyfunction!(breaks, module)?)?;
    module.add_function(wrap_pyfunction!(elapsed, module)?)
}
