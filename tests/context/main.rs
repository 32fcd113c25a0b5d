//! The immediate context of Direct3D 10 and 11.

#[path = "../common/mod.rs"]
mod common;
mod draws;
mod maps;
mod updates;

use subres::d3d11::*;
use subres::{Access, Device, ResourceDesc};

fn make(device: &Device, desc: ResourceDesc, bind: BindFlags) -> Resource {
    Resource::new(device, &Desc::new(desc, Usage::Default, bind), &[]).unwrap()
}

fn staging(device: &Device, desc: ResourceDesc) -> Resource {
    Resource::new(device, &Desc::new(desc, Usage::Staging, BindFlags::empty()).with_cpu_access(CpuAccess::all()), &[])
        .unwrap()
}

fn read_mapped(context: &mut Context, resource: &Resource) -> Vec<u8> {
    let mapped = context.map(resource, 0, MapType::Read, MapFlags::empty()).unwrap();
    let mut data = vec![0; mapped.depth_pitch() as usize];
    mapped.read(0, &mut data).unwrap();
    data
}

/// Reads subresource 0 through a STAGING copy.
fn read_back(device: &Device, context: &mut Context, resource: &Resource) -> Vec<u8> {
    let copy = staging(device, resource.desc().resource);
    context.copy_resource(&copy, resource).unwrap();
    read_mapped(context, &copy)
}

fn keep_busy(context: &mut Context, resource: &Resource) {
    // SAFETY: nothing is recorded.
    unsafe { context.vulkan_commands(&[(resource, Access::Read)]) }.unwrap();
}

const SLOW: &[&str] = &["ten_thousand", "each_usage_bind"];

#[test]
fn simulated_gpus_pass_these_tests() {
    common::rerun_on_every_simulated_gpu(SLOW);
}

#[test]
fn simulated_drivers_pass_these_tests() {
    common::rerun_on_every_simulated_driver(SLOW);
}
