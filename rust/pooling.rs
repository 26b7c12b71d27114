//! How often a pattern occurs in a path, wherever it does.
//!
//! ```text
//! for each window:     response = the window's description · weights
//!     for each cut:    share[the window's part of the path] += clamp(response - cut, -1, 1)
//! ```
//!
//! The ramp stands in for a step, so that rounding cannot flip a count. Responses live only in
//! registers and the first-level cache, with a pattern in each lane.

use std::sync::Mutex;

use pulp::Simd;

use crate::error::{Result, require};
use crate::runtime::memory::{collected, filled};
use crate::runtime::{Runtime, Worker};
use crate::simd::{MAX_LANES, lanes, load, store, vectorized, with_level};

/// The thresholds that each pattern is compared with.
const CUTS: usize = 4;
/// Windows whose sums do not wait for each other.
const AT_ONCE: usize = 4;

/// An array `(paths, rows, columns)`. Window `w` of a path is described by the columns of `taps`
/// rows, `spacing` apart, from row `w` on.
pub struct Descriptions<'a> {
    pub values: &'a [f32],
    pub rows: usize,
    pub columns: usize,
    pub taps: usize,
    pub spacing: usize,
    /// How many windows each path has.
    pub windows: &'a [usize],
}

/// `weights` is `(taps * columns, count)` and `cuts` is `(CUTS, count)`.
pub struct Patterns<'a> {
    pub weights: &'a [f32],
    pub cuts: &'a [f32],
}

/// Fills `out`, which is `(paths, parts, CUTS, count)`, with the mean of each part's ramps.
pub fn pool(
    described: &Descriptions,
    patterns: &Patterns,
    parts: usize,
    out: &mut [f32],
    runtime: &Runtime,
) -> Result<()> {
    let &Descriptions { values, rows, columns, taps, spacing, windows } = described;
    let (paths, count) = (windows.len(), patterns.cuts.len() / CUTS);
    let size = |axes: &[usize]| axes.iter().try_fold(1usize, |size, &axis| size.checked_mul(axis));
    let reach = taps.saturating_sub(1).saturating_mul(spacing);
    require(
        [columns, taps, parts, count].iter().all(|&axis| axis > 0)
            && patterns.cuts.len().is_multiple_of(CUTS * MAX_LANES)
            && size(&[taps, columns, count]) == Some(patterns.weights.len())
            && size(&[paths, rows, columns]) == Some(values.len())
            && size(&[paths, parts, CUTS, count]) == Some(out.len())
            && windows.iter().all(|&own| own > 0 && own.saturating_add(reach) <= rows),
        "the patterns do not fit the windows",
    )?;

    let shares = collected(out.chunks_mut(parts * CUTS * count).map(Mutex::new))?;
    let per_window = ((taps * columns + 4 * CUTS) * count) as f64 / 16.0;
    runtime.run(paths, (paths * rows) as f64 * per_window, &{
        let level = runtime.level;
        move |worker: &mut Worker| {
            let mut gathered = filled([0.0; AT_ONCE], taps * columns)?;
            while let Some(path) = worker.next_task() {
                let own = &values[path * rows * columns..][..rows * columns];
                let mut shares = shares[path].lock().expect("each path has one task");
                for (part, out) in shares.chunks_mut(CUTS * count).enumerate() {
                    // With fewer windows than parts, neighbouring parts share one.
                    let first = windows[path] * part / parts;
                    let end = (windows[path] * (part + 1) / parts).max(first + 1);
                    out.fill(0.0);
                    for start in (first..end).step_by(AT_ONCE) {
                        let taken = AT_ONCE.min(end - start);
                        for (tap, into) in gathered.chunks_mut(columns).enumerate() {
                            let from = own[(start + tap * spacing) * columns..].chunks(columns);
                            for (window, row) in from.take(taken).enumerate() {
                                into.iter_mut().zip(row).for_each(|(to, &v)| to[window] = v);
                            }
                        }
                        with_level!(level, |simd| vectorized(
                            simd,
                            #[inline(always)]
                            || add_ramps(simd, &gathered, taken, patterns, out)
                        ));
                        worker.spend(AT_ONCE as f64 * per_window)?;
                    }
                    let each = 1.0 / (end - first) as f32;
                    out.iter_mut().for_each(|share| *share *= each);
                }
            }
            Ok(())
        }
    })
}

/// Adds the ramps of the first `taken` of the `gathered` windows to `sums`.
#[inline(always)]
fn add_ramps<S: Simd>(
    simd: S,
    gathered: &[[f32; AT_ONCE]],
    taken: usize,
    patterns: &Patterns,
    sums: &mut [f32],
) {
    let count = patterns.cuts.len() / CUTS;
    let (low, high) = (simd.splat_f32s(-1.0), simd.splat_f32s(1.0));
    for first in (0..count).step_by(lanes::<f32, S>()) {
        let mut responses = [simd.splat_f32s(0.0); AT_ONCE];
        for (row, values) in gathered.iter().enumerate() {
            let weights = load(patterns.weights, row * count + first);
            for (response, &value) in responses.iter_mut().zip(values) {
                *response = simd.mul_add_e_f32s(weights, simd.splat_f32s(value), *response);
            }
        }
        for at in (0..CUTS).map(|cut| cut * count + first) {
            let (cut, mut sum) = (load(patterns.cuts, at), load(sums, at));
            for (window, &response) in responses.iter().enumerate() {
                if window < taken {
                    let ramp = simd.min_f32s(simd.sub_f32s(response, cut), high);
                    sum = simd.add_f32s(sum, simd.max_f32s(ramp, low));
                }
            }
            store(sums, at, sum);
        }
    }
}

/// Copies some `columns` of each row of `values` to `out`, each with its sign and its square root
/// taken `halvings` times. That brings long words near the units of the path, and tames their tails.
pub fn signed_roots(
    values: &[f32],
    width: usize,
    columns: &[(usize, u8)],
    out: &mut [f32],
) -> Result<()> {
    require(
        !columns.is_empty()
            && columns.iter().all(|&(column, halvings)| column < width && halvings <= 2)
            && (values.len() / width).checked_mul(columns.len()) == Some(out.len()),
        "the roots do not fit the signatures",
    )?;
    // A long run of each column's halvings lets the roots be taken a vector at a time.
    const ROWS: usize = 64;
    let halvings = collected((0..ROWS * columns.len()).map(|at| columns[at % columns.len()].1))?;
    for (from, to) in values.chunks(ROWS * width).zip(out.chunks_mut(halvings.len())) {
        for (row, into) in from.chunks(width).zip(to.chunks_mut(columns.len())) {
            into.iter_mut().zip(columns).for_each(|(value, &(column, _))| *value = row[column]);
        }
        for (value, &halvings) in to.iter_mut().zip(&halvings) {
            let (size, once) = (value.abs(), value.abs().sqrt());
            let twice = once.sqrt();
            let root = if halvings == 0 { size } else { once };
            *value = if halvings == 2 { twice } else { root }.copysign(*value);
        }
    }
    Ok(())
}
