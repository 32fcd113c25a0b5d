//! DDS files whose headers are unusual, and files that are no DDS.

use crate::dds_files::*;
use crate::run::*;
use serde_json::Value;
use subres::Format;

const FLAGS: usize = 8;
const MISC_FLAG: usize = 136;
const WHOLE_CUBE: u32 = 0xFE00;
const VOLUME: u32 = 0x20_0000;
/// The usual flags, and `DDSD_DEPTH`.
const WITH_DEPTH: u32 = 0x82_1007;

fn with_code(code: u32, size: [u32; 2], data: &[u8]) -> Vec<u8> {
    dx9(size, [4, code, 0, 0, 0, 0, 0], data)
}

fn refusal(scratch: &Scratch, file: &[u8]) -> (Value, String) {
    let report = roundtrip("", &scratch.out(), &[scratch.file("refused.dds", file)]).exits(1).list().remove(0);
    (report["status"].clone(), report["error"].as_str().unwrap().into())
}

#[test]
fn a_direct3d_9_number_is_read_as_its_twin_or_converted() {
    let scratch = Scratch::new("numbers");
    for (number, format, bytes) in [
        (21, "B8G8R8A8_UNORM", 4),
        (23, "B5G6R5_UNORM", 2),
        (25, "B5G5R5A1_UNORM", 2),
        (26, "B4G4R4A4_UNORM", 2),
        (31, "R10G10B10A2_UNORM", 4),
        (50, "R8_UNORM", 1),
        (64, "R16G16_SNORM", 4),
        (80, "D16_UNORM", 2),
    ] {
        let data = counting(6 * bytes);
        let (report, saved) = scratch.round_trip("", "twin.dds", &with_code(number, [3, 2], &data));
        assert_eq!((report["format"].as_str(), payload(&saved)), (Some(format), &data[..]));
    }
    let (_, saved) = scratch.round_trip("", "uncounted_mips.dds", &with_code(23, [4, 4], &counting(42)));
    assert_eq!((word(&saved, MIPS), payload(&saved)), (3, &counting(42)[..]));
    let (_, saved) = scratch.round_trip("", "bgr.dds", &with_code(20, [1, 1], &[1, 2, 3]));
    assert_eq!(payload(&saved), [3, 2, 1, 255]);
}

#[test]
fn the_length_settles_how_many_faces_there_are() {
    let scratch = Scratch::new("faces");
    let faces = |count: usize, fields: &[_]| patched(dx10(Format::R8_UNORM, [2, 2], &counting(4 * count)), fields);
    let old_cube = |count: usize, caps| patched(with_code(50, [2, 2], &counting(4 * count)), &[(CAPS2, caps)]);
    let two_by_old_header = [(ARRAY_SIZE, 2), (CAPS2, WHOLE_CUBE)];
    for (file, count) in [
        (faces(12, &two_by_old_header), 12),
        (faces(2, &two_by_old_header), 2),
        (faces(12, &[(ARRAY_SIZE, 12), (MISC_FLAG, 4)]), 12),
        (old_cube(6, 0x200), 6),
        (old_cube(6, 0xFC00), 6),
    ] {
        assert_eq!(payload(&scratch.round_trip("", "whole.dds", &file).1), counting(4 * count));
    }
    for file in [
        faces(7, &two_by_old_header),
        [faces(6, &[]), vec![0]].concat(),
        faces(12, &[(MISC_FLAG, 4)]),
        old_cube(12, WHOLE_CUBE),
        patched(with_code(50, [1, 1], &counting(4)), &[(CAPS2, 0x600)]),
    ] {
        let (status, error) = refusal(&scratch, &file);
        assert!(status == "error" && error.contains("conflict"), "{error}");
    }
}

