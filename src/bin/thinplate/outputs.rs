//! Where results go: files that must not clobber an input, and standard output.

use std::collections::HashSet;
use std::io::{BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use thinplate::Error;
use thinplate::io::Staged;

use crate::outcome::{Failure, Outcome};

pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// One name for a file, however it is spelled or linked.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    #[cfg(unix)]
    Inode(u64, u64),
    Path(PathBuf),
}

fn identity(path: &Path) -> Identity {
    #[cfg(unix)]
    if let Ok(metadata) = std::fs::metadata(if path == Path::new("-") { Path::new("/dev/stdin") } else { path })
        && metadata.is_file()
    {
        use std::os::unix::fs::MetadataExt;
        return Identity::Inode(metadata.dev(), metadata.ino());
    }
    let in_folder = || Some(folder(path).canonicalize().ok()?.join(path.file_name()?));
    Identity::Path(path.canonicalize().ok().or_else(in_folder).unwrap_or_else(|| path.to_owned()))
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Refuses, before any work, outputs that are inputs, are each other, or cannot be written.
pub fn check_paths<P: AsRef<Path>>(inputs: &[&Path], outputs: impl IntoIterator<Item = P>) -> Outcome {
    let inputs: Vec<Identity> = inputs.iter().map(|path| identity(path)).collect();
    let (mut seen, mut tried) = (HashSet::new(), HashSet::new());
    for output in outputs {
        let (output, own) = (output.as_ref(), identity(output.as_ref()));
        let fault = if output == Path::new("-") {
            continue;
        } else if inputs.contains(&own) {
            "it is also an input, and would be overwritten"
        } else if !seen.insert(own) {
            "two outputs have that name"
        } else if !folder(output).is_dir() {
            "its folder does not exist"
        } else if output.is_dir() {
            "it is a folder"
        } else {
            // Only trying tells. One new file speaks for its folder, and a pipe or a device is written in place.
            if output.is_file() || !output.exists() && tried.insert(folder(output).to_owned()) {
                drop(Staged::new(output)?);
            }
            continue;
        };
        return Err(Error::of_file("write", output, fault).into());
    }
    Ok(())
}

pub fn commit(files: Vec<Staged>) -> Outcome {
    Ok(files.into_iter().try_for_each(Staged::commit)?)
}

/// Writes text to a file, or to standard output for `None` and `-`.
pub fn write_to(path: Option<&Path>, write: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Outcome {
    let buffered = |sink: &mut dyn Write| {
        let mut sink = BufWriter::with_capacity(1 << 16, sink);
        write(&mut sink).and_then(|()| sink.flush())
    };
    let outcome = match path.filter(|path| *path != Path::new("-")) {
        None => buffered(&mut std::io::stdout().lock()),
        // A pipe or a device cannot be replaced, and has no contents to lose.
        Some(path) if path.exists() && !path.is_file() => {
            std::fs::OpenOptions::new().write(true).open(path).and_then(|mut file| buffered(&mut file))
        }
        Some(path) => {
            let staged = Staged::new(path)?;
            buffered(&mut staged.file()).map_err(|cause| Error::of_file("write", path, cause))?;
            return Ok(staged.commit()?);
        }
    };
    outcome.map_err(|cause| match cause.kind() {
        ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Error::of_file("write", path.unwrap_or(Path::new("standard output")), cause).into(),
    })
}

pub fn print(text: impl std::fmt::Display) -> Outcome {
    write_to(None, |out| writeln!(out, "{text}"))
}

/// A line of CSV.
fn record<'a>(fields: impl Iterator<Item = &'a str>) -> std::io::Result<Vec<u8>> {
    // A spreadsheet would run a field that begins like a formula.
    let as_text =
        |own: String| if own.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{own}") } else { own };
    let mut line = csv::Writer::from_writer(Vec::new());
    line.write_record(fields.map(|field| as_text(field.replace(char::is_control, " "))))?;
    line.into_inner().map_err(|cause| cause.into_error())
}

/// Writes CSV at full precision. `fill` gives each row's numbers, with NaN for an empty field.
pub fn write_table(
    path: Option<&Path>,
    names: &[String],
    rows: usize,
    fill: impl FnMut(usize, &mut Vec<f64>),
) -> Outcome {
    write_labelled_table(path, (names, None), rows, fill)
}

/// The name of a column of text, and each row's.
type Labels<'a> = (&'a str, &'a dyn Fn(usize) -> &'a str);

/// The same, with any labels in a last column.
pub fn write_labelled_table(
    path: Option<&Path>,
    (names, labels): (&[String], Option<Labels>),
    rows: usize,
    mut fill: impl FnMut(usize, &mut Vec<f64>),
) -> Outcome {
    write_to(path, |out| {
        out.write_all(&record(names.iter().map(String::as_str).chain(labels.map(|own| own.0)))?)?;
        let mut ending = (None, b"\n".to_vec());
        let (mut numbers, mut digits) = (Vec::new(), zmij::Buffer::new());
        for row in 0..rows {
            numbers.clear();
            fill(row, &mut numbers);
            numbers.resize(names.len(), f64::NAN);
            for (column, &number) in numbers.iter().enumerate() {
                let text = if number.is_nan() { "" } else { digits.format(number) };
                out.write_all(text.strip_suffix(".0").unwrap_or(text).as_bytes())?;
                out.write_all(if column + 1 == names.len() { b"" } else { b"," })?;
            }
            if let Some(label) = labels.map(|own| own.1(row)).filter(|&label| ending.0 != Some(label)) {
                ending = (Some(label), record(["", label].into_iter())?);
            }
            out.write_all(&ending.1)?;
        }
        Ok(())
    })
}
