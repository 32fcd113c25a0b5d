//! The workloads in bare Vulkan: no checks, unlimited staging, and one command for all of an image's regions.
//!
//! It borrows a device from subres and nothing else. All memory is allocated, and faulted in, off the clock.

use crate::Result;
use crate::contender::Contender;
use crate::workloads::{Action, Piece, Target, Workload};
use subres::ash::{self, ext, vk};
use subres::{Device, HeapType, Path, QueueType, ResourceKind};
use vk::{AccessFlags, ImageLayout, PipelineStageFlags as Stage};

const GENERAL: ImageLayout = ImageLayout::GENERAL;
const ALL_MIPS: vk::ImageSubresourceRange = vk::ImageSubresourceRange {
    aspect_mask: vk::ImageAspectFlags::COLOR,
    base_mip_level: 0,
    level_count: vk::REMAINING_MIP_LEVELS,
    base_array_layer: 0,
    layer_count: 1,
};

#[derive(Clone, Copy)]
struct Buffer {
    handle: vk::Buffer,
    memory: vk::DeviceMemory,
    /// Null unless it is mapped.
    bytes: *mut u8,
}

pub struct ByHand<'a> {
    device: &'a Device,
    raw: &'a ash::Device,
    host: ext::host_image_copy::Device,
    path: Path,
    pool: vk::CommandPool,
    commands: vk::CommandBuffer,
    fence: vk::Fence,
    upload: Buffer,
    readback: Buffer,
    buffer: Option<Buffer>,
    /// One allocation for all images, and the room that each takes.
    image_memory: Option<(vk::DeviceMemory, u64)>,
    images: Vec<vk::Image>,
    /// The images have yet to leave `UNDEFINED`.
    fresh: bool,
    /// For each image. They keep their room between rounds.
    staged_regions: Vec<Vec<vk::BufferImageCopy>>,
    host_regions: Vec<Vec<vk::MemoryToImageCopyEXT<'static>>>,
    buffer_regions: Vec<vk::BufferCopy>,
}

fn region(piece: &Piece) -> vk::BufferImageCopy {
    vk::BufferImageCopy::default()
        .buffer_offset(piece.start.into())
        .image_subresource(
            vk::ImageSubresourceLayers::default().aspect_mask(ALL_MIPS.aspect_mask).mip_level(piece.mip).layer_count(1),
        )
        .image_offset(vk::Offset3D { x: piece.x as i32, y: piece.y as i32, z: 0 })
        .image_extent(vk::Extent3D { width: piece.width, height: piece.height, depth: 1 })
}

fn allocate(
    device: &Device,
    needs: vk::MemoryRequirements,
    heap: HeapType,
    kind: ResourceKind,
    flags: vk::MemoryPropertyFlags,
) -> Result<vk::DeviceMemory> {
    let table = device.memory_table();
    let suits = |index: &u32| {
        needs.memory_type_bits >> index & 1 == 1 && table.types()[*index as usize].property_flags.contains(flags)
    };
    let index = table.rank(heap, kind).into_iter().find(suits).ok_or("no memory type suits")?;
    // SAFETY: the type is one of the device's.
    Ok(unsafe {
        device.vulkan().device.allocate_memory(
            &vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index),
            None,
        )
    }?)
}

impl Buffer {
    fn new(device: &Device, size: usize, heap: HeapType, mapped: bool) -> Result<Self> {
        let (raw, usage) =
            (device.vulkan().device, vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST);
        let flags = if mapped { vk::MemoryPropertyFlags::HOST_COHERENT } else { vk::MemoryPropertyFlags::empty() };
        // SAFETY: the memory meets the buffer's requirements, and is mapped only if it is visible.
        unsafe {
            let handle = raw.create_buffer(&vk::BufferCreateInfo::default().size(size as u64).usage(usage), None)?;
            let memory =
                allocate(device, raw.get_buffer_memory_requirements(handle), heap, ResourceKind::Buffer, flags)?;
            raw.bind_buffer_memory(handle, memory, 0)?;
            let bytes = if mapped {
                raw.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default())?.cast()
            } else {
                std::ptr::null_mut()
            };
            Ok(Self { handle, memory, bytes })
        }
    }
}

