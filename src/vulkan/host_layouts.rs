//! The layouts in which a driver makes host copies.

use super::is_initial_layout;
use ash::vk::{self, ImageLayout};

/// More than Vulkan has.
const MOST_LAYOUTS: usize = 128;

#[derive(Default)]
pub(crate) struct HostLayouts {
    sources: Vec<ImageLayout>,
    destinations: Vec<ImageLayout>,
}

impl HostLayouts {
    /// # Safety
    /// The adapter must belong to the instance, and have host image copy.
    pub(super) unsafe fn query(instance: &ash::Instance, adapter: vk::PhysicalDevice) -> Self {
        let [mut sources, mut destinations] = [(); 2].map(|()| vec![ImageLayout::UNDEFINED; MOST_LAYOUTS]);
        let mut lists = vk::PhysicalDeviceHostImageCopyPropertiesEXT::default()
            .copy_src_layouts(&mut sources)
            .copy_dst_layouts(&mut destinations);
        // SAFETY: the caller vouches for the struct's extension, and the counts say how much room there is.
        unsafe {
            instance.get_physical_device_properties2(
                adapter,
                &mut vk::PhysicalDeviceProperties2::default().push_next(&mut lists),
            )
        };
        let counts = [lists.copy_src_layout_count, lists.copy_dst_layout_count];
        sources.truncate(counts[0] as usize);
        destinations.truncate(counts[1] as usize);
        Self { sources, destinations }
    }

    /// Whether the host can copy an image, and move it from one layout to another if they differ. The copy is made
    /// in the first, unless that is an initial one.
    pub fn allow(&self, from: ImageLayout, to: ImageLayout, writes: bool) -> bool {
        let can_move = || (is_initial_layout(from) || self.sources.contains(&from)) && self.destinations.contains(&to);
        let (copied_in, allowed) =
            (if is_initial_layout(from) { to } else { from }, if writes { &self.destinations } else { &self.sources });
        (from == to || can_move()) && allowed.contains(&copied_in)
    }

    /// Whether a new image can get to this layout, and be read and written in it.
    pub fn allow_all_in(&self, layout: ImageLayout) -> bool {
        layout == ImageLayout::GENERAL || self.allow(ImageLayout::UNDEFINED, layout, false)
    }
}
