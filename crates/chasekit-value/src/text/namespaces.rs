//! The expansion of short names to IRIs.

use chasekit_diagnostic::nearest;
use indexmap::IndexMap;

use crate::{Parsed, Scanner};

/// The prefixes and the base IRI that expand short names.
#[derive(Clone, Debug, Default)]
pub struct Namespaces {
    /// The IRI that each declared prefix stands for.
    pub prefixes: IndexMap<String, String>,
    /// The text that is put before a name without a prefix. It is empty if no base is declared.
    pub base: String,
}

impl Namespaces {
    /// Makes `iri` the meaning of `prefix`, or the base if `prefix` is `None`.
    pub fn declare(&mut self, prefix: Option<&str>, iri: &str) {
        match prefix {
            Some(prefix) => *self.prefixes.entry(prefix.to_owned()).or_default() = iri.to_owned(),
            None => self.base = iri.to_owned(),
        }
    }

    /// Expands the prefixed name `prefix:local` to an IRI. Fails if the prefix is not declared, with an error that
    /// points at what `scanner` has consumed since the offset `start`.
    pub fn expand(&self, prefix: &str, local: &str, scanner: &Scanner<'_>, start: usize) -> Parsed<String> {
        self.prefixes.get(prefix).map(|iri| format!("{iri}{local}")).ok_or_else(|| {
            let near = nearest(prefix, self.prefixes.keys().map(String::as_str));
            let advice = format!("declare it with `@prefix {prefix}: <iri>`");
            let hint = near.map_or(advice, |near| format!("did you mean `{near}:`?"));
            scanner.invalid(start, format!("the prefix `{prefix}:` is not declared"), &hint)
        })
    }
}