impl<'a> ByHand<'a> {
    pub fn new(device: &'a Device, workload: &Workload, path: Path) -> Result<Self> {
        let (raw, family) = (device.vulkan().device, device.queue_family(QueueType::Direct));
        // SAFETY: the family is the device's.
        let (pool, commands, fence) = unsafe {
            let pool =
                raw.create_command_pool(&vk::CommandPoolCreateInfo::default().queue_family_index(family), None)?;
            let commands = raw.allocate_command_buffers(
                &vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1),
            )?;
            (pool, commands[0], raw.create_fence(&Default::default(), None)?)
        };
        let (buffer, images) = match workload.target {
            Target::Buffer(size) => {
                (Some(Buffer::new(device, size as usize, HeapType::Default, path == Path::Direct)?), 0)
            }
            Target::Textures { count, .. } => (None, count),
        };
        Ok(Self {
            device,
            raw,
            host: ext::host_image_copy::Device::new(device.vulkan().instance, raw),
            path,
            pool,
            commands,
            fence,
            upload: Buffer::new(device, workload.len(), HeapType::Upload, true)?,
            readback: Buffer::new(device, workload.len(), HeapType::Readback, true)?,
            buffer,
            image_memory: None,
            images: Vec::new(),
            fresh: false,
            staged_regions: vec![Vec::new(); images],
            host_regions: vec![Vec::new(); images],
            buffer_regions: Vec::new(),
        })
    }

    /// # Safety
    /// `record` must record valid transfers.
    unsafe fn submit_and_wait(&self, record: impl FnOnce(vk::CommandBuffer)) -> Result<()> {
        let (raw, commands) = (self.raw, [self.commands]);
        let barrier = [vk::MemoryBarrier::default()
            .src_access_mask(AccessFlags::TRANSFER_WRITE)
            .dst_access_mask(AccessFlags::MEMORY_READ | AccessFlags::MEMORY_WRITE | AccessFlags::HOST_READ)];
        // SAFETY: the last submission has been waited for, and the queue is locked.
        unsafe {
            raw.reset_command_pool(self.pool, Default::default())?;
            raw.begin_command_buffer(
                self.commands,
                &vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT),
            )?;
            record(self.commands);
            raw.cmd_pipeline_barrier(
                self.commands,
                Stage::TRANSFER,
                Stage::ALL_COMMANDS | Stage::HOST,
                Default::default(),
                &barrier,
                &[],
                &[],
            );
            raw.end_command_buffer(self.commands)?;
            self.device.with_queue(QueueType::Direct, |queue| {
                raw.queue_submit(queue, &[vk::SubmitInfo::default().command_buffers(&commands)], self.fence)
            })?;
            raw.wait_for_fences(&[self.fence], true, u64::MAX)?;
            Ok(raw.reset_fences(&[self.fence])?)
        }
    }

    fn write_host(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let transition = |&image| {
            vk::HostImageLayoutTransitionInfoEXT::default().image(image).new_layout(GENERAL).subresource_range(ALL_MIPS)
        };
        let mut outcome = Ok(());
        // SAFETY: the images are idle, and each region lies in its image and in bytes that are still there.
        unsafe {
            if std::mem::take(&mut self.fresh) {
                self.host.transition_image_layout(&self.images.iter().map(transition).collect::<Vec<_>>())?;
            }
            let mut copy = |image, regions: &[_]| {
                outcome = outcome.and(
                    self.host.copy_memory_to_image(
                        &vk::CopyMemoryToImageInfoEXT::default()
                            .dst_image(image)
                            .dst_image_layout(GENERAL)
                            .regions(regions),
                    ),
                )
            };
            self.host_regions.iter_mut().for_each(Vec::clear);
            workload.for_each(data, |piece, bytes| {
                let vk::BufferImageCopy { image_subresource, image_offset, image_extent, .. } = region(piece);
                let region = vk::MemoryToImageCopyEXT {
                    p_host_pointer: bytes.as_ptr().cast(),
                    image_subresource,
                    image_offset,
                    image_extent,
                    ..Default::default()
                };
                match workload.action {
                    Action::GenerateAndWrite => copy(self.images[piece.texture as usize], &[region]),
                    _ => self.host_regions[piece.texture as usize].push(region),
                }
            });
            self.images
                .iter()
                .zip(&self.host_regions)
                .filter(|(_, regions)| !regions.is_empty())
                .for_each(|(&image, regions)| copy(image, regions));
        }
        Ok(outcome?)
    }

    fn write_staged(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let (raw, upload, fresh) = (self.raw, self.upload, std::mem::take(&mut self.fresh));
        let transition = |&image| {
            vk::ImageMemoryBarrier::default()
                .image(image)
                .new_layout(GENERAL)
                .dst_access_mask(AccessFlags::TRANSFER_WRITE)
                .subresource_range(ALL_MIPS)
        };
        self.staged_regions.iter_mut().for_each(Vec::clear);
        self.buffer_regions.clear();
        // SAFETY: the upload buffer has room for every piece, and each region lies in its target.
        unsafe {
            workload.for_each(data, |piece, bytes| {
                upload.bytes.add(piece.start as usize).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
                match self.buffer {
                    Some(_) => self.buffer_regions.push(vk::BufferCopy {
                        src_offset: piece.start.into(),
                        dst_offset: piece.x.into(),
                        size: piece.len.into(),
                    }),
                    None => self.staged_regions[piece.texture as usize].push(region(piece)),
                }
            });
            self.submit_and_wait(|commands| {
                if fresh {
                    raw.cmd_pipeline_barrier(
                        commands,
                        Stage::TOP_OF_PIPE,
                        Stage::TRANSFER,
                        Default::default(),
                        &[],
                        &[],
                        &self.images.iter().map(transition).collect::<Vec<_>>(),
                    );
                }
                self.buffer.iter().for_each(|buffer| {
                    raw.cmd_copy_buffer(commands, upload.handle, buffer.handle, &self.buffer_regions)
                });
                for (&image, regions) in
                    self.images.iter().zip(&self.staged_regions).filter(|(_, regions)| !regions.is_empty())
                {
                    raw.cmd_copy_buffer_to_image(commands, upload.handle, image, GENERAL, regions);
                }
            })
        }
    }
}

