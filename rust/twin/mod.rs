//! Compares the kernel with its naive twin, on a case drawn from any source of choices: a seeded
//! generator in the tests, and the fuzzer's bytes in `fuzz/`.

pub mod algebra;
mod naive;

use std::num::NonZero;

use pulp::Arch;

use self::naive::Stretch;
use crate::kernel::{Alone, Overrides, WordSet};
use crate::paths::piecewise::Pieces;
use crate::rolling::Scan;
use crate::{
    Augmentation, Basis, Error, Layout, Paths, Real, Rows, Runtime, Time, Transform, Windows,
    levels,
};

/// The most words times points of a case, which keeps the twin quick.
const EFFORT: usize = 300_000;
/// Fills the gaps between an array's values: reading one spoils the result.
const GAP: f64 = f64::NAN;

/// A source of choices.
pub trait Choices {
    /// A number below `bound`.
    fn below(&mut self, bound: usize) -> usize;

    fn one_of<V: Copy>(&mut self, options: &[V]) -> V {
        options[self.below(options.len())]
    }

    fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == chances - 1
    }
}

/// SplitMix64.
pub struct Seeded(pub u64);

impl Choices for Seeded {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % bound as u64) as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Arrangement {
    Array,
    Packed,
    Columns,
}

#[derive(Debug)]
struct Case {
    transform: Transform,
    channels: usize,
    lengths: Vec<usize>,
    arrangement: Arrangement,
    overrides: Overrides,
    scan: Option<Scan>,
    level: Arch,
    /// The path, point and channel of a value that is made infinite or NaN.
    spoiled: Option<[usize; 3]>,
}

/// Draws a case, and panics unless the kernel agrees with the twin on it.
pub fn check(choices: &mut impl Choices) {
    let mut case = Case::draw(choices);
    if choices.one_in(2) {
        // Above order 5 the kernel neither fills in nor cuts in float32, for lack of digits.
        if case.transform.order > 5 && case.overrides.widened != Some(true) {
            case.overrides.words = None;
            case.overrides.alone.take_if(|alone| *alone == Some(Alone::Pieces));
        }
        case.check::<f32>(choices);
    } else {
        case.check::<f64>(choices);
    }
}

/// Checks each generated walk at each level: in both types, with and without time, on an array that
/// it may read itself and on columns that it may not.
#[cfg(test)]
pub(crate) fn check_generated_walks() {
    use crate::kernel::unrolled::ALL;

    /// Lays arrays out without gaps.
    struct Plain;
    impl Choices for Plain {
        fn below(&mut self, _: usize) -> usize {
            0
        }
    }

    for walk in ALL.iter().filter(|walk| walk.channels > 1) {
        // Two blocks or more.
        let points = if walk.words.len() < 30 { 150 } else { 45 };
        let forms = [(Time::Absent, Arrangement::Array), (Time::Even, Arrangement::Array)];
        for (time, arrangement) in forms.into_iter().chain([(Time::Absent, Arrangement::Columns)]) {
            for (_, level) in levels() {
                let augmentation = Augmentation { time, ..Augmentation::default() };
                let case = |words| Case {
                    transform: Transform { order: walk.order, augmentation, ..Default::default() },
                    channels: walk.channels - usize::from(time == Time::Even),
                    lengths: vec![points; 3],
                    arrangement,
                    overrides: Overrides { alone: Some(None), words, widened: Some(false) },
                    scan: None,
                    level,
                    spoiled: None,
                };
                let lyndon = case(Some(WordSet::Lyndon { guarded: walk.guarded }));
                // The same bits would mean that the guard had hidden a faulty walk.
                let dense = case(Some(WordSet::All)).check::<f64>(&mut Plain);
                assert_ne!(lyndon.check::<f64>(&mut Plain), dense, "{lyndon:?}");
                if walk.order <= 5 {
                    lyndon.check::<f32>(&mut Plain);
                }
            }
        }
    }
}

