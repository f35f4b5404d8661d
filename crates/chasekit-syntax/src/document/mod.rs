//! A document: rules, constraints, facts and queries that agree on the arity of each predicate.
//!
//! It is what the parsers fill and the printer shows. A `Program` of `chasekit-plan` is a document whose rules are known
//! to be stratified.

mod functions;
mod missing;
mod naming;
mod parameters;
mod predicates;
mod prepared;
mod rewrite;
mod rivals;
mod stated;
mod tables;
mod top;

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Span, count};

use crate::rule::{Statement, with_constants};
use crate::value::{Dialect, Namespaces, Tag, decode, encode};
use crate::{Atom, Constraint, Export, Fact, Import, Query, Rule, parse};
use naming::Naming;
use predicates::{Predicates, Role, Use, uses};
use top::Top;

pub use functions::Functions;
pub use parameters::NO_VALUE_HINT;
pub(crate) use parameters::Parameters;
pub use predicates::arity_clash;
pub use prepared::PreparedQuery;
pub use rewrite::fresh_prefix;
pub use stated::Stated;

/// Rules, constraints, facts and queries, parsed from text or built from code.
#[derive(Clone, Debug, Default)]
pub struct Document {
    /// The lowered rules share them, to quote them in messages.
    rules: Arc<Vec<Rule>>,
    constraints: Vec<Constraint>,
    /// A chase shares them, as they can be most of the memory.
    facts: Arc<Stated>,
    queries: Vec<Query>,
    predicates: Predicates,
    pub(crate) functions: Functions,
    pub(crate) parameters: Parameters,
    /// The [`rivals`] of its tests.
    rivals: HashSet<Arc<str>>,
    /// Whether a rule negates or aggregates.
    has_strata: bool,
    has_equality: bool,
    /// Whether a query or a new fact has to be about a predicate that it has.
    is_strict: bool,
    pub(crate) naming: Naming,
    tops: Vec<Top>,
    pub(crate) imports: Vec<Import>,
    pub(crate) exports: Vec<Export>,
    pub(crate) names: Namespaces,
    pub(crate) dialect: Option<Dialect>,
    pub(crate) warnings: Vec<Diagnostic>,
    /// For each fact that had no value, the number of warnings before it.
    facts_left_out: Vec<usize>,
    /// How many nulls the parsers have made up for variables in facts.
    pub(crate) anonymous_nulls: usize,
}

impl Document {
    /// An empty document.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a rule.
    pub fn add_rule(&mut self, rule: Rule) -> Result<(), InputError> {
        self.push_rule(rule)?;
        self.derive_tops()
    }

    /// Adds a rule, but not yet the rules that a `@top` needs for it.
    pub(crate) fn push_rule(&mut self, mut rule: Rule) -> Result<(), InputError> {
        if let Some(body) = self.reread((&rule).into(), rule.head()) {
            rule.body = body;
        }
        let statement = Statement::from(&rule);
        rule.display().map_or(Ok(()), |text| self.functions.check_term(text))?;
        self.functions.check(statement)?;
        self.declare(uses(rule.head().iter(), Role::Derived).chain(uses(statement.read_atoms(), Role::Read)))?;
        self.note_rivals(statement);
        self.warnings.extend(self.functions.bad_patterns(statement));
        self.has_strata |= statement.awaited().next().is_some();
        self.has_equality |= !statement.equalities.is_empty();
        Arc::make_mut(&mut self.rules).push(rule);
        Ok(())
    }

    /// Adds a constraint.
    pub fn add_constraint(&mut self, constraint: Constraint) -> Result<(), InputError> {
        self.push_constraint(constraint)?;
        self.derive_tops()
    }

    pub(crate) fn push_constraint(&mut self, mut constraint: Constraint) -> Result<(), InputError> {
        if let Some(body) = self.reread((&constraint).into(), &[]) {
            constraint.body = body;
        }
        self.functions.check((&constraint).into())?;
        self.declare(uses(constraint.body.all_atoms(), Role::Read))?;
        self.note_rivals((&constraint).into());
        self.warnings.extend(self.functions.bad_patterns((&constraint).into()));
        self.constraints.push(constraint);
        Ok(())
    }

    /// Adds a fact. A null from the result of some chase counts as the label that it prints with.
    pub fn add_fact(&mut self, fact: Fact) -> Result<(), InputError> {
        self.check_spelling(fact.predicate(), None)?;
        if self.arity(fact.predicate()).is_some() {
            return self.add_fact_at(fact, None);
        }
        self.add_fact_at(fact, None)?;
        self.derive_tops()
    }

