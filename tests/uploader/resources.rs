//! Direct3D 12 resources that are imported, have extras, or rest in another layout than `GENERAL`.

use crate::common::renderer::{Image, Renderer, buffer_info, image_info};
use crate::common::sample::sample as sample_resource;
use crate::common::{blit, create, crossings, expect_path, fill, pattern, read, run, run_on, there_and_back};
use crate::*;
use subres::*;
use vk::ImageUsageFlags as Usage;

const TEXTURE: ResourceDesc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 8, 8);
/// Such a texture decays to COMMON after a list.
const DECAYS: ResourceFlags = ResourceFlags::ALLOW_SIMULTANEOUS_ACCESS;
const COMMITTED: ResourceMemory<'_> = ResourceMemory::Committed(HeapType::Default, HeapFlags::empty());

pub fn extras(change: impl FnOnce(&mut Extras)) -> Extras {
    let mut extras = Extras::default();
    change(&mut extras);
    extras
}

fn create_with(gpu: &Gpu, memory: ResourceMemory<'_>, desc: ResourceDesc, extras: &Extras) -> Result<Resource> {
    // SAFETY: these tests ask only for what every device has, or what is refused.
    unsafe { gpu.create_resource(memory, &desc, ResourceStates::COMMON, extras) }
}

pub fn import_of(image: &Image, layout: ImageLayout, undefined: bool) -> Import {
    Import::Image { image: image.handle, format: image.info.format, usage: image.info.usage, layout, undefined }
}

fn import(gpu: &Gpu, import: Import, desc: ResourceDesc) -> Result<Resource> {
    // SAFETY: the renderer that owns the object outlives the resource.
    unsafe { gpu.import_resource(&import, &desc, ResourceStates::COMMON) }
}

/// Crosses the paths, copies both ways, and samples between the copies of one list.
fn exercise(gpu: &Gpu, texture: &Resource) {
    for (seed, (write_path, read_path)) in (1..).zip(crossings(texture)) {
        texture.force_path(Some(write_path)).unwrap();
        let data = expect_path(gpu, write_path, || Ok(fill(texture, 0, seed)));
        texture.force_path(Some(read_path)).unwrap();
        assert_eq_via!([write_path, read_path], expect_path(gpu, read_path, || Ok(read(texture, 0))), data);
        assert_eq_via!(BY_GPU, bytes_of(sample_resource(gpu, texture, 0, 0)), data);
    }
    let [source, first, second] = [(); 3].map(|()| create(gpu, HeapType::Default, texture.desc().with_flags(DECAYS)));
    let (before, after) = (read(texture, 0), fill(&source, 0, 9));
    let (view, raw) = (texture.vulkan().unwrap(), gpu.vulkan().device);
    let transition = |before, after| [Barrier::Transition { resource: texture, subresource: None, before, after }];
    run_on(gpu, QueueType::Direct, |list| {
        list.copy_resource(&first, texture)?;
        list.resource_barrier(&transition(ResourceStates::COPY_SOURCE, ResourceStates::COPY_DEST))?;
        list.copy_resource(texture, &source)?;
        // The layer objects if the image is not at rest here.
        let barrier = vk::ImageMemoryBarrier::default()
            .image(view.image)
            .old_layout(view.layout)
            .new_layout(ImageLayout::GENERAL)
            .subresource_range(common::shader::first_mip(vk::ImageAspectFlags::COLOR));
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        for barrier in [barrier, barrier.old_layout(ImageLayout::GENERAL).new_layout(view.layout)] {
            // SAFETY: the image is declared, and the two barriers leave it as they found it.
            unsafe {
                let commands = list.vulkan_commands(&[(texture, Access::Write)])?;
                raw.cmd_pipeline_barrier(commands, all, all, Default::default(), &[], &[], &[barrier]);
            }
        }
        list.resource_barrier(&transition(ResourceStates::COPY_DEST, ResourceStates::COPY_SOURCE))?;
        list.copy_resource(&second, texture)?;
        list.resource_barrier(&transition(ResourceStates::COPY_SOURCE, ResourceStates::COMMON))
    })
    .unwrap();
    assert_eq_via!(BY_GPU, [read(&first, 0), read(&second, 0)], [before, after.clone()]);
    assert_eq_via!(BY_GPU, bytes_of(sample_resource(gpu, texture, 0, 0)), after);
}

