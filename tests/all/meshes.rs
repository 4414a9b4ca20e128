//! Meshes against closed forms, and their files as other readers see them.

use std::collections::HashSet;
use std::f64::consts::{PI, TAU};

use glam::{DMat4, DVec3, Vec3};
use ply_rs_bw::ply::{DefaultElement, Property};
use thinplate::{Bounds, ErrorKind, Grid, Mesh, Output, Spline};

use crate::support::*;

pub const MAP: DVec3 = DVec3::new(512_345.678, 4_190_123.456, 1200.5);

/// A mesh as any reader gives it.
#[derive(Debug, PartialEq)]
pub struct Shape {
    pub positions: Vec<DVec3>,
    pub normals: Vec<DVec3>,
    pub triangles: Vec<[u32; 3]>,
}

impl Shape {
    pub fn of(mesh: &Mesh) -> Self {
        Self {
            positions: mesh.positions().iter().map(|&position| position.into()).collect(),
            normals: mesh.normals().iter().map(|&normal| Vec3::from(normal).into()).collect(),
            triangles: mesh.triangles().to_vec(),
        }
    }

    /// With z up, whatever the format.
    pub fn read(folder: &Folder, name: &str) -> Self {
        let vectors = |flat: &[f64]| flat.chunks(3).map(DVec3::from_slice).collect();
        if name.ends_with(".obj") {
            let mesh = &tobj::load_obj(folder.path(name), &tobj::LoadOptions::default()).unwrap().0[0].mesh;
            assert_eq!(mesh.indices, mesh.normal_indices);
            let triangles = mesh.indices.as_chunks().0.to_vec();
            return Self { positions: vectors(&mesh.positions), normals: vectors(&mesh.normals), triangles };
        }
        let bytes: Vec<u8> = folder.read(name);
        if name.ends_with(".glb") { Self::from_glb(&bytes) } else { Self::from_ply(&bytes) }
    }

    fn from_glb(bytes: &[u8]) -> Self {
        let file = gltf::Gltf::from_slice(bytes).unwrap();
        let node = file.default_scene().unwrap().nodes().next().unwrap();
        let primitive = node.mesh().unwrap().primitives().next().unwrap();
        let reader = primitive.reader(|_| file.blob.as_deref());
        let local: Vec<Vec3> = reader.read_positions().unwrap().map(Vec3::from).collect();
        let (stated, all) = (primitive.bounding_box(), || local.iter().copied());
        assert_eq!(
            [stated.min, stated.max].map(Vec3::from),
            [all().reduce(Vec3::min), all().reduce(Vec3::max)].map(Option::unwrap)
        );
        // The crate would round the matrix to f32.
        let json: serde_json::Value = serde_json::from_slice(&gltf::Glb::from_slice(bytes).unwrap().json).unwrap();
        let matrix = DMat4::from_cols_array(&serde_json::from_value(json["nodes"][0]["matrix"].clone()).unwrap());
        let z_up = |at: DVec3| DVec3::new(at.x, -at.z, at.y);
        Self {
            positions: all().map(|at| z_up(matrix.transform_point3(at.into()))).collect(),
            normals: reader
                .read_normals()
                .unwrap()
                .map(|own| z_up(matrix.transform_vector3(Vec3::from(own).into())))
                .collect(),
            triangles: Vec::from_iter(reader.read_indices().unwrap().into_u32()).as_chunks().0.to_vec(),
        }
    }

    fn from_ply(mut bytes: &[u8]) -> Self {
        let file = ply_rs_bw::parser::Parser::<DefaultElement>::new().read_ply(&mut bytes).unwrap().payload;
        let number = |property: &Property| match *property {
            Property::Double(number) => number,
            _ => property.to_f32_lossy().unwrap().into(),
        };
        let vectors =
            |names: [&str; 3]| file["vertex"].iter().map(|own| names.map(|name| number(&own[name])).into()).collect();
        let triangles =
            file["face"].iter().map(|face| face["vertex_indices"].to_u32_list().unwrap().try_into().unwrap());
        Self {
            positions: vectors(["x", "y", "z"]),
            normals: vectors(["nx", "ny", "nz"]),
            triangles: triangles.collect(),
        }
    }

