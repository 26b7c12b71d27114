//! Arithmetic on whole signatures, each stored as one row without its leading 1.
//!
//! A coefficient is a vector of the level `L`. With [`pulp::Scalar`] there is one signature, and
//! the vector instructions run along its words. With a wider `L`, each lane has its own signature.

pub(crate) mod chen;
pub(crate) mod contraction;
pub(crate) mod logarithm;
pub(crate) mod outer;
pub(crate) mod splits;
