//! Gradients, chosen words, streams and the algebra on rows, against the naive twin. Some cases get
//! values of any size or buffers of the wrong one, and must then only not panic.

use std::num::NonZero;

use super::naive::{self, Stretch};
use super::{Choices, Seeded, lay_out};
use crate::{
    Augmentation, Basis, History, Layout, Paths, Pieces, Real, Rows, Runtime, Stream, Time,
    Transform, Words, backward, coefficients, combine_backward, levels, signature_from_log,
};

/// The most words times points of a case, which keeps the twin quick.
const EFFORT: usize = 60_000;
const WILD: [f64; 6] = [f64::NAN, f64::INFINITY, 1e300, -3e38, 1e19, 1e-320];

type Points = Vec<Vec<f64>>;

/// Draws a case, and panics unless the crate agrees with the twin on it.
pub fn check(choices: &mut impl Choices) {
    let runtime = &Runtime { level: choices.one_of(&levels()).1, ..Runtime::default() };
    match choices.below(8) {
        0..3 => Case::draw(choices).gradient::<f64>(choices, runtime),
        3 => Case::draw(choices).gradient::<f32>(choices, runtime),
        4 => Case::draw(choices).chosen_words::<f64>(choices, runtime),
        5 => Case::draw(choices).chosen_words::<f32>(choices, runtime),
        6 => stream(choices, runtime),
        _ => rows(choices, runtime),
    }
}

#[derive(Debug)]
struct Case {
    transform: Transform,
    channels: usize,
    lengths: Vec<usize>,
    wild: bool,
}

impl Case {
    fn draw(choices: &mut impl Choices) -> Self {
        let time = choices.one_of(&[Time::Absent, Time::Even]);
        let augmentation =
            Augmentation { lead_lag: choices.one_in(4), time, basepoint: choices.one_in(3) };
        let count = NonZero::new(choices.one_of(&[0, 0, 0, 0, 0, 1, 2, 3, 7, 20]));
        let pieces = count.map(|count| Pieces { count, excerpt: None });
        let logarithm = choices.one_of(&[None, None, Some(Basis::Words), Some(Basis::Brackets)]);
        let channels = choices.one_of(&[2, 3, 1, 2, 3, 4, 5, 7, 9, 17]);
        let (paths, longest) = choices.one_of(&[(20, 40), (3, 400), (36, 5), (3, 40)]);
        let lengths: Vec<_> =
            (0..choices.below(paths)).map(|_| 1 + choices.below(longest)).collect();
        let points = lengths.iter().sum::<usize>() + lengths.len() * count.map_or(1, NonZero::get);
        let order = draw_order(augmentation.channels(channels), points, choices);
        let transform = Transform { order, augmentation, logarithm, pieces, windows: None };
        Self { transform, channels, lengths, wild: choices.one_in(6) }
    }

    fn points<T: Real>(&self, choices: &mut impl Choices) -> Points {
        let mut random = Seeded(choices.below(256) as u64);
        let mut points = walk::<T>(self.lengths.iter().sum(), self.channels, &mut random);
        if self.wild {
            spoil(points.iter_mut().flatten(), choices);
        }
        points
    }

