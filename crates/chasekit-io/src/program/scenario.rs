//! ChaseBench scenarios: `schema/*.txt`, `dependencies/*.txt`, and tables in `data` or in a folder for each size there.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use chasekit_diagnostic::{DiagnosticBuilder, ErrorCollector, InputError, InputErrorKind, invalid, some_of};
use chasekit_plan::{edit, warn};
use chasekit_syntax::Import;
use chasekit_value::Column;

use super::{ProgramReader, dialect, split_name};
use crate::bytes::unreadable;

/// The entries of a folder in the order of their names, without hidden ones and backups.
fn entries(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
    let listed = folder.read_dir().and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = listed.map_err(|error| unreadable(&folder.display().to_string(), &error, None))?;
    let is_clutter = |name: &str| name.starts_with('.') || name.ends_with('~');
    paths.retain(|path| !path.file_name().is_some_and(|name| is_clutter(&name.to_string_lossy())));
    paths.sort();
    Ok(paths)
}

fn is_table(path: &Path) -> bool {
    matches!(split_name(path).1.as_str(), "csv" | "tsv")
}

fn names(paths: &[PathBuf]) -> String {
    const MOST_LISTED: usize = 20;
    some_of(paths.iter().map(|path| path.file_name().unwrap_or_default().to_string_lossy()), MOST_LISTED)
}

impl ProgramReader<'_> {
    /// Adds the schema, the dependencies (TGDs and EGDs) and the tables of the ChaseBench scenario in `folder`.
    pub(super) fn add_scenario(&mut self, folder: &Path) -> Result<(), InputError> {
        let parts = entries(folder)?;
        let part =
            |name: &str| parts.iter().find(|path| path.file_name().is_some_and(|n| n.eq_ignore_ascii_case(name)));
        if part("dependencies").is_none() {
            let message = format!("{} is not a ChaseBench scenario: it has no `dependencies` folder", folder.display());
            let scenarios: Vec<PathBuf> = parts.iter().filter(|it| it.join("dependencies").is_dir()).cloned().collect();
            let hint = match &scenarios[..] {
                [] => "name the rule files themselves".to_owned(),
                _ => format!("name one of the scenarios in it: {}", names(&scenarios)),
            };
            return Err(invalid(message).hint(hint).fail());
        }
        let mut errors = ErrorCollector::default();
        for folder in ["schema", "dependencies"].into_iter().filter_map(part) {
            let (files, others): (Vec<_>, _) = entries(folder)?.into_iter().partition(|it| split_name(it).1 == "txt");
            for path in &files {
                errors.keep(self.add_file(path, None));
            }
            let hint = "only `*.txt` is read there; move other rule files out, and name them as inputs";
            errors.keep(self.leave_unread(folder, &others, |path| dialect(path).is_some(), hint));
        }
        if let (None, Some(data)) = (&self.settings.data, part("data")) {
            errors.keep(self.add_own_data(data));
        }
        errors.finish()
    }

    /// Adds an import for each table in the folder that the user chose with `Settings::data`, if any. For a path `d`
    /// and the scenario folders `s` in `inputs`, it takes the first of `d`, `s/d` and `s/data/d` that holds a table,
    /// and fails if none does.
    pub(super) fn add_data(&mut self, inputs: &[&Path]) -> Result<(), InputError> {
        let Some(data) = &self.settings.data else { return Ok(()) };
        let inside = inputs.iter().flat_map(|input| [input.join(data), input.join("data").join(data)]);
        let folders: Vec<PathBuf> = std::iter::once(data.clone()).chain(inside).filter(|it| it.is_dir()).collect();
        for folder in &folders {
            let all = entries(folder)?;
            if all.iter().any(|path| is_table(path)) {
                return self.add_tables(folder, all);
            }
        }
        let own_data = inputs.iter().map(|input| input.join("data")).find(|folder| folder.is_dir());
        let hint = match folders.first().or(own_data.as_ref()) {
            Some(folder) => format!("{} has: {}", folder.display(), names(&entries(folder)?)),
            None => "check the path".to_owned(),
        };
        let message = format!("{} is no folder with `*.csv` or `*.tsv` in it", data.display());
        Err(DiagnosticBuilder::error(InputErrorKind::Io, message).hint(hint).fail())
    }

    /// Imports the tables in a scenario's folder `data`. If that has no tables and one subfolder, it imports those of
    /// the subfolder.
    fn add_own_data(&mut self, data: &Path) -> Result<(), InputError> {
        let all = entries(data)?;
        let has_tables = all.iter().any(|path| is_table(path));
        let sizes: Vec<PathBuf> = all.iter().filter(|path| !has_tables && path.is_dir()).cloned().collect();
        match &sizes[..] {
            [] => self.add_tables(data, all),
            [only] => self.add_tables(only, entries(only)?),
            [first, ..] => {
                let message =
                    format!("no table can be read, as {} has several sets of them: {}", data.display(), names(&sizes));
                let hint = format!("choose one, as in `--data {}`", first.display());
                edit(&mut self.program, |document| {
                    document.miss_tables(invalid(message).hint(hint).fail());
                    Ok(())
                })
            }
        }
    }

    fn add_tables(&mut self, folder: &Path, entries: Vec<PathBuf>) -> Result<(), InputError> {
        let (tables, others): (Vec<_>, _) = entries.into_iter().partition(|path| is_table(path));
        let mut lacking: HashSet<String> = self.program.predicates().map(|(name, _)| name.to_owned()).collect();
        for table in &tables {
            lacking.remove(&split_name(table).0);
        }
        let hint = "only `*.csv` and `*.tsv` are read there; `--data` names another folder";
        self.leave_unread(folder, &others, |path| path.is_file() && lacking.contains(&split_name(path).0), hint)?;
        for path in tables {
            let (stem, extension) = split_name(&path);
            let import = Import {
                folder: Some(PathBuf::new()),
                delimiter: if extension == "tsv" { b'\t' } else { b',' },
                default_type: Column::Text,
                ignore_headers: Some(false),
                ..Import::new(stem, path)
            };
            edit(&mut self.program, |document| document.add_import(import))?;
        }
        Ok(())
    }

    /// Warns that the entries `paths` of `folder` are not read. Fails if `is_needed` says that one has rules or facts
    /// of the scenario.
    fn leave_unread(
        &mut self,
        folder: &Path,
        paths: &[PathBuf],
        is_needed: impl Fn(&Path) -> bool,
        hint: &str,
    ) -> Result<(), InputError> {
        if let Some(needed) = paths.iter().find(|path| is_needed(path)) {
            return Err(invalid(format!("{} would not be read", needed.display())).hint(hint).fail());
        }
        let message = match paths {
            [] => return Ok(()),
            [only] => format!("{} is not read", only.display()),
            _ => format!("{} entries of {} are not read: {}", paths.len(), folder.display(), names(paths)),
        };
        warn(&mut self.program, [DiagnosticBuilder::warning(message).hint(hint).done()]);
        Ok(())
    }
}
