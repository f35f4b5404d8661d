//! Finds the declarations that hold for a whole file, wherever they stand.
//!
//! To *skim* a text is to parse it only for those, and no further than the last place where one could be.

use chasekit_diagnostic::ErrorCollector;
use chasekit_value::Dialect;
use indexmap::IndexMap;

use super::lint::VariableLint;
use super::{ParameterMode, Rls};
use crate::Document;
use crate::parse::grammar::Grammar;
use crate::parse::recovery::recover;
use crate::parse::watch::Watch;

impl Rls<'_> {
    /// Adds the prefixes, base and parameters that the text declares to the parser's context, and leaves the scanner
    /// where it is.
    pub(super) fn skim(&mut self, errors: &mut ErrorCollector) {
        // Names come first, as the value of a parameter may use them.
        let mut meanings: IndexMap<Option<String>, Vec<String>> = IndexMap::new();
        for (prefix, iri) in self.skimmed_for(&["@prefix", "@base"]).namespaces {
            meanings.entry(prefix).or_default().push(iri);
        }
        // A prefix or base with one meaning has it in the whole file. Any other has each from its declaration on.
        for (prefix, mut iris) in meanings {
            iris.dedup();
            if let [iri] = &iris[..] {
                self.context.names.declare(prefix.as_deref(), iri);
            }
        }
        for (name, default, span) in self.skimmed_for(&["@parameter"]).declarations {
            errors.keep(self.context.parameters.declare(&name, default, span));
        }
    }

    /// A copy of this parser that has skimmed the text up to the last occurrence of one of `directives`.
    fn skimmed_for(&self, directives: &[&str]) -> Self {
        let mut skimmer = Self::new(self.scanner.clone(), self.context.clone());
        (skimmer.watch, skimmer.parameter_mode) = (self.watch, ParameterMode::Skimmed);
        let text = self.scanner.raw();
        let is_wanted = |&at: &usize| directives.iter().any(|directive| text[at..].starts_with(directive));
        let Some(last) = memchr::memrchr_iter(b'@', text.as_bytes()).find(is_wanted) else { return skimmer };
        let watch = self.watch;
        let held = watch.map_or(0, Watch::held);
        while skimmer.scanner.position() <= self.scanner.offset() + last && !watch.is_some_and(Watch::has_stopped) {
            let start = skimmer.scanner.position();
            if skimmer.statement(&mut Document::new()).is_err() {
                recover(&mut skimmer.scanner, start, Dialect::Rls);
            }
            skimmer.lint = VariableLint::default();
            if let Some(watch) = watch {
                watch.set_held(held);
            }
        }
        skimmer
    }
}
