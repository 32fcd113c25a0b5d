//! The architecture and the memory rankings of 21 real GPUs. No device is needed.

#[path = "common/tables.rs"]
#[allow(dead_code, reason = "only the simulation needs the rest")]
mod tables;

use subres::ash::vk::MemoryPropertyFlags as Flags;
use subres::{CpuPageProperty, HeapType, MemoryPool, MemoryTable, ResourceKind};
use tables::Table;

const KINDS: [ResourceKind; 2] = [ResourceKind::Buffer, ResourceKind::Texture];
const SMALL_BARS: [&str; 4] =
    ["amd-apu-1638-windows", "amd-navi10-radv-bar256", "intel-arc-a750-anv-bar256", "nvidia-gtx1660s-bar214"];

struct Gpu {
    name: String,
    unified: bool,
    table: MemoryTable,
}

impl Gpu {
    fn ranked(&self, heap: HeapType, kind: ResourceKind) -> Vec<Flags> {
        self.table.rank(heap, kind).iter().map(|&index| self.table.types()[index as usize].property_flags).collect()
    }

    fn offers(&self, flags: Flags) -> bool {
        self.table.types().iter().any(|kind| kind.property_flags.contains(flags))
    }
}

fn gpus() -> Vec<Gpu> {
    let gpu = |Table { name, unified, device_type, heaps, types, .. }| Gpu {
        name,
        unified,
        table: MemoryTable::new(device_type, &heaps, &types).unwrap(),
    };
    Table::all().into_iter().map(gpu).collect()
}

fn for_each_gpu_and_kind(check: impl Fn(&Gpu, ResourceKind, &str)) {
    for gpu in gpus() {
        for kind in KINDS {
            check(&gpu, kind, &format!("{} {kind:?}", gpu.name));
        }
    }
}

#[test]
fn the_architecture_is_recognised() {
    for gpu in gpus() {
        let architecture = gpu.table.architecture();
        assert_eq!(architecture.uma, gpu.unified, "{}", gpu.name);
        assert_eq!(architecture.large_bar, gpu.name.ends_with("-rebar"), "{}", gpu.name);
        assert!(gpu.unified || !architecture.cache_coherent_uma, "{}", gpu.name);
    }
}

#[test]
fn special_types_and_small_bars_are_never_ranked() {
    let special = Flags::PROTECTED | Flags::LAZILY_ALLOCATED | Flags::DEVICE_COHERENT_AMD;
    for_each_gpu_and_kind(|gpu, kind, case| {
        for heap in [HeapType::Default, HeapType::Upload, HeapType::Readback] {
            let ranked = gpu.ranked(heap, kind);
            assert!(!ranked.is_empty(), "{case} {heap:?}");
            for flags in ranked {
                let bar = flags.contains(Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE);
                assert!(!flags.intersects(special), "{case} {heap:?}");
                assert!(!(bar && SMALL_BARS.contains(&gpu.name.as_str())), "{case} {heap:?}");
            }
        }
    });
}

#[test]
fn default_is_device_local_but_buffers_on_uma_are_mappable() {
    for_each_gpu_and_kind(|gpu, kind, case| {
        let ranked = gpu.ranked(HeapType::Default, kind);
        let mappable = gpu.unified && kind == ResourceKind::Buffer;
        assert!(!mappable || ranked[0].contains(Flags::HOST_VISIBLE), "{case}");
        // Such an APU's only mappable device-local memory is its BAR.
        let only_bar = mappable && SMALL_BARS.contains(&gpu.name.as_str());
        assert_eq!(ranked[0].contains(Flags::DEVICE_LOCAL), !only_bar, "{case}");
        let falls_back = ranked.iter().any(|flags| !flags.contains(Flags::DEVICE_LOCAL));
        assert!(gpu.unified || falls_back, "{case} has no fallback to system memory");
    });
}

#[test]
fn upload_is_coherent_and_stays_out_of_video_memory() {
    for_each_gpu_and_kind(|gpu, kind, case| {
        let ranked = gpu.ranked(HeapType::Upload, kind);
        for flags in &ranked {
            assert!(flags.contains(Flags::HOST_VISIBLE | Flags::HOST_COHERENT), "{case}");
            assert!(gpu.unified || !flags.contains(Flags::DEVICE_LOCAL), "{case}");
        }
        assert!(!gpu.table.architecture().cache_coherent_uma || ranked[0].contains(Flags::HOST_CACHED), "{case}");
    });
}

#[test]
fn readback_is_cached_wherever_it_can_be() {
    for_each_gpu_and_kind(|gpu, kind, case| {
        let ranked = gpu.ranked(HeapType::Readback, kind);
        assert!(ranked.iter().all(|flags| flags.contains(Flags::HOST_VISIBLE)), "{case}");
        for wanted in [Flags::HOST_CACHED, Flags::HOST_CACHED | Flags::HOST_COHERENT] {
            assert_eq!(ranked[0].contains(wanted), gpu.offers(wanted), "{case} {wanted:?}");
        }
    });
}

#[test]
fn gpu_upload_needs_uma_or_a_large_bar() {
    for_each_gpu_and_kind(|gpu, kind, case| {
        let ranked = gpu.ranked(HeapType::GpuUpload, kind);
        let large_bar = gpu.name.ends_with("-rebar");
        assert_eq!(!ranked.is_empty(), gpu.unified || large_bar, "{case}");
        assert!(ranked.iter().all(|flags| flags.contains(Flags::HOST_VISIBLE)), "{case}");
        assert!(!large_bar || ranked[0].contains(Flags::DEVICE_LOCAL), "{case}");
    });
}

#[test]
fn only_discrete_gpus_have_pool_l1() {
    let l1 = HeapType::Custom { page: CpuPageProperty::NotAvailable, pool: MemoryPool::L1 };
    for_each_gpu_and_kind(|gpu, kind, case| {
        assert_eq!(gpu.table.rank(l1, kind).is_empty(), gpu.unified, "{case}");
    });
}
