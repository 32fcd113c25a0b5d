//! `view --screenshot`.

use crate::common::pattern;
use crate::dds_files::*;
use crate::run::*;
use std::fs;
use std::io::Cursor;
use subres::Format;

/// Returns the width and the pixels.
fn screenshot(scratch: &Scratch, flags: &str, dds: Option<&[u8]>) -> (u32, Vec<u8>) {
    let paths: Vec<_> =
        [scratch.0.join("shot.png")].into_iter().chain(dds.map(|dds| scratch.file("in.dds", dds))).collect();
    subres(&format!("view {flags} --screenshot"), &paths).exits(0);
    let mut reader = png::Decoder::new(Cursor::new(fs::read(&paths[0]).unwrap())).read_info().unwrap();
    let mut rgba = vec![0; reader.output_buffer_size().unwrap()];
    (reader.next_frame(&mut rgba).unwrap().width, rgba)
}

#[test]
fn screenshots_match_a_cpu_decode() {
    let (scratch, size) = (Scratch::new("decode"), dds::Size::new(52, 36));
    // Direct3D defines BC7 to the bit, and leaves the rounding of BC1's blends open.
    for (format, bits, tolerance) in [
        (Format::BC1_UNORM, 4, 2),
        (Format::BC7_UNORM, 8, 0),
        (Format::BC7_UNORM_SRGB, 8, 1),
        (Format::B8G8R8A8_UNORM, 32, 0),
    ] {
        // A BC7 block that starts with a zero byte has no mode.
        let data: Vec<_> = pattern(format.0.into(), 52 * 36 * bits / 8).into_iter().map(|byte| byte.max(1)).collect();
        let (file, mut decoded) = (dx10(format, [52, 36], &data), vec![0; 52 * 36 * 4]);
        let view = dds::ImageViewMut::new(&mut decoded, size, dds::ColorFormat::RGBA_U8).unwrap();
        dds::Decoder::new(Cursor::new(&file)).unwrap().read_surface(view).unwrap();
        let (width, seen) = screenshot(&scratch, "", Some(&file));
        let worst = seen.iter().zip(&decoded).map(|(seen, decoded)| seen.abs_diff(*decoded)).max().unwrap();
        assert!((width, seen.len()) == (52, decoded.len()) && worst <= tolerance, "{format} is off by {worst}");
    }
}

#[test]
fn flags_choose_the_mip_layer_slice_and_plane() {
    let scratch = Scratch::new("parts");
    let grey = |values: &[u8]| values.iter().flat_map(|&value| [value, value, value, 255]).collect::<Vec<_>>();
    let file = |format, size, fields: &[_], data: &[u8]| patched(dx10(format, size, data), fields);
    for (dds, flags, expected) in [
        (
            file(Format::R8_UNORM, [4, 1], &[(MIPS, 2), (ARRAY_SIZE, 2)], &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]),
            "--layer 1 --mip 1",
            [11, 12],
        ),
        (
            file(Format::R8_UINT, [2, 1], &[(DIMENSION, 4), (DEPTH, 3), (8, 0x80_1007)], &[1, 2, 3, 4, 5, 6]),
            "--slice 2",
            [5, 6],
        ),
        (file(Format::R8_SINT, [2, 1], &[(DIMENSION, 2)], &[100, 200]), "", [100, 0]),
        (file(Format::D24_UNORM_S8_UINT, [2, 1], &[], &[255, 255, 255, 7, 0x33, 0x33, 0x33, 9]), "", [255, 51]),
        (file(Format::D24_UNORM_S8_UINT, [2, 1], &[], &[255, 255, 255, 7, 0x33, 0x33, 0x33, 9]), "--plane 1", [7, 9]),
    ] {
        assert_eq!(screenshot(&scratch, flags, Some(&dds)), (2, grey(&expected)), "{flags}");
    }
    let beyond = subres("view --mip 1 --screenshot", &[scratch.0.join("none.png")]).exits(1);
    assert!(beyond.stderr.contains("the mip is 1; it must be from 0 to 0") && !scratch.0.join("none.png").exists());
}

#[test]
fn the_generated_texture_has_every_box() {
    let (width, rgba) = screenshot(&Scratch::new("julia"), "", None);
    assert!(width == 640 && rgba.chunks(4).all(|pixel| pixel[3] == 255));
}
