//! Textures in CPU memory: loaded from files, or generated.

mod dds_file;
mod dds_length;
mod folder;
mod four_cc;
mod generated;
mod legacy;
mod planes;
mod png_file;

pub use folder::textures_in;
pub use planes::Planes;

use crate::failure::{Failure, Result, fail};
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;
use subres::{CopyableFootprint, Footprints, ResourceDesc, get_copyable_footprints};

pub struct Texture {
    /// The description, with its mip count resolved.
    pub desc: ResourceDesc,
    /// Tightly packed bytes, by Direct3D 12's subresource index.
    pub subresources: Vec<Vec<u8>>,
    /// What was converted or corrected on the way in.
    pub notes: Vec<String>,
    /// The header to save under, where the source had one that still describes the data.
    header: Option<dds::header::Header>,
}

impl Texture {
    /// Reads a DDS or PNG file, going by its content and not its name.
    pub fn load(path: &Path) -> Result<Self> {
        let file = File::open(path)?;
        let len = file.metadata()?.len();
        let mut reader = BufReader::new(file);
        let unsupported =
            |what, tool| Err(Failure::Unsupported(format!("this is {what}, not DDS or PNG. {tool} reads it")));
        match reader.fill_buf()? {
            [b'D', b'D', b'S', b' ', ..] => dds_file::read(reader, len),
            [0x89, b'P', b'N', b'G', ..] => png_file::read(reader, len),
            [0xAB, b'K', b'T', b'X', b' ', b'1', ..] => unsupported("a KTX file", "PVRTexTool or libktx"),
            [0xAB, b'K', b'T', b'X', b' ', b'2', ..] => unsupported("a KTX2 file", "The example load_ktx2, or libktx,"),
            [b'P', b'V', b'R', 3, ..] => unsupported("a PVR file", "PVRTexTool"),
            [0x13, 0xAB, 0xA1, 0x5C, ..] => unsupported("an ASTC file", "astcenc"),
            [b'P', b'K', b'M', b' ', ..] => unsupported("a PKM file of ETC", "Compressonator or PVRTexTool"),
            _ => fail!("these {len} bytes start with neither the DDS nor the PNG signature"),
        }
    }

    /// Whether each six layers are the faces of a cube.
    pub fn is_cube(&self) -> bool {
        self.header.as_ref().is_some_and(dds::header::Header::is_cube_map)
            && self.desc.depth_or_array_size.is_multiple_of(6)
    }
}

pub fn all_footprints(desc: &ResourceDesc) -> Result<Footprints> {
    Ok(get_copyable_footprints(desc, 0, desc.subresource_count()?, 0)?)
}

/// The bytes of a subresource without padding.
pub fn tight_len(footprint: &CopyableFootprint) -> u64 {
    footprint.row_bytes * u64::from(footprint.rows) * u64::from(footprint.placed.footprint.depth)
}
