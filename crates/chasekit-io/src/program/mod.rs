//! Rule files, query files and ChaseBench scenarios.

mod scenario;

use std::cell::Cell;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use chasekit_diagnostic::{
    Diagnostic, DiagnosticBuilder, ErrorCollector, InputError, InputErrorKind, Source, invalid, too_large,
};
use chasekit_engine::{Guard, Limit, Limits};
use chasekit_plan::{Program, allow_imports_from, document, parse_into, warn};
use chasekit_syntax::parse::Watch;
use chasekit_syntax::{Query, RdfSyntax, is_standard_input, parse};
use chasekit_value::Dialect;

use crate::LoadError;
use crate::bytes::{Chunker, Pipes, is_pipe};

/// The most bytes in a rule file, after it is decompressed.
const MAX_FILE_BYTES: usize = 1 << 30;

/// The settings for reading rule files and ChaseBench scenarios.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// The folder to take the tables of a ChaseBench scenario from, in place of the scenario's own `data`.
    pub data: Option<PathBuf>,
    /// The syntax of each rule file, whatever its extension. The files of a scenario are ChaseBench in any case.
    pub dialect: Option<Dialect>,
}

/// Adds rule files and scenarios to a program, one after the other.
struct ProgramReader<'a> {
    program: Program,
    settings: &'a Settings,
    guard: &'a Guard,
    watch: &'a Watch<'a>,
}

/// Adds the rule files and ChaseBench scenario folders at `paths` to `program`. Returns the program, and an estimate of
/// the bytes of memory that the additions take. Imported tables are not read until the program is chased.
pub fn read_program(
    program: Program,
    paths: &[&Path],
    settings: &Settings,
    guard: &Guard,
) -> Result<(Program, usize), LoadError> {
    let stop: Cell<Option<Limit>> = Cell::new(None);
    let may_go_on = |bytes: usize| {
        stop.set(guard.check().and_then(|()| guard.measured_rest(0, bytes)).err());
        stop.get().is_none()
    };
    let watch = Watch::new(&may_go_on);
    let mut reader = ProgramReader { program, settings, guard, watch: &watch };
    let mut errors = ErrorCollector::default();
    for &path in paths {
        let is_scenario = path.is_dir() && !is_standard_input(path);
        let added = if is_scenario { reader.add_scenario(path) } else { reader.add_file(path, settings.dialect) };
        // The parser reports a stop as an error in the input, so the limit comes first.
        if let Some(limit) = stop.get() {
            return Err(limit.into());
        }
        if added.is_err() && is_pipe(path) {
            guard.check()?;
        }
        errors.keep(added);
    }
    errors.keep(reader.add_data(paths));
    errors.keep(check_standard_input(&reader.program, paths));
    let unused = errors.keep(document(&reader.program).unused_parameters()).unwrap_or_default();
    warn(&mut reader.program, unused);
    errors.finish()?;
    Ok((reader.program, watch.held()))
}

/// Reads the queries in the file at `path`, which may use the prefixes of `program`. Also returns any warnings.
pub fn read_queries(program: &Program, path: &Path) -> Result<(Vec<Query>, Vec<Diagnostic>), InputError> {
    check_standard_input(program, &[path])?;
    let source = read_text(path, None)?;
    let parse = |dialect: Dialect| parse::queries(document(program), &source, dialect);
    // People keep a query of any syntax in a `.txt` file.
    let looks_like_rls = || source.text().contains(":-") && !source.text().contains("<-");
    match dialect(path) {
        Some(Dialect::ChaseBench) if looks_like_rls() => parse(Dialect::Rls),
        Some(dialect) => parse(dialect),
        None if program.dialect() == Dialect::Rls => parse(Dialect::Rls),
        None => parse(Dialect::Rls).or_else(|error| parse(program.dialect()).map_err(|_| error)),
    }
}

