//! A renderer with its own images, memory and command buffers, for tests of the uploader.

use super::busy::Busy;
use super::formats::{aspects_of, can_create, has_host_transfer};
use super::simulation::drivers::Traits;
use super::simulation::{Profile, Simulation};
use super::{BY_GPU, Gpu, assert_via, noop_gpu};
use parking_lot::Mutex;
use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};
use subres::ash::{self, vk};
use subres::*;

/// Stands for a layout that the driver does not list for host copies. Some list all that Vulkan has.
pub const UNLISTED: vk::ImageLayout = vk::ImageLayout::from_raw(i32::MAX - 1);

const SUBMITS_AND_WAITS: [&str; 6] = [
    "vkQueueSubmit",
    "vkQueueBindSparse",
    "vkWaitSemaphores",
    "vkGetSemaphoreCounterValue",
    "vkQueueWaitIdle",
    "vkDeviceWaitIdle",
];

/// For a device that only lends its handles, and makes no call of its own.
pub fn passive(options: &mut DeviceOptions) {
    (options.background_thread, options.single_queue_family) = (false, true);
}

pub fn simulated(profile: Profile) -> Option<Gpu> {
    Gpu::simulated(profile, passive)
}

/// Runs `test` on a device of its own, which has `separateDepthStencilLayouts`. The layer reports to `gpu`.
pub fn with_separate_layouts(gpu: &Gpu, options: &UploaderOptions, test: impl FnOnce(&Renderer)) {
    let VulkanDevice { entry, instance, physical_device, .. } = gpu.vulkan();
    let family = gpu.queue_family(QueueType::Direct);
    let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
    let extensions: Vec<_> = options.features.extensions().map(|name| name.as_ptr()).collect();
    let mut separate = vk::PhysicalDeviceVulkan12Features::default().separate_depth_stencil_layouts(true);
    let mut host_copy = vk::PhysicalDeviceHostImageCopyFeaturesEXT::default().host_image_copy(true);
    let mut device = vk::DeviceCreateInfo::default().queue_create_infos(&queues).push_next(&mut separate);
    if gpu.host_image_copy() {
        device = device.enabled_extension_names(&extensions).push_next(&mut host_copy);
    }
    // SAFETY: Vulkan 1.2 has the feature, and the device outlives the renderer.
    unsafe {
        let device = instance.create_device(physical_device, &device, None).unwrap();
        let vulkan = VulkanDevice::new(entry, instance, physical_device, &device);
        let renderer = Renderer::on(&vulkan, (device.get_device_queue(family, 0), family), options);
        test(&renderer);
        drop(renderer);
        device.destroy_device(None);
    }
}

/// With its family.
pub fn queue_of(gpu: &Gpu, kind: QueueType) -> (vk::Queue, u32) {
    (gpu.with_queue(kind, |queue| queue), gpu.queue_family(kind))
}

/// An entry for each slice, which holds tight rows.
pub fn tight(slices: &[impl AsRef<[u8]>]) -> Vec<SubresourceData<'_>> {
    slices.iter().map(|slice| SubresourceData { data: slice.as_ref(), pitch: Pitch::TIGHT }).collect()
}

/// A 2D image that can be sampled and read.
pub fn image_info(format: vk::Format, width: u32, height: u32) -> vk::ImageCreateInfo<'static> {
    vk::ImageCreateInfo::default()
        .image_type(vk::ImageType::TYPE_2D)
        .format(format)
        .extent(vk::Extent3D { width, height, depth: 1 })
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(vk::ImageUsageFlags::SAMPLED | vk::ImageUsageFlags::TRANSFER_SRC)
}

pub fn buffer_info(size: u64) -> vk::BufferCreateInfo<'static> {
    let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    vk::BufferCreateInfo::default().size(size).usage(usage)
}

/// Derefs to its target.
pub struct Image {
    pub handle: vk::Image,
    pub info: vk::ImageCreateInfo<'static>,
    /// The path of its idle transfers.
    pub path: Path,
    target: Target,
}

