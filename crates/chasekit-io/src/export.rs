//! Writes tables, so that a failure leaves no half file and no name leads out of the folder.

use std::collections::HashMap;
use std::fs;
use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

use chasekit_engine::{Dictionary, Guard, Id, Rows};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Export, InputError, InputErrorKind, Value, cell, value};
use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::{NamedTempFile, TempPath};

use crate::LoadError;
use crate::encoding::Unmistakable;
use crate::table::EMPTY_TUPLE;

/// A table to write.
#[derive(Debug)]
pub struct Table<'a> {
    /// Its predicate, file and format.
    pub export: Export,
    /// Its rows.
    pub rows: &'a Rows,
    /// Whether to leave out the rows that have a null.
    pub null_free: bool,
}

/// Writes rows so that they read back as the same facts.
pub fn write_rows<'a>(
    rows: impl Iterator<Item = &'a [Id]>,
    dictionary: &Dictionary,
    delimiter: u8,
    writer: impl Write,
) -> io::Result<()> {
    write_records(rows, delimiter, writer, |row, record| {
        row.iter().for_each(|&id| {
            dictionary.texts().with_text(id, |tag, text| record.push_field(cell::write(tag, text).as_bytes()))
        });
    })
}

/// As [`write_rows`], for values, and with commas.
pub fn write_values(rows: impl Iterator<Item = Vec<Value>>, writer: impl Write) -> io::Result<()> {
    write_records(rows, b',', writer, |row, record| {
        row.iter().map(value::encode).for_each(|(tag, text)| record.push_field(cell::write(tag, text).as_bytes()));
    })
}

fn write_records<R>(
    rows: impl Iterator<Item = R>,
    delimiter: u8,
    writer: impl Write,
    fill: impl Fn(R, &mut csv::ByteRecord),
) -> io::Result<()> {
    let writer = Unmistakable { writer, has_begun: false };
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).buffer_capacity(1 << 16).from_writer(writer);
    let mut record = csv::ByteRecord::new();
    for row in rows {
        record.clear();
        fill(row, &mut record);
        if record.is_empty() {
            record.push_field(EMPTY_TUPLE.as_bytes());
        }
        // The kind of the error has to survive, as a closed pipe is no failure.
        writer.write_byte_record(&record).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })?;
    }
    writer.flush()
}

