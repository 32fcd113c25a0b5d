//! All that a wgpu program adds. Copy this file: what it offers is safe.
//!
//! Its textures are 2D, and wgpu only samples them, so they never leave one layout. Until a texture is first shared
//! with wgpu, only the uploader can be using it, and a write may be a host copy. After that every write is staged.

use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};
use std::sync::{Arc, Mutex, PoisonError};
use subres::ash::{self, vk};
use subres::{Features, Path, Pitch, Region, SubresourceData, Target, TargetState, Upload, Uploader, UploaderOptions};
use wgpu::hal::{self, api::Vulkan};

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const SAMPLED: vk::ImageLayout = vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL;

/// A wgpu device whose textures are filled by the uploader.
pub struct Gpu {
    // Fields are dropped in this order, and these two need the device.
    uploader: Uploader,
    allocator: Arc<Mutex<Allocator>>,
    frame: u64,
    /// What has been staged since the last flush. Each must outlive its copy.
    staged: Vec<Owned>,
    queue: wgpu::Queue,
    device: wgpu::Device,
    adapter: wgpu::Adapter,
}

pub struct Texture {
    owned: Owned,
    target: Target,
    /// wgpu's commands may be using it.
    is_shared: bool,
    /// The last frame in which `Gpu::staged` has it.
    staged_in: Option<u64>,
}

/// Keeps an image alive, even if the program destroys wgpu's texture.
#[derive(Clone)]
struct Owned {
    image: Arc<Image>,
    // It comes last, since it keeps the device that the image needs.
    texture: wgpu::Texture,
}

/// An image with its memory.
struct Image {
    device: ash::Device,
    allocator: Arc<Mutex<Allocator>>,
    handle: vk::Image,
    memory: Option<Allocation>,
}

impl Drop for Image {
    fn drop(&mut self) {
        // SAFETY: wgpu and `Gpu::staged` each hold it until the GPU is done with their commands.
        unsafe { self.device.destroy_image(self.handle, None) };
        if let Some(memory) = self.memory.take() {
            _ = self.allocator.lock().unwrap_or_else(PoisonError::into_inner).free(memory);
        }
    }
}

/// Opens wgpu's device, with host image copy if `features` has that.
fn open_device(
    adapter: &hal::vulkan::Adapter,
    desc: &wgpu::DeviceDescriptor,
    features: Features,
) -> Result<hal::OpenDevice<Vulkan>> {
    let host_copy = &mut vk::PhysicalDeviceHostImageCopyFeaturesEXT::default().host_image_copy(true);
    let enable_host_copy: Box<hal::vulkan::CreateDeviceCallback> = Box::new(|args| {
        args.extensions.extend(features.extensions());
        *args.create_info = args.create_info.push_next(host_copy);
    });
    let callback = features.contains(Features::HOST_IMAGE_COPY).then_some(enable_host_copy);
    // SAFETY: the adapter has wgpu's features and ours, and the callback only adds.
    Ok(unsafe {
        adapter.open_with_callback(desc.required_features, &desc.required_limits, &desc.memory_hints, callback)
    }?)
}