impl Case {
    fn draw(choices: &mut impl Choices) -> Self {
        let time =
            choices.one_of(&[Time::Absent, Time::Even, Time::Absent, Time::Clock, Time::Elapsed]);
        let augmentation =
            Augmentation { lead_lag: choices.one_in(4), time, basepoint: choices.one_in(3) };
        let positive = |n| NonZero::new(n + 1).expect("one or more");
        let windows = choices.one_in(4).then(|| Windows {
            points: (!choices.one_in(3))
                .then(|| positive(choices.below(20) * choices.one_of(&[1, 1, 4]))),
            step: positive(choices.one_of(&[0, 0, 1, 2, 6, 30])),
        });
        let pieces = (windows.is_none() && choices.one_in(4)).then(|| Pieces {
            count: positive(choices.one_of(&[3, 0, 1, 2, 6, 15, 40])),
            excerpt: None,
        });
        let logarithm =
            choices.one_of(&[None, None, None, Some(Basis::Words), Some(Basis::Brackets)]);
        let channels = choices.one_of(&[2, 3, 1, 2, 3, 4, 5, 6, 7, 8, 9, 14, 17, 33]);
        let letters = augmentation.channels(channels);

        let arrangement =
            choices.one_of(&[Arrangement::Array, Arrangement::Packed, Arrangement::Columns]);
        let (count, longest) = if windows.is_some() || pieces.is_some() {
            choices.one_of(&[(4, 50), (3, 150), (12, 25)])
        } else {
            choices.one_of(&[(36, 70), (4, 600), (20, 6)])
        };
        let mut lengths: Vec<_> =
            (0..choices.below(count)).map(|_| 1 + choices.below(longest)).collect();
        if let (Arrangement::Array, Some(&first)) = (arrangement, lengths.first()) {
            lengths.fill(first);
        }
        let cuts = lengths.len() * pieces.map_or(0, |pieces| 2 * pieces.count.get());
        let points =
            (lengths.iter().sum::<usize>() + cuts).max(50) * if windows.is_some() { 15 } else { 1 };
        let mut order = choices.below(9);
        while order > 2 && letters.saturating_pow(order as u32).saturating_mul(points) > EFFORT {
            order -= 1;
        }

        let stem = Alone::Prefixes(1 + choices.below(order.max(2) - 1));
        let lyndon = WordSet::Lyndon { guarded: order > 3 || choices.one_in(2) };
        let overrides = Overrides {
            alone: choices.one_of(&[None, Some(None), Some(Some(Alone::Pieces)), Some(Some(stem))]),
            words: choices.one_of(&[None, Some(WordSet::All), Some(lyndon)]),
            widened: choices.one_of(&[None, Some(false), Some(true)]),
        };
        let spoiled = (choices.one_in(12) && !lengths.is_empty()).then(|| {
            let path = choices.below(lengths.len());
            [path, choices.below(lengths[path]), choices.below(channels)]
        });
        let transform = Transform { order, augmentation, logarithm, windows, pieces };
        let stored = choices.one_of(&[50, 1, 3, 9]);
        let scans = [Scan::Never, Scan::InRows { stored }, Scan::InLanes { stored }];
        let scan = (!choices.one_in(4)).then(|| choices.one_of(&scans));
        let level = choices.one_of(&levels()).1;
        Self { transform, channels, lengths, arrangement, overrides, scan, level, spoiled }
    }

    /// Returns the bits of what the kernel wrote.
    fn check<T: Real>(&self, choices: &mut impl Choices) -> Vec<u64> {
        let mut paths = self.random_walks::<T>(&mut Seeded(choices.below(256) as u64));
        if let Some([path, point, channel]) = self.spoiled {
            paths[path][point][channel] =
                choices.one_of(&[f64::NAN, f64::INFINITY, f64::NEG_INFINITY]);
        }
        let stretches: Vec<_> = paths.iter().flat_map(|path| self.stretches(path)).collect();
        let shape = [stretches.len(), self.transform.size(self.channels).expect("a small size")];
        let (layout, length) = draw_layout(shape, choices);
        let mut written = vec![T::from_f64(GAP); length];
        let result =
            self.run(&paths, &mut Rows::new(&mut written, layout).expect("a valid out"), choices);

        if let Some(place) = self.spoiled {
            let named = matches!(result, Err(Error::NotFinite { path, point, channel, .. }) if [path, point, channel] == place);
            assert!(named, "{result:?} for {self:?}");
            return Vec::new();
        }
        assert_eq!(result, Ok(()), "{self:?}");
        let finite = written.iter().filter(|value| value.is_finite()).count();
        assert_eq!(finite, shape[0] * shape[1], "wrote outside the result: {self:?}");
        for (row, stretch) in stretches.iter().enumerate() {
            let expected = self.expected(stretch);
            assert_eq!(expected.len(), shape[1]);
            for (column, (value, scale)) in expected.into_iter().enumerate() {
                let got = written[position(&layout, [row, column])].to_f64();
                let close = (got - value).abs() <= T::TOLERANCE * scale;
                assert!(
                    close,
                    "{} row {row}, column {column}: {got} for {value} in {self:?}",
                    T::NAME
                );
            }
        }
        written.iter().map(|value| value.to_f64().to_bits()).collect()
    }

    fn random_walks<T: Real>(&self, random: &mut Seeded) -> Vec<Vec<Vec<f64>>> {
        // With steps that the count of pieces divides, the twin cuts without rounding.
        let count = self.transform.pieces.map(|pieces| pieces.count.get());
        let unit = count.map_or(1.0 / 3e3, |n| n as f64 / (2048 * n.next_power_of_two()) as f64);
        let walk = |&length| {
            let mut point = vec![0.0; self.channels];
            let step = |_| {
                for value in &mut point {
                    *value =
                        T::from_f64(*value + (random.below(2000) as f64 - 999.5) * unit).to_f64();
                }
                point.clone()
            };
            (0..length).map(step).collect()
        };
        self.lengths.iter().map(walk).collect()
    }

