//! The viewer's window and keys.

use super::cursor::{Axis, Cursor};
use super::scene::Scene;
use super::xcb::Presentable;
use crate::failure::{Failure, Result};
use std::time::{Duration, Instant};
use subres::Device;
use subres::present::Presenter;
use winit::application::ApplicationHandler;
use winit::dpi::PhysicalSize;
use winit::event::{StartCause, WindowEvent};
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::keyboard::{Key, NamedKey};
use winit::window::{Window, WindowId};

pub const KEYS: &str = "Keys: Down and Up step through mips, Right and Left through layers, faces or slices, and P through planes. Esc or Q quits.";

const FRAME: Duration = Duration::from_millis(33);
const BOXES_PER_FRAME: u32 = 8;

struct Viewer<'a> {
    device: &'a Device,
    scene: Scene,
    cursor: Cursor,
    presenter: Option<Presenter<Presentable>>,
    outcome: Result<()>,
}

fn no_window(cause: impl std::fmt::Display) -> Failure {
    Failure::Error(format!("cannot open a window ({cause}); `--screenshot OUT.png` needs none"))
}

pub fn run(device: &Device, scene: Scene, cursor: Cursor) -> Result<()> {
    let events = EventLoop::new().map_err(no_window)?;
    eprintln!("{KEYS}");
    let mut viewer = Viewer { device, scene, cursor, presenter: None, outcome: Ok(()) };
    events.run_app(&mut viewer).map_err(no_window)?;
    viewer.outcome
}

impl Viewer<'_> {
    fn open(&mut self, events: &ActiveEventLoop) -> Result<()> {
        let desc = self.scene.texture.desc();
        let longest = desc.width.max(desc.height.into()) as f64;
        let scale = longest.clamp(512.0, 1024.0) / longest;
        let size =
            PhysicalSize::new((desc.width as f64 * scale).max(256.0), (f64::from(desc.height) * scale).max(256.0));
        let attributes = Window::default_attributes().with_title(self.scene.title(&self.cursor)).with_inner_size(size);
        let window = Presentable::new(events.create_window(attributes).map_err(no_window)?).map_err(no_window)?;
        self.presenter = Some(Presenter::new(self.device, window)?);
        Ok(())
    }

    fn handle(&mut self, events: &ActiveEventLoop, event: WindowEvent) -> Result<()> {
        let Some(presenter) = &mut self.presenter else { return Ok(()) };
        let (texture, desc) = (&self.scene.texture, self.scene.texture.desc());
        let stale = match event {
            WindowEvent::RedrawRequested => {
                let size = presenter.window().window.inner_size().into();
                !presenter.present(texture, self.cursor.subresource(&desc)?, self.cursor.slice, size)?
            }
            WindowEvent::KeyboardInput { event, .. } if event.state.is_pressed() => {
                match event.logical_key.as_ref() {
                    Key::Named(NamedKey::ArrowDown) => self.cursor.step(&desc, Axis::Mip, 1),
                    Key::Named(NamedKey::ArrowUp) => self.cursor.step(&desc, Axis::Mip, -1),
                    Key::Named(NamedKey::ArrowRight) => self.cursor.step(&desc, Axis::Depth, 1),
                    Key::Named(NamedKey::ArrowLeft) => self.cursor.step(&desc, Axis::Depth, -1),
                    Key::Character("p" | "P") => self.cursor.step(&desc, Axis::Plane, 1),
                    Key::Named(NamedKey::Escape) | Key::Character("q" | "Q") => events.exit(),
                    _ => {}
                }
                presenter.window().window.set_title(&self.scene.title(&self.cursor));
                true
            }
            WindowEvent::CloseRequested | WindowEvent::Destroyed => {
                events.exit();
                false
            }
            event => matches!(event, WindowEvent::Resized(_)),
        };
        if stale {
            presenter.window().window.request_redraw();
        }
        Ok(())
    }

    fn animate(&mut self, events: &ActiveEventLoop) -> Result<()> {
        if let Some(live) = &mut self.scene.live {
            live.write_boxes(&self.scene.texture, BOXES_PER_FRAME)?;
            self.presenter.iter().for_each(|presenter| presenter.window().window.request_redraw());
            events.set_control_flow(ControlFlow::WaitUntil(Instant::now() + FRAME));
        }
        Ok(())
    }

    fn attempt(&mut self, events: &ActiveEventLoop, step: impl FnOnce(&mut Self) -> Result<()>) {
        if self.outcome.is_ok() && !events.exiting() {
            self.outcome = step(self).inspect_err(|_| events.exit());
        }
    }
}

impl ApplicationHandler for Viewer<'_> {
    fn new_events(&mut self, events: &ActiveEventLoop, cause: StartCause) {
        if matches!(cause, StartCause::Init | StartCause::ResumeTimeReached { .. }) {
            self.attempt(events, |viewer| viewer.animate(events));
        }
    }

    fn resumed(&mut self, events: &ActiveEventLoop) {
        self.attempt(events, |viewer| viewer.open(events));
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        self.attempt(events, |viewer| viewer.handle(events, event));
    }

    /// The surface must go before the connection to the display does.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.presenter = None;
    }
}
