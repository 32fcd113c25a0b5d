//! Direct3D 11 resources that are imported, have extras, or take stream output.

use crate::common::renderer::{Renderer, image_info};
use crate::common::{BY_GPU, Gpu, assert_eq_via, blit, pattern, skip};
use crate::resources::{extras, import_of};
use crate::{NEW, RGBA, SAMPLED, open, sample};
use subres::ash::{ext, vk};
use subres::d3d11::*;
use subres::{Access, Features, Format, Origin, Pitch, Region, ResourceDesc, SubresourceData};

const SHAPE: ResourceDesc = ResourceDesc::texture_2d(Format::R8G8B8A8_UNORM, 8, 8);

/// Updates a row, copies within the subresource and reads back, all in one batch. Returns what it then holds.
fn exercise(gpu: &Gpu, texture: &Resource, mut expected: Vec<u8>) -> Vec<u8> {
    let mut context = Context::new(gpu, ApiVersion::V11_1).unwrap();
    let desc = Desc::new(SHAPE, Usage::Staging, BindFlags::empty()).with_cpu_access(CpuAccess::READ);
    let (copies, row) = ([(); 2].map(|()| Resource::new(gpu, &desc, &[]).unwrap()), pattern(2, 32));
    let before = expected.clone();
    context.copy_resource(&copies[0], texture).unwrap();
    context.update_subresource(texture, 0, Some(Region::rect(0..8, 1..2)), &row, Pitch::TIGHT).unwrap();
    expected[32..64].copy_from_slice(&row);
    let (to, from) = (Origin { x: 4, y: 4, z: 0 }, Some(Region::rect(0..2, 0..2)));
    context.copy_subresource_region(texture, 0, to, texture, 0, from).unwrap();
    let corner = expected.clone();
    blit(&mut expected[4 * 32 + 16..], 32, &corner, 32, 8, 2);
    context.copy_resource(&copies[1], texture).unwrap();
    for (copy, expected) in copies.iter().zip([&before, &expected]) {
        let (mapped, mut seen) = (context.map(copy, 0, MapType::Read, MapFlags::empty()).unwrap(), [0; 32]);
        for (y, row) in (0..).zip(expected.chunks(32)) {
            mapped.read(y * u64::from(mapped.row_pitch()), &mut seen).unwrap();
            assert_eq_via!(BY_GPU, seen, row);
        }
    }
    expected
}

#[test]
fn the_context_uses_an_imported_image_and_leaves_it_at_rest() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let (image, data) = (renderer.image(image_info(RGBA, 8, 8)), pattern(1, 256));
    renderer.fill(&image, 0, &data, NEW.then(SAMPLED));
    renderer.finish();
    // SAFETY: the image matches the descriptions, and outlives the resource.
    let import = |desc| unsafe { Resource::import(&gpu, &import_of(&image, SAMPLED, false), &desc) };
    let dynamic = Desc::new(SHAPE, Usage::Dynamic, BindFlags::SHADER_RESOURCE).with_cpu_access(CpuAccess::WRITE);
    assert!(import(dynamic).unwrap_err().to_string().contains("DEFAULT usage"));
    let texture = import(Desc::new(SHAPE, Usage::Default, BindFlags::SHADER_RESOURCE)).unwrap();
    let expected = renderer.apart(|| exercise(&gpu, &texture, data));
    assert_eq_via!(BY_GPU, sample(&gpu, &renderer, &image, SAMPLED), expected);
}

#[test]
fn the_context_uses_a_texture_with_extras() {
    let gpu = Gpu::new();
    let wanted =
        extras(|extras| (extras.layout, extras.image_usage) = (SAMPLED, vk::ImageUsageFlags::INPUT_ATTACHMENT));
    let (desc, data) = (Desc::new(SHAPE, Usage::Default, BindFlags::SHADER_RESOURCE), pattern(1, 256));
    let initial = [SubresourceData { data: &data, pitch: Pitch::rows(32) }];
    // SAFETY: every device has such an image.
    let texture = unsafe { Resource::with_extras(&gpu, &desc, &initial, &wanted) }.unwrap();
    exercise(&gpu, &texture, data);
    let image = texture.vulkan().unwrap();
    assert!(image.layout == SAMPLED && image.image_usage.contains(wanted.image_usage));
}

#[test]
fn a_stream_output_buffer_binds_for_transform_feedback() {
    let gpu = Gpu::new();
    let vulkan = gpu.vulkan();
    // SAFETY: the handles are the device's own.
    let wanted = unsafe { Features::wanted(vulkan.instance, vulkan.physical_device) }.unwrap();
    assert!(!wanted.contains(Features::TRANSFORM_FEEDBACK));
    if !gpu.features().contains(Features::TRANSFORM_FEEDBACK) {
        return skip("transform feedback");
    }
    let desc = Desc::new(ResourceDesc::buffer(64), Usage::Default, BindFlags::STREAM_OUTPUT);
    let (buffer, mut context) =
        (Resource::new(&gpu, &desc, &[]).unwrap(), Context::new(&gpu, ApiVersion::V11_1).unwrap());
    let bind = ext::transform_feedback::Device::new(vulkan.instance, vulkan.device)
        .fp()
        .cmd_bind_transform_feedback_buffers_ext;
    let handle = buffer.vulkan().unwrap().buffer;
    // SAFETY: the device has the feature, and the buffer is declared.
    unsafe { bind(context.vulkan_commands(&[(&buffer, Access::Write)]).unwrap(), 0, 1, &handle, &0, &64) };
    context.flush().unwrap();
    assert_eq!(gpu.take_messages(), [""; 0]);
}
