//! Reads and writes DDS files.

use super::dds_length::settle;
use super::four_cc::twin_of_number;
use super::legacy::{Legacy, swap_luma_and_chroma};
use super::planes::Planes;
use super::{Texture, all_footprints};
use crate::failure::{Failure, Result, fail};
use dds::HeaderError;
use dds::header::{
    Caps2, DdsFlags, Dx9Header, Dx9PixelFormat, Dx10Header, DxgiFormat, FourCC, Header, MiscFlags, ParseOptions,
    RawHeader, ResourceDimension,
};
use std::fs::File;
use std::io::{BufWriter, ErrorKind, Read, Write};
use std::ops::RangeInclusive;
use std::path::Path;
use subres::{Dimension, Format, ResourceDesc};

/// What a header says that the file holds.
pub struct Stored {
    desc: ResourceDesc,
    legacy: Option<Legacy>,
    surface_lens: Vec<u64>,
}

impl Stored {
    pub fn of(header: &Header) -> Result<Self> {
        let (format, legacy) = match header {
            Header::Dx10(dx10) => (Format(dx10.dxgi_format.into()), None),
            Header::Dx9(dx9) => dx9_format(&dx9.pixel_format)?,
        };
        let desc = describe(header, format)?;
        let surface_lens = match &legacy {
            Some(legacy) => {
                all_footprints(&desc)?.subresources.iter().map(|it| legacy.stored_len(&it.placed.footprint)).collect()
            }
            None => Planes::new(&desc)?.surface_lens(),
        };
        Ok(Self { desc, legacy, surface_lens })
    }

    pub fn data_len(&self) -> u64 {
        self.surface_lens.iter().sum()
    }

    /// The fewest bytes that one more face, layer or slice would add.
    pub fn part_len(&self) -> u64 {
        match self.desc.dimension {
            Dimension::Texture3D => self.surface_lens[0] / u64::from(self.desc.depth_or_array_size),
            _ => self.surface_lens[..self.desc.mip_levels.into()].iter().sum(),
        }
    }
}

pub fn read(mut file: impl Read, file_len: u64) -> Result<Texture> {
    let mut notes = Vec::new();
    let header = read_header(&mut file, file_len, &mut notes)?;
    let stored = Stored::of(&header)?;
    let surfaces = read_surfaces(file, &stored.surface_lens)?;
    let Stored { desc, legacy, .. } = stored;
    let Some(legacy) = legacy else {
        return Ok(Texture { desc, subresources: Planes::new(&desc)?.split(surfaces), notes, header: Some(header) });
    };
    notes.push(format!("converted from {legacy} to {}", desc.format));
    let footprints = all_footprints(&desc)?.subresources;
    let subresources =
        surfaces.into_iter().zip(&footprints).map(|(data, it)| legacy.convert(data, &it.placed.footprint));
    let header = if is_uyvy(&header) { header } else { dx10_header(&desc, is_whole_cube(&header))? };
    Ok(Texture { desc, subresources: subresources.collect::<Result<_>>()?, notes, header: Some(header) })
}

/// Reads the header, and mends the fields that tools are known to get wrong. The file holds all that it describes.
fn read_header(file: &mut impl Read, file_len: u64, notes: &mut Vec<String>) -> Result<Header> {
    Header::read_magic(file)?;
    let mut raw = match RawHeader::read(file) {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
            fail!("truncated: the file ends inside its header, after {file_len} bytes")
        }
        raw => raw?,
    };
    let is_volume = infer_fields(&mut raw, notes);
    let declared = parse(raw.clone(), is_volume)?;
    let data_len = file_len.saturating_sub((Header::MAGIC.len() + declared.byte_len()) as u64);
    settle(declared, &raw, data_len, notes)
}

fn parse(mut raw: RawHeader, is_volume: bool) -> Result<Header> {
    /// The numbers that DXGI once set aside for ASTC.
    const ASTC: RangeInclusive<u32> = 133..=188;
    if let Some(number) = raw.dx10.as_ref().map(|dx10| dx10.dxgi_format).filter(|number| ASTC.contains(number)) {
        let refusal = format!("ASTC (DXGI format {number}) is no format of Direct3D. astcenc or PVRTexTool reads it");
        return Err(Failure::Unsupported(refusal));
    }
    raw.flags.set(DdsFlags::DEPTH, is_volume);
    raw.depth = if is_volume { raw.depth } else { 1 };
    let full_chain = raw.width.max(raw.height).max(raw.depth).ilog2() + 1;
    raw.mipmap_count = raw.mipmap_count.min(full_chain);
    match Header::from_raw(&raw, &ParseOptions::new_permissive(None)) {
        Err(HeaderError::InvalidDxgiFormat(number)) => Err(subres::Error::UnknownFormat(Format(number)).into()),
        header => Ok(header?),
    }
}

