//! All that a wgpu program adds. Its textures are only sampled, so wgpu never moves them out of one layout.

use gpu_allocator::{MemoryLocation, vulkan::AllocatorCreateDesc as Heap, vulkan::*};
use std::sync::{Arc, Mutex};
use subres::{ash::vk, *};
use wgpu::hal::{self, api::Vulkan, vulkan};

pub const SAMPLED: vk::ImageLayout = vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL;
pub type Texture = (wgpu::Texture, Target);

pub struct Gpu {
    pub uploader: Uploader,
    heap: Arc<Mutex<Allocator>>,
    frame: (u64, Vec<wgpu::Texture>), // Its number, and the textures that must outlive it.
    pub queue: wgpu::Queue,
    pub device: wgpu::Device,
}

impl Gpu {
    pub unsafe fn open(adapter: &wgpu::Adapter, desc: &wgpu::DeviceDescriptor) -> crate::Result<Self> {
        let raw = adapter.as_hal::<Vulkan>().ok_or("the adapter is not Vulkan's")?;
        let (shared, physical_device) = (raw.shared_instance(), raw.raw_physical_device());
        let (instance, mut options) = (shared.raw_instance().clone(), UploaderOptions::default());
        let used = Features::HOST_IMAGE_COPY | Features::ONLY_VULKAN_1_1 | Features::ONLY_VULKAN_1_2;
        options.features = Features::wanted(&instance, physical_device)? & used;
        let host_copy = &mut vk::PhysicalDeviceHostImageCopyFeaturesEXT::default().host_image_copy(true);
        let enable: Box<vulkan::CreateDeviceCallback> = Box::new(|args| {
            args.extensions.extend(options.features.extensions());
            *args.create_info = args.create_info.push_next(host_copy);
        });
        let enable = options.features.contains(Features::HOST_IMAGE_COPY).then_some(enable);
        let open = raw.open_with_callback(desc.required_features, &desc.required_limits, &desc.memory_hints, enable)?;
        let (debug_settings, allocation_sizes, buffer_device_address) = Default::default();
        let device = open.device.raw_device().clone();
        let uploader =
            Uploader::new(&VulkanDevice::new(shared.entry(), &instance, physical_device, &device), &options)?;
        let heap = Heap { instance, device, physical_device, debug_settings, allocation_sizes, buffer_device_address };
        let (device, queue) = adapter.create_device_from_hal(open, desc)?;
        Ok(Self { uploader, heap: Arc::new(Allocator::new(&heap)?.into()), frame: Default::default(), queue, device })
    }

    /// Makes a 2D texture for `TEXTURE_BINDING` alone. Write each mip from `UNDEFINED` before wgpu uses it.
    pub unsafe fn create(&self, desc: &wgpu::TextureDescriptor, format: vk::Format) -> crate::Result<Texture> {
        let hal = self.device.as_hal::<Vulkan>().ok_or("the device is not Vulkan's")?;
        let (raw, wgpu::Extent3d { width, height, depth_or_array_layers }) = (hal.raw_device(), desc.size);
        let info = vk::ImageCreateInfo::default().image_type(vk::ImageType::TYPE_2D).format(format);
        let info = info.extent(vk::Extent3D { width, height, depth: 1 }).samples(vk::SampleCountFlags::TYPE_1);
        let info = info.mip_levels(desc.mip_level_count).array_layers(depth_or_array_layers);
        let advice = self.uploader.advise(&info.usage(vk::ImageUsageFlags::SAMPLED))?;
        let info = info.usage(vk::ImageUsageFlags::SAMPLED | advice.usage);
        let image = raw.create_image(&info, None)?;
        let requirements = raw.get_image_memory_requirements(image).memory_type_bits(1 << advice.memory_types[0]);
        let (location, allocation_scheme) = (MemoryLocation::Unknown, AllocationScheme::GpuAllocatorManaged);
        let wanted = AllocationCreateDesc { name: "", requirements, location, linear: false, allocation_scheme };
        let (memory, heap, owner) = (self.heap.lock().unwrap().allocate(&wanted)?, self.heap.clone(), raw.clone());
        raw.bind_image_memory(image, memory.memory(), memory.offset())?;
        let destroy = Box::new(move || _ = (owner.destroy_image(image, None), heap.lock().unwrap().free(memory)));
        let hal_desc = hal::TextureDescriptor {
            label: desc.label,
            size: desc.size,
            mip_level_count: desc.mip_level_count,
            sample_count: 1,
            dimension: desc.dimension,
            format: desc.format,
            usage: wgpu::TextureUses::RESOURCE,
            memory_flags: hal::MemoryFlags::empty(),
            texture_binding_view_dimension: None,
            view_formats: Vec::new(),
        };
        let texture = hal.texture_from_raw(image, &hal_desc, Some(destroy), vulkan::TextureMemory::External);
        let texture = self.device.create_texture_from_hal::<Vulkan>(texture, desc, hal_desc.usage, true);
        Ok((texture, self.uploader.import_image(image, &info)?))
    }

    /// `state` must be true, and lead to [`SAMPLED`].
    pub unsafe fn write(&mut self, to: &Texture, at: (u32, Region), data: &[u8], state: TargetState) -> crate::Result {
        match self.uploader.write(&to.1, at.0, Some(at.1), data, Pitch::TIGHT, state) {
            Err(Error::StagingFull { needed, cap, .. }) if needed <= cap => {
                self.flush()?;
                self.device.poll(wgpu::PollType::wait_indefinitely())?;
                return self.write(to, at, data, state);
            }
            path => self.frame.1.extend((path? == Some(Path::Staged)).then(|| to.0.clone())),
        }
        Ok(())
    }

    /// Call it before submitting work that uses what was written.
    pub unsafe fn flush(&mut self) -> crate::Result {
        let next = (self.frame.0 + 1, Vec::new());
        let (uploader, (frame, staged)) = (self.uploader.clone(), std::mem::replace(&mut self.frame, next));
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let commands = encoder.as_hal_mut::<Vulkan, _, _>(|raw| raw.map(|raw| raw.raw_handle()));
        uploader.record(commands.unwrap_or_default(), frame)?;
        self.queue.submit([encoder.finish()]);
        self.queue.on_submitted_work_done(move || _ = (uploader.retire(frame), uploader, staged));
        Ok(())
    }
}
