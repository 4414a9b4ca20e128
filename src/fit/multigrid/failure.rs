//! The one way in which multigrid fails.

use crate::error::{Error, ErrorKind};

pub(super) fn not_converged(symptom: &str) -> Error {
    let text = format!(
        "the lattice did not converge: {symptom}. Try more smoothing (--smoothing), or exactly 0; \
         less extreme weights; or a coarser lattice"
    );
    Error::new(ErrorKind::NotConverged, text)
}
