//! Bad input, which gets the errors of `write_to_subresource` and changes nothing.

use crate::common::renderer::{Renderer, buffer_info, image_info};
use crate::common::{create, pattern};
use crate::*;
use subres::*;
use vk::ImageUsageFlags as Usage;

#[test]
fn boxes_and_pitches_get_the_errors_of_write_to_subresource() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let (image, data) = (renderer.image(image_info(vk::Format::BC1_RGBA_UNORM_BLOCK, 8, 8)), pattern(1, 32));
    let twin = renderer.apart(|| create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::BC1_UNORM, 8, 8)));
    renderer.fill(&image, 0, &data, NEW);
    let stats = renderer.uploader.stats();
    for (index, region, len, pitch) in [
        (1, None, 32, Pitch::TIGHT),
        (0, Some(Region::rect(4..12, 0..4)), 32, Pitch::TIGHT),
        (0, Some(Region::rect(2..6, 0..4)), 32, Pitch::TIGHT),
        (0, None, 32, Pitch::rows(15)),
        (0, None, 31, Pitch::TIGHT),
    ] {
        let (mut bytes, place) = (vec![0; len], (index, region));
        let error = twin.write_to_subresource(index, region, &bytes, pitch).unwrap_err();
        for state in [IDLE, BUSY.then(SAMPLED)] {
            assert_eq!(renderer.write(&image, place, &bytes, pitch, state).unwrap_err(), error);
            assert_eq!(renderer.begin_read(&image, place, &mut bytes, pitch, state).unwrap_err(), error);
        }
    }
    let empty = (0, Some(Region::rect(4..4, 0..4)));
    assert_eq!(renderer.write(&image, empty, &[], Pitch::TIGHT, BUSY.then(SAMPLED)), Ok(None));
    let to_nowhere = renderer.write(&image, WHOLE, &data, Pitch::TIGHT, IDLE.then(ImageLayout::UNDEFINED));
    assert!(matches!(to_nowhere, Err(Error::InvalidValue { what: "image layout", .. })));
    let stranger = Renderer::new(&gpu);
    assert_eq!(stranger.write(&image, WHOLE, &data, Pitch::TIGHT, IDLE), Err(Error::ForeignObject { what: "target" }));
    renderer.apart(|| drop(stranger));
    assert_eq!(renderer.uploader.stats(), stats);
    renderer.expect(&image, 0, BUSY, Path::Staged, &data);
}

#[test]
fn a_staged_transfer_needs_its_usage() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let memory_type = renderer.advise(&image_info(RGBA, 1, 1)).unwrap().memory_types[0];
    let image = renderer.image_exactly(image_info(RGBA, 1, 1).usage(Usage::SAMPLED), memory_type);
    let mut stencil = vk::ImageStencilUsageCreateInfo::default().stencil_usage(Usage::SAMPLED);
    let mut info = image_info(vk::Format::D32_SFLOAT_S8_UINT, 1, 1).usage(Usage::TRANSFER_SRC | Usage::TRANSFER_DST);
    info.p_next = (&raw mut stencil).cast();
    let with_stencil = renderer.image_exactly(info, memory_type);
    for (image, place) in [(&image, WHOLE), (&with_stencil, (1, None))] {
        let errors = [
            renderer.write(image, place, &[0; 4], Pitch::TIGHT, NEW).unwrap_err(),
            renderer.rows(image, place, NEW).unwrap_err(),
            renderer.begin_read(image, place, &mut [0; 4], Pitch::TIGHT, NEW).unwrap_err(),
        ];
        let usages = errors.map(|error| if let Error::MissingUsage { usage, .. } = error { usage } else { "" });
        assert_eq!(usages, ["TRANSFER_DST", "TRANSFER_DST", "TRANSFER_SRC"]);
    }
    assert_eq!(renderer.fill(&with_stencil, 0, &[0; 4], NEW), Path::Staged);
}

#[test]
fn senseless_imports_and_frames_are_refused() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let (uploader, image) = (&renderer.uploader, renderer.image(image_info(RGBA, 4, 4)));
    let [(buffer, _)] = renderer.buffers(64, 0, false);
    let mapped = MappedMemory {
        memory: renderer.allocate(64, 0),
        memory_type: 0,
        size: 64,
        offset: 0,
        pointer: std::ptr::dangling_mut(),
    };
    renderer.finish();
    // SAFETY: each call is refused before it reaches Vulkan.
    let errors = unsafe {
        let import_buffer = |mapped| uploader.import_buffer(buffer, &buffer_info(64), Some(mapped)).unwrap_err();
        [
            uploader.import_image(vk::Image::null(), &image.info).unwrap_err(),
            uploader.import_image(image.handle, &image.info.format(vk::Format::UNDEFINED)).unwrap_err(),
            uploader.import_image(image.handle, &image.info.mip_levels(0)).unwrap_err(),
            import_buffer(MappedMemory { offset: 1, ..mapped }),
            import_buffer(MappedMemory { memory_type: 32, ..mapped }),
            import_buffer(MappedMemory { pointer: std::ptr::null_mut(), ..mapped }),
            uploader.record(vk::CommandBuffer::null(), 2).unwrap_err(),
            uploader.record(vk::Handle::from_raw(8), 0).unwrap_err(),
        ]
    };
    let causes = [
        "the image",
        "VkFormat",
        "mip count",
        "64 at offset 1",
        "type is 32",
        "pointer",
        "command buffer",
        "frame is 0",
    ];
    for (error, cause) in errors.iter().zip(causes) {
        assert!(error.to_string().contains(cause), "{error}");
    }
}