impl std::ops::Deref for Image {
    type Target = Target;

    fn deref(&self) -> &Target {
        &self.target
    }
}

/// A target shows its Vulkan handle only in its debug text.
type TargetKey = String;

fn key_of(target: &Target) -> TargetKey {
    format!("{target:?}")
}

#[derive(Default)]
struct Objects {
    images: Vec<vk::Image>,
    buffers: Vec<vk::Buffer>,
    memories: Vec<vk::DeviceMemory>,
    pools: Vec<vk::CommandPool>,
}

/// Its methods take the caller's word for each `TargetState`, which the layer and the simulation check.
/// Under simulation, the drop asserts that nothing but the renderer has submitted or waited.
pub struct Renderer {
    pub uploader: Uploader,
    pub raw: ash::Device,
    queue: vk::Queue,
    family: u32,
    /// Null on Vulkan 1.1.
    timeline: vk::Semaphore,
    /// With the last frame that was submitted.
    pool: Mutex<(vk::CommandPool, u64)>,
    objects: Mutex<Objects>,
    simulation: Option<Simulation>,
    own_calls: AtomicU64,
    /// For each memory type, whether the uploader reads it by the CPU.
    is_cached: Vec<bool>,
    /// The images with host transfer usage whose memory it does not read.
    uncached_images: Mutex<HashSet<TargetKey>>,
    /// The subresources in which some bytes are a staged write's.
    written_by_gpu: Mutex<HashSet<(TargetKey, u32)>>,
}

impl Renderer {
    /// `gpu` must be [`passive`].
    pub fn new(gpu: &Gpu) -> Self {
        Self::with(gpu, |_| {})
    }

    pub fn with(gpu: &Gpu, configure: impl FnOnce(&mut UploaderOptions)) -> Self {
        Self::with_queue(gpu, queue_of(gpu, QueueType::Direct), configure)
    }

    pub fn with_queue(gpu: &Gpu, queue: (vk::Queue, u32), configure: impl FnOnce(&mut UploaderOptions)) -> Self {
        let mut options = UploaderOptions::default();
        options.features.set(Features::HOST_IMAGE_COPY, gpu.host_image_copy());
        options.pricing = Pricing::PreferHost;
        configure(&mut options);
        if options.path == Some(Path::Host) {
            gpu.allow_forced_host_reads();
        }
        let mut renderer = Self::on(&gpu.vulkan(), queue, &options);
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
        // SAFETY: the library's devices have timeline semaphores.
        renderer.timeline = unsafe { renderer.raw.create_semaphore(&info, None) }.unwrap();
        renderer.simulation = gpu.simulation.clone();
        renderer.own_calls = renderer.submits_and_waits().into();
        renderer
    }

    pub fn on(vulkan: &VulkanDevice<'_>, (queue, family): (vk::Queue, u32), options: &UploaderOptions) -> Self {
        let (raw, info) = (vulkan.device.clone(), vk::CommandPoolCreateInfo::default().queue_family_index(family));
        // SAFETY: tests declare the device first, so that it outlives the renderer.
        let (uploader, pool) = unsafe { (Uploader::new(vulkan, options), raw.create_command_pool(&info, None)) };
        // SAFETY: a query on the caller's adapter.
        let memory = unsafe { vulkan.instance.get_physical_device_memory_properties(vulkan.physical_device) };
        let is_cached = |kind: &vk::MemoryType| {
            kind.property_flags.contains(vk::MemoryPropertyFlags::HOST_CACHED) || options.path == Some(Path::Host)
        };
        Self {
            is_cached: memory.memory_types_as_slice().iter().map(is_cached).collect(),
            uncached_images: Mutex::default(),
            written_by_gpu: Mutex::default(),
            uploader: uploader.unwrap(),
            raw,
            queue,
            family,
            timeline: vk::Semaphore::null(),
            pool: Mutex::new((pool.unwrap(), 0)),
            objects: Mutex::default(),
            simulation: None,
            own_calls: AtomicU64::new(0),
        }
    }

