//! The files that `--memory-table` reads: our JSON, or the text of `vulkaninfo`.

mod record;
mod text;
mod vulkaninfo;

use crate::failure::{Result, fail};
use record::Record;
use std::path::Path;
use subres::MemoryTable;

/// Each GPU's name and table.
pub fn read(file: &Path) -> Result<Vec<(String, MemoryTable)>> {
    parse(&text::read(file)?)?.into_iter().map(Record::into_table).collect()
}

fn parse(text: &str) -> Result<Vec<Record>> {
    if vulkaninfo::is_in(text) {
        return vulkaninfo::parse(text);
    }
    match text.trim_start().chars().next() {
        None => fail!("the file is empty"),
        Some('{') if text.contains("\"VkPhysicalDevice") => {
            fail!("this is from `vulkaninfo --json`; give the text that `vulkaninfo` prints with no option")
        }
        Some('{') => Ok(vec![serde_json::from_str(text)?]),
        Some('[') => Ok(serde_json::from_str(text)?),
        Some(_) => fail!("it is neither JSON nor the text of `vulkaninfo`, which has lines such as `memoryHeaps[0]:`"),
    }
}
