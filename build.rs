//! Checks the SPIR-V that lies beside each shader in `spirv/`, and copies it to `$OUT_DIR`, from where it is embedded.
//! `tests/spirv.rs` generates it, so that a user of the library builds no compiler.

use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs};

const UPDATE: &str = "SUBRES_TEST_UPDATE_SPIRV";
const MAGIC: u32 = 0x0723_0203;
/// The last version that Vulkan 1.1 takes.
const VERSION_1_3: u32 = 0x0001_0300;
const HEADER_WORDS: usize = 5;
const OP_FUNCTION_END: u32 = 56;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=spirv");
    let out_dir = PathBuf::from(env::var_os("OUT_DIR").ok_or("cargo did not set OUT_DIR")?);
    for entry in fs::read_dir("spirv")? {
        let source = entry?.path();
        if source.extension() != Some("wgsl".as_ref()) {
            continue;
        }
        let path = source.with_extension("spv");
        let code = match read_module(&path) {
            Ok(code) => code,
            // The test that is about to write the file needs the library to build first.
            Err(_) if env::var_os(UPDATE).is_some() => Vec::new(),
            Err(error) => Err(format!("{}: {error}. Run `{UPDATE}=1 cargo test --test spirv`", path.display()))?,
        };
        fs::write(out_dir.join(path.strip_prefix("spirv")?), code)?;
    }
    Ok(())
}

/// Refuses a file that was cut short or converted as text, on which a driver might crash.
fn read_module(path: &Path) -> Result<Vec<u8>, Box<dyn Error>> {
    let code = fs::read(path)?;
    let (words, rest) = code.as_chunks();
    let words: Vec<u32> = words.iter().copied().map(u32::from_le_bytes).collect();
    if !rest.is_empty() || !words.starts_with(&[MAGIC, VERSION_1_3]) {
        Err("this is not SPIR-V 1.3")?;
    }
    let (mut next, mut opcode) = (HEADER_WORDS, 0);
    while let Some(word) = words.get(next).filter(|&word| word >> 16 != 0) {
        next += (word >> 16) as usize;
        opcode = word & 0xFFFF;
    }
    if next != words.len() || opcode != OP_FUNCTION_END {
        Err(format!("the instructions break off at word {next} of {}", words.len()))?;
    }
    Ok(code)
}
