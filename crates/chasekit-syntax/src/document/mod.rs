//! A document: rules, constraints, facts and queries that agree on the arity of each predicate.
//!
//! It is what the parsers fill and the printer shows. A `Program` of `chasekit-plan` is a document whose rules are
//! known to be stratified. The parts of a document each keep their own invariants, and know nothing of [`Document`].

mod aggregates;
mod chasebench;
mod checks;
mod functions;
mod homonyms;
mod settings;
mod signature;
mod statements;
mod top;
mod typo;
mod unique_names;
mod warnings;

use std::path::Path;
use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, InputError, Span};
use chasekit_value::function::Function;
use chasekit_value::{Dialect, Tag, Value, decode, encode};

use crate::rule::{Statement, with_head_atoms};
use crate::{Atom, Constraint, Export, Fact, Import, Query, Rule};
use settings::Setting;
use signature::{Role, Use, uses};
use statements::Statements;
use top::Top;

pub use crate::fact::StatedFacts;
pub use aggregates::dropped_variables;
pub use functions::{Functions, NO_VALUE_HINT};
pub(crate) use homonyms::facts_of_test;
pub(crate) use settings::{Parameters, Settings};
pub(crate) use signature::Signature;
pub use signature::{arity_clash, fresh_prefix};

/// Rules, constraints, facts and queries, parsed from text or built from code.
#[derive(Clone, Debug, Default)]
pub struct Document {
    statements: Statements,
    /// The facts that were written in the texts or added from code. They can take most of the memory, so a chase shares
    /// this `Arc` and makes no copy.
    facts: Arc<StatedFacts>,
    tops: Vec<Top>,
    pub(crate) signature: Signature,
    pub(crate) settings: Settings,
    warnings: Vec<Diagnostic>,
    /// Why the document lacks tables that it is meant to have. Its rules can be analysed, but it cannot be run.
    missing_tables: Option<InputError>,
    /// Whether the document is [cut down](Self::restricted_to) to its queries, whose answers are then its only result.
    pub is_for_queries: bool,
}

impl Document {
    /// An empty document.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `rule`. If the document has a DLGP `@top` predicate, which holds of every term, this also adds the rules
    /// that derive it for new predicates and constants.
    pub fn add_rule(&mut self, rule: Rule) -> Result<(), InputError> {
        // The parser has checked the atoms that it has read.
        for atom in rule.head().iter().filter(|atom| atom.span().is_none()) {
            self.check_takes_facts(atom.predicate())?;
        }
        self.push_rule(rule)?;
        self.derive_tops()
    }

    /// Adds `rule`. The caller has to call [`derive_tops`](Self::derive_tops) later, so that a DLGP `@top` predicate,
    /// which holds of every term, covers the new predicates and constants.
    pub(crate) fn push_rule(&mut self, rule: Rule) -> Result<(), InputError> {
        self.statements.add_rule(rule, &mut self.signature).map(|warnings| self.warn(warnings))
    }

    /// Adds `constraint`. If the document has a DLGP `@top` predicate, which holds of every term, this also adds the
    /// rules that derive it for new predicates and constants.
    pub fn add_constraint(&mut self, constraint: Constraint) -> Result<(), InputError> {
        self.push_constraint(constraint)?;
        self.derive_tops()
    }

    /// Adds `constraint`. The caller has to call [`derive_tops`](Self::derive_tops) later, so that a DLGP `@top`
    /// predicate, which holds of every term, covers the new predicates and constants.
    pub(crate) fn push_constraint(&mut self, constraint: Constraint) -> Result<(), InputError> {
        self.statements.add_constraint(constraint, &mut self.signature).map(|warnings| self.warn(warnings))
    }

    /// Adds `fact`. A null in it that came from the result of a chase is stored as the labelled null that prints the
    /// same, such as `_:0`.
    ///
    /// If the predicate is new, this also adds the rules by which a DLGP `@top` predicate, which holds of every term,
    /// covers it.
    pub fn add_fact(&mut self, fact: Fact) -> Result<(), InputError> {
        self.check_spelling(fact.predicate(), None)?;
        self.check_takes_facts(fact.predicate())?;
        let is_new = self.arity(fact.predicate()).is_none();
        self.add_fact_at(fact, None)?;
        if is_new { self.derive_tops() } else { Ok(()) }
    }

    /// Adds `fact`, which is written at `span`. The caller has to call [`derive_tops`](Self::derive_tops) later, so
    /// that a DLGP `@top` predicate, which holds of every term, covers a new predicate.
    pub(crate) fn add_fact_at(&mut self, mut fact: Fact, span: Option<&Span>) -> Result<(), InputError> {
        self.declare(&fact.predicate, fact.values.len(), span, Role::Given)?;
        for null in fact.values.iter_mut().filter(|value| encode(value).0 == Tag::Null) {
            *null = decode(Tag::Label, null.text());
        }
        fact.predicate = self.signature.predicates.shared_name(&fact.predicate).unwrap_or(fact.predicate);
        Arc::make_mut(&mut self.facts).push(fact, span);
        Ok(())
    }

