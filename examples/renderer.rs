//! A renderer that owns its Vulkan device, lends it to subres, and samples a texture that subres uploaded.

use parking_lot::RawMutex;
use parking_lot::lock_api::RawMutex as _;
use std::error::Error;
use std::sync::Arc;
use subres::ash::{self, vk};
use subres::{
    AdoptedDevice, AdoptedQueue, Device, DeviceOptions, Features, Format, HeapType, Pitch, QueueLock, ResourceDesc,
    ResourceStates, TimelinePoint, VulkanResource,
};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// It copies each texel of binding 0, as four floats, to binding 1.
const SHADER: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/sample.spv"));
const SIDE: u32 = 16;

/// The lock that the renderer takes around its own submissions.
struct Submissions(RawMutex);

impl QueueLock for Submissions {
    fn lock(&self, _: vk::Queue) {
        self.0.lock();
    }

    fn unlock(&self, _: vk::Queue) {
        // SAFETY: each call follows a `lock` on this thread.
        unsafe { self.0.unlock() };
    }
}

struct Renderer {
    handles: AdoptedDevice,
    lock: Arc<Submissions>,
}

impl Renderer {
    /// Creates a device with what subres would like enabled.
    fn new() -> Result<Self> {
        // SAFETY: each object is made from those before it, with features that it offers.
        unsafe {
            let entry = ash::Entry::load()?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
            let instance =
                entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let is_current =
                |&adapter: &_| instance.get_physical_device_properties(adapter).api_version >= vk::API_VERSION_1_3;
            let adapter =
                instance.enumerate_physical_devices()?.into_iter().find(is_current).ok_or("no Vulkan 1.3 adapter")?;
            let draws = |family: &vk::QueueFamilyProperties| {
                family.queue_flags.contains(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
            };
            let family = instance
                .get_physical_device_queue_family_properties(adapter)
                .iter()
                .position(draws)
                .ok_or("no queue")? as u32;

            let features = Features::wanted(&instance, adapter)?;
            let extensions: Vec<_> = features.extensions().map(|name| name.as_ptr()).collect();
            let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0])];
            let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).enabled_extension_names(&extensions);
            let device = features.with_chain(|chain| instance.create_device(adapter, &info.push_next(chain), None))?;

            let queues = [AdoptedQueue { queue: device.get_device_queue(family, 0), family }];
            let mut handles = AdoptedDevice::new(&entry, &instance, adapter, &device, features, &queues);
            let lock = Arc::new(Submissions(RawMutex::INIT));
            handles.queue_lock = Some(lock.clone());
            Ok(Self { handles, lock })
        }
    }

    /// Runs the shader in a submission of the renderer's own, and waits for it.
    ///
    /// # Safety
    /// `texels` must have room for the texture, and nothing may use either of them after `ready`.
    unsafe fn sample(&self, texture: &VulkanResource, texels: vk::Buffer, ready: TimelinePoint) -> Result<()> {
        let (device, compute) = (&self.handles.device, vk::ShaderStageFlags::COMPUTE);
        let types = [vk::DescriptorType::SAMPLED_IMAGE, vk::DescriptorType::STORAGE_BUFFER];
        let bindings = [0, 1].map(|index| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(index)
                .descriptor_type(types[index as usize])
                .descriptor_count(1)
                .stage_flags(compute)
        });
        let sizes = types.map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: 1 });
        let code = ash::util::read_spv(&mut std::io::Cursor::new(SHADER))?;
        let range =
            vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR).level_count(1).layer_count(1);
        let view = vk::ImageViewCreateInfo::default()
            .image(texture.image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(texture.format)
            .components(texture.components)
            .subresource_range(range);
        // SAFETY: the layout matches the shader, and all is destroyed after the wait.
        unsafe {
            let view = device.create_image_view(&view, None)?;
            let module = device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None)?;
            let set_layouts = [device.create_descriptor_set_layout(
                &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                None,
            )?];
            let layout = device
                .create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts), None)?;
            let stage = vk::PipelineShaderStageCreateInfo::default().stage(compute).module(module).name(c"main");
            let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(layout);
            let pipeline = device
                .create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
                .map_err(|(_, error)| error)?[0];
            let pool = device.create_descriptor_pool(
                &vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes),
                None,
            )?;
            let sets = device.allocate_descriptor_sets(
                &vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&set_layouts),
            )?;
            let images = [vk::DescriptorImageInfo::default().image_view(view).image_layout(texture.layout)];
            let buffers = [vk::DescriptorBufferInfo::default().buffer(texels).range(vk::WHOLE_SIZE)];
            let write = |index: u32| {
                vk::WriteDescriptorSet::default()
                    .dst_set(sets[0])
                    .dst_binding(index)
                    .descriptor_type(types[index as usize])
            };
            device.update_descriptor_sets(&[write(0).image_info(&images), write(1).buffer_info(&buffers)], &[]);

            self.submit_and_wait(ready, |commands| {
                device.cmd_bind_pipeline(commands, vk::PipelineBindPoint::COMPUTE, pipeline);
                device.cmd_bind_descriptor_sets(commands, vk::PipelineBindPoint::COMPUTE, layout, 0, &sets, &[]);
                device.cmd_dispatch(commands, SIDE, SIDE, 1);
                // subres has not been told of these writes, so the barrier to the CPU is ours.
                let barrier = vk::MemoryBarrier::default()
                    .src_access_mask(vk::AccessFlags::SHADER_WRITE)
                    .dst_access_mask(vk::AccessFlags::HOST_READ);
                let (shader, host) = (vk::PipelineStageFlags::COMPUTE_SHADER, vk::PipelineStageFlags::HOST);
                device.cmd_pipeline_barrier(commands, shader, host, Default::default(), &[barrier], &[], &[]);
            })?;

            device.destroy_descriptor_pool(pool, None);
            device.destroy_pipeline(pipeline, None);
            device.destroy_pipeline_layout(layout, None);
            device.destroy_descriptor_set_layout(set_layouts[0], None);
            device.destroy_shader_module(module, None);
            device.destroy_image_view(view, None);
        }
        Ok(())
    }

    /// # Safety
    /// `record` must record valid commands.
    unsafe fn submit_and_wait(&self, ready: TimelinePoint, record: impl FnOnce(vk::CommandBuffer)) -> Result<()> {
        let (device, AdoptedQueue { queue, family }) = (&self.handles.device, self.handles.queues[0]);
        let (semaphores, values) = ([ready.semaphore], [ready.value]);
        let mut values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&values);
        // SAFETY: the queue is locked while it is used, and the pool is destroyed after the wait.
        unsafe {
            let pool =
                device.create_command_pool(&vk::CommandPoolCreateInfo::default().queue_family_index(family), None)?;
            let buffers = device.allocate_command_buffers(
                &vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1),
            )?;
            device.begin_command_buffer(buffers[0], &Default::default())?;
            record(buffers[0]);
            device.end_command_buffer(buffers[0])?;
            let submit = vk::SubmitInfo::default()
                .wait_semaphores(&semaphores)
                .wait_dst_stage_mask(&[vk::PipelineStageFlags::ALL_COMMANDS])
                .command_buffers(&buffers)
                .push_next(&mut values);
            self.lock.lock(queue);
            let done =
                device.queue_submit(queue, &[submit], vk::Fence::null()).and_then(|()| device.queue_wait_idle(queue));
            self.lock.unlock(queue);
            device.destroy_command_pool(pool, None);
            Ok(done?)
        }
    }
}

