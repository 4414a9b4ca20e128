//! Adding the worst place of the worst triangle, until every triangle is close enough.

use std::collections::BinaryHeap;

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use spade::handles::{FixedFaceHandle, FixedVertexHandle, InnerTag};
use spade::{ConstrainedDelaunayTriangulation, HasPosition, Point2, Triangulation};

use super::arrangement::{pieces, snap};
use super::outline::{Outline, point, too_far_out};
use super::verify::Judge;
use crate::error::{Error, ErrorKind, Result};
use crate::grid::Bounds;
use crate::mesh::require;

/// An edge of the outline gets no more vertices later, so it is held to this share of the error from the start.
///
/// A thin triangle beside it can be off by twice as much, and with more than half would get thinner for ever.
const FOR_EDGES: f64 = 0.49;
/// About what a vertex takes while the mesh is made.
const BYTES: f64 = 450.0;

struct Vertex(DVec3);

impl HasPosition for Vertex {
    type Scalar = f64;

    fn position(&self) -> Point2<f64> {
        point(self.0.truncate())
    }
}

/// The triangulation uses a face again for another triangle, so each remembers what it was when it was made.
#[derive(Clone, Copy, Default)]
struct Face {
    /// The number of vertices that there were then.
    stamp: usize,
    is_kept: bool,
    is_proved: bool,
}

type Triangles = ConstrainedDelaunayTriangulation<Vertex, (), (), Face>;
type Handle = FixedFaceHandle<InnerTag>;

/// The error's bits, which sort as it does; the face and its stamp; and the place's bits.
type Candidate = (u64, Handle, usize, [u64; 2]);

pub(super) struct Network<'a> {
    judge: &'a Judge<'a>,
    outline: &'a Outline<'a>,
    /// A sliver between two edges that is no wider than this has no inside to add a place to.
    snap: f64,
    triangles: Triangles,
    waiting: BinaryHeap<Candidate>,
}

/// A triangulation that has these lines among its edges. One that rounding has put across another is left out.
fn constrained(judge: &Judge, lines: impl IntoIterator<Item = impl AsRef<[DVec2]>>) -> Result<Triangles> {
    let (mut triangles, vertex) = (Triangles::new(), |at: DVec2| Vertex(judge.lifted(at)));
    let mut add = |at: &DVec2| triangles.insert(vertex(*at)).map_err(too_far_out);
    let lines = lines.into_iter().map(|line| line.as_ref().iter().map(&mut add).collect());
    for line in lines.collect::<Result<Vec<Vec<FixedVertexHandle>>>>()? {
        for &[from, to] in line.array_windows().filter(|[from, to]| from != to) {
            triangles.try_add_constraint(from, to);
        }
    }
    Ok(triangles)
}

/// Adds the places after `from`, up to `to`, that halving the edge again and again calls for.
fn halve(judge: &Judge, [from, to]: [DVec3; 2], line: &mut Vec<DVec2>) {
    let middle = from.truncate().midpoint(to.truncate());
    if middle == from.truncate() || middle == to.truncate() || judge.fault(&[from, to]).is_none() {
        return line.push(to.truncate());
    }
    let middle = judge.lifted(middle);
    [[from, middle], [middle, to]].into_iter().for_each(|half| halve(judge, half, line));
}

impl<'a> Network<'a> {
    pub fn new(judge: &'a Judge<'a>, outline: &'a Outline<'a>, bounds: &Bounds) -> Result<Self> {
        let (corners, strict) = (
            [bounds.min(), bounds.max()].map(DVec2::from_slice),
            Judge { allowed: FOR_EDGES * judge.allowed, ..*judge },
        );
        let halved = |ends: [DVec2; 2]| {
            let mut line = vec![ends[0]];
            halve(&strict, ends.map(|end| judge.lifted(end)), &mut line);
            line
        };
        let lines: Vec<Vec<DVec2>> = pieces(corners, outline.edges()).into_par_iter().map(halved).collect();
        Ok(Self {
            judge,
            outline,
            snap: snap(corners),
            triangles: constrained(judge, lines)?,
            waiting: BinaryHeap::new(),
        })
    }

    fn corners(&self, face: Handle) -> [DVec3; 3] {
        self.triangles.face(face).vertices().map(|own| own.data().0)
    }

    fn queue(&mut self, face: Handle, (place, error): (DVec2, f64)) {
        let stamp = self.triangles.face(face).data().stamp;
        self.waiting.push((error.to_bits(), face, stamp, place.to_array().map(f64::to_bits)));
    }

