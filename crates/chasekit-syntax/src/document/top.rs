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
use indexmap::IndexSet;

use crate::limits::MAX_ATOMS;
use crate::metadata::Metadata;
use crate::rule::{Statement, written_constants};
use crate::value::Value;
use crate::{Atom, Document, Fact, Query, Rule, Term};

/// What the added rules are called.
pub(super) const LABEL: &str = "@top";

#[derive(Clone, Debug)]
pub(super) struct Top {
    pub name: String,
    span: Span,
    is_derived: bool,
    /// So many of the first predicates have their rules, and so do these constants.
    predicates: usize,
    constants: IndexSet<Value>,
}

impl Top {
    fn atom(&self, term: impl Into<Term>) -> Atom {
        Atom { location: Metadata(Some(self.span.clone())), ..Atom::new(&self.name, [term.into()]) }
    }

    fn rule(&self, head: Vec<Atom>, body: Atom) -> Result<Rule, InputError> {
        let mut rule = Rule::new(head, [body])?.with_label(LABEL);
        rule.location = Metadata(Some(self.span.clone()));
        Ok(rule)
    }

    /// Adds to `program` what is missing.
    fn derive(&mut self, program: &mut Document) -> Result<(), InputError> {
        if !program.predicates.is_read(&self.name)
            && !program.exports.iter().any(|export| export.predicate == self.name)
        {
            return Ok(());
        }
        self.is_derived = true;
        let mut rules = Vec::new();
        for (name, arity) in program.predicates().skip(self.predicates).filter(|&(name, _)| name != self.name) {
            let variables: Vec<Term> = (1..=arity).map(|place| Term::variable(format!("x{place}"))).collect();
            for some in variables.chunks(MAX_ATOMS) {
                let head = some.iter().map(|variable| self.atom(variable.clone())).collect();
                rules.push(self.rule(head, Atom::new(name, variables.clone()))?);
            }
        }
        self.predicates = program.predicates().count();

        let known = self.constants.len();
        self.constants.extend(program.statements_and_queries().flat_map(written_constants).cloned());
        for (number, constant) in self.constants.iter().enumerate().skip(known) {
            let cause = if number == 0 { Term::variable("x1") } else { self.constants[0].clone().into() };
            rules.push(self.rule(vec![self.atom(constant.clone())], self.atom(cause))?);
        }
        if let Some(first) = self.constants.first().filter(|_| known == 0) {
            program.add_fact_at(Fact::new(&self.name, [first.clone()]), Some(&self.span))?;
        }
        rules.into_iter().try_for_each(|rule| program.push_rule(rule))
    }

    pub fn check_query(&self, query: &Query) -> Result<(), InputError> {
        let statement = Statement::from(query);
        let Some(atom) = statement.read_atoms().find(|atom| atom.predicate() == self.name) else { return Ok(()) };
        if self.is_derived && written_constants(statement).all(|constant| self.constants.contains(constant)) {
            return Ok(());
        }
        let message = format!("the query reads the `@top` predicate `{}`, and the chase has not been told", self.name);
        Err(unsupported(message).at(atom.span(), "").hint("call `Document::add_query` before the chase").fail())
    }

    pub fn check_imports(&self, program: &Document) -> Result<(), InputError> {
        let unknown = program.imports.iter().find(|it| self.is_derived && program.arity(&it.predicate).is_none());
        unknown.map_or(Ok(()), |import| {
            let error = unsupported("`@top` needs the arity of this table");
            Err(error.at(import.span.as_ref(), "").at(&self.span, "").hint("give the import a `format`").fail())
        })
    }
}

impl Document {
    pub(crate) fn add_top(&mut self, name: String, span: Span) -> Result<(), InputError> {
        self.supply(&name, 1, Some(&span))?;
        if self.tops.iter().all(|top| top.name != name) {
            self.tops.push(Top { name, span, is_derived: false, predicates: 0, constants: IndexSet::new() });
        }
        Ok(())
    }

    /// Adds the rules that each `@top` lacks.
    pub(crate) fn derive_tops(&mut self) -> Result<(), InputError> {
        let mut tops = std::mem::take(&mut self.tops);
        let derived = tops.iter_mut().try_for_each(|top| top.derive(self));
        self.tops = tops;
        derived
    }
}
