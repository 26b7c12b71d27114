//! The definitions, written as plainly as possible and sharing no code with the kernel.

use std::collections::BTreeMap;

use crate::{Augmentation, Basis, Time};

/// Levels 0 to the order, each in lexicographic order.
pub type Series = Vec<Vec<f64>>;

/// Some of a path's points, and the time of each.
pub struct Stretch {
    pub points: Vec<Vec<f64>>,
    pub times: Vec<f64>,
}

impl Stretch {
    pub fn of(points: &[Vec<f64>]) -> Self {
        Self { points: points.to_vec(), times: (0..points.len()).map(|i| i as f64).collect() }
    }

    /// Piece `index` of `pieces` that last equally long. Times count `pieces` to a step.
    pub fn piece(path: &[Vec<f64>], pieces: usize, index: usize) -> Self {
        let (start, end) = (index * (path.len() - 1), (index + 1) * (path.len() - 1));
        let times =
            (start..=end).filter(|&time| time == start || time == end || time % pieces == 0);
        let point = |time: usize| {
            let (before, after) = (&path[time / pieces], &path[time.div_ceil(pieces)]);
            let (part, whole) = ((time % pieces) as f64, pieces as f64);
            before.iter().zip(after).map(|(a, b)| a + (b - a) * part / whole).collect()
        };
        Self {
            points: times.clone().map(point).collect(),
            times: times.map(|time| (time - start) as f64).collect(),
        }
    }
}

pub fn augment(Stretch { points, times }: &Stretch, augmentation: Augmentation) -> Vec<Vec<f64>> {
    let has_clock = matches!(augmentation.time, Time::Clock | Time::Elapsed);
    let readings = points[0].len() - usize::from(has_clock);
    let count = if augmentation.lead_lag { 2 * points.len() - 1 } else { points.len() };
    let mut path = Vec::new();
    for i in 0..count {
        let (lag, lead) = if augmentation.lead_lag { (i / 2, i.div_ceil(2)) } else { (i, i) };
        let mut point = points[lag][..readings].to_vec();
        if augmentation.lead_lag {
            point.extend(&points[lead][..readings]);
        }
        let clock = || (points[lag][readings] + points[lead][readings]) / 2.0;
        match augmentation.time {
            Time::Absent => {}
            Time::Even => {
                point.push((times[lag] + times[lead]) / 2.0 / times[times.len() - 1].max(1.0))
            }
            Time::Clock => point.push(clock()),
            Time::Elapsed => point.push(clock() - points[0][readings]),
        }
        path.push(point);
    }
    if augmentation.basepoint {
        path.insert(0, vec![0.0; path[0].len()]);
    }
    path
}

fn constant(value: f64, channels: usize, order: usize) -> Series {
    let mut series: Series = (0..=order).map(|k| vec![0.0; channels.pow(k as u32)]).collect();
    series[0][0] = value;
    series
}

fn product(a: &Series, b: &Series) -> Series {
    let mut product: Series = a.iter().map(|level| vec![0.0; level.len()]).collect();
    for (level, entries) in product.iter_mut().enumerate() {
        for split in 0..=level {
            let terms = a[split].iter().flat_map(|x| b[level - split].iter().map(move |y| x * y));
            entries.iter_mut().zip(terms).for_each(|(entry, term)| *entry += term);
        }
    }
    product
}

/// The signature, and for each level the largest coefficient that it reaches along the path.
pub fn signature(path: &[Vec<f64>], order: usize) -> (Series, Vec<f64>) {
    let mut signature = constant(1.0, path[0].len(), order);
    let mut largest = vec![0.0; order + 1];
    for pair in path.windows(2) {
        let increment: Vec<f64> = pair[1].iter().zip(&pair[0]).map(|(b, a)| b - a).collect();
        let mut segment = vec![vec![1.0]];
        for level in 1..=order {
            let terms =
                segment[level - 1].iter().flat_map(|x| increment.iter().map(move |z| x * z));
            segment.push(terms.map(|term| term / level as f64).collect());
        }
        signature = product(&signature, &segment);
        for (largest, level) in largest.iter_mut().zip(&signature) {
            *largest = level.iter().fold(*largest, |most: f64, value| most.max(value.abs()));
        }
    }
    (signature, largest)
}

/// The logarithm's value for each Lyndon word, by level.
pub fn logarithm(signature: &Series, channels: usize, basis: Basis) -> Series {
    let order = signature.len() - 1;
    let mut x = signature.clone();
    x[0][0] = 0.0;
    let (mut sum, mut power) = (constant(0.0, channels, order), constant(1.0, channels, order));
    for n in 1..=order {
        power = product(&power, &x);
        let weight = if n % 2 == 1 { 1.0 } else { -1.0 } / n as f64;
        for (sum, term) in sum.iter_mut().flatten().zip(power.iter().flatten()) {
            *sum += weight * term;
        }
    }

    let mut values = vec![Vec::new(); order + 1];
    for (level, sum) in sum.iter_mut().enumerate().skip(1) {
        for rank in 0..sum.len() {
            let letter = |place: usize| rank / channels.pow(place as u32) % channels;
            let word: Vec<usize> = (0..level).rev().map(letter).collect();
            if is_lyndon(&word) {
                let value = sum[rank];
                values[level].push(value);
                if basis == Basis::Brackets {
                    for (word, count) in bracket(&word) {
                        sum[word.iter().fold(0, |r, c| r * channels + c)] -= value * count;
                    }
                }
            }
        }
    }
    values
}

fn is_lyndon(word: &[usize]) -> bool {
    (1..word.len()).all(|start| word < &word[start..])
}

fn bracket(word: &[usize]) -> BTreeMap<Vec<usize>, f64> {
    let Some(split) = (1..word.len()).find(|&split| is_lyndon(&word[split..])) else {
        return [(word.to_vec(), 1.0)].into();
    };
    let (left, right) = (bracket(&word[..split]), bracket(&word[split..]));
    let mut terms = BTreeMap::new();
    for (u, x) in &left {
        for (v, y) in &right {
            *terms.entry([&u[..], v].concat()).or_insert(0.0) += x * y;
            *terms.entry([&v[..], u].concat()).or_insert(0.0) -= x * y;
        }
    }
    terms
}
