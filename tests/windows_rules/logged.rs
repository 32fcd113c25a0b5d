//! Each kind of fault is logged once.

use crate::common::*;
use crate::support::*;
use std::cell::RefCell;
use subres::*;

thread_local! {
    static WARNINGS: RefCell<Vec<String>> = RefCell::default();
}

struct Collector;

impl log::Log for Collector {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        WARNINGS.with_borrow_mut(|warnings| warnings.push(record.args().to_string()));
    }

    fn flush(&self) {}
}

#[test]
fn each_kind_of_fault_is_logged_once_with_its_numbers() {
    let gpu = under(Rules::Windows);
    log::set_logger(&Collector).unwrap();
    log::set_max_level(log::LevelFilter::Warn);
    let [small, large] = [4, 8].map(|side| create(&gpu, VISIBLE, ResourceDesc::texture_2d(RGBA8, side, side)));
    for _ in 0..3 {
        small.write_to_subresource(0, None, &[0; 16], Pitch::rows(0)).unwrap();
        run(&gpu, |list| list.copy_texture_region(whole(&small), Origin::ZERO, whole(&large), None));
    }
    let warnings = WARNINGS.take();
    assert!(
        matches!(&warnings[..], [pitch, copy] if pitch.contains("at least 16") && copy.contains("does not fit in 4x4x1")),
        "{warnings:?}"
    );
}