    fn submits_and_waits(&self) -> u64 {
        self.simulation.iter().flat_map(|simulation| SUBMITS_AND_WAITS.map(|name| simulation.calls(name))).sum()
    }

    /// Runs work of the test's own, which may submit and wait.
    pub fn apart<T>(&self, work: impl FnOnce() -> T) -> T {
        let others = self.submits_and_waits() - self.own_calls.load(Ordering::Relaxed);
        let result = work();
        self.own_calls.store(self.submits_and_waits() - others, Ordering::Relaxed);
        result
    }

    /// Nothing that `work` submits finishes before it returns.
    pub fn while_busy<T>(&self, gpu: &Gpu, work: impl FnOnce() -> T) -> T {
        let busy = self.apart(|| Busy::new(gpu));
        let result = work();
        self.apart(|| drop(busy));
        result
    }

    pub fn allocate(&self, size: u64, memory_type: u32) -> vk::DeviceMemory {
        let info = vk::MemoryAllocateInfo::default().allocation_size(size).memory_type_index(memory_type);
        // SAFETY: the type is one of the device's.
        let memory = unsafe { self.raw.allocate_memory(&info, None) }.unwrap();
        self.objects.lock().memories.push(memory);
        memory
    }

    pub fn advise(&self, info: &vk::ImageCreateInfo<'_>) -> Result<Advice> {
        // SAFETY: tests describe images that the driver has.
        unsafe { self.uploader.advise(info) }
    }

    /// Makes an image as advised, in `UNDEFINED`.
    pub fn image(&self, info: vk::ImageCreateInfo<'static>) -> Image {
        let advice = self.advise(&info).unwrap();
        self.image_exactly(info.usage(info.usage | advice.usage), advice.memory_types[0])
    }

    /// Makes an image with host transfer usage, in `GENERAL`, if the driver says that it can. It takes no advice.
    pub fn host_image(&self, gpu: &Gpu, info: vk::ImageCreateInfo<'static>) -> Option<Image> {
        use vk::ImageUsageFlags as Usage;
        let info = info.usage(info.usage | Usage::TRANSFER_DST | Usage::HOST_TRANSFER_EXT);
        if !gpu.host_image_copy() || !has_host_transfer(gpu, info.format, info.tiling) || !can_create(gpu, &info) {
            return None;
        }
        let host_copy = ash::ext::host_image_copy::Device::new(gpu.vulkan().instance, &self.raw);
        // SAFETY: the driver has such an image, and nothing else uses either of these.
        unsafe {
            let probe = self.raw.create_image(&info, None).unwrap();
            let allowed = self.raw.get_image_memory_requirements(probe).memory_type_bits;
            self.raw.destroy_image(probe, None);
            let image = self.image_exactly(info, allowed.trailing_zeros());
            let range = vk::ImageSubresourceRange::default()
                .aspect_mask(aspects_of(info.format))
                .level_count(info.mip_levels)
                .layer_count(info.array_layers);
            let transition = vk::HostImageLayoutTransitionInfoEXT::default()
                .image(image.handle)
                .new_layout(vk::ImageLayout::GENERAL)
                .subresource_range(range);
            host_copy.transition_image_layout(&[transition]).unwrap();
            Some(image)
        }
    }

