//! The files that `--memory-table` reads: our JSON, or the text of `vulkaninfo`.

mod record;
mod text;
mod vulkaninfo;

use crate::failure::{Result, fail};
use record::Record;
use std::path::Path;
use subres::MemoryTable;

const VULKANINFO: &str = "the text of `vulkaninfo`, which has lines such as `memoryHeaps[0]:`";

/// Each GPU's name and table.
pub fn read(file: &Path) -> Result<Vec<(String, MemoryTable)>> {
    parse(&text::read(file)?)?.into_iter().map(Record::into_table).collect()
}

fn parse(text: &str) -> Result<Vec<Record>> {
    if vulkaninfo::is_in(text) {
        return vulkaninfo::parse(text);
    }
    // JSON from a bug report may still be in its Markdown fence.
    let fenced = text.trim().strip_prefix("```").and_then(|rest| rest.split_once('\n')?.1.strip_suffix("```"));
    let text = fenced.unwrap_or(text);
    let json = match text.trim_start().chars().next() {
        None => fail!("the file is empty"),
        Some('{') if text.contains("\"VkPhysicalDevice") => {
            fail!("this is from `vulkaninfo --json`; give the text that `vulkaninfo` prints with no option")
        }
        Some('{') => serde_json::from_str(text).map(|record| vec![record]),
        // A line of a log may start with a bracket too.
        Some('[') if !text.trim_start()[1..].trim_start().starts_with(char::is_alphanumeric) => {
            serde_json::from_str(text)
        }
        Some('[') => fail!("it is neither a JSON list of objects, nor {VULKANINFO}"),
        Some(first) => fail!("it is neither JSON, since it starts with {first:?}, nor {VULKANINFO}"),
    };
    if json.is_err() && text.contains(char::REPLACEMENT_CHARACTER) {
        fail!("the file is not in UTF-8 or UTF-16; save it in one of those");
    }
    Ok(json?)
}