#[test]
fn the_length_settles_how_many_mips_there_are() {
    let scratch = Scratch::new("mips");
    let chains = |layers: usize, mips: u32| counting(layers * (0..mips).map(|mip| 4096 >> (2 * mip)).sum::<usize>());
    let new = |layers, mips, fields: &[_]| patched(dx10(Format::R8_UNORM, [64, 64], &chains(layers, mips)), fields);
    let old = |layers, mips, fields: &[_]| patched(with_code(50, [64, 64], &chains(layers, mips)), fields);
    for (file, mips) in [
        (new(1, 3, &[(MIPS, 7)]), 3),
        (old(1, 3, &[(MIPS, 7)]), 3),
        (new(2, 3, &[(ARRAY_SIZE, 2)]), 3),
        (new(6, 5, &[(MISC_FLAG, 4), (CAPS2, WHOLE_CUBE), (MIPS, 3)]), 5),
        (new(6, 5, &[(CAPS2, WHOLE_CUBE), (MIPS, 3)]), 5),
        (old(6, 2, &[(CAPS2, WHOLE_CUBE), (MIPS, 5)]), 2),
    ] {
        let (report, saved) = scratch.round_trip("", "mips.dds", &file);
        assert!(word(&saved, MIPS) == mips && payload(&saved) == payload(&file), "{report}");
        assert!(report["notes"].to_string().contains("mip count corrected"), "{report}");
    }
}

#[test]
fn the_length_settles_whether_there_are_slices() {
    let scratch = Scratch::new("slices");
    let (flat, deep) = (256 + 64 + 16 + 4 + 1, 2 * 256 + 64 + 16 + 4 + 1);
    let marked = |len: usize| {
        let (old, new) = (with_code(50, [16, 16], &counting(len)), dx10(Format::R8_UNORM, [16, 16], &counting(len)));
        [(old, (FLAGS, WITH_DEPTH)), (new.clone(), (FLAGS, WITH_DEPTH)), (new, (CAPS2, VOLUME))]
            .map(|(file, mark)| patched(file, &[mark, (DEPTH, 2), (MIPS, 5)]))
    };
    for (len, spare, dimension) in [(deep, 0, "3D"), (deep, 9, "3D"), (flat, 0, "2D"), (flat, 9, "2D")] {
        for file in marked(len + spare) {
            let (report, saved) = scratch.round_trip("", "slices.dds", &file);
            assert!(report["texture"].as_str().unwrap().starts_with(dimension), "{report}");
            assert!(payload(&saved) == counting(len), "{report}");
        }
    }
    let three_slices = patched(with_code(50, [4, 4], &counting(48)), &[(CAPS2, VOLUME), (DEPTH, 2)]);
    for file in marked(deep + 256).into_iter().chain([three_slices]) {
        let (status, error) = refusal(&scratch, &file);
        assert!(status == "error" && error.contains("conflict"), "{error}");
    }
}

#[test]
fn a_tiny_image_may_be_padded_to_a_word() {
    let (report, saved) = Scratch::new("padded").round_trip("", "padded.dds", &with_code(50, [1, 1], &[7, 0, 0, 0]));
    assert_eq!((payload(&saved), report["notes"][0].as_str()), (&[7][..], Some("ignored 3 bytes after the last mip")));
}

#[test]
fn a_palette_is_named_as_the_obstacle() {
    let scratch = Scratch::new("palette");
    let by_flag = dx9([2, 2], [0x20, 0, 8, 0, 0, 0, 0], &counting(1024 + 4));
    for file in [with_code(40, [2, 2], &counting(1024 + 8)), with_code(41, [2, 2], &counting(1024 + 4)), by_flag] {
        let (status, error) = refusal(&scratch, &file);
        assert!(status == "unsupported" && error.contains("palette") && !error.contains("twin"), "{error}");
    }
}

#[test]
fn what_direct3d_lacks_is_named_with_a_tool_that_reads_it() {
    let scratch = Scratch::new("foreign");
    let coded = |code: &[u8; 4]| with_code(u32::from_le_bytes(*code), [4, 4], &[0; 16]);
    for (file, name) in [
        (coded(b"AS44"), "ASTC"),
        (dx10(Format(134), [4, 4], &[0; 16]), "ASTC"),
        (coded(b"ETC "), "ETC"),
        (coded(b"PTC4"), "PVRTC"),
        (coded(b"ATCI"), "ATC"),
        (b"\xABKTX 11\xBB\r\n\x1A\n".into(), "KTX file"),
        (b"\xABKTX 20\xBB\r\n\x1A\n".into(), "KTX2 file"),
    ] {
        let (status, error) = refusal(&scratch, &file);
        assert!(status == "unsupported" && error.contains(name) && error.ends_with("reads it"), "{error}");
    }
    assert!(refusal(&scratch, &coded(b"WXYZ")).1.contains("FourCC \"WXYZ\""));
}
