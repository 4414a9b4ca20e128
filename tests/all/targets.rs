//! Parts of textures, half floats, and samples that go straight into vertices.

use thinplate::ErrorKind::InvalidInput;
use thinplate::gpu::wgpu::{self, TextureFormat, TextureUsages};
use thinplate::gpu::{BufferRange, TextureRegion, Vertices};
use thinplate::{Grid, Method, Output, Spline};

use crate::support::*;

fn splines() -> [Spline; 2] {
    let lattice = Spline::builder().method(Method::BSpline).fit(terrain().sites(), terrain().values());
    [terrain().clone(), lattice.unwrap()]
}

#[test]
fn a_grid_goes_into_one_rectangle_of_one_layer_and_level() {
    for spline in splines() {
        let (plan, whole) = (spline.plan(1e-5).unwrap(), Grid::new([3000; 2], spline.bounds()).unwrap());
        let (uploaded, grid) = (gpu().upload(&plan).unwrap(), whole.window([700, 901], [41, 23]).unwrap());
        let target = gpu().device().create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width: 128, height: 64, depth_or_array_layers: 3 },
            mip_level_count: 2,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format: TextureFormat::R32Float,
            usage: TextureUsages::STORAGE_BINDING | TextureUsages::COPY_SRC,
            view_formats: &[],
            texture_binding_view_dimension: Some(wgpu::TextureViewDimension::D2Array),
        });
        uploaded.compile(Output::Value, Some(&target)).unwrap();
        refused(uploaded.compile(Output::Gradient, Some(&target)), InvalidInput, "format");
        let (region, copy) =
            (TextureRegion::new(&target).layer(2).mip_level(1).corner([23, 5]), &buffer(gpu(), 3 * 2048));
        submit(gpu(), |encoder| {
            uploaded.prepare_heights_in(&grid, region).unwrap().record(encoder).unwrap();
            for layer in 0..3 {
                let layout = wgpu::TexelCopyBufferLayout {
                    offset: 8192 * u64::from(layer),
                    bytes_per_row: Some(256),
                    rows_per_image: None,
                };
                let origin = wgpu::Origin3d { z: layer, ..wgpu::Origin3d::ZERO };
                let source = wgpu::TexelCopyTextureInfo { mip_level: 1, origin, ..target.as_image_copy() };
                let size = wgpu::Extent3d { width: 64, height: 32, depth_or_array_layers: 1 };
                encoder.copy_texture_to_buffer(source, wgpu::TexelCopyBufferInfo { buffer: copy, layout }, size);
            }
        });
        let texels: Vec<f32> = download(gpu(), copy);
        let found: Vec<f32> = texels.chunks(64).skip(2 * 32 + 5).take(23).flat_map(|row| row[23..].to_vec()).collect();
        assert_meets(&plan, Output::Value, &found, &spline.points(grid.points(), Output::Value).unwrap(), "a region");
        assert_eq!(texels.iter().filter(|&&texel| texel != 0.0).count(), grid.samples());
        refused(uploaded.prepare_heights_in(&grid, region.corner([24, 5])), InvalidInput, "does not fit");
        refused(uploaded.prepare_heights_in(&grid, region.layer(3)), InvalidInput, "no layer 3");
        refused(uploaded.prepare_heights_in(&grid, region.mip_level(40)), InvalidInput, "level 40");
        refused(uploaded.prepare_normals_in(&grid, region), InvalidInput, "format");
    }
}

