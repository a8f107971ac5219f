//! The one error type: what is wrong, where, and what to try.

use std::fmt;
use std::path::Path;

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The case, a file that it names, or an argument is wrong.
    Input,
    /// The solution left the range in which the method holds.
    Diverged,
    /// There is no usable GPU, or it failed.
    Gpu,
    /// Results could not be written.
    Disk,
}

/// A failure. Its `Display` form gives the place and a remedy wherever there is one.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    place: Option<String>,
    help: Option<String>,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), place: None, help: None }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn gpu(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Gpu, message)
    }

    pub(crate) fn disk(path: &Path, cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Disk, format!("cannot write {}: {cause}", path.display()))
            .help("check the free space and the permissions there, or choose another folder with --out")
    }

    pub(crate) fn help(mut self, remedy: impl Into<String>) -> Self {
        self.help = Some(remedy.into());
        self
    }

    /// For what no input should be able to bring about.
    pub(crate) fn our_fault(self) -> Self {
        self.help("this is a fault in eddyline: please report it, with the case")
    }

    /// Says where the fault is, unless a more exact place is known already.
    pub(crate) fn located(mut self, place: String) -> Self {
        self.place.get_or_insert(place);
        self
    }

    /// Prefixes the message with the rank that it happened on.
    pub(crate) fn on_rank(self, rank: usize) -> Self {
        Self { message: format!("part {rank}: {}", self.message), ..self }
    }

    /// Serialises the error, to send it to another rank.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        serde_json::json!([self.kind as usize, self.message, self.place, self.help]).to_string().into_bytes()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (kind, message, place, help): (usize, _, _, _) = serde_json::from_slice(bytes).ok()?;
        let kinds = [ErrorKind::Input, ErrorKind::Diverged, ErrorKind::Gpu, ErrorKind::Disk];
        Some(Self { kind: kinds.into_iter().find(|&known| known as usize == kind)?, message, place, help })
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        if let Some(place) = &self.place {
            write!(f, "\n  --> {place}")?;
        }
        if let Some(help) = &self.help {
            write!(f, "\nhelp: {help}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

/// Turns a failure with a file of the results into an error that names the file.
pub(crate) trait FileContext<T> {
    fn writing(self, path: &Path) -> Result<T>;

    fn reading(self, path: &Path) -> Result<T>;
}

impl<T, E: fmt::Display> FileContext<T> for Result<T, E> {
    fn writing(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::disk(path, cause))
    }

    fn reading(self, path: &Path) -> Result<T> {
        let remedy = "put the file back as the run wrote it, or start again with --overwrite";
        self.map_err(|cause| Error::input(format!("cannot read {}: {cause}", path.display())).help(remedy))
    }
}
