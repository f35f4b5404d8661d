//! Files as sinks. Each is written under a temporary name and then renamed, so that a failure leaves no half of it.

use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use chasekit_engine::Dictionary;
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Export, InputError, InputErrorKind};
use flate2::{Compression, write::GzEncoder};
use tempfile::TempPath;

use super::sink::{FactSink, RowStream};

/// The file that an export writes to.
pub(super) struct FileSink<'a> {
    pub export: &'a Export,
    pub path: &'a Path,
    pub overwrite: bool,
    /// The temporary file with the rows, once they are staged.
    pub staged: Option<TempPath>,
}

impl FactSink for FileSink<'_> {
    fn stage(&mut self, rows: RowStream<'_, '_>, dictionary: &Dictionary) -> Result<(), InputError> {
        let export = self.export;
        let columns = export.columns.as_deref().unwrap_or_default();
        let write = |out: &mut dyn Write| match export.format {
            #[cfg(feature = "rdf")]
            chasekit_syntax::Format::Rdf(syntax) => crate::rdf::write(rows, dictionary, columns, syntax, out),
            _ => crate::table::write_table(rows, dictionary, columns, export.delimiter, out),
        };
        let staged = write_temporary(self.path, |file| {
            if !export.gzip {
                return write(file);
            }
            let mut encoder = GzEncoder::new(file, Compression::fast());
            write(&mut encoder)?;
            encoder.try_finish()
        });
        // The writers report a row that does not fit the format as invalid data.
        self.staged = Some(staged.map_err(|error| {
            if error.kind() != ErrorKind::InvalidData {
                return unwritable(self.path, &error);
            }
            let message = format!("cannot export `{}`: {error}", export.predicate);
            let hint = "convert or filter such rows in a rule, with tests such as `isIri(?x)` and `isInteger(?x)`";
            Draft::error(InputErrorKind::Invalid, message).at(export.span.as_ref(), "").hint(hint).fail()
        })?);
        Ok(())
    }

    fn commit(self: Box<Self>) -> Result<(), InputError> {
        self.staged.map_or(Ok(()), |file| rename(file, self.path, self.overwrite))
    }
}

/// Writes `bytes` to a temporary file, and then renames that to `path`. An existing file needs `overwrite`.
pub fn write_atomically(path: &Path, bytes: &[u8], overwrite: bool) -> Result<(), InputError> {
    check_free(path, overwrite)?;
    let file = write_temporary(path, |file| file.write_all(bytes)).map_err(|error| unwritable(path, &error))?;
    rename(file, path, overwrite)
}

fn rename(file: TempPath, path: &Path, overwrite: bool) -> Result<(), InputError> {
    let renamed = if overwrite { file.persist(path) } else { file.persist_noclobber(path) };
    renamed.map_err(|error| unwritable(path, &error.error))
}

/// Fails if something is at `path`, unless it is a regular file and `overwrite` is set.
pub(super) fn check_free(path: &Path, overwrite: bool) -> Result<(), InputError> {
    let (what, hint) = match path.symlink_metadata() {
        Ok(_) if !overwrite => ("exists already", "choose another place, or allow replacing it with `--overwrite`"),
        Ok(found) if !found.is_file() => ("is not a regular file", "choose another place"),
        _ => return Ok(()),
    };
    Err(Draft::error(InputErrorKind::Io, format!("{} {what}", path.display())).hint(hint).fail())
}

/// Makes a temporary file in the folder of `path`, fills it with `write`, and flushes it to disk.
fn write_temporary(path: &Path, write: impl FnOnce(&mut fs::File) -> io::Result<()>) -> io::Result<TempPath> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    // A temporary file would be private to its owner, and this one is going to be an ordinary file.
    let mut file = tempfile::Builder::new().prefix(".chasekit-").make_in(folder, |path| fs::File::create_new(path))?;
    write(file.as_file_mut())?;
    file.as_file().sync_data()?;
    Ok(file.into_temp_path())
}

pub(super) fn unwritable(path: &Path, error: &io::Error) -> InputError {
    let message = format!("cannot write {}: {error}", path.display());
    Draft::error(InputErrorKind::Io, message).hint("check that you may write there, and that there is room").fail()
}
