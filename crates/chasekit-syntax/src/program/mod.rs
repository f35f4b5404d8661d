//! A program: rules, constraints, facts and queries that agree on the arity of each predicate.
//!
//! The free functions give the other chasekit crates the parts that users do not need.

mod dependencies;
mod functions;
mod merges;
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
use std::path::{Path, PathBuf};
use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Span, count};

use crate::rule::{Statement, with_constants};
use crate::value::{Dialect, Namespaces, Tag, Value, decode, encode};
use crate::{Atom, Constraint, Export, Fact, Import, Query, Rule, parse};
use naming::Naming;
use predicates::{Predicates, Role, Use, uses};
use top::Top;

pub use dependencies::Dependencies;
pub use functions::Functions;
pub use merges::{Sight, check_merges, check_names_unseen, merge_sight, sees_merges};
pub use naming::{has_equality, is_mergeable, merges_names};
pub use parameters::NO_VALUE_HINT;
pub(crate) use parameters::Parameters;
pub use predicates::{arity_clash, check_spelling, is_given};
pub use prepared::PreparedQuery;
pub use rewrite::{fresh_predicate, fresh_prefix, keep_predicates, rewrite_rules, rules_only};
pub use stated::Stated;
pub use tables::{add_import, allow_imports_from, exports, imports};

/// Rules, constraints, facts and queries, parsed from text or built from code.
///
/// A program prints in `.rls` syntax, and the text parses to the same rules, constraints and facts. That syntax has
/// no place for queries, so they print as comments.
#[derive(Clone, Debug, Default)]
pub struct Program {
    rules: Vec<Rule>,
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
    /// Whether a rule [`sees_merges`].
    sees_merges: bool,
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

impl Program {
    /// An empty program.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a rule.
    ///
    /// # Errors
    /// If a predicate has another arity elsewhere, a function is unknown, or the rule closes a cycle through negation
    /// or an aggregate, where merges count as changes. The program is then unchanged, as after every failed `add_`.
    pub fn add_rule(&mut self, rule: Rule) -> Result<(), InputError> {
        self.keeping_tops(|program| {
            program.check_strata_with(&rule)?;
            if !program.may_upset_merges(&rule) {
                return program.push_rule(rule);
            }
            let mut extended = program.clone();
            extended.push_rule(rule)?;
            check_merges(&extended, &|_, _| false).map(|()| *program = extended)
        })
    }

    /// As [`add_rule`](Self::add_rule), but the caller has to [check the strata](Self::check_strata).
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
        self.sees_merges |= sees_merges(statement);
        self.rules.push(rule);
        Ok(())
    }

