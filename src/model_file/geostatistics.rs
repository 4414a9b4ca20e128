//! Covariates, the sphere and an anisotropy in a model file.

use super::arrays::{Reader, Writer};
use crate::anisotropy::Anisotropy;
use crate::spline::{Covariates, Space};

impl Writer {
    /// The sphere has an empty matrix and origin.
    pub fn space(&mut self, space: &Space) {
        let (matrix, origin) = match space {
            Space::Stretched { by, origin } => (by.matrix(), &origin[..]),
            Space::Sphere => Default::default(),
        };
        self.numbers(matrix);
        self.numbers(origin);
    }

    pub fn covariates(&mut self, covariates: Option<&Covariates>) {
        self.integers(&[covariates.map_or(0, |own| own.names.len() as u32)]);
        if let Some(own) = covariates {
            own.names.iter().for_each(|name| self.text(name));
            self.numbers(&own.rows);
            self.numbers(&own.coefficients);
        }
    }
}

impl Reader<'_> {
    pub fn space(&mut self) -> Option<Space> {
        let (matrix, origin) = (self.numbers()?, self.numbers()?);
        if matrix.is_empty() && origin.is_empty() {
            return Some(Space::Sphere);
        }
        let by = Anisotropy::from_matrix(&matrix).ok().filter(|own| own.dimension() == origin.len())?;
        Some(Space::Stretched { by, origin })
    }

    pub fn covariates(&mut self, sites: usize, columns: usize) -> Option<Option<Covariates>> {
        let [count] = self.integers()?;
        if count == 0 {
            return Some(None);
        }
        let names = (0..count).map(|_| self.sentence()).collect::<Option<_>>()?;
        let (rows, coefficients) =
            (self.exactly(sites.checked_mul(count)?)?, self.exactly(columns.checked_mul(count)?)?);
        Some(Some(Covariates { names, rows, coefficients }))
    }
}
