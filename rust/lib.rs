//! Truncated path signatures on a CPU.
//!
//! ```
//! use sigfast::{Layout, Paths, Rows, Runtime, Transform};
//!
//! let points = [0.0, 0.0, 1.0, 0.0, 1.0, 1.0];
//! let paths = Paths::array(&points, Layout::contiguous([1, 3, 2]))?;
//! let mut signature = [0.0; 6];
//! let mut out = Rows::new(&mut signature, Layout::contiguous([1, 6]))?;
//! Transform { order: 2, ..Transform::default() }.apply(&paths, &mut out, &Runtime::default())?;
//! assert_eq!(signature, [1.0, 1.0, 0.5, 1.0, 0.0, 0.5]);
//! # Ok::<(), sigfast::Error>(())
//! ```
//!
//! This crate is the core of the Python package, whose interface is the stable one.
//! `docs/architecture.md` is its map.

mod algebra;
mod coefficients;
mod error;
mod gradient;
mod kernel;
mod limits;
mod paths;
#[cfg(feature = "python")]
mod pooling;
#[cfg(feature = "python")]
mod python;
mod rolling;
mod rowwise;
mod runtime;
mod simd;
mod stream;
#[cfg(test)]
mod tests;
mod transform;
#[cfg(any(test, feature = "twin"))]
pub mod twin;
mod words;

pub use algebra::logarithm::Basis;
pub use coefficients::coefficients;
pub use error::{Error, Result};
pub use gradient::backward;
pub use paths::Paths;
pub use paths::augmentation::{Augmentation, Time};
pub use paths::cuts::Excerpt;
pub use paths::grid::Layout;
pub use paths::piecewise::Pieces;
pub use paths::rows::Rows;
pub use rolling::Windows;
pub use rowwise::{combine, combine_backward, signature_from_log};
pub use runtime::{Runtime, cores};
pub use simd::{Real, levels};
pub use stream::{History, Stream};
pub use transform::Transform;
pub use words::Words;
