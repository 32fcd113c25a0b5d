//! `roundtrip`.

use crate::common::skip;
use crate::dds_files::*;
use crate::run::*;
use serde_json::{Value, json};
use std::fs;
use std::path::{Path, PathBuf};
use subres::{Device, Format};

/// The flags for each way to the GPU that the device has, with the path that it must report.
fn routes(device: &Device) -> Vec<(&'static str, &'static str)> {
    let mut routes = vec![
        ("--via write --path staged", "staged"),
        ("--via copy", "staged"),
        ("--via update --path staged", "staged"),
    ];
    if device.host_image_copy() {
        routes.extend([("--via write --path host", "host"), ("--via update --path host", "host")]);
    } else {
        skip("no host image copy");
    }
    routes
}

/// Checks a report against what the device says of the format, and tells whether it is `ok`.
fn check_status(device: &Device, format: Format, path: &str, report: &Value) -> bool {
    let support = device.format_support(format).unwrap();
    let held = support.texture && (path != "host" || support.host_copy);
    let expected = if held { (json!("ok"), json!(path)) } else { (json!("unsupported"), Value::Null) };
    assert_eq!((report["status"].clone(), report["path"].clone()), expected, "{report}");
    held
}

fn dds_files(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let found = paths.flat_map(|path| if path.is_dir() { dds_files(&path) } else { vec![path] });
    found.filter(|path| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("dds"))).collect()
}

#[test]
fn real_files_come_back_byte_for_byte() {
    let Some(folder) = shared("textures") else { return };
    let (device, files) = (device(), dds_files(&folder));
    assert!(files.len() > 100);
    for (flags, path) in routes(&device) {
        let scratch = Scratch::new("real");
        // ASTC is never held, so the run as a whole fails.
        let reports = roundtrip(flags, &scratch.out(), &files).exits(1).list();
        assert_eq!(reports.len(), files.len());
        for (file, report) in files.iter().zip(&reports) {
            assert_eq!(report["file"], file.to_str().unwrap());
            let source = fs::read(file).unwrap();
            let format = match report["format"].as_str() {
                _ if is_dx10(&source) => Format(word(&source, DXGI_FORMAT)),
                name => name.unwrap_or_else(|| panic!("{report}")).parse().unwrap(),
            };
            if check_status(&device, format, path, report) {
                let saved = scratch.saved(file);
                assert!(payload(&saved) == payload(&source), "{flags}: {report}");
                assert_eq!(report["bytes"], payload(&source).len());
                assert_eq!([WIDTH, HEIGHT].map(|at| word(&saved, at)), [WIDTH, HEIGHT].map(|at| word(&source, at)));
                let uyvy = &source[FOUR_CC..FOUR_CC + 4] == b"UYVY";
                assert_eq!(&saved[FOUR_CC..FOUR_CC + 4] == b"UYVY", uyvy);
                assert_eq!(report["notes"].to_string().contains("converted"), uyvy, "{report}");
            } else if path != "host" {
                // Vulkan leaves these optional. Anything else must be held.
                let optional = format.plane_count() > 1 || format == Format::R32G32B32_FLOAT;
                assert!(format == Format(146) || optional, "{report}");
            }
        }
    }
}

#[test]
fn generated_textures_cover_every_format_and_load_again() {
    let device = device();
    for (flags, path) in routes(&device) {
        let (first, second) = (Scratch::new("generated"), Scratch::new("reloaded"));
        let reports = roundtrip(flags, &first.out(), &[]).exits(0).list();
        assert_eq!(reports.len(), Format::ALL.len());
        let held =
            Format::ALL.iter().zip(&reports).filter(|(format, report)| check_status(&device, **format, path, report));
        let count = held.count();
        let files = dds_files(&first.out());
        assert_eq!(files.len(), count);
        roundtrip(flags, &second.out(), &files).exits(0);
        for file in &files {
            assert!(second.saved(file) == first.saved(file), "{flags}: {}", file.display());
        }
    }
}

