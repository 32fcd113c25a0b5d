//! Finds the memory tables in the text of `vulkaninfo`.
//!
//! That text reaches us inside bug reports and logs, so indentation, and whatever comes before a line's key, count
//! for nothing. Each table says how long it is, which shows where one was cut short.

use super::record::{Record, RecordedHeap, RecordedType};
use crate::failure::{Failure, Result, fail};
use subres::ash::vk::MemoryHeapFlags;

#[derive(Default)]
struct Heap {
    size: Option<u64>,
    flags: MemoryHeapFlags,
}

#[derive(Default)]
struct Type {
    heap: Option<u32>,
    flags: Option<u32>,
}

#[derive(Default)]
struct Gpu {
    name: Option<String>,
    device_type: Option<String>,
    /// A GPU's name follows its type, so one that came earlier may be from the text around it.
    is_named_after_type: bool,
    heap_count: Option<usize>,
    type_count: Option<usize>,
    heaps: Vec<Heap>,
    types: Vec<Type>,
}

/// The key and value of a line such as `size = 1024`, if it has a key that matters.
fn setting(line: &str) -> Option<(&str, &str)> {
    ["deviceName", "deviceType", "memoryHeaps: count", "memoryTypes: count", "memoryHeapCount", "memoryTypeCount"]
        .into_iter()
        .chain(["size", "flags", "heapIndex", "propertyFlags"])
        .find_map(|key| {
            let (before, after) = line.split_once(key)?;
            let value = after.trim_start().strip_prefix('=')?;
            (!before.ends_with(char::is_alphanumeric)).then(|| (key, value.trim()))
        })
}

/// The index in a line such as `memoryHeaps[2]:`.
fn entry(line: &str, list: &str) -> Option<usize> {
    let (index, rest) = line.split_once(list)?.1.strip_prefix('[')?.split_once(']')?;
    index.parse().ok().filter(|_| rest.trim() == ":")
}

fn number<T: TryFrom<u64>>(key: &str, value: &str) -> Result<T> {
    let word = value.split(|character: char| character.is_whitespace() || character == ':').next().unwrap_or_default();
    let parsed = word.strip_prefix("0x").map_or_else(|| word.parse(), |digits| u64::from_str_radix(digits, 16));
    match parsed.ok().and_then(|number| number.try_into().ok()) {
        Some(number) => Ok(number),
        None => fail!("{key} is `{value}`, which is not a number that it can have"),
    }
}

fn lines(text: &str) -> impl Iterator<Item = String> {
    // Markdown puts backslashes before brackets and underscores.
    text.lines().map(|line| line.replace('\\', ""))
}

pub fn is_in(text: &str) -> bool {
    lines(text).any(|line| entry(&line, "memoryHeaps").is_some() || matches!(setting(&line), Some(("deviceType", _))))
}

pub fn parse(text: &str) -> Result<Vec<Record>> {
    let (mut gpus, mut gpu) = (Vec::new(), Gpu::default());
    for (line_number, line) in (1..).zip(lines(text)) {
        if gpu.ends_before(&line) {
            gpus.push(std::mem::take(&mut gpu));
        }
        gpu.take(&line).map_err(|cause| Failure::Error(format!("line {line_number}: {cause}")))?;
    }
    gpus.push(gpu);
    let (with_table, without): (Vec<_>, Vec<_>) = gpus.into_iter().partition(Gpu::has_table);
    if with_table.is_empty() {
        fail!("this text of `vulkaninfo` has no memory table, which `--summary` leaves out; run it with no option");
    }
    for name in without.iter().filter_map(|gpu| gpu.name.as_ref()) {
        if !with_table.iter().any(|gpu| gpu.name.as_ref() == Some(name)) {
            log::warn!("{name} is left out, since the text has no memory table for it");
        }
    }
    with_table.into_iter().map(Gpu::finish).collect()
}

impl Gpu {
    fn has_table(&self) -> bool {
        self.heap_count.is_some() || !self.heaps.is_empty() || !self.types.is_empty()
    }

