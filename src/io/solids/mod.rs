//! Files that a 3-D warp moves.

mod mesh;
mod volume;