    pub(crate) fn add_fact_at(&mut self, mut fact: Fact, span: Option<&Span>) -> Result<(), InputError> {
        let used = Use { name: &fact.predicate, arity: fact.values.len(), span, role: Role::Given };
        self.declare(std::iter::once(used))?;
        for null in fact.values.iter_mut().filter(|value| encode(value).0 == Tag::Null) {
            *null = decode(Tag::Label, null.text());
        }
        fact.predicate = self.predicates.shared_name(&fact.predicate).unwrap_or(fact.predicate);
        Arc::make_mut(&mut self.facts).push(fact, span);
        Ok(())
    }

    /// Warns of a fact in which an expression has no value. After a few such warnings, one counts the rest.
    pub(crate) fn leave_out_fact(&mut self, span: Option<&Span>) {
        const MOST: usize = 10;
        self.facts_left_out.push(self.warnings.len());
        let Some(more @ 1..) = self.facts_left_out.len().checked_sub(MOST) else {
            let warning =
                DiagnosticBuilder::warning("this fact is left out, as an expression in it has no value").at(span, "");
            return self.warnings.push(warning.hint(NO_VALUE_HINT).done());
        };
        let more = count(more, "more fact is", "more facts are");
        let summary = DiagnosticBuilder::warning(format!("{more} left out for want of a value")).done();
        match self.warnings.get_mut(self.facts_left_out[MOST]) {
            Some(earlier) => *earlier = summary,
            None => self.warnings.push(summary),
        }
    }

    /// Adds a query that is going to be asked. That is never needed to ask one, except about the `@top` of DLGP. But it
    /// fixes the arity of a table that no rule reads, and lets a chase warn of constants that a table spells otherwise.
    pub fn add_query(&mut self, query: Query) -> Result<(), InputError> {
        let query = self.checked_query(&query)?.into_owned();
        self.push_query(query)?;
        self.derive_tops()
    }

    pub(crate) fn push_query(&mut self, query: Query) -> Result<(), InputError> {
        self.declare(uses(query.body.all_atoms(), Role::Read))?;
        self.queries.push(query);
        Ok(())
    }

    /// The rules, in the order in which they were added. Results name a rule by its index here.
    pub fn rules(&self) -> &Arc<Vec<Rule>> {
        &self.rules
    }

    /// The constraints.
    pub fn constraints(&self) -> &[Constraint] {
        &self.constraints
    }

    /// The facts, without those of imported tables.
    pub fn facts(&self) -> &[Fact] {
        self.facts.facts()
    }

    /// The queries of DLGP and ChaseBench files, and those that were added.
    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    /// The name and arity of each predicate, in the order of first use.
    pub fn predicates(&self) -> impl Iterator<Item = (&str, usize)> {
        self.predicates.iter()
    }

    /// The arity of a predicate, if the program fixes it.
    pub fn arity(&self, predicate: &str) -> Option<usize> {
        self.predicates.arity(predicate)
    }

    /// The syntax that all of the program was written in, or else [`Dialect::Rls`].
    pub fn dialect(&self) -> Dialect {
        self.dialect.unwrap_or(Dialect::Rls)
    }

    /// What had to be guessed or was ignored when the program was read.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    fn declare<'a>(&mut self, uses: impl Iterator<Item = Use<'a>> + Clone) -> Result<(), InputError> {
        let has_news = self.predicates.declare(uses.clone())?;
        if has_news && !self.rivals.is_empty() {
            uses.filter(|it| it.role != Role::Read).for_each(|it| self.reread_if_rival(it.name));
        }
        Ok(())
    }

    /// `query` as it reads beside the predicates and functions of this program.
    pub(crate) fn with_tests_read<'a>(&self, query: &'a Query) -> Result<Cow<'a, Query>, InputError> {
        let mut query = Cow::Borrowed(query);
        if let Some(body) = self.reread((&*query).into(), &[]) {
            query.to_mut().body = body;
        }
        self.functions.check((&*query).into())?;
        self.functions.check_tests((&*query).into())?;
        Ok(query)
    }

    /// The same, for a query that the caller asks.
    fn checked_query<'a>(&self, query: &'a Query) -> Result<Cow<'a, Query>, InputError> {
        let query = self.with_tests_read(query)?;
        query.body.all_atoms().try_for_each(|atom| self.check_spelling(atom.predicate(), atom.span()))?;
        Ok(query)
    }
}

impl Document {
    /// Fixes the arity of a predicate that may have no atom.
    pub fn declare_predicate(&mut self, name: &str, arity: usize, span: Option<&Span>) -> Result<(), InputError> {
        self.declare(std::iter::once(Use { name: &name.into(), arity, span, role: Role::Read }))
    }

