//! What a renderer wants of a resource beyond Direct3D's description, and objects that it made itself.

use crate::error::{Error, Result};
use ash::vk;

/// Vulkan properties that a resource gets besides those that its description implies.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Extras {
    /// More usage for a buffer.
    pub buffer_usage: vk::BufferUsageFlags,
    /// More usage for a texture.
    pub image_usage: vk::ImageUsageFlags,
    /// More creation flags for a texture.
    pub image_flags: vk::ImageCreateFlags,
    /// More formats that views of a texture may have.
    pub view_formats: Vec<vk::Format>,
    /// The layout in which a texture rests. Copies change it and change it back. The default is `GENERAL`.
    /// A placed texture that rests in another inherits no bytes from its aliases.
    pub layout: vk::ImageLayout,
    /// Asks for a linear image, for a texture that the CPU rewrites about as often as the GPU reads it. One that gets
    /// it maps with a pointer and takes the direct path. It must be committed and CPU-visible, or in Direct3D 11 have
    /// CPU access, and rest in `GENERAL`. Where that or the driver does not allow it, the texture is an ordinary one.
    pub linear: bool,
}

impl Extras {
    pub(crate) const NONE: &Self = &Self {
        buffer_usage: vk::BufferUsageFlags::empty(),
        image_usage: vk::ImageUsageFlags::empty(),
        image_flags: vk::ImageCreateFlags::empty(),
        view_formats: Vec::new(),
        layout: vk::ImageLayout::GENERAL,
        linear: false,
    };

    pub(super) fn check_for_image(&self) -> Result<()> {
        use vk::ImageCreateFlags as Create;
        let ours = Create::SPARSE_BINDING | Create::SPARSE_RESIDENCY | Create::SPARSE_ALIASED;
        let flags = self.image_flags & (ours | Create::DISJOINT | Create::PROTECTED);
        if !flags.is_empty() {
            let rule = "sparse, disjoint and protected images bind their memory in other ways";
            return Err(Error::InvalidValue { what: "extra image flag", value: flags.as_raw().into(), rule });
        }
        let usage = self.image_usage & vk::ImageUsageFlags::HOST_TRANSFER_EXT;
        if !usage.is_empty() {
            let rule = "the library decides on host transfer usage; force the host path instead";
            return Err(Error::InvalidValue { what: "extra image usage", value: usage.as_raw().into(), rule });
        }
        check_resting_layout(self.layout)
    }
}

impl Default for Extras {
    fn default() -> Self {
        Self::NONE.clone()
    }
}

/// Whether an image in this layout holds nothing that a transition must keep track of.
pub(crate) const fn is_initial_layout(layout: vk::ImageLayout) -> bool {
    matches!(layout, vk::ImageLayout::UNDEFINED | vk::ImageLayout::PREINITIALIZED)
}

pub(crate) fn check_resting_layout(layout: vk::ImageLayout) -> Result<()> {
    if is_initial_layout(layout) {
        let rule = "an image cannot be moved to UNDEFINED or PREINITIALIZED";
        return Err(Error::InvalidValue { what: "image layout", value: layout.as_raw() as u64, rule });
    }
    Ok(())
}

/// A Vulkan object of the caller's, bound to its memory, that a device is to treat as a resource.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Import {
    /// A buffer.
    Buffer {
        /// It needs both transfer usages, and at least the size in its description.
        buffer: vk::Buffer,
        /// The usage that it was created with.
        usage: vk::BufferUsageFlags,
    },
    /// An image, such as one of a swapchain.
    Image {
        /// It needs both transfer usages, and the size, mips, layers and samples in its description. Where the driver
        /// has no 1D image of a depth format, it is a 2D image of one row.
        image: vk::Image,
        /// The format that it was created with, whose bytes must be those of the description's.
        format: vk::Format,
        /// The usage that it was created with.
        usage: vk::ImageUsageFlags,
        /// The layout in which it rests.
        layout: vk::ImageLayout,
        /// It is still in `UNDEFINED`, and its first use is to move it to `layout`.
        undefined: bool,
    },
}
