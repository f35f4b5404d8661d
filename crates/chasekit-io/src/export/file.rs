//! Writes a file under another name and then renames it, so that a failure leaves no half of it.

use std::fs;
use std::io::{self, Write};
use std::path::Path;

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{InputError, InputErrorKind};
use tempfile::{NamedTempFile, TempPath};

/// Writes a whole file under another name, and then renames it.
pub fn write_atomically(path: &Path, bytes: &[u8], overwrite: bool) -> Result<(), InputError> {
    check_free(path, overwrite)?;
    let file = write_temporary(path, |file| file.write_all(bytes)).map_err(|error| unwritable(path, &error))?;
    rename(file.into_temp_path(), path, overwrite)
}

pub(super) fn rename(file: TempPath, path: &Path, overwrite: bool) -> Result<(), InputError> {
    let renamed = if overwrite { file.persist(path) } else { file.persist_noclobber(path) };
    renamed.map_err(|error| unwritable(path, &error.error))
}

pub(super) fn check_free(path: &Path, overwrite: bool) -> Result<(), InputError> {
    let refuse = |what: &str, hint: &str| {
        Err(Draft::error(InputErrorKind::Io, format!("{} {what}", path.display())).hint(hint).fail())
    };
    match path.symlink_metadata() {
        Ok(_) if !overwrite => {
            refuse("exists already", "choose another place, or allow replacing it with `--overwrite`")
        }
        Ok(found) if !found.is_file() => refuse("is not a regular file", "choose another place"),
        _ => Ok(()),
    }
}

pub(super) fn write_temporary(
    path: &Path,
    write: impl FnOnce(&mut fs::File) -> io::Result<()>,
) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    // A temporary file would be private to its owner, and this one is going to be an ordinary file.
    let mut file = tempfile::Builder::new().prefix(".chasekit-").make_in(folder, |path| fs::File::create_new(path))?;
    write(file.as_file_mut())?;
    file.as_file().sync_data()?;
    Ok(file)
}

pub(super) fn unwritable(path: &Path, error: &io::Error) -> InputError {
    let message = format!("cannot write {}: {error}", path.display());
    Draft::error(InputErrorKind::Io, message).hint("check that you may write there, and that there is room").fail()
}
