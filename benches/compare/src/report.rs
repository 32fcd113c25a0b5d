//! The figures as tables.

use serde::Serialize;
use std::fmt::Write;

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

pub fn price_table(rows: &[Price]) -> String {
    let mut text =
        "| Format             | Case        | Side | Took   | automatic µs |   host µs | staged µs ".to_owned();
    text += "| × the cheaper allowed |\n";
    text += "| ------------------ | ----------- | ---: | ------ | -----------: | --------: | --------: ";
    text += "| --------------------: |\n";
    for row @ Price { format, case, side, path, automatic_us, staged_us, .. } in rows {
        let host = row.host_us.map_or("-".to_owned(), |host| format!("{host:.2}"));
        let cheaper = row.host_us.filter(|_| row.allows_host).map_or(*staged_us, |host| host.min(*staged_us));
        _ = write!(text, "| {format:18} | {case:11} | {side:4} | {path:6} | {automatic_us:12.2} | {host:>9} ");
        _ = writeln!(text, "| {staged_us:9.2} | {:21.2} |", automatic_us / cheaper);
    }
    text
}

pub fn table(rows: &[Row]) -> String {
    let mut text =
        "| Workload      | Path   | subres ms | by hand ms | wgpu ms | memcpy ms | × by hand | wgpu × ".to_owned();
    text += "| uploader × by hand | thread × by hand | subres CPU ms | by hand CPU ms |\n";
    text += "| ------------- | ------ | --------: | ---------: | ------: | --------: | --------: | -----: ";
    text += "| -----------------: | ---------------: | ------------: | -------------: |\n";
    for row @ Row { workload, path, subres_ms, vulkan_ms, wgpu_ms, memcpy_ms, .. } in rows {
        let (hand, wgpu) = (subres_ms / vulkan_ms, wgpu_ms / subres_ms);
        let ratio =
            |pair: Option<(f64, f64)>| pair.map(|(ours, theirs)| format!("{:.2}", ours / theirs)).unwrap_or_default();
        let uploader = ratio(row.uploader_ms.zip(Some(*vulkan_ms)));
        let thread = ratio(row.subres_thread_ms.zip(row.vulkan_thread_ms));
        _ = write!(text, "| {workload:13} | {path:6} | {subres_ms:9.2} | {vulkan_ms:10.2} | {wgpu_ms:7.2} ");
        _ = write!(text, "| {memcpy_ms:9.2} | {hand:9.2} | {wgpu:6.1} | {uploader:>18} | {thread:>16} ");
        _ = writeln!(text, "| {:13.2} | {:14.2} |", row.subres_cpu_ms, row.vulkan_cpu_ms);
    }
    text
}

pub fn copy_table(rows: &[CopyFrame]) -> String {
    let mut text = "| With copies   | subres ms | memcpy ms |\n| ------------- | --------: | --------: |\n".to_owned();
    for CopyFrame { workload, subres_ms, memcpy_ms } in rows {
        _ = writeln!(text, "| {workload:13} | {subres_ms:9.2} | {memcpy_ms:9.2} |");
    }
    text
}

pub fn growth_table(rows: &[Growth]) -> String {
    let mut text = "| Ten times the         | Path   | subres | by hand | Ratio |\n".to_owned();
    text += "| --------------------- | ------ | -----: | ------: | ----: |\n";
    for Growth { case, path, subres, vulkan } in rows {
        _ = writeln!(text, "| {case:21} | {path:6} | {subres:6.2} | {vulkan:7.2} | {:5.2} |", subres / vulkan);
    }
    text
}
