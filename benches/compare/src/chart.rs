//! The figures as a picture.

use crate::report::Row;
use serde::Deserialize;
use std::fmt::Write;

const BAR: usize = 15;
const LABELS: usize = 110;
const COLUMN: usize = 400;
const LONGEST_BAR: f64 = 250.0;
const OURS: &str = "#1f6feb";

/// A row of `scripts/bench --dxvk --json`.
#[derive(Deserialize)]
pub struct DxvkRow {
    workload: String,
    subres_ms: f64,
    dxvk_ms: f64,
}

/// Bars of a name, milliseconds and a colour, scaled to the slowest.
fn panel(svg: &mut String, [x, top]: [usize; 2], bars: &[(&str, f64, &str)]) {
    let slowest = bars.iter().map(|bar| bar.1).fold(0.0, f64::max);
    for (&(name, ms, colour), y) in bars.iter().zip((top..).step_by(BAR)) {
        let width = ms / slowest * LONGEST_BAR;
        _ = writeln!(svg, r#"<rect x="{x}" y="{y}" width="{width:.1}" height="{}" fill="{colour}"/>"#, BAR - 2);
        _ = writeln!(svg, r#"<text x="{:.1}" y="{}">{name} {ms:.1}</text>"#, x as f64 + width + 5.0, y + 11);
    }
}

/// Each workload on the library's own choice of path, with DXVK's figures beside it if there are any.
pub fn draw(adapter: &str, rows: &[Row], dxvk: &[DxvkRow]) -> String {
    let (mut body, mut y) = (String::new(), 56);
    let mut heading = |x, text| _ = writeln!(body, r#"<text x="{x}" y="46" font-weight="bold">{text}</text>"#);
    heading(LABELS, "Natively");
    if !dxvk.is_empty() {
        heading(LABELS + COLUMN, "As d3d11.dll under Wine, with a copy for each draw");
    }
    let own_paths = rows.chunk_by(|a, b| a.workload == b.workload).map(|paths| &paths[0]);
    for row in own_paths.filter(|row| !row.workload.starts_with("loop")) {
        _ = writeln!(body, r#"<text x="10" y="{}" font-weight="bold">{}</text>"#, y + 11, row.workload);
        let native =
            [("subres", row.subres_ms, OURS), ("by hand", row.vulkan_ms, "#8b949e"), ("wgpu", row.wgpu_ms, "#d29922")];
        panel(&mut body, [LABELS, y], &native);
        if let Some(row) = dxvk.iter().find(|other| other.workload == row.workload) {
            panel(
                &mut body,
                [LABELS + COLUMN, y],
                &[("subres", row.subres_ms, OURS), ("DXVK", row.dxvk_ms, "#cf222e")],
            );
        }
        y += 4 * BAR - 4;
    }
    let adapter = adapter.replace('&', "&amp;").replace('<', "&lt;");
    let width = LABELS + COLUMN * if dxvk.is_empty() { 1 } else { 2 };
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{y}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n\
         <text x=\"10\" y=\"20\">Milliseconds on {adapter}. Shorter is better, and each panel has its own scale.</text>\n{body}</svg>\n"
    )
}
