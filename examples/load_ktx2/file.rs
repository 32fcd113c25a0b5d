//! KTX2 files in Vulkan's terms.

use crate::Result;
use subres::ash::vk;
use subres::{Pitch, SubresourceData};

pub struct TextureFile<'a> {
    pub info: vk::ImageCreateInfo<'static>,
    /// Layer by layer, where the file goes mip by mip.
    pub subresources: Vec<SubresourceData<'a>>,
}

impl<'a> TextureFile<'a> {
    pub fn new(reader: &'a ktx2::Reader<&[u8]>) -> Result<Self> {
        let header = reader.header();
        let format = header.format.filter(|_| header.supercompression_scheme.is_none());
        let format = format.ok_or("the file is supercompressed, and must be decoded first")?;
        let format = vk::Format::from_raw(format.value() as i32);
        if (vk::Format::D16_UNORM..=vk::Format::D32_SFLOAT_S8_UINT).contains(&format) {
            return Err(format!("the file holds {format:?}, and this example loads only colour").into());
        }
        let layers = header.layer_count.max(1).saturating_mul(header.face_count.max(1));
        let image_type = match (header.pixel_height, header.pixel_depth) {
            (0, _) => vk::ImageType::TYPE_1D,
            (_, 0) => vk::ImageType::TYPE_2D,
            _ => vk::ImageType::TYPE_3D,
        };
        let [width, height, depth] =
            [header.pixel_width, header.pixel_height, header.pixel_depth].map(|side| side.max(1));
        let is_cube = header.face_count == 6 && width == height && image_type == vk::ImageType::TYPE_2D;
        let info = vk::ImageCreateInfo::default()
            .flags(if is_cube { vk::ImageCreateFlags::CUBE_COMPATIBLE } else { vk::ImageCreateFlags::empty() })
            .image_type(image_type)
            .format(format)
            .extent(vk::Extent3D { width, height, depth })
            .mip_levels(header.level_count.max(1))
            .array_layers(layers)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_SRC);
        if info.mip_levels > width.max(height).max(depth).ilog2() + 1 {
            return Err(format!("the file has {} mips, which is too many for its size", info.mip_levels).into());
        }
        if let Some(level) =
            reader.levels().find(|level| level.data.is_empty() || level.data.len() % layers as usize != 0)
        {
            return Err(format!("a mip of {} bytes cannot hold {layers} layers", level.data.len()).into());
        }

        let mut subresources = Vec::new();
        for layer in 0..layers as usize {
            for level in reader.levels() {
                let len = level.data.len() / layers as usize;
                subresources.push(SubresourceData { data: &level.data[layer * len..][..len], pitch: Pitch::TIGHT });
            }
        }
        Ok(Self { info, subresources })
    }
}

/// A cube of noise, with all its mips.
pub fn make_cube() -> Result<Vec<u8>> {
    const MIPS: usize = 9;
    const SIDE: u32 = 1 << (MIPS - 1);
    let format = ktx2::Format::R8G8B8A8_UNORM;
    let (descriptor, type_size) = ktx2::dfd::Basic::from_format(format)?;
    let descriptor = ktx2::dfd::Block::Basic(descriptor).to_vec();
    let dfd_byte_length = 4 + descriptor.len() as u32;
    let dfd_byte_offset = (ktx2::Header::LENGTH + MIPS * ktx2::LevelIndex::LENGTH) as u32;
    let header = ktx2::Header {
        format: Some(format),
        type_size,
        pixel_width: SIDE,
        pixel_height: SIDE,
        pixel_depth: 0,
        layer_count: 0,
        face_count: 6,
        level_count: MIPS as u32,
        supercompression_scheme: None,
        index: ktx2::Index {
            dfd_byte_offset,
            dfd_byte_length,
            kvd_byte_offset: 0,
            kvd_byte_length: 0,
            sgd_byte_offset: 0,
            sgd_byte_length: 0,
        },
    };
    let mut file = header.as_bytes().to_vec();
    // The smallest mip comes first in the file.
    let bytes_of = |mip: usize| 6 * 4 * u64::from(SIDE >> mip).pow(2);
    for mip in 0..MIPS {
        let byte_offset = u64::from(dfd_byte_offset + dfd_byte_length) + (mip + 1..MIPS).map(bytes_of).sum::<u64>();
        let level =
            ktx2::LevelIndex { byte_offset, byte_length: bytes_of(mip), uncompressed_byte_length: bytes_of(mip) };
        file.extend(level.as_bytes());
    }
    file.extend(dfd_byte_length.to_le_bytes());
    file.extend(descriptor);
    file.extend((0..(0..MIPS).map(bytes_of).sum()).map(|_| fastrand::u8(..)));
    Ok(file)
}
