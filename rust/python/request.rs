//! What Python asks to be computed.

use std::num::NonZero;

use pyo3::prelude::*;

use crate::paths::cuts::Excerpt;
use crate::paths::piecewise::Pieces;
use crate::{Augmentation, Basis, Time, Transform, Windows};

/// `sigfast._transforms.request.Request`.
#[derive(FromPyObject)]
pub(super) struct Request(
    pub usize,
    pub bool,
    pub u8,
    pub bool,
    pub u8,
    pub Option<(Option<NonZero<usize>>, NonZero<usize>)>,
    pub Option<NonZero<usize>>,
    pub Option<(usize, usize)>,
);

impl From<Request> for Transform {
    fn from(
        Request(order, lead_lag, time, basepoint, form, windows, pieces, excerpt): Request,
    ) -> Self {
        let time = [Time::Absent, Time::Even, Time::Clock, Time::Elapsed][usize::from(time.min(3))];
        let excerpt = excerpt.map(|(first_point, steps)| Excerpt { first_point, steps });
        Self {
            order,
            augmentation: Augmentation { lead_lag, time, basepoint },
            logarithm: [None, Some(Basis::Words), Some(Basis::Brackets)][usize::from(form.min(2))],
            windows: windows.map(|(points, step)| Windows { points, step }),
            pieces: pieces.map(|count| Pieces { count, excerpt }),
        }
    }
}
