//! `info` and `footprints`.

use crate::run::*;
use serde_json::{Value, json};
use std::fs;

#[test]
fn info_describes_the_device() {
    let (device, info) = (device(), subres("info --json", &[]).exits(0).json());
    assert_eq!(info["adapter"], device.adapter().name);
    assert_eq!(info["uma"], device.architecture().uma);
    assert_eq!(info["cache_coherent_uma"], device.architecture().cache_coherent_uma);
    assert_eq!(info["host_image_copy"], device.host_image_copy());
    for heap in ["default", "upload", "readback"] {
        assert!(info["heap_types"][heap][0].is_u64(), "{info}");
    }
    assert!(subres("info", &[]).exits(0).stdout.contains(&device.adapter().name));
    assert!(subres("info --adapter no-such-gpu", &[]).exits(1).stderr.contains("no-such-gpu"));
    if !device.host_image_copy() {
        assert!(subres("roundtrip --path host", &[]).exits(1).stderr.contains("host path"));
    }
}

#[test]
fn info_gives_the_paths_and_their_reasons() {
    let (device, info) = (device(), subres("info --json", &[]).exits(0).json());
    let desc = subres::ResourceDesc::texture_2d(subres::Format::R8G8B8A8_UNORM, 1024, 1024);
    let texture = crate::common::create(&device, subres::HeapType::Default, desc);
    let paths = &info["paths"];
    assert_eq!(paths["rgba8_texture"]["write"]["path"], texture.path().to_string());
    assert_eq!(paths["rgba8_texture"]["read"]["path"], texture.read_path().to_string());
    assert_eq!(paths["default_buffer"]["write"]["path"], if device.architecture().uma { "direct" } else { "staged" });
    assert_eq!(paths["depth_buffer"]["read"]["path"], "staged");
    let cause = if device.host_image_copy() { "compression" } else { "no host image copy" };
    assert!(paths["render_target"]["write"]["reason"].as_str().unwrap().contains(cause), "{paths}");

    let text = subres("info", &[]).exits(0).stdout;
    let row = text.lines().find(|line| line.starts_with("BC7 texture")).unwrap();
    assert!(["path", "reason"].iter().all(|key| row.contains(paths["bc7_texture"]["write"][key].as_str().unwrap())));
}

#[test]
fn info_ranks_recorded_memory_tables() {
    let scratch = Scratch::new("tables");
    let mut table = json!([{
        "name": "discrete", "device_type": "DISCRETE_GPU",
        "heaps": [{"size": 1u64 << 33, "flags": 1}, {"size": 1u64 << 34, "flags": 0}],
        "types": [{"heap": 0, "flags": 1}, {"heap": 1, "flags": 6}, {"heap": 1, "flags": 14}],
    }]);
    let info =
        |table: &Value| subres("info --json --memory-table", &[scratch.file("t.json", table.to_string().as_bytes())]);
    let report = info(&table).exits(0).list().remove(0);
    assert_eq!((&report["name"], &report["uma"]), (&json!("discrete"), &json!(false)));
    assert_eq!(["default", "upload", "readback"].map(|heap| &report["heap_types"][heap][0]), [0, 1, 2]);
    table[0]["types"][0]["heap"] = json!(5);
    assert!(info(&table).exits(1).stderr.contains("heap is 5"));

    let file = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/memory-tables.json");
    let records: Vec<Value> = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
    let reports = subres("info --json --memory-table", &[file]).exits(0).list();
    assert!(reports.iter().map(|report| &report["uma"]).eq(records.iter().map(|record| &record["unified"])));
}

#[test]
fn footprints_are_laid_out() {
    let flags = "--dimension 2d --size 100x60 --depth-or-array 2 --mips 3 --first 1 --count 2 --base 1024 --json";
    let expected = json!({"total": 2872, "subresources": [
        {"index": 1, "offset": 1024, "format": 71, "width": 52, "height": 32, "depth": 1, "row_pitch": 256, "rows": 8, "row_bytes": 104},
        {"index": 2, "offset": 3072, "format": 71, "width": 28, "height": 16, "depth": 1, "row_pitch": 256, "rows": 4, "row_bytes": 56},
    ]});
    for format in ["bc1_unorm", "71"] {
        assert_eq!(subres(&format!("footprints --format {format} {flags}"), &[]).exits(0).json(), expected);
    }
    assert!(subres("footprints --format R8_UNORM --size 3x2", &[]).exits(0).stdout.contains("Total: 259 bytes"));
    assert!(subres("footprints --format R8_UNORM --size 0x2", &[]).exits(1).stderr.contains("width is 0"));
    subres("footprints --format R8_UNORM --size 2x2 --first 4294967295", &[]).exits(1);
    subres("footprints --format nonsense --size 2x2", &[]).exits(2);
}
