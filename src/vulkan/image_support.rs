//! What the driver says of each kind of image. It is asked once, since an answer can cost more than creating the image.

use crate::error::Result;
use ash::vk;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use std::hash::Hash;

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

pub(super) struct Known<K, T>(Mutex<FxHashMap<K, T>>);

impl<K, T> Default for Known<K, T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, T: Copy> Known<K, T> {
    pub fn get_or_ask(&self, kind: K, ask: impl FnOnce() -> Result<T>) -> Result<T> {
        if let Some(known) = self.0.lock().get(&kind) {
            return Ok(*known);
        }
        let answer = ask()?;
        let mut all = self.0.lock();
        if all.len() < MOST_KINDS {
            all.insert(kind, answer);
        }
        Ok(answer)
    }
}
