//! The context's updates, copies, maps and drops.

use super::grid::Grid;
use super::{Kind, Machine, Step};
use crate::common::pattern;
use subres::d3d11::*;
use subres::{Access, Device, Result};

const USAGES: [Usage; 4] = [Usage::Default, Usage::Default, Usage::Staging, Usage::Dynamic];
const STAGING: usize = 2;
const DYNAMIC: usize = 3;

pub struct Direct3D11 {
    kind: Kind,
    resources: Vec<(Resource, Vec<Grid>)>,
    context: Context,
    device: Device,
}

fn fresh(device: &Device, mut kind: Kind, slot: usize) -> (Resource, Vec<Grid>) {
    let (bind, access) = match USAGES[slot] {
        Usage::Staging => (BindFlags::empty(), CpuAccess::all()),
        Usage::Dynamic => {
            kind.desc = kind.desc.with_mips(1).with_layers(1);
            (BindFlags::SHADER_RESOURCE, CpuAccess::WRITE)
        }
        _ => (BindFlags::SHADER_RESOURCE, CpuAccess::empty()),
    };
    (
        Resource::new(device, &Desc::new(kind.desc, USAGES[slot], bind).with_cpu_access(access), &[]).unwrap(),
        kind.grids(),
    )
}

impl Direct3D11 {
    fn compare_staging(&mut self, index: usize) -> Result<()> {
        let (resource, grids) = &self.resources[STAGING];
        let mut seen = vec![0; grids[index].bytes.len()];
        self.context.map(resource, index as u32, MapType::Read, MapFlags::empty())?.read(0, &mut seen)?;
        assert!(seen == grids[index].bytes, "a map differs from the model");
        Ok(())
    }

    fn try_apply(&mut self, step: &Step) -> Result<()> {
        let (action, context) = (step.action % 16, &mut self.context);
        let slot = match action {
            10..13 => STAGING,
            13 => DYNAMIC,
            _ => step.resources[0] % DYNAMIC,
        };
        let source = self.resources[step.resources[1] % 4].clone();
        let (resource, grids) = &mut self.resources[slot];
        let index = step.subresources[0] % grids.len();
        let grid = &mut grids[index];
        match action {
            0..4 => {
                let part = grid.part(step);
                let rows = grid.source(part, step);
                grid.write(part, &rows);
                context.update_subresource(resource, index as u32, grid.region(part), &rows.data, rows.pitch)
            }
            4..9 => {
                let from_index = step.subresources[1] % source.1.len();
                let from_grid = &source.1[from_index];
                let (from, to) = from_grid.copy_parts(grid, step);
                grid.copy(to, from_grid, from);
                context.copy_subresource_region(
                    resource,
                    index as u32,
                    grid.origin(to),
                    &source.0,
                    from_index as u32,
                    from_grid.copy_region(from, (grid, to), step),
                )
            }
            // SAFETY: nothing is recorded.
            9 if slot != STAGING => unsafe { context.vulkan_commands(&[(resource, Access::Read)]) }.map(drop),
            10 | 11 => self.compare_staging(index),
            12 | 13 => {
                let (kind, start) = if slot == DYNAMIC {
                    (MapType::WriteDiscard, 0)
                } else {
                    (MapType::Write, grid.bytes.len() * step.padding / 20)
                };
                let data = pattern(step.seed, grid.bytes.len() - start);
                grid.bytes[start..].copy_from_slice(&data);
                let mut mapped = context.map(resource, index as u32, kind, MapFlags::empty())?;
                mapped.write(start as u64, &data).and(mapped.unmap())
            }
            14 => {
                self.resources[slot] = fresh(&self.device, self.kind, slot);
                Ok(())
            }
            _ => context.flush().map(drop),
        }
    }
}

impl Machine for Direct3D11 {
    fn new(device: &Device, kind: Kind) -> Self {
        let (kind, context) = (kind.on(device), Context::new(device, ApiVersion::V11_1).unwrap());
        Self {
            kind,
            resources: (0..4).map(|slot| fresh(device, kind, slot)).collect(),
            context,
            device: device.clone(),
        }
    }

    fn apply(&mut self, step: &Step) {
        self.try_apply(step).unwrap();
    }

    fn check_all(&mut self) {
        for slot in [STAGING, 0, 1] {
            if slot != STAGING {
                self.context.copy_resource(&self.resources[STAGING].0, &self.resources[slot].0).unwrap();
                self.resources[STAGING].1 = self.resources[slot].1.clone();
            }
            (0..self.resources[slot].1.len()).try_for_each(|index| self.compare_staging(index)).unwrap();
        }
    }
}
