//! The imports and exports of a program.

use std::path::Path;

use chasekit_diagnostic::{InputError, invalid};

use super::supply;
use crate::{Export, Format, Import, Program};

/// Adds a table to read.
pub fn add_import(program: &mut Program, import: Import) -> Result<(), InputError> {
    let name = import.predicate.clone();
    let is_twin = |other: &&Import| other.format == Format::Json && other.predicate == name;
    if import.format == Format::Json
        && let Some(other) = program.imports.iter().find(is_twin)
    {
        let error = invalid(format!("`{name}` would mix the nodes of two JSON files"));
        let hint = "each file numbers its nodes from 0, so give each a predicate of its own";
        return Err(error.at(import.span.as_ref(), "").at(other.span.as_ref(), "").hint(hint).fail());
    }
    if let Some(arity) = import.arity() {
        supply(program, &name, arity, import.span.as_ref())?;
    }
    program.imports.push(import);
    program.reread_if_rival(&name);
    Ok(())
}

/// As [`Program::allow_imports`], for the imports from this one on.
pub fn allow_imports_from(program: &mut Program, first: usize, folder: &Path) {
    for import in &mut program.imports[first..] {
        import.folder.get_or_insert_with(|| folder.to_owned());
    }
}

/// The tables to read.
pub fn imports(program: &Program) -> &[Import] {
    &program.imports
}

/// The tables to write.
pub fn exports(program: &Program) -> &[Export] {
    &program.exports
}
