//! The rows' throughputs, as bars on a logarithmic scale.

use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use thinplate::{Error, ErrorKind, Result};

use super::timing::Row;

const COLOURS: [RGBColor; 2] = [RGBColor(60, 110, 180), RGBColor(230, 130, 40)];

pub fn draw(rows: &[Row], heading: &str) -> Result<String> {
    let mut svg = String::new();
    bars(rows, heading, &mut svg)
        .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot draw the plot: {cause}")))?;
    Ok(svg)
}

fn bars(rows: &[Row], heading: &str, svg: &mut String) -> Result<(), Box<dyn std::error::Error>> {
    let area = SVGBackend::with_string(svg, (1010, 90 + 18 * rows.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let limit = |row: &Row| row.limit.map(|limit| row.case.samples as f64 / limit.0);
    let rates = || rows.iter().flat_map(|row| [Some(row.throughput()), limit(row)]).flatten();
    let (low, high) = (rates().fold(1e6, f64::min) / 2.0, rates().fold(1e7, f64::max) * 2.0);
    let mut builder = ChartBuilder::on(&area);
    builder.caption(heading, ("sans-serif", 17)).margin(10).margin_left(400).x_label_area_size(40);
    let mut chart = builder.build_cartesian_2d((low..high).log_scale(), -(rows.len().max(1) as f64)..0.0)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh()
        .max_light_lines(0)
        .label_style(("sans-serif", 15))
        .x_label_formatter(&|rate| format!("{rate:.0e}"));
    mesh.x_desc("samples a second; a black mark is the limit, merely writing the output").draw()?;
    let style = TextStyle::from(("sans-serif", 15)).pos(Pos::new(HPos::Right, VPos::Center));
    for (index, row) in rows.iter().enumerate() {
        let (top, bottom) = (-0.15 - index as f64, -0.85 - index as f64);
        let bar =
            Rectangle::new([(low, top), (row.throughput(), bottom)], COLOURS[usize::from(row.case.is_gpu)].filled());
        chart.draw_series([bar])?;
        chart.draw_series(
            limit(row).map(|limit| PathElement::new([(limit, top), (limit, bottom)], BLACK.stroke_width(3))),
        )?;
        let (x, y) = chart.backend_coord(&(low, top.midpoint(bottom)));
        area.draw_text(&row.label(), &style, (x - 6, y))?;
    }
    Ok(area.present()?)
}
