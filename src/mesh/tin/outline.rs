//! The edges of a mesh's polygons and masks, and what lies within them.

use std::f64::consts::TAU;

use glam::DVec2;
use spade::handles::VertexHandle;
use spade::{DelaunayTriangulation, HierarchyHintGenerator, Point2, Triangulation};

use super::Tin;
use crate::error::{Error, Result};
use crate::hull::{Hull, northwards};
use crate::polygon::Polygon;
use crate::spline::Spline;

/// A chord of this angle is 0.9% of the radius from its arc.
const STEP: f64 = TAU / 24.0;

type Sites = DelaunayTriangulation<Point2<f64>, (), (), (), HierarchyHintGenerator<f64>>;

pub(super) struct Outline<'a> {
    clip: Option<&'a [Polygon]>,
    hull: Option<Polygon>,
    discs: Option<(Sites, f64)>,
}

pub(super) fn point(place: DVec2) -> Point2<f64> {
    spade::mitigate_underflow(Point2::new(place.x, place.y))
}

pub(super) fn place(point: Point2<f64>) -> DVec2 {
    DVec2::new(point.x, point.y)
}

pub(super) fn too_far_out(_: spade::InsertionError) -> Error {
    Error::invalid("a mesh's coordinates must be within ±1e60")
}

impl<'a> Outline<'a> {
    pub fn new(options: &'a Tin, spline: &Spline) -> Result<Self> {
        let hull = || Polygon::new([Vec::from_iter(Hull::new(&northwards(&spline.sites())).corners().map(Into::into))]);
        let sites = || Sites::bulk_load(spline.sites().rows().map(|site| point(DVec2::from_slice(site))).collect());
        Ok(Self {
            clip: options.clip.as_deref(),
            hull: options.is_within_hull.then(hull).transpose()?,
            discs: options.max_distance.map(|radius| Ok((sites().map_err(too_far_out)?, radius))).transpose()?,
        })
    }

    pub fn contains(&self, at: DVec2) -> bool {
        let is_near = |(sites, radius): &(Sites, f64)| {
            let Some(site) = sites.nearest_neighbor(point(at)) else { return false };
            let distance = place(site.position()).distance(at) / radius;
            let is_within_chords =
                || chords(site, *radius).iter().all(|&[from, to]| (to - from).perp_dot(at - from) >= 0.0);
            distance < (STEP / 2.0).cos() || distance <= 1.0 && is_within_chords()
        };
        self.clip.is_none_or(|all| all.iter().any(|own| own.contains(at.into())))
            && self.hull.as_ref().is_none_or(|own| own.contains(at.into()))
            && self.discs.as_ref().is_none_or(is_near)
    }

    pub fn edges(&self) -> Vec<[DVec2; 2]> {
        let rings = self.clip.into_iter().flatten().chain(&self.hull).flat_map(|own| &own.rings);
        let mut edges: Vec<[DVec2; 2]> = rings.flat_map(|ring| ring.array_windows().copied()).collect();
        if let Some((sites, radius)) = &self.discs {
            edges.extend(sites.vertices().flat_map(|site| chords(site, *radius)));
        }
        edges
    }
}

/// Chords along the parts of a site's circle that its Delaunay neighbours' discs do not cover, anticlockwise.
fn chords(site: VertexHandle<Point2<f64>, (), (), ()>, radius: f64) -> Vec<[DVec2; 2]> {
    let (neighbours, mut edges) = (site.out_edges().map(|edge| place(edge.to().position())), Vec::new());
    let site = place(site.position());
    // Where each covered part begins and ends, anticlockwise. The neighbour gets the same bits for those points.
    let covered = |other: DVec2| {
        let (middle, way) = ((site + other) / 2.0, other - site);
        let aside = way.perp() * (radius * radius / way.length_squared() - 0.25).sqrt();
        // Circles that only touch cover nothing.
        (aside.length() > 1e-7 * radius)
            .then(|| [middle - aside, middle + aside].map(|at| (at, (at - site).to_angle())))
    };
    let covered: Vec<[(DVec2, f64); 2]> = neighbours.filter_map(covered).collect();
    let turn = |from: f64, to: f64| (to - from).rem_euclid(TAU);
    let is_bare = |angle: f64| !covered.iter().any(|[from, to]| turn(from.1, angle) < turn(from.1, to.1));
    let arc = |start: (DVec2, f64)| {
        let ends = covered.iter().map(|own| (own[0].0, turn(start.1, own[0].1)));
        (start, ends.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((start.0, TAU)))
    };
    let alone = covered.is_empty().then_some((site + DVec2::X * radius, 0.0));
    for ((first, start), (last, angle)) in
        covered.iter().map(|own| own[1]).filter(|own| is_bare(own.1)).chain(alone).map(arc)
    {
        let steps = (angle / STEP).ceil();
        let between =
            (1..steps as usize).map(|step| site + radius * DVec2::from_angle(start + angle * step as f64 / steps));
        edges.extend(Vec::from_iter([first].into_iter().chain(between).chain([last])).array_windows().copied());
    }
    // Where three circles meet, rounding leaves arcs of no length, which have no direction.
    edges.retain(|[from, to]: &[DVec2; 2]| from.distance(*to) > 1e-9 * radius);
    edges
}
