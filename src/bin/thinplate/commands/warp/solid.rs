//! `thinplate warp` with 3-D pairs.

use thinplate::io::{Input, Staged};
use thinplate::warp::Warp3;
use thinplate::{Bounds, Error, ErrorKind};

use super::{WarpCommand, warn_of_folds};
use crate::console::say;
use crate::options::backend::Backend;
use crate::options::fitting::Smoothing;
use crate::outcome::{Outcome, usage};
use crate::outputs::{commit, extension};
use crate::queries::read_queries;

impl WarpCommand {
    /// Whether the input is a mesh or a volume.
    pub(super) fn is_for_solid(&self) -> bool {
        self.image.as_deref().is_some_and(|path| ["ply", "npy"].contains(&extension(path).as_str()))
    }

    pub(super) fn run_solid(&self, given: Input) -> Outcome {
        let is_volume = self.check_solid(&given)?;
        let warp = self.fit_solid(given, is_volume)?;
        warn_of_folds(&warp.folds(warp.displacement().bounds())?);
        let mapped = self.points.as_ref().map(|path| {
            let reader = self.reading.reader().queries_near(&self.side(&warp)?, &self.header::<3>()[..3]);
            let queries = read_queries(path, reader.coordinates(&self.at_coords))?;
            let places = match self.inverse {
                true => warp.to_source(queries.sites()).map(|places| places.into_iter().map(Some).collect()),
                false => warp.to_target(queries.sites()),
            };
            Outcome::Ok((places.map_err(|error| queries.locate(error))?, queries))
        });
        let (mapped, mut staged) = (mapped.transpose()?, Vec::new());
        if let Some((input, output)) = self.image.as_ref().zip(self.output.as_ref()) {
            let size = self.size.as_ref().map(|size| size.along(3)).transpose()?.map(|own| [own[0], own[1], own[2]]);
            staged.push(if is_volume {
                warp.stage_volume(input, output, size, self.sampling())
            } else {
                warp.stage_mesh(input, output)
            }?);
        }
        staged.extend(
            self.model
                .iter()
                .map(|path| Staged::with(path, &warp.displacement().to_bytes()))
                .collect::<Result<Vec<_>, _>>()?,
        );
        commit(staged)?;
        let written = self.output.iter().filter(|_| self.image.is_some()).chain(&self.model);
        written.for_each(|path| say(format_args!("wrote {}", path.display())));
        mapped.map_or(Ok(()), |(places, queries)| self.write_places(&queries, &places))
    }

    /// Refuses the options that do not apply, and tells whether the input is a volume.
    fn check_solid(&self, given: &Input) -> Outcome<bool> {
        if self.image.is_some() && !self.is_for_solid() {
            let text =
                "the pairs are 3-D, and a picture is 2-D, so it would leave out their z; name four --coords to confirm";
            return Err(Error::new(ErrorKind::InvalidInput, text).into());
        }
        let kinds =
            self.image.iter().chain(self.output.iter().filter(|_| self.image.is_some())).map(|path| extension(path));
        let (kinds, is_model) = (Vec::from_iter(kinds), matches!(given, Input::Model(_)));
        let is_volume = kinds.first().is_some_and(|kind| kind == "npy");
        let faults = [
            (kinds.first() != kinds.last(), "a mesh is written as .ply, and a volume as .npy"),
            (!is_volume && (self.size.is_some() || self.edge.is_some()), "in 3-D, --size and --edge are for a volume"),
            (
                self.grid.is_some() || self.displacement.is_some() || self.residuals.is_some(),
                "--grid, --displacement and --residuals are for 2-D warps",
            ),
            (self.crs.is_some() || self.cell.is_some() || self.bounds.is_some(), "a 3-D warp is not on a map"),
            (self.backend == Backend::Gpu, "a 3-D warp runs on the CPU"),
            (
                is_model && (self.smoothing != Smoothing::Given(0.0) || !self.coords.is_empty()),
                "a model is already fitted, so --smoothing and --coords do not apply",
            ),
        ];
        faults.into_iter().find(|own| own.0).map_or(Ok(is_volume), |own| usage(own.1))
    }

    fn fit_solid(&self, given: Input, is_volume: bool) -> Outcome<Warp3> {
        let pairs = match given {
            Input::Model(spline) => return Ok(Warp3::from_displacement(spline)?),
            Input::Points(table) if is_volume => table.in_pixels(None),
            Input::Points(table) => *table,
        };
        self.fit_pairs(&pairs, |options| options.warp3(pairs.sites(), pairs.values()), Warp3::displacement)
    }

    /// The box of the landmarks on the side where the points are.
    fn side(&self, warp: &Warp3) -> Outcome<Bounds> {
        let targets = warp.displacement().sites();
        Ok(if self.inverse { Bounds::around(targets) } else { Bounds::around(&warp.to_source(targets)?) }?)
    }
}
