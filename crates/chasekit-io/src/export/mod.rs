//! Writes the exports of a program, all or none.

mod file;
mod names;

pub use file::write_atomically;

use std::borrow::Cow;
use std::fs;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use chasekit_engine::{Dictionary, Engine, Guard, Id, Limit, Rows};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Column, Export, Format, InputError, InputErrorKind};
use flate2::Compression;
use flate2::write::GzEncoder;

use crate::{LoadError, table};

/// The rows between two looks at the limits.
const ROWS_BETWEEN_CHECKS: usize = 4096;

/// A table to write.
#[derive(Debug)]
pub struct Table<'a> {
    /// Its predicate, file and format.
    pub export: Export,
    /// Its rows, unless nothing has fixed the arity of the predicate.
    pub rows: Option<&'a Rows>,
    /// Whether to leave out the rows that have a null.
    pub null_free: bool,
}

/// The arity that `export` cannot do without. A `format` of `any` alone asks for nothing, and fits every table.
pub(crate) fn required_arity(export: &Export) -> Option<usize> {
    let is_demanding = export.format != Format::Table || export.columns.iter().flatten().any(|&it| it != Column::Any);
    export.arity().filter(|_| is_demanding)
}

/// Writes each table to a file in `folder`, and returns their paths. No file changes until all are written.
pub fn export(
    tables: &[Table<'_>],
    engine: &Engine,
    folder: &Path,
    overwrite: bool,
    guard: &Guard,
) -> Result<Vec<PathBuf>, LoadError> {
    let paths: Vec<PathBuf> = names::file_names(tables)?.into_iter().map(|name| folder.join(name)).collect();
    tables.iter().try_for_each(Table::check)?;
    fs::create_dir_all(folder).map_err(|error| file::unwritable(folder, &error))?;
    paths.iter().try_for_each(|path| file::check_free(path, overwrite))?;
    let dictionary = &engine.dictionary;
    let mut written = Vec::new();
    for (Table { export, rows, null_free }, path) in tables.iter().zip(&paths) {
        let most = export.limit.unwrap_or(usize::MAX);
        let goes_on = |&(number, _): &(usize, Cow<'_, [Id]>)| number % ROWS_BETWEEN_CHECKS > 0 || guard.check().is_ok();
        let is_wanted = |row: &&[Id]| !null_free || Id::are_constants(row);
        let wanted = rows.iter().flat_map(|rows| rows.iter()).filter(is_wanted);
        let mut rows = wanted.flat_map(|row| engine.classes.named_rows(row)).take(most).enumerate().peekable();
        let watched = std::iter::from_fn(|| rows.next_if(goes_on)).map(|(_, row)| row);
        let file = file::write_temporary(path, |file| {
            if !export.gzip {
                return write(export, watched, dictionary, file);
            }
            let mut encoder = GzEncoder::new(file, Compression::fast());
            write(export, watched, dictionary, &mut encoder)?;
            encoder.try_finish()
        });
        let file = file.map_err(|error| failure(export, path, &error))?;
        if rows.peek().is_some() {
            return Err(guard.check().err().unwrap_or(Limit::Cancelled).into());
        }
        written.push(file.into_temp_path());
    }
    for (file, path) in written.into_iter().zip(&paths) {
        file::rename(file, path, overwrite)?;
    }
    Ok(paths)
}

impl Table<'_> {
    fn check(&self) -> Result<(), InputError> {
        let Export { predicate, span, .. } = &self.export;
        #[cfg(not(feature = "rdf"))]
        if let Format::Rdf(_) = self.export.format {
            return Err(crate::error::lacks_feature("rdf", span.as_ref()));
        }
        match required_arity(&self.export).zip(self.rows.map(Rows::arity)) {
            Some((wanted, arity)) if wanted != arity => {
                let arguments = chasekit_syntax::print::count(arity, "argument", "arguments");
                let message = format!("`{predicate}` has {arguments}, but its export is for {wanted}");
                let hint = "give `format` one type for each argument, and `skip` for those to leave out";
                Err(Draft::error(InputErrorKind::Invalid, message).at(span.as_ref(), "").hint(hint).fail())
            }
            _ => Ok(()),
        }
    }
}

fn write<'a>(
    export: &Export,
    rows: impl Iterator<Item = Cow<'a, [Id]>>,
    dictionary: &Dictionary,
    writer: impl Write,
) -> io::Result<()> {
    let columns = export.columns.as_deref().unwrap_or_default();
    match export.format {
        #[cfg(feature = "rdf")]
        Format::Rdf(syntax) => crate::rdf::write(rows, dictionary, columns, syntax, writer),
        _ => table::write_columns(rows, dictionary, columns, export.delimiter, writer),
    }
}

fn failure(export: &Export, path: &Path, error: &io::Error) -> InputError {
    if error.kind() != ErrorKind::InvalidData {
        return file::unwritable(path, error);
    }
    let message = format!("cannot export `{}`: {error}", export.predicate);
    let hint = "convert or filter such rows in a rule, with tests such as `isIri(?x)` and `isInteger(?x)`";
    Draft::error(InputErrorKind::Invalid, message).at(export.span.as_ref(), "").hint(hint).fail()
}
