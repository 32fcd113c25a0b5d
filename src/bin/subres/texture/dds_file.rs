//! Reads and writes DDS files.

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
struct Stored {
    desc: ResourceDesc,
    legacy: Option<Legacy>,
    surface_lens: Vec<u64>,
}

impl Stored {
    fn of(header: &Header) -> Result<Self> {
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

    fn file_len(&self, header: &Header) -> u64 {
        (Header::MAGIC.len() + header.byte_len()) as u64 + self.surface_lens.iter().sum::<u64>()
    }

    fn layer_len(&self) -> u64 {
        self.surface_lens[..self.desc.mip_levels.into()].iter().sum()
    }
}

pub fn read(mut file: impl Read, file_len: u64) -> Result<Texture> {
    let mut notes = Vec::new();
    let header = read_header(&mut file, file_len, &mut notes)?;
    let available = file_len.saturating_sub((Header::MAGIC.len() + header.byte_len()) as u64);
    let stored = Stored::of(&header)?;
    let surfaces = read_surfaces(file, &stored, available, &mut notes)?;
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

/// Reads the header, and mends the fields that tools are known to get wrong.
fn read_header(file: &mut impl Read, file_len: u64, notes: &mut Vec<String>) -> Result<Header> {
    Header::read_magic(file)?;
    let mut raw = match RawHeader::read(file) {
        Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
            fail!("truncated: the file ends inside its header, after {file_len} bytes")
        }
        raw => raw?,
    };
    let volume = infer_fields(&mut raw, notes);
    raw.flags.set(DdsFlags::DEPTH, volume);
    raw.depth = if volume { raw.depth } else { 1 };
    let claimed_mips = raw.mipmap_count.max(1);
    raw.mipmap_count = claimed_mips.min(raw.width.max(raw.height).max(raw.depth).ilog2() + 1);

    settle_cubes(&mut raw, file_len, notes)?;
    let header = parse(&raw, file_len)?;
    if header.mipmap_count().get() != claimed_mips {
        notes.push(format!("mip count corrected from {claimed_mips} to {}", header.mipmap_count()));
    }
    Ok(header)
}

/// It corrects the count of mips by the file's length.
fn parse(raw: &RawHeader, file_len: u64) -> Result<Header> {
    /// The numbers that DXGI once set aside for ASTC.
    const ASTC: RangeInclusive<u32> = 133..=188;
    if let Some(number) = raw.dx10.as_ref().map(|dx10| dx10.dxgi_format).filter(|number| ASTC.contains(number)) {
        let refusal = format!("ASTC (DXGI format {number}) is no format of Direct3D. astcenc or PVRTexTool reads it");
        return Err(Failure::Unsupported(refusal));
    }
    match Header::from_raw(raw, &ParseOptions::new_permissive(Some(file_len))) {
        Err(HeaderError::InvalidDxgiFormat(number)) => Err(subres::Error::UnknownFormat(Format(number)).into()),
        Ok(header) if dds::PixelInfo::from_header(&header).is_err() => Ok(with_mips_that_fit(header, file_len)),
        header => Ok(header?),
    }
}

/// For the formats that the `dds` crate cannot size.
fn with_mips_that_fit(header: Header, file_len: u64) -> Header {
    let has_len = |header: &Header| Stored::of(header).is_ok_and(|stored| stored.file_len(header) == file_len);
    (1..=u32::BITS).map(|mips| header.clone().with_mipmap_count(mips)).find(has_len).unwrap_or(header)
}

/// Whether the file holds all that this header describes, and no further face.
fn fits(raw: &RawHeader, file_len: u64) -> bool {
    let Ok(header) = parse(raw, file_len) else { return false };
    let Ok(stored) = Stored::of(&header) else { return false };
    file_len.checked_sub(stored.file_len(&header)).is_some_and(|extra| extra < stored.layer_len())
}

/// Where the marks of a cube disagree, the file's length decides.
fn settle_cubes(raw: &mut RawHeader, file_len: u64, notes: &mut Vec<String>) -> Result<()> {
    let whole_cube = Caps2::CUBE_MAP | Caps2::CUBE_MAP_ALL_FACES;
    let is_marked_in_old = raw.caps2.intersects(whole_cube);
    let is_marked_in_dx10 = raw.dx10.as_ref().map(|dx10| dx10.misc_flag.contains(MiscFlags::TEXTURE_CUBE));
    if !(is_marked_in_old || is_marked_in_dx10 == Some(true)) || fits(raw, file_len) {
        return Ok(());
    }
    // Some writers count faces, where the array size counts cubes.
    for faces_per_count in [1, 6] {
        let mut cubes = RawHeader { caps2: raw.caps2 | whole_cube, ..raw.clone() };
        if let Some(dx10) = &mut cubes.dx10 {
            dx10.misc_flag |= MiscFlags::TEXTURE_CUBE;
            dx10.array_size = dx10.array_size.div_ceil(faces_per_count);
        }
        if (faces_per_count == 1 || raw.dx10.as_ref().is_some_and(|it| it.array_size % 6 == 0))
            && fits(&cubes, file_len)
        {
            notes.push("taken as whole cubes, as the file's length shows".into());
            *raw = cubes;
            return Ok(());
        }
    }
    if is_marked_in_dx10 == Some(false) {
        // An unknown format or a bad size is the better answer.
        Stored::of(&parse(raw, file_len)?)?;
        fail!(
            "conflict: the old header says cubes, the DX10 header does not, and the file's {file_len} bytes fit neither"
        )
    }
    Ok(())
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

/// Allocates nothing unless the file holds every surface.
fn read_surfaces(
    mut file: impl Read,
    stored: &Stored,
    available: u64,
    notes: &mut Vec<String>,
) -> Result<Vec<Vec<u8>>> {
    let (lens, layer_len) = (&stored.surface_lens, stored.layer_len());
    let needed: u64 = lens.iter().sum();
    match available.checked_sub(needed) {
        None => fail!("truncated: the header describes {needed} bytes of data and the file holds {available}"),
        Some(0) => {}
        // Less than a word is padding.
        Some(extra) if extra >= layer_len.max(4) => fail!(
            "conflict: the header describes {} faces or layers of {layer_len} bytes, and the file holds {}",
            needed / layer_len,
            available / layer_len
        ),
        Some(extra) => notes.push(format!("ignored {extra} bytes after the last mip")),
    }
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
