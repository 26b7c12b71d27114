use std::cell::Cell;
use std::num::NonZero;

use crate::twin::{Choices, Seeded, check};
use crate::*;

/// Emulators and valgrind are given fewer.
fn cases() -> u64 {
    std::env::var("SIGFAST_CASES").map_or(2000, |cases| cases.parse().unwrap())
}

#[test]
fn agrees_with_the_naive_twin() {
    (0..cases()).for_each(|seed| check(&mut Seeded(seed)));
}

#[test]
fn generated_walks_agree_with_the_naive_twin() {
    twin::check_generated_walks();
}

#[test]
fn gradients_and_algebra_agree_with_the_naive_twin() {
    (0..cases()).for_each(|seed| twin::algebra::check(&mut Seeded(seed)));
}

fn noise(count: usize) -> Vec<f64> {
    let mut random = Seeded(1);
    (0..count).map(|_| random.below(1000) as f64 / 1e3).collect()
}

fn apply(transform: Transform, shape: [usize; 3], runtime: &Runtime) -> Result<Vec<f64>> {
    let values = noise(shape.iter().product());
    let rows = shape[0] * transform.windows.map_or(1, |windows| windows.count(shape[1]));
    let size = transform.size(shape[2])?;
    let mut result = vec![0.0; rows * size];
    let mut out = Rows::new(&mut result, Layout::contiguous([rows, size]))?;
    transform.apply(&Paths::array(&values, Layout::contiguous(shape))?, &mut out, runtime)?;
    Ok(result)
}

fn of_order(order: usize) -> Transform {
    Transform { order, ..Transform::default() }
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let one = Runtime { threads: NonZero::<usize>::MIN, ..Runtime::default() };
    for (shape, order) in [([300, 50, 3], 4), ([1, 50_000, 3], 3), ([1, 40, 6], 6)] {
        assert_eq!(
            apply(of_order(order), shape, &one),
            apply(of_order(order), shape, &Runtime::default())
        );
    }
    let windows = Some(Windows { points: None, step: NonZero::<usize>::MIN });
    let growing = Transform { windows, ..of_order(3) };
    let shape = [1, 20_000, 2];
    assert_eq!(apply(growing, shape, &one), apply(growing, shape, &Runtime::default()));
}

#[test]
fn a_long_call_stops_when_interrupted() {
    let asked = Cell::new(0);
    let interrupted = || asked.replace(asked.get() + 1) == 0;
    let runtime = Runtime { interrupted: &interrupted, ..Runtime::default() };
    // Minutes of work, if it were finished.
    assert_eq!(apply(of_order(7), [1, 200_000, 8], &runtime), Err(Error::Interrupted));
    assert_eq!(asked.get(), 1);
}

#[test]
fn layouts_stay_within_their_buffers() {
    let mut values = [0.0; 12];
    let layout = |first, strides| Layout { first, shape: [3, 4], strides };
    assert!(Rows::new(&mut values, layout(8, [-4, 1])).is_ok());
    for outside in [layout(1, [4, 1]), layout(7, [-4, 1]), layout(0, [isize::MAX, isize::MIN])] {
        assert!(Paths::packed(&values, outside, &[3]).is_err());
        assert!(Rows::new(&mut values, outside).is_err());
    }
    for overlapping in [layout(0, [0, 1]), layout(0, [3, 1]), layout(0, [1, 1])] {
        assert!(Paths::packed(&values, overlapping, &[3]).is_ok());
        assert!(Rows::new(&mut values, overlapping).is_err());
    }
    for lengths in [&[2][..], &[2, 2], &[3, 0], &[usize::MAX, 4]] {
        assert!(Paths::packed(&values, layout(0, [4, 1]), lengths).is_err());
    }
}

#[test]
fn sizes_follow_the_closed_forms() {
    let size = |channels, order| Words::new(channels, order).map(|words| words.size());
    assert_eq!([1, 2, 5, 7].map(|order| size(6, order)), [6, 42, 9330, 335_922].map(Ok));
    assert_eq!(size(1, 65), Err(Error::OrderTooHigh(65)));
    assert_eq!(size(2, 28), Err(Error::TooManyWords { channels: 2, order: 28 }));
    assert!(size(usize::MAX, 2).is_err());
    // Witt's formula: 2, 1, 2, 3, 6, 9, 18, 30 binary Lyndon words.
    assert_eq!(Words::new(2, 8).unwrap().lyndon_size(), 71);
}
