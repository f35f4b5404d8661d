//! The checks that take a whole document: whether it can be run, be asked a query, or take a fact from code.

use chasekit_diagnostic::{Diagnostic, InputError};
use chasekit_value::Dialect;
use chasekit_value::cell::constant_in;

use super::homonyms::{self, facts_of_test};
use super::{Document, chasebench};
use crate::rule::{Statement, with_constants};
use crate::{Atom, Query};

impl Document {
    /// Fails if the document cannot be run although each of its parts is valid: it lacks tables, a test has the name of
    /// a predicate with facts, or a string stands for a constant of ChaseBench.
    pub fn check_whole(&self) -> Result<(), InputError> {
        self.missing_tables.clone().map_or(Ok(()), Err)?;
        self.statements().try_for_each(|it| homonyms::check_tests(it, &self.signature, self.dialect()))?;
        if self.settings.mixes_chasebench {
            self.statements().try_for_each(chasebench::check_statement)?;
            self.facts().iter().try_for_each(chasebench::check_fact)?;
        }
        Ok(())
    }

    /// Fails if a body atom has the name of a test in another spelling, as `contains(?x, "a")` has, and nothing
    /// supplies its predicate.
    pub fn check_misspelt_tests(&self) -> Result<(), InputError> {
        let atoms = self.statements().flat_map(|it| homonyms::misspelt_tests(it, &self.signature));
        homonyms::refuse(atoms, &self.signature)
    }

    /// Fails if a body atom has the name of a test in another spelling, nothing supplies its predicate, and it binds no
    /// variable, so that the test could stand in its place.
    pub fn check_misspelt_filters(&self) -> Result<(), InputError> {
        homonyms::refuse(self.misspelt_filters(), &self.signature)
    }

    /// A warning for each atom that [`check_misspelt_filters`](Self::check_misspelt_filters) refuses. It is for a
    /// chase, whose caller may yet supply the predicate.
    pub fn warn_of_misspelt_filters(&self) -> Vec<Diagnostic> {
        self.misspelt_filters().map(|atom| homonyms::warning(atom, &self.signature)).collect()
    }

    fn misspelt_filters(&self) -> impl Iterator<Item = &Atom> {
        self.statements().flat_map(|it| homonyms::misspelt_filters(it, &self.signature))
    }

    /// Fails if `name`, which code gives for a fact or a head atom, is that of a test. It may be that of a predicate
    /// that the document has already, as by `<CONTAINS>(…)`, and DLGP and ChaseBench have no tests.
    pub fn check_takes_facts(&self, name: &str) -> Result<(), InputError> {
        let is_test =
            self.dialect() == Dialect::Rls && !self.signature.has_predicate(name) && self.functions().is_test(name);
        if is_test { Err(facts_of_test(name, None)) } else { Ok(()) }
    }

    /// Returns `query` in the form in which it is evaluated against this document: with its custom tests resolved, and
    /// in a ChaseBench document, where `"a"` and `a` are one constant, with its constants normalised.
    ///
    /// # Errors
    /// If `query` calls a function that the document lacks, mistakes a test for a predicate or a string for a constant
    /// of ChaseBench, or has an unknown predicate and [`set_strict`](Self::set_strict) has made that an error.
    pub fn as_asked(&self, query: &Query) -> Result<Query, InputError> {
        let query = self.signature.checked_query(query.clone())?;
        let statement = Statement::from(&query);
        homonyms::check_tests(statement, &self.signature, self.dialect())?;
        homonyms::refuse(homonyms::misspelt_filters(statement, &self.signature), &self.signature)?;
        if self.settings.mixes_chasebench {
            chasebench::check_statement(statement)?;
        }
        Ok(with_constants(&query, |value| constant_in(self.dialect(), value)))
    }
}