#[test]
fn an_imported_image_keeps_its_bytes_and_outlives_its_resource() {
    let gpu = open();
    for (path, layout, undefined) in [
        (None, SAMPLED, false),
        (None, SAMPLED, true),
        (Some(Path::Staged), SAMPLED, true),
        (Some(Path::Staged), ImageLayout::GENERAL, true),
    ] {
        let renderer = Renderer::with(&gpu, |options| options.path = path);
        let (image, data) = (renderer.image(image_info(RGBA, 8, 8)), pattern(7, 256));
        if !undefined {
            renderer.fill(&image, 0, &data, NEW.then(layout));
            renderer.finish();
        }
        let last = renderer.apart(|| {
            let texture = import(&gpu, import_of(&image, layout, undefined), TEXTURE).unwrap();
            assert_via!(there_and_back(&texture, 0), undefined || read(&texture, 0) == data);
            assert_eq!(texture.path(), image.path);
            exercise(&gpu, &texture);
            let last = fill(&texture, 0, 20);
            gpu.wait_idle().map(|()| last).unwrap()
        });
        renderer.expect(&image, 0, TargetState::busy(layout), Path::Staged, &last);
    }
}

#[test]
fn an_imported_buffer_is_copied_and_never_cleared() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let ([(buffer, target)], mut expected) = (renderer.buffers(99, 0, false), pattern(1, 99));
    renderer.fill(&target, 0, &expected, IDLE);
    renderer.finish();
    renderer.apart(|| {
        let imported =
            import(&gpu, Import::Buffer { buffer, usage: buffer_info(99).usage }, ResourceDesc::buffer(99)).unwrap();
        let source = create(&gpu, HeapType::Default, ResourceDesc::buffer(9));
        expected[90..].copy_from_slice(&fill(&source, 0, 2));
        expect_path(&gpu, Path::Staged, || {
            imported.write_to_subresource(0, Some(Region::line(1..3)), &[1, 2], Pitch::TIGHT)
        });
        expected[1..3].copy_from_slice(&[1, 2]);
        run(&gpu, |list| list.copy_buffer_region(&imported, 90, &source, 0, 9));
        assert!(imported.map(None).is_err());
    });
    renderer.expect(&target, 0, IDLE, Path::Staged, &expected);
}

