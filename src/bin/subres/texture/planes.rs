//! A DDS file keeps the planes of each mip together; Direct3D 12 makes each a subresource.

use super::{all_footprints, tight_len};
use crate::failure::Result;
use subres::{Format, ResourceDesc};

/// How a file packs depth and stencil into a texel. Stencil is the byte after depth.
#[derive(Clone, Copy)]
pub struct DepthStencil {
    texel_bytes: usize,
    pub depth_bytes: usize,
}

/// The size of a texel in a depth plane, whatever its precision.
const DEPTH_WORD: usize = 4;

impl DepthStencil {
    pub fn of(format: Format) -> Option<Self> {
        if (Format::R24G8_TYPELESS..=Format::X24_TYPELESS_G8_UINT).contains(&format) {
            Some(Self { texel_bytes: 4, depth_bytes: 3 })
        } else if (Format::R32G8X24_TYPELESS..=Format::X32_TYPELESS_G8X24_UINT).contains(&format) {
            Some(Self { texel_bytes: 8, depth_bytes: 4 })
        } else {
            None
        }
    }

    fn split(self, packed: &[u8]) -> [Vec<u8>; 2] {
        let (mut depth, mut stencil) = (Vec::new(), Vec::new());
        for texel in packed.chunks_exact(self.texel_bytes) {
            depth.extend_from_slice(&texel[..self.depth_bytes]);
            depth.resize(depth.len().next_multiple_of(DEPTH_WORD), 0);
            stencil.push(texel[self.depth_bytes]);
        }
        [depth, stencil]
    }

    fn join(self, depth: &[u8], stencil: &[u8]) -> Vec<u8> {
        let mut packed = vec![0; stencil.len() * self.texel_bytes];
        let planes = depth.chunks_exact(DEPTH_WORD).zip(stencil);
        for (texel, (depth, &stencil)) in packed.chunks_exact_mut(self.texel_bytes).zip(planes) {
            texel[..self.depth_bytes].copy_from_slice(&depth[..self.depth_bytes]);
            texel[self.depth_bytes] = stencil;
        }
        packed
    }
}

/// Converts between subresources and a file's surfaces. A surface is one mip of one layer.
pub struct Planes {
    /// The bytes in each subresource.
    lens: Vec<u64>,
    surfaces: usize,
    depth_stencil: Option<DepthStencil>,
}

impl Planes {
    pub fn new(desc: &ResourceDesc) -> Result<Self> {
        let lens: Vec<_> = all_footprints(desc)?.subresources.iter().map(tight_len).collect();
        let surfaces = lens.len() / desc.format.plane_count() as usize;
        Ok(Self { lens, surfaces, depth_stencil: DepthStencil::of(desc.format) })
    }

    fn subresources_of(&self, surface: usize) -> impl Iterator<Item = usize> + use<> {
        (surface..self.lens.len()).step_by(self.surfaces)
    }

    /// The bytes that each surface takes in a file.
    pub fn surface_lens(&self) -> Vec<u64> {
        let len = |surface| match self.depth_stencil {
            Some(packing) => self.lens[self.surfaces + surface] * packing.texel_bytes as u64,
            None => self.subresources_of(surface).map(|index| self.lens[index]).sum(),
        };
        (0..self.surfaces).map(len).collect()
    }

    /// Takes surfaces of [`Self::surface_lens`] bytes, and returns subresources.
    pub fn split(&self, surfaces: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let mut subresources = vec![Vec::new(); self.lens.len()];
        for (surface, mut data) in surfaces.into_iter().enumerate() {
            if let Some(packing) = self.depth_stencil {
                [subresources[surface], subresources[self.surfaces + surface]] = packing.split(&data);
                continue;
            }
            for index in self.subresources_of(surface) {
                let rest = data.split_off(self.lens[index] as usize);
                subresources[index] = std::mem::replace(&mut data, rest);
            }
        }
        subresources
    }

    /// The inverse of [`Self::split`], one surface at a time.
    pub fn join(&self, subresources: &[Vec<u8>]) -> impl Iterator<Item = Vec<u8>> {
        (0..self.surfaces).map(move |surface| {
            let planes: Vec<_> = self.subresources_of(surface).map(|index| &subresources[index][..]).collect();
            match self.depth_stencil {
                Some(packing) => packing.join(planes[0], planes[1]),
                None => planes.concat(),
            }
        })
    }
}
