//! The manual's table of what each real driver gives.

use crate::common::*;
use crate::known_gpu;
use subres::*;

const MANUAL: &str = include_str!("../../docs/memory-and-paths.md");

const fn texture(format: Format) -> ResourceDesc {
    ResourceDesc::texture_2d(format, 1024, 1024)
}

/// The columns that give paths.
const COLUMNS: [ResourceDesc; 4] = [
    texture(Format::R8G8B8A8_UNORM),
    texture(Format::R8_UNORM),
    texture(Format::BC7_UNORM),
    ResourceDesc::buffer(1 << 20),
];

#[test]
fn the_table_of_drivers_has_this_ones_answers() {
    let gpu = Gpu::new();
    let Some(name) = known_gpu(&gpu) else { return };
    let paths = COLUMNS.map(|desc| {
        let resource = create(&gpu, HeapType::Default, desc);
        match [resource.path(), resource.read_path()] {
            [write, read] if write == read => write.to_string(),
            [write, read] => format!("{write} / {read}"),
        }
    });
    let uma = if gpu.architecture().uma { "yes" } else { "no" };
    let answers = format!("| {uma} | {} | {} |", paths.join(" | "), gpu.tiled_resources_tier());
    let row = MANUAL.lines().find(|line| line.starts_with(&format!("| `{name}` |"))).unwrap_or_default();
    assert!(row.ends_with(&answers), "the row of {name} should end in {answers}");
}