/// Reads a whole text file, and converts its line ends to LF. Under `limits`,
/// the guard may end a wait for a pipe with an error, and the watch is told the size of each chunk.
pub fn read_text(path: &Path, limits: Option<(&Guard, &Watch<'_>)>) -> Result<Arc<Source>, InputError> {
    // Only the watch can stop the reading of a file, so a small one is read under any limit, and its run reports the stop.
    let (guard, watch) = limits.unzip();
    let unlimited = Guard::new(Limits::none());
    let guard = guard.filter(|_| is_pipe(path)).unwrap_or(&unlimited);
    let mut chunker = Chunker::open(Pipes::default().file(path, None, guard))?;
    let mut text = String::new();
    while let Some(chunk) = chunker.next_text()? {
        watch.map_or(Ok(()), |watch| watch.hold(chunk.len()))?;
        text += &if chunk.contains('\r') { chunk.replace("\r\n", "\n") } else { chunk };
        if text.len() > MAX_FILE_BYTES {
            let error = too_large(format!("{} is larger than 1 GiB", chunker.file));
            return Err(error.hint("keep the facts in tables, and `@import` those").fail());
        }
    }
    // In a file that has line feeds, a carriage return alone may be the text of a string.
    if !text.contains('\n') {
        let mut bytes = text.into_bytes();
        for byte in bytes.iter_mut().filter(|byte| **byte == b'\r') {
            *byte = b'\n';
        }
        text = String::from_utf8(bytes).unwrap_or_default();
    }
    text.shrink_to_fit();
    Ok(Source::new(chunker.file, text))
}

/// Fails if `paths` and the imports of `program` name standard input twice, as the second read would find it empty.
fn check_standard_input(program: &Program, paths: &[&Path]) -> Result<(), InputError> {
    let import = document(program).imports().iter().find(|import| is_standard_input(&import.resource));
    if paths.iter().filter(|path| is_standard_input(path)).count() + usize::from(import.is_some()) < 2 {
        return Ok(());
    }
    let error = invalid("standard input is named twice, and can only be read once");
    Err(error.at(import.and_then(|import| import.span.as_ref()), "").hint("put one of the two in a file").fail())
}

/// The name of a file without its extension and any `.gz`, and that extension in lower case.
fn split_name(path: &Path) -> (String, String) {
    let is_gz = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let plain = if is_gz { path.with_extension("") } else { path.to_owned() };
    let text = |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
    (text(plain.file_stem()), text(plain.extension()).to_lowercase())
}

/// The syntax of rules that the extension of `path` stands for.
fn dialect(path: &Path) -> Option<Dialect> {
    match split_name(path).1.as_str() {
        "rls" => Some(Dialect::Rls),
        "dlgp" | "dlp" => Some(Dialect::Dlgp),
        "txt" => Some(Dialect::ChaseBench),
        _ => None,
    }
}

/// The name of the format to import `path` with, if its extension is that of a data file.
fn data_format(path: &Path) -> Option<String> {
    let (_, extension) = split_name(path);
    let is_rdf = RdfSyntax::of_file(&path.to_string_lossy()).is_some();
    if is_rdf {
        Some("rdf".to_owned())
    } else {
        ["csv", "tsv", "json", "jsonl"].contains(&&*extension).then_some(extension)
    }
}

fn not_rules(path: &Path, format: &str) -> InputError {
    let error = invalid(format!("{} is a table, not a rule file", path.display()));
    error.hint(format!("name it in a rule file: `@import p :- {format} {{ resource = \"…\" }} .`")).fail()
}

impl ProgramReader<'_> {
    /// Adds the rule file at `path`, which is in the `stated` syntax, or else in that of its extension.
    fn add_file(&mut self, path: &Path, stated: Option<Dialect>) -> Result<(), InputError> {
        let format = data_format(path).filter(|_| stated.is_none());
        if let Some(format @ ("csv" | "tsv")) = format.as_deref() {
            return Err(not_rules(path, format));
        }
        let source = read_text(path, Some((self.guard, self.watch)))?;
        let earlier_imports = document(&self.program).imports().len();
        let result = match stated.or(dialect(path)) {
            None if is_standard_input(path) => self.parse_standard_input(&source),
            dialect => parse_into(&mut self.program, &source, dialect.unwrap_or(Dialect::Rls), Some(self.watch)),
        };
        allow_imports_from(&mut self.program, earlier_imports, path.parent().unwrap_or(Path::new("")));
        result.map_err(|error| format.map_or(error, |format| not_rules(path, &format)))
    }

    /// Parses `source`, the text of standard input, into the program as `.rls`. If that fails, tries DLGP and then
    /// ChaseBench, and takes with a warning the first in which the text is valid and has rules. If neither fits,
    /// returns the `.rls` error.
    fn parse_standard_input(&mut self, source: &Arc<Source>) -> Result<(), InputError> {
        let before = self.program.clone();
        let held = self.watch.held();
        let Err(error) = parse_into(&mut self.program, source, Dialect::Rls, Some(self.watch)) else {
            return Ok(());
        };
        // Text that follows the grammar of `.rls` is meant as that, even if it would pass as DLGP.
        if error.kind() == InputErrorKind::Invalid {
            return Err(error);
        }
        for (dialect, name) in [(Dialect::Dlgp, "DLGP"), (Dialect::ChaseBench, "ChaseBench")] {
            self.program = before.clone();
            self.watch.set_held(held);
            let parsed = parse_into(&mut self.program, source, dialect, Some(self.watch));
            if parsed.is_ok() && self.program.rules().len() > before.rules().len() {
                let message = format!("standard input is not in `.rls` syntax, and was read as {name}");
                let warning = DiagnosticBuilder::warning(message).hint("name the syntax with `--syntax`");
                warn(&mut self.program, [warning.done()]);
                return Ok(());
            }
        }
        self.program = before;
        Err(error)
    }
}