    /// Samples new triangles, each of which is expected to be off by so many times what is allowed.
    fn sample(&mut self, faces: Vec<(Handle, f64)>) {
        let own = |&(face, excess): &(Handle, f64)| {
            let corners @ [a, b, c] = self.corners(face);
            let is_kept = self.outline.contains(((a + b + c) / 3.0).truncate());
            is_kept.then(|| self.judge.sample(corners, (3.0 * excess.sqrt()).clamp(4.0, 24.0) as usize))
        };
        let found: Vec<_> = faces.par_iter().with_min_len(32).map(own).collect();
        for ((face, _), worst) in faces.into_iter().zip(found) {
            self.triangles.face_data_mut(face).is_kept = worst.is_some();
            worst.into_iter().filter(|own| own.1 > self.judge.allowed).for_each(|own| self.queue(face, own));
        }
    }

    /// The vertices that the kept triangles use, and those triangles.
    pub fn refine(mut self) -> Result<(Vec<DVec3>, Vec<[u32; 3]>)> {
        /// One in so many of the waiting places is added before the new triangles are sampled, on all threads.
        const BATCH: usize = 16;
        self.sample(self.triangles.fixed_inner_faces().map(|face| (face, f64::INFINITY)).collect());
        loop {
            while !self.waiting.is_empty() {
                let (mut batch, mut faces) =
                    (Vec::from_iter((0..=self.waiting.len() / BATCH).filter_map(|_| self.waiting.pop())), Vec::new());
                // Faces that were made together are close in memory.
                batch.sort_unstable_by_key(|own| own.1);
                batch.into_iter().try_for_each(|candidate| self.insert(candidate, &mut faces))?;
                faces.sort_by_key(|own| own.0);
                faces.dedup_by_key(|own| own.0);
                self.sample(faces);
            }
            let open = self.triangles.inner_faces().filter(|face| face.data().is_kept && !face.data().is_proved);
            let open: Vec<Handle> = open.map(|face| face.fix()).collect();
            if open.is_empty() {
                return Ok(self.kept());
            }
            let faults: Vec<Option<DVec2>> =
                open.par_iter().map(|&face| self.judge.fault(&self.corners(face))).collect();
            for (face, fault) in open.into_iter().zip(faults) {
                self.triangles.face_data_mut(face).is_proved = fault.is_none();
                fault.into_iter().for_each(|place| self.queue(face, (place, self.judge.allowed)));
            }
        }
    }

    /// Adds a place unless its triangle has gone, and notes the new `faces`.
    fn insert(&mut self, (error, face, stamp, place): Candidate, faces: &mut Vec<(Handle, f64)>) -> Result<()> {
        let (face, before) = (self.triangles.face(face), self.triangles.num_vertices());
        if face.data().stamp != stamp {
            return Ok(());
        }
        let [a, b, c] = face.vertices().map(|own| own.data().0.truncate());
        let longest = a.distance(b).max(b.distance(c)).max(c.distance(a));
        if (b - a).perp_dot(c - a) <= self.snap * longest && longest > 1e3 * self.snap {
            let face = face.fix();
            self.triangles.face_data_mut(face).is_proved = true;
            return Ok(());
        }
        if before.is_multiple_of(1 << 18) {
            require(2.0 * before as f64, BYTES).map_err(|error| error.advise("allow a larger error"))?;
        }
        let (place, hint) = (DVec2::from(place.map(f64::from_bits)), face.vertices()[0].fix());
        let vertex = self.triangles.insert_with_hint(Vertex(self.judge.lifted(place)), hint).map_err(too_far_out)?;
        if self.triangles.num_vertices() == before {
            let text = "the mesh cannot meet its error at {positions}, where its triangles are as small as f64 allows";
            return Err(Error::new(ErrorKind::Tolerance, text).lying_at(vec![place.to_array().into()]));
        }
        let around = self.triangles.vertex(vertex).out_edges().filter_map(|edge| edge.face().as_inner());
        let first = faces.len();
        faces.extend(around.map(|face| (face.fix(), f64::from_bits(error) / self.judge.allowed)));
        for &(face, _) in &faces[first..] {
            *self.triangles.face_data_mut(face) = Face { stamp: before, ..Face::default() };
        }
        Ok(())
    }

    fn kept(&self) -> (Vec<DVec3>, Vec<[u32; 3]>) {
        let (mut numbers, mut places) = (vec![None; self.triangles.num_vertices()], Vec::new());
        let kept = self.triangles.inner_faces().filter(|face| face.data().is_kept).map(|face| {
            face.vertices().map(|own| {
                *numbers[own.index()].get_or_insert_with(|| {
                    places.push(own.data().0);
                    places.len() as u32 - 1
                })
            })
        });
        let triangles = kept.collect();
        (places, triangles)
    }
}
