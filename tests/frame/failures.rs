//! Frames that run out of memory.

use crate::common::scene::*;
use crate::common::simulation::faults::Fault;
use crate::{MIB, lagging};
use subres::d3d11::*;
use subres::{Access, Format, Pitch, ResourceDesc, Result};

#[test]
fn a_discard_with_no_room_for_a_page_takes_a_whole_buffer() {
    let Some(gpu) = lagging(|_| {}) else { return };
    let mut scene = Scene::new(&gpu, 4);
    let ([_, vertices, texture], constants) = (scene.inputs(), scene.constants(Usage::Dynamic));
    scene.draw([&constants, &vertices, &texture], 0, [0; 3]);
    gpu.simulation().state().faults.fail_call("vkAllocateMemory");
    let filler = describe(ResourceDesc::buffer(MIB), Usage::Dynamic, BindFlags::VERTEX_BUFFER);
    let _fillers: Vec<_> = std::iter::from_fn(|| Resource::new(&gpu, &filler, &[]).ok()).collect();
    for word in 1..4 {
        scene.fill(&constants, word);
        scene.draw([&constants, &vertices, &texture], 0, [word, 0, 0]);
    }
    assert_eq!(scene.context.bind(&constants, Access::Read).unwrap().offset, 0);
    gpu.simulation().state().faults.heal();
    scene.check();
}

/// Each Vulkan call of the library's in turn fails, and all after it until a call reports that. The call is then made
/// again, and every resource must end up right.
#[test]
fn a_call_in_a_pass_that_fails_changes_nothing() {
    let Some(gpu) = lagging(|options| options.staging_cap = MIB) else { return };
    let mut scene = Scene::new(&gpu, 1);
    let end_pass: EndPass = std::sync::Arc::new(|_| {});
    for spared in 0.. {
        let texels = ResourceDesc::texture_2d(Format::R32_UINT, 8, 8);
        let desc = describe(texels, Usage::Dynamic, BindFlags::SHADER_RESOURCE);
        // SAFETY: a linear image adds no usage.
        let linear = unsafe { Resource::with_extras(&gpu, &desc, &[], &linear_extras()) }.unwrap();
        let [default, dynamic] = [Usage::Default, Usage::Dynamic].map(|usage| scene.constants(usage));
        let resources = [default, dynamic, scene.texture(Usage::Dynamic, 8), linear];
        let copies = [(); 3].map(|()| resources.each_ref().map(|resource| scene.staging_for(resource)));
        gpu.trim().unwrap();
        gpu.simulation().state().faults = Default::default();
        gpu.simulation().state().faults.plan(spared, Fault::Lasting);

        let mut step = |call: &dyn Fn(&mut Context) -> Result<()>| {
            if let Err(error) = call(&mut scene.context) {
                assert_eq!(error.hresult(), 0x8007_000E_u32 as i32, "{error}");
                gpu.simulation().state().faults.heal();
                call(&mut scene.context).unwrap();
            }
        };
        for (round, copies) in (1..).zip(&copies) {
            for (resource, copy) in resources.iter().zip(copies) {
                step(&|context| {
                    if !context.is_drawing() {
                        // SAFETY: nothing is recorded.
                        unsafe { context.begin_draws(&[], &end_pass) }?;
                    }
                    context.bind(resource, Access::Read).map(drop)
                });
                step(&|context| {
                    if resource.desc().usage == Usage::Default {
                        return context.update_subresource(resource, 0, None, &[round; 256], Pitch::TIGHT);
                    }
                    let mut mapped = context.map(resource, 0, MapType::WriteDiscard, MapFlags::empty())?;
                    mapped.write(0, &[round; 32]).and_then(|()| mapped.unmap())
                });
                step(&|_| if round == 2 { resource.vulkan().map(drop) } else { Ok(()) });
                step(&|context| context.copy_resource(copy, resource));
            }
        }
        step(&|context| context.flush().map(drop));
        gpu.simulation().state().faults.heal();
        for (round, copy) in (1..).zip(&copies).flat_map(|(round, copies)| copies.iter().map(move |copy| (round, copy)))
        {
            let mut seen = [0; 32];
            scene.context.map(copy, 0, MapType::Read, MapFlags::empty()).unwrap().read(0, &mut seen).unwrap();
            assert_eq!(seen, [round; 32], "after {spared} calls");
        }
        if gpu.simulation().state().faults.struck.is_none() {
            return assert!(spared > 10);
        }
    }
}