    /// Adds a constraint.
    ///
    /// # Errors
    /// If a predicate has another arity elsewhere, or a function is unknown.
    pub fn add_constraint(&mut self, constraint: Constraint) -> Result<(), InputError> {
        self.keeping_tops(|program| program.push_constraint(constraint))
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
    ///
    /// # Errors
    /// If the predicate has another arity elsewhere, or too many arguments, or is new to a [strict](Self::set_strict)
    /// program.
    pub fn add_fact(&mut self, fact: Fact) -> Result<(), InputError> {
        check_spelling(self, fact.predicate(), None)?;
        if self.arity(fact.predicate()).is_some() {
            return self.add_fact_at(fact, None);
        }
        self.keeping_tops(|program| program.add_fact_at(fact, None))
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
    ///
    /// # Errors
    /// If a predicate has another arity elsewhere or is new to a [strict](Self::set_strict) program, or a function is
    /// unknown.
    pub fn add_query(&mut self, query: Query) -> Result<(), InputError> {
        let query = self.checked_query(&query)?.into_owned();
        self.keeping_tops(|program| program.push_query(query))
    }

    pub(crate) fn push_query(&mut self, query: Query) -> Result<(), InputError> {
        self.declare(uses(query.body.all_atoms(), Role::Read))?;
        self.queries.push(query);
        Ok(())
    }

    /// Lets the `@import`s of parsed text read files, with paths relative to `folder`.
    ///
    /// Until then such a program never touches the disk. An import can name any path, so call this only for rules
    /// that you trust. Imports that have a folder keep it.
    pub fn allow_imports(&mut self, folder: impl Into<PathBuf>) {
        allow_imports_from(self, 0, &folder.into());
    }

    /// The rules, in the order in which they were added. Results name a rule by its index here.
    pub fn rules(&self) -> &[Rule] {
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

    /// The predicate and the file of each table that is to be read.
    pub fn imports(&self) -> impl Iterator<Item = (&str, &Path)> {
        self.imports.iter().map(|import| (import.predicate.as_str(), import.resource.as_path()))
    }

    /// The predicates of `@export` and `@output`.
    pub fn exports(&self) -> impl Iterator<Item = &str> {
        self.exports.iter().map(|export| export.predicate.as_str())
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
        query.body.all_atoms().try_for_each(|atom| check_spelling(self, atom.predicate(), atom.span()))?;
        Ok(query)
    }

    /// Fails if a cycle of rules goes through negation or an aggregate, whatever the facts are.
    pub(crate) fn check_strata(&self) -> Result<(), InputError> {
        if self.has_strata {
            Dependencies::new(&self.rules).check()?;
        }
        check_merges(self, &|_, _| false)
    }

    /// Whether [`check_merges`] could fail once `rule` is added. It looks at all rules, so most should be spared it.
    fn may_upset_merges(&self, rule: &Rule) -> bool {
        let statement = Statement::from(rule);
        let is_merging = !statement.equalities.is_empty();
        let is_read = |atom: &Atom| self.predicates.is_read(atom.predicate()) || self.rivals.contains(atom.predicate());
        let may_be_early = is_merging || self.has_equality && rule.head().iter().any(is_read);
        may_be_early && (self.sees_merges || sees_merges(statement))
            || merges_names(self) && check_names_unseen(statement).is_err()
    }

    fn check_strata_with(&self, rule: &Rule) -> Result<(), InputError> {
        let statement = Statement::from(rule);
        let is_derived = |atom: &Atom| {
            self.predicates.is_derived(atom.predicate()) || rule.head().iter().any(|it| it.predicate == atom.predicate)
        };
        let is_read = |atom: &Atom| {
            self.predicates.is_read(atom.predicate()) || statement.read_atoms().any(|it| it.predicate == atom.predicate)
        };
        // Most rules close no cycle, and a look at all the others for each would take quadratic time.
        let turns_test_into_atom =
            rule.head().iter().any(|atom| self.rivals.contains(atom.predicate())) || statement.rivals().any(is_derived);
        let may_close_cycle = rule.head().iter().any(is_read) && statement.read_atoms().any(is_derived);
        let has_strata = self.has_strata || statement.awaited().next().is_some();
        if !(has_strata && may_close_cycle || turns_test_into_atom) {
            return Ok(());
        }
        let read = |old: &Rule| {
            let mut new = old.clone();
            new.body = self.reread(old.into(), rule.head()).unwrap_or(new.body);
            new
        };
        Dependencies::new(&self.rules.iter().chain([rule]).map(read).collect::<Vec<Rule>>()).check()
    }
}

/// Fixes the arity of a predicate that may have no atom.
pub fn declare(program: &mut Program, name: &str, arity: usize, span: Option<&Span>) -> Result<(), InputError> {
    program.declare(std::iter::once(Use { name: &name.into(), arity, span, role: Role::Read }))
}

/// Notes that a predicate gets facts from outside, and says whether that has changed the rules or constraints.
pub fn supply(program: &mut Program, name: &str, arity: usize, span: Option<&Span>) -> Result<bool, InputError> {
    let is_news = program.rivals.contains(name) && !program.predicates.is_supplied(name, arity);
    let rules_before = program.rules.len();
    let declare =
        |it: &mut Program| it.declare(std::iter::once(Use { name: &name.into(), arity, span, role: Role::Given }));
    if program.arity(name).is_some() { declare(program) } else { program.keeping_tops(declare) }?;
    Ok(is_news || program.rules.len() > rules_before)
}

/// `query` with its tests and constants as `program` knows them.
///
/// # Errors
/// If it calls a function that the program does not have, or reads such a predicate and the program is strict.
pub fn as_asked_of(program: &Program, query: &Query) -> Result<Query, InputError> {
    Ok(with_constants(&*program.checked_query(query)?, |value| parse::constant_in(program.dialect(), value)))
}

/// Fails if `query` needs facts of a `@top` that the program does not derive.
pub fn check_top_is_derived(program: &Program, query: &Query) -> Result<(), InputError> {
    program.tops.iter().try_for_each(|top| top.check_query(query))
}

/// Fails if the program reads a `@top`, whose rules cannot cover a table of unknown arity.
pub fn check_tops(program: &Program) -> Result<(), InputError> {
    program.tops.iter().try_for_each(|top| top.check_imports(program))
}

/// The rules, and then the constraints.
pub fn statements(program: &Program) -> impl Iterator<Item = Statement<'_>> + Clone {
    program.rules.iter().map(Statement::from).chain(program.constraints.iter().map(Statement::from))
}

/// The [`statements`], and then the queries.
pub fn statements_and_queries(program: &Program) -> impl Iterator<Item = Statement<'_>> {
    statements(program).chain(program.queries.iter().map(Statement::from))
}

/// The labelled nulls that the rules and constraints have.
pub fn named_nulls(program: &Program) -> impl Iterator<Item = &Value> {
    statements(program).flat_map(Statement::constants).filter(|constant| constant.is_null())
}

/// Fails if a test cannot be called, and no predicate has been supplied in its place.
pub fn check_tests(program: &Program) -> Result<(), InputError> {
    if program.rivals.is_empty() {
        return Ok(());
    }
    statements(program).try_for_each(|statement| program.functions.check_tests(statement))
}

/// The functions that the rules can call.
pub fn functions(program: &Program) -> &Functions {
    &program.functions
}

/// Records something that was guessed while the program was read.
pub fn warn(program: &mut Program, warning: Diagnostic) {
    program.warnings.push(warning);
}

/// Warns of each parameter that was set, and that no text has used.
pub fn warn_of_unused_parameters(program: &mut Program) {
    program.warnings.extend(program.parameters.unused());
}

/// Removes the facts, and returns them.
pub fn take_facts(program: &mut Program) -> Arc<Stated> {
    std::mem::take(&mut program.facts)
}
