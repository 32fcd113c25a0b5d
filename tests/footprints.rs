//! `get_copyable_footprints` against the results of Microsoft's helper. No device is needed.

use subres::{CopyableFootprint, Format, ResourceDesc, get_copyable_footprints};

const REFERENCE: &str = include_str!("data/reference.tsv");

/// A subresource as the reference writes it.
fn as_reference(subresource: &CopyableFootprint) -> String {
    let CopyableFootprint { placed, rows, row_bytes, .. } = subresource;
    let subres::Footprint { format, width, height, depth, row_pitch } = placed.footprint;
    format!("{},{},{width},{height},{depth},{row_pitch},{rows},{row_bytes}", placed.offset, format.0)
}

#[test]
fn all_reference_footprints_match() {
    let cases: Vec<&str> = REFERENCE.lines().skip(1).collect();
    assert_eq!(cases.len(), 468);
    for case in cases {
        let fields: Vec<&str> = case.split('\t').collect();
        let [format, dimension, width, height, depth_or_array, mips, first, count, base, total, expected] = fields[..]
        else {
            panic!("malformed line: {case}");
        };
        let number = |text: &str| text.parse::<u32>().unwrap();
        let (format, width, height) = (Format(number(format)), number(width), number(height));
        let depth_or_array = depth_or_array.parse().unwrap();
        let desc = match dimension {
            "1D" => ResourceDesc::texture_1d(format, width).with_layers(depth_or_array),
            "2D" => ResourceDesc::texture_2d(format, width, height).with_layers(depth_or_array),
            "3D" => ResourceDesc::texture_3d(format, width, height, depth_or_array),
            _ => panic!("unknown dimension: {case}"),
        }
        .with_mips(mips.parse().unwrap());

        let footprints = get_copyable_footprints(&desc, number(first), number(count), base.parse().unwrap())
            .unwrap_or_else(|error| panic!("{case}: {error}"));
        let actual: Vec<String> = footprints.subresources.iter().map(as_reference).collect();
        assert_eq!(actual.join(";"), expected, "{desc:?}");
        assert_eq!(footprints.total.to_string(), total, "{desc:?}");
    }
}

#[test]
fn the_total_leaves_out_the_base_and_the_last_rows_padding() {
    let desc = ResourceDesc::texture_2d(Format::B8G8R8A8_UNORM, 1108, 1440).with_mips(1);
    for base in [0, 1 << 33, u64::MAX] {
        let footprints = get_copyable_footprints(&desc, 0, 1, base).unwrap();
        let placed = footprints.subresources[0].placed;
        assert_eq!((placed.offset, placed.footprint.row_pitch, footprints.total), (base, 4608, 6_635_344));
    }
}

#[test]
fn bad_descriptions_and_ranges_are_errors() {
    let good = ResourceDesc::texture_2d(Format::R8_UNORM, 8, 8).with_mips(4);
    let cases = [
        (good, 4, 1),
        (good, 1, 4),
        (good, u32::MAX, 2),
        (good.with_mips(5), 0, 1),
        (ResourceDesc::texture_2d(Format::R8_UNORM, 0, 8), 0, 1),
        (ResourceDesc::texture_2d(Format(9999), 8, 8), 0, 1),
    ];
    for (desc, first, count) in cases {
        assert!(get_copyable_footprints(&desc, first, count, 0).is_err(), "{desc:?} {first} {count}");
    }
}
