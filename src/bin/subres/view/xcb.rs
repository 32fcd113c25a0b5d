//! Presents an X11 window through XCB. winit gives Xlib handles, for which SwiftShader has no surface.

use winit::raw_window_handle::{
    DisplayHandle, HandleError, HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle, WindowHandle,
};
use winit::window::Window;

pub struct Presentable {
    pub window: Window,
    handles: (RawDisplayHandle, RawWindowHandle),
}

impl Presentable {
    pub fn new(window: Window) -> Result<Self, HandleError> {
        let handles = (window.display_handle()?.as_raw(), window.window_handle()?.as_raw());
        #[cfg(all(unix, not(target_vendor = "apple"), not(target_os = "android")))]
        let handles = as_xcb(handles).unwrap_or(handles);
        Ok(Self { window, handles })
    }
}

#[cfg(all(unix, not(target_vendor = "apple"), not(target_os = "android")))]
fn as_xcb(handles: (RawDisplayHandle, RawWindowHandle)) -> Option<(RawDisplayHandle, RawWindowHandle)> {
    use winit::raw_window_handle::{XcbDisplayHandle, XcbWindowHandle};
    let (RawDisplayHandle::Xlib(display), RawWindowHandle::Xlib(window)) = handles else { return None };
    // SAFETY: the display is open, and the connection lives as long as it does.
    let connection =
        unsafe { (x11_dl::xlib_xcb::Xlib_xcb::open().ok()?.XGetXCBConnection)(display.display?.as_ptr().cast()) };
    let window = std::num::NonZero::new(window.window.try_into().ok()?)?;
    Some((
        XcbDisplayHandle::new(std::ptr::NonNull::new(connection), display.screen).into(),
        XcbWindowHandle::new(window).into(),
    ))
}

impl HasDisplayHandle for Presentable {
    fn display_handle(&self) -> Result<DisplayHandle<'_>, HandleError> {
        // SAFETY: the handle is that of our own window's display.
        Ok(unsafe { DisplayHandle::borrow_raw(self.handles.0) })
    }
}

impl HasWindowHandle for Presentable {
    fn window_handle(&self) -> Result<WindowHandle<'_>, HandleError> {
        // SAFETY: the handle is that of our own window.
        Ok(unsafe { WindowHandle::borrow_raw(self.handles.1) })
    }
}
