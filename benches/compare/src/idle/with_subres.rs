//! The workloads through subres, one call for each piece.

use super::contender::Contender;
use super::workloads::{Action, Target, Workload};
use crate::Result;
use subres::d3d11::{self, ApiVersion, BindFlags, Context, CpuAccess, Desc, MapFlags, MapType, Usage};
use subres::{
    Device, DeviceOptions, Extras, Format, HeapFlags, HeapType, Path, Pitch, Region, Resource, ResourceDesc,
    ResourceMemory, ResourceStates,
};

pub struct WithSubres {
    device: Device,
    context: Context,
    path: Path,
    textures: Vec<Resource>,
    buffer: Option<d3d11::Resource>,
}

impl WithSubres {
    /// Only the staged path is forced. The others must be the library's own choice.
    pub fn new(path: Path, host_copy_threads: u32) -> Result<Self> {
        let mut options = DeviceOptions::default();
        options.path = (path == Path::Staged).then_some(path);
        options.pricing = subres::Pricing::PreferHost;
        options.host_copy_threads = host_copy_threads;
        let device = Device::new(&options)?;
        Ok(Self {
            context: Context::new(&device, ApiVersion::V11_0)?,
            device,
            path,
            textures: Vec::new(),
            buffer: None,
        })
    }
}

impl Contender for WithSubres {
    fn create(&mut self, workload: &Workload) -> Result<()> {
        match workload.target {
            Target::Buffer(size) if self.buffer.is_none() => {
                let desc = Desc::new(ResourceDesc::buffer(size.into()), Usage::Default, BindFlags::VERTEX_BUFFER);
                self.buffer = Some(d3d11::Resource::new(&self.device, &desc, &[])?);
            }
            Target::Buffer(_) => {}
            Target::Textures { side, count, compressed } => {
                let (format, mips) = if compressed { (Format::BC1_UNORM, 0) } else { (Format::R8G8B8A8_UNORM, 1) };
                let desc = ResourceDesc::texture_2d(format, side, side).with_mips(mips);
                let mut extras = Extras::default();
                extras.linear = self.path == Path::Direct;
                let heap = if extras.linear {
                    self.device.get_custom_heap_properties(HeapType::Readback)
                } else {
                    HeapType::Default
                };
                let memory = ResourceMemory::Committed(heap, HeapFlags::empty());
                while self.textures.len() < count {
                    // SAFETY: any texture may ask to be linear.
                    self.textures
                        .push(unsafe { self.device.create_resource(memory, &desc, ResourceStates::COMMON, &extras) }?);
                }
            }
        }
        Ok(())
    }

    fn write(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        if let Some(buffer) = &self.buffer {
            for piece in &workload.pieces {
                let region = Some(Region::line(piece.x..piece.x + piece.len));
                self.context.update_subresource(buffer, 0, region, workload.source(piece, data), Pitch::TIGHT)?;
            }
        } else if workload.action == Action::GenerateInPlace {
            for piece in &workload.pieces {
                piece
                    .generate_into(self.textures[piece.texture as usize].write_in_place(piece.mip, piece.region())?)?;
            }
        } else {
            for piece in &workload.pieces {
                let (texture, pitch) = (&self.textures[piece.texture as usize], Pitch::rows(piece.row_bytes));
                texture.write_to_subresource(piece.mip, piece.region(), workload.source(piece, data), pitch)?;
            }
        }
        Ok(self.device.wait_idle()?)
    }

    fn read(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let Some(buffer) = &self.buffer else {
            for piece in &workload.pieces {
                self.textures[piece.texture as usize].read_from_subresource(
                    piece.mip,
                    piece.region(),
                    &mut data[piece.bytes()],
                    Pitch::rows(piece.row_bytes),
                )?;
            }
            return Ok(());
        };
        let desc =
            Desc::new(buffer.desc().resource, Usage::Staging, BindFlags::empty()).with_cpu_access(CpuAccess::READ);
        let staging = d3d11::Resource::new(&self.device, &desc, &[])?;
        self.context.copy_resource(&staging, buffer)?;
        let mapped = self.context.map(&staging, 0, MapType::Read, MapFlags::empty())?;
        Ok(workload.pieces.iter().try_for_each(|piece| mapped.read(piece.x.into(), &mut data[piece.bytes()]))?)
    }

    fn destroy(&mut self) -> Result<()> {
        (self.textures, self.buffer) = Default::default();
        Ok(())
    }

    /// More staging than allowed counts too.
    fn check_path(&self) -> Result<()> {
        let stats = self.device.stats();
        let (strays, cap) = match self.path {
            Path::Staged => (stats.host.calls, DeviceOptions::default().staging_cap),
            Path::Direct => (stats.staged.calls + stats.host.calls, 0),
            _ => (stats.staged.calls, 0),
        };
        if strays > 0 || stats.peak_staging_bytes > cap {
            Err(format!("not the {} path: {stats:?}", self.path).into())
        } else {
            Ok(())
        }
    }
}