    pub fn image_exactly(&self, info: vk::ImageCreateInfo<'static>, memory_type: u32) -> Image {
        let path = if info.usage.contains(vk::ImageUsageFlags::HOST_TRANSFER_EXT) { Path::Host } else { Path::Staged };
        // SAFETY: the image is bound to memory of its own, and lives until `free_objects`.
        unsafe {
            let handle = self.raw.create_image(&info, None).unwrap();
            self.objects.lock().images.push(handle);
            let memory = self.allocate(self.raw.get_image_memory_requirements(handle).size, memory_type);
            self.raw.bind_image_memory(handle, memory, 0).unwrap();
            let target = self.uploader.import_image_in(handle, &info, memory_type).unwrap();
            if path == Path::Host && !self.is_cached[memory_type as usize] {
                self.uncached_images.lock().insert(key_of(&target));
            }
            Image { handle, info, path, target }
        }
    }

    /// Makes buffers one after another in one allocation, which is mapped if `map` says so.
    pub fn buffers<const N: usize>(&self, size: u64, memory_type: u32, map: bool) -> [(vk::Buffer, Target); N] {
        let info = buffer_info(size);
        // SAFETY: each buffer is bound to bytes of its own, and lives until `free_objects`.
        unsafe {
            let buffers = [(); N].map(|()| self.raw.create_buffer(&info, None).unwrap());
            self.objects.lock().buffers.extend(buffers);
            let needs = self.raw.get_buffer_memory_requirements(buffers[0]);
            let stride = needs.size.next_multiple_of(needs.alignment);
            let size = stride * (N as u64 - 1) + needs.size;
            let memory = self.allocate(size, memory_type);
            let first = map.then(|| self.raw.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default()).unwrap());
            std::array::from_fn(|index| {
                let (buffer, offset) = (buffers[index], stride * index as u64);
                self.raw.bind_buffer_memory(buffer, memory, offset).unwrap();
                let pointer = first.map(|first| first.cast::<u8>().add(offset as usize));
                let mapped = pointer.map(|pointer| MappedMemory { memory, memory_type, size, offset, pointer });
                (buffer, self.uploader.import_buffer(buffer, &info, mapped).unwrap())
            })
        }
    }

    /// A mapped buffer in the memory that an UPLOAD heap would have.
    pub fn mapped_buffer(&self, gpu: &Gpu, size: u64) -> Target {
        let [(_, target)] =
            self.buffers(size, gpu.memory_table().rank(HeapType::Upload, ResourceKind::Buffer)[0], true);
        target
    }

    pub fn write(
        &self,
        target: &Target,
        (subresource, region): (u32, Option<Region>),
        data: &[u8],
        pitch: Pitch,
        state: TargetState,
    ) -> Result<Option<Path>> {
        // SAFETY: the test vouches for the state.
        let path = unsafe { self.uploader.write(target, subresource, region, data, pitch, state) }?;
        if noop_gpu().is_some() && path == Some(Path::Staged) {
            self.written_by_gpu.lock().insert((key_of(target), subresource));
        } else if noop_gpu().is_some() && region.is_none() {
            self.written_by_gpu.lock().remove(&(key_of(target), subresource));
        }
        Ok(path)
    }

    pub fn upload(&self, target: &Target, upload: &mut Upload<'_>, max_bytes: u64) -> Result<Uploaded> {
        // SAFETY: as in `write`.
        let taken = unsafe { self.uploader.upload(target, upload, max_bytes) }?;
        if taken.path == Some(Path::Staged) {
            let run = (upload.first_subresource..).take(upload.data.len());
            self.written_by_gpu.lock().extend(run.map(|index| (key_of(target), index)));
        }
        Ok(taken)
    }

    pub fn try_host_write(&self, image: &Image, upload: &Upload<'_>) -> Result<Option<StagingReason>> {
        // SAFETY: as in `write`.
        unsafe { self.uploader.try_host_write(image.handle, &image.info, upload) }
    }

    /// Cancels its transfers, and destroys it at once. None may be recorded and unfinished.
    pub fn give_up(&self, image: &Image) {
        self.uploader.cancel(image).unwrap();
        self.objects.lock().images.retain(|handle| *handle != image.handle);
        // SAFETY: no command names it.
        unsafe { self.raw.destroy_image(image.handle, None) };
    }

    /// Writes tight rows to a whole subresource.
    #[track_caller]
    pub fn fill(&self, target: &Target, subresource: u32, data: &[u8], state: TargetState) -> Path {
        self.write(target, (subresource, None), data, Pitch::TIGHT, state).unwrap().unwrap()
    }

    pub fn rows(&self, target: &Target, place: (u32, Option<Region>), state: TargetState) -> Result<StagingRows> {
        // SAFETY: as in `write`.
        unsafe { self.uploader.write_in_place(target, place.0, place.1, state) }
    }

    pub fn begin_read(
        &self,
        target: &Target,
        (subresource, region): (u32, Option<Region>),
        data: &mut [u8],
        pitch: Pitch,
        state: TargetState,
    ) -> Result<Option<Readback>> {
        // SAFETY: as in `write`.
        unsafe { self.uploader.read(target, subresource, region, data, pitch, state) }
    }

    /// Ends the frame if the read is staged, and says whether it was.
    #[track_caller]
    pub fn read_into(
        &self,
        target: &Target,
        place: (u32, Option<Region>),
        data: &mut [u8],
        pitch: Pitch,
        state: TargetState,
    ) -> bool {
        let Some(readback) = self.begin_read(target, place, data, pitch, state).unwrap() else { return false };
        self.finish();
        readback.collect(data).unwrap();
        true
    }

    /// The path that a read of so many bytes takes where a write would take `path`.
    fn read_path(&self, target: &Target, path: Path, bytes: usize, layout: vk::ImageLayout) -> Path {
        let is_slow = bytes > 256 && self.uncached_images.lock().contains(&key_of(target));
        let is_managed =
            self.simulation.iter().any(|simulation| simulation.state().profile.has(Traits::MANAGED_IMAGES));
        let is_stale = is_managed && layout != vk::ImageLayout::GENERAL;
        if path == Path::Host && (is_slow || is_stale) { Path::Staged } else { path }
    }

    /// Asserts that a whole subresource holds `expected`, read on `path` unless the CPU should not read it.
    #[track_caller]
    pub fn expect(&self, target: &Target, subresource: u32, state: TargetState, path: Path, expected: &[u8]) {
        let (mut seen, path) = (vec![0xCD; expected.len()], self.read_path(target, path, expected.len(), state.layout));
        let staged = self.read_into(target, (subresource, None), &mut seen, Pitch::TIGHT, state);
        assert_eq!(staged, path == Path::Staged, "expected the {path} path");
        let is_the_gpus = self.written_by_gpu.lock().contains(&(key_of(target), subresource));
        let ways = if is_the_gpus { BY_GPU } else { [path] };
        assert_via!(ways, seen == expected, "subresource {subresource} differs on the {path} path");
    }

    fn begin(&self, pool: vk::CommandPool) -> vk::CommandBuffer {
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
        // SAFETY: the caller has the pool to itself.
        unsafe {
            let commands = self.raw.allocate_command_buffers(&info).unwrap()[0];
            self.raw.begin_command_buffer(commands, &Default::default()).unwrap();
            commands
        }
    }

    /// The commands follow the frame before.
    fn end_and_submit(&self, queue: vk::Queue, commands: vk::CommandBuffer, frame: u64) {
        let (timelines, buffers, frames) = ([self.timeline], [commands], [frame - 1, frame]);
        let stages = [vk::PipelineStageFlags::ALL_COMMANDS];
        let waits = usize::from(queue != self.queue);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&frames[..waits])
            .signal_semaphore_values(&frames[1..]);
        let mut info = vk::SubmitInfo::default().command_buffers(&buffers);
        if self.timeline != vk::Semaphore::null() {
            info = info.wait_semaphores(&timelines[..waits]).wait_dst_stage_mask(&stages[..waits]);
            info = info.signal_semaphores(&timelines).push_next(&mut values);
        }
        // SAFETY: the pool's lock guards the queue too, and the command buffer runs once.
        unsafe {
            self.raw.end_command_buffer(commands).unwrap();
            self.apart(|| self.raw.queue_submit(queue, &[info], vk::Fence::null())).unwrap();
        }
    }

    /// Submits a frame with what is staged, and returns its number.
    pub fn submit(&self) -> u64 {
        let mut pool = self.pool.lock();
        pool.1 += 1;
        let commands = self.begin(pool.0);
        // SAFETY: the buffer is recording, and runs next.
        unsafe { self.uploader.record(commands, pool.1) }.unwrap();
        self.end_and_submit(self.queue, commands, pool.1);
        pool.1
    }

    /// Finishes a frame whose targets go to another queue's family.
    pub fn hand_over(&self, queue: (vk::Queue, u32)) {
        self.hand_over_by(queue, |record| record().unwrap());
    }

    /// As [`Self::hand_over`], but `call` makes the uploader's call, so that a fault can strike that alone.
    pub fn hand_over_by(
        &self,
        (queue, family): (vk::Queue, u32),
        call: impl FnOnce(&dyn Fn() -> Result<bool>) -> bool,
    ) {
        let mut pool = self.pool.lock();
        pool.1 += 2;
        let (frame, info) = (pool.1, vk::CommandPoolCreateInfo::default().queue_family_index(family));
        // SAFETY: the device has that family.
        let their_pool = unsafe { self.raw.create_command_pool(&info, None) }.unwrap();
        self.objects.lock().pools.push(their_pool);
        let (ours, theirs) = (self.begin(pool.0), self.begin(their_pool));
        // SAFETY: both are recording, and run next, in order.
        call(&|| unsafe { self.uploader.record_handover((ours, self.family), (theirs, family), frame) });
        self.end_and_submit(self.queue, ours, frame - 1);
        self.end_and_submit(queue, theirs, frame);
        drop(pool);
        self.retire(frame);
    }

    /// Waits for a frame, and retires it.
    pub fn retire(&self, frame: u64) {
        let (timelines, frames) = ([self.timeline], [frame]);
        let info = vk::SemaphoreWaitInfo::default().semaphores(&timelines).values(&frames);
        let _queue = self.pool.lock();
        // SAFETY: the frame has finished after the wait.
        unsafe {
            if self.timeline == vk::Semaphore::null() {
                self.raw.queue_wait_idle(self.queue).unwrap();
            } else {
                self.apart(|| self.raw.wait_semaphores(&info, u64::MAX)).unwrap();
            }
            self.uploader.retire(frame);
        }
    }

    pub fn finish(&self) {
        self.retire(self.submit());
    }

    /// Destroys every image and buffer, once all work has finished.
    pub fn free_objects(&self) {
        self.finish();
        let Objects { images, buffers, memories, pools } = std::mem::take(&mut *self.objects.lock());
        self.uncached_images.lock().clear();
        self.written_by_gpu.lock().clear();
        // SAFETY: nothing uses them any more.
        unsafe {
            images.into_iter().for_each(|image| self.raw.destroy_image(image, None));
            buffers.into_iter().for_each(|buffer| self.raw.destroy_buffer(buffer, None));
            pools.into_iter().for_each(|pool| self.raw.destroy_command_pool(pool, None));
            memories.into_iter().for_each(|memory| self.raw.free_memory(memory, None));
        }
    }
}

impl Drop for Renderer {
    fn drop(&mut self) {
        self.free_objects();
        // SAFETY: all work has finished.
        unsafe {
            self.apart(|| self.raw.queue_wait_idle(self.queue)).unwrap();
            self.raw.destroy_command_pool(self.pool.get_mut().0, None);
            self.raw.destroy_semaphore(self.timeline, None);
        }
        let others = self.submits_and_waits() - self.own_calls.load(Ordering::Relaxed);
        assert!(others == 0 || std::thread::panicking(), "the uploader submitted or waited {others} times");
    }
}
