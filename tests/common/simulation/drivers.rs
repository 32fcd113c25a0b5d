//! The habits of real drivers. Those that can run here are held against their answers, and the rest were read from
//! their source. None was observed on hardware.

use std::ffi::CStr;
use subres::ash::vk::{self, Format, ImageUsageFlags as Usage};

/// What a driver looks at to decide whether it has an image, and whether it compresses it.
#[derive(Clone, Copy, Debug)]
pub struct ImageKind {
    pub format: Format,
    pub dimensions: vk::ImageType,
    pub usage: Usage,
    pub tiling: vk::ImageTiling,
}

impl ImageKind {
    pub fn is_bc(self) -> bool {
        (Format::BC1_RGB_UNORM_BLOCK..=Format::BC7_SRGB_BLOCK).contains(&self.format)
    }

    pub fn is_depth(self) -> bool {
        (Format::D16_UNORM..=Format::D32_SFLOAT_S8_UINT).contains(&self.format)
    }

    pub fn is_attachment(self) -> bool {
        self.usage.intersects(Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT)
    }

    fn has_host_usage(self) -> bool {
        self.usage.contains(Usage::HOST_TRANSFER_EXT)
    }

    fn is_depth_for_the_host(self) -> bool {
        self.is_depth() && self.has_host_usage()
    }

    fn is_line_of_depth(self) -> bool {
        self.is_depth() && self.dimensions == vk::ImageType::TYPE_1D
    }

    fn has_three_words(self) -> bool {
        (Format::R32G32B32_UINT..=Format::R32G32B32_SFLOAT).contains(&self.format)
    }

    fn is_missing_on_radv(self) -> bool {
        let has_planes = self.format >= Format::D16_UNORM_S8_UINT && self.is_depth();
        (has_planes && self.has_host_usage())
            || self.is_line_of_depth()
            || (self.has_three_words() && self.tiling == vk::ImageTiling::OPTIMAL)
    }