#[test]
fn a_gpu_that_runs_no_commands_leaves_staged_bytes_unchecked() {
    let device = device();
    for (flags, path) in routes(&device) {
        let mut command = command(&format!("roundtrip --json {flags}"), &[]);
        let reports = finish(command.env("SUBRES_NOOP_GPU", "any").output().unwrap()).exits(0).list();
        let report = &reports[Format::ALL.iter().position(|format| *format == Format::R8_UINT).unwrap()];
        // An update is read back by a GPU copy, whichever path it took.
        let status = if flags == "--via write --path host" { "ok" } else { "unchecked" };
        assert_eq!((&report["status"], &report["path"]), (&json!(status), &json!(path)), "{flags}");
    }
}

#[test]
fn depth_stencil_files_are_split_and_rejoined() {
    let scratch = Scratch::new("depth");
    // Two layers of 4x2 and 2x1.
    let d32s8: Vec<u8> =
        (0..20u8).flat_map(|n| [(f32::from(n) / 32.0).to_le_bytes(), [200 + n, 0, 0, 0]].concat()).collect();
    for (format, data) in [(Format::D24_UNORM_S8_UINT, counting(80)), (Format::D32_FLOAT_S8X24_UINT, d32s8)] {
        let file = patched(dx10(format, [4, 2], &data), &[(MIPS, 2), (ARRAY_SIZE, 2)]);
        for flags in ["--via write", "--via copy", "--via update"] {
            let (report, saved) = scratch.round_trip(flags, "depth.dds", &file);
            assert_eq!(payload(&saved), data);
            assert_eq!(report["bytes"], 20 * 5);
        }
    }
}

fn encode_png(colour: png::ColorType, bits: u8, size: [u32; 2], data: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size[0], size[1]);
    encoder.set_color(colour);
    encoder.set_depth(png::BitDepth::from_u8(bits).unwrap());
    if colour == png::ColorType::Indexed {
        encoder.set_palette(&[1, 2, 3, 4, 5, 6][..]);
        encoder.set_trns(&[9][..]);
    }
    encoder.write_header().unwrap().write_image_data(data).unwrap();
    bytes
}

#[test]
fn every_png_colour_type_and_depth_loads() {
    use png::ColorType::*;
    let scratch = Scratch::new("png");
    let check = |colour, bits, width, stored: &[u8], format: Format, texels: &[u8], converted: bool| {
        let (report, saved) = scratch.round_trip("", "Image.PNG", &encode_png(colour, bits, [width, 1], stored));
        assert_eq!((word(&saved, DXGI_FORMAT), payload(&saved)), (format.0, texels), "{colour:?} {bits}");
        assert_eq!(report["notes"].to_string().contains("converted"), converted, "{report}");
    };
    for (bits, zero_then_one, grey) in [(1, 0x40, 255), (2, 0x10, 85), (4, 0x01, 17)] {
        check(Grayscale, bits, 2, &[zero_then_one], Format::R8_UNORM, &[0, grey], true);
        check(Indexed, bits, 2, &[zero_then_one], Format::R8G8B8A8_UNORM, &[1, 2, 3, 9, 4, 5, 6, 255], true);
    }
    check(Indexed, 8, 1, &[1], Format::R8G8B8A8_UNORM, &[4, 5, 6, 255], true);
    check(Grayscale, 8, 2, &[1, 2], Format::R8_UNORM, &[1, 2], false);
    check(Grayscale, 16, 1, &[1, 2], Format::R16_UNORM, &[2, 1], false);
    check(GrayscaleAlpha, 8, 1, &[1, 2], Format::R8G8_UNORM, &[1, 2], true);
    check(GrayscaleAlpha, 16, 1, &[1, 2, 3, 4], Format::R16G16_UNORM, &[2, 1, 4, 3], true);
    check(Rgb, 8, 2, &[1, 2, 3, 4, 5, 6], Format::R8G8B8A8_UNORM, &[1, 2, 3, 255, 4, 5, 6, 255], true);
    check(Rgb, 16, 1, &[1, 2, 3, 4, 5, 6], Format::R16G16B16A16_UNORM, &[2, 1, 4, 3, 6, 5, 255, 255], true);
    check(Rgba, 8, 1, &[1, 2, 3, 4], Format::R8G8B8A8_UNORM, &[1, 2, 3, 4], false);
    check(Rgba, 16, 1, &[1, 2, 3, 4, 5, 6, 7, 8], Format::R16G16B16A16_UNORM, &[2, 1, 4, 3, 6, 5, 8, 7], false);
}