    fn paths<'a>(&self, mut points: &'a [Vec<f64>]) -> impl Iterator<Item = &'a [Vec<f64>]> {
        self.lengths.iter().map(move |&length| points.split_off(..length).expect("a path"))
    }

    /// The twin's rows, end to end.
    fn result(&self, points: &[Vec<f64>]) -> Vec<f64> {
        let Transform { order, augmentation, logarithm, pieces, .. } = self.transform;
        let mut values = Vec::new();
        for path in self.paths(points) {
            for index in 0..pieces.map_or(1, |pieces| pieces.count.get()) {
                let piece = |pieces: Pieces| Stretch::piece(path, pieces.count.get(), index);
                let stretch = pieces.map_or_else(|| Stretch::of(path), piece);
                values.extend(row(&naive::augment(&stretch, augmentation), order, logarithm));
            }
        }
        values
    }

    fn gradient<T: Real>(&self, choices: &mut impl Choices, runtime: &Runtime) {
        let (points, mut random) = (self.points::<T>(choices), Seeded(1));
        let size = self.transform.size(self.channels).expect("a small size");
        if size == 0 {
            return;
        }
        let rows = self.lengths.len() * self.transform.pieces.map_or(1, |p| p.count.get());
        let mut grad = noise(rows * size, &mut random);
        let mut out = vec![T::from_f64(f64::NAN); points.len() * self.channels];
        if self.wild {
            spoil(grad.iter_mut(), choices);
            out.truncate(out.len().saturating_sub(choices.one_in(8).into()));
        }
        let shape = [points.len(), self.channels];
        let (values, layout) = lay_out::<T, 2>(shape, |[j, c]| points[j][c], choices);
        let paths = Paths::packed(&values, layout, &self.lengths).expect("valid paths");
        let (given, layout) = lay_out([rows, 1, size], |[i, _, w]| grad[i * size + w], choices);
        let given = Paths::array(&given, layout).expect("a valid grad");
        let result = backward(&self.transform, &paths, &given, &mut out, runtime);
        assert!(result.is_err() || out.iter().all(|value| value.is_finite()), "{self:?}");
        if self.wild {
            return;
        }
        assert_eq!(result, Ok(()), "{self:?}");

        let direction = noise(out.len(), &mut random);
        let expected = slope(&grad, |distance| {
            let mut moved = points.clone();
            moved.iter_mut().flatten().zip(&direction).for_each(|(x, v)| *x += distance * v);
            self.result(&moved)
        });
        let terms = out.iter().zip(&direction).map(|(value, v)| value.to_f64() * v);
        assert_sum(terms, expected, if T::SHORT_OF_DIGITS { 1e-4 } else { 1e-9 }, self);
    }

    fn chosen_words<T: Real>(&self, choices: &mut impl Choices, runtime: &Runtime) {
        let (points, Transform { order, augmentation, .. }) =
            (self.points::<T>(choices), self.transform);
        let letters = augmentation.channels(self.channels);
        let (longest, highest) = if self.wild { (66, letters + 1) } else { (order, letters) };
        let highest = if choices.one_in(4) { highest } else { letters };
        let mut random = Seeded(choices.below(256) as u64);
        let word =
            |_| (0..random.below(longest + 1)).map(|_| random.below(highest) as u32).collect();
        let words: Vec<Vec<u32>> = (0..choices.one_of(&[3, 0, 1, 9, 70])).map(word).collect();

        let shape = [points.len(), self.channels];
        let (values, layout) = lay_out::<T, 2>(shape, |[j, c]| points[j][c], choices);
        let paths = Paths::packed(&values, layout, &self.lengths).expect("valid paths");
        let mut found = vec![T::from_f64(f64::NAN); self.lengths.len() * words.len()];
        let layout = Layout::contiguous([self.lengths.len(), words.len()]);
        let out = &mut Rows::new(&mut found, layout).expect("a valid out");
        let slices: Vec<_> = words.iter().map(Vec::as_slice).collect();
        let result = coefficients(&paths, augmentation, &slices, out, runtime);
        if self.wild {
            return;
        }
        assert_eq!(result, Ok(()), "{self:?}");
        let mut found = found.iter();
        for path in self.paths(&points) {
            let path = naive::augment(&Stretch::of(path), augmentation);
            let (series, scales) = naive::signature(&path, order);
            for (word, got) in words.iter().zip(found.by_ref()) {
                let rank = word.iter().fold(0, |rank, &letter| rank * letters + letter as usize);
                let error = (got.to_f64() - series[word.len()][rank]).abs();
                assert!(error <= T::TOLERANCE * scales[word.len()], "{word:?} in {self:?}");
            }
        }
    }
}

