//! The command: its outputs, its messages, its exit status, and that nothing is lost.

use thinplate::Output;

use crate::support::*;

#[test]
fn the_demo_works_with_and_without_an_adapter() {
    let folder = Folder::new();
    assert!(folder.succeeds("WGPU_ADAPTER_NAME=absent thinplate demo -o out").err.contains("backend: cpu"));
    let picture = image::open(folder.path("out/terrain.png")).unwrap().to_rgb8();
    let colours: std::collections::HashSet<_> = picture.pixels().collect();
    assert!(colours.len() > 10_000 && folder.read::<f32>("out/terrain.tif").len() > picture.pixels().len());
    let messages = folder.succeeds("thinplate demo --backend gpu").err;
    let openings: Vec<&str> = messages.lines().filter_map(|line| line.split([' ', ':']).next()).collect();
    assert!(messages.contains("backend: gpu") && openings == ["read", "fit", "backend", "wrote"], "{messages}");
    folder.fails(
        "WGPU_ADAPTER_NAME=absent thinplate grid topo.csv --size 9 --backend gpu -o a.tif",
        1,
        "no GPU adapter",
    );
}

#[test]
fn devices_honours_the_environment() {
    let folder = Folder::new();
    assert!(folder.succeeds("thinplate devices").out.contains(&gpu().name()));
    for setting in ["WGPU_ADAPTER_NAME=absent", "WGPU_BACKEND=noop"] {
        assert!(folder.succeeds(&format!("{setting} thinplate devices")).out.contains("no adapter"));
    }
}

#[test]
fn eval_answers_each_row_at_full_precision() {
    let folder = Folder::new();
    folder.write("at.txt", "name;Y;X\na;4050000,5;741000\nb;;741000\nc;4060000;735000,25\n");
    let expected = terrain().points(&[[741_000.0, 4_050_000.5], [735_000.25, 4_060_000.0]], Output::Gradient).unwrap();
    let rows = [&[741_000.0, 4_050_000.5], &expected[..3], &[735_000.25, 4_060_000.0], &expected[3..]].concat();
    let out = folder
        .succeeds("cat terrain_1000.csv | thinplate fit - -o m.tps && thinplate eval m.tps --at at.txt --gradient")
        .out;
    assert_eq!(
        (out.lines().next(), out.lines().nth(2), numbers(&out)),
        (Some("x,y,z,dz_dx,dz_dy"), Some(",,,,"), rows.clone())
    );
    folder.succeeds("thinplate eval m.tps --at - --gradient --backend gpu -o out.csv < at.txt");
    assert_close(&numbers(&String::from_utf8(folder.read("out.csv")).unwrap()), &rows, 1e-5 * range(terrain()), "GPU");
    for queries in ["", "x,y", "x,y\n1,", "x,y\nhere,there"] {
        folder.fails(&format!("echo '{queries}' | thinplate eval m.tps --at -"), 1, "no rows of numbers");
    }
    let curvature = terrain().curvature(&[[741_000.0, 4_050_000.5]]).unwrap()[0];
    assert_eq!(
        numbers(&folder.succeeds("thinplate eval m.tps --at at.txt --curvature").out)[3..5],
        [curvature.mean(), curvature.gaussian()]
    );
}

#[test]
fn info_finds_a_mistyped_height() {
    let folder = Folder::new();
    let run = folder.succeeds("sed '20s/$/0/' topo.csv > typo.csv && thinplate info typo.csv --json --residuals r.csv > info.json; thinplate info typo.csv");
    let info = folder.json("info.json");
    assert!(
        info["points"] == 52
            && info["smoothing"] == 0.0
            && info["effective_dof"] == 52.0
            && info["functional"].as_f64().unwrap() < 1e-9
    );
    assert!(info["max_residual"].as_f64().unwrap() < 1e-6 && info["bending_energy"].as_f64().unwrap() > 0.0);
    assert!(info["worst_rows"][0]["line"] == 20 && run.out.contains("row 19, line 20"), "{}", run.out);
    let residuals = String::from_utf8(folder.read("r.csv")).unwrap();
    assert!(
        residuals.starts_with("row,x,y,z,residual,leave_one_out,fitted,weight\n")
            && numbers(&residuals)[18 * 8 + 5] > 6000.0
    );
}

