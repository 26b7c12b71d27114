//! Everything that can go wrong, with the way out.

use crate::limits::{MAX_ORDER, MAX_SIZE};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    #[error(
        "x holds {value} at path {path}, point {point}, channel {channel}; \
         fill in or drop the values that are not finite"
    )]
    NotFinite { value: f64, path: usize, point: usize, channel: usize },

    #[error(
        "the signature overflows {0}: level k grows as the k-th power of the values, \
         so rescale the input to smaller values, or lower the order"
    )]
    Overflow(&'static str),

    #[error(
        "the gradient overflows {0}: it grows with grad and with the powers of the values, \
         so rescale them to smaller values, or lower the order"
    )]
    GradientOverflow(&'static str),

    #[error("the order m is {0}, above the limit of {MAX_ORDER}; lower it")]
    OrderTooHigh(usize),

    #[error(
        "{channels} channels at order m={order} give more than 2^{} values per path; \
         lower the order or use fewer channels",
        MAX_SIZE.ilog2()
    )]
    TooManyWords { channels: usize, order: usize },

    #[error(
        "the Lyndon brackets of {channels} channels at order m={order} are too many to expand; \
         use basis=\"words\", which holds the same information, or lower the order"
    )]
    TooManyBrackets { channels: usize, order: usize },

    #[error(
        "the words of {channels} channels at order m={order} are too many to find from the Lyndon \
         words; lower the order"
    )]
    TooManyRelations { channels: usize, order: usize },

    #[error("path {0} has no points; every path needs at least one")]
    EmptyPath(usize),

    /// Arguments that do not fit together, such as a shape and its buffer.
    #[error("{0}")]
    Mismatch(&'static str),

    #[error(
        "could not allocate {:.1} MB of working memory; free some, or lower the order or n_jobs",
        *.0 as f64 / 1e6
    )]
    OutOfMemory(usize),

    #[error("interrupted")]
    Interrupted,
}

/// Refuses with `problem` unless `condition` holds.
pub(crate) fn require(condition: bool, problem: &'static str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Mismatch(problem)) }
}