impl Gpu {
    /// Stands in for `Adapter::request_device`.
    pub fn open(adapter: &wgpu::Adapter, desc: &wgpu::DeviceDescriptor) -> Result<Self> {
        if !adapter.features().contains(desc.required_features) || !desc.required_limits.check_limits(&adapter.limits())
        {
            return Err("the adapter lacks a feature or a limit that was asked for".into());
        }
        // SAFETY: nothing here destroys the adapter.
        let hal_adapter = unsafe { adapter.as_hal::<Vulkan>() }.ok_or("the adapter is not Vulkan's")?;
        let entry = hal_adapter.shared_instance().entry();
        let instance = hal_adapter.shared_instance().raw_instance();
        let physical_device = hal_adapter.raw_physical_device();

        let mut options = UploaderOptions::default();
        // SAFETY: the adapter is the instance's.
        let offered = unsafe { Features::wanted(instance, physical_device) }?;
        options.features =
            offered & (Features::HOST_IMAGE_COPY | Features::ONLY_VULKAN_1_1 | Features::ONLY_VULKAN_1_2);
        options.stages_by_price = true;
        let opened = open_device(&hal_adapter, desc, options.features)?;
        let raw_device = opened.device.raw_device().clone();
        // SAFETY: it was opened on this adapter, with this description.
        let (device, queue) = unsafe { adapter.create_device_from_hal(opened, desc) }?;

        let vulkan = subres::VulkanDevice::new(entry, instance, physical_device, &raw_device);
        // SAFETY: the device has these features, and `Gpu` keeps it until the uploader's work has finished.
        let uploader = unsafe { Uploader::new(&vulkan, &options) }?;
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.clone(),
            device: raw_device,
            physical_device,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: Default::default(),
        })?;
        let allocator = Arc::new(Mutex::new(allocator));
        Ok(Self { uploader, allocator, frame: 0, staged: Vec::new(), queue, device, adapter: adapter.clone() })
    }

    pub fn device(&self) -> &wgpu::Device {
        &self.device
    }

    pub fn queue(&self) -> &wgpu::Queue {
        &self.queue
    }

    pub fn stats(&self) -> subres::Stats {
        self.uploader.stats()
    }

    /// Makes a texture from the tight rows of each of its mips.
    pub fn create_texture(
        &mut self,
        format: wgpu::TextureFormat,
        [width, height]: [u32; 2],
        mips: &[&[u8]],
    ) -> Result<Texture> {
        let desc = wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: mips.len().try_into()?,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage: wgpu::TextureUsages::TEXTURE_BINDING,
            view_formats: &[],
            texture_binding_view_dimension: None,
        };
        let info = self.image_info(&desc)?;
        // SAFETY: `image_info` has checked it.
        let advice = unsafe { self.uploader.advise_in(&info, SAMPLED) }?;
        let info = info.usage(info.usage | advice.usage);
        let memory_type = *advice.memory_types.first().ok_or("no memory type suits the texture")?;
        let image = self.create_image(&info, memory_type)?;
        // SAFETY: the image was made with this info, and `staged` keeps it until its copies have run.
        let target = unsafe { self.uploader.import_image_in(image.handle, &info, memory_type) }?;
        let mut texture = Texture { owned: self.wrap(image, &desc)?, target, is_shared: false, staged_in: None };

        let mips: Vec<_> = mips.iter().map(|data| SubresourceData { data, pitch: Pitch::TIGHT }).collect();
        self.upload(&mut texture, Upload::new(0, &mips, TargetState::idle(vk::ImageLayout::UNDEFINED).then(SAMPLED)))?;
        Ok(texture)
    }

    /// Stands in for `Queue::write_texture`, with tight rows. What is submitted after the next [`Self::flush`] sees them.
    pub fn write(&mut self, texture: &mut Texture, mip: u32, region: Region, data: &[u8]) -> Result {
        let state = if texture.is_shared { TargetState::busy(SAMPLED) } else { TargetState::idle(SAMPLED) };
        // SAFETY: as in `upload`.
        match unsafe { self.uploader.write(&texture.target, mip, Some(region), data, Pitch::TIGHT, state) } {
            Ok(path) => self.keep_if_staged(texture, path),
            Err(subres::Error::StagingFull { .. }) => {
                let entry = [SubresourceData { data, pitch: Pitch::TIGHT }];
                self.upload(texture, Upload::new(mip, &entry, state).within(region))?;
            }
            Err(error) => return Err(error.into()),
        }
        Ok(())
    }

    /// Gives the texture to wgpu, with all that has been written to it.
    pub fn share(&mut self, texture: &mut Texture) -> Result<wgpu::Texture> {
        if !Arc::ptr_eq(&texture.owned.image.allocator, &self.allocator) {
            return Err("the texture is another device's".into());
        }
        if texture.staged_in == Some(self.frame) {
            self.flush()?;
        }
        texture.is_shared = true;
        Ok(texture.owned.texture.clone())
    }

    /// Submits what is staged. Call it once a frame, before the frame's own work.
    pub fn flush(&mut self) -> Result {
        if self.staged.is_empty() {
            return Ok(());
        }
        let mut encoder = self.device.create_command_encoder(&Default::default());
        // SAFETY: the buffer is recording, outside a pass, and is submitted next.
        unsafe {
            let commands = encoder.as_hal_mut::<Vulkan, _, _>(|encoder| encoder.map(|encoder| encoder.raw_handle()));
            self.uploader.record(commands.ok_or("the encoder is not Vulkan's")?, self.frame)?;
        }
        self.queue.submit([encoder.finish()]);

        let (uploader, frame, textures) = (self.uploader.clone(), self.frame, std::mem::take(&mut self.staged));
        self.queue.on_submitted_work_done(move || {
            // SAFETY: wgpu has said that the frame has finished.
            unsafe { uploader.retire(frame) };
            drop(textures);
        });
        self.frame += 1;
        Ok(())
    }

    /// Flushes, and waits for the GPU.
    pub fn finish(&mut self) -> Result {
        self.flush()?;
        self.device.poll(wgpu::PollType::wait_indefinitely())?;
        Ok(())
    }

    /// Waits for the GPU only while staging is full.
    fn upload(&mut self, texture: &mut Texture, mut upload: Upload<'_>) -> Result {
        loop {
            // SAFETY: the state is true: only the uploader changes the layout, and what wgpu may be using is busy.
            let taken = unsafe { self.uploader.upload(&texture.target, &mut upload, u64::MAX) }?;
            self.keep_if_staged(texture, taken.path);
            if taken.left == 0 {
                return Ok(());
            }
            self.finish()?;
        }
    }

    fn keep_if_staged(&mut self, texture: &mut Texture, path: Option<Path>) {
        if path == Some(Path::Staged) && texture.staged_in != Some(self.frame) {
            texture.staged_in = Some(self.frame);
            self.staged.push(texture.owned.clone());
        }
    }

    /// Checks what wgpu would, since Vulkan checks nothing.
    fn image_info(&self, desc: &wgpu::TextureDescriptor) -> Result<vk::ImageCreateInfo<'static>> {
        let (format, wgpu::Extent3d { width, height, .. }) = (desc.format, desc.size);
        let is_plain = format.has_color_aspect() && !format.is_multi_planar_format();
        if !is_plain || !self.device.features().contains(format.required_features()) {
            return Err(format!("{format:?} is no colour format of this device").into());
        }
        let (sides, (across, down)) = (1..=self.device.limits().max_texture_dimension_2d, format.block_dimensions());
        let is_whole_blocks = width.is_multiple_of(across) && height.is_multiple_of(down);
        let has_mips = (1..=desc.size.max_mips(desc.dimension)).contains(&desc.mip_level_count);
        if !sides.contains(&width) || !sides.contains(&height) || !is_whole_blocks || !has_mips {
            return Err(format!("{format:?} cannot be {width}×{height} with {} mips", desc.mip_level_count).into());
        }
        // SAFETY: nothing here destroys the adapter.
        let adapter = unsafe { self.adapter.as_hal::<Vulkan>() }.ok_or("the adapter is not Vulkan's")?;
        Ok(vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(adapter.texture_format_as_raw(format))
            .extent(vk::Extent3D { width, height, depth: 1 })
            .mip_levels(desc.mip_level_count)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(vk::ImageUsageFlags::SAMPLED))
    }

    /// `info` comes from [`Self::image_info`], with the advised usage.
    fn create_image(&self, info: &vk::ImageCreateInfo, memory_type: u32) -> Result<Image> {
        // SAFETY: nothing here destroys the device.
        let device = unsafe { self.device.as_hal::<Vulkan>() }.ok_or("the device is not Vulkan's")?;
        let device = device.raw_device();
        // SAFETY: the info is valid.
        let handle = unsafe { device.create_image(info, None) }?;
        let mut image = Image { device: device.clone(), allocator: self.allocator.clone(), handle, memory: None };

        // SAFETY: the image is alive.
        let requirements = unsafe { device.get_image_memory_requirements(handle) };
        let memory = self.allocator.lock().unwrap_or_else(PoisonError::into_inner).allocate(&AllocationCreateDesc {
            name: "texture",
            requirements: requirements.memory_type_bits(1 << memory_type),
            location: MemoryLocation::Unknown,
            linear: false,
            allocation_scheme: AllocationScheme::GpuAllocatorManaged,
        })?;
        let memory = image.memory.insert(memory);
        // SAFETY: the memory meets the image's requirements, and is freed after it.
        unsafe { device.bind_image_memory(handle, memory.memory(), memory.offset()) }?;
        Ok(image)
    }

    /// wgpu shares the image from here on.
    fn wrap(&self, image: Image, desc: &wgpu::TextureDescriptor) -> Result<Owned> {
        let hal_desc = hal::TextureDescriptor {
            label: desc.label,
            size: desc.size,
            mip_level_count: desc.mip_level_count,
            sample_count: desc.sample_count,
            dimension: desc.dimension,
            format: desc.format,
            usage: wgpu::TextureUses::RESOURCE,
            memory_flags: hal::MemoryFlags::empty(),
            texture_binding_view_dimension: None,
            view_formats: Vec::new(),
        };
        let image = Arc::new(image);
        let held_by_wgpu = image.clone();
        let release = Box::new(move || drop(held_by_wgpu));
        // SAFETY: the image matches both descriptions. `share` gives it out only once it is filled, and on its way to
        // the layout of a `RESOURCE`.
        unsafe {
            let device = self.device.as_hal::<Vulkan>().ok_or("the device is not Vulkan's")?;
            let texture =
                device.texture_from_raw(image.handle, &hal_desc, Some(release), hal::vulkan::TextureMemory::External);
            let texture = self.device.create_texture_from_hal::<Vulkan>(texture, desc, hal_desc.usage, true);
            Ok(Owned { image, texture })
        }
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // Staging must outlive the copies from it. After an error the device is lost, and runs none.
        _ = self.finish();
    }
}
