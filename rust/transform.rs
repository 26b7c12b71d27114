//! The way in: checks a request, and hands it to the kernel or to the rolling scan.

use crate::algebra::logarithm::{Basis, Logarithm};
use crate::error::{Error, Result, require};
use crate::kernel::{Job, Overrides};
use crate::paths::augmentation::Augmentation;
use crate::paths::finite::check_finite;
use crate::paths::piecewise::{Pieces, Piecewise};
use crate::paths::rows::Rows;
use crate::paths::{Batch, Paths};
use crate::rolling::{Scan, Windowed, Windows};
use crate::runtime::Runtime;
use crate::simd::{Real, with_level};
use crate::words::{Words, brackets};

/// What to compute for each path.
#[derive(Clone, Copy, Debug, Default)]
pub struct Transform {
    pub order: usize,
    pub augmentation: Augmentation,
    /// The log-signature in this basis, instead of the signature.
    pub logarithm: Option<Basis>,
    /// A row for each window of each path, instead of one for each path.
    pub windows: Option<Windows>,
    /// Or a row for each of its pieces.
    pub pieces: Option<Pieces>,
}

impl Transform {
    /// The values in a row of the result, for paths with `channels`.
    pub fn size(&self, channels: usize) -> Result<usize> {
        Ok(self.size_of(&self.words(channels)?))
    }

    pub(crate) fn words(&self, channels: usize) -> Result<Words> {
        let words = Words::new(self.augmentation.channels(channels), self.order)?;
        if self.logarithm == Some(Basis::Brackets) {
            brackets::check_size(&words)?;
        }
        Ok(words)
    }

    fn size_of(&self, words: &Words) -> usize {
        if self.logarithm.is_some() { words.lyndon_size() } else { words.size() }
    }

    /// Writes the result to `out`. After an error, `out` may be partly written.
    pub fn apply<T: Real>(
        &self,
        paths: &Paths<T>,
        out: &mut Rows<T>,
        runtime: &Runtime,
    ) -> Result<()> {
        self.apply_with(paths, out, runtime, Overrides::default(), None)
    }

    pub(crate) fn apply_with<T: Real>(
        &self,
        paths: &Paths<T>,
        out: &mut Rows<T>,
        runtime: &Runtime,
        overrides: Overrides,
        scan: Option<Scan>,
    ) -> Result<()> {
        let words = self.words(paths.channels())?;
        let windowed = self.windows.map(|windows| Windowed::new(paths, windows)).transpose()?;
        let piecewise = self.pieces.map(|pieces| Piecewise::new(paths, pieces)).transpose()?;
        require(windowed.is_none() || piecewise.is_none(), "windows cannot be cut into pieces")?;
        let batch: &dyn Batch<T> = match (&windowed, &piecewise) {
            (Some(windowed), _) => windowed,
            (_, Some(piecewise)) => piecewise,
            _ => paths,
        };
        out.check_shape(batch.count(), self.size_of(&words))?;
        // Empty rows take no memory, so there may be more pieces than could ever be visited.
        if piecewise.is_some() && self.order == 0 {
            return check_finite(paths, runtime);
        }
        // Windows may skip points, or read each many times, so they are checked first and once.
        if windowed.is_some() {
            check_finite(paths, runtime)?;
        }
        // At order 1 the logarithm is the signature.
        let basis = self.logarithm.filter(|_| self.order > 1 && batch.count() > 0);
        let logarithm = basis.map(|basis| Logarithm::get(&words, basis, runtime)).transpose()?;

        let result = with_level!(runtime.level, |simd| {
            let job = Job {
                simd,
                paths: batch,
                augmentation: self.augmentation,
                words: &words,
                logarithm: logarithm.as_deref(),
                out,
                known_finite: windowed.is_some(),
                overrides,
            };
            match &windowed {
                Some(windowed) => windowed.run(&job, scan, runtime),
                None => job.run(runtime),
            }
        });
        // The kernel sees only that its result is not finite. The input may be to blame.
        if let Err(Error::Overflow(_)) = result {
            check_finite(paths, runtime)?;
        }
        result
    }
}
