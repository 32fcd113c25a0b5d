//! What each path costs the calling thread.

use crate::error::{Error, Result};

/// A host copy saves staging memory, a GPU copy and a submission, so it may cost the thread this many times as much.
/// That leaves room for an estimate's error below 1.5 times, the most that a write should ever overpay.
pub(super) const HOST_ALLOWANCE: f64 = 1.25;

/// What the paths cost the calling thread, in nanoseconds. Start from `Prices::default()`, in which all is free.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Prices {
    /// One host copy, however small.
    pub host_call: f64,
    /// Each byte of a host copy.
    pub host_byte: f64,
    /// What a byte of a host copy costs on top if it is the first to touch the image's memory.
    pub first_touch_byte: f64,
    /// Recording one staged box.
    pub staged_call: f64,
    /// Copying a byte to staging, or into tight rows for a host copy.
    pub staged_byte: f64,
}

/// How a transfer chooses between a host copy and staging, for a texture that allows both and has no CPU access.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Pricing {
    /// By prices that are measured on the running driver, in at most 5 ms. On a software driver the host copy wins.
    #[default]
    Measured,
    /// By these prices, for every format, so that a run can be repeated.
    Given(Prices),
    /// The host copy wins, which takes the least memory.
    PreferHost,
}

impl Prices {
    /// The most bytes that an idle write takes a host copy for, at a tight pitch in a subresource that holds data.
    pub fn largest_host_write(&self) -> u64 {
        let spare = HOST_ALLOWANCE * self.staged_call - self.host_call;
        let excess_of_byte = self.host_byte - HOST_ALLOWANCE * self.staged_byte;
        if excess_of_byte > 0.0 {
            (spare / excess_of_byte) as u64
        } else if excess_of_byte < 0.0 || spare >= 0.0 {
            u64::MAX
        } else {
            0
        }
    }
}

impl Pricing {
    pub(super) fn check(&self) -> Result<()> {
        let Self::Given(Prices { host_call, host_byte, first_touch_byte, staged_call, staged_byte }) = *self else {
            return Ok(());
        };
        let prices = [
            ("the price `host_call`", host_call),
            ("the price `host_byte`", host_byte),
            ("the price `first_touch_byte`", first_touch_byte),
            ("the price `staged_call`", staged_call),
            ("the price `staged_byte`", staged_byte),
        ];
        let Some((what, price)) = prices.into_iter().find(|(_, price)| !price.is_finite() || *price < 0.0) else {
            return Ok(());
        };
        // Printing a float would add 20 KiB to a program.
        let value = match price {
            _ if price.is_nan() => "NaN".to_owned(),
            f64::INFINITY => "inf".to_owned(),
            f64::NEG_INFINITY => "-inf".to_owned(),
            _ => format!("-{}.{:03}", -price as u64, (-price * 1e3) as u64 % 1000),
        };
        Err(Error::InvalidOption { what, value, expected: "a finite number of at least 0" })
    }
}
