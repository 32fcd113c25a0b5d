//! `subres footprints`: where subresources lie in a buffer.

use crate::failure::Result;
use crate::output;
use serde::Serialize;
use subres::{CopyableFootprint, Dimension, Format, PlacedFootprint, ResourceDesc, get_copyable_footprints};

#[derive(clap::Args)]
pub struct Args {
    /// A DXGI format, such as BC1_UNORM or 71
    #[arg(long, value_name = "NAME|NUMBER")]
    format: Format,
    /// The texture's dimension
    #[arg(long, value_enum, ignore_case = true, default_value = "2d")]
    dimension: DimensionArg,
    /// Width and height in texels; a width alone has height 1
    #[arg(long, value_name = "WxH", value_parser = parse_size)]
    size: (u32, u32),
    /// The depth of a 3D texture, else the array size
    #[arg(long, value_name = "N", default_value_t = 1)]
    depth_or_array: u16,
    /// The mip count; 0 is the full chain
    #[arg(long, value_name = "N", default_value_t = 1)]
    mips: u16,
    /// The first subresource
    #[arg(long, value_name = "N", default_value_t = 0)]
    first: u32,
    /// How many subresources [default: all from --first on]
    #[arg(long, value_name = "N")]
    count: Option<u32>,
    /// The offset of the first subresource in the buffer
    #[arg(long, value_name = "N", default_value_t = 0)]
    base: u64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum DimensionArg {
    #[value(name = "1d")]
    One,
    #[value(name = "2d")]
    Two,
    #[value(name = "3d")]
    Three,
}

fn parse_size(text: &str) -> std::result::Result<(u32, u32), &'static str> {
    let (width, height) = text.split_once(['x', 'X']).unwrap_or((text, "1"));
    width.parse().ok().zip(height.parse().ok()).ok_or("it must be WIDTHxHEIGHT, such as 640x480")
}

#[derive(Serialize)]
struct Report {
    total: u64,
    subresources: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    index: u32,
    offset: u64,
    format: u32,
    width: u32,
    height: u32,
    depth: u32,
    row_pitch: u32,
    rows: u32,
    row_bytes: u64,
}

impl Row {
    fn new(index: u32, copyable: &CopyableFootprint) -> Self {
        let PlacedFootprint { offset, footprint } = copyable.placed;
        Self {
            index,
            offset,
            format: footprint.format.0,
            width: footprint.width,
            height: footprint.height,
            depth: footprint.depth,
            row_pitch: footprint.row_pitch,
            rows: copyable.rows,
            row_bytes: copyable.row_bytes,
        }
    }

    fn cells(&self) -> [String; 7] {
        [
            self.index.to_string(),
            self.offset.to_string(),
            Format(self.format).to_string(),
            format!("{}x{}x{}", self.width, self.height, self.depth),
            self.row_pitch.to_string(),
            self.rows.to_string(),
            self.row_bytes.to_string(),
        ]
    }
}

pub fn run(args: &Args, json: bool) -> Result<()> {
    let mut desc = ResourceDesc::texture_2d(args.format, args.size.0, args.size.1).with_mips(args.mips);
    desc.depth_or_array_size = args.depth_or_array;
    desc.dimension = match args.dimension {
        DimensionArg::One => Dimension::Texture1D,
        DimensionArg::Two => Dimension::Texture2D,
        DimensionArg::Three => Dimension::Texture3D,
    };
    let count = args.count.unwrap_or(desc.subresource_count()?.saturating_sub(args.first));
    let footprints = get_copyable_footprints(&desc, args.first, count, args.base)?;
    let rows = footprints.subresources.iter().zip(args.first..).map(|(footprint, index)| Row::new(index, footprint));
    let report = Report { total: footprints.total, subresources: rows.collect() };
    if json {
        return output::json(&report);
    }
    let headings = ["Subresource", "Offset", "Format", "Size", "Row pitch", "Rows", "Row bytes"];
    output::table(headings, report.subresources.iter().map(Row::cells))?;
    output::line(&format!("Total: {} bytes", report.total))
}