#[test]
fn layouts_with_no_dxgi_twin_are_converted() {
    let scratch = Scratch::new("legacy");
    let check = |file: Vec<u8>, format: Format, texels: &[u8]| {
        let (report, saved) = scratch.round_trip("", "old.v1.DdS", &file);
        assert_eq!((word(&saved, DXGI_FORMAT), payload(&saved)), (format.0, texels));
        assert!(report["notes"][0].as_str().unwrap().starts_with("converted from"), "{report}");
    };
    let bgr = dx9([2, 1], [0x40, 0, 24, 0xFF_0000, 0xFF00, 0xFF, 0], &[1, 2, 3, 4, 5, 6, 7, 8, 9]);
    check(patched(bgr, &[(MIPS, 2)]), Format::R8G8B8A8_UNORM, &[3, 2, 1, 255, 6, 5, 4, 255, 9, 8, 7, 255]);
    let a4l4 = dx9([1, 1], [0x2_0001, 0, 8, 0x0F, 0, 0, 0xF0], &[0x21]);
    check(a4l4, Format::R8G8B8A8_UNORM, &[17, 17, 17, 34]);
    let x2r10g10b10 = dx9([1, 1], [0x40, 0, 32, 0x3FF0_0000, 0xF_FC00, 0x3FF, 0], &[0xFF, 3, 0, 0]);
    check(x2r10g10b10, Format::R16G16B16A16_UNORM, &[0, 0, 0, 0, 255, 255, 255, 255]);
}

#[test]
fn slightly_wrong_headers_are_mended() {
    let scratch = Scratch::new("mended");
    let check = |len: usize, fields: &[(usize, u32)]| {
        let file = patched(dx10(Format::R8_UNORM, [4, 4], &counting(len)), fields);
        assert_eq!(payload(&scratch.round_trip("", "odd.dds", &file).1), counting(len), "{fields:?}");
    };
    check(21, &[(MIPS, 0)]);
    check(21, &[(MIPS, u32::MAX)]);
    check(16, &[(MIPS, 3)]);
    check(16, &[(ARRAY_SIZE, 0), (76, 0)]);
    check(32, &[(DIMENSION, 4), (DEPTH, 2)]);

    let two_faces = patched(dx9([2, 2], [2, 0, 8, 0, 0, 0, 0xFF], &counting(8)), &[(CAPS2, 0xE00)]);
    assert_eq!(payload(&scratch.round_trip("", "faces.dds", &two_faces).1), counting(8));
}

#[test]
fn fields_that_are_left_at_zero_are_inferred_with_a_note() {
    let scratch = Scratch::new("inferred");
    for (len, fields, texture, note) in [
        (16, &[(DIMENSION, 0), (ARRAY_SIZE, 0)][..], "2D R8_UNORM texture of 4x4", "dimension of 0 taken as 2D"),
        (16, &[(ARRAY_SIZE, 0)], "2D R8_UNORM texture of 4x4", "array size of 0 taken as 1"),
        (32, &[(DIMENSION, 0), (CAPS2, 0x20_0000), (DEPTH, 2)], "3D R8_UNORM texture of 4x4x2", "taken as 3D"),
        (96, &[(DIMENSION, 0), (ARRAY_SIZE, 0), (CAPS2, 0xFE00)], "2D R8_UNORM texture of 4x4, 6 layers", "as 2D"),
        (4, &[(DIMENSION, 2), (HEIGHT, 0)], "1D R8_UNORM texture of 4", "height of 0"),
        (16, &[(DIMENSION, 4)], "3D R8_UNORM texture of 4x4x1", "depth of 0"),
    ] {
        let file = patched(dx10(Format::R8_UNORM, [4, 4], &counting(len)), fields);
        let (report, saved) = scratch.round_trip("", "blank.dds", &file);
        assert_eq!((payload(&saved), &report["texture"]), (&counting(len)[..], &json!(texture)));
        assert!(report["notes"].to_string().contains(note), "{report}");
    }
}