#[test]
fn bad_data_is_status_1_and_bad_usage_is_2() {
    let folder = Folder::new();
    for (rows, words) in [
        ("0,0,1\n1,0,2\n", "too few"),
        ("0,0,1\n1,0,2\n2,0,5\n", "on one line"),
        ("0,0,1\n\n1,0,2\n5,5,\n0,1,3\n1,0,4\n", "rows 2 and 5 (lines 4 and 7)"),
        ("0,0,1\n1,0,inf\n0,1,3\n", "row 2 (line 3)"),
    ] {
        folder.write("bad.csv", format!("x,y,z\n{rows}"));
        folder.fails("thinplate grid bad.csv --size 8 -o out.tif", 1, words);
        folder.fails("thinplate fit bad.csv -o out.tps", 1, words);
    }
    folder.fails("thinplate fit absent.csv -o out.tps", 1, "absent.csv");
    folder.fails("thinplate grid topo.csv --size 2000000 -o out.tif", 1, "limits");
    folder.fails("thinplate grid topo.csv --size 8 --tolerance 1e-8 --backend gpu -o out.tif", 1, "could meet 1e-6");
    for options in [
        "-o out.tif",
        "--size 0 -o out.tif",
        "--size 8 -o out.bmp",
        "--size 8 --smoothing -1 -o out.tif",
        "--size 8 --crs 1 -o out.tif",
    ] {
        folder.fails(&format!("thinplate grid topo.csv {options}"), 2, "error");
    }
    assert!(folder.succeeds("thinplate grid topo.csv --size 8 --tolerance 1e-8 -o out.tif").err.contains("in f64"));
    folder.write("twice.csv", "x,y,z\n0,0,1\n1,0,2\n0,1,3\n1,0,4\n");
    assert_eq!(
        numbers(&folder.succeeds("echo 1,0 | thinplate eval twice.csv --duplicates mean --at -").out),
        [1.0, 0.0, 3.0]
    );
}

#[test]
fn inputs_are_never_overwritten() {
    let folder = Folder::new();
    folder.succeeds("ln -s topo.csv link.tif && ln topo.csv hard.tps");
    for line in [
        "fit topo.csv -o ./topo.csv",
        "fit topo.csv -o hard.tps",
        "grid topo.csv --size 8 -o link.tif",
        "eval terrain_1000.csv --at topo.csv -o topo.csv",
    ] {
        folder.fails(&format!("thinplate {line}"), 1, "also an input");
    }
    folder.fails("thinplate grid topo.csv --size 8 -o a.png --preview a.png", 1, "two outputs");
    assert_eq!(folder.read::<u8>("topo.csv"), std::fs::read(repository("data/topo.csv")).unwrap());
}

#[test]
fn a_failed_write_an_interrupt_or_a_kill_leaves_the_old_file() {
    let folder = Folder::new();
    for name in ["old.tif", "old.png", "old.exr", "old.asc"] {
        folder.write(name, "precious");
        folder.fails(
            &format!("trap '' XFSZ; ulimit -f 64; thinplate grid topo.csv --size 900 -o {name}"),
            1,
            "cannot write",
        );
        assert_eq!(folder.read::<u8>(name), b"precious");
    }
    let stopped = |signal: &str| {
        format!(
            "thinplate grid topo.csv --size 30000 -o old.asc & until compgen -G '.thinplate-*'; do sleep 0.01; done; kill -{signal} $!; wait $!"
        )
    };
    folder.fails(&stopped("TERM"), 130, "");
    assert_eq!(folder.run(&stopped("KILL")).status, Some(137));
    assert_eq!(folder.read::<u8>("old.asc"), b"precious");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let run = Folder::new().succeeds("seq 90000 | sed 's/$/,1/' | thinplate eval topo.csv --at - | head -1");
    assert!(run.out == "x,y,z\n" && !run.err.contains("error") && !run.err.contains("panic"), "{}", run.err);
}

