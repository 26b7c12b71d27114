//! Views of the caller's memory: the paths that are read, and the rows that are written.

pub(crate) mod augmentation;
mod batch;
pub(crate) mod cuts;
mod differences;
pub(crate) mod finite;
pub(crate) mod grid;
pub(crate) mod increments;
mod path;
pub(crate) mod piece;
pub(crate) mod piecewise;
pub(crate) mod rows;
pub(crate) mod unread;

pub(crate) use batch::Batch;
pub use batch::Paths;
pub(crate) use path::Path;
