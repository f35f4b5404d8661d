//! The imports and exports of a program.

use std::path::Path;

use chasekit_diagnostic::{InputError, invalid};

use crate::{Document, Export, Format, Import};

impl Document {
    /// Adds a table to read.
    pub fn add_import(&mut self, import: Import) -> Result<(), InputError> {
        let name = import.predicate.clone();
        let is_twin = |other: &&Import| other.format == Format::Json && other.predicate == name;
        if import.format == Format::Json
            && let Some(other) = self.imports.iter().find(is_twin)
        {
            let error = invalid(format!("`{name}` would mix the nodes of two JSON files"));
            let hint = "each file numbers its nodes from 0, so give each a predicate of its own";
            return Err(error.at(import.span.as_ref(), "").at(other.span.as_ref(), "").hint(hint).fail());
        }
        if let Some(arity) = import.arity() {
            self.supply(&name, arity, import.span.as_ref())?;
        }
        self.imports.push(import);
        self.reread_if_rival(&name);
        Ok(())
    }

    /// Lets the imports from the index `first` on read files, with paths relative to `folder`, unless they have a folder.
    pub fn allow_imports_from(&mut self, first: usize, folder: &Path) {
        for import in &mut self.imports[first..] {
            import.folder.get_or_insert_with(|| folder.to_owned());
        }
    }

    /// The tables to read.
    pub fn imports(&self) -> &[Import] {
        &self.imports
    }

    /// The tables to write.
    pub fn exports(&self) -> &[Export] {
        &self.exports
    }
}
