//! What the driver says of each kind of image. It is asked once, since an answer can cost more than creating the image.

use crate::error::Result;
use ash::vk;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

/// Far more than any program uses. Beyond it the driver is asked each time.
const MOST_KINDS: usize = 4096;

/// All of an image that the answer depends on, which its size is not.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Kind {
    pub format: vk::Format,
    pub image_type: vk::ImageType,
    pub tiling: vk::ImageTiling,
    pub usage: vk::ImageUsageFlags,
    pub flags: vk::ImageCreateFlags,
    pub view_formats: Vec<vk::Format>,
}

#[derive(Clone, Copy)]
pub(super) struct Support {
    pub limits: vk::ImageFormatProperties,
    /// For an image with host transfer usage: that usage does not slow the GPU.
    pub has_optimal_access: bool,
}

#[derive(Default)]
pub(super) struct KnownSupport(Mutex<FxHashMap<Kind, Option<Support>>>);

impl KnownSupport {
    pub fn get_or_ask(&self, kind: Kind, ask: impl FnOnce() -> Result<Option<Support>>) -> Result<Option<Support>> {
        if let Some(known) = self.0.lock().get(&kind) {
            return Ok(*known);
        }
        let support = ask()?;
        let mut all = self.0.lock();
        if all.len() < MOST_KINDS {
            all.insert(kind, support);
        }
        Ok(support)
    }
}
