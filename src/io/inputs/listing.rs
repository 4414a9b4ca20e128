//! Which files a list of files and folders stands for.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result, Warning, WarningKind};
use crate::io::extension;
use crate::io::names::lists;

const POINTS: &str = "las laz csv tsv txt xyz pts dat gmt ply shp gpkg geojson";
const RASTERS: &str = "tif tiff asc";
/// What comes with other files, or describes them.
const COMPANIONS: &str = "prj dbf shx cpg qix sbn sbx qmd lax lasx tfw aux ovr xml json md md5 sha256 pdf html png jpg";
const NOTES: &str = "readme license licence copying metadata";

/// Its extension, or for an archive that of the file within.
fn kind(path: &Path) -> String {
    if extension(path) == "gz" { extension(&path.with_extension("")) } else { extension(path) }
}

/// The first few names, for a message.
pub(super) fn named(paths: &[&Path]) -> String {
    const SHOWN: usize = 3;
    let names: Vec<_> = paths.iter().take(SHOWN).map(|path| path.display().to_string()).collect();
    let more = if paths.len() > SHOWN { format!(" and {} more", paths.len() - SHOWN) } else { String::new() };
    names.join(", ") + &more
}

/// A folder's files of points, or its rasters if it has none. Beside points, a raster is most often made from them.
fn in_folder(folder: &Path, warnings: &mut Vec<Warning>) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).and_then(|all| all.map(|own| Ok(own?.path())).collect());
    let mut all: Vec<PathBuf> = entries.map_err(|cause| Error::of_file("read", folder, cause))?;
    all.sort();
    all.retain(|path| {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        !stem.starts_with('.') && !lists(NOTES, &stem) && !lists(COMPANIONS, &kind(path))
    });
    let is_of = |kinds: &str, path: &PathBuf| lists(kinds, &kind(path)) && !path.is_dir();
    let kinds = if all.iter().any(|path| is_of(POINTS, path)) { POINTS } else { RASTERS };
    let (taken, others): (Vec<_>, Vec<_>) = all.into_iter().partition(|path| is_of(kinds, path));
    let others: Vec<&Path> = others.iter().map(AsRef::as_ref).collect();
    if taken.is_empty() {
        let has = if others.is_empty() { String::new() } else { format!(", only {}", named(&others)) };
        return Err(Error::invalid(format!("the folder has no files of points{has}")).in_file(folder));
    }
    if !others.is_empty() {
        let text = format!("passed over {}, which a folder does not stand for", named(&others));
        warnings.push(Warning::of(WarningKind::Dropped, text).advise("name any that belong to the survey"));
    }
    Ok(taken)
}

/// One name for a file, however it is spelled.
pub(in crate::io) fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// Each file comes once. Folders do not stand for the `others`, which have another part in the job.
pub(super) fn list(given: &[PathBuf], others: &[&Path]) -> Result<(Vec<PathBuf>, Vec<Warning>)> {
    let others: HashSet<PathBuf> = others.iter().map(|path| identity(path)).collect();
    let (mut paths, mut warnings, mut seen) = (Vec::new(), Vec::new(), HashSet::new());
    for path in given {
        match path.is_dir() {
            true => {
                paths.extend(in_folder(path, &mut warnings)?.into_iter().filter(|own| !others.contains(&identity(own))))
            }
            false => paths.push(path.clone()),
        }
    }
    paths.retain(|path| seen.insert(identity(path)));
    if paths.is_empty() { Err(Error::invalid("there are no files to read")) } else { Ok((paths, warnings)) }
}
