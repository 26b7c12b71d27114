//! The gradient of `Σ grad · result` with respect to the points of the paths.
//!
//! [`transport`] carries it along a path in one forward pass, and [`lanes`] does that for many rows
//! or stretches at once. Each row's error is measured. Where it is too large, `f32` is done again in
//! `f64`, and `f64` by the slower [`stepwise`], which also takes the tiniest and the largest calls.
//! Orders 1 and 2 have closed forms: [`endpoints`] and [`second_order`].

mod accuracy;
mod choice;
mod derivatives;
mod endpoints;
mod gather;
mod lanes;
mod pieces;
mod problem;
mod second_order;
mod stepwise;
mod stretches;
mod sweep;
mod transport;

use pulp::{Scalar, Simd};

use crate::algebra::logarithm::Logarithm;
use crate::error::{Error, Result, require};
use crate::paths::augmentation::Time;
use crate::paths::finite::check_finite;
use crate::paths::grid::Layout;
use crate::paths::piecewise::Piecewise;
use crate::paths::rows::Row;
use crate::paths::{Batch, Path, Paths};
use crate::runtime::Runtime;
use crate::runtime::memory::{collected, filled, push, reserve};
use crate::simd::{Real, with_level};
use crate::transform::Transform;
use choice::{Method, choose};
use problem::{Problem, starts};

/// About how many values are widened to `f64` at a time.
const WIDENED_VALUES: usize = 1 << 20;

/// Writes the gradients of the paths' points, end to end, to `out`. `grad` has a path of one point
/// for each row of `transform`'s result. A value in it that is not finite counts as an overflow.
pub fn backward<T: Real>(
    transform: &Transform,
    paths: &Paths<T>,
    grad: &Paths<T>,
    out: &mut [T],
    runtime: &Runtime,
) -> Result<()> {
    let result = compute(transform, paths, grad, out, runtime);
    if let Err(Error::Overflow(_)) = result {
        check_finite(paths, runtime)?;
        return Err(Error::GradientOverflow(T::NAME));
    }
    result
}

fn compute<T: Real>(
    transform: &Transform,
    paths: &Paths<T>,
    grad: &Paths<T>,
    out: &mut [T],
    runtime: &Runtime,
) -> Result<()> {
    let (Transform { augmentation, pieces, .. }, channels) = (*transform, paths.channels());
    let plain = matches!(augmentation.time, Time::Absent | Time::Even);
    let whole = transform.windows.is_none() && pieces.is_none_or(|pieces| pieces.excerpt.is_none());
    require(plain && whole, "clocks, windows and excerpts have no gradient")?;
    let words = &transform.words(channels)?;
    let piecewise = pieces.map(|pieces| Piecewise::new(paths, pieces)).transpose()?;
    let rows: &dyn Batch<T> = piecewise.as_ref().map_or(paths, |piecewise| piecewise);
    let fits = grad.count() == rows.count() && grad.channels() == transform.size(channels)?;
    require(fits, "grad does not have the shape of the result")?;
    let common = paths.common_points();
    let points = |path| common.unwrap_or_else(|| paths.path(path).points());
    let path_starts = starts((0..paths.count()).map(points))?;
    let values = path_starts[paths.count()].checked_mul(channels);
    require(values == Some(out.len()), "out does not have the shape of the input")?;
    if paths.count() == 0 {
        return Ok(());
    }

    let basis = transform.logarithm.filter(|_| words.order() > 1 && words.channels() > 1);
    let logarithm = basis.map(|basis| Logarithm::get(words, basis, runtime)).transpose()?;
    let logarithm = logarithm.as_deref();
    let problem =
        Problem { rows, grad, channels, augmentation, words, logarithm, starts: &path_starts };
    let mut refused = match pieces.map(|pieces| pieces.count) {
        None if words.order() == 2 && words.channels() > 1 && !augmentation.lead_lag => {
            return with_level!(runtime.level, |simd| {
                second_order::compute(simd, &problem, out, runtime)
            });
        }
        None => solve(&problem, out, runtime)?,
        Some(pieces) => {
            let starts = &starts((0..rows.count()).map(|row| rows.path(row).points()))?;
            let problem = Problem { starts, ..problem };
            let mut corners = filled(T::ZERO, starts[rows.count()].saturating_mul(channels))?;
            let refused = solve(&problem, &mut corners, runtime)?;
            runtime.alone(|w| pieces::scatter(&problem, pieces, &corners, &path_starts, out, w))?;
            collected(refused.into_iter().map(|row| row / pieces))?
        }
    };
    refused.dedup();
    in_double(transform, paths, grad, (&refused, &path_starts), out, runtime)
}

