//! `info --memory-table` on what people attach to a bug report.

use crate::common::tables::Table;
use crate::run::*;
use serde_json::Value;
use std::fmt::Write;

const JSON: &str = include_str!("../data/memory-tables.json");
const REPORT: &str = include_str!("../data/vulkaninfo.txt");

fn info(scratch: &Scratch, bytes: &[u8]) -> Run {
    subres("info --json --memory-table", &[scratch.file("attachment.txt", bytes)])
}

/// The lines that `vulkaninfo` prints of a GPU, in today's form or in that of Vulkan 1.1's time.
fn vulkaninfo(table: &Table, is_old: bool) -> String {
    let (kind, heaps, types, prefix) = if is_old {
        ("", "memoryHeapCount      ", "memoryTypeCount      ", "VK_")
    } else {
        ("PHYSICAL_DEVICE_TYPE_", "memoryHeaps: count", "memoryTypes: count", "")
    };
    let mut text = format!("GPU0:\n\tdeviceType   = {kind}{:?}\n\tdeviceName   = {}\n", table.device_type, table.name);
    _ = writeln!(text, "{heaps} = {}", table.heaps.len());
    for (index, heap) in table.heaps.iter().enumerate() {
        let local = heap.flags.as_raw() & 1 != 0;
        let flag = if local { format!("{prefix}MEMORY_HEAP_DEVICE_LOCAL_BIT") } else { "None".to_owned() };
        _ = writeln!(text, "\tmemoryHeaps[{index}]:\n\t\tsize   = {0} ({0:#x})\n\t\tflags:\n\t\t\t{flag}", heap.size);
    }
    _ = writeln!(text, "{types} = {}", table.types.len());
    for (index, kind) in table.types.iter().enumerate() {
        let (heap, flags) = (kind.heap_index, kind.property_flags.as_raw());
        _ = writeln!(
            text,
            "\tmemoryTypes[{index}]:\n\t\theapIndex     = {heap}\n\t\tpropertyFlags = {flags:#06x}: count = 1"
        );
    }
    text
}

fn all_gpus(is_old: bool) -> String {
    Table::all().iter().map(|table| vulkaninfo(table, is_old)).collect()
}

#[test]
fn vulkaninfo_gives_what_json_gives() {
    let scratch = Scratch::new("vulkaninfo");
    let expected = info(&scratch, JSON.as_bytes()).exits(0).json();
    let each_line = |prefix: &str| all_gpus(false).lines().map(|line| format!("{prefix}{line}\n")).collect::<String>();
    for text in [
        all_gpus(false),
        all_gpus(true),
        format!("```json\n{JSON}```\n"),
        format!("[Loader Message] it crashes, size = 3\n```\n{}```\nflags = none, heapIndex = ?\n", all_gpus(false)),
        all_gpus(false).replace('\t', "\u{A0} ").replace('_', "\\_").replace('[', "\\["),
        format!("$ vulkaninfo | grep deviceName\n\tdeviceName = a\n\tdeviceName = b\n{}", all_gpus(false)),
        format!("deviceName = a\n{}", all_gpus(false).replace("GPU0:", "dxvk.deviceName = b")),
        each_line("> "),
        each_line("2026-01-02T03:04:05Z "),
    ] {
        assert_eq!(info(&scratch, text.as_bytes()).exits(0).json(), expected, "{}", &text[..200]);
    }
    let reports = info(&scratch, REPORT.as_bytes()).exits(0).list();
    let names: Vec<_> = reports.iter().map(|report| &report["name"]).collect();
    assert_eq!(names, ["SwiftShader Device (Subzero)", "llvmpipe (LLVM 15.0.6, 256 bits)"]);
    assert!(reports.iter().all(|report| report["cache_coherent_uma"] == Value::Bool(true)));
}

#[test]
fn both_forms_are_read_in_any_encoding_and_with_any_line_ends() {
    let scratch = Scratch::new("encodings");
    let expected = info(&scratch, JSON.as_bytes()).exits(0).json();
    for text in [JSON.to_owned(), all_gpus(false)] {
        let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        for bytes in [
            marked.clone().into_bytes(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.chars().flat_map(|character| u32::from(character).to_le_bytes()).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.replace('\n', "\r").into_bytes(),
        ] {
            assert_eq!(info(&scratch, &bytes).exits(0).json(), expected, "{:?}", &bytes[..8]);
        }
    }
}

#[test]
fn what_cannot_be_read_gets_its_cause() {
    let (scratch, text) = (Scratch::new("causes"), vulkaninfo(&Table::named("amd-apu-vangogh-radv"), false));
    let until = |end: &str| text[..text.rfind(end).unwrap()].to_owned();
    for (bytes, cause) in [
        (Vec::new(), "is empty"),
        (b"It crashes.".to_vec(), "neither JSON, since it starts with 'I'"),
        (b"[Vulkan Loader] ERROR: no driver".to_vec(), "nor the text of `vulkaninfo`"),
        (b"\x1F\x8B\x08".to_vec(), "compressed"),
        (br#"{"VkPhysicalDeviceProperties": {}}"#.to_vec(), "vulkaninfo --json"),
        (br#"[{"name": "x"}]"#.to_vec(), "missing field `device_type`"),
        (b"[{\"name\": \"\x83\\\"}]".to_vec(), "not in UTF-8"),
        (until("memoryHeaps: count").into(), "--summary"),
        (until("memoryTypes: count").into(), "`memoryTypes: count = ...` is missing"),
        (until("\t\theapIndex").into(), "7 of its 8 memoryTypes"),
        (until("e: count").into(), "cut off in `propertyFlags = 0x00c`"),
        (text.replace("memoryTypes[1]", "...").into(), "memoryTypes[2] comes where memoryTypes[1] should"),
        (text.replacen("size   = ", "size   = 1,", 1).into(), "line 6: size is `1,"),
        (text.replace("deviceType", "").into(), "no `deviceType` line"),
        (
            text.replace("vangogh", "\u{1}").bytes().map(|byte| if byte == 1 { 0xAE } else { byte }).collect(),
            "not in UTF-8",
        ),
    ] {
        let stderr = info(&scratch, &bytes).exits(1).stderr;
        assert!(stderr.contains(cause) && stderr.contains("attachment.txt"), "{cause}: {stderr}");
    }
}