    /// The formats of one byte stand for all that a driver cannot compress.
    fn is_compressible(self) -> bool {
        let is_one_byte = (Format::R8_UNORM..=Format::R8_SRGB).contains(&self.format);
        !self.is_bc() && !is_one_byte && self.dimensions != vk::ImageType::TYPE_1D
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Traits: u32 {
        const HOST_IMAGES_ARE_VISIBLE = 0x1;
        const HOST_USAGE_ENDS_COMPRESSION = 0x4;
        const SHARING_ENDS_COMPRESSION = 0x8;
        const GENERAL_ENDS_COMPRESSION = 0x10;
        const BINDS_ON_ITS_OWN_FAMILY = 0x20;
        /// The CPU has its own copy of an image in non-coherent memory, which only an image barrier updates.
        const MANAGED_IMAGES = 0x40;
        const PREFERS_DEDICATED_TARGETS = 0x80;
        const ONLY_BC1_TO_BC3 = 0x100;
        /// Surface extensions are listed, and cannot be enabled.
        const NO_DISPLAY = 0x200;
    }
}

#[derive(Clone, Debug)]
pub struct Driver {
    /// `None` keeps the real one.
    pub id: Option<vk::DriverId>,
    pub version: u32,
    pub hidden_extensions: Vec<&'static CStr>,
    /// Whether it refuses an image that the software driver below may have.
    pub lacks: fn(ImageKind) -> bool,
    /// Whether `optimalDeviceAccess` is false.
    pub is_slowed_by_host_usage: fn(ImageKind) -> bool,
    /// The least alignment of attachments, and of images that are as large.
    pub image_alignment: u64,
    pub max_allocations: u32,
    pub traits: Traits,
}

impl Default for Driver {
    fn default() -> Self {
        Self {
            id: None,
            version: u32::MAX,
            hidden_extensions: Vec::new(),
            lacks: |_| false,
            is_slowed_by_host_usage: |_| false,
            image_alignment: 1,
            max_allocations: u32::MAX,
            traits: Traits::empty(),
        }
    }
}

/// The drivers that `scripts/gpu` cannot run.
pub const ONLY_SIMULATED: [&str; 6] = ["radv-25.0", "panvk-25.0", "panvk", "v3dv", "moltenvk", "moltenvk-discrete"];

/// A driver, with the name of the memory table of a GPU that it runs.
pub(super) fn named(name: &str) -> Option<(&'static str, Driver)> {
    use vk::DriverId as Id;
    let plain = |id| Driver { id: Some(id), ..Driver::default() };
    let compressing = |id| Driver { is_slowed_by_host_usage: ImageKind::is_compressible, ..plain(id) };
    let compressing_all_but_blocks = |id| Driver { is_slowed_by_host_usage: |image| !image.is_bc(), ..plain(id) };
    let radv = Driver {
        lacks: ImageKind::is_missing_on_radv,
        is_slowed_by_host_usage: ImageKind::is_attachment,
        traits: Traits::HOST_IMAGES_ARE_VISIBLE | Traits::GENERAL_ENDS_COMPRESSION,
        ..plain(Id::MESA_RADV)
    };
    let moltenvk = Driver {
        lacks: ImageKind::is_depth_for_the_host,
        traits: Traits::HOST_IMAGES_ARE_VISIBLE,
        ..Driver::default()
    };
    let (table, driver) = match name {
        "radv-25.0" => {
            let traits = Traits::BINDS_ON_ITS_OWN_FAMILY | Traits::GENERAL_ENDS_COMPRESSION;
            ("amd-navi10-radv-bar256", Driver { image_alignment: 256 << 10, traits, ..radv })
        }
        "radv" => ("amd-rx7900xtx-radv-rebar", Driver { image_alignment: 128 << 10, ..radv }),
        "radv-apu" => ("amd-apu-vangogh-radv", radv),
        "anv" => {
            let anv = compressing_all_but_blocks(Id::INTEL_OPEN_SOURCE_MESA);
            ("intel-hd505-anv-noncoherent", Driver { traits: Traits::SHARING_ENDS_COMPRESSION, ..anv })
        }
        "nvk" => {
            let lacks = |image: ImageKind| image.is_depth_for_the_host() || image.has_three_words();
            let traits = Traits::HOST_USAGE_ENDS_COMPRESSION;
            ("nvidia-a5000-laptop-rebar", Driver { lacks, max_allocations: 4096, traits, ..plain(Id::MESA_NVK) })
        }
        "turnip" => {
            let lacks =
                |image: ImageKind| image.is_depth_for_the_host() || image.is_line_of_depth() || image.has_three_words();
            ("adreno650-turnip-old", Driver { lacks, ..compressing(Id::MESA_TURNIP) })
        }
        "honeykrisp" => {
            let honeykrisp = compressing_all_but_blocks(Id::MESA_AGXV);
            ("apple-m1-honeykrisp", Driver { lacks: ImageKind::has_three_words, max_allocations: 4096, ..honeykrisp })
        }
        "panvk-25.0" => ("mali-g76", Driver { version: vk::API_VERSION_1_1, ..plain(Id::MESA_PANVK) }),
        "panvk" => ("mali-g76", compressing(Id::MESA_PANVK)),
        "v3dv" => ("rpi4-v3dv", Driver { traits: Traits::ONLY_BC1_TO_BC3, ..plain(Id::MESA_V3DV) }),
        // Its name alone, without Apple as the vendor, would stand for the next one.
        "moltenvk" => ("apple-m2-moltenvk", moltenvk),
        "moltenvk-discrete" => {
            let traits = moltenvk.traits | Traits::MANAGED_IMAGES;
            (
                "amd-pro5300m-moltenvk",
                Driver { id: Some(Id::MOLTENVK), version: vk::API_VERSION_1_2, traits, ..moltenvk },
            )
        }
        _ => return None,
    };
    let lacks_host_copy = ["radv-25.0", "panvk-25.0", "v3dv"].contains(&name);
    let hidden_extensions = if lacks_host_copy { vec![vk::EXT_HOST_IMAGE_COPY_NAME] } else { Vec::new() };
    Some((table, Driver { hidden_extensions, ..driver }))
}