#[test]
fn a_folder_stands_for_the_textures_in_it() {
    let scratch = Scratch::new("folder");
    let texture = |byte| dx10(Format::R8_UNORM, [1, 1], &[byte]);
    ["deep/er", "empty"].iter().for_each(|name| fs::create_dir_all(scratch.0.join(name)).unwrap());
    let files =
        [("a.DDS", texture(1)), ("broken.png", Vec::new()), ("deep/er/a.dds", texture(2)), ("z.bin", texture(3))]
            .map(|(name, bytes)| scratch.file(name, &bytes));
    scratch.file("licence.txt", b"no texture");
    // The second run must not take the results of the first for input.
    for _ in 0..2 {
        let reports = roundtrip("", &scratch.out(), &[scratch.0.clone(), scratch.0.join("empty")]).exits(1).list();
        let statuses: Vec<_> = reports.iter().map(|report| report["status"].as_str().unwrap()).collect();
        assert_eq!(statuses, ["ok", "error", "ok", "ok", "error"]);
        assert!(files.iter().zip(&reports).all(|(file, report)| Path::new(report["file"].as_str().unwrap()) == file));
        assert!(reports[4]["error"].as_str().unwrap().contains("no DDS or PNG"));
    }
    let saved =
        ["a.dds", "deep/er/a.dds", "z.dds"].map(|name| payload(&fs::read(scratch.out().join(name)).unwrap())[0]);
    assert_eq!(saved, [1, 2, 3]);
}

/// Gives a PNG another size, under a valid checksum.
fn resized_png(mut png: Vec<u8>, side: u32) -> Vec<u8> {
    png[16..24].copy_from_slice(&[side.to_be_bytes(); 2].concat());
    let step = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320);
    let crc = !png[12..29].iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
    png[29..33].copy_from_slice(&crc.to_be_bytes());
    png
}

#[test]
fn bad_files_are_refused_with_the_cause_and_the_run_goes_on() {
    let scratch = Scratch::new("bad");
    let good = dx10(Format::R8G8B8A8_UNORM, [4, 4], &counting(64));
    let with = |fields: &[(usize, u32)]| patched(good.clone(), fields);
    let png = encode_png(png::ColorType::Rgba, 8, [16, 16], &counting(1024));
    let cases = [
        (Vec::new(), "signature"),
        (good[..60].to_vec(), "inside its header"),
        (good[..200].to_vec(), "describes 64 bytes of data and the file holds 52"),
        (with(&[(WIDTH, 16384), (HEIGHT, 16384), (ARRAY_SIZE, 2048)]), "describes 2199023255552 bytes"),
        (with(&[(WIDTH, 16385)]), "width is 16385"),
        (with(&[(WIDTH, 0), (HEIGHT, 0)]), "width is 0"),
        (with(&[(WIDTH, u32::MAX), (HEIGHT, u32::MAX), (MIPS, u32::MAX)]), "width is 4294967295"),
        (with(&[(ARRAY_SIZE, 65537)]), "65537"),
        (with(&[(DIMENSION, 4), (DEPTH, u32::MAX)]), "4294967295"),
        (png[..png.len() / 2].to_vec(), "truncated"),
        (resized_png(png.clone(), 16384), "cannot hold"),
        (resized_png(png.clone(), 100_000), "width is 100000"),
    ];
    let mut files: Vec<_> =
        cases.iter().enumerate().map(|(n, case)| scratch.file(&format!("{n}.dds"), &case.0)).collect();
    files.extend([scratch.0.join("missing.dds"), scratch.file("good.dds", &good)]);
    let reports = roundtrip("", &scratch.out(), &files).exits(1).list();
    for ((_, cause), report) in cases.iter().zip(&reports) {
        assert_eq!(report["status"], "error", "{report}");
        assert!(report["error"].as_str().unwrap().contains(cause), "{report} lacks `{cause}`");
    }
    assert_eq!([&reports[cases.len()]["status"], &reports[cases.len() + 1]["status"]], ["error", "ok"]);
}

#[test]
fn out_replaces_neither_an_input_nor_another_result() {
    let scratch = Scratch::new("clash");
    let source = dx10(Format::R8_UNORM, [1, 1], &[7]);
    let files = [scratch.file("a.dds", &source), scratch.file("a.bin", &dx10(Format::R8_UNORM, [1, 1], &[8]))];
    roundtrip("", &scratch.0, &files[..1]).exits(1);
    assert_eq!(fs::read(&files[0]).unwrap(), source);
    assert_eq!(roundtrip("", &scratch.out(), &files).exits(1).list()[1]["status"], "error");
    assert_eq!(payload(&scratch.saved(&files[0])), [7]);
}
