//! Rule files and ChaseBench scenarios.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use chasekit_syntax::diagnostic::{Draft, Faults};
use chasekit_syntax::{Column, Diagnostic, Dialect, Import, InputError, InputErrorKind, Program, Query, Source};
use chasekit_syntax::{parse, program};

use crate::encoding;

/// The most bytes in a rule file, after it is decompressed.
const MAX_FILE_BYTES: u64 = 1 << 30;

/// Adds rule files and scenario folders to `program`. Its tables are read when it is chased.
pub fn read_program(mut program: Program, paths: &[&Path]) -> Result<Program, InputError> {
    let mut faults = Faults::default();
    for &path in paths {
        faults.keep(if path.is_dir() { add_scenario(&mut program, path) } else { add_file(&mut program, path) });
    }
    program::warn_of_unused_parameters(&mut program);
    faults.finish().map(|()| program)
}

/// Reads a file with one query, which may use the prefixes of `program`. Also says what had to be guessed.
pub fn read_query(program: &Program, path: &Path) -> Result<(Query, Vec<Diagnostic>), InputError> {
    let (source, warnings) = read_text(path)?;
    let parse = |dialect: Dialect| parse::query(program, &source, dialect);
    let (query, surplus) = match dialect(path) {
        // People keep a query of any syntax in a `.txt` file.
        Dialect::ChaseBench if source.text().contains(":-") && !source.text().contains("<-") => parse(Dialect::Rls),
        dialect => parse(dialect),
    }?;
    Ok((query, warnings.into_iter().chain(surplus).collect()))
}

/// Reads a text file with `\n` for its line ends. Also says what had to be guessed.
pub fn read_text(path: &Path) -> Result<(Arc<Source>, Vec<Diagnostic>), InputError> {
    let name = path.display().to_string();
    let mut opened = encoding::open(path).map_err(|error| encoding::unreadable(&name, None, &error, None))?;
    let mut bytes = Vec::new();
    if let Err(error) = opened.stream.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes) {
        let line = 1 + memchr::memchr_iter(b'\n', &bytes).count();
        return Err(encoding::unreadable(&name, Some(line), &error, None));
    }
    if bytes.len() as u64 > MAX_FILE_BYTES {
        let error = Draft::error(InputErrorKind::TooLarge, format!("{name} is larger than 1 GiB"));
        return Err(error.hint("keep the facts in tables, and `@import` those").fail());
    }
    let (text, evidence) = encoding::decode(&bytes, 1);
    opened.evidence.add(evidence, &name)?;
    let text = if text.contains('\n') { text.replace("\r\n", "\n") } else { text.replace('\r', "\n") };
    let guesses = [opened.evidence.warning(&name), opened.guessed_utf16.then(|| encoding::utf16_warning(&name))];
    Ok((Source::new(name, text), guesses.into_iter().flatten().collect()))
}

/// The name of a file without its extension and any `.gz`, and that extension in lower case.
fn split_name(path: &Path) -> (String, String) {
    let is_gz = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
    let plain = if is_gz { path.with_extension("") } else { path.to_owned() };
    let text = |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().into_owned();
    (text(plain.file_stem()), text(plain.extension()).to_lowercase())
}

fn dialect(path: &Path) -> Dialect {
    match split_name(path).1.as_str() {
        "dlgp" | "dlp" => Dialect::Dlgp,
        "txt" => Dialect::ChaseBench,
        _ => Dialect::Rls,
    }
}

fn add_file(program: &mut Program, path: &Path) -> Result<(), InputError> {
    if matches!(split_name(path).1.as_str(), "csv" | "tsv") {
        let error = Draft::error(InputErrorKind::Invalid, format!("{} is a table, not a rule file", path.display()));
        return Err(error.hint("name it in a rule file: `@import p :- csv { resource = \"…\" } .`").fail());
    }
    let (source, warnings) = read_text(path)?;
    warnings.into_iter().for_each(|warning| program::warn(program, warning));
    let earlier_imports = program::imports(program).len();
    let result = parse::into_program(program, &source, dialect(path));
    program::allow_imports_from(program, earlier_imports, path.parent().unwrap_or(Path::new("")));
    result
}

/// The entries of a folder in the order of their names, without hidden ones and backups.
fn entries(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
    let listed = folder.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listed.map_err(|error| encoding::unreadable(&folder.display().to_string(), None, &error, None))?;
    let is_clutter = |name: &str| name.starts_with('.') || name.ends_with('~');
    paths.retain(|path| !path.file_name().is_some_and(|name| is_clutter(&name.to_string_lossy())));
    paths.sort();
    Ok(paths)
}

fn add_scenario(program: &mut Program, folder: &Path) -> Result<(), InputError> {
    let parts = entries(folder)?;
    let part = |name: &str| parts.iter().find(|path| path.file_name().is_some_and(|n| n.eq_ignore_ascii_case(name)));
    if part("dependencies").is_none() {
        let message = format!("{} is not a ChaseBench scenario: it has no `dependencies` folder", folder.display());
        return Err(Draft::error(InputErrorKind::Invalid, message).hint("name the rule files themselves").fail());
    }
    let mut faults = Faults::default();
    for name in ["schema", "dependencies", "data"] {
        for path in part(name).map(|folder| entries(folder)).transpose()?.unwrap_or_default() {
            let (stem, extension) = split_name(&path);
            let added = match (name, extension.as_str()) {
                ("schema" | "dependencies", "txt") => add_file(program, &path),
                ("data", "csv" | "tsv") => {
                    let mut import = Import::new(stem, path);
                    import.delimiter = if extension == "tsv" { b'\t' } else { b',' };
                    (import.folder, import.default_column) = (Some(PathBuf::new()), Column::Text);
                    program::add_import(program, import)
                }
                _ => {
                    let warning = Draft::warning(format!("{} is not read", path.display()));
                    let hint = "a scenario has `schema/*.txt`, `dependencies/*.txt` and `data/*.csv`";
                    program::warn(program, warning.hint(hint).done());
                    Ok(())
                }
            };
            faults.keep(added);
        }
    }
    faults.finish()
}
