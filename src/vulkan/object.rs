//! Owns a Vulkan buffer or image.

use super::host_memory::HANDLE_TYPE;
use super::{Extras, Features, Gpu, ImageSpec, Residency};
use crate::error::{Error, Result, check_range};
use crate::layout::{ResourceFlags, Strides, Subresource, TILE_BYTES};
use ash::vk;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Object {
    Buffer(vk::Buffer),
    Image(vk::Image),
}

/// Destroys its object when it is dropped, unless that is the caller's.
pub(crate) struct OwnedObject {
    pub handle: Object,
    pub gpu: Arc<Gpu>,
    is_borrowed: bool,
}

/// Where a subresource of a linear image lies in the image's memory.
#[derive(Clone, Copy)]
pub(crate) struct LinearRows {
    pub offset: u64,
    pub strides: Strides,
}

/// A Direct3D 12 buffer can be bound as anything, and shaders read raw ones as storage buffers.
fn buffer_usage(gpu: &Gpu, flags: ResourceFlags, residency: Residency) -> vk::BufferUsageFlags {
    use vk::BufferUsageFlags as Usage;
    let copies = Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
    if residency == Residency::Internal {
        // Copies from a buffer with shader usage measured slower on lavapipe.
        return copies;
    }
    let mut usage = copies
        | Usage::VERTEX_BUFFER
        | Usage::INDEX_BUFFER
        | Usage::INDIRECT_BUFFER
        | Usage::UNIFORM_BUFFER
        | Usage::UNIFORM_TEXEL_BUFFER
        | Usage::STORAGE_BUFFER;
    if flags.contains(ResourceFlags::ALLOW_UNORDERED_ACCESS) {
        usage |= Usage::STORAGE_TEXEL_BUFFER;
    }
    if gpu.features.contains(Features::BUFFER_DEVICE_ADDRESS) {
        usage |= Usage::SHADER_DEVICE_ADDRESS;
    }
    if gpu.features.contains(Features::TRANSFORM_FEEDBACK) {
        usage |= Usage::TRANSFORM_FEEDBACK_BUFFER_EXT | Usage::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT;
    }
    usage
}

impl OwnedObject {
    pub fn buffer(
        gpu: &Arc<Gpu>,
        size: u64,
        flags: ResourceFlags,
        residency: Residency,
        extras: &Extras,
    ) -> Result<Self> {
        let (sharing, families) = gpu.sharing();
        // Fills work in words, and must reach the last byte of an odd size.
        let mut info = vk::BufferCreateInfo::default()
            .size(size.next_multiple_of(4))
            .usage(buffer_usage(gpu, flags, residency) | extras.buffer_usage)
            .sharing_mode(sharing)
            .queue_family_indices(families);
        if residency == Residency::Reserved {
            use vk::BufferCreateFlags as Create;
            info = info
                .size(size.next_multiple_of(TILE_BYTES))
                .flags(Create::SPARSE_BINDING | Create::SPARSE_RESIDENCY | Create::SPARSE_ALIASED);
            check_range(
                "a reserved buffer's size on this device",
                info.size,
                1,
                gpu.caps.limits.sparse_address_space_size,
            )?;
        }
        let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(HANDLE_TYPE);
        if residency == Residency::InHostMemory {
            info = info.push_next(&mut external);
        }
        if info.size > gpu.caps.max_buffer {
            return Err(Error::OutOfMemory { size });
        }
        // SAFETY: the size is within the device's limit, and callers check for sparse support.
        let buffer = gpu.check("vkCreateBuffer", unsafe { gpu.device.create_buffer(&info, None) })?;
        Ok(Self { handle: Object::Buffer(buffer), gpu: gpu.clone(), is_borrowed: false })
    }

    pub fn image(gpu: &Arc<Gpu>, spec: &ImageSpec) -> Result<Self> {
        Ok(Self { handle: Object::Image(spec.create(gpu)?), gpu: gpu.clone(), is_borrowed: false })
    }

