//! Values that are worked out when they are first needed.

use std::sync::OnceLock;

use crate::error::Result;

/// The value in `cell`, which `make` gives the first time. Two threads may both make it.
///
/// It is made before the cell is locked: rayon's work stealing could re-enter here and deadlock.
pub(crate) fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}
