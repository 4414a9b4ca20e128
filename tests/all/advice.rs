//! What a message advises must work.

use crate::support::*;

/// The options that a run's messages give in full, as in "pass --coords 2,1".
fn options_advised(run: &Run) -> Vec<String> {
    let advised = run
        .err
        .split(" --")
        .skip(1)
        .zip(run.err.split(" --"))
        .filter(|(_, before)| before.ends_with("pass") || before.ends_with(", or"));
    advised
        .map(|(own, _)| {
            format!("--{}", own.split([' ', '\n']).take(2).collect::<Vec<_>>().join(" ").trim_end_matches(','))
        })
        .collect()
}

#[test]
fn each_command_that_converts_a_file_gives_one_that_is_read() {
    let folder = Folder::new();
    let coordinates = "8,7,400\n8.01,7,410\n8.01,7.01,420\n8,7.01,405";
    folder.write("a track.kml", format!("<?xml version=\"1.0\"?>\n<kml><Placemark><LineString><coordinates>\n{coordinates}\n</coordinates></LineString></Placemark></kml>"));
    folder.succeeds(
        "thinplate grid topo.csv --cell 1 -o a.tif && for f in netCDF:nc GSAG:grd GSBG:bin GS7BG:gs7; do \
         gdal_translate -q -of ${f%:*} a.tif a.${f#*:}; done; gdal_translate -q -ot UInt16 a.tif a.png && \
         gdal_translate -q -b 1 -b 1 a.tif two.tif && ogr2ogr a.dxf 'a track.kml' && ogr2ogr -dim XYZ -nlt LINESTRINGZ a.fgb 'a track.kml' && \
         ogr2ogr -oo X_POSSIBLE_NAMES=x -oo Y_POSSIBLE_NAMES=y -oo Z_POSSIBLE_NAMES=z a.shp topo.csv",
    );
    folder.write("a.grass", "north: 2\nsouth: 0\neast: 2\nwest: 0\nrows: 2\ncols: 2\n1 2\n3 5\n");
    let inputs = ["'a track.kml'", "a.dxf", "a.fgb", "a.nc", "a.grd", "a.bin", "a.gs7", "a.png", "a.grass"];
    let others =
        [("fill two.tif -o o.tif", "two.tif"), ("fill a.nc -o o.tif", "a.nc"), ("eval topo.csv --at a.tif", "a.tif")];
    for (command, input) in
        inputs.map(|own| (format!("info {own}"), own)).into_iter().chain(others.map(|own| (own.0.into(), own.1)))
    {
        let run = folder.run(&format!("thinplate {command}"));
        let made = folder.follow_command_in(&run.err).unwrap_or_else(|| panic!("{command}: {}", run.err));
        assert_eq!(run.status, Some(1));
        folder.succeeds(&format!("thinplate {}", command.replace(input, &made.to_string_lossy())));
    }
}

#[test]
fn meshes_in_text_are_refused_by_name() {
    let folder = Folder::new();
    for (text, name) in [
        ("# ramp\nv 0 0 10\nv 100 0 20\nv 0 100 10\nv 100 100 20\nf 1 2 3\nf 2 4 3\n", "OBJ"),
        ("v 0 0 10\nv 100 0 20\nv 0 100 10\nf 1 2 3\n", "OBJ"),
        ("OFF\n3 1 0\n0 0 10\n100 0 20\n0 100 10\n3 0 1 2\n", "OFF"),
        ("solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 1\nvertex 1 0 2\nvertex 0 1 3\nendloop\n", "STL"),
    ] {
        folder.write("a.txt", text);
        folder.fails("thinplate info a.txt", 1, name);
    }
}

#[test]
fn each_option_that_is_advised_in_full_settles_its_message() {
    let folder = Folder::new();
    let local = geojson(0, FIVE_SITES.map(|[x, y]| ("\"ELEV\":1".into(), "Point", format!("[{x},{y}]"))));
    for (command, text, words) in [
        ("info", survey("", "{n},{e},{z}"), "order of the axes"),
        ("info", survey("x,y,z,value", "{e},{n},{z},{i}"), "several columns"),
        ("info", survey("x,y,z", "{e},{n},{z}") + "500001,4100001,-9999\n", "no-data mark"),
        ("info", survey("x,y,z", "{e},{n},{z}") + "500001,4100001,NaN\n", "not finite"),
        ("info", "x;y;z\n0;0;961\n100;0;1.029\n0;80;987\n100;80;1.100\n".into(), "1.029"),
        ("info", local, "own grid"),
        ("warp --residuals r.csv --pairs", "sx,sy,zs,tx,ty,zt\n0,0,0,1,0,0\n9,0,0,9,0,1\n0,9,0,1,9,0\n".into(), "3-D"),
    ] {
        folder.write("a.txt", &text);
        let run = folder.run(&format!("thinplate {command} a.txt"));
        let options = options_advised(&run);
        assert!(run.err.contains(words) && !options.is_empty(), "{text}\n{}", run.err);
        for option in options {
            let again = folder.succeeds(&format!("thinplate {command} a.txt {option}"));
            assert!(!warnings(&again).contains(words), "{option}: {}", again.err);
        }
    }
}

#[test]
fn overshoot_is_not_met_with_an_option_that_was_given() {
    let folder = Folder::new();
    let row = |y: i32| {
        [0, 200, 400, 495, 505, 600, 800, 1000].map(|x| format!("{x},{},{}\n", 100 * y, 100 * (x / 505))).concat()
    };
    folder.write("a.csv", format!("x,y,z\n{}", (0..11).map(row).collect::<String>()));
    let advice = |options: &str| warnings(&folder.succeeds(&format!("thinplate info a.csv {options}")));
    assert!(advice("").contains("try --auto"));
    let kept = advice("--auto --method spline --smoothing 0");
    assert!(kept.contains("set --limits") && !kept.contains("--auto"), "{kept}");
    assert!(
        !advice("--limits data").contains("surface overshoots:") && !advice("--auto").contains("surface overshoots:")
    );
}

#[test]
fn a_cell_in_degrees_that_leaves_a_few_samples_gets_a_warning() {
    let folder = Folder::new();
    folder.write("a.csv", "lon,lat,z\n8,7,1\n8.1,7,2\n8,7.1,3\n");
    let advice =
        |options: &str| warnings(&folder.succeeds(&format!("thinplate grid a.csv --crs 4326 {options} -o a.tif")));
    assert!(advice("--cell 30").contains("--cell 30 is in degrees"));
    assert_eq!([advice("--cell 0.001"), advice("--cell 3000 --to-crs 32632")], ["", ""]);
}

#[test]
#[cfg(target_os = "linux")]
fn an_unwritable_output_is_found_before_the_work() {
    let folder = Folder::new();
    folder.succeeds("touch kept.tif && chmod a-w kept.tif");
    for command in [
        "grid topo.csv --size 4 -o /proc/a.tif",
        "grid topo.csv --size 4 -o kept.tif",
        "grid topo.csv --size 4 -o a.tif --slope /proc/a.tif",
        "fit topo.csv -o /proc/a.tps",
        "mesh topo.csv --size 4 -o /proc/a.ply",
        "eval topo.csv --at topo.csv -o /proc/a.csv",
        "export topo.csv -o /proc/new",
    ] {
        let run = folder.run(&format!("thinplate {command}"));
        assert!(run.status == Some(1) && run.err.starts_with("error: cannot write"), "{command}: {}", run.err);
    }
}
