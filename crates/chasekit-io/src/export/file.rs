//! Files as sinks, and their names.
//!
//! Each is written under a temporary name and then renamed, so that a failure leaves no half of it.

use std::collections::HashMap;
use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use chasekit_diagnostic::{DiagnosticBuilder, InputError, InputErrorKind, invalid};
use chasekit_syntax::{Export, Format};
use flate2::{Compression, write::GzEncoder};
use tempfile::TempPath;

use super::sink::{FactSink, RowStream};
use crate::terms::Terms;

/// The file that an export writes to.
pub(super) struct FileSink<'a> {
    pub export: &'a Export,
    pub path: &'a Path,
    pub overwrite: bool,
    /// The temporary file that holds the rows, from when they are written until it is renamed to `path`.
    pub staged: Option<TempPath>,
}

impl FactSink for FileSink<'_> {
    fn stage(&mut self, rows: RowStream<'_, '_>, terms: &Terms<'_>) -> Result<(), InputError> {
        let export = self.export;
        let types = export.types.as_deref().unwrap_or_default();
        let write = |out: &mut dyn Write| match export.format {
            #[cfg(feature = "rdf")]
            Format::Rdf(Some(syntax)) => crate::rdf::write(rows(), terms, types, syntax, out),
            #[cfg(feature = "json")]
            Format::JsonLines => crate::json::write_lines(rows, terms, export, out),
            Format::Table if export.columns.is_some() => crate::table::write_by_name(rows, terms, export, out),
            Format::Table => crate::table::write_table(rows(), terms, types, export.delimiter, out),
            _ => Err(io::Error::other("this format has no writer")),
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
            invalid(message).fail_at(export.span.as_ref(), hint)
        })?);
        Ok(())
    }

    fn commit(self: Box<Self>) -> Result<(), InputError> {
        self.staged.map_or(Ok(()), |file| rename(file, self.path, self.overwrite))
    }
}

/// Writes `bytes` to a temporary file, and then renames that to `path`. Fails if `path` exists, unless it is a regular
/// file and `overwrite` is set.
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
    Err(DiagnosticBuilder::error(InputErrorKind::Io, format!("{} {what}", path.display())).hint(hint).fail())
}

/// Makes a temporary file in the folder of `path`, fills it with `write`, and flushes it to disk.
fn write_temporary(path: &Path, write: impl FnOnce(&mut fs::File) -> io::Result<()>) -> io::Result<TempPath> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let mut builder = tempfile::Builder::new();
    builder.prefix(".chasekit-");
    let mut file = match fs::metadata(path) {
        // The file starts private to its owner, so that nobody opens it who may not read the one that it replaces.
        Ok(old) => {
            let file = builder.tempfile_in(folder)?;
            inherit_access(file.as_file(), &old)?;
            file
        }
        Err(_) => builder.make_in(folder, |path| fs::File::create_new(path))?,
    };
    write(file.as_file_mut())?;
    file.as_file().sync_data()?;
    Ok(file.into_temp_path())
}

/// Gives `file` the mode of the file `old` that it is going to replace, and its owner and group where that is allowed.
fn inherit_access(file: &fs::File, old: &fs::Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        _ = fchown(file, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(file, None, Some(old.gid())));
    }
    // A file system without modes refuses even to set the one that a file has.
    if file.metadata()?.permissions() == old.permissions() { Ok(()) } else { file.set_permissions(old.permissions()) }
}

pub(super) fn unwritable(path: &Path, error: &io::Error) -> InputError {
    let message = format!("cannot write {}: {error}", path.display());
    let hint = "check that you may write there, and that there is room";
    DiagnosticBuilder::error(InputErrorKind::Io, message).hint(hint).fail()
}

/// A relative path for each of `exports`. No two differ only in case, as some file systems would take them for one
/// file, and none leads out of the output folder.
pub(super) fn file_names<'a>(exports: impl Iterator<Item = &'a Export>) -> Result<Vec<PathBuf>, InputError> {
    let mut order: Vec<(usize, &Export)> = exports.enumerate().collect();
    // Names that the user chose come first, then those that need no change.
    order.sort_by_key(|(_, export)| (export.resource.is_none(), safe_stem(&export.predicate) != export.predicate));
    let mut names = vec![PathBuf::new(); order.len()];
    let mut taken: HashMap<String, &Export> = HashMap::new();
    let key = |name: &Path| name.to_string_lossy().to_lowercase();
    for (number, export) in order {
        let name = match &export.resource {
            Some(resource) => inside(resource, export)?,
            None => {
                let stem = safe_stem(&export.predicate);
                let kind = export.format.extension(export.delimiter);
                let extension = format!("{kind}{}", if export.gzip { ".gz" } else { "" });
                let numbered = (2..).map(|count: u64| format!("{stem}-{count}.{extension}"));
                let mut candidates = std::iter::once(format!("{stem}.{extension}")).chain(numbered).map(PathBuf::from);
                candidates.find(|name| !taken.contains_key(&key(name))).unwrap_or_default()
            }
        };
        if let Some(other) = taken.insert(key(&name), export) {
            let (first, second) = (&other.predicate, &export.predicate);
            let message = format!("`{first}` and `{second}` are both exported to {}", name.display());
            let error = invalid(message).at(export.span.as_ref(), "").at(other.span.as_ref(), "");
            return Err(error.hint("give each its own `resource`").fail());
        }
        names[number] = name;
    }
    Ok(names)
}

/// Returns `resource`, the file name that `export` gives, as a path relative to the output folder. Fails if it is
/// absolute, has a `..`, or names no file.
fn inside(resource: &str, export: &Export) -> Result<PathBuf, InputError> {
    let path: PathBuf = Path::new(resource).components().filter(|&part| part != Component::CurDir).collect();
    if path.file_name().is_some() && path.components().all(|part| matches!(part, Component::Normal(_))) {
        return Ok(path);
    }
    let error = invalid(format!("`{resource}` is not a file inside the output folder"));
    Err(error.fail_at(export.span.as_ref(), "use a relative path without `..`"))
}

/// A file name without an extension for `predicate`. Each character other than an ASCII letter, a digit or `-` becomes
/// `_`. Of a long name, only the last 120 characters are kept.
fn safe_stem(predicate: &str) -> String {
    const LONGEST: usize = 120;
    let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let stem: String = predicate.chars().map(safe).collect();
    let stem = &stem[stem.len().saturating_sub(LONGEST)..];
    let device = stem.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase();
    let is_device = cfg!(windows) && ["con", "prn", "aux", "nul", "com", "lpt"].contains(&&*device);
    if stem.is_empty() || stem.starts_with('-') || is_device { format!("_{stem}") } else { stem.to_owned() }
}
