//! Each `spirv/*.spv` is what naga makes of the WGSL beside it.

use naga::back::spv;
use naga::valid::{Capabilities, ValidationFlags, Validator};
use std::path::Path;
use std::{env, fs};

fn compile(path: &Path) -> Vec<u8> {
    let source = fs::read_to_string(path).unwrap();
    let module = naga::front::wgsl::parse_str(&source)
        .unwrap_or_else(|error| panic!("{}", error.emit_to_string_with_path(&source, path.to_string_lossy().as_ref())));
    let info = Validator::new(ValidationFlags::all(), Capabilities::all())
        .validate(&module)
        .unwrap_or_else(|error| panic!("{}: {error:?}", path.display()));
    let options = spv::Options {
        lang_version: (1, 3),
        flags: spv::WriterFlags::empty(),
        fake_missing_bindings: true,
        ..Default::default()
    };
    let words = spv::write_vec(&module, &info, &options, None).unwrap();
    words.into_iter().flat_map(u32::to_le_bytes).collect()
}

#[test]
fn the_spirv_is_current() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("spirv");
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let (source, binary) = (path.with_extension("wgsl"), path.with_extension("spv"));
        assert!(source.exists(), "{} has no source", path.display());
        let code = compile(&source);
        if fs::read(&binary).is_ok_and(|kept| kept == code) {
            continue;
        }
        assert!(
            env::var_os("SUBRES_TEST_UPDATE_SPIRV").is_some(),
            "{} is stale: run `SUBRES_TEST_UPDATE_SPIRV=1 cargo test --test spirv`",
            binary.display()
        );
        fs::write(binary, code).unwrap();
    }
}