    fn corners(&self) -> impl Iterator<Item = [DVec3; 3]> {
        self.triangles.iter().map(|triangle| triangle.map(|index| self.positions[index as usize]))
    }

    /// The sides that have one triangle. It requires a welded mesh whose triangles all turn one way.
    pub fn rim(&self) -> Vec<[DVec3; 2]> {
        let sides: HashSet<[u32; 2]> = self.triangles.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]).collect();
        assert_eq!(sides.len(), 3 * self.triangles.len(), "a side is used twice in one direction");
        let places: HashSet<_> = self.positions.iter().map(|at| at.to_array().map(f64::to_bits)).collect();
        let used: HashSet<_> = self.triangles.iter().flatten().collect();
        assert_eq!([places.len(), used.len()], [self.positions.len(); 2]);
        let alone = sides.iter().filter(|&&[a, b]| !sides.contains(&[b, a]));
        alone.map(|side| side.map(|index| self.positions[index as usize])).collect()
    }

    /// Euler's number, 2 for each piece less 2 for each handle, and the volume. It requires a closed mesh.
    pub fn solid(&self) -> (i64, f64) {
        assert_eq!(self.rim(), Vec::<[DVec3; 2]>::new());
        let cone = |[a, b, c]: [DVec3; 3]| (a - self.positions[0]).dot((b - a).cross(c - a)) / 6.0;
        (self.positions.len() as i64 - self.triangles.len() as i64 / 2, self.corners().map(cone).sum())
    }

    /// The share of the area whose triangles face away from their first normal.
    fn backwards(&self) -> f64 {
        let areas = self.corners().zip(&self.triangles).map(|([a, b, c], own)| ((b - a).cross(c - a), own[0]));
        let areas: Vec<f64> =
            areas.map(|(area, first)| area.length().copysign(area.dot(self.normals[first as usize]))).collect();
        areas.iter().map(|area| -area.min(0.0)).sum::<f64>() / areas.iter().map(|area| area.abs()).sum::<f64>()
    }
}

/// Of a function on `[−1, 1]³`, moved to `middle`.
fn field(count: usize, middle: DVec3, function: impl Fn(DVec3) -> f64) -> Spline {
    let unit: Vec<DVec3> = scattered::<3>(count, 5).into_iter().map(|site| 2.0 * DVec3::from(site) - 1.0).collect();
    let values: Vec<f64> = unit.iter().map(|&site| function(site)).collect();
    Spline::fit(&Vec::from_iter(unit.iter().map(|site| site + middle)), &values).unwrap()
}

fn surface(spline: &Spline, grid: &Grid, level: f64) -> Shape {
    Shape::of(&spline.plan_within(&grid.bounds(), 1e-5).unwrap().level_surface(grid, level).unwrap())
}

fn cube(side: usize) -> Grid {
    Grid::new([side; 3], &Bounds::new([-1.0; 3], [1.0; 3]).unwrap()).unwrap()
}

#[test]
fn a_torus_from_signed_distances_is_closed_and_has_its_volume_on_a_map() {
    let spline = field(8000, MAP, |at| (at.truncate().length() - 0.6).hypot(at.z) - 0.25);
    let shape = surface(&spline, &Grid::new([101, 93, 75], spline.bounds()).unwrap(), 0.0);
    let (euler, volume) = shape.solid();
    assert!(euler == 0 && (volume / (TAU * 0.6 * PI * 0.25 * 0.25) - 1.0).abs() < 0.02, "{euler} {volume}");
    assert_eq!(shape.backwards(), 0.0);
    let some: Vec<DVec3> = shape.positions.iter().copied().step_by(7).collect();
    for (sample, normal) in
        spline.points(&some, Output::Gradient).unwrap().chunks(4).zip(shape.normals.iter().step_by(7))
    {
        let gradient = DVec3::from_slice(&sample[1..]);
        assert!(sample[0].abs() < 5e-5 && gradient.normalize().distance(*normal) < 1e-3, "{sample:?} {normal}");
    }
}