    fn ends_before(&self, line: &str) -> bool {
        match setting(line) {
            Some(("deviceType", _)) => self.device_type.is_some() || self.has_table(),
            Some(("deviceName", _)) => self.is_named_after_type || self.has_table(),
            Some(("memoryHeaps: count" | "memoryHeapCount", _)) => self.has_table(),
            _ => entry(line, "memoryHeaps") == Some(0) && !self.heaps.is_empty(),
        }
    }

    fn take(&mut self, line: &str) -> Result<()> {
        if let Some(index) = entry(line, "memoryHeaps") {
            return push(&mut self.heaps, "memoryHeaps", index);
        }
        if let Some(index) = entry(line, "memoryTypes") {
            return push(&mut self.types, "memoryTypes", index);
        }
        let heap = self.heaps.last_mut().filter(|_| self.types.is_empty());
        match (setting(line), heap, self.types.last_mut()) {
            (Some(("deviceName", name)), ..) => {
                (self.name, self.is_named_after_type) = (Some(name.to_owned()), self.device_type.is_some());
            }
            (Some(("deviceType", kind)), ..) => {
                self.device_type = Some(kind.rsplit("PHYSICAL_DEVICE_TYPE_").next().unwrap_or(kind).to_owned());
            }
            (Some((key @ ("memoryHeaps: count" | "memoryHeapCount"), count)), ..) => {
                self.heap_count = Some(number(key, count)?);
            }
            (Some((key @ ("memoryTypes: count" | "memoryTypeCount"), count)), ..) => {
                self.type_count = Some(number(key, count)?);
            }
            (Some((key @ "size", size)), Some(heap), _) => heap.size = Some(number(key, size)?),
            (Some((key @ "flags", flags)), Some(heap), _) => {
                heap.flags = MemoryHeapFlags::from_raw(number(key, flags)?)
            }
            (_, Some(heap), _) if line.contains("MEMORY_HEAP_DEVICE_LOCAL") => {
                heap.flags |= MemoryHeapFlags::DEVICE_LOCAL
            }
            (Some((key @ "heapIndex", index)), _, Some(Type { heap: heap @ None, .. })) => {
                *heap = Some(number(key, index)?)
            }
            (Some((key @ "propertyFlags", value)), _, Some(Type { flags: flags @ None, .. })) => {
                if !value.contains(':') {
                    fail!("the text is cut off in `{key} = {value}`");
                }
                *flags = Some(number(key, value)?);
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(self) -> Result<Record> {
        let name = self.name.unwrap_or_else(|| "unnamed GPU".to_owned());
        let is_all_local = self.heaps.iter().all(|heap| heap.flags.contains(MemoryHeapFlags::DEVICE_LOCAL));
        let heap = |heap: &Heap| Some(RecordedHeap { size: heap.size?, flags: heap.flags.as_raw() });
        let heaps = complete(&name, "memoryHeaps", self.heap_count, self.heaps.iter().map(heap))?;
        let kind = |kind: &Type| Some(RecordedType { heap: kind.heap?, flags: kind.flags? });
        let types = complete(&name, "memoryTypes", self.type_count, self.types.iter().map(kind))?;
        let device_type = match self.device_type {
            Some(device_type) => device_type,
            None if is_all_local => "OTHER".to_owned(),
            None => {
                fail!("{name}: no `deviceType` line comes before its memory table, and only that tells if it is UMA")
            }
        };
        Ok(Record { name, device_type, heaps, types })
    }
}

fn push<T: Default>(entries: &mut Vec<T>, list: &str, index: usize) -> Result<()> {
    if index != entries.len() {
        fail!("{list}[{index}] comes where {list}[{}] should", entries.len());
    }
    entries.push(T::default());
    Ok(())
}

fn complete<T>(
    name: &str,
    list: &str,
    count: Option<usize>,
    entries: impl Iterator<Item = Option<T>>,
) -> Result<Vec<T>> {
    let whole: Vec<_> = entries.map_while(|entry| entry).collect();
    match count {
        Some(count) if count == whole.len() => Ok(whole),
        Some(count) => fail!("{name}: the text has {} of its {count} {list} in full; was it cut off?", whole.len()),
        None => fail!("{name}: the line `{list}: count = ...` is missing; was the text cut off?"),
    }
}