    /// The stretches of `path` that get a row.
    fn stretches(&self, path: &[Vec<f64>]) -> Vec<Stretch> {
        if let Some(pieces) = self.transform.pieces.map(|pieces| pieces.count.get()) {
            return (0..pieces).map(|index| Stretch::piece(path, pieces, index)).collect();
        }
        match self.transform.windows {
            None => vec![Stretch::of(path)],
            Some(Windows { points: Some(points), step }) => {
                path.windows(points.get()).step_by(step.get()).map(Stretch::of).collect()
            }
            Some(Windows { step, .. }) => {
                (1..=path.len()).step_by(step.get()).map(|end| Stretch::of(&path[..end])).collect()
            }
        }
    }

    /// Each value of a row, with the scale of its level.
    fn expected(&self, stretch: &Stretch) -> Vec<(f64, f64)> {
        let path = naive::augment(stretch, self.transform.augmentation);
        let (mut series, mut scales) = naive::signature(&path, self.transform.order);
        if let Some(basis) = self.transform.logarithm {
            series = naive::logarithm(&series, path[0].len(), basis);
            // A logarithm is a sum of products of lower levels, which may be larger than it.
            for level in 2..scales.len() {
                scales[level] += (1..level).map(|j| scales[j] * scales[level - j]).sum::<f64>();
            }
        }
        let levels = series.into_iter().zip(scales).skip(1);
        levels
            .flat_map(|(level, scale)| level.into_iter().map(move |value| (value, scale)))
            .collect()
    }

    fn run<T: Real>(
        &self,
        paths: &[Vec<Vec<f64>>],
        out: &mut Rows<T>,
        choices: &mut impl Choices,
    ) -> crate::Result<()> {
        let points: Vec<_> = paths.iter().flatten().collect();
        let (values, columns): (Vec<T>, Vec<Vec<T>>);
        let paths = match self.arrangement {
            Arrangement::Array => {
                let shape = [paths.len(), self.lengths.first().map_or(1, |&n| n), self.channels];
                let layout;
                (values, layout) = lay_out(shape, |[i, j, c]| paths[i][j][c], choices);
                Paths::array(&values, layout)
            }
            Arrangement::Packed => {
                let layout;
                (values, layout) =
                    lay_out([points.len(), self.channels], |[j, c]| points[j][c], choices);
                Paths::packed(&values, layout, &self.lengths)
            }
            Arrangement::Columns => {
                let column = |c: usize| points.iter().map(|point| T::from_f64(point[c])).collect();
                columns = (0..self.channels).map(column).collect();
                Paths::columns(
                    &columns.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                    &self.lengths,
                )
            }
        }?;
        let runtime = Runtime { level: self.level, ..Runtime::default() };
        self.transform.apply_with(&paths, out, &runtime, self.overrides, self.scan)
    }
}

/// A layout with its axes in any order, some reversed and some with gaps, and its buffer's length.
fn draw_layout<const N: usize>(
    shape: [usize; N],
    choices: &mut impl Choices,
) -> (Layout<N>, usize) {
    let mut layout = Layout::contiguous(shape);
    let mut length = shape.iter().product();
    if choices.one_in(2) {
        let mut axes: Vec<_> = (0..N).collect();
        length = 1;
        while !axes.is_empty() {
            let axis = axes.remove(choices.below(axes.len()));
            length += usize::from(choices.one_in(4));
            layout.strides[axis] = length as isize;
            if choices.one_in(4) {
                layout.strides[axis] *= -1;
                layout.first += shape[axis].saturating_sub(1) * length;
            }
            length *= shape[axis].max(1);
        }
    }
    (layout, length)
}

fn position<const N: usize>(layout: &Layout<N>, index: [usize; N]) -> usize {
    let offset = index.iter().zip(layout.strides).map(|(&i, stride)| i as isize * stride);
    layout.first.wrapping_add_signed(offset.sum())
}

fn lay_out<T: Real, const N: usize>(
    shape: [usize; N],
    value: impl Fn([usize; N]) -> f64,
    choices: &mut impl Choices,
) -> (Vec<T>, Layout<N>) {
    let (layout, length) = draw_layout(shape, choices);
    let mut values = vec![T::from_f64(GAP); length];
    let row_major = Layout::contiguous(shape).strides;
    for flat in 0..shape.iter().product() {
        let index = std::array::from_fn(|axis| flat / row_major[axis] as usize % shape[axis]);
        values[position(&layout, index)] = T::from_f64(value(index));
    }
    (values, layout)
}
