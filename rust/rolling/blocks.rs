//! Cuts sliding windows into the blocks that [`super::sliding`] scans. The cut depends on the shape
//! of the call alone, so results do not depend on the threads.

use pulp::Simd;

use super::{Scan, Windowed};
use crate::error::Result;
use crate::kernel::Job;
use crate::kernel::stepper::step_cycles;
use crate::paths::{Batch, Path};
use crate::runtime::memory::with_capacity;
use crate::runtime::part;
use crate::simd::{Real, lanes};

/// Above this, the vectors of a few signatures no longer fit in the second-level cache.
const MAX_WORDS_IN_LANES: usize = 2500;
/// Heads that are stored should stay in the second-level cache.
const STORED_BYTES: usize = 256 << 10;
/// More heads than that are stored, before a thread's checkpoints outgrow this.
const CHECKPOINT_BYTES: usize = 4 << 20;

/// Consecutive windows of one path that all contain the pivot, the first point of the last.
#[derive(Clone, Copy)]
pub(super) struct Block<'a, T> {
    pub path: Path<'a, T>,
    pub windows: usize,
    pub pivot: usize,
    pub last_row: usize,
}

pub(super) struct Blocks<'a, T> {
    windowed: &'a Windowed<'a, T>,
    /// The blocks before each path, and after the last.
    bounds: Vec<usize>,
    /// The points in a window, and between two windows.
    pub points: usize,
    pub step: usize,
    /// The most windows in a block.
    pub longest: usize,
    /// How many blocks are scanned together, one in each lane.
    pub lanes: usize,
    /// How many of a block's heads are kept at a time.
    pub stored: usize,
    /// About the work of scanning them all.
    pub cycles: f64,
}

impl<'a, T: Real> Blocks<'a, T> {
    pub fn new<S: Simd>(
        job: &Job<T, S>,
        windowed: &'a Windowed<T>,
        points: usize,
        scan: Option<Scan>,
    ) -> Result<Self> {
        let (size, step) = (job.words.size(), windowed.step);
        let counts = || (0..windowed.paths.count()).map(|path| windowed.rows(path).len());
        let mut longest = ((points - 1) / step + 1).min(counts().max().unwrap_or(1));

        let in_lanes = match scan {
            Some(scan) => matches!(scan, Scan::InLanes { .. }),
            None => size <= MAX_WORDS_IN_LANES,
        };
        let lanes = if in_lanes { lanes::<f64, S>() } else { 1 };
        // Shorter blocks each scan a whole tail too, which is free where lanes would idle.
        let fewest: usize = counts().map(|count| count.div_ceil(longest)).sum();
        if fewest < 16 * lanes {
            let wanted = fewest.next_multiple_of(lanes * fewest.min(2));
            longest = longest.min(windowed.count().div_ceil(wanted));
        }
        let head = size * lanes * size_of::<f64>();
        // Checkpoints and stored heads together need twice the root of a block's heads.
        longest = longest.min((CHECKPOINT_BYTES / head).max(16).saturating_pow(2));

        let mut bounds = with_capacity(windowed.bounds.len())?;
        bounds.push(0);
        for (path, count) in counts().enumerate() {
            bounds.push(bounds[path] + count.div_ceil(longest));
        }
        let stored = match scan {
            Some(Scan::InRows { stored } | Scan::InLanes { stored }) => stored,
            _ => {
                let needed = longest.div_ceil((CHECKPOINT_BYTES / head).max(1));
                (STORED_BYTES / head).max(needed.min(longest.isqrt()))
            }
        };

        let blocks = bounds[bounds.len() - 1];
        let heads = longest.min(2 * windowed.count().div_ceil(blocks)) as f64;
        let scans = if stored < longest { 2.0 } else { 1.0 };
        let steps =
            (points as f64 + scans * heads * step as f64) * job.augmentation.substeps() as f64;
        let each = (steps + 2.0 * heads) * step_cycles(job.words) + heads * 5.0 * size as f64;
        let cycles = blocks.div_ceil(lanes) as f64 * each;
        let stored = stored.clamp(1, longest);
        Ok(Self { windowed, bounds, points, step, longest, lanes, stored, cycles })
    }

    pub fn count(&self) -> usize {
        self.bounds[self.bounds.len() - 1]
    }

    pub fn get(&self, index: usize) -> Block<'a, T> {
        let path = self.bounds.partition_point(|&before| before <= index) - 1;
        let (rows, first) = (self.windowed.rows(path), self.bounds[path]);
        let windows = part(rows.len(), self.bounds[path + 1] - first, index - first);
        Block {
            path: self.windowed.paths.path(path),
            windows: windows.len(),
            pivot: (windows.end - 1) * self.step,
            last_row: rows.start + windows.end - 1,
        }
    }
}
