//! Arithmetic on whole signatures, each stored as one row without its leading 1.

pub(crate) mod chen;
pub(crate) mod logarithm;
