//! The library's hints, as this command's flags.

use thinplate::{Hint, Role, Wording};

pub const FLAGS: Wording = Wording::new(|hint| Some(as_flag(hint)));

fn flag_of(role: Role) -> &'static str {
    match role {
        Role::Values => "--values",
        Role::Queries => "--at-coords",
        _ => "--coords",
    }
}

fn as_flag(hint: &Hint) -> String {
    let pass = |role: Role, columns: &[usize]| {
        format!("pass {} {}", flag_of(role), columns.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
    };
    match hint {
        Hint::AddSmoothing => "add smoothing (--smoothing)".into(),
        Hint::AverageDuplicates => "take their mean (--duplicates mean)".into(),
        Hint::RefuseDuplicates => "pass --duplicates error to refuse them".into(),
        Hint::ListBlunders => "pass --residuals to list all, with a weight of 0".into(),
        Hint::FitAutomatically => "try --auto, which chooses the --smoothing and any --tension for such data".into(),
        Hint::UseMembrane => "use a membrane (--method bspline --tension 1)".into(),
        Hint::SetLimits => "set --limits".into(),
        Hint::UseLinearKernel => "use the linear kernel (--kernel linear)".into(),
        Hint::UseLattice => "choose --method grid or --method bspline".into(),
        Hint::UseTiles => "solve on a lattice, in tiles, with `thinplate grid` and --method grid or --auto".into(),
        Hint::GiveCovariates => {
            "give `grid` each one's raster (--covariates NAME=RASTER), or pass --without-covariates".into()
        }
        Hint::UseSphere => "fit on the sphere (--sphere)".into(),
        Hint::ScaleAxes(scales) => {
            format!("scale them, as by --anisotropy {}", Vec::from_iter(scales.iter().map(f64::to_string)).join(","))
        }
        Hint::SmoothEachColumn => "fit each column by itself (--values)".into(),
        Hint::RaiseBudget => "raise --memory".into(),
        Hint::GiveGrid => "give the grid's --size or its --cell".into(),
        Hint::GiveCell => "choose the spacing with --cell".into(),
        Hint::GiveCrs => "give it with --crs".into(),
        Hint::Project => "project the points first (--to-crs)".into(),
        Hint::GiveUnit => "give the unit with --xy-unit".into(),
        Hint::KeepAllRows => "pass --nodata none to keep all".into(),
        Hint::MarkNoData(mark) => format!("pass --nodata {} to skip such rows", mark.to_string().to_lowercase()),
        Hint::DecimalPoint => "pass --decimal point".into(),
        Hint::DecimalComma => "pass --decimal comma".into(),
        Hint::ChooseClasses => "choose with --classes".into(),
        Hint::ChooseLayer(names) => format!("choose with --layer from {}", names.join(", ")),
        Hint::ChooseColumns(role) => format!("choose {role} with {}", flag_of(*role)),
        Hint::ChangeColumns(role, columns) => format!("{} to take those instead", pass(*role, columns)),
        Hint::ConfirmColumns(role, columns) => format!("{} to confirm", pass(*role, columns)),
        Hint::ChooseLineField => "name the lines' heights after their file, as in --lines FILE:FIELD".into(),
        Hint::ChooseLineLayer(names) => {
            format!("choose after the file, as in --lines FILE:LAYER: from {}", names.join(", "))
        }
        Hint::ConfirmDegrees => "pass --crs local if they are metres, or --crs EPSG:4326 to confirm".into(),
        _ => hint.to_string(),
    }
}