/// Updates of any size, between refused ones and restarts from the history.
fn stream(choices: &mut impl Choices, runtime: &Runtime) {
    let channels = choices.one_of(&[2, 1, 3, 5]);
    let order = draw_order(channels, 600, choices);
    let words = Words::new(channels, order).expect("a small size");
    let window = NonZero::new(choices.one_of(&[0, 0, 1, 2, 3, 4, 7, 30, usize::MAX]));
    let mut out = vec![0.0; words.size()];
    let mut random = Seeded(choices.below(256) as u64);
    if choices.one_in(4) {
        let points = noise(choices.below(1200), &mut random).into();
        let blocks = choices.one_of(&[0, 1, 2, 7, (1 << 62) - 1, u64::MAX]);
        let joined = noise(words.size() * choices.one_of(&[0, 1, 3, 62]), &mut random);
        if let Ok(mut damaged) =
            Stream::new(words.clone(), window, History { points, blocks, joined })
        {
            let _ = damaged.update(&noise(choices.below(900), &mut random), &mut out, runtime);
        }
        return;
    }

    let (points, mut taken) = (walk::<f64>(1600, channels, &mut random), 0);
    let mut stream = Stream::new(words.clone(), window, History::default()).expect("a new stream");
    for _ in 0..choices.below(6) {
        let more = points[taken..][..choices.one_of(&[1, 0, 2, 5, 31, 300])].concat();
        if choices.one_in(3) {
            let last = vec![if order > 1 { 1e300 } else { f64::NAN }; channels];
            let refused = [&more[..], &vec![0.0; channels], &last].concat();
            if window.is_none_or(|points| points.get() > 1) {
                assert!(stream.update(&refused, &mut out, runtime).is_err());
            }
        }
        if choices.one_in(3) {
            let History { points, blocks, joined } = stream.history();
            let history =
                History { points: points.clone(), blocks: *blocks, joined: joined.clone() };
            stream = Stream::new(words.clone(), window, history).expect("its own history");
        }
        stream.update(&more, &mut out, runtime).expect("finite points");
        taken += more.len() / channels;
    }
    if taken > 0 {
        let first = window.map_or(0, |points| taken.saturating_sub(points.get()));
        assert_signature(&out, &points[first..taken], order, 1e-11);
    }
}

/// `signature_from_log` and the gradient of `combine`.
fn rows(choices: &mut impl Choices, runtime: &Runtime) {
    let channels = choices.one_of(&[2, 1, 3, 5, 9]);
    let order = draw_order(channels, 20, choices);
    let (words, wild) = (Words::new(channels, order).expect("a small size"), choices.one_in(6));
    let (size, mut random) = (words.size(), Seeded(choices.below(256) as u64));
    let path = walk::<f64>(9, channels, &mut random);
    let basis = choices.one_of(&[Basis::Words, Basis::Brackets]);
    let (mut log, mut grad) = (row(&path, order, Some(basis)), noise(size, &mut random));
    if wild {
        spoil(log.iter_mut().chain(&mut grad), choices);
        log.truncate(log.len().saturating_sub(choices.one_in(4).into()));
    }
    fn given(row: &[f64]) -> Paths<'_, f64> {
        Paths::array(row, Layout::contiguous([1, 1, row.len()])).expect("a row")
    }
    fn written(row: &mut [f64]) -> Rows<'_, f64> {
        let layout = Layout::contiguous([1, row.len()]);
        Rows::new(row, layout).expect("a row")
    }
    if order == 0 || log.is_empty() {
        return;
    }

    let [mut found, mut of_first, mut of_second] = [(); 3].map(|_| vec![f64::NAN; size]);
    let inverted =
        signature_from_log(&given(&log), &words, basis, &mut written(&mut found), runtime);
    let (first, second) = (row(&path[..5], order, None), row(&path[4..], order, None));
    let outs = [&mut written(&mut of_first), &mut written(&mut of_second)];
    let parts = [&given(&first), &given(&second), &given(&grad)];
    let reversed = combine_backward(parts, &words, outs, runtime);
    if wild {
        return;
    }
    assert_eq!([inverted, reversed], [Ok(()), Ok(())]);
    // The way back magnifies the twin's own rounding of the logarithm, at order 8 to 3e-9.
    assert_signature(&found, &path, order, if order < 8 { 1e-9 } else { 1e-8 });

    // A product is linear in each factor, but for the factor's constant 1.
    let whole = row(&path, order, None);
    for (gradient, own, other) in [(&of_first, &first, &second), (&of_second, &second, &first)] {
        let expected = (0..size).map(|word| grad[word] * (whole[word] - other[word])).sum();
        let terms = gradient.iter().zip(own).map(|(gradient, value)| gradient * value);
        assert_sum(terms, (expected, 1e-13), 1e-12, &(channels, order));
    }
}

