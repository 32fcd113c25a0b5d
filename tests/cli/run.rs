//! Runs the command, in folders of its own.

use crate::common::skip;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, fs};
use subres::{Device, DeviceOptions};

pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}: {}{}", self.stdout, self.stderr))
    }

    pub fn list(&self) -> Vec<Value> {
        self.json().as_array().unwrap().clone()
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.stdout, self.stderr);
        self
    }
}

/// The command with the words of `flags`, then `paths`.
pub fn command(flags: &str, paths: &[PathBuf]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_subres"));
    if env::var("SUBRES_TEST_REQUIRE_VALIDATION").is_ok_and(|value| value == "1") {
        command.arg("--validate");
    }
    command.env_remove("SUBRES_PATH").args(flags.split_whitespace()).args(paths);
    command
}

pub fn subres(flags: &str, paths: &[PathBuf]) -> Run {
    finish(command(flags, paths).output().unwrap())
}

pub fn finish(output: Output) -> Run {
    let text = |bytes| String::from_utf8(bytes).unwrap();
    let run = Run { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) };
    assert!(!run.stderr.contains("validation"), "{}", run.stderr);
    run
}

pub fn roundtrip(flags: &str, out: &Path, files: &[PathBuf]) -> Run {
    subres(&format!("roundtrip --json {flags} --out"), &[&[out.to_owned()], files].concat())
}

/// A folder that is removed unless the test fails.
pub struct Scratch(pub PathBuf);

impl Scratch {
    pub fn new(name: &str) -> Self {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("cli-{}-{name}", std::process::id()));
        fs::create_dir_all(&folder).unwrap();
        Self(folder)
    }

    pub fn file(&self, name: &str, bytes: &[u8]) -> PathBuf {
        fs::write(self.0.join(name), bytes).unwrap();
        self.0.join(name)
    }

    pub fn out(&self) -> PathBuf {
        self.0.join("out")
    }

    pub fn saved(&self, source: &Path) -> Vec<u8> {
        fs::read(self.out().join(source.file_name().unwrap()).with_extension("dds")).unwrap()
    }

    /// Round-trips one file that must be `ok`, and returns its report and what was saved.
    pub fn round_trip(&self, flags: &str, name: &str, bytes: &[u8]) -> (Value, Vec<u8>) {
        let files = [self.file(name, bytes)];
        (roundtrip(flags, &self.out(), &files).exits(0).list().remove(0), self.saved(&files[0]))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            fs::remove_dir_all(&self.0).unwrap();
        }
    }
}

pub fn shared(name: &str) -> Option<PathBuf> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    if !path.exists() {
        skip(&format!("../shared/{name} does not exist"));
    }
    path.exists().then_some(path)
}

pub fn device() -> Device {
    Device::new(&DeviceOptions::default()).unwrap()
}

/// Whether a program is on the path. If not, the test is skipped.
pub fn has_tool(name: &str) -> bool {
    let found = env::split_paths(&env::var_os("PATH").unwrap_or_default()).any(|folder| folder.join(name).is_file());
    if !found {
        skip(&format!("{name} is not installed"));
    }
    found
}
