//! What to take from a file of points.

use std::path::{Path, PathBuf};

use super::crs::Crs;
use crate::error::Role;
use crate::grid::Bounds;

/// A decimal mark. The other of the two may separate thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// As in `1,029.8`.
    Point,
    /// As in `1.029,8`.
    Comma,
}

/// What a further file's lines or polygons are. [`Builder`](crate::Builder) has a method for each, which tells more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Feature {
    /// Lines with heights, at which the slope may break.
    Breaklines,
    /// Lines or polygons, across which the surface may jump.
    Faults,
    /// Polygons that are level, at their own height if they have one.
    Lakes,
    /// Lines along which the ground never climbs.
    Streams,
}

/// Lines and polygons that need no heights. Those that they lack are NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Outlines {
    Bare,
    WithAnyHeights,
}

/// The options for reading a [`Table`](super::Table), from [`Table::reader`](super::Table::reader).
///
/// Columns are given by name, or by number from 1. Those not given are found by their usual names.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct TableReader {
    pub(super) coordinates: Vec<String>,
    pub(super) values: Vec<String>,
    pub(super) covariates: Vec<String>,
    pub(super) weight: Option<String>,
    pub(super) normals: Vec<String>,
    pub(super) prefers_volume: bool,
    pub(super) nodata: Option<f64>,
    pub(super) keeps_all: bool,
    pub(super) decimal: Option<Decimal>,
    pub(super) crs: Option<Crs>,
    /// For a file that names none.
    pub(super) fallback: Option<Crs>,
    pub(super) target: Option<Crs>,
    /// The system of an input that this one is to meet.
    pub(super) other: Option<Crs>,
    /// The survey's value column, which a file of lines may have too.
    pub(super) likely_value: Option<String>,
    #[cfg_attr(not(feature = "vector"), expect(dead_code))]
    pub(super) layer: Option<String>,
    pub(super) lines: Vec<(PathBuf, TableReader, Option<Feature>)>,
    pub(super) outlines: Option<Outlines>,
    pub(super) classes: Vec<u8>,
    pub(super) query_dimension: Option<usize>,
    pub(super) preferred: Vec<String>,
    pub(super) is_landmarks: bool,
    pub(super) near: Option<Bounds>,
}

fn strings(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    names.into_iter().map(|name| name.as_ref().trim().to_owned()).collect()
}

impl TableReader {
    /// The columns of the coordinates. Their number is the dimension, which is otherwise 2.
    pub fn coordinates(self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { coordinates: strings(columns), ..self }
    }

    /// The columns of the values.
    pub fn values(self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { values: strings(columns), ..self }
    }

    /// The columns of any [covariates](crate::Builder::covariates). They follow the table's [values](super::Table::values).
    pub fn covariates(self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { covariates: strings(columns), ..self }
    }

    /// The three columns of the normals of points on a surface. They become the values, and the sites are 3-D.
    pub fn normals(self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { normals: strings(columns), ..self }
    }

    /// Reads 3-D sites if the file has x, y and z and then normals or a value. Otherwise z is the value, as usual.
    pub fn prefer_volume(self) -> Self {
        Self { prefers_volume: true, ..self }
    }

    /// The column of the weights.
    pub fn weights(self, column: &str) -> Self {
        Self { weight: Some(column.to_owned()), ..self }
    }

    /// A value, or NaN, that marks a row to skip. It also matches after rounding to f32.
    pub fn nodata(self, value: f64) -> Self {
        Self { nodata: Some(value), ..self }
    }

    /// Keeps rows with a usual no-data mark such as −9999, and rows of totals, which are otherwise skipped.
    pub fn keep_all(self) -> Self {
        Self { keeps_all: true, ..self }
    }

    /// The decimal mark, for a file whose own numbers leave it ambiguous.
    pub fn decimal(self, mark: Decimal) -> Self {
        Self { decimal: Some(mark), ..self }
    }

    /// The lidar classes to keep. The default is ground with key points and water, or everything in an unclassified file.
    pub fn classes(self, classes: &[u8]) -> Self {
        Self { classes: classes.to_vec(), ..self }
    }

    /// The layer of a GeoPackage that has several.
    pub fn layer(self, name: &str) -> Self {
        Self { layer: Some(name.to_owned()), ..self }
    }

    /// Adds a file of lines with heights, such as shores and ridges, for the surface to follow.
    ///
    /// In a table, `>` or an empty line begins each. They hold under smoothing, and are never taken for blunders.
    /// They are converted to the sites' coordinate system and unit of height.
    pub fn lines(self, path: impl AsRef<Path>) -> Self {
        self.lines_with(path, Self::default())
    }

    /// Like [`lines`](Self::lines), with that file's own options, such as its [`values`](Self::values).
    pub fn lines_with(mut self, path: impl AsRef<Path>, options: Self) -> Self {
        self.lines.push((path.as_ref().to_owned(), options, None));
        self
    }

    /// Like [`lines_with`](Self::lines_with), for a file of features that [`fit_table`](crate::Builder::fit_table) obeys.
    pub fn features(mut self, kind: Feature, path: impl AsRef<Path>, options: Self) -> Self {
        self.lines.push((path.as_ref().to_owned(), options, Some(kind)));
        self
    }

    /// Reads lines and polygons without their heights, for [`Table::polygons`](super::Table::polygons). Values are NaN.
    pub fn outlines(self) -> Self {
        Self { outlines: Some(Outlines::Bare), ..self }
    }

    /// The sites' coordinate system, instead of any that the file gives. Nothing is projected.
    pub fn crs(self, crs: Crs) -> Self {
        Self { crs: Some(crs), ..self }
    }

    /// Projects the sites to this system. A datum shift that needs a grid is refused.
    ///
    /// Heights stay as they are, unless it has a vertical system that counts them in another unit.
    pub fn to_crs(self, crs: Crs) -> Self {
        Self { target: Some(crs), ..self }
    }

    /// Like [`to_crs`](Self::to_crs), for the system of another input, such as the model that queries are for.
    ///
    /// A file that names no system is taken to be in this one.
    pub fn matching(self, crs: Crs) -> Self {
        Self { other: Some(crs), ..self }
    }

    /// Reads coordinates alone, in this many dimensions.
    pub fn queries(self, dimension: usize) -> Self {
        Self { query_dimension: Some(dimension.max(1)), is_landmarks: false, ..self }
    }

    /// Reads queries for sites within these bounds, whose coordinates have these names.
    ///
    /// The names are tried before the usual ones. The bounds tell row numbers from coordinates.
    pub fn queries_near(self, sites: &Bounds, names: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { near: Some(sites.clone()), preferred: strings(names), ..self.queries(sites.min().len()) }
    }

    /// Reads pairs of landmarks, with the sources as the sites and the targets as the values.
    ///
    /// Any [`coordinates`](Self::coordinates) are the four columns, or in 3-D the six, in that order.
    pub fn landmarks(self) -> Self {
        Self { is_landmarks: true, query_dimension: None, ..self }
    }

    /// What the coordinates are read as.
    pub(super) fn role(&self) -> Role {
        if self.query_dimension.is_some() { Role::Queries } else { Role::Coordinates }
    }
}
