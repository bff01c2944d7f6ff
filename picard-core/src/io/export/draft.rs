//! A hidden file beside its target, which takes the target's name only once it is complete.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::model::Error;

pub(super) struct Draft {
    pub path: PathBuf,
    file: NamedTempFile,
}

impl Draft {
    pub fn new(path: &Path) -> Result<Self, Error> {
        // Renaming would replace a link, so write where it leads.
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let file =
            beside(&target).map_err(|source| Error::Write { path: path.to_owned(), source })?;
        Ok(Self { path: target, file })
    }

    /// A handle to write to.
    pub fn file(&self) -> io::Result<File> {
        self.file.as_file().try_clone()
    }

    /// Gives it its name, if it has been `written`.
    pub fn finish(self, written: io::Result<()>) -> Result<(), Error> {
        let Self { path, file } = self;
        let synced = written.and_then(|()| file.as_file().sync_all());
        let named =
            synced.and_then(|()| file.persist(&path).map(drop).map_err(|failure| failure.error));
        named.map_err(|source| Error::Write { path, source })
    }
}

/// A new hidden file in the folder of `target`, with the permissions that `target` has or would get.
fn beside(target: &Path) -> io::Result<NamedTempFile> {
    let existing = target.metadata().ok();
    if existing
        .as_ref()
        .is_some_and(|existing| !existing.is_file() || existing.permissions().readonly())
    {
        return Err(io::Error::other("it is a folder, a device or read-only; choose another path"));
    }
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return Err(io::Error::new(
            io::ErrorKind::NotFound,
            "its folder does not exist; create it first",
        ));
    }
    let create = |path: &Path| std::fs::File::options().write(true).create_new(true).open(path);
    let file =
        tempfile::Builder::new().prefix(".picard-").suffix(".partial").make_in(folder, create)?;
    existing.map_or(Ok(()), |existing| file.as_file().set_permissions(existing.permissions()))?;
    Ok(file)
}
