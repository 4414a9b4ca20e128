//! The 1-D spline as cubic pieces, which stay accurate where a sum over a million knots would not.

/// Heights and second derivatives at sorted knots, in the local frame. Both ends go on as lines.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pieces {
    /// The first input row of each knot.
    pub rows: Vec<u32>,
    pub knots: Vec<f64>,
    pub columns: Vec<PiecesColumn>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PiecesColumn {
    pub heights: Vec<f64>,
    pub bends: Vec<f64>,
}

impl Pieces {
    /// Free ends are not bent.
    pub fn is_clamped(&self) -> bool {
        self.columns.iter().any(|column| column.bends[0] != 0.0 || column.bends[column.bends.len() - 1] != 0.0)
    }

    /// The number of knots at or before `x`, which names the piece there.
    pub fn piece_at(&self, x: f64) -> usize {
        self.knots.partition_point(|&knot| knot <= x)
    }

    /// The value and first three derivatives of a piece, continued to `x`.
    pub fn derivatives(&self, column: usize, piece: usize, x: f64) -> [f64; 4] {
        let PiecesColumn { heights, bends } = &self.columns[column];
        let left = piece.clamp(1, self.knots.len() - 1) - 1;
        let width = self.knots[left + 1] - self.knots[left];
        let third = (bends[left + 1] - bends[left]) / width;
        let slope = (heights[left + 1] - heights[left]) / width - width * (2.0 * bends[left] + bends[left + 1]) / 6.0;
        let t = x - self.knots[left];
        if piece == 0 {
            [heights[0] + slope * t, slope, 0.0, 0.0]
        } else if piece == self.knots.len() {
            let slope = slope + width * bends[left].midpoint(bends[left + 1]);
            [heights[left + 1] + slope * (x - self.knots[left + 1]), slope, 0.0, 0.0]
        } else {
            let value = heights[left] + t * (slope + t * (bends[left] / 2.0 + t * third / 6.0));
            [value, slope + t * (bends[left] + t * third / 2.0), bends[left] + t * third, third]
        }
    }

    /// The jump of the third derivative at a knot, which is the weight of `r³ / 12` there.
    pub fn jump(&self, column: usize, knot: usize) -> f64 {
        self.derivatives(column, knot + 1, 0.0)[3] - self.derivatives(column, knot, 0.0)[3]
    }

    /// `∫ f″²` in the local frame.
    pub fn energy(&self, column: usize) -> f64 {
        let pieces = self.knots.windows(2).zip(self.columns[column].bends.windows(2));
        pieces.map(|(x, g)| (x[1] - x[0]) * (g[0] * g[0] + g[0] * g[1] + g[1] * g[1]) / 3.0).sum()
    }
}