/// Writes each table to a file in `folder`, and returns their paths. No file changes until all are written.
pub fn export(
    tables: &[Table<'_>],
    dictionary: &Dictionary,
    (folder, overwrite): (&Path, bool),
    guard: &Guard,
) -> Result<Vec<PathBuf>, LoadError> {
    let paths: Vec<PathBuf> = file_names(tables)?.into_iter().map(|name| folder.join(name)).collect();
    fs::create_dir_all(folder).map_err(|error| unwritable(folder, &error))?;
    paths.iter().try_for_each(|path| check_free(path, overwrite))?;
    let mut written = Vec::new();
    for (Table { export, rows, null_free }, path) in tables.iter().zip(&paths) {
        let most = export.limit.and_then(|limit| usize::try_from(limit).ok()).unwrap_or(usize::MAX);
        let goes_on = |&(number, _): &(usize, &[Id])| number % 4096 > 0 || guard.check().is_ok();
        let is_wanted = |row: &&[Id]| !null_free || Id::are_constants(row);
        let mut rows = rows.iter().filter(is_wanted).take(most).enumerate().peekable();
        let watched = std::iter::from_fn(|| rows.next_if(goes_on)).map(|(_, row)| row);
        let file = write_temporary(path, |file| {
            if !export.gzip {
                return write_rows(watched, dictionary, export.delimiter, file);
            }
            let mut encoder = GzEncoder::new(file, Compression::fast());
            write_rows(watched, dictionary, export.delimiter, &mut encoder)?;
            encoder.try_finish()
        })?;
        if rows.peek().is_some() {
            return Err(guard.check().err().unwrap_or(chasekit_engine::Limit::Cancelled).into());
        }
        written.push(file.into_temp_path());
    }
    for (file, path) in written.into_iter().zip(&paths) {
        rename(file, path, overwrite)?;
    }
    Ok(paths)
}

/// Writes a whole file under another name, and then renames it.
pub fn write_atomically(path: &Path, bytes: &[u8], overwrite: bool) -> Result<(), InputError> {
    check_free(path, overwrite)?;
    rename(write_temporary(path, |file| file.write_all(bytes))?.into_temp_path(), path, overwrite)
}

fn rename(file: TempPath, path: &Path, overwrite: bool) -> Result<(), InputError> {
    let renamed = if overwrite { file.persist(path) } else { file.persist_noclobber(path) };
    renamed.map_err(|error| unwritable(path, &error.error))
}

fn check_free(path: &Path, overwrite: bool) -> Result<(), InputError> {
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

fn write_temporary(
    path: &Path,
    write: impl FnOnce(&mut fs::File) -> io::Result<()>,
) -> Result<NamedTempFile, InputError> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let attempt = || {
        fs::create_dir_all(folder)?;
        // A temporary file would be private to its owner, and this one is going to be an ordinary file.
        let mut file =
            tempfile::Builder::new().prefix(".chasekit-").make_in(folder, |path| fs::File::create_new(path))?;
        write(file.as_file_mut())?;
        file.as_file().sync_data()?;
        Ok(file)
    };
    attempt().map_err(|error| unwritable(path, &error))
}

fn unwritable(path: &Path, error: &io::Error) -> InputError {
    let message = format!("cannot write {}: {error}", path.display());
    Draft::error(InputErrorKind::Io, message).hint("check that you may write there, and that there is room").fail()
}

/// A file for each table. No two differ only in case, as some file systems would take them for one.
fn file_names(tables: &[Table<'_>]) -> Result<Vec<PathBuf>, InputError> {
    let mut order: Vec<(usize, &Export)> = tables.iter().map(|table| &table.export).enumerate().collect();
    // Names that the user chose come first, then those that need no change.
    order.sort_by_key(|(_, export)| (export.resource.is_none(), safe_stem(&export.predicate) != export.predicate));
    let mut names = vec![PathBuf::new(); tables.len()];
    let mut taken: HashMap<String, &Export> = HashMap::new();
    let key = |name: &Path| name.to_string_lossy().to_lowercase();
    for (number, export) in order {
        let name = match &export.resource {
            Some(resource) => inside(resource, export)?,
            None => {
                let (stem, kind) =
                    (safe_stem(&export.predicate), if export.delimiter == b'\t' { "tsv" } else { "csv" });
                let extension = format!("{kind}{}", if export.gzip { ".gz" } else { "" });
                let numbered = (2..).map(|count: u64| format!("{stem}-{count}.{extension}"));
                let mut candidates = std::iter::once(format!("{stem}.{extension}")).chain(numbered).map(PathBuf::from);
                candidates.find(|name| !taken.contains_key(&key(name))).unwrap_or_default()
            }
        };
        if let Some(other) = taken.insert(key(&name), export) {
            let message =
                format!("`{}` and `{}` are both exported to {}", other.predicate, export.predicate, name.display());
            let error =
                Draft::error(InputErrorKind::Invalid, message).at(export.span.as_ref(), "").at(other.span.as_ref(), "");
            return Err(error.hint("give each its own `resource`").fail());
        }
        names[number] = name;
    }
    Ok(names)
}

fn inside(resource: &str, export: &Export) -> Result<PathBuf, InputError> {
    let path: PathBuf = Path::new(resource).components().filter(|&part| part != Component::CurDir).collect();
    if path.file_name().is_some() && path.components().all(|part| matches!(part, Component::Normal(_))) {
        return Ok(path);
    }
    let error = Draft::error(InputErrorKind::Invalid, format!("`{resource}` is not a file inside the output folder"));
    Err(error.at(export.span.as_ref(), "").hint("use a relative path without `..`").fail())
}

/// The name of a predicate, as far as it is a safe file name. Of a long one, the end is kept.
fn safe_stem(predicate: &str) -> String {
    const LONGEST: usize = 120;
    let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let stem: String = predicate.chars().map(safe).collect();
    let stem = &stem[stem.len().saturating_sub(LONGEST)..];
    let device = stem.trim_end_matches(|c: char| c.is_ascii_digit()).to_lowercase();
    let is_device = cfg!(windows) && ["con", "prn", "aux", "nul", "com", "lpt"].contains(&&*device);
    if stem.is_empty() || stem.starts_with('-') || is_device { format!("_{stem}") } else { stem.to_owned() }
}
