//! Programs and tables on disk. This module needs the `files` feature.
//!
//! Every file may be gzipped, and in UTF-8, UTF-16 or Windows-1252.

use std::collections::HashSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use chasekit_engine::{Guard, Limits, Rows};
use chasekit_io::Table;
use chasekit_syntax::{Atom, Export, Rule, program};

use crate::analysis::Certificate;
use crate::error::Halt;
use crate::{Answers, Diagnostic, Error, Facts, InputError, Options, Program, Query};

/// Reads rule files (`.rls`, `.dlgp`, `.dlp`, ChaseBench `.txt`) and ChaseBench scenario folders as one program.
///
/// Its imports may read any file, when it is chased. To keep untrusted rules from that, parse their text instead.
///
/// # Errors
/// With a message for each file or statement that is at fault.
pub fn read_program(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Program, InputError> {
    read_into(Program::new(), paths)
}

/// As [`read_program`], but it goes on from `program`, which may have parameters and functions for the files to use.
///
/// # Errors
/// As for `read_program`.
pub fn read_into(program: Program, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Program, InputError> {
    let paths: Vec<_> = paths.into_iter().collect();
    chasekit_io::read_program(program, &paths.iter().map(AsRef::as_ref).collect::<Vec<&Path>>())
}

/// Reads a file with one query, which may use the prefixes of `program`, and says what was guessed or left out.
///
/// # Errors
/// If the file cannot be read, or does not hold exactly one query.
pub fn read_query(program: &Program, path: impl AsRef<Path>) -> Result<(Query, Vec<Diagnostic>), InputError> {
    chasekit_io::read_query(program, path.as_ref())
}

/// Reads a certificate.
///
/// # Errors
/// If the file cannot be read, or is no certificate of a known version.
pub fn read_certificate(path: impl AsRef<Path>) -> Result<Certificate, InputError> {
    chasekit_analysis::parse_certificate(&chasekit_io::read_text(path.as_ref())?.0)
}

/// What to do where a file exists already.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Existing {
    /// Fail, and change nothing.
    #[default]
    Keep,
    /// Replace it.
    Overwrite,
}

/// Writes a file under another name and then renames it, so that a failure leaves no half of it.
///
/// # Errors
/// If the file cannot be written, or exists and is to be kept.
pub fn write(path: impl AsRef<Path>, contents: impl AsRef<[u8]>, existing: Existing) -> Result<(), InputError> {
    chasekit_io::write_atomically(path.as_ref(), contents.as_ref(), existing == Existing::Overwrite)
}

impl Facts<'_> {
    /// Writes the facts of one predicate as CSV without a header, which reads back as the same facts.
    ///
    /// # Errors
    /// Those of `writer`.
    pub fn write_csv(self, predicate: &str, writer: impl Write) -> io::Result<()> {
        let engine = &self.database.engine;
        let rows = engine.find(predicate).into_iter().flat_map(|relation| self.rows(relation));
        chasekit_io::write_rows(rows, &engine.dictionary, b',', writer)
    }

    /// Writes a table into `folder` for each predicate that the program exports, or for each that its rules derive if
    /// it exports none. Returns the paths. The timeout and cancel token of `options` hold.
    ///
    /// # Errors
    /// If a file cannot be written or would lie outside `folder`, one exists and is to be kept, or a limit comes
    /// first. No file is changed until all are written.
    pub fn export(
        self,
        folder: impl AsRef<Path>,
        existing: Existing,
        options: &Options,
    ) -> Result<Vec<PathBuf>, Error> {
        let (engine, no_rows) = (&self.database.engine, Rows::default());
        let mut exports = program::exports(self.program).to_vec();
        if exports.is_empty() {
            let mut seen = HashSet::new();
            let derived = self.program.rules().iter().flat_map(Rule::head).map(Atom::predicate);
            exports.extend(derived.filter(|&name| seen.insert(name)).map(Export::new));
        }
        let table = |export: Export| {
            let rows: &Rows = engine.find(&export.predicate).map_or(&no_rows, |relation| engine.store.rows(relation));
            Table { export, rows, null_free: self.null_free }
        };
        let (tables, guard): (Vec<Table<'_>>, _) =
            (exports.into_iter().map(table).collect(), Guard::new(Limits::of(options)));
        chasekit_io::export(&tables, &engine.dictionary, (folder.as_ref(), existing == Existing::Overwrite), &guard)
            .map_err(|error| Halt::from(error).at(engine.store.facts(), self.null_count() as u64))
    }
}

impl Answers {
    /// Writes the answers that are left as CSV without a header.
    ///
    /// # Errors
    /// Those of `writer`.
    pub fn write_csv(self, writer: impl Write) -> io::Result<()> {
        chasekit_io::write_values(self.map(crate::Answer::into_values), writer)
    }
}
