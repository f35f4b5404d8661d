//! Writes the exports of a program, all or none.

mod file;
mod sink;

pub use file::write_atomically;
pub(crate) use sink::RowStream;

use std::borrow::Cow;
use std::cell::Cell;
use std::path::{Path, PathBuf};

use chasekit_diagnostic::{InputError, invalid};
use chasekit_engine::{Guard, Id};
use chasekit_syntax::{Export, Format};
use chasekit_value::Column;

use crate::error::LoadError;
use crate::terms::Terms;
use file::FileSink;
use sink::FactSink;

/// The number of rows that an export writes between two checks of the limits.
const ROWS_BETWEEN_CHECKS: usize = 4096;

/// The facts of one predicate that are to be exported.
#[derive(Debug)]
pub struct Table<'a, Rows> {
    /// The directive that names the predicate, the file and the format.
    pub export: &'a Export,
    /// The arity of the predicate, or `None` if no rule, fact or import has given it one.
    pub arity: Option<usize>,
    /// A function that gives an iterator over the facts, as rows of ids.
    pub rows: Rows,
}

/// The arity that `export` requires of its predicate, such as 3 for RDF triples or 2 for `format = (int, string)`. It
/// is `None` for a table whose columns have no declared type but `any`, which can take every arity.
pub(crate) fn required_arity(export: &Export) -> Option<usize> {
    let is_demanding = export.format != Format::Table
        || export.columns.is_some()
        || export.types.iter().flatten().any(|&it| it != Column::Any);
    if is_demanding { export.arity() } else { None }
}

/// Writes each of `tables` to a file in `folder`, and returns the paths. No file changes until all are written.
pub fn export<'a, Rows: Iterator<Item = Cow<'a, [Id]>> + 'a>(
    tables: Vec<Table<'_, impl Fn() -> Rows>>,
    terms: &Terms<'_>,
    folder: &Path,
    overwrite: bool,
    guard: &Guard,
) -> Result<Vec<PathBuf>, LoadError> {
    let names = file::file_names(tables.iter().map(|table| table.export))?;
    let paths: Vec<PathBuf> = names.into_iter().map(|name| folder.join(name)).collect();
    for table in &tables {
        check(table.export, table.arity)?;
    }
    std::fs::create_dir_all(folder).map_err(|error| file::unwritable(folder, &error))?;
    // All sinks are opened first, so that one that is refused costs no writing. A new kind of sink is chosen here.
    let mut sinks: Vec<Box<dyn FactSink>> = Vec::new();
    for (table, path) in tables.iter().zip(&paths) {
        file::check_free(path, overwrite)?;
        sinks.push(Box::new(FileSink { export: table.export, path, overwrite, staged: None }));
    }
    for (Table { export, rows, .. }, sink) in tables.into_iter().zip(&mut sinks) {
        // A stop ends the stream early, so that no sink needs a check of its own.
        let checked = Cell::new(Ok(()));
        let go_on = |(number, row): (usize, _)| {
            if number % ROWS_BETWEEN_CHECKS == 0 && checked.get().is_ok() {
                checked.set(guard.check());
            }
            checked.get().is_ok().then_some(row)
        };
        sink.stage(&|| Box::new(rows().take(export.limit.unwrap_or(usize::MAX)).enumerate().map_while(&go_on)), terms)?;
        checked.get()?;
    }
    for sink in sinks {
        sink.commit()?;
    }
    Ok(paths)
}

/// Fails if this build lacks the format of `export`, or if that format does not fit a predicate of this `arity`.
fn check(export: &Export, arity: Option<usize>) -> Result<(), InputError> {
    #[cfg(not(feature = "rdf"))]
    if let Format::Rdf(_) = export.format {
        return Err(crate::error::lacks_feature("rdf", export.span.as_ref()));
    }
    #[cfg(not(feature = "json"))]
    if export.format == Format::JsonLines {
        return Err(crate::error::lacks_feature("json", export.span.as_ref()));
    }
    let Some((wanted, arity)) = required_arity(export).zip(arity).filter(|(a, b)| a != b) else { return Ok(()) };
    let arguments = chasekit_diagnostic::count(arity, "argument", "arguments");
    let message = format!("`{}` has {arguments}, but its export is for {wanted}", export.predicate);
    let hint = "give `columns` and `format` one entry for each argument; `skip` in `format` leaves one out";
    Err(invalid(message).fail_at(export.span.as_ref(), hint))
}