#[test]
fn half_floats_keep_their_stated_rounding() {
    let half = |bits: u16| {
        let (exponent, fraction) = (i32::from(bits >> 10 & 31), f64::from(bits & 1023));
        let size =
            if exponent == 0 { fraction * 2f64.powi(-24) } else { (1024.0 + fraction) * 2f64.powi(exponent - 25) };
        if bits >> 15 == 0 { size } else { -size }
    };
    let target = texture(gpu(), [64, 40], TextureFormat::Rgba16Float, TextureUsages::STORAGE_BINDING);
    let upload = |scale: f64| {
        let spline = Spline::fit(&FIVE_SITES, &FIVE_HEIGHTS.map(|height| scale * (height - 20.0))).unwrap();
        (gpu().upload(&spline.plan(1e-5).unwrap()).unwrap(), Grid::new([64, 40], spline.bounds()).unwrap())
    };
    for (uploaded, grid) in [1.0, 5000.0].map(upload) {
        submit(gpu(), |encoder| uploaded.record_heights(encoder, &grid, &target).unwrap());
        let texels: Vec<[u16; 4]> = download_texture(gpu(), &target);
        for (texel, height) in texels.iter().zip(uploaded.grid(&grid, Output::Value).unwrap()) {
            let (red, green, height) = (half(texel[0]), half(texel[1]), f64::from(height));
            assert!((red - height).abs() <= height.abs() / 1024.0 + 1.3e-4, "{red} {height}");
            assert!((red + green - height).abs() <= height.abs() / 1024.0 / 1024.0 + 1.3e-4, "{red} {green} {height}");
        }
    }
    let (uploaded, grid) = upload(1e4);
    refused(uploaded.prepare_heights(&grid, &target), InvalidInput, "65,504");
}

#[test]
fn samples_go_into_vertices_and_leave_the_rest_alone() {
    // Small bindings cut the work into many parts.
    let gpu = &gpu_with(wgpu::Limits { max_buffer_size: 1 << 22, ..cramped() });
    for spline in splines() {
        let (plan, grid) = (spline.plan(1e-5).unwrap(), Grid::new([101, 77], spline.bounds()).unwrap());
        let (uploaded, origin, target) = (gpu.upload(&plan).unwrap(), plan.origin(), buffer(gpu, 9 * grid.samples()));
        let vertex =
            |at: &[f64]| [7.0, 7.0, 7.0, (at[0] - origin[0]) as f32, (at[1] - origin[1]) as f32, 7.0, 7.0, 7.0, 7.0];
        let vertices: Vec<[f32; 9]> = grid.points().rows().map(vertex).collect();
        gpu.queue().write_buffer(&target, 0, bytemuck::cast_slice(&vertices));
        let at = |float: u64| BufferRange::from(target.slice(4 * float..)).stride(36);
        let positions = Vertices::new(target.slice(12..), grid.samples()).stride(36);
        submit(gpu, |encoder| {
            uploaded.record_points(encoder, positions, Output::Gradient, at(0)).unwrap();
            uploaded.record_points(encoder, positions, Output::Value, at(5)).unwrap();
            uploaded.record_grid(encoder, &grid, Output::Value, at(8)).unwrap();
            refused(
                uploaded.record_points(encoder, positions, Output::Gradient, at(1)),
                InvalidInput,
                "different parts",
            );
            refused(uploaded.record_grid(encoder, &grid, Output::Gradient, at(8)), InvalidInput, "too small");
            refused(uploaded.record_grid(encoder, &grid, Output::Gradient, at(0).stride(8)), InvalidInput, "stride");
        });
        let found: Vec<[f32; 9]> = download(gpu, &target);
        let part =
            |floats: std::ops::Range<usize>| Vec::from_iter(found.iter().flat_map(|own| own[floats.clone()].to_vec()));
        let exact: Vec<[f64; 2]> =
            vertices.iter().map(|own| [0, 1].map(|axis| f64::from(own[3 + axis]) + origin[axis])).collect();
        assert_meets(&plan, Output::Gradient, &part(0..3), &spline.points(&exact, Output::Gradient).unwrap(), "before");
        assert_meets(&plan, Output::Value, &part(5..6), &spline.points(&exact, Output::Value).unwrap(), "after");
        assert_meets(
            &plan,
            Output::Value,
            &part(8..9),
            &spline.points(grid.points(), Output::Value).unwrap(),
            "a grid",
        );
        assert!(
            found.iter().zip(&vertices).all(|(now, before)| [3, 4, 6, 7].iter().all(|&own| now[own] == before[own]))
        );
    }
}
