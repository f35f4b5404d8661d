//! Programs and tables on disk. This module needs the `files` feature.
//!
//! Every file may be gzipped. Text is UTF-8, unless a byte-order mark or an import says otherwise. To read from standard input, give the path `-`.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use chasekit_analysis::Certificate;
use chasekit_diagnostic::{Diagnostic, InputError, too_large};
use chasekit_engine::{Guard, Id, Limits, Options};
use chasekit_io::{Settings, Table, Terms};
use chasekit_plan::{Program, document};
use chasekit_syntax::{Atom, Export, Query, Rule, parse};
use chasekit_value::Dialect;
use indexmap::IndexSet;

use crate::error::Halt;
use crate::{Answers, Error, Facts};

/// Reads rule files (`.rls`, `.dlgp`, `.dlp`, ChaseBench `.txt`) and ChaseBench scenario folders as one program.
///
/// The program's imports may read any file when it is chased. To keep untrusted rules from that, parse their text
/// instead.
///
/// # Errors
/// With a message for each file or statement that is at fault.
pub fn read_program(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Program, InputError> {
    read_into(Program::new(), paths)
}

/// Adds the rule files and ChaseBench scenario folders at `paths` to `program`, which may have parameters and functions
/// for the files to use. The files are read as by [`read_program`].
///
/// # Errors
/// With a message for each file or statement that is at fault.
pub fn read_into(program: Program, paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Program, InputError> {
    Reader::new().read_into(program, paths).map_err(|error| match error {
        Error::Input(error) => error,
        other => too_large(other.to_string()).fail(),
    })
}

/// Reads rule files and scenario folders into a program, under limits and with settings for their syntax and their
/// data. Without either, [`read_into`] is enough.
///
/// ```no_run
/// use chasekit::{Options, Program, files::Reader};
///
/// let mut reader = Reader::new().data("doctors/data/100k").options(Options::new().max_memory(100_000_000));
/// let program = reader.read_into(Program::new(), ["doctors"])?;
/// # Ok::<(), chasekit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Reader {
    settings: Settings,
    options: Options,
    memory_used: u64,
}

impl Reader {
    /// A reader with the default options, which limit only its memory.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the memory limit, the timeout and the cancel token for reading to those of `options`.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Takes the tables of a ChaseBench scenario from `folder`, in place of the scenario's own. If there are no tables
    /// at that path, it is resolved relative to the scenario, or to the scenario's `data` folder.
    pub fn data(mut self, folder: impl Into<PathBuf>) -> Self {
        self.settings.data = Some(folder.into());
        self
    }

    /// Sets the syntax of each rule file, whatever its extension, and of standard input.
    pub fn dialect(mut self, dialect: Dialect) -> Self {
        self.settings.dialect = Some(dialect);
        self
    }

    /// Adds rule files and scenario folders to `program`.
    ///
    /// # Errors
    /// With a message for each file or statement that is at fault, or if a limit is reached.
    pub fn read_into(
        &mut self,
        program: Program,
        paths: impl IntoIterator<Item = impl AsRef<Path>>,
    ) -> Result<Program, Error> {
        let owned: Vec<_> = paths.into_iter().collect();
        let paths: Vec<&Path> = owned.iter().map(AsRef::as_ref).collect();
        let guard = Guard::new(Limits::of(&self.options));
        let read = chasekit_io::read_program(program, &paths, &self.settings, &guard);
        let (program, bytes) = read.map_err(|error| Halt::from(error).at(0, 0))?;
        self.memory_used = bytes as u64;
        Ok(program)
    }

    /// An estimate of the bytes that the last [`read_into`](Self::read_into) added to its program. The memory limit of
    /// a chase does not count them, so subtract them from it to hold the program and the chase to one limit.
    pub fn memory_used(&self) -> u64 {
        self.memory_used
    }
}

/// Reads a file with one query, which may use the prefixes of `program`. Also returns any warnings.
///
/// # Errors
/// If the file cannot be read, does not hold exactly one query, or has rules or facts and is no file of `program`.
pub fn read_query(program: &Program, path: impl AsRef<Path>) -> Result<(Query, Vec<Diagnostic>), InputError> {
    let (queries, warnings) = read_queries(program, path)?;
    Ok((parse::only_query(queries)?, warnings))
}

/// Reads a file with one or more queries, which may use the prefixes of `program`. The predicate of a query's head is
/// its label, if it has one. Also returns any warnings.
///
/// # Errors
/// If the file cannot be read, holds no query, or has rules or facts and is no file of `program`.
pub fn read_queries(program: &Program, path: impl AsRef<Path>) -> Result<(Vec<Query>, Vec<Diagnostic>), InputError> {
    chasekit_io::read_queries(program, path.as_ref())
}

/// Reads a termination certificate from a file, as `chasekit analyze --certificate` writes it. It does not check the
/// certificate against any rules: [`Certificate::verify_with`] does that.
///
/// # Errors
/// If the file cannot be read, or is no certificate of a known version.
pub fn read_certificate(path: impl AsRef<Path>) -> Result<Certificate, InputError> {
    chasekit_analysis::parse_certificate(&chasekit_io::read_text(path.as_ref(), None)?)
}

/// What to do when a file that is to be written exists already.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Existing {
    /// Fail, and leave the existing file as it is.
    #[default]
    Keep,
    /// Replace the existing file.
    Overwrite,
}