#[test]
fn column_names_stay_text() {
    let folder = Folder::new();
    folder.write("odd.csv", "x,y,\"=SUM(1,\"\"2\"\")\"\n0,0,1\n1,0,2\n0,1,3\n");
    assert!(folder.succeeds("thinplate eval odd.csv --at odd.csv").out.starts_with("x,y,\"'=SUM(1,\"\"2\"\")\"\n"));
    folder.succeeds("thinplate fit odd.csv -o odd.tps && thinplate info odd.tps --json > info.json");
    assert_eq!(folder.json("info.json")["values"][0], "=SUM(1,\"2\")");
}

#[test]
fn export_writes_what_the_library_packs() {
    let (folder, packed) = (Folder::new(), terrain().plan(1e-5).unwrap().pack().unwrap());
    folder.succeeds("thinplate export terrain_1000.csv --group 1 -o out");
    assert!(
        folder.read::<u8>("out/plan.bin") == packed.bytes()
            && folder.read::<u8>("out/thinplate.wgsl") == packed.wgsl(1, 0).as_bytes()
    );
    assert_eq!(folder.json("out/plan.json")["origin"], serde_json::json!(packed.origin()));
}

#[test]
fn every_help_has_an_example() {
    let folder = Folder::new();
    let help = folder.succeeds("thinplate --help").out;
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").skip(1).map_while(|line| line.split_whitespace().next());
    let commands: Vec<&str> = listed.filter(|&command| command != "help").collect();
    assert!(commands.len() >= 7);
    for command in commands {
        assert!(folder.succeeds(&format!("thinplate {command} --help")).out.contains("Example"), "{command}");
    }
}

#[test]
fn bench_checks_every_job_and_compares_with_a_baseline() {
    let (folder, bench) = (Folder::new(), "thinplate bench --sites 60 --sizes 64 --queries 500 --repeats 1");
    folder.succeeds(&format!("{bench} --json --plot speed.svg > before.json"));
    let results = folder.json("before.json");
    let rows = results["rows"].as_array().unwrap();
    assert!(results["schema"] == 1 && results["adapter"]["name"].is_string() && rows.len() == 22, "{results}");
    assert!(
        rows.iter()
            .all(|row| row["median_s"].as_f64() > Some(0.0) && row["error"].is_number() && row["passed"] == true)
    );
    let is = |row: &serde_json::Value, job: &str| row["job"].as_str().unwrap().starts_with(job);
    assert!(rows.iter().all(|row| row["record_s"].is_number() == (is(row, "grid") && row["backend"] == "gpu")));
    assert!(rows.iter().all(|row| row["bytes"].is_number() == (is(row, "snippet") || is(row, "lookup"))));
    assert_eq!(rows.iter().filter(|row| row["lookup_s"].is_number()).count(), 2);
    let is_software = results["adapter"]["name"].as_str().unwrap().contains("software");
    assert!(
        rows.iter()
            .all(|row| row["device_s"].as_f64().is_none_or(|own| !is_software && Some(own) <= row["max_s"].as_f64()))
    );
    let report = folder.succeeds(&format!("{bench} --jobs snippet --markdown")).out;
    let table: Vec<&str> = report.lines().skip(2).collect();
    assert!(
        report.contains("driver: ")
            && table.len() == 5
            && table[0].contains("| x lookup |")
            && table[1].contains("-: |")
    );
    assert!(table.iter().all(|line| line.matches('|').count() == table[0].matches('|').count()), "{report}");
    assert!(folder.succeeds("cat speed.svg").out.contains("grid on the gpu, 60 sites"));
    assert!(folder.succeeds(&format!("{bench} --jobs grid --baseline before.json")).out.contains("speed-up"));
    folder
        .succeeds("thinplate bench --sites 600 --repeats 1 --jobs undo,drag,ray,range,mesh,deform --json > game.json");
    let rows = folder.json("game.json")["rows"].as_array().unwrap().clone();
    assert!(
        rows.len() == 15
            && rows.iter().all(|row| row["p99_s"].as_f64() >= row["median_s"].as_f64() && row["error"].is_number())
    );
    folder.fails(&format!("{bench} --baseline topo.csv"), 1, "not the output of thinplate bench");
    folder.fails(&format!("{bench} --adapter nonesuch"), 1, "no adapter matches");
}
