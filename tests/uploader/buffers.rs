//! The caller's buffers.

use crate::common::pattern;
use crate::common::renderer::{self, Renderer};
use crate::common::simulation::Profile;
use crate::*;
use subres::*;
use vk::MemoryPropertyFlags as Flags;

#[test]
fn idle_mapped_bytes_are_direct_and_the_rest_staged() {
    let gpu = open();
    let renderer = Renderer::new(&gpu);
    let cached = gpu.memory_table().rank(HeapType::Readback, ResourceKind::Buffer)[0];
    for (map, fast) in [(true, Path::Direct), (false, Path::Staged)] {
        let ([(_, buffer)], mut expected) = (renderer.buffers(4099, cached, map), pattern(1, 4099));
        assert_eq!(renderer.fill(&buffer, 0, &expected, IDLE), fast);
        // The second write overlaps one that is staged, so it must follow it.
        for (start, state, path) in [(1001, BUSY, Path::Staged), (1003, IDLE, Path::Staged), (3001, IDLE, fast)] {
            let (data, region) = (pattern(start.into(), 7), Region::line(start..start + 7));
            assert_eq!(renderer.write(&buffer, (0, Some(region)), &data, Pitch::TIGHT, state), Ok(Some(path)));
            expected[start as usize..][..7].copy_from_slice(&data);
        }
        renderer.expect(&buffer, 0, IDLE, Path::Staged, &expected);
        renderer.expect(&buffer, 0, IDLE, fast, &expected);
    }
}

#[test]
fn simulated_non_coherent_buffers_may_share_an_atom() {
    let mut profile = Profile::of("mali-g76");
    profile.table.atom = 256;
    let is_non_coherent = |kind: &vk::MemoryType| {
        kind.property_flags & (Flags::HOST_VISIBLE | Flags::HOST_COHERENT) == Flags::HOST_VISIBLE
    };
    let memory_type = profile.table.types.iter().position(is_non_coherent).unwrap() as u32;
    let Some(gpu) = renderer::simulated(profile) else { return };
    let renderer = Renderer::new(&gpu);
    let buffers = renderer.buffers::<4>(300, memory_type, true);
    for round in 0..4 {
        let data = |index: usize| pattern((round * 4 + index) as u64, 300);
        // The GPU writes every other buffer, and then the CPU writes all of their neighbours.
        for (first, state, path) in [(round % 2, BUSY, Path::Staged), (1 - round % 2, IDLE, Path::Direct)] {
            for index in [first, first + 2] {
                assert_eq!(renderer.fill(&buffers[index].1, 0, &data(index), state), path);
            }
            renderer.finish();
        }
        let (state, path) = if round < 2 { (BUSY, Path::Staged) } else { (IDLE, Path::Direct) };
        (0..4).for_each(|index| renderer.expect(&buffers[index].1, 0, state, path, &data(index)));
    }
}