#[test]
fn an_import_must_match_its_description() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let image = renderer.image(image_info(RGBA, 8, 8));
    let like = |format, usage, layout| Import::Image { image: image.handle, format, usage, layout, undefined: true };
    let (usage, depth) = (image.info.usage, ResourceDesc::texture_2d(Format::D32_FLOAT, 8, 8));
    for (object, desc, cause) in [
        (like(RGBA, usage, SAMPLED), ResourceDesc::buffer(256), "is an image"),
        (like(RGBA, Usage::TRANSFER_DST, SAMPLED), TEXTURE, "TRANSFER_SRC"),
        (like(RGBA, usage, ImageLayout::UNDEFINED), TEXTURE, "UNDEFINED"),
        (like(vk::Format::R8_UNORM, usage, SAMPLED), TEXTURE, "other bytes"),
        (like(RGBA, usage, SAMPLED), depth, "other bytes"),
        (like(vk::Format::X8_D24_UNORM_PACK32, usage, SAMPLED), depth, "other bytes"),
        (Import::Buffer { buffer: vk::Buffer::null(), usage: buffer_info(1).usage }, ResourceDesc::buffer(1), "null"),
    ] {
        let error = import(&gpu, object, desc).unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_texture_rests_in_its_layout_between_all_uses() {
    let gpu = Gpu::new();
    let heap = gpu.create_heap(1 << 20, HeapType::Default, HeapFlags::empty()).unwrap();
    let resting = extras(|extras| extras.layout = SAMPLED);
    for memory in [COMMITTED, ResourceMemory::Placed(&heap, 0)] {
        let texture = create_with(&gpu, memory, TEXTURE.with_mips(2).with_layers(2), &resting).unwrap();
        assert_eq!(texture.vulkan().unwrap().layout, SAMPLED);
        if matches!(memory, ResourceMemory::Committed(..)) {
            assert_eq_via!(BY_GPU, sample_resource(&gpu, &texture, 1, 1), [[0.0; 4]; 16]);
        }
        exercise(&gpu, &texture);
        let (mut expected, small) = (fill(&texture, 2, 1), fill(&texture, 1, 2));
        let [to, from] = [2, 1].map(|index| CopyLocation::Subresource(&texture, index));
        run(&gpu, |list| list.copy_texture_region(to, Origin { x: 4, y: 0, z: 0 }, from, None));
        blit(&mut expected[16..], 32, &small, 16, 16, 4);
        assert_eq_via!(BY_GPU, bytes_of(sample_resource(&gpu, &texture, 0, 1)), expected);
    }
}

#[test]
fn aliases_that_rest_in_different_layouts_take_turns() {
    let gpu = Gpu::new();
    let heap = gpu.create_heap(1 << 20, HeapType::Default, HeapFlags::empty()).unwrap();
    let aliases = [SAMPLED, ImageLayout::GENERAL, ImageLayout::TRANSFER_DST_OPTIMAL].map(|layout| {
        create_with(&gpu, ResourceMemory::Placed(&heap, 0), TEXTURE, &extras(|extras| extras.layout = layout)).unwrap()
    });
    let pairs = [(); 6].map(|()| [(); 2].map(|()| create(&gpu, HeapType::Default, TEXTURE.with_flags(DECAYS))));
    let data: Vec<_> = (0..).zip(&pairs).map(|(seed, [source, _])| fill(source, 0, seed)).collect();
    run_on(&gpu, QueueType::Direct, |list| {
        for ([source, target], resource) in pairs.iter().zip(aliases.iter().cycle()) {
            let transition = |before, after| [Barrier::Transition { resource, subresource: None, before, after }];
            list.resource_barrier(&[Barrier::Aliasing { before: None, after: Some(resource) }])?;
            list.copy_resource(resource, source)?;
            list.resource_barrier(&transition(ResourceStates::COPY_DEST, ResourceStates::COPY_SOURCE))?;
            list.copy_resource(target, resource)?;
            list.resource_barrier(&transition(ResourceStates::COPY_SOURCE, ResourceStates::COMMON))?;
        }
        Ok(())
    })
    .unwrap();
    assert_eq_via!(BY_GPU, pairs.each_ref().map(|[_, target]| read(target, 0))[..], data);
}

#[test]
fn extra_view_formats_usage_and_flags_reach_the_image() {
    let gpu = Gpu::new();
    let wanted = extras(|extras| {
        extras.view_formats = vec![vk::Format::B8G8R8A8_UNORM];
        (extras.image_usage, extras.image_flags) = (Usage::INPUT_ATTACHMENT, vk::ImageCreateFlags::ALIAS);
    });
    let texture = create_with(&gpu, COMMITTED, TEXTURE, &wanted).unwrap();
    let mut expected = fill(&texture, 0, 1);
    let mut view = texture.vulkan().unwrap();
    assert!(view.image_usage.contains(wanted.image_usage) && view.image_flags.contains(wanted.image_flags));
    view.format = wanted.view_formats[0];
    expected.chunks_mut(4).for_each(|texel| texel.swap(0, 2));
    assert_eq_via!(BY_GPU, paint::paint(&gpu, &texture, view), expected);
    for refused in [
        extras(|extras| extras.image_flags = vk::ImageCreateFlags::SPARSE_BINDING),
        extras(|extras| extras.image_usage = Usage::HOST_TRANSFER_EXT),
        extras(|extras| extras.layout = ImageLayout::PREINITIALIZED),
    ] {
        assert!(matches!(create_with(&gpu, COMMITTED, TEXTURE, &refused), Err(Error::InvalidValue { .. })));
    }
}

#[test]
fn extra_usage_reaches_the_buffer() {
    let gpu = Gpu::new();
    let wanted = extras(|extras| extras.buffer_usage = vk::BufferUsageFlags::STORAGE_TEXEL_BUFFER);
    let (raw, ty) = (gpu.vulkan().device, vk::DescriptorType::STORAGE_TEXEL_BUFFER);
    let bindings = [vk::DescriptorSetLayoutBinding::default()
        .descriptor_type(ty)
        .descriptor_count(1)
        .stage_flags(vk::ShaderStageFlags::ALL)];
    let sizes = [vk::DescriptorPoolSize { ty, descriptor_count: 1 }];
    let buffer = create_with(&gpu, COMMITTED, ResourceDesc::buffer(64), &wanted).unwrap();
    let view = vk::BufferViewCreateInfo::default().buffer(buffer.vulkan().unwrap().buffer).format(RGBA).range(64);
    // SAFETY: each object is made from those before it, and the GPU never uses the set.
    unsafe {
        let views = [raw.create_buffer_view(&view, None).unwrap()];
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
        let layouts = [raw.create_descriptor_set_layout(&info, None).unwrap()];
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
        let pool = raw.create_descriptor_pool(&info, None).unwrap();
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
        let write = vk::WriteDescriptorSet::default().dst_set(raw.allocate_descriptor_sets(&info).unwrap()[0]);
        raw.update_descriptor_sets(&[write.descriptor_type(ty).texel_buffer_view(&views)], &[]);
        raw.destroy_descriptor_pool(pool, None);
        raw.destroy_descriptor_set_layout(layouts[0], None);
        raw.destroy_buffer_view(views[0], None);
    }
    assert_eq!(gpu.take_messages(), [""; 0]);
}
