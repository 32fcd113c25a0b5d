//! Shows textures in the caller's window.

use super::painter::{Canvas, Painter};
use super::source::Source;
use super::swapchain::Swapchain;
use crate::d3d12::{Device, Resource};
use crate::error::{Error, Result};
use crate::vulkan::MAIN_QUEUE;
use ash::{khr, vk};
use raw_window_handle::{HasDisplayHandle, HasWindowHandle};
use std::ffi::CStr;

/// A window's surface and swapchain. It is made for tools: each frame waits for the GPU.
pub struct Presenter<W> {
    /// With the size that it was asked for.
    swapchain: Option<(Swapchain, [u32; 2])>,
    surface: vk::SurfaceKHR,
    surfaces: khr::surface::Instance,
    painter: Painter,
    window: W,
}

impl<W: HasDisplayHandle + HasWindowHandle> Presenter<W> {
    /// Takes a window that has no other Vulkan surface.
    pub fn new(device: &Device, window: W) -> Result<Self> {
        let (painter, gpu) = (Painter::new(device)?, device.gpu());
        let (Ok(display), Ok(handle)) = (window.display_handle(), window.window_handle()) else {
            return Err(Error::InvalidCall { call: "Presenter::new", rule: "the window has no handle" });
        };
        let (instance, display) = (&gpu.instance, display.as_raw());
        // SAFETY: the names are static strings.
        let enabled = |&name| instance.extensions.contains(&unsafe { CStr::from_ptr(name) });
        if !gpu.has_swapchain
            || !ash_window::enumerate_required_extensions(display).is_ok_and(|names| names.iter().all(enabled))
        {
            return Err(Error::MissingFeature { what: "surfaces for this window system" });
        }
        // SAFETY: the extensions are enabled, and the presenter keeps the window.
        let surface =
            unsafe { ash_window::create_surface(&instance.entry, &instance.raw, display, handle.as_raw(), None) };
        let surfaces = khr::surface::Instance::new(&instance.entry, &instance.raw);
        let this =
            Self { swapchain: None, surface: gpu.check("creating a surface", surface)?, surfaces, painter, window };
        // SAFETY: a query on live handles.
        let supported = unsafe {
            this.surfaces.get_physical_device_surface_support(
                gpu.physical_device,
                gpu.queues[MAIN_QUEUE].family,
                this.surface,
            )
        };
        if !gpu.check("vkGetPhysicalDeviceSurfaceSupportKHR", supported)? {
            return Err(Error::MissingFeature { what: "presentation to this window" });
        }
        Ok(this)
    }

    /// The window.
    pub fn window(&self) -> &W {
        &self.window
    }

    /// Fits one slice of a subresource into the window, whose size in pixels is `size`. Returns false
    /// if the window changed meanwhile, and should be drawn again.
    pub fn present(&mut self, texture: &Resource, subresource: u32, slice: u32, size: [u32; 2]) -> Result<bool> {
        let source = Source::new(texture, subresource, slice)?;
        // Only a frame that goes well puts the swapchain back.
        let kept = self.swapchain.take().filter(|(_, made_for)| *made_for == size).map(|(swapchain, _)| swapchain);
        // SAFETY: `new` checked the surface, whose old swapchain is gone.
        let made = kept.map_or_else(
            || unsafe { Swapchain::new(self.painter.device.gpu(), self.surface, size) },
            |kept| Ok(Some(kept)),
        )?;
        let Some(mut swapchain) = made else { return Ok(true) };
        let Some(index) = swapchain.acquire()? else { return Ok(false) };
        let canvas = Canvas {
            image: swapchain.images[index],
            format: swapchain.format,
            extent: swapchain.extent,
            resource: None,
        };
        // SAFETY: the image is acquired, and the painter leaves it ready to present.
        let suits = unsafe { self.painter.paint(&source, &canvas).and_then(|()| swapchain.present(index)) }?;
        self.swapchain = suits.then_some((swapchain, size));
        Ok(suits)
    }
}

impl<W> Drop for Presenter<W> {
    fn drop(&mut self) {
        self.swapchain = None;
        // SAFETY: its swapchain is gone, and its window is not.
        unsafe { self.surfaces.destroy_surface(self.surface, None) };
    }
}