/// Fills in the fields that writers leave at 0, and says whether the texture is a volume.
fn infer_fields(raw: &mut RawHeader, notes: &mut Vec<String>) -> bool {
    let mut infer = |field: &mut u32, name: &str, value: u32, meaning: &str| {
        if *field == 0 {
            *field = value;
            notes.push(format!("{name} of 0 taken as {meaning}"));
        }
    };
    let mut volume = raw.caps2.contains(Caps2::VOLUME);
    if let Some(dx10) = &mut raw.dx10 {
        let has_slices = volume || (raw.flags.contains(DdsFlags::DEPTH) && raw.depth > 1);
        let (dimension, meaning) =
            if has_slices { (ResourceDimension::Texture3D, "3D") } else { (ResourceDimension::Texture2D, "2D") };
        let is_blank = dx10.resource_dimension == 0;
        infer(&mut dx10.resource_dimension, "dimension", dimension.into(), meaning);
        infer(&mut dx10.array_size, "array size", 1, "1");
        if is_blank && raw.caps2.contains(Caps2::CUBE_MAP | Caps2::CUBE_MAP_ALL_FACES) && dx10.misc_flag.is_empty() {
            dx10.misc_flag = MiscFlags::TEXTURE_CUBE;
        }
        volume = dx10.resource_dimension == u32::from(ResourceDimension::Texture3D);
        if dx10.resource_dimension == u32::from(ResourceDimension::Texture1D) {
            infer(&mut raw.height, "height", 1, "1");
        }
    }
    if volume {
        infer(&mut raw.depth, "depth", 1, "1");
    }
    volume
}

fn dx9_format(pixels: &Dx9PixelFormat) -> Result<(Format, Option<Legacy>)> {
    if let Dx9PixelFormat::FourCC(code) = pixels
        && let Some(twin) = twin_of_number(*code)
    {
        return Ok((twin, None));
    }
    // A plain image stands in for the real header, since `to_dx10` refuses a cube that lacks faces.
    match Dx9Header::new_image(1, 1, pixels.clone()).to_dx10() {
        Some(twin) => Ok((Format(twin.dxgi_format.into()), None)),
        None => Legacy::new(pixels).map(|legacy| (legacy.format(), Some(legacy))),
    }
}

/// Also holds the header to Direct3D's limits.
fn describe(header: &Header, format: Format) -> Result<ResourceDesc> {
    let (dimension, count) = match header {
        _ if header.is_volume() => (Dimension::Texture3D, header.depth().unwrap_or(1).into()),
        Header::Dx10(dx10) if dx10.resource_dimension == ResourceDimension::Texture1D => {
            (Dimension::Texture1D, dx10.array_size.into())
        }
        _ => (Dimension::Texture2D, u64::from(header.array_size()) * u64::from(faces(header))),
    };
    let Ok(count) = u16::try_from(count) else {
        fail!("the header claims a depth or array size of {count}, which is beyond Direct3D's limits")
    };
    let mips = header.mipmap_count().get().try_into().unwrap_or(u16::MAX);
    let mut desc = ResourceDesc::texture_2d(format, header.width(), header.height()).with_mips(mips);
    desc.dimension = dimension;
    desc.depth_or_array_size = count;
    Ok(desc.resolve()?)
}

fn faces(header: &Header) -> u32 {
    match header {
        _ if !header.is_cube_map() => 1,
        Header::Dx9(dx9) => (dx9.caps2 & Caps2::CUBE_MAP_ALL_FACES).bits().count_ones(),
        Header::Dx10(_) => 6,
    }
}

fn is_whole_cube(header: &Header) -> bool {
    faces(header) == 6
}

fn is_uyvy(header: &Header) -> bool {
    header.dx9().is_some_and(|dx9| dx9.pixel_format == Dx9PixelFormat::FourCC(FourCC::UYVY))
}

fn read_surfaces(mut file: impl Read, lens: &[u64]) -> Result<Vec<Vec<u8>>> {
    let read = |&len: &u64| {
        let Ok(len) = usize::try_from(len) else { fail!("a mip of {len} bytes does not fit in memory") };
        let mut data = vec![0; len];
        file.read_exact(&mut data)?;
        Ok(data)
    };
    lens.iter().map(read).collect()
}

fn dx10_header(desc: &ResourceDesc, cube: bool) -> Result<Header> {
    let format = DxgiFormat::try_from(desc.format.0)
        .map_err(|_| Failure::Unsupported(format!("{} cannot be saved as DDS", desc.format)))?;
    let (width, height, count) = (desc.width as u32, desc.height, desc.depth_or_array_size.into());
    let header = match desc.dimension {
        Dimension::Texture3D => Dx10Header::new_volume(width, height, count, format),
        _ if cube => Dx10Header::new_cube_map(width, height, format),
        _ => Dx10Header { array_size: count, ..Dx10Header::new_image(width, height, format) },
    };
    Ok(Header::from(header).with_mipmap_count(desc.mip_levels.into()))
}

impl Texture {
    /// Writes a DDS file.
    pub fn save(&self, path: &Path) -> Result<()> {
        let header = self.header.clone().map_or_else(|| dx10_header(&self.desc, false), Ok)?;
        let mut file = BufWriter::new(File::create(path)?);
        header.write(&mut file)?;
        for mut surface in Planes::new(&self.desc)?.join(&self.subresources) {
            if is_uyvy(&header) {
                swap_luma_and_chroma(&mut surface);
            }
            file.write_all(&surface)?;
        }
        Ok(file.flush()?)
    }
}
