//! Thin-plate splines, fitted in f64 and evaluated on the GPU or in SIMD within a stated error.
//!
//! Fit a [`Spline`], and give it to an [`Evaluator`] for points and grids. To choose for yourself, as a renderer does,
//! compile it to a [`Plan`] for a tolerance, and evaluate that on the CPU or upload it to a GPU.
//!
//! Each function's `# Errors` section names the [`ErrorKind`]s that it can give.
//!
//! | Feature | Adds |
//! |---|---|
//! | none | Fits, plans, meshes and warps on the CPU, and packed plans for any graphics API |
//! | `gpu` | The `gpu` module: evaluation through wgpu |
//! | `languages` | Packed plans for GLSL, HLSL and Metal, beside WGSL |
//! | `io` | The `io` module: point tables, lidar, PLY, meshes and the model file |
//! | `raster` | GeoTIFF and other rasters, and pictures, in that module |
//! | `vector` | Shapefiles, GeoJSON and GeoPackage as tables |
//! | `cli` | The `thinplate` command, and all of the above. This is the default |
//!
//! # Make a heightfield
//!
//! ```
//! use thinplate::{Evaluator, Grid, Output, Spline};
//!
//! let sites = [[0.0, 0.0], [100.0, 0.0], [0.0, 80.0], [100.0, 80.0], [40.0, 30.0]];
//! let spline = Spline::fit(&sites, &[12.0, 15.0, 11.0, 19.0, 31.0])?;
//! let grid = Grid::new([501, 401], spline.bounds())?;
//! let heights = Evaluator::new(&spline).tolerance(1e-5).grid(&grid, Output::Value)?;
//! // The first sample is the north-west corner.
//! assert!((heights[0] - 11.0).abs() < 1e-3);
//! # Ok::<(), thinplate::Error>(())
//! ```
//!
//! # From a table to a GeoTIFF
//!
//! ```
//! use thinplate::io::{Raster, Table};
//! use thinplate::{Grid, Spline};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("terrain.tif");
//! let table = Table::reader().crs("EPSG:32616".parse()?).read("data/terrain_1000.csv")?;
//! let spline = Spline::builder().fit_table(table)?;
//! let grid = Grid::new([1024, 1024], spline.bounds())?;
//! let report = Raster::new(path)?.within_hull().write(&spline.plan(1e-5)?, &grid)?;
//! report.warnings().iter().for_each(|warning| eprintln!("{warning}"));
//! # Ok::<(), thinplate::Error>(())
//! ```
//!
//! # Smooth a noisy survey, and save it
//!
//! ```
//! use thinplate::io::Table;
//! use thinplate::{Output, Spline};
//!
//! let table = Table::read("data/topo.csv")?;
//! let spline = Spline::builder().auto_smoothing().fit(table.sites(), table.values())?;
//! let saved = Spline::from_bytes(&spline.to_bytes())?;
//! let sample = saved.points(&[[3.0, 4.0]], Output::Gradient)?;
//! println!("λ = {}: height {}, gradient {:?}", saved.smoothing(), sample[0], &sample[1..]);
//! # Ok::<(), thinplate::Error>(())
//! ```
//!
//! # Let it choose, on a survey with blunders
//!
//! ```
//! use thinplate::Spline;
//! use thinplate::io::Table;
//!
//! let spline = Spline::builder().auto().limits(0.0, f64::INFINITY).fit_table(Table::read("data/terrain_1000.csv")?)?;
//! println!("{}, good to {:?}", spline.method(), spline.report().expected_error());
//! # Ok::<(), thinplate::Error>(())
//! ```
//!
//! # Record into your own frame
//!
//! ```
//! use thinplate::gpu::wgpu;
//! use thinplate::{Gpu, Grid, Output, Spline};
//!
//! # let own = Gpu::new()?;
//! # let (device, queue) = (own.device(), own.queue());
//! # let usage = wgpu::BufferUsages::STORAGE;
//! # let heights = device.create_buffer(&wgpu::BufferDescriptor { label: None, size: 1 << 14, usage, mapped_at_creation: false });
//! let prepared = Spline::builder().prepare(&[[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])?;
//! let spline = prepared.fit(&[0.0, 0.0, 0.0, 1.0])?;
//! let grid = Grid::new([64, 64], spline.bounds())?;
//! let mut ground = Gpu::from_device(device, queue).upload(&spline.plan(1e-4)?)?;
//!
//! // Each frame, give all sites new values, or edit one:
//! ground.update(&prepared.fit(&[0.0, 0.2, 0.0, 0.7])?.plan_for_edits(1e-4)?)?;
//! ground.edit(thinplate::Edit::Move(3, &[0.9, 0.8]))?;
//! let mut encoder = device.create_command_encoder(&Default::default());
//! ground.record_grid(&mut encoder, &grid, Output::Value, &heights)?;
//! queue.submit([encoder.finish()]);
//! # Ok::<(), thinplate::Error>(())
//! ```
//!
//! To call the spline from a shader of your own instead, see [`Packed::wgsl`] and [`Packed::shader`].
//!
//! # Warp an image, and points with it
//!
//! ```
//! use thinplate::warp::{Image, Sampling, Warp};
//!
//! let source = [[0.0, 0.0], [64.0, 0.0], [0.0, 64.0], [30.0, 30.0]];
//! let target = [[0.0, 0.0], [64.0, 0.0], [0.0, 64.0], [36.0, 33.0]];
//! let warp = Warp::fit(&source, &target)?;
//! let pixels = vec![200u8; 64 * 64 * 3];
//! let warped = warp.plan([64, 64])?.image(Image::new(&pixels, [64, 64], 3)?, Sampling::default())?;
//! let [x, y] = warp.to_target(&[[30.0, 30.0]])?[0].expect("it converges");
//! assert!((x - 36.0).hypot(y - 33.0) < 1e-6 && warped.len() == pixels.len());
//! # Ok::<(), thinplate::Error>(())
//! ```
//!
//! # Reconstruct a surface from points with normals
//!
//! ```
//! use thinplate::{Bounds, Grid, Spline};
//!
//! let on_a_sphere = |index: u32| {
//!     let (z, (y, x)) = (f64::from(index) / 100.0 - 0.995, (2.4 * f64::from(index)).sin_cos());
//!     [x * (1.0 - z * z).sqrt(), y * (1.0 - z * z).sqrt(), z]
//! };
//! let points: Vec<[f64; 3]> = (0..200).map(on_a_sphere).collect();
//! let distance = Spline::builder().fit_surface(&points, &points)?;
//! let grid = Grid::new([64; 3], &Bounds::new([-1.2; 3], [1.2; 3])?)?;
//! let mesh = distance.plan_within(&grid.bounds(), 1e-5)?.level_surface(&grid, 0.0)?;
//! assert_eq!(mesh.triangles().len(), 2 * mesh.positions().len() - 4);
//! # let folder = tempfile::tempdir().unwrap();
//! # let path = folder.path().join("sphere.glb");
//! mesh.save(path)?;
//! # Ok::<(), thinplate::Error>(())
//! ```
//!
//! # Grid dense points, with tension
//!
//! ```
//! use thinplate::io::Table;
//! use thinplate::{Bounds, Grid, Method, Output, Spline};
//!
//! let table = Table::read("data/terrain_5000.csv")?;
//! let grid = Grid::new([257, 257], &Bounds::around(table.sites())?)?;
//! let options = Spline::builder().method(Method::Grid).lattice(&grid).smoothing(100.0).tension(0.3);
//! let heights = options.fit(table.sites(), table.values())?.plan(1e-5)?.grid(&grid, Output::Value)?;
//! assert_eq!(heights.len(), grid.samples());
//! # Ok::<(), thinplate::Error>(())
//! ```

