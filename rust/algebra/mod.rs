//! Arithmetic on whole signatures, each stored as one row without its leading 1.
//!
//! A coefficient is a `Vector<T, L>`. With `L` as [`pulp::Scalar`] there is one signature, and the
//! vector instructions run along its words. With a wider `L`, each lane has a signature of its own.

pub(crate) mod chen;
pub(crate) mod logarithm;
mod outer;
pub(crate) mod splits;