    /// Tells the document of a query that is going to be asked. That is optional, unless the query reads a DLGP `@top`
    /// predicate, which holds of every term and needs generated rules.
    ///
    /// The query's atoms also give an arity to an imported predicate that no rule reads. And a chase can then warn if a
    /// table has a constant of the query as another kind of value, such as the string `"a"` for the name `a`.
    pub fn add_query(&mut self, query: Query) -> Result<(), InputError> {
        self.push_query(self.signature.checked_query(query)?)?;
        self.derive_tops()
    }

    /// Adds `query`. The caller has to call [`derive_tops`](Self::derive_tops) later, so that a DLGP `@top` predicate,
    /// which holds of every term, covers the new predicates and constants.
    pub(crate) fn push_query(&mut self, query: Query) -> Result<(), InputError> {
        self.signature.declare(uses(query.body.all_atoms(), Role::Read))?;
        self.statements.queries.push(query);
        Ok(())
    }

    /// Adds the directive `import`, so that its predicate gets facts from its file. The file is not read here.
    pub fn add_import(&mut self, import: Import) -> Result<(), InputError> {
        self.signature.check_import(&import)?;
        if let Some(arity) = import.arity() {
            self.supply(&import.predicate, arity, import.span.as_ref())?;
        }
        self.signature.imports.push(import);
        Ok(())
    }

    /// Lets rules and queries call the custom `function`. Fails if its name is taken, or is not a letter followed by
    /// letters, digits and underscores.
    pub fn add_function(&mut self, function: Function) -> Result<(), InputError> {
        self.signature.add_function(function)
    }

    /// Adds the facts and rules that are still needed for each DLGP `@top` predicate to hold of every term. It adds
    /// none for a `@top` that no body or export reads.
    pub(crate) fn derive_tops(&mut self) -> Result<(), InputError> {
        for index in 0..self.tops.len() {
            let (fact, rules) = self.tops[index].missing(&self.statements, &self.signature)?;
            if let Some(fact) = fact {
                self.add_fact_at(fact, Some(&self.tops[index].span.clone()))?;
            }
            for rule in rules {
                self.push_rule(rule)?;
            }
        }
        Ok(())
    }

    /// Records that the predicate `name` is used with `arity` and `role` at `span`.
    fn declare(&mut self, name: &Arc<str>, arity: usize, span: Option<&Span>, role: Role) -> Result<(), InputError> {
        self.signature.declare(std::iter::once(Use { name, arity, span, role }))
    }

    /// The rules, in the order in which they were added. Results name a rule by its index here.
    pub fn rules(&self) -> &Arc<Vec<Rule>> {
        &self.statements.rules
    }

    /// The constraints, in the order in which they were added.
    pub fn constraints(&self) -> &[Constraint] {
        &self.statements.constraints
    }

    /// The facts that the document states, without those of imported tables.
    pub fn facts(&self) -> &[Fact] {
        self.facts.facts()
    }

    /// The queries that were written in the document's DLGP and ChaseBench files, and those from
    /// [`add_query`](Self::add_query).
    pub fn queries(&self) -> &[Query] {
        &self.statements.queries
    }

    /// The name and arity of each predicate, in the order of first use.
    pub fn predicates(&self) -> impl Iterator<Item = (&str, usize)> {
        self.signature.predicates.iter()
    }

    /// The arity of `predicate`, if the document fixes it.
    pub fn arity(&self, predicate: &str) -> Option<usize> {
        self.signature.predicates.arity(predicate)
    }

    /// The dialect (such as DLGP) of the document's texts. It is [`Dialect::Rls`] if there are none, or if they are in
    /// different dialects.
    pub fn dialect(&self) -> Dialect {
        self.settings.dialect.unwrap_or(Dialect::Rls)
    }

    /// The warnings from reading the document, about input that was ignored or whose meaning had to be guessed.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }

    /// Records that the predicate `name` has `arity`, even if no atom uses it. `span` is where it is declared. Fails if
    /// it has another arity already.
    pub fn declare_predicate(&mut self, name: &str, arity: usize, span: Option<&Span>) -> Result<(), InputError> {
        self.declare(&name.into(), arity, span, Role::Read)
    }

    /// Records that the predicate `name` gets input facts, as from a table. Returns whether that has added rules: a
    /// DLGP `@top` predicate, which holds of every term, gets one for the arguments of a new predicate.
    pub fn supply(&mut self, name: &str, arity: usize, span: Option<&Span>) -> Result<bool, InputError> {
        let rules_before = self.rules().len();
        let is_new = self.arity(name).is_none();
        self.declare(&name.into(), arity, span, Role::Given)?;
        if is_new {
            self.derive_tops()?;
        }
        Ok(self.rules().len() > rules_before)
    }