fn upload_and_sample(renderer: &Renderer) -> Result<()> {
    // SAFETY: the handles are truthful, and outlive all that this function makes.
    let device = unsafe { Device::adopt(renderer.handles.clone(), &DeviceOptions::default()) }?;
    let desc = ResourceDesc::texture_2d(Format::B8G8R8A8_UNORM, SIDE, SIDE);
    let texture = device.create_committed_resource(HeapType::Default, &desc, ResourceStates::COMMON)?;
    let bgra: Vec<_> = (0..=255).map(|index| [index, 255 - index, index / 2, 255]).collect();
    texture.write_to_subresource(0, None, bgra.as_flattened(), Pitch::rows(4 * SIDE))?;

    let mut sampled = vec![0; bgra.len() * 16];
    let output = device.create_committed_resource(
        HeapType::Readback,
        &ResourceDesc::buffer(sampled.len() as u64),
        ResourceStates::COPY_DEST,
    )?;
    let (texels, image) = (output.vulkan()?.buffer, texture.vulkan()?);
    // SAFETY: the buffer has 16 bytes for each texel, and the last point covers all work so far.
    unsafe { renderer.sample(&image, texels, image.ready) }?;

    output.map(None)?.read(0, &mut sampled)?;
    let seen = sampled.as_chunks().0.iter().map(|&float| (f32::from_ne_bytes(float) * 255.0).round() as u8);
    assert!(seen.eq(bgra.iter().flat_map(|&[b, g, r, a]| [r, g, b, a])), "the shader saw other colours");
    println!("the renderer's shader saw all {} texels, which took the {} path", bgra.len(), texture.path());
    Ok(())
}

fn main() -> Result<()> {
    let renderer = Renderer::new()?;
    upload_and_sample(&renderer)?;
    // SAFETY: every object of subres is gone, and it has destroyed nothing of ours.
    unsafe {
        renderer.handles.device.destroy_device(None);
        renderer.handles.instance.destroy_instance(None);
    }
    Ok(())
}
