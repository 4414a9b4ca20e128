//! Cells of the 1-D cubic spline, which are exact: a cubic, and `|u − knot|³` for each knot inside.

use super::build::FarField;
use super::draft::{Draft, NearSite};
use super::field::Cube;
use super::tensor::ORDER;
use crate::kernel::Kernel;
use crate::multipole::ErrorBound;
use crate::spline::Pieces;

pub(super) struct FromPieces<'a> {
    pub pieces: &'a Pieces,
    pub column: usize,
}

impl FarField for FromPieces<'_> {
    type State = ();

    fn root(&self, _: Cube) {}

    fn child(&self, (): &(), _: Cube, _: usize) {}

    fn draft(&self, (): &(), cube: Cube, most: usize) -> Option<Draft> {
        let (pieces, centre, half) = (self.pieces, cube.centre[0], cube.half);
        let knots = pieces.piece_at(centre - half)..pieces.piece_at((centre + half).next_down());
        if knots.len() > most {
            return None;
        }
        let [value, slope, bend, third] = pieces.derivatives(self.column, pieces.piece_at(centre), centre);
        let mut polynomial = vec![0.0; ORDER];
        polynomial[..4].copy_from_slice(&[value, slope * half, bend * half * half / 2.0, third * half.powi(3) / 6.0]);
        let mut draft = Draft::new(Kernel::Cubic, 1, cube, polynomial, ErrorBound::default());
        for knot in knots {
            let (t, weight) =
                ((pieces.knots[knot] - centre) / half, pieces.jump(self.column, knot) * half.powi(3) / 12.0);
            // On the centre's side of the knot, the site's term and this cubic cancel.
            let side = if pieces.knots[knot] <= centre { weight } else { -weight };
            for (coefficient, term) in draft.polynomial.iter_mut().zip([-t * t * t, 3.0 * t * t, -3.0 * t, 1.0]) {
                *coefficient -= side * term;
            }
            draft.near.push(NearSite { at: [t, 0.0, 0.0], weight });
            if knot == 0 || knot == pieces.knots.len() - 1 {
                // At a clamped end the second derivative jumps, which only a small cell can ignore.
                let jump = pieces.columns[self.column].bends[knot].abs();
                draft.error += ErrorBound { value: 0.5 * jump * half * half, slope: jump * half };
            }
        }
        Some(draft)
    }
}
