//! The signature of a document: what the name of each predicate and function stands for.

use chasekit_diagnostic::{InputError, Span, did_you_mean, invalid};

use super::functions::Functions;
use super::predicates::Predicates;
use crate::rule::Statement;
use crate::rule::body::Body;
use crate::{Atom, Export, Format, Import, Query};

/// The predicates, tables and functions of a document, against which its statements and queries are checked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Signature {
    pub predicates: Predicates,
    pub imports: Vec<Import>,
    pub exports: Vec<Export>,
    pub functions: Functions,
    /// Whether it is an error if a query or a new fact has a predicate that is not in the signature.
    pub is_strict: bool,
}

impl Signature {
    /// Fails if no atom, fact, import or export has the whole name `predicate`, which is written at `span`.
    pub fn check_predicate_at(&self, predicate: &str, span: Option<&Span>) -> Result<(), InputError> {
        let tables = self.imports.iter().map(|it| &it.predicate).chain(self.exports.iter().map(|it| &it.predicate));
        let names = self.predicates.iter().map(|(name, _)| name).chain(tables.map(String::as_str));
        if self.predicates.arity(predicate).is_some() || names.clone().any(|name| name == predicate) {
            return Ok(());
        }
        let advice =
            if names.clone().next().is_some() { "check its spelling and prefix" } else { "the program is empty" };
        let hint = did_you_mean(predicate, names).unwrap_or(advice.to_owned());
        Err(invalid(format!("the program has no predicate `{predicate}`")).fail_at(span, hint))
    }

    /// Fails if the signature is strict and lacks `predicate`, which is written at `span`.
    pub fn check_spelling(&self, predicate: &str, span: Option<&Span>) -> Result<(), InputError> {
        if self.is_strict { self.check_predicate_at(predicate, span) } else { Ok(()) }
    }

    /// The body of `statement` with its atoms and tests classified anew by this signature, where the predicates of the
    /// atoms `derived` count as supplied. Returns `None` if nothing changes.
    pub fn reread(&self, statement: Statement<'_>, derived: &[Atom]) -> Option<Body> {
        let is_supplied = |atom: &Atom| {
            let (name, arity) = (atom.predicate(), atom.terms().len());
            let is_table = self.imports.iter().any(|import| import.predicate == name);
            self.predicates.is_supplied(name, arity)
                || is_table && self.predicates.arity(name).is_none_or(|known| known == arity)
                || derived.iter().any(|it| it.predicate() == name && it.terms().len() == arity)
        };
        statement.reread(&|atom| self.functions.has_test_for(atom) && !is_supplied(atom))
    }

    /// `query` with its atoms and tests classified by this signature. Fails if it makes a call that no function
    /// accepts.
    pub fn with_tests_read(&self, mut query: Query) -> Result<Query, InputError> {
        query.body = self.reread((&query).into(), &[]).unwrap_or(query.body);
        self.functions.check((&query).into())?;
        self.functions.check_tests((&query).into())?;
        Ok(query)
    }

    /// `query` with its atoms and tests classified by this signature. Fails if it makes a call that no function
    /// accepts, or if the signature is strict and lacks one of its predicates.
    pub fn checked_query(&self, query: Query) -> Result<Query, InputError> {
        let query = self.with_tests_read(query)?;
        query.body.all_atoms().try_for_each(|atom| self.check_spelling(atom.predicate(), atom.span()))?;
        Ok(query)
    }

    /// Fails if `import` is the second JSON file for its predicate, as the numbers of their nodes would collide.
    pub fn check_import(&self, import: &Import) -> Result<(), InputError> {
        if import.format != Format::Json {
            return Ok(());
        }
        let name = &import.predicate;
        let is_twin = |other: &&Import| other.format == Format::Json && other.predicate == *name;
        let Some(other) = self.imports.iter().find(is_twin) else { return Ok(()) };
        let error = invalid(format!("`{name}` would mix the nodes of two JSON files"));
        let hint = "each file numbers its nodes from 0, so give each a predicate of its own";
        Err(error.at(import.span.as_ref(), "").fail_at(other.span.as_ref(), hint))
    }
}