    /// Notes that a predicate gets facts from outside, and says whether that has changed the rules or constraints.
    pub fn supply(&mut self, name: &str, arity: usize, span: Option<&Span>) -> Result<bool, InputError> {
        let is_news = self.rivals.contains(name) && !self.predicates.is_supplied(name, arity);
        let rules_before = self.rules.len();
        let is_new = self.arity(name).is_none();
        self.declare(std::iter::once(Use { name: &name.into(), arity, span, role: Role::Given }))?;
        if is_new {
            self.derive_tops()?;
        }
        Ok(is_news || self.rules.len() > rules_before)
    }

    /// `query` with its tests and constants as the document knows them.
    ///
    /// # Errors
    /// If it calls a function that the program does not have, or reads such a predicate and the program is strict.
    pub fn as_asked(&self, query: &Query) -> Result<Query, InputError> {
        Ok(with_constants(&*self.checked_query(query)?, |value| parse::constant_in(self.dialect(), value)))
    }

    /// Fails if `query` needs facts of a `@top` that the program does not derive.
    pub fn check_top_is_derived(&self, query: &Query) -> Result<(), InputError> {
        self.tops.iter().try_for_each(|top| top.check_query(query))
    }

    /// Fails if the program reads a `@top`, whose rules cannot cover a table of unknown arity.
    pub fn check_tops(&self) -> Result<(), InputError> {
        self.tops.iter().try_for_each(|top| top.check_imports(self))
    }

    /// The rules, and then the constraints.
    pub fn statements(&self) -> impl Iterator<Item = Statement<'_>> + Clone {
        self.rules.iter().map(Statement::from).chain(self.constraints.iter().map(Statement::from))
    }

    /// The [`statements`](Self::statements), and then the queries.
    pub fn statements_and_queries(&self) -> impl Iterator<Item = Statement<'_>> {
        self.statements().chain(self.queries.iter().map(Statement::from))
    }

    /// Fails if a test cannot be called, and no predicate has been supplied in its place.
    pub fn check_tests(&self) -> Result<(), InputError> {
        if self.rivals.is_empty() {
            return Ok(());
        }
        self.statements().try_for_each(|statement| self.functions.check_tests(statement))
    }

    /// The functions that the rules can call.
    pub fn functions(&self) -> &Functions {
        &self.functions
    }

    /// A warning for each parameter that was set, and that no text has used.
    pub fn unused_parameters(&self) -> Vec<Diagnostic> {
        self.parameters.unused()
    }

    /// Removes the facts, and returns them.
    pub fn take_facts(&mut self) -> Arc<Stated> {
        std::mem::take(&mut self.facts)
    }

    /// Records `warnings` about what was guessed while the document was read.
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Diagnostic>) {
        self.warnings.extend(warnings);
    }

    /// Whether some rule negates or aggregates.
    pub fn has_negative_dependencies(&self) -> bool {
        self.has_strata
    }

    /// Whether the document declares a `@top`, for which almost any change can bring new rules.
    pub fn has_tops(&self) -> bool {
        !self.tops.is_empty()
    }

    /// Whether `rule`, once it is added, could be an EGD or a rule that one depends on.
    pub fn may_feed_egd(&self, rule: &Rule) -> bool {
        let is_read = |atom: &Atom| self.predicates.is_read(atom.predicate()) || self.rivals.contains(atom.predicate());
        !rule.equalities().is_empty() || self.has_equality && rule.head().iter().any(is_read)
    }

    /// Whether adding `rule` could close a cycle through negation or an aggregate. It looks at no other rule.
    pub fn may_close_negative_cycle(&self, rule: &Rule) -> bool {
        let statement = Statement::from(rule);
        let is_derived = |atom: &Atom| {
            self.predicates.is_derived(atom.predicate()) || rule.head().iter().any(|it| it.predicate == atom.predicate)
        };
        let is_read = |atom: &Atom| {
            self.predicates.is_read(atom.predicate()) || statement.read_atoms().any(|it| it.predicate == atom.predicate)
        };
        let turns_test_into_atom =
            rule.head().iter().any(|atom| self.rivals.contains(atom.predicate())) || statement.rivals().any(is_derived);
        let may_close_cycle = rule.head().iter().any(is_read) && statement.read_atoms().any(is_derived);
        let has_strata = self.has_strata || statement.awaited().next().is_some();
        has_strata && may_close_cycle || turns_test_into_atom
    }
}