#[test]
fn a_body_faces_outwards_whichever_side_is_high_and_however_the_grid_runs() {
    for (sign, offset) in [(1.0, 0.0), (-1.0, 0.0), (1.0, 3e7)] {
        let spline = field(900, DVec3::ZERO, |at| offset + sign * at.length_squared());
        for step in [[0.05, 0.05, 0.05], [0.05, -0.05, 0.05], [-0.05, 0.05, -0.05]] {
            let grid = Grid::from_steps([41; 3], step.map(|own: f64| -own.signum()), step).unwrap();
            let shape = surface(&spline, &grid, offset + sign * 0.25);
            let (euler, volume) = shape.solid();
            assert!(euler == 2 && (volume / (PI / 6.0) - 1.0).abs() < 0.02, "{sign} {step:?}: {euler} {volume}");
            assert!(shape.positions.iter().zip(&shape.normals).all(|(at, normal)| at.normalize().dot(*normal) > 0.99));
        }
    }
}

#[test]
fn a_tangle_has_every_crossing_of_the_whole_grid_and_opens_only_at_the_bounds() {
    let spline = field(1500, DVec3::ZERO, |at| (1e4 * at.element_sum()).sin());
    let plan = spline.plan_within(&cube(2).bounds(), 1e-5).unwrap();
    // The coarser the grid, the more faces have two ways to join their corners.
    for (side, level) in [(2, 0.0), (17, 0.0), (58, 0.1), (120, -0.6)] {
        let (grid, threshold) = (cube(side), level - 1e-6 * range(&spline));
        let low =
            Vec::from_iter(plan.grid(&grid, Output::Value).unwrap().iter().map(|&value| f64::from(value) < threshold));
        let crossings = |stride: usize| {
            (0..low.len()).filter(|&at| at / stride % side + 1 < side && low[at] != low[at + stride]).count()
        };
        let shape = Shape::of(&plan.level_surface(&grid, level).unwrap());
        assert_eq!(shape.positions.len(), crossings(1) + crossings(side) + crossings(side * side), "{side}");
        let is_on_a_face =
            |[a, b]: &[DVec3; 2]| (0..3).any(|axis| a[axis] == b[axis] && (a[axis].abs() - 1.0).abs() < 1e-12);
        assert!(shape.rim().iter().all(is_on_a_face), "{side}");
    }
}

#[test]
fn a_plane_through_the_samples_themselves_is_one_flat_sheet() {
    let shape = surface(&field(50, DVec3::ZERO, |at| at.z), &cube(33), 0.5);
    assert_eq!((shape.positions.len(), shape.triangles.len(), shape.rim().len()), (33 * 33, 2 * 32 * 32, 4 * 32));
    assert!(shape.positions.iter().all(|at| (at.z - 0.5).abs() < 1e-4) && shape.backwards() == 0.0);
}

#[test]
fn a_small_body_around_one_site_is_found_in_a_vast_grid() {
    let mut sites = cube(4).points().as_flat().as_chunks::<3>().0.to_vec();
    let around = DVec3::AXES.into_iter().flat_map(|axis| [axis, -axis]).chain([DVec3::ZERO]);
    sites.extend(around.map(|way| (DVec3::new(0.113, 0.207, -0.031) + 0.004 * way).to_array()));
    let values: Vec<f64> = (0..sites.len()).map(|row| f64::from(u8::from(row + 1 == sites.len()))).collect();
    assert_eq!(surface(&Spline::fit(&sites, &values).unwrap(), &cube(3000), 0.5).solid().0, 2);
}

#[test]
fn what_cannot_be_meshed_says_why() {
    let plan = field(50, DVec3::ZERO, |at| 10.0 + at.z).plan(1e-5).unwrap();
    refused(plan.level_surface(&cube(20), 0.0), ErrorKind::InvalidInput, "the model runs from 9 to 11");
    refused(plan.level_surface(&cube(20), f64::NAN), ErrorKind::InvalidInput, "finite");
    refused(plan.level_surface(&cube(1), 10.0), ErrorKind::InvalidInput, "two samples");
    refused(plan.terrain_mesh(&cube(20)), ErrorKind::InvalidInput, "in 2-D");
    let sheet = Grid::new([100_000, 100_000, 2], &cube(2).bounds()).unwrap();
    refused(plan.level_surface(&sheet, 10.0), ErrorKind::TooLarge, "larger cells");
    let (ground, vast) = (terrain().plan(1e-3).unwrap(), Grid::new([46_000; 2], terrain().bounds()).unwrap());
    refused(ground.terrain_mesh(&vast), ErrorKind::TooLarge, "GB of memory");
    refused(ground.level_surface(&cube(20), 0.0), ErrorKind::InvalidInput, "in 3-D");
}