impl Contender for ByHand<'_> {
    fn create(&mut self, workload: &Workload) -> Result<()> {
        let Target::Textures { side, count, compressed } = workload.target else { return Ok(()) };
        let (format, mips) = if compressed {
            (vk::Format::BC1_RGBA_UNORM_BLOCK, side.ilog2() + 1)
        } else {
            (vk::Format::R8G8B8A8_UNORM, 1)
        };
        let mut usage =
            vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST;
        if self.path == Path::Host {
            usage |= vk::ImageUsageFlags::HOST_TRANSFER_EXT;
        }
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(vk::Extent3D { width: side, height: side, depth: 1 })
            .mip_levels(mips)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage);
        while self.images.len() < count {
            // SAFETY: subres has made such an image, and each gets a part of the memory to itself.
            unsafe {
                let image = self.raw.create_image(&info, None)?;
                if self.image_memory.is_none() {
                    let needs = self.raw.get_image_memory_requirements(image);
                    let room = needs.size.next_multiple_of(needs.alignment.max(256));
                    let memory = allocate(
                        self.device,
                        needs.size(room * count as u64),
                        HeapType::Default,
                        ResourceKind::Texture,
                        Default::default(),
                    )?;
                    self.image_memory = Some((memory, room));
                }
                let (memory, room) = self.image_memory.unwrap_or_default();
                self.raw.bind_image_memory(image, memory, room * self.images.len() as u64)?;
                self.images.push(image);
            }
            self.fresh = true;
        }
        Ok(())
    }

    fn write(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        match (self.path, self.buffer) {
            (Path::Direct, Some(buffer)) => {
                // SAFETY: the buffer is mapped, idle, and has room for every piece.
                workload.for_each(data, |piece, bytes| unsafe {
                    buffer.bytes.add(piece.x as usize).copy_from_nonoverlapping(bytes.as_ptr(), bytes.len())
                });
                Ok(())
            }
            (Path::Host, _) => self.write_host(workload, data),
            _ => self.write_staged(workload, data),
        }
    }

    fn read(&mut self, workload: &Workload, data: &mut [u8]) -> Result<()> {
        let (raw, readback) = (self.raw, self.readback);
        // SAFETY: the targets are idle, and each piece lies in its target, the readback buffer and `data`.
        unsafe {
            if self.path == Path::Host {
                for piece in &workload.pieces {
                    let vk::BufferImageCopy { image_subresource, image_offset, image_extent, .. } = region(piece);
                    let regions = [vk::ImageToMemoryCopyEXT {
                        p_host_pointer: data[piece.bytes()].as_mut_ptr().cast(),
                        image_subresource,
                        image_offset,
                        image_extent,
                        ..Default::default()
                    }];
                    self.host.copy_image_to_memory(
                        &vk::CopyImageToMemoryInfoEXT::default()
                            .src_image(self.images[piece.texture as usize])
                            .src_image_layout(GENERAL)
                            .regions(&regions),
                    )?;
                }
                return Ok(());
            }
            self.submit_and_wait(|commands| {
                for piece in &workload.pieces {
                    match self.buffer {
                        Some(buffer) => raw.cmd_copy_buffer(
                            commands,
                            buffer.handle,
                            readback.handle,
                            &[vk::BufferCopy {
                                src_offset: piece.x.into(),
                                dst_offset: piece.start.into(),
                                size: piece.len.into(),
                            }],
                        ),
                        None => raw.cmd_copy_image_to_buffer(
                            commands,
                            self.images[piece.texture as usize],
                            GENERAL,
                            readback.handle,
                            &[region(piece)],
                        ),
                    }
                }
            })?;
            readback.bytes.copy_to_nonoverlapping(data.as_mut_ptr(), data.len());
        }
        Ok(())
    }

    fn destroy(&mut self) -> Result<()> {
        // SAFETY: every submission has been waited for.
        self.images.drain(..).for_each(|image| unsafe { self.raw.destroy_image(image, None) });
        Ok(())
    }
}

impl Drop for ByHand<'_> {
    fn drop(&mut self) {
        // SAFETY: every submission has been waited for.
        unsafe {
            for buffer in self.buffer.iter().chain([&self.upload, &self.readback]) {
                self.raw.destroy_buffer(buffer.handle, None);
                self.raw.free_memory(buffer.memory, None);
            }
            self.raw.free_memory(self.image_memory.unwrap_or_default().0, None);
            self.raw.destroy_fence(self.fence, None);
            self.raw.destroy_command_pool(self.pool, None);
        }
    }
}