fn draw_order(letters: usize, points: usize, choices: &mut impl Choices) -> usize {
    let mut order = choices.below(9);
    while order > 2 && letters.pow(order as u32) * points.max(20) > EFFORT {
        order -= 1;
    }
    order
}

fn noise(count: usize, random: &mut Seeded) -> Vec<f64> {
    (0..count).map(|_| (random.below(2048) as f64 - 1023.5) / 1024.0).collect()
}

fn walk<T: Real>(length: usize, channels: usize, random: &mut Seeded) -> Points {
    let mut point = vec![0.0; channels];
    let step = |_| {
        for (value, step) in point.iter_mut().zip(noise(channels, random)) {
            *value = T::from_f64(*value + step / 3.0).to_f64();
        }
        point.clone()
    };
    (0..length).map(step).collect()
}

fn spoil<'a>(values: impl Iterator<Item = &'a mut f64>, choices: &mut impl Choices) {
    let (wild, every) = (choices.one_of(&WILD), choices.one_of(&[1000, 1, 2, 37]));
    values.skip(choices.below(20)).step_by(every).for_each(|value| *value = wild);
}

fn row(path: &[Vec<f64>], order: usize, logarithm: Option<Basis>) -> Vec<f64> {
    let series = naive::signature(path, order).0;
    let log = logarithm.map(|basis| naive::logarithm(&series, path[0].len(), basis));
    log.unwrap_or(series)[1..].concat()
}

/// The slope of `grad · values(distance)` at zero, by central differences, and its uncertainty.
fn slope(grad: &[f64], values: impl Fn(f64) -> Vec<f64>) -> (f64, f64) {
    const STEP: f64 = 1.0 / 16384.0;
    let (mut slope, mut size) = (0.0, 1.0);
    for (steps, weight) in [(1.0, 8.0), (-1.0, -8.0), (2.0, -1.0), (-2.0, 1.0)] {
        for (value, grad) in values(steps * STEP).iter().zip(grad) {
            slope += weight * value * grad / (12.0 * STEP);
            size += value.abs();
        }
    }
    (slope, 1e-13 * size / STEP)
}

fn assert_sum(
    terms: impl Iterator<Item = f64>,
    (expected, uncertainty): (f64, f64),
    tolerance: f64,
    case: &dyn std::fmt::Debug,
) {
    let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
    let close = (sum - expected).abs() <= tolerance * size + uncertainty;
    assert!(close, "{sum} for {expected} in {case:?}");
}

fn assert_signature(found: &[f64], path: &[Vec<f64>], order: usize, tolerance: f64) {
    let (series, scales) = naive::signature(path, order);
    let mut found = found.iter();
    for (level, scale) in series.iter().zip(scales).skip(1) {
        for (value, got) in level.iter().zip(found.by_ref()) {
            assert!((got - value).abs() <= tolerance * scale, "{got} for {value} at order {order}");
        }
    }
}