#[test]
fn terrain_keeps_its_place_and_its_heights_in_every_format() {
    let (folder, spline) = (Folder::new(), terrain());
    let grid = Grid::new([40, 31], spline.bounds()).unwrap();
    for name in ["ground.ply", "ground.obj", "ground.glb"] {
        folder.succeeds(&format!("thinplate mesh terrain_1000.csv --size 40x31 -o {name}"));
        let shape = Shape::read(&folder, name);
        assert_eq!((shape.positions.len(), shape.triangles.len(), shape.rim().len()), (1240, 2 * 39 * 30, 2 * 69));
        assert!(shape.corners().all(|[a, b, c]| (b - a).cross(c - a).z > 0.0), "{name}");
        let places: Vec<[f64; 2]> = shape.positions.iter().map(|at| [at.x, at.y]).collect();
        // In f32 a northing would be good to 0.25 m.
        let allowed = if name.ends_with("glb") { 1e-3 } else { 0.0 };
        for place in &places {
            assert!(grid.points().rows().any(|sample| distance(sample, place) <= allowed), "{name} {place:?}");
        }
        let samples = spline.points(&places, Output::Gradient).unwrap();
        for ((sample, at), normal) in samples.chunks(3).zip(&shape.positions).zip(&shape.normals) {
            assert!((sample[0] - at.z).abs() < 1e-5 * range(spline), "{name} {at}");
            assert!(DVec3::new(-sample[1], -sample[2], 1.0).normalize().distance(*normal) < 1e-3, "{name} {at}");
        }
    }
}

#[test]
fn the_command_meshes_a_table_of_values_or_its_model() {
    let folder = Folder::new();
    let row = |site: &[f64; 3]| {
        let (DVec3 { x, y, z }, radius) = (MAP + DVec3::from(*site), (DVec3::from(*site) - 0.5).length());
        format!("{x},{y},{z},{},{}\n", radius - 0.3, 2.0 - radius)
    };
    folder.write(
        "ore.csv",
        "east,north,z,distance,grade\n".to_owned() + &String::from_iter(scattered(900, 3).iter().map(row)),
    );
    folder.succeeds("thinplate fit ore.csv --coords 1,2,3 --values grade -o ore.tps");
    for (job, name) in
        [("ore.csv", "a.glb"), ("ore.csv --values grade --level 1.7", "b.obj"), ("ore.tps --level 1.7", "c.ply")]
    {
        folder.succeeds(&format!("thinplate mesh {job} --cell 0.02 -o {name}"));
        let shape = Shape::read(&folder, name);
        let (euler, volume) = shape.solid();
        assert!(euler == 2 && (volume / (4.0 / 3.0 * PI * 0.027) - 1.0).abs() < 0.02, "{job}: {euler} {volume}");
        assert!(shape.positions.iter().all(|at| (at.distance(MAP + 0.5) - 0.3).abs() < 5e-3), "{job}");
    }
    folder.fails("thinplate mesh ore.tps --cell 0.1 --level -5 -o no.ply", 1, "the model runs from 1.");
    folder.fails("thinplate mesh ore.tps --cell 1e-7 -o no.ply", 1, "beyond the limits");
    folder.fails("thinplate mesh ore.tps --cell 0.1 -o no.stl", 2, ".ply, .obj or .glb");
    folder.fails("thinplate mesh ore.tps -o no.ply", 2, "--cell");
    folder.fails("thinplate mesh topo.csv --cell 1 --level 800 -o no.ply", 2, "--level is for 3-D");
    folder.fails("thinplate mesh ore.csv --coords 1,2,3 --values 4,5 --cell 1 -o no.ply", 1, "one value column");
    folder.fails("thinplate mesh c.ply --cell 0.1 -o c.ply", 1, "also an input");
}
