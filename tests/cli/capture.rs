//! `--capture`.

use crate::dds_files::{counting, dx10};
use crate::run::*;
use std::fs;
use std::process::Command;
use subres::Format;

#[test]
fn a_capture_holds_our_names_and_labels() {
    if !has_tool("renderdoccmd") {
        return;
    }
    let scratch = Scratch::new("capture");
    let texture = scratch.file("brick wall.dds", &dx10(Format::BC1_UNORM, [8, 8], &counting(32)));
    let (capture, xml) = (scratch.0.join("run.rdc"), scratch.0.join("run.xml"));
    let staged = [
        "subres staging",
        "subres: staged writes (the staged path is forced)",
        "staged reads (the staged path is forced)",
    ];
    for (flags, texts) in [
        ("--path staged", staged),
        ("--via copy", ["readback buffer", "command list upload", "subres: command list readback"]),
        ("--via update --path staged", ["STAGING texture", "subres: staged writes (", "immediate context"]),
    ] {
        // Without the validation layer, which would judge RenderDoc's own commands too.
        let mut command = Command::new(env!("CARGO_BIN_EXE_subres"));
        finish(
            command
                .arg("roundtrip")
                .args(flags.split(' '))
                .arg(&texture)
                .arg("--capture")
                .arg(&capture)
                .output()
                .unwrap(),
        )
        .exits(0);
        finish(
            Command::new("renderdoccmd")
                .args(["convert", "-c", "xml", "-f"])
                .arg(&capture)
                .arg("-o")
                .arg(&xml)
                .output()
                .unwrap(),
        )
        .exits(0);
        let events = fs::read_to_string(&xml).unwrap();
        for text in texts.into_iter().chain(["brick wall.dds", "vkCmdCopyBufferToImage"]) {
            assert!(events.contains(text), "{flags}: the capture lacks `{text}`");
        }
    }
}

#[test]
fn a_capture_that_cannot_be_made_says_what_to_do() {
    let scratch = Scratch::new("no-capture");
    let file = [scratch.0.join("run.rdc")];
    // RenderDoc's layer has this switch, named for its version.
    let switches = (0..100).map(|minor| (format!("DISABLE_VULKAN_RENDERDOC_CAPTURE_1_{minor}"), "1"));
    let without_layer = finish(command("roundtrip --capture", &file).envs(switches).output().unwrap()).exits(1);
    assert!(without_layer.stderr.contains("apt-get install renderdoc"), "{}", without_layer.stderr);
    let without_device = subres("footprints --format R8_UNORM --size 4x4 --capture", &file).exits(1);
    assert!(without_device.stderr.contains("opens no device") && !file[0].exists());
}
