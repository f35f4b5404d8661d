//! Finds the declarations that hold for a whole file, wherever they stand.
//!
//! To *skim* a text is to parse it only for those, and no further than the last place where one could be.

use chasekit_diagnostic::ErrorCollector;
use indexmap::IndexMap;

use super::lint::Slips;
use super::{Reading, Rls};
use crate::Program;
use crate::parse::grammar::Grammar;
use crate::parse::recovery::recover;
use crate::parse::watch::Watch;
use crate::value::Dialect;

impl Rls<'_> {
    /// Takes note of the declarations in the text, and leaves the scanner where it is.
    pub(super) fn skim(&mut self, errors: &mut ErrorCollector) {
        // Names come first, as the value of a parameter may use them.
        let mut meanings: IndexMap<Option<String>, Vec<String>> = IndexMap::new();
        for (prefix, iri) in self.skimmed_for(&["@prefix", "@base"]).namespaces {
            meanings.entry(prefix).or_default().push(iri);
        }
        // One that changes its meaning has each from its declaration on.
        for (prefix, mut iris) in meanings {
            iris.dedup();
            match (prefix, <[String; 1]>::try_from(iris)) {
                (Some(prefix), Ok([iri])) => _ = self.context.names.prefixes.insert(prefix, iri),
                (None, Ok([iri])) => self.context.names.base = iri,
                (_, Err(_)) => {}
            }
        }
        for (name, default, span) in self.skimmed_for(&["@parameter"]).declarations {
            errors.keep(self.context.parameters.declare(&name, default, span));
        }
    }

    fn skimmed_for(&self, directives: &[&str]) -> Self {
        let mut skimmer = Self::new(self.scanner.clone(), self.context.clone());
        (skimmer.watch, skimmer.parameters_as) = (self.watch, Reading::Skimmed);
        let text = self.scanner.raw();
        let is_wanted = |&at: &usize| directives.iter().any(|directive| text[at..].starts_with(directive));
        let Some(last) = memchr::memrchr_iter(b'@', text.as_bytes()).find(is_wanted) else { return skimmer };
        let watch = self.watch;
        let held = watch.map_or(0, Watch::held);
        while skimmer.scanner.position() <= self.scanner.offset() + last && !watch.is_some_and(Watch::has_stopped) {
            let start = skimmer.scanner.position();
            if skimmer.statement(&mut Program::new()).is_err() {
                recover(&mut skimmer.scanner, start, Dialect::Rls);
            }
            skimmer.slips = Slips::default();
            if let Some(watch) = watch {
                watch.set_held(held);
            }
        }
        skimmer
    }
}
