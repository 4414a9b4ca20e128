//! The options for station data: covariates, the sphere and anisotropy.

use std::path::PathBuf;

use clap::Args;
use thinplate::io::{Dem, Input, Raster};
use thinplate::{Anisotropy, Builder, Spline};

use crate::outcome::{Outcome, usage};

#[derive(Clone, PartialEq)]
pub struct Covariate {
    name: String,
    raster: Option<PathBuf>,
}

fn covariate(text: &str) -> Result<Covariate, &'static str> {
    let (name, raster) = text.split_once('=').map_or((text, None), |(name, path)| (name, Some(path)));
    let own = Covariate { name: name.trim().to_owned(), raster: raster.map(PathBuf::from) };
    (!own.name.is_empty() && raster != Some(""))
        .then_some(own)
        .ok_or("it must be a column, or a column, = and a raster")
}

/// Scales and matrices are told apart by their count, once the dimension is known.
#[derive(Clone, PartialEq)]
enum Stretch {
    Numbers(Vec<f64>),
    Rotated(Anisotropy),
}

fn stretch(text: &str) -> Result<Stretch, String> {
    let numbers = |text: &str| {
        let own: Result<Vec<f64>, _> = text.split(',').map(|number| number.trim().parse()).collect();
        own.map_err(|_| "it must be scales such as 1,1,10; angles and ratios such as 30:0.25; or a whole matrix")
    };
    let Some((angles, ratios)) = text.split_once(':') else { return Ok(Stretch::Numbers(numbers(text)?)) };
    Anisotropy::rotated(&numbers(angles)?, &numbers(ratios)?).map(Stretch::Rotated).map_err(|error| error.to_string())
}

#[derive(Args, Clone, Default, PartialEq)]
#[command(next_help_heading = "Station data")]
pub struct Stations {
    /// Columns that the values depend on linearly, such as elevation. Queries need them too, and a grid needs each one's raster
    #[arg(long, value_name = "NAME[=RASTER],...", value_parser = covariate, value_delimiter = ',')]
    covariates: Vec<Covariate>,
    /// Take the surface where every covariate is 0, such as temperature at sea level
    #[arg(long)]
    without_covariates: bool,
    /// The sites are longitude and latitude: fit them on the sphere, with no seam
    #[arg(long)]
    pub sphere: bool,
    /// A scale for each axis; AZIMUTH:RATIO, or in 3-D AZIMUTH,PLUNGE,ROLL:RATIO,RATIO; or a matrix, row after row
    #[arg(long, value_name = "1,1,10|30:0.25", value_parser = stretch, allow_hyphen_values = true, conflicts_with = "sphere")]
    anisotropy: Option<Stretch>,
}

impl Stations {
    pub fn columns(&self) -> impl Iterator<Item = &str> {
        self.covariates.iter().map(|own| &*own.name)
    }

    pub fn rasters(&self) -> impl Iterator<Item = &PathBuf> {
        self.covariates.iter().flat_map(|own| &own.raster)
    }

    /// Those that also apply to a model.
    pub fn for_model(&self) -> Self {
        Self { sphere: false, anisotropy: None, ..self.clone() }
    }

    pub fn add_to<'a>(&self, builder: Builder<'a>, dimension: usize) -> Outcome<Builder<'a>> {
        Ok(match &self.anisotropy {
            None if self.sphere => builder.sphere(),
            None => builder,
            Some(Stretch::Rotated(own)) => builder.anisotropy(own.clone()),
            Some(Stretch::Numbers(own)) if own.len() == dimension => builder.anisotropy(Anisotropy::scales(own)?),
            Some(Stretch::Numbers(own)) if own.len() == dimension * dimension => {
                builder.anisotropy(Anisotropy::from_matrix(own)?)
            }
            Some(_) => {
                return usage(format!(
                    "for these sites --anisotropy takes {dimension} scales, or a matrix of {}",
                    dimension * dimension
                ));
            }
        })
    }

    pub fn against_tiles(&self) -> Option<&'static str> {
        let all = [
            (!self.covariates.is_empty(), "--covariates"),
            (self.sphere, "--sphere"),
            (self.anisotropy.is_some(), "--anisotropy"),
        ];
        all.into_iter().find(|own| own.0).map(|own| own.1)
    }

    /// The spline to go on with, once the covariates that were named are known to be its own.
    pub fn finish(&self, spline: Spline) -> Outcome<Spline> {
        let names = spline.covariates().map_or(&[][..], |own| own.names());
        if let Some(name) = (0..self.covariates.len())
            .find(|&own| self.name(own, names).is_none())
            .map(|own| &self.covariates[own].name)
        {
            return usage(format!("the spline was not fitted with the covariate {name}"));
        }
        if self.without_covariates && (names.is_empty() || self.rasters().next().is_some()) {
            return usage("--without-covariates needs a spline that has some, and takes no rasters of them");
        }
        Ok(if self.without_covariates { spline.without_covariates() } else { spline })
    }

    /// What the spline calls one of those that were named. A column's number stands for the name in its place.
    fn name<'a>(&self, index: usize, names: &'a [String]) -> Option<&'a String> {
        let given = &self.covariates[index].name;
        let named = names.iter().find(|own| own.eq_ignore_ascii_case(given));
        named.or_else(|| names.get(index).filter(|_| given.parse::<usize>().is_ok()))
    }

    /// Each one's raster, if it has any.
    pub fn read_rasters(&self) -> Outcome<Vec<Option<Dem>>> {
        self.covariates.iter().map(|own| Ok(own.raster.as_ref().map(Dem::read).transpose()?)).collect()
    }

    pub fn attach<'a>(&self, rasters: Vec<Option<Dem>>, spline: &Spline, raster: Raster<'a>) -> Raster<'a> {
        let names = spline.covariates().map_or(&[][..], |own| own.names());
        let named = rasters.into_iter().enumerate().filter_map(|(index, own)| self.name(index, names).zip(own));
        named.fold(raster, |raster, (name, own)| raster.covariate(name, own))
    }
}

/// The value columns of an input, without any covariates.
pub fn value_columns(input: &Input) -> usize {
    input.values().dimension() - if let Input::Points(table) = input { table.covariates() } else { 0 }
}
