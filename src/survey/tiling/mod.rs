//! A grid that is too large to fit whole, or whose points are too many to hold, in tiles without seams.
//!
//! These are the steps. `io/project/` runs them, and keeps what they give. docs/projects.md has the method.

mod cloud;
mod layout;
mod options;
mod patch;
mod screen;
mod seams;
mod summary;
mod terrain;

pub(crate) use cloud::{Cloud, Point, Run, bucket_side, sort};
pub(crate) use layout::{Layout, Needs, Tile};
pub(crate) use options::Options;
pub(crate) use patch::{Patch, Placement, Rect};
pub(crate) use seams::Merged;
pub(crate) use summary::{Blunder, Counts, Summary};
pub(crate) use terrain::Terrain;
