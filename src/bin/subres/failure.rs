//! Why a command, or one file of it, failed.

use subres::Error;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The input is sound, but the library, the driver or the forced path cannot hold it.
    #[error("{0}")]
    Unsupported(String),
    #[error("{0}")]
    Error(String),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Json(#[from] serde_json::Error),
    #[error("bad DDS header: {0}")]
    DdsHeader(#[from] dds::HeaderError),
    #[error("bad DDS data: {0}")]
    DdsData(#[from] dds::DecodingError),
    #[error("truncated or corrupt PNG: {0}")]
    Png(#[from] png::DecodingError),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::UnknownFormat(_) | Error::UnsupportedTexture(_) | Error::PathUnavailable { .. } => {
                Self::Unsupported(error.to_string())
            }
            _ => Self::Error(error.to_string()),
        }
    }
}

/// Returns a [`Failure::Error`] with a formatted message.
macro_rules! fail {
    ($($message:tt)*) => {
        return Err($crate::failure::Failure::Error(format!($($message)*)))
    };
}
pub(crate) use fail;
