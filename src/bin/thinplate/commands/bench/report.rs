//! The results as JSON, and that JSON as a table. docs/performance.md describes the schema.

use std::path::Path;

use serde_json::{Value, json};
use thinplate::gpu::Gpu;
use thinplate::{Error, ErrorKind, Result};

use super::Bench;
use super::timing::Row;

const SCHEMA: u64 = 1;
/// The fields that say which row a row is.
const KEY: [&str; 4] = ["job", "backend", "sites", "samples"];

pub fn read_baseline(path: &Path) -> Result<Value> {
    let text = if path == Path::new("-") {
        std::io::read_to_string(std::io::stdin()).map(String::into_bytes)
    } else {
        std::fs::read(path)
    };
    let results = serde_json::from_slice::<Value>(&text.map_err(|cause| Error::of_file("read", path, cause))?).ok();
    results.filter(|results| results["schema"] == SCHEMA && results["rows"].is_array()).ok_or_else(|| {
        Error::new(
            ErrorKind::Format,
            format!("{} is not the output of thinplate bench --json, with schema {SCHEMA}", path.display()),
        )
    })
}

fn rows(results: &Value) -> impl Iterator<Item = &Value> {
    results["rows"].as_array().into_iter().flatten()
}

pub fn results(options: &Bench, gpu: Option<&Gpu>, timed: &[Row], baseline: Option<&Value>) -> Value {
    let describe = |row: &Row| {
        let ([job, backend], [least, median, most]) = (row.case.names(), row.seconds);
        let mut fields = json!({
            "job": job, "backend": backend, "sites": row.case.sites, "samples": row.case.samples,
            "median_s": median, "min_s": least, "max_s": most, "p99_s": row.percentile,
            "samples_per_s": row.throughput(),
            "compile_s": row.compile, "device_s": row.device, "readback_s": row.readback, "record_s": row.record,
            "limit_s": row.limit.map(|limit| limit.0), "limit_device_s": row.limit.and_then(|limit| limit.1),
            "lookup_s": row.lookup, "bytes": row.bytes,
            "error": row.error, "tolerance": row.tolerance, "passed": row.passes(),
        });
        let earlier = baseline.into_iter().flat_map(rows).find(|other| KEY.iter().all(|key| other[key] == fields[key]));
        fields["speedup"] =
            earlier.and_then(|earlier| earlier["median_s"].as_f64()).map(|before| before / median).into();
        fields
    };
    let processor = sysinfo::System::new().ok().and_then(|mut system| {
        system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
        system.cpus().first().map(|cpu| cpu.brand().trim().to_owned())
    });
    let adapter = |gpu: &Gpu| {
        let info = gpu.device().adapter_info();
        json!({ "name": gpu.name(), "driver": format!("{} {}", info.driver, info.driver_info).trim() })
    };
    json!({
        "schema": SCHEMA,
        "version": env!("CARGO_PKG_VERSION"),
        "machine": { "cpu": processor, "threads": rayon::current_num_threads(), "os": std::env::consts::OS, "arch": std::env::consts::ARCH },
        "adapter": gpu.map(adapter),
        "repeats": options.repeats,
        "rows": timed.iter().map(describe).collect::<Vec<_>>(),
    })
}

pub fn heading(results: &Value) -> String {
    let (machine, adapter) = (&results["machine"], results["adapter"]["name"].as_str().unwrap_or("not timed"));
    format!("cpu: {}, {} threads; gpu: {adapter}", machine["cpu"].as_str().unwrap_or("unknown"), machine["threads"])
}

/// The titles, and then each row. Columns that no row uses are left out.
fn texts(results: &Value) -> Vec<Vec<String>> {
    let fixed = |number: f64| format!("{number:.*}", (2.0 - number.log10().floor()).clamp(0.0, 4.0) as usize);
    let cells = |row: &Value| {
        let number = |name: &str| row[name].as_f64();
        let time = |name: &str| number(name).map(|seconds| format!("{:.2}", 1e3 * seconds));
        let ratio = |over: Option<f64>, under: &str| over.zip(number(under)).map(|(over, under)| over / under);
        let key = |name: &str| Some(row[name].as_str().map_or_else(|| row[name].to_string(), str::to_owned));
        [
            ("job", key("job")),
            ("on", key("backend")),
            ("sites", key("sites")),
            ("samples", key("samples")),
            ("median ms", number("median_s").map(|seconds| fixed(1e3 * seconds))),
            ("99% ms", number("p99_s").map(|seconds| fixed(1e3 * seconds))),
            (
                "spread",
                ratio(number("max_s").zip(number("min_s")).map(|(most, least)| most - least), "median_s")
                    .map(|spread| format!("{:.0}%", 100.0 * spread)),
            ),
            ("million/s", number("samples_per_s").map(|rate| fixed(rate / 1e6))),
            ("x limit", ratio(number("median_s"), "limit_s").map(|ratio| format!("{ratio:.1}"))),
            ("x lookup", ratio(number("median_s"), "lookup_s").map(|ratio| format!("{ratio:.2}"))),
            ("MB", number("bytes").map(|bytes| fixed(bytes / 1e6))),
            ("compile", time("compile_s")),
            ("device", time("device_s")),
            ("read-back", time("readback_s")),
            ("record", number("record_s").map(|seconds| format!("{:.3}", 1e3 * seconds))),
            ("error", number("error").map(|error| format!("{error:.1e}"))),
            ("allowed", number("tolerance").map(|allowed| format!("{allowed:.0e}"))),
            ("speed-up", number("speedup").map(|speedup| format!("{speedup:.2}x"))),
            ("verdict", (row["passed"] == false).then(|| "MISSED".to_owned())),
        ]
    };
    let cells: Vec<_> = rows(results).map(cells).collect();
    let mut lines = vec![Vec::new(); cells.len() + 1];
    for (column, (title, _)) in cells.first().into_iter().flatten().enumerate() {
        let Some(width) = cells.iter().filter_map(|row| row[column].1.as_ref().map(String::len)).max() else {
            continue;
        };
        let texts = std::iter::once(*title).chain(cells.iter().map(|row| row[column].1.as_deref().unwrap_or("")));
        lines.iter_mut().zip(texts).for_each(|(line, text)| line.push(format!("{text:>0$}", width.max(title.len()))));
    }
    lines
}

pub fn table(results: &Value) -> String {
    let lines: Vec<String> = texts(results).iter().map(|line| line.join("  ").trim_end().to_owned()).collect();
    format!("{}\n\n{}", heading(results), lines.join("\n"))
}

/// The table, after all that a reader on another machine needs to know.
pub fn markdown(results: &Value) -> String {
    let (text, mut lines) = (|own: &Value| own.as_str().unwrap_or("none").to_owned(), texts(results));
    lines.insert(1, lines[0].iter().map(|title| format!("{:->1$}", "-:", title.len())).collect());
    let lines: Vec<String> = lines.iter().map(|line| format!("| {} |", line.join(" | "))).collect();
    format!(
        "thinplate {} on {} {}; {}; driver: {}. Medians of {} runs, with times in milliseconds.\n\n{}",
        text(&results["version"]),
        text(&results["machine"]["os"]),
        text(&results["machine"]["arch"]),
        heading(results),
        text(&results["adapter"]["driver"]),
        results["repeats"],
        lines.join("\n")
    )
}
