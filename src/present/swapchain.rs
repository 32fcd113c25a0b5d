//! The images of a window at one size.

use crate::error::{Error, Result};
use crate::vulkan::{Gpu, MAIN_QUEUE};
use ash::{khr, vk};
use std::sync::Arc;

/// A compositor may hold on to every image of a hidden window.
const ACQUIRE_TIMEOUT_NS: u64 = 1_000_000_000;

pub(super) struct Swapchain {
    handle: vk::SwapchainKHR,
    pub format: vk::Format,
    pub extent: vk::Extent2D,
    pub images: Vec<vk::Image>,
    /// For each image, what its presentation waits on.
    drawn: Vec<vk::Semaphore>,
    acquired: vk::Fence,
    functions: khr::swapchain::Device,
    gpu: Arc<Gpu>,
}

impl Swapchain {
    /// Gives `None` while the window has no area.
    ///
    /// # Safety
    /// The surface must suit the main queue, have no other swapchain, and outlive this one.
    pub unsafe fn new(gpu: &Arc<Gpu>, surface: vk::SurfaceKHR, [width, height]: [u32; 2]) -> Result<Option<Self>> {
        let surfaces = khr::surface::Instance::new(&gpu.instance.entry, &gpu.instance.raw);
        // SAFETY: the caller vouches for the surface.
        let (limits, formats) = unsafe {
            (
                gpu.check(
                    "vkGetPhysicalDeviceSurfaceCapabilitiesKHR",
                    surfaces.get_physical_device_surface_capabilities(gpu.physical_device, surface),
                )?,
                gpu.check(
                    "vkGetPhysicalDeviceSurfaceFormatsKHR",
                    surfaces.get_physical_device_surface_formats(gpu.physical_device, surface),
                )?,
            )
        };
        let plain = formats
            .iter()
            .find(|offer| [vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_UNORM].contains(&offer.format));
        let format = plain.or(formats.first()).ok_or(Error::MissingFeature { what: "a format for this window" })?;
        let (least, most) = (limits.min_image_extent, limits.max_image_extent);
        let extent = vk::Extent2D {
            width: width.max(least.width).min(most.width),
            height: height.max(least.height).min(most.height),
        };
        if [width, height, extent.width, extent.height].contains(&0) {
            return Ok(None);
        }
        // OPAQUE is the lowest bit.
        let alpha =
            vk::CompositeAlphaFlagsKHR::from_raw(1 << limits.supported_composite_alpha.as_raw().trailing_zeros());
        let info = vk::SwapchainCreateInfoKHR::default()
            .surface(surface)
            .min_image_count(limits.min_image_count)
            .image_format(format.format)
            .image_color_space(format.color_space)
            .image_extent(extent)
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT)
            .pre_transform(limits.current_transform)
            .composite_alpha(alpha)
            .present_mode(vk::PresentModeKHR::FIFO)
            .clipped(true);

        // Filled in one by one, so that a failure drops what exists.
        let mut this = Self {
            handle: Default::default(),
            format: format.format,
            extent,
            images: Vec::new(),
            drawn: Vec::new(),
            acquired: Default::default(),
            functions: khr::swapchain::Device::new(&gpu.instance.raw, &gpu.device),
            gpu: gpu.clone(),
        };
        // SAFETY: the info is within what the surface has just reported.
        unsafe {
            this.handle = gpu.check("vkCreateSwapchainKHR", this.functions.create_swapchain(&info, None))?;
            this.images = gpu.check("vkGetSwapchainImagesKHR", this.functions.get_swapchain_images(this.handle))?;
            this.acquired = gpu.check("vkCreateFence", gpu.device.create_fence(&Default::default(), None))?;
            for _ in &this.images {
                this.drawn
                    .push(gpu.check("vkCreateSemaphore", gpu.device.create_semaphore(&Default::default(), None))?);
            }
        }
        Ok(Some(this))
    }

    /// Waits for an image that is free to draw on, and gives its index. `None` means that the swapchain must be made again.
    pub fn acquire(&mut self) -> Result<Option<usize>> {
        let (gpu, fences) = (&self.gpu, [self.acquired]);
        // SAFETY: the fence is unsignalled between calls.
        unsafe {
            let (index, _) = match self.functions.acquire_next_image(
                self.handle,
                ACQUIRE_TIMEOUT_NS,
                vk::Semaphore::null(),
                self.acquired,
            ) {
                Err(vk::Result::ERROR_OUT_OF_DATE_KHR | vk::Result::TIMEOUT) => return Ok(None),
                result => gpu.check("vkAcquireNextImageKHR", result)?,
            };
            gpu.check("vkWaitForFences", gpu.device.wait_for_fences(&fences, true, u64::MAX))?;
            gpu.check("vkResetFences", gpu.device.reset_fences(&fences))?;
            Ok(Some(index as usize))
        }
    }

    /// Says whether the swapchain still suits its window.
    ///
    /// # Safety
    /// The image must be acquired, and submitted work must leave it ready to present.
    pub unsafe fn present(&mut self, index: usize) -> Result<bool> {
        let (gpu, drawn, swapchains, indices) = (&self.gpu, [self.drawn[index]], [self.handle], [index as u32]);
        let info =
            vk::PresentInfoKHR::default().wait_semaphores(&drawn).swapchains(&swapchains).image_indices(&indices);
        // SAFETY: the queue is locked. The image was acquired again, so its last wait on the semaphore is over.
        gpu.queues[MAIN_QUEUE].with(|queue| unsafe {
            let signal = vk::SubmitInfo::default().signal_semaphores(&drawn);
            gpu.check("vkQueueSubmit", gpu.device.queue_submit(queue, &[signal], vk::Fence::null()))?;
            match self.functions.queue_present(queue, &info) {
                Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => Ok(false),
                result => gpu.check("vkQueuePresentKHR", result).map(|suboptimal| !suboptimal),
            }
        })
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        let device = &self.gpu.device;
        // SAFETY: the queue is locked while it drains. Destroying a null handle does nothing.
        unsafe {
            _ = self.gpu.queues[MAIN_QUEUE].with(|queue| device.queue_wait_idle(queue));
            self.functions.destroy_swapchain(self.handle, None);
            self.drawn.iter().for_each(|&semaphore| device.destroy_semaphore(semaphore, None));
            device.destroy_fence(self.acquired, None);
        }
    }
}
