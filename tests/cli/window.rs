//! `view` in a window of a virtual X server.

use crate::dds_files::*;
use crate::run::*;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};
use subres::Format;

const PATIENCE: Duration = Duration::from_secs(60);
const BACKGROUND: [u8; 3] = [32; 3];

/// Ends the process if the test has not.
struct Running(Option<Child>);

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            // A polite signal, so that the X server removes its socket.
            _ = Command::new("kill").arg(child.id().to_string()).status().map_err(|_| child.kill());
            child.wait().unwrap();
        }
    }
}

struct Session {
    viewer: Running,
    _server: Running,
    display: String,
    window: String,
    scratch: Scratch,
}

impl Session {
    fn start(scratch: Scratch, files: &[PathBuf]) -> Option<Self> {
        (has_tool("Xvfb") && has_tool("xdotool")).then_some(())?;
        if !crate::common::is_software_driver() {
            crate::common::skip("a window, since Xvfb takes pictures only from software drivers");
            return None;
        }
        let mut server = Command::new("Xvfb");
        server.args("-displayfd 1 -nolisten tcp -noreset -screen 0 800x600x24 -fbdir".split(' ')).arg(&scratch.0);
        let (mut server, mut number) =
            (server.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap(), String::new());
        BufReader::new(server.stdout.take().unwrap()).read_line(&mut number).unwrap();
        let (_server, display) = (Running(Some(server)), format!(":{}", number.trim()));
        let viewer = command("view", files)
            .env("DISPLAY", &display)
            .env_remove("WAYLAND_DISPLAY")
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut session = Self { viewer: Running(Some(viewer)), _server, display, window: String::new(), scratch };
        let find = |session: &Self| session.xdotool("search --onlyvisible --name path$");
        session.wait_until("the window opens", |session| !find(session).is_empty());
        session.window = find(&session);
        session.xdotool("windowmove WINDOW 0 0 windowfocus --sync WINDOW");
        Some(session)
    }

    fn xdotool(&self, words: &str) -> String {
        let output = Command::new("xdotool")
            .args(words.replace("WINDOW", &self.window).split(' '))
            .env("DISPLAY", &self.display)
            .output();
        String::from_utf8(output.unwrap().stdout).unwrap().trim().to_owned()
    }

    /// The screen's rows of BGRX, from the file in which Xvfb keeps them after a header.
    fn screen(&self) -> Vec<u8> {
        let mut file = fs::read(self.scratch.0.join("Xvfb_screen0")).unwrap();
        file.split_off(file.len() - 800 * 600 * 4)
    }

    fn wait_until(&mut self, what: &str, holds: impl Fn(&Self) -> bool) {
        let start = Instant::now();
        while !holds(self) {
            if let Some(viewer) = self.viewer.0.take_if(|viewer| viewer.try_wait().unwrap().is_some()) {
                panic!("the viewer ended: {}", finish(viewer.wait_with_output().unwrap()).stderr);
            }
            assert!(start.elapsed() < PATIENCE, "waited in vain until {what}");
            thread::sleep(Duration::from_millis(30));
        }
    }

    fn expect_pixels(&mut self, what: &str, pixels: &[([usize; 2], [u8; 3])]) {
        self.wait_until(what, |session| {
            let screen = session.screen();
            pixels.iter().all(|&([x, y], [r, g, b])| screen[(y * 800 + x) * 4..][..3] == [b, g, r])
        });
    }

    fn quit(mut self) {
        self.xdotool("key Escape");
        finish(self.viewer.0.take().unwrap().wait_with_output().unwrap()).exits(0);
    }
}

#[test]
fn the_window_follows_resizes_and_keys() {
    let (red, green, blue, white, amber, teal) =
        ([255, 0, 0], [0, 255, 0], [0, 0, 255], [255; 3], [250, 160, 20], [20, 130, 140]);
    // Two layers, each with mips of 2x2 and 1x1.
    let texels = [red, green, blue, white, amber, white, white, white, white, teal].map(|[r, g, b]| [r, g, b, 255]);
    let dds = patched(dx10(Format::R8G8B8A8_UNORM, [2, 2], texels.as_flattened()), &[(MIPS, 2), (ARRAY_SIZE, 2)]);
    let scratch = Scratch::new("window");
    let file = scratch.file("quarters.dds", &dds);
    let Some(mut session) = Session::start(scratch, &[file]) else { return };
    session.expect_pixels(
        "it fills the window",
        &[([0, 0], red), ([511, 255], green), ([255, 256], blue), ([511, 511], white)],
    );
    let path = if device().host_image_copy() { "host" } else { "staged" };
    let title = |part| format!("quarters.dds: R8G8B8A8_UNORM {part}, {path} path");
    assert_eq!(session.xdotool("getwindowname WINDOW"), title("2x2, mip 0 of 0-1, layer 0 of 0-1"));

    session.xdotool("windowsize WINDOW 700 300");
    session.expect_pixels(
        "it is centred in the wider window",
        &[
            ([199, 0], BACKGROUND),
            ([200, 0], red),
            ([350, 149], green),
            ([349, 150], blue),
            ([499, 299], white),
            ([699, 299], BACKGROUND),
        ],
    );
    session.xdotool("key Down");
    session.expect_pixels("mip 1 shows", &[([200, 0], amber), ([499, 299], amber)]);
    session.xdotool("key Left");
    session.expect_pixels("layer 1 shows", &[([200, 0], teal)]);
    assert_eq!(session.xdotool("getwindowname WINDOW"), title("1x1, mip 1 of 0-1, layer 1 of 0-1"));
    session.quit();
}

#[test]
fn the_generated_texture_keeps_changing() {
    let Some(mut session) = Session::start(Scratch::new("live"), &[]) else { return };
    for _ in 0..3 {
        let before = session.screen();
        session.wait_until("the picture changes", |session| session.screen() != before);
    }
    session.quit();
}

#[test]
#[cfg(target_os = "linux")]
fn with_no_display_the_error_points_to_screenshots() {
    let run = finish(
        command("view", &[])
            .env_remove("DISPLAY")
            .env_remove("WAYLAND_DISPLAY")
            .env_remove("WAYLAND_SOCKET")
            .output()
            .unwrap(),
    );
    assert!(run.exits(1).stderr.contains("--screenshot"));
}
