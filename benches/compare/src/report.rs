//! The figures as tables.

use serde::Serialize;

#[derive(Default, Serialize)]
pub struct Row {
    pub workload: &'static str,
    pub path: String,
    pub subres_ms: f64,
    pub vulkan_ms: f64,
    pub wgpu_ms: f64,
    pub memcpy_ms: f64,
    /// The CPU time of the whole process.
    pub subres_cpu_ms: f64,
    pub vulkan_cpu_ms: f64,
    pub bytes_checked: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uploader_ms: Option<f64>,
    /// The CPU time of the thread that records a busy frame.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub subres_thread_ms: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub vulkan_thread_ms: Option<f64>,
}

/// A busy frame with a small copy in place of each draw.
#[derive(Serialize)]
pub struct CopyFrame {
    pub workload: &'static str,
    pub subres_ms: f64,
    pub memcpy_ms: f64,
}

/// One host write to an image that was never imported.
#[derive(Serialize)]
pub struct BareWrite {
    pub case: &'static str,
    pub subres_us: f64,
    pub vulkan_us: f64,
}

/// The cost of a call at ten times the scale, as a multiple of its cost before.
#[derive(Serialize)]
pub struct Growth {
    pub case: &'static str,
    pub path: String,
    pub subres: f64,
    pub vulkan: f64,
}

/// The calling thread's CPU time for one write.
#[derive(Serialize)]
pub struct Price {
    pub case: &'static str,
    pub format: String,
    pub side: u32,
    /// What the automatic choice took: `host`, `staged` or `mixed`.
    pub path: &'static str,
    /// Whether the image that the automatic choice made could have taken the host path.
    pub allows_host: bool,
    pub automatic_us: f64,
    pub host_us: Option<f64>,
    pub staged_us: f64,
    pub bytes_checked: bool,
}

/// In Markdown. The first `labels` columns are text, and the rest numbers.
fn markdown<const N: usize>(head: [&str; N], labels: usize, rows: impl Iterator<Item = [String; N]>) -> String {
    let mut lines: Vec<_> = [head.map(str::to_owned)].into_iter().chain(rows).collect();
    let widths: [_; N] =
        std::array::from_fn(|at| lines.iter().map(|line| line[at].chars().count()).fold(3, usize::max));
    lines.insert(1, std::array::from_fn(|at| "-".repeat(widths[at] - 1) + if at < labels { "-" } else { ":" }));
    let cell = |(at, text): (usize, &String)| match widths[at] {
        width if at < labels => format!("| {text:width$} "),
        width => format!("| {text:>width$} "),
    };
    lines.iter().map(|line| line.iter().enumerate().map(cell).collect::<String>() + "|\n").collect()
}

fn number(value: impl Into<Option<f64>>) -> String {
    value.into().map_or("-".to_owned(), |value| format!("{value:.2}"))
}

pub fn price_table(rows: &[Price]) -> String {
    let head = ["Format", "Case", "Side", "Took", "automatic µs", "host µs", "staged µs", "× the cheaper allowed"];
    let cells = |row: &Price| {
        let cheaper = row.host_us.filter(|_| row.allows_host).map_or(row.staged_us, |host| host.min(row.staged_us));
        [
            row.format.clone(),
            row.case.to_owned(),
            row.side.to_string(),
            row.path.to_owned(),
            number(row.automatic_us),
            number(row.host_us),
            number(row.staged_us),
            number(row.automatic_us / cheaper),
        ]
    };
    markdown(head, 4, rows.iter().map(cells))
}

pub fn table(rows: &[Row]) -> String {
    let head = [
        "Workload",
        "Path",
        "subres ms",
        "by hand ms",
        "wgpu ms",
        "memcpy ms",
        "× by hand",
        "wgpu ×",
        "uploader × by hand",
        "thread × by hand",
        "subres CPU ms",
        "by hand CPU ms",
    ];
    let cells = |row: &Row| {
        [
            row.workload.to_owned(),
            row.path.clone(),
            number(row.subres_ms),
            number(row.vulkan_ms),
            number(row.wgpu_ms),
            number(row.memcpy_ms),
            number(row.subres_ms / row.vulkan_ms),
            number(row.wgpu_ms / row.subres_ms),
            number(row.uploader_ms.map(|ours| ours / row.vulkan_ms)),
            number(row.subres_thread_ms.zip(row.vulkan_thread_ms).map(|(ours, theirs)| ours / theirs)),
            number(row.subres_cpu_ms),
            number(row.vulkan_cpu_ms),
        ]
    };
    markdown(head, 2, rows.iter().map(cells))
}

pub fn copy_table(rows: &[CopyFrame]) -> String {
    let cells = |row: &CopyFrame| [row.workload.to_owned(), number(row.subres_ms), number(row.memcpy_ms)];
    markdown(["With copies", "subres ms", "memcpy ms"], 1, rows.iter().map(cells))
}

pub fn growth_table(rows: &[Growth]) -> String {
    let cells = |row: &Growth| {
        [row.case.to_owned(), row.path.clone(), number(row.subres), number(row.vulkan), number(row.subres / row.vulkan)]
    };
    markdown(["Ten times the", "Path", "subres", "by hand", "Ratio"], 2, rows.iter().map(cells))
}

pub fn bare_table(rows: &[BareWrite]) -> String {
    let cells = |row: &BareWrite| {
        [row.case.to_owned(), number(row.subres_us), number(row.vulkan_us), number(row.subres_us / row.vulkan_us)]
    };
    markdown(["One call writes", "subres µs", "by hand µs", "× by hand"], 1, rows.iter().map(cells))
}
