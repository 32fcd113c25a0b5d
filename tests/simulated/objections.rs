//! The simulation notices the mistakes that it is there to notice.

use crate::common::simulation::Profile;
use crate::common::*;
use subres::*;

#[test]
fn simulated_cache_hides_what_is_not_flushed_or_invalidated() {
    let Some(gpu) = Gpu::simulated(Profile::of("mali-g76"), |_| {}) else { return };
    let cached = gpu.get_custom_heap_properties(HeapType::Readback);
    let [source, target] = [(); 2].map(|()| create(&gpu, cached, ResourceDesc::buffer(128)));
    let (writer, reader) = (source.map(None).unwrap(), target.map(None).unwrap());
    // SAFETY: the buffers have these bytes, and the GPU is idle at both accesses.
    unsafe {
        writer.as_ptr().write_bytes(1, 128);
        writer.unmap(Some(0..1)).unwrap();
        run(&gpu, |list| list.copy_resource(&target, &source));
        assert_eq!(*reader.as_ptr(), 0);
    }
    assert_eq!(read(&target, 0), [[1; 64], [0; 64]].concat());
}

#[test]
fn simulated_gpu_objects_to_a_host_copy_during_undeclared_work() {
    use subres::ash::vk;
    let Some(gpu) =
        Gpu::simulated(Profile { lags: true, ..Profile::of("rpi4-v3dv") }, |options| options.validation = None)
    else {
        return;
    };
    let texture = create(&gpu, HeapType::Default, ResourceDesc::texture_2d(Format::R8_UINT, 4, 4));
    if texture.path() != Path::Host {
        return skip("host image copy");
    }
    let (image, mut list) = (texture.vulkan().unwrap(), gpu.create_command_list(QueueType::Direct));
    let range = shader::first_mip(vk::ImageAspectFlags::COLOR);
    // SAFETY: the clear is not declared, but the real queue has finished it before the write.
    unsafe {
        let raw = gpu.vulkan().device;
        raw.cmd_clear_color_image(
            list.vulkan_commands(&[]).unwrap(),
            image.image,
            image.layout,
            &Default::default(),
            &[range],
        );
        list.close().and(gpu.create_command_queue(QueueType::Direct).execute_command_lists(&[&list])).unwrap();
        gpu.with_queue(QueueType::Direct, |queue| raw.queue_wait_idle(queue)).unwrap();
    }
    fill(&texture, 0, 1);
    let objections = std::mem::take(&mut gpu.simulation().state().objections);
    assert!(objections.len() == 1 && objections[0].contains("GPU work on it is pending"), "{objections:?}");
}