    pub fn borrowed(gpu: &Arc<Gpu>, handle: Object) -> Self {
        Self { handle, gpu: gpu.clone(), is_borrowed: true }
    }

    /// Where each subresource of a linear colour image lies in its memory.
    pub fn linear_rows(&self, spec: &ImageSpec) -> Box<[LinearRows]> {
        let Object::Image(image) = self.handle else { return Box::default() };
        let rows_of = |subresource: Subresource| {
            let which = vk::ImageSubresource {
                aspect_mask: vk::ImageAspectFlags::COLOR,
                mip_level: subresource.mip,
                array_layer: subresource.layer,
            };
            // SAFETY: a query on our own live image, which is linear and has that subresource.
            let layout = unsafe { self.gpu.device.get_image_subresource_layout(image, which) };
            let flat = layout.row_pitch * u64::from(subresource.whole().size[1]);
            let slice = if spec.shape.is_volume() { layout.depth_pitch } else { flat };
            LinearRows {
                offset: layout.offset,
                strides: Strides { block: subresource.block_bytes.into(), row: layout.row_pitch, slice },
            }
        };
        spec.shape.subresources().take_while(|_| spec.is_addressable).map(rows_of).collect()
    }

    /// What memory the object needs, and whether the driver wants it to have that memory alone.
    pub fn requirements(&self) -> (vk::MemoryRequirements, bool) {
        let mut dedicated = vk::MemoryDedicatedRequirements::default();
        let mut chain = vk::MemoryRequirements2::default().push_next(&mut dedicated);
        let device = &self.gpu.device;
        // SAFETY: queries on a live object, which is never a disjoint image.
        unsafe {
            match self.handle {
                Object::Buffer(buffer) => device.get_buffer_memory_requirements2(
                    &vk::BufferMemoryRequirementsInfo2::default().buffer(buffer),
                    &mut chain,
                ),
                Object::Image(image) => device.get_image_memory_requirements2(
                    &vk::ImageMemoryRequirementsInfo2::default().image(image),
                    &mut chain,
                ),
            }
        }
        (chain.memory_requirements, dedicated.prefers_dedicated_allocation == vk::TRUE)
    }

    /// Empty for a buffer.
    pub fn sparse_requirements(&self) -> Vec<vk::SparseImageMemoryRequirements> {
        let Object::Image(image) = self.handle else { return Vec::new() };
        // SAFETY: a query on our own live image.
        unsafe { self.gpu.device.get_image_sparse_memory_requirements(image) }
    }

    /// # Safety
    /// The object must be unbound, and the memory must meet its requirements and outlive it.
    pub unsafe fn bind(&self, (memory, offset): (vk::DeviceMemory, u64)) -> Result<()> {
        let gpu = &self.gpu;
        // SAFETY: the caller vouches for the memory.
        unsafe {
            match self.handle {
                Object::Buffer(buffer) => {
                    gpu.check("vkBindBufferMemory", gpu.device.bind_buffer_memory(buffer, memory, offset))
                }
                Object::Image(image) => {
                    gpu.check("vkBindImageMemory", gpu.device.bind_image_memory(image, memory, offset))
                }
            }
        }
    }

    /// # Safety
    /// No other thread may be passing the object to Vulkan.
    pub unsafe fn set_name(&self, name: &str) {
        // SAFETY: the object is live, and the caller vouches for the rest.
        unsafe {
            match self.handle {
                Object::Buffer(buffer) => self.gpu.set_name(buffer, name),
                Object::Image(image) => self.gpu.set_name(image, name),
            }
        }
    }
}

impl Drop for OwnedObject {
    fn drop(&mut self) {
        if self.is_borrowed {
            return;
        }
        // SAFETY: a submission keeps the objects that it uses until it has finished.
        unsafe {
            match self.handle {
                Object::Buffer(buffer) => self.gpu.device.destroy_buffer(buffer, None),
                Object::Image(image) => self.gpu.device.destroy_image(image, None),
            }
        }
    }
}
