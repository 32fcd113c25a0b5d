//! The caller's bytes, which let reads and writes share their code.

use crate::error::Result;
use crate::layout::check_len;
use crate::resource::Access;

pub(crate) enum Data<'a> {
    Source(&'a [u8]),
    Target(&'a mut [u8]),
}

impl Data<'_> {
    /// What the transfer does to the resource.
    pub fn access(&self) -> Access {
        if matches!(self, Self::Source(_)) { Access::Write } else { Access::Read }
    }

    pub fn split_at(self, middle: usize) -> (Self, Self) {
        match self {
            Self::Source(data) => (Self::Source(&data[..middle]), Self::Source(&data[middle..])),
            Self::Target(data) => {
                let (first, second) = data.split_at_mut(middle);
                (Self::Target(first), Self::Target(second))
            }
        }
    }

    /// Checks that the data holds `span` bytes, and drops the rest.
    pub fn cut_to(self, span: u64) -> Result<Self> {
        Ok(match self {
            Self::Source(data) => Self::Source(&data[..check_len(data.len(), span)?]),
            Self::Target(data) => {
                let len = check_len(data.len(), span)?;
                Self::Target(&mut data[..len])
            }
        })
    }
}
