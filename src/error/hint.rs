//! The options that a message can suggest.

use std::fmt;

/// An option that may mend what an [`Error`](crate::Error) or a [`Warning`](crate::Warning) tells of.
///
/// It displays as an instruction that names no flag or argument. A [`Wording`](crate::Wording) can name your own.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Hint {
    /// Give [`Builder::smoothing`](crate::Builder::smoothing), or more of it.
    AddSmoothing,
    /// Use [`Duplicates::Mean`](crate::Duplicates::Mean).
    AverageDuplicates,
    /// Use [`Duplicates::Error`](crate::Duplicates::Error).
    RefuseDuplicates,
    /// Find every blunder by its 0 in [`Spline::weights`](crate::Spline::weights).
    ListBlunders,
    /// Use [`Builder::auto`](crate::Builder::auto).
    FitAutomatically,
    /// Give [`Builder::limits`](crate::Builder::limits).
    SetLimits,
    /// Use [`Kernel::Linear`](crate::Kernel::Linear).
    UseLinearKernel,
    /// Use [`Method::Grid`](crate::Method::Grid) or [`Method::BSpline`](crate::Method::BSpline).
    UseLattice,
    /// Give the grid whose nodes are to be solved for.
    GiveGrid,
    /// Give the grid by the spacing of its samples.
    GiveCell,
    /// Say which coordinate system the sites are in.
    GiveCrs,
    /// Project the sites to another coordinate system.
    Project,
    /// Say which unit x and y are in.
    GiveUnit,
    /// Keep the rows that look like totals or marks of no data.
    KeepAllRows,
    /// Skip the rows that have this value.
    MarkNoData(f64),
    /// Say that the decimal mark is a point.
    DecimalPoint,
    /// Say that the decimal mark is a comma.
    DecimalComma,
    /// Name the classes of lidar to take.
    ChooseClasses,
    /// Name one of these layers.
    ChooseLayer(Vec<String>),
    /// Name the columns for this role.
    ChooseColumns(Role),
    /// Take these columns, counted from 1, in place of those that were guessed.
    ChangeColumns(Role, Vec<usize>),
    /// Name the columns that were guessed, counted from 1, which silences the warning.
    ConfirmColumns(Role, Vec<usize>),
    /// Name the field that has the heights, in a further file of lines.
    ChooseLineField,
    /// Name one of these layers, in a further file of lines.
    ChooseLineLayer(Vec<String>),
    /// Say that the coordinates are a site's own grid, or else longitude and latitude.
    ConfirmDegrees,
    /// Use [`Method::BSpline`](crate::Method::BSpline) with a [tension](crate::Builder::tension) of 1.
    UseMembrane,
    /// Grid the files as a project, with [`Method::Grid`](crate::Method::Grid), which keeps no point in memory.
    UseTiles,
    /// Give a project a larger budget of memory.
    RaiseBudget,
    /// Give the covariates' values where the spline is evaluated, or take it [without](crate::Spline::without_covariates) them.
    GiveCovariates,
    /// Fit on the [sphere](crate::Builder::sphere).
    UseSphere,
    /// Give an [anisotropy](crate::Builder::anisotropy) with these scales, which make the sites' box a cube.
    ScaleAxes(Vec<f64>),
    /// Give each value column a fit of its own.
    SmoothEachColumn,
}

/// What some columns of a table are read as.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Role {
    /// The coordinates of sites or landmarks.
    Coordinates,
    /// The values at the sites.
    Values,
    /// The coordinates of queries.
    Queries,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Coordinates => "the coordinates",
            Self::Values => "the values",
            Self::Queries => "the queries' coordinates",
        })
    }
}

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::AddSmoothing => "add smoothing",
            Self::AverageDuplicates => "take their mean",
            Self::RefuseDuplicates => "have duplicates refused if they are mistakes",
            Self::ListBlunders => "find them all by their weight of 0",
            Self::FitAutomatically => "try an automatic fit",
            Self::SetLimits => "set limits",
            Self::UseLinearKernel => "use the linear kernel",
            Self::UseLattice => "choose the grid or the bspline method",
            Self::GiveGrid => "give it as the lattice",
            Self::GiveCell => "give the grid by the size of its cells",
            Self::GiveCrs => "say which it is",
            Self::Project => "project them first",
            Self::GiveUnit => "give the unit of x and y",
            Self::KeepAllRows => "ask to keep all rows if those are data",
            Self::MarkNoData(mark) => return write!(f, "name {mark} as the mark of no data to skip such rows"),
            Self::DecimalPoint => "say that the decimal mark is a point",
            Self::DecimalComma => "say that the decimal mark is a comma",
            Self::UseMembrane => "use the bspline method with a tension of 1",
            Self::UseTiles => "grid them as a project on a lattice, with the grid method or an automatic fit",
            Self::GiveCovariates => "give the covariates too, or take the surface without them",
            Self::UseSphere => "fit on the sphere",
            Self::ScaleAxes(scales) => return write!(f, "scale the axes by {scales:?}"),
            Self::SmoothEachColumn => "fit each column by itself",
            Self::RaiseBudget => "raise the budget of memory",
            Self::ChooseLineField => "name the lines' field of heights",
            Self::ChooseLineLayer(names) => return write!(f, "choose the lines' layer from {}", names.join(", ")),
            Self::ConfirmDegrees => "give the coordinate system as local or as EPSG:4326",
            Self::ChooseClasses => "choose from those classes",
            Self::ChooseLayer(names) => return write!(f, "choose a layer from {}", names.join(", ")),
            Self::ChooseColumns(role) => return write!(f, "choose the columns of {role}"),
            Self::ChangeColumns(role, columns) => return write!(f, "take the columns {columns:?} as {role} instead"),
            Self::ConfirmColumns(_, columns) => return write!(f, "name the columns {columns:?} to confirm"),
        })
    }
}
