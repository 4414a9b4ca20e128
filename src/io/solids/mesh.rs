//! A PLY mesh through a warp.

use std::io::{BufWriter, Write};
use std::path::Path;

use ply_rs_bw::parser::{ParseError, Parser, Reader};
use ply_rs_bw::ply::{DefaultElement, Ply, Property};
use ply_rs_bw::writer::Writer;

use crate::error::{Error, ErrorKind, Result, malformed};
use crate::io::{Staged, contained, read_bytes};
use crate::warp::Warp3;

const POSITION: [&str; 3] = ["x", "y", "z"];
const NORMAL: [&str; 3] = ["nx", "ny", "nz"];

/// `None` unless every vertex has these as floats.
fn vectors(vertices: &[DefaultElement], names: [&str; 3]) -> Option<Vec<[f64; 3]>> {
    let number = |vertex: &DefaultElement, name: &str| match *vertex.get(name)? {
        Property::Float(own) => Some(own.into()),
        Property::Double(own) => Some(own),
        _ => None,
    };
    vertices.iter().map(|own| Some([number(own, names[0])?, number(own, names[1])?, number(own, names[2])?])).collect()
}

fn store(vertices: &mut [DefaultElement], names: [&str; 3], vectors: &[[f64; 3]]) {
    for (vertex, vector) in vertices.iter_mut().zip(vectors) {
        for (name, &number) in names.into_iter().zip(vector) {
            match vertex.get_mut(name) {
                Some(Property::Float(own)) => *own = number as f32,
                Some(Property::Double(own)) => *own = number,
                _ => {}
            }
        }
    }
}

impl Warp3 {
    /// Moves the vertices of a PLY file to the target, and turns any normals. All else in it stays. The new file is
    /// ready to commit.
    ///
    /// # Errors
    ///
    /// `Io` and `Format` if a file cannot be read or written, and `NotConverged` if a vertex has no place in the target.
    pub fn stage_mesh(&self, input: impl AsRef<Path>, output: impl AsRef<Path>) -> Result<Staged> {
        let mut ply = self.moved(&read_bytes(input.as_ref())?).map_err(|error| error.in_file(input.as_ref()))?;
        let staged = Staged::new(output)?;
        let mut out = BufWriter::new(staged.file());
        Writer::new().write_ply(&mut out, &mut ply).map_err(|cause| staged.failed(cause.to_string()))?;
        out.flush().map_err(|cause| staged.failed(cause))?;
        drop(out);
        Ok(staged)
    }

    fn moved(&self, bytes: &[u8]) -> Result<Ply<DefaultElement>> {
        let damaged = |cause: ParseError| malformed(format!("it is not a whole PLY file: {cause}"));
        let (parser, mut rest) = (Parser::<DefaultElement>::new(), Reader::new(bytes));
        let header = contained(|| parser.read_header(&mut rest).map_err(damaged))?;
        let mut ply = Ply { payload: contained(|| parser.read_payload(&mut rest, &header).map_err(damaged))?, header };
        if !rest.get_ref().trim_ascii().is_empty() {
            return Err(malformed("it goes on beyond the elements that its header counts"));
        }
        let vertices = ply.payload.get_mut("vertex").ok_or_else(|| malformed("it is a PLY file without vertices"))?;
        let sources =
            vectors(vertices, POSITION).ok_or_else(|| malformed("its vertices need an x, y and z that are floats"))?;
        let lost = |row: usize| {
            Error::new(ErrorKind::NotConverged, "the vertex in {rows} has no place in the target").at([row])
        };
        let targets = self.to_target(&sources)?.into_iter().enumerate().map(|(row, own)| own.ok_or_else(|| lost(row)));
        let targets = targets.collect::<Result<Vec<_>>>()?;
        store(vertices, POSITION, &targets);
        if vertices.first().is_some_and(|own| own.contains_key(NORMAL[0])) {
            let normals = vectors(vertices, NORMAL)
                .ok_or_else(|| malformed("its normals need an nx, ny and nz that are floats"))?;
            store(vertices, NORMAL, &self.normals_to_target(&targets, &normals)?);
        }
        Ok(ply)
    }
}
