//! The `@top` of DLGP: a predicate that holds of everything.
//!
//! Once a body or an export reads it, the program gets rules that derive it. Until then it adds no rule and no fact.
//!
//! | For | The program gets |
//! |---|---|
//! | A predicate `p` | `top(?x1), top(?x2) :- p(?x1, ?x2)` |
//! | The first constant `a` of a rule, constraint or query | `top(a)`, and `top(a) :- top(?x1)` |
//! | Any other constant `b` | `top(b) :- top(a)` |
//!
//! Constants have rules, and not only facts, so that a verdict takes them into account on every database.

use chasekit_diagnostic::{InputError, Span, unsupported};
use chasekit_value::Value;
use indexmap::IndexSet;

use super::signature::Signature;
use super::statements::Statements;
use crate::limits::MAX_ATOMS;
use crate::metadata::Metadata;
use crate::rule::Statement;
use crate::{Atom, Fact, Import, Query, Rule, Term};

/// The label of the rules that are generated to derive a DLGP `@top` predicate, which holds of every term.
pub(super) const LABEL: &str = "@top";

/// The fact, if any, and the rules that a document has to add so that a DLGP `@top` predicate holds of every term.
type Additions = (Option<Fact>, Vec<Rule>);

/// A DLGP `@top` predicate, which holds of every term. Generated rules derive it for the arguments of each predicate
/// and for each constant, and this records which of those rules exist so far.
#[derive(Clone, Debug)]
pub(super) struct Top {
    pub name: String,
    pub span: Span,
    /// Whether a body or an export reads the `@top` predicate. Only then are rules generated to derive it.
    is_derived: bool,
    /// How many of the document's predicates, in the order of first use, already have a rule that derives the `@top`
    /// predicate for their arguments.
    predicates: usize,
    /// The constants for which a rule that derives the `@top` predicate has been generated.
    constants: IndexSet<Value>,
}

impl Top {
    /// The `@top` predicate `name`, declared at `span`, which has no rules yet.
    pub fn new(name: String, span: Span) -> Self {
        Self { name, span, is_derived: false, predicates: 0, constants: IndexSet::new() }
    }

    fn atom(&self, term: impl Into<Term>) -> Atom {
        Atom { location: Metadata(Some(self.span.clone())), ..Atom::new(&self.name, [term.into()]) }
    }

    fn rule(&self, head: Vec<Atom>, body: Atom) -> Result<Rule, InputError> {
        Ok(Rule { location: Metadata(Some(self.span.clone())), ..Rule::new(head, [body])?.with_label(LABEL) })
    }

    /// Returns the rules, and at most one fact, that are still needed for this `@top` predicate to hold of every term:
    /// rules such as `top(?x) :- p(?x)` for the new predicates of `signature`, and rules for the new constants of
    /// `statements`. The caller must add them, as later calls do not return them again.
    pub fn missing(&mut self, statements: &Statements, signature: &Signature) -> Result<Additions, InputError> {
        let is_exported = signature.exports.iter().any(|export| export.predicate == self.name);
        if !signature.predicates.is_read(&self.name) && !is_exported {
            return Ok((None, Vec::new()));
        }
        self.is_derived = true;
        let mut rules = Vec::new();
        for (name, arity) in signature.predicates.iter().skip(self.predicates).filter(|&(name, _)| name != self.name) {
            let variables: Vec<Term> = (1..=arity).map(|number| Term::variable(format!("x{number}"))).collect();
            // A predicate can have more arguments than a head can have atoms.
            for some in variables.chunks(MAX_ATOMS) {
                let head = some.iter().map(|variable| self.atom(variable.clone())).collect();
                rules.push(self.rule(head, Atom::new(name, variables.clone()))?);
            }
        }
        self.predicates = signature.predicates.iter().count();

        let known = self.constants.len();
        self.constants.extend(statements.with_queries().flat_map(Statement::written_constants).cloned());
        for (number, constant) in self.constants.iter().enumerate().skip(known) {
            let cause = if number == 0 { Term::variable("x1") } else { self.constants[0].clone().into() };
            rules.push(self.rule(vec![self.atom(constant.clone())], self.atom(cause))?);
        }
        let first = if known == 0 { self.constants.first() } else { None };
        Ok((first.map(|first| Fact::new(&self.name, [first.clone()])), rules))
    }

    /// Fails if `query` reads this `@top` predicate, which has to hold of every term, and would miss answers: no rules
    /// have been generated to derive the predicate, or none derives it for some constant of the query.
    pub fn check_query(&self, query: &Query) -> Result<(), InputError> {
        let statement = Statement::from(query);
        let Some(atom) = statement.read_atoms().find(|atom| atom.predicate() == self.name) else { return Ok(()) };
        if self.is_derived && statement.written_constants().all(|constant| self.constants.contains(constant)) {
            return Ok(());
        }
        let message = format!("the query reads the `@top` predicate `{}`, and the chase has not been told", self.name);
        Err(unsupported(message).fail_at(atom.span(), "call `Program::add_query` before the chase"))
    }

    /// Fails if this `@top` predicate is in use and `signature` imports a table of unknown arity. `@top` holds of every
    /// term, by generated rules such as `top(?x), top(?y) :- p(?x, ?y)`, and such a rule needs the arity of `p`.
    pub fn check_imports(&self, signature: &Signature) -> Result<(), InputError> {
        let lacks_arity = |import: &&Import| self.is_derived && signature.predicates.arity(&import.predicate).is_none();
        let Some(import) = signature.imports.iter().find(lacks_arity) else { return Ok(()) };
        let error = unsupported("`@top` needs the arity of this table").at(import.span.as_ref(), "");
        Err(error.fail_at(&self.span, "give the import a `format`"))
    }
}
