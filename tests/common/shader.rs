//! The Vulkan objects that a test's shader needs. All are destroyed with the `Shader`.

use subres::ash::{self, vk};
use subres::{Device, VulkanResource};

pub struct Shader {
    pub raw: ash::Device,
    pub module: vk::ShaderModule,
    pub layout: vk::PipelineLayout,
    pub pipeline: vk::Pipeline,
    pub set: vk::DescriptorSet,
    set_layout: vk::DescriptorSetLayout,
    pool: vk::DescriptorPool,
    views: Vec<vk::ImageView>,
}

impl Shader {
    /// Binding 0 is `image` seen through `range`, and binding 1 is `buffer`. The caller adds the pipeline.
    pub fn new(
        device: &Device,
        spirv: &[u8],
        image: &VulkanResource,
        range: vk::ImageSubresourceRange,
        buffer: (vk::Buffer, vk::DescriptorType),
    ) -> Self {
        let raw = device.vulkan().device.clone();
        let code = ash::util::read_spv(&mut std::io::Cursor::new(spirv)).unwrap();
        let types = [vk::DescriptorType::SAMPLED_IMAGE, buffer.1];
        let binding = |index: usize| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(index as u32)
                .descriptor_type(types[index])
                .descriptor_count(1)
                .stage_flags(vk::ShaderStageFlags::ALL)
        };
        let sizes = types.map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: 1 });
        // SAFETY: each object is made from those before it, and each info outlives its call.
        unsafe {
            let module = raw.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&code), None).unwrap();
            let set_layout = raw
                .create_descriptor_set_layout(
                    &vk::DescriptorSetLayoutCreateInfo::default().bindings(&[binding(0), binding(1)]),
                    None,
                )
                .unwrap();
            let layout = raw
                .create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&[set_layout]), None)
                .unwrap();
            let pool = raw
                .create_descriptor_pool(&vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes), None)
                .unwrap();
            let set = raw
                .allocate_descriptor_sets(
                    &vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&[set_layout]),
                )
                .unwrap()[0];
            let mut shader =
                Self { raw, module, layout, pipeline: vk::Pipeline::null(), set, set_layout, pool, views: Vec::new() };
            let images =
                [vk::DescriptorImageInfo::default().image_view(shader.view(image, range)).image_layout(image.layout)];
            let buffers = [vk::DescriptorBufferInfo::default().buffer(buffer.0).range(vk::WHOLE_SIZE)];
            let write = |index: usize| {
                vk::WriteDescriptorSet::default().dst_set(set).dst_binding(index as u32).descriptor_type(types[index])
            };
            shader.raw.update_descriptor_sets(&[write(0).image_info(&images), write(1).buffer_info(&buffers)], &[]);
            shader
        }
    }

    pub fn view(&mut self, image: &VulkanResource, range: vk::ImageSubresourceRange) -> vk::ImageView {
        let info = vk::ImageViewCreateInfo::default()
            .image(image.image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(image.format)
            .components(image.components);
        // SAFETY: the image is live, and the range is inside it.
        let view = unsafe { self.raw.create_image_view(&info.subresource_range(range), None) }.unwrap();
        self.views.push(view);
        view
    }
}

pub fn first_mip(aspect_mask: vk::ImageAspectFlags) -> vk::ImageSubresourceRange {
    vk::ImageSubresourceRange { aspect_mask, level_count: 1, layer_count: 1, ..Default::default() }
}

impl Drop for Shader {
    fn drop(&mut self) {
        // SAFETY: tests wait for their work before they drop its shader.
        unsafe {
            self.views.iter().for_each(|&view| self.raw.destroy_image_view(view, None));
            self.raw.destroy_pipeline(self.pipeline, None);
            self.raw.destroy_descriptor_pool(self.pool, None);
            self.raw.destroy_pipeline_layout(self.layout, None);
            self.raw.destroy_descriptor_set_layout(self.set_layout, None);
            self.raw.destroy_shader_module(self.module, None);
        }
    }
}