    /// Fails if `query` reads a DLGP `@top` predicate, which holds of every term, but the document lacks the rules that
    /// derive it, or those for a constant of the query. [`add_query`](Self::add_query) adds them.
    pub fn check_top_is_derived(&self, query: &Query) -> Result<(), InputError> {
        self.tops.iter().try_for_each(|top| top.check_query(query))
    }

    /// Fails if the document uses a DLGP `@top` predicate and imports a table of unknown arity. `@top` holds of every
    /// term, by generated rules such as `top(?x), top(?y) :- p(?x, ?y)`, and such a rule needs the arity of `p`.
    pub fn check_tops(&self) -> Result<(), InputError> {
        self.tops.iter().try_for_each(|top| top.check_imports(&self.signature))
    }

    /// The rules, and then the constraints.
    pub fn statements(&self) -> impl Iterator<Item = Statement<'_>> + Clone {
        self.statements.iter()
    }

    /// The rules, the constraints, and then the queries.
    pub fn statements_and_queries(&self) -> impl Iterator<Item = Statement<'_>> {
        self.statements.with_queries()
    }

    /// Records that tables of the document could not be found, so that each run of it fails with `error`.
    pub fn miss_tables(&mut self, error: InputError) {
        self.missing_tables = Some(error);
    }

    /// Fails if no atom, fact, import or export uses `predicate`, which is a name with its prefix expanded. The error
    /// points at `span`.
    pub fn check_predicate_at(&self, predicate: &str, span: Option<&Span>) -> Result<(), InputError> {
        self.signature.check_predicate_at(predicate, span)
    }

    /// Fails if the document lacks `predicate` and is [strict](Self::set_strict), so that it refuses unknown
    /// predicates. The error points at `span`.
    pub fn check_spelling(&self, predicate: &str, span: Option<&Span>) -> Result<(), InputError> {
        self.signature.check_spelling(predicate, span)
    }

    /// Warnings about the predicates that are read or exported, but that no fact, import or rule supplies.
    pub fn missing_predicates(&self) -> Vec<Diagnostic> {
        warnings::missing_predicates(&self.statements, &self.signature, self.facts())
    }

    /// The functions that the rules can call.
    pub fn functions(&self) -> &Functions {
        &self.signature.functions
    }

    /// A warning for each `$name` parameter that the caller has set, and that no rule text has used. Fails if one is
    /// a misspelling of a parameter that is left at its default.
    pub fn unused_parameters(&self) -> Result<Vec<Diagnostic>, InputError> {
        self.settings.parameters.unused()
    }

    /// Removes the facts from the document, and returns them.
    pub fn take_facts(&mut self) -> Arc<StatedFacts> {
        std::mem::take(&mut self.facts)
    }

    /// Appends `warnings` to those that came up while the document was read.
    pub fn warn(&mut self, warnings: impl IntoIterator<Item = Diagnostic>) {
        self.warnings.extend(warnings);
    }

    /// Whether some rule negates or aggregates.
    pub fn has_negative_dependencies(&self) -> bool {
        self.statements.has_negative_dependencies
    }

    /// Whether the document declares a DLGP `@top` predicate, which holds of every term. If so, any addition with a new
    /// predicate or constant can bring new rules to derive it.
    pub fn has_tops(&self) -> bool {
        !self.tops.is_empty()
    }

    /// Whether `rule` is an EGD, or might derive facts on which an EGD of the document depends. This is a quick test
    /// before `rule` is added: `false` is certain, and `true` is not.
    pub fn may_feed_egd(&self, rule: &Rule) -> bool {
        let is_read = |atom: &Atom| self.signature.predicates.is_read(atom.predicate());
        !rule.equalities().is_empty() || self.has_egds() && rule.head().iter().any(is_read)
    }

    /// Whether adding `rule` might close a dependency cycle through negation or an aggregate. This is a quick test that
    /// does not search the dependency graph: `false` is certain, and `true` calls for the full check of stratification.
    pub fn may_close_negative_cycle(&self, rule: &Rule) -> bool {
        let (statement, predicates) = (Statement::from(rule), &self.signature.predicates);
        let head = || rule.head().iter().map(Atom::predicate);
        let body = || statement.read_atoms().map(Atom::predicate);
        let is_derived = |name: &str| predicates.is_derived(name) || head().any(|it| it == name);
        let is_read = |name: &str| predicates.is_read(name) || body().any(|it| it == name);
        let has_negative_edge = self.has_negative_dependencies() || statement.negative_dependencies().next().is_some();
        has_negative_edge && head().any(is_read) && body().any(is_derived)
    }

    /// Turns strict mode on or off. In strict mode, it is an error to ask a query, or to add or remove a fact, with a
    /// predicate that is not in the document. The error suggests the nearest name. A chase of the program inherits the
    /// mode.
    pub fn set_strict(&mut self, is_strict: bool) {
        self.signature.is_strict = is_strict;
    }

    /// Whether the document already records that the predicate `name`, with `arity`, gets input facts (stated or
    /// imported). If so, adding another fact for it changes neither the document's predicates nor its rules.
    pub fn is_given(&self, name: &str, arity: usize) -> bool {
        self.arity(name) == Some(arity) && self.signature.predicates.has_role(name, Role::Given)
    }

    /// Whether the unique name assumption holds, so that the chase fails if an EGD equates two different IRIs.
    /// Otherwise the two merge, and results list a fact under each of the names.
    pub fn has_unique_names(&self) -> bool {
        self.settings.unique_names.hold()
    }

    /// Turns the [unique name assumption](Self::has_unique_names) on or off, whatever the texts of the program say.
    pub fn set_unique_names(&mut self, are_unique: bool) {
        self.settings.unique_names.chosen = Some(are_unique);
    }

    /// Whether the document has an EGD: a rule with an equality in its head.
    pub fn has_egds(&self) -> bool {
        self.statements.has_egds
    }

    /// Whether an EGD can merge two different IRIs: the document has an EGD, and the unique name assumption is off.
    pub fn equates_names(&self) -> bool {
        self.statements.has_egds && !self.has_unique_names()
    }

    /// Sets the parameter `$name` to `value` for the text that is added from now on. This overrides the default in its
    /// `@parameter` directive.
    pub fn set_parameter(&mut self, name: &str, value: Value) -> Result<(), InputError> {
        self.settings.parameters.set(name, Setting::Value(value))
    }

    /// Sets the parameter `$name` to the value of `expression`, which is in `.rls` syntax, for the rule text that is
    /// added from now on. `expression` is parsed only when a text needs it, so it may use that text's prefixes and
    /// other parameters.
    pub fn set_parameter_text(&mut self, name: &str, expression: &str) -> Result<(), InputError> {
        self.settings.parameters.set(name, Setting::Text(expression.to_owned()))
    }

    /// Permits imports to read files, which by default they may not, and makes their paths relative to `folder`. This
    /// applies to those of `self.imports()[first..]` that have no folder yet.
    pub fn allow_imports_from(&mut self, first: usize, folder: &Path) {
        for import in &mut self.signature.imports[first..] {
            import.folder.get_or_insert_with(|| folder.to_owned());
        }
    }

    /// The tables that the document reads.
    pub fn imports(&self) -> &[Import] {
        &self.signature.imports
    }

    /// The tables that the document writes.
    pub fn exports(&self) -> &[Export] {
        &self.signature.exports
    }

    /// Returns a copy of the document with only the rules at the indices `rules`. It also has only the predicates whose
    /// names `keep` accepts: imports, head atoms and queries with any other are dropped. `keep` must accept each
    /// predicate in the bodies of those rules and in the constraints.
    ///
    /// All facts stay, as other documents may share them. Whoever loads facts skips those of an unknown predicate.
    pub fn restricted_to(&self, rules: impl Iterator<Item = usize>, keep: impl Fn(&str) -> bool) -> Self {
        let trimmed = |index: usize| with_head_atoms(self.rules()[index].clone(), |atom| keep(atom.predicate()));
        let mut part = self.clone();
        part.statements.rules = Arc::new(rules.map(trimmed).collect());
        part.signature.imports.retain(|import| keep(&import.predicate));
        part.statements.queries.retain(|query| query.body.all_atoms().all(|atom| keep(atom.predicate())));
        part.signature.predicates.retain(keep);
        part.is_for_queries = true;
        part
    }

    /// Returns a copy of the document without its imports and facts. The exception is a DLGP `@top` predicate, which
    /// holds of every term: its facts are true in any database, and so they stay.
    pub fn rules_only(&self) -> Self {
        let of_tops = self.facts().iter().filter(|fact| self.tops.iter().any(|top| top.name == fact.predicate()));
        let facts = Arc::new(StatedFacts { facts: of_tops.cloned().collect(), ..StatedFacts::default() });
        let mut part = Self { facts, missing_tables: None, ..self.clone() };
        part.signature.imports.clear();
        part
    }

    /// Declares `name`, which is written at `span`, as a DLGP `@top`: a predicate that holds of every term. The rules
    /// that derive it are added by a later call of [`derive_tops`](Self::derive_tops).
    pub(crate) fn add_top(&mut self, name: String, span: Span) -> Result<(), InputError> {
        self.supply(&name, 1, Some(&span))?;
        if self.tops.iter().all(|top| top.name != name) {
            self.tops.push(Top::new(name, span));
        }
        Ok(())
    }
}
