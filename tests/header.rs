//! `include/subres.h` is what cbindgen makes of `src/ffi`.

use std::path::Path;
use std::{env, fs};

#[test]
fn the_c_header_is_current() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let config = cbindgen::Config::from_file(root.join("include/cbindgen.toml")).unwrap();
    let mut generated = Vec::new();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(root.join("src/ffi/mod.rs"))
        .generate()
        .unwrap()
        .write(&mut generated);
    let header = root.join("include/subres.h");
    if env::var_os("SUBRES_TEST_UPDATE_HEADER").is_some() {
        fs::write(&header, &generated).unwrap();
    }
    assert!(
        fs::read(header).unwrap() == generated,
        "stale: run `SUBRES_TEST_UPDATE_HEADER=1 cargo test --test header`"
    );
}