/// Writes `contents` to `path` atomically: under a temporary name first, so that a failure leaves no half of the file.
///
/// # Errors
/// If the file cannot be written, or exists and is to be kept.
pub fn write(path: impl AsRef<Path>, contents: impl AsRef<[u8]>, existing: Existing) -> Result<(), InputError> {
    chasekit_io::write_atomically(path.as_ref(), contents.as_ref(), existing == Existing::Overwrite)
}

impl Facts<'_> {
    /// Writes the facts of one predicate as CSV without a header, which reads back as the same facts. The label of a
    /// null is one that no other result has, so the tables of several results can be imported together.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_csv(self, predicate: &str, writer: impl Write) -> io::Result<()> {
        chasekit_io::write_table(rows_of(self, predicate), &stored_terms(self), &[], b',', writer)
    }

    /// As [`write_csv`](Self::write_csv), but for reading and not for keeping: a null is written as it prints, as `_:0`.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn print_csv(self, predicate: &str, writer: impl Write) -> io::Result<()> {
        let terms = Terms::printed(self.database.engine().dictionary());
        chasekit_io::write_table(rows_of(self, predicate), &terms, &[], b',', writer)
    }

    /// Writes a table into `folder` for each predicate that the program exports, or for each that its rules derive if
    /// it exports none. Returns the paths of the files. The timeout and the cancel token of `options` can stop it.
    ///
    /// # Errors
    /// If a file cannot be written or would lie outside `folder`, one exists and is to be kept, a row does not fit the
    /// format of its export, or a limit is reached. No file is changed until all are written.
    pub fn export(
        self,
        folder: impl AsRef<Path>,
        existing: Existing,
        options: &Options,
    ) -> Result<Vec<PathBuf>, Error> {
        let engine = self.database.engine();
        let mut exports = document(self.program).exports().to_vec();
        if exports.is_empty() {
            let derived: IndexSet<&str> =
                self.program.rules().iter().flat_map(Rule::head).map(Atom::predicate).collect();
            exports.extend(derived.into_iter().map(Export::new));
        }
        let mut tables = Vec::new();
        for export in &exports {
            tables.push(Table {
                export,
                arity: engine.arity(&export.predicate),
                rows: move || rows_of(self, &export.predicate),
            });
        }
        let guard = Guard::new(Limits::of(options));
        chasekit_io::export(tables, &stored_terms(self), folder.as_ref(), existing == Existing::Overwrite, &guard)
            .map_err(|error| Halt::from(error).at(engine.store().facts(), self.null_count() as u64))
    }
}

/// The terms of `facts`, as files have them.
fn stored_terms(facts: Facts<'_>) -> Terms<'_> {
    let engine = facts.database.engine();
    Terms::stored(engine.dictionary(), engine.predicates().map(move |(name, relation)| (name, facts.rows(relation))))
}

/// The facts of `predicate` in `facts`, as rows of ids. An unknown predicate has none.
fn rows_of<'a>(facts: Facts<'a>, predicate: &str) -> impl Iterator<Item = Cow<'a, [Id]>> + use<'a> {
    facts.database.engine().find(predicate).into_iter().flat_map(move |relation| facts.rows(relation))
}

impl Answers {
    /// Writes the answers that this iterator has not yielded yet, as CSV without a header.
    ///
    /// # Errors
    /// If `writer` fails.
    pub fn write_csv(self, writer: impl Write) -> io::Result<()> {
        chasekit_io::write_values(self.map(crate::Answer::into_values), writer)
    }
}
