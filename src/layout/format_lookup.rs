//! Finds a format by its number or name, or says that there is none.

use super::{Format, Layout};
use crate::error::{Error, Result};
use std::str::FromStr;

impl Format {
    pub(crate) fn layout(self) -> Result<Layout> {
        self.known_layout().ok_or(Error::UnknownFormat(self))
    }
}

/// Parses a number, or a name in any letter case, with or without `DXGI_FORMAT_`.
impl FromStr for Format {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if let Ok(number) = text.trim().parse() {
            return Self(number).layout().map(|_| Self(number));
        }
        let upper = text.trim().to_ascii_uppercase();
        let name = upper.strip_prefix("DXGI_FORMAT_").unwrap_or(&upper);
        let named = |format: &Self| format.name() == Some(name);
        Self::ALL.iter().copied().find(named).ok_or_else(|| Error::InvalidOption {
            what: "the format",
            value: text.to_owned(),
            expected: "a DXGI texture format's name or number, such as BC1_UNORM or 71",
        })
    }
}
