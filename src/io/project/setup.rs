//! What a project is asked for, and what tells one job from another.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::folder::{Folder, Packer};
use crate::builder::Builder;
use crate::error::{Error, Result};
use crate::grid::Bounds;
use crate::grid_spec::GridSpec;
use crate::io::inputs::{Entry, Inventory, identity};
use crate::io::{Inputs, Raster, Staged, Table, extension};

/// For several files. It is fixed, so that every machine cuts the same tiles.
const DEFAULT_BUDGET: u64 = 512 << 20;
const INVENTORY: &str = "inventory";

pub(super) struct Setup<'a> {
    pub inputs: Inputs,
    pub options: Builder<'a>,
    pub grid: GridSpec,
    pub raster: Raster<'a>,
    pub memory: Option<u64>,
}

/// A file's name, size and time, and those of the files that are read with it.
fn stamps(path: &Path) -> impl Iterator<Item = (PathBuf, (u64, SystemTime))> {
    let others = ["prj", "dbf", "tfw", &format!("{}.aux.xml", extension(path))].map(|own| path.with_extension(own));
    let stamp = |path: PathBuf| {
        // What comes from a pipe is never the same job.
        let stamp = |own: std::fs::Metadata| {
            (own.len(), own.modified().ok().filter(|_| own.is_file()).unwrap_or_else(SystemTime::now))
        };
        (identity(&path), path.metadata().map_or_else(|_| (0, SystemTime::now()), stamp))
    };
    [path.to_owned()].into_iter().chain(others.into_iter().filter(|own| own.exists())).map(stamp)
}

impl Setup<'_> {
    /// In bytes. `None` if the lattice is to be solved whole.
    pub fn budget(&self) -> Option<f64> {
        self.memory.or(self.inputs.is_several().then_some(DEFAULT_BUDGET)).map(|bytes| bytes as f64)
    }

    /// Refuses, before any work, an output that is an input or cannot be written.
    pub fn check_output(&self) -> Result<()> {
        let (output, own) = (self.raster.path(), identity(self.raster.path()));
        if self.inputs.paths.iter().any(|path| identity(path) == own) {
            return Err(Error::of_file("write", output, "it is also an input, and would be overwritten"));
        }
        Staged::new(output).map(drop)
    }

    /// It changes with anything that the tasks' results depend on. The output's format is no such thing.
    pub fn fingerprint(&self) -> String {
        let Self { inputs, options, grid, raster, .. } = self;
        let paths = inputs.paths.iter().chain(inputs.reader.lines.iter().map(|own| &own.0));
        let (mut stamps, mut hasher): (Vec<_>, _) =
            (paths.flat_map(|path| stamps(path)).collect(), DefaultHasher::new());
        stamps.sort();
        let masks = (raster.is_within_hull, raster.max_distance, &raster.clip);
        (stamps, format!("{:?}", (&inputs.reader, &options.options, grid, masks, self.budget()))).hash(&mut hasher);
        format!("thinplate {} {:016x}\n", env!("CARGO_PKG_VERSION"), hasher.finish())
    }

    /// Spares each worker the reading of every file's header.
    pub fn store_inventory(&self, folder: &Folder) -> Result<()> {
        let Inventory { blank, entries } = self.inputs.inventory()?;
        let counts: Vec<[u64; 3]> = entries.iter().map(|own| [own.path as u64, own.count, own.on_lines]).collect();
        let extents: Vec<f64> = entries.iter().flat_map(|own| [own.extent.min(), own.extent.max()].concat()).collect();
        let texts =
            blank.names.iter().map(String::as_str).chain([blank.crs.as_ref().map_or("", |crs| &crs.definition)]);
        folder.pack(
            INVENTORY,
            texts.fold(Packer::new().array(&counts).array(&extents), |all, text| all.array(text.as_bytes())),
        )
    }

    pub fn load_inventory(&self, folder: &Folder) -> Result<()> {
        let mut file = folder.unpack(INVENTORY)?;
        let (counts, extents): (Vec<[u64; 3]>, Vec<[[f64; 2]; 2]>) = (file.array()?, file.array()?);
        let entry = |([path, count, on_lines], [min, max]): ([u64; 3], [[f64; 2]; 2])| {
            Ok(Entry { path: path as usize, count, on_lines, extent: Bounds::new(min, max)?, table: None })
        };
        let entries = counts.into_iter().zip(extents).map(entry).collect::<Result<_>>()?;
        let (names, crs) = (vec![file.text()?, file.text()?, file.text()?], file.text()?);
        let crs = (!crs.is_empty()).then(|| crs.parse()).transpose()?;
        self.inputs
            .inventory
            .get_or_init(|| Inventory { blank: Table { dimension: 2, names, crs, ..Table::default() }, entries });
        Ok(())
    }
}
