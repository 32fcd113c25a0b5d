//! The figures as a picture.

use crate::report::Row;
use serde::Deserialize;
use std::fmt::Write;

const BAR: usize = 15;
const LABELS: usize = 110;
const COLUMN: usize = 400;
const WIDTH: usize = LABELS + 2 * COLUMN;
/// What follows the longest bar of a panel: its name and time.
const CAPTION: usize = 90;
const OURS: &str = "#1f6feb";
const DXVK: &str = "#cf222e";

/// A row of `scripts/bench --dxvk --json`.
#[derive(Deserialize)]
pub struct DxvkRow {
    workload: String,
    subres_ms: f64,
    dxvk_ms: f64,
    #[serde(default)]
    subres_cpu_ms: f64,
    #[serde(default)]
    dxvk_cpu_ms: f64,
}

/// The rows of one real driver, with its name.
pub type RealRun = (String, Vec<DxvkRow>);

/// A picture that grows downwards.
#[derive(Default)]
struct Chart {
    body: String,
    bottom: usize,
}

impl Chart {
    fn text(&mut self, x: usize, weight: &str, text: &str) {
        let (y, text) = (self.bottom + 11, text.replace('&', "&amp;").replace('<', "&lt;"));
        _ = writeln!(self.body, r#"<text x="{x}" y="{y}" font-weight="{weight}">{text}</text>"#);
    }

    fn heading(&mut self, title: &str, columns: &[&str], column_width: usize) {
        self.bottom += 10;
        self.text(10, "normal", title);
        self.bottom += 24;
        for (column, x) in columns.iter().zip((LABELS..).step_by(column_width)) {
            self.text(x, "bold", column);
        }
        self.bottom += 20;
    }

    /// Bars of a name, milliseconds and a colour, scaled to the slowest.
    fn panel(&mut self, x: usize, column_width: usize, bars: &[(&str, f64, &str)]) {
        let slowest = bars.iter().map(|bar| bar.1).fold(0.0, f64::max);
        for (&(name, ms, colour), y) in bars.iter().zip((self.bottom..).step_by(BAR)) {
            let (svg, width) = (&mut self.body, ms / slowest * column_width.saturating_sub(CAPTION) as f64);
            let digits = if slowest < 1.0 { 2 } else { 1 };
            _ = writeln!(svg, r#"<rect x="{x}" y="{y}" width="{width:.1}" height="{}" fill="{colour}"/>"#, BAR - 2);
            _ = writeln!(svg, r#"<text x="{:.1}" y="{}">{name} {ms:.digits$}</text>"#, x as f64 + width + 5.0, y + 11);
        }
    }

    fn real_drivers(&mut self, runs: &[RealRun]) {
        let Some((_, first)) = runs.first() else { return };
        let column_width = (WIDTH - LABELS) / runs.len();
        let title = "Milliseconds of CPU time on real drivers, with no GPU behind them, as d3d11.dll under Wine. \
                     Shorter is better, and each panel has its own scale.";
        self.heading(title, &runs.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>(), column_width);
        for workload in first.iter().map(|row| &row.workload) {
            self.text(10, "bold", workload);
            for ((_, rows), x) in runs.iter().zip((LABELS..).step_by(column_width)) {
                if let Some(row) = rows.iter().find(|row| row.workload == *workload) {
                    self.panel(
                        x,
                        column_width,
                        &[("subres", row.subres_cpu_ms, OURS), ("DXVK", row.dxvk_cpu_ms, DXVK)],
                    );
                }
            }
            self.bottom += 2 * BAR + 8;
        }
    }

    fn this_adapter(&mut self, adapter: &str, rows: &[Row], dxvk: &[DxvkRow]) {
        let columns = ["Natively", "As d3d11.dll under Wine, with a copy for each draw"];
        let title = format!("Milliseconds on {adapter}. Shorter is better, and each panel has its own scale.");
        self.heading(&title, &columns[..if dxvk.is_empty() { 1 } else { 2 }], COLUMN);
        let own_paths = rows.chunk_by(|a, b| a.workload == b.workload).map(|paths| &paths[0]);
        for row in own_paths.filter(|row| !row.workload.starts_with("loop")) {
            self.text(10, "bold", row.workload);
            let native = [
                ("subres", row.subres_ms, OURS),
                ("by hand", row.vulkan_ms, "#8b949e"),
                ("wgpu", row.wgpu_ms, "#d29922"),
            ];
            self.panel(LABELS, COLUMN, &native);
            if let Some(row) = dxvk.iter().find(|other| other.workload == row.workload) {
                self.panel(LABELS + COLUMN, COLUMN, &[("subres", row.subres_ms, OURS), ("DXVK", row.dxvk_ms, DXVK)]);
            }
            self.bottom += 3 * BAR + 8;
        }
    }
}

/// The real drivers, and then each workload on the library's own choice of path, with DXVK's figures if there are any.
pub fn draw(real: &[RealRun], adapter: &str, rows: &[Row], dxvk: &[DxvkRow]) -> String {
    let mut chart = Chart::default();
    chart.real_drivers(real);
    chart.this_adapter(adapter, rows, dxvk);
    let Chart { body, bottom } = chart;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{bottom}\" font-family=\"sans-serif\" font-size=\"12\">\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    )
}