/// The guide's recipes are tests.
#[cfg(all(doctest, feature = "io"))]
#[doc = include_str!("../docs/games.md")]
struct Games;

mod anisotropy;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod bench;
mod builder;
mod cpu;
mod error;
mod evaluator;
mod fit;
mod frame;
#[cfg(feature = "gpu")]
pub mod gpu;
mod grid;
mod grid_spec;
mod heightfield;
mod hull;
mod image;
#[cfg(feature = "io")]
pub mod io;
mod kernel;
mod lines;
mod memory;
mod mesh;
mod model_file;
mod multipole;
mod once;
mod output;
mod plan;
mod points;
mod polygon;
mod progress;
mod sets;
mod simd;
mod spline;
mod standard_errors;
mod surface;
mod survey;
pub mod warp;

/// What only the `thinplate` command needs. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::error::brief;
    #[cfg(feature = "gpu")]
    pub use crate::evaluator::Uploaded;
    pub use crate::evaluator::{Device, Work};
}

pub use anisotropy::Anisotropy;
pub use builder::Builder;
pub use error::{Error, ErrorKind, Hint, Result, Role, Warning, WarningKind, Wording};
pub use evaluator::{Backend, Evaluate, Evaluator, Notice};
pub use fit::{CrossValidation, Duplicates, Factorisation, LeaveOneOut};
#[cfg(feature = "gpu")]
pub use gpu::{Gpu, GpuPlan};
pub use grid::{Bounds, Grid};
pub use grid_spec::GridSpec;
pub use heightfield::{Heightfield, Hit};
pub use kernel::Kernel;
pub use mesh::{Mesh, Tin};
pub use output::Output;
pub use plan::{Change, Edit, Export, Language, Packed, Plan};
pub use points::{Point, Points};
pub use polygon::Polygon;
pub use progress::Progress;
pub use spline::{Covariates, Method, Report, Solver, Spline};
pub use standard_errors::StandardErrors;
pub use surface::{Curvature, SurfaceEnergy};
