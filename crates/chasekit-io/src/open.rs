//! Opens an import as a source of facts. This is the one place that chooses a [`FactSource`] by format.

use std::collections::HashMap;
use std::path::PathBuf;

use chasekit_diagnostic::{InputError, unsupported};
use chasekit_engine::Guard;
use chasekit_syntax::{Format, Import, is_standard_input};
use encoding_rs::Encoding;

use crate::bytes::{Chunker, Pipes};
use crate::source::{FactSource, NamedSource};

/// Finds the files that imports name. Imports of the same pipe share one copy of its bytes, and imports of the same RDF
/// file share its blank nodes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Resolver {
    pipes: Pipes,
    /// A number for each RDF file, by its canonical path. It is put before the labels of the file's blank nodes, so
    /// that `_:a` is a different null in different files, and the same null in two imports of one file.
    null_scopes: HashMap<PathBuf, usize>,
}

impl Resolver {
    /// Finds the file that `import` names, and returns a function that opens it. Opening may block or read much, so the
    /// loader runs those functions in parallel. `arity` is the arity of the imported predicate, if the program fixes
    /// it.
    pub fn resolve<'a>(
        &mut self,
        import: &'a Import,
        arity: Option<usize>,
        guard: &'a Guard,
    ) -> Result<impl FnOnce() -> Result<NamedSource<'a>, InputError> + Send + use<'a>, InputError> {
        let path = permitted_path(import)?;
        let mut file = self.pipes.file(&path, import.span.as_ref(), guard);
        file.encoding = import.encoding.as_deref().map(|label| encoding_named(label, import)).transpose()?;
        let mut null_scope = None;
        if let Format::Rdf(_) = import.format {
            let next = self.null_scopes.len();
            let number = self.null_scopes.entry(path.canonicalize().unwrap_or(path)).or_insert(next);
            // No label that a user writes has a colon.
            null_scope = Some(format!("{number}:"));
        }
        Ok(move || {
            let name = file.name().into();
            let facts: Box<dyn FactSource> = match import.format {
                Format::Table => crate::table::open(import, arity, Chunker::open(file)?)?,
                #[cfg(feature = "rdf")]
                Format::Rdf(_) => crate::rdf::open(import, arity, file)?,
                #[cfg(not(feature = "rdf"))]
                Format::Rdf(_) => return Err(crate::error::lacks_feature("rdf", import.span.as_ref())),
                #[cfg(feature = "json")]
                Format::Json => Box::new(crate::json::JsonSource::new(import, Chunker::open(file)?)),
                #[cfg(feature = "json")]
                Format::JsonLines => crate::json::open_lines(import, Chunker::open(file)?)?,
                #[cfg(not(feature = "json"))]
                Format::Json | Format::JsonLines => {
                    return Err(crate::error::lacks_feature("json", import.span.as_ref()));
                }
            };
            Ok(NamedSource { name, null_scope, facts })
        })
    }
}

/// The encoding with this `label` in the WHATWG's standard, which `import` gives.
fn encoding_named(label: &str, import: &Import) -> Result<&'static Encoding, InputError> {
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        let hint = "give a label of the WHATWG's standard, such as `windows-1252`, `shift_jis` or `utf-16le`";
        unsupported(format!("the encoding `{label}` is not known")).fail_at(import.span.as_ref(), hint)
    })
}

/// The path of the file that `import` names. Fails if that is a URL, or if reading files has not been allowed for this
/// import, as by `Program::allow_imports`.
fn permitted_path(import: &Import) -> Result<PathBuf, InputError> {
    let resource = import.resource.display().to_string();
    let (message, hint) = match &import.folder {
        _ if resource.contains("://") => {
            (format!("`{resource}` is a URL, and imports never reach the network"), "import a local copy")
        }
        Some(_) if is_standard_input(&import.resource) => return Ok(import.resource.clone()),
        Some(folder) => return Ok(folder.join(&import.resource)),
        None => (
            format!("this program may not read files, so it cannot import `{resource}`"),
            "if you trust the rules, call `Program::allow_imports`",
        ),
    };
    Err(unsupported(message).fail_at(import.span.as_ref(), hint))
}
