//! What can go wrong, sorted by whose move it is.

/// Why a run failed. It prints as one line that names the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is wrong, or does not suit the video.
    #[error("{0}")]
    Usage(String),
    /// An input could not be read, or an output could not be written.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// Flattens a chain of causes, keeping its kind.
    pub(crate) fn from_chain(chain: &anyhow::Error) -> Self {
        let line = format!("{chain:#}").trim().replace(['\n', '\r'], " ");
        match chain.downcast_ref() {
            Some(Self::Usage(_)) => Self::Usage(line),
            _ => Self::Failed(line),
        }
    }
}

/// An `anyhow::Error` that blames the settings.
macro_rules! usage {
    ($($message:tt)*) => { anyhow::Error::from($crate::error::Error::Usage(format!($($message)*))) };
}
pub(crate) use usage;