/// Writes the rows' gradients, but for those that it returns, which take `f64`.
fn solve<T: Real>(problem: &Problem<T>, out: &mut [T], runtime: &Runtime) -> Result<Vec<usize>> {
    let (words, count) = (problem.words, problem.rows.count());
    let check = || {
        check_finite(problem.rows, runtime).and(check_finite(problem.grad, runtime)).map_err(
            |error| {
                if let Error::NotFinite { .. } = error { Error::Overflow(T::NAME) } else { error }
            },
        )
    };
    if words.order() == 1 || words.channels() == 1 {
        check()?;
        runtime.alone(|worker| endpoints::compute(problem, out, worker))?;
        return Ok(Vec::new());
    }
    let refused = match choose(problem, with_level!(runtime.level, |simd| width::<T, _>(simd))) {
        Method::Lanes => {
            with_level!(runtime.level, |simd| lanes::compute(simd, problem, out, runtime))?
        }
        Method::Scalar => lanes::compute(Scalar, problem, out, runtime)?,
        Method::Stepwise => {
            check()?;
            out.fill(T::ZERO);
            collected(0..count)?
        }
    };
    if T::SHORT_OF_DIGITS {
        return Ok(refused);
    }
    stepwise::compute(problem, &refused, out, runtime)?;
    Ok(Vec::new())
}

fn width<T: Real, S: Simd>(_: S) -> usize {
    crate::simd::lanes::<T, S>()
}

/// Does the `refused` paths again, on copies in `f64`. `starts` are those of all paths.
fn in_double<T: Real>(
    transform: &Transform,
    paths: &Paths<T>,
    grad: &Paths<T>,
    (mut refused, starts): (&[usize], &[usize]),
    out: &mut [T],
    runtime: &Runtime,
) -> Result<()> {
    let (channels, size) = (paths.channels(), grad.channels());
    let rows = transform.pieces.map_or(1, |pieces| pieces.count.get());
    while !refused.is_empty() {
        let (mut points, mut given, mut lengths) = (Vec::new(), Vec::new(), Vec::new());
        for &path in refused {
            widen(paths.path(path), &mut points)?;
            (0..rows).try_for_each(|row| widen(grad.path(path * rows + row), &mut given))?;
            push(&mut lengths, starts[path + 1] - starts[path])?;
            // Enough of them to fill the lanes, even if they are large.
            if points.len() + given.len() >= WIDENED_VALUES && lengths.len() % 8 == 0 {
                break;
            }
        }
        let mut result = filled(0.0, points.len())?;
        let layout = Layout::contiguous([points.len() / channels, channels]);
        let points = Paths::packed(&points, layout, &lengths)?;
        let given = Paths::array(&given, Layout::contiguous([lengths.len() * rows, 1, size]))?;
        compute::<f64>(transform, &points, &given, &mut result, runtime)?;

        let mut result = result.as_slice();
        for length in lengths {
            let path = *refused.split_off_first().expect("a path for each length");
            let own = result.split_off(..length * channels).expect("the path's points");
            Row::of(&mut out[starts[path] * channels..]).copy_from(own)?;
        }
    }
    Ok(())
}

fn widen<T: Real>(path: Path<T>, values: &mut Vec<f64>) -> Result<()> {
    reserve(values, path.points() * path.channels())?;
    for point in 0..path.points() {
        values.extend((0..path.channels()).map(|channel| path.value(point, channel).to_f64()));
    }
    Ok(())
}
