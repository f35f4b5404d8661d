//! All rules of a program in lowered form, with their signature and their index.

use std::sync::{Arc, OnceLock};

use chasekit_syntax::document::{Document, Functions};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Constraint, Query, Rule};
use chasekit_value::{Value, ValueKind};

use super::lower::lower;
use super::predicates::{Predicate, Predicates};
use super::rule::{FlatAtom, FlatRule, Origin};
use crate::index::RuleIndex;

/// The lowered rules and constraints of a program, and the queries that are asked of it.
///
/// A rewriting, such as magic sets, makes a new rule set from an old one. Each rule keeps its [`Origin`], so that
/// messages can quote the user.
#[derive(Clone, Debug)]
pub struct RuleSet {
    predicates: Predicates,
    rules: Vec<FlatRule>,
    constraints: Vec<FlatRule>,
    queries: Vec<FlatRule>,
    index: OnceLock<RuleIndex>,
    source: Arc<Source>,
}

/// The statements as the user wrote them, and the settings of their program. All rule sets made from one program share
/// them.
#[derive(Debug)]
struct Source {
    rules: Arc<Vec<Rule>>,
    constraints: Vec<Constraint>,
    queries: Vec<Query>,
    functions: Functions,
    has_egds: bool,
    equates_names: bool,
}

/// Lowers `statement` with the numbers that `predicates` has. Any other predicate becomes [`Predicate::UNKNOWN`].
fn lower_over(predicates: &Predicates, statement: Statement<'_>) -> FlatRule {
    lower(statement, &|atom| predicates.find(atom.predicate()).unwrap_or(Predicate::UNKNOWN))
}

impl RuleSet {
    /// Lowers the rules and constraints of `document`, and `queries`, each without regard to the others.
    pub(crate) fn lowered(document: &Document, queries: &[Query]) -> Self {
        let predicates: Predicates = document.predicates().collect();
        let lower =
            |statement: Statement<'_>, origin: Origin| FlatRule { origin, ..lower_over(&predicates, statement) };
        let source = Source {
            rules: Arc::clone(document.rules()),
            constraints: document.constraints().to_vec(),
            queries: queries.to_vec(),
            functions: document.functions().clone(),
            has_egds: document.has_egds(),
            equates_names: document.equates_names(),
        };
        let rules = (0..).zip(&*source.rules).map(|(at, it)| lower(it.into(), Origin::Rule(at))).collect();
        let constraints = (0..).zip(&source.constraints).map(|(at, it)| lower(it.into(), Origin::Constraint(at)));
        let constraints = constraints.collect();
        let queries = (0..).zip(queries).map(|(at, it)| lower(it.into(), Origin::Query(at))).collect();
        Self { predicates, rules, constraints, queries, index: OnceLock::new(), source: Arc::new(source) }
    }

    /// This set with other `rules`, over `predicates`, which must begin with the predicates that it has now.
    pub fn with_rules(&self, predicates: Predicates, rules: Vec<FlatRule>) -> Self {
        let (constraints, queries) = (self.constraints.clone(), self.queries.clone());
        Self { predicates, rules, constraints, queries, index: OnceLock::new(), source: Arc::clone(&self.source) }
    }

    /// This set with only the rules at `indices`.
    pub fn only_rules(&self, indices: impl Iterator<Item = usize>) -> Self {
        self.with_rules(self.predicates.clone(), indices.map(|index| self.rules[index].clone()).collect())
    }

    /// This set with only the query at `index`.
    pub fn only_query(&self, index: usize) -> Self {
        Self { queries: vec![self.queries[index].clone()], ..self.clone() }
    }

    /// Drops the predicates for which `keep` is false, and renumbers the others. No rule may use a dropped predicate.
    pub(crate) fn retain_predicates(&mut self, keep: impl Fn(Predicate) -> bool) {
        let mut kept = Predicates::default();
        let number = |(old, name, arity)| if keep(old) { kept.add(name, arity) } else { Predicate::UNKNOWN };
        let new_numbers: Vec<Predicate> = self.predicates.iter().map(number).collect();
        let all = self.rules.iter_mut().chain(&mut self.constraints).chain(&mut self.queries);
        for atom in all.flat_map(FlatRule::atoms_mut) {
            atom.predicate = new_numbers.get(atom.predicate.index()).copied().unwrap_or(Predicate::UNKNOWN);
        }
        self.predicates = kept;
        self.index.take();
    }

    /// Lowers `statement` with the predicate numbers of this set, without adding it to the set. A predicate that the
    /// set does not have becomes [`Predicate::UNKNOWN`].
    pub fn lower(&self, statement: Statement<'_>) -> FlatRule {
        lower_over(&self.predicates, statement)
    }

    /// The name and the arity of each predicate.
    pub fn predicates(&self) -> &Predicates {
        &self.predicates
    }

    /// The TGDs and EGDs. Each has the index that it has in its program, unless a rewriting such as relevance or magic
    /// sets has made this set.
    pub fn rules(&self) -> &[FlatRule] {
        &self.rules
    }

    /// The constraints, in the order of the program.
    pub fn constraints(&self) -> &[FlatRule] {
        &self.constraints
    }

    /// The lowered queries. The list is empty if the set is only chased, and no query is asked.
    pub fn queries(&self) -> &[FlatRule] {
        &self.queries
    }

    /// The rules, and then the constraints.
    pub fn rules_and_constraints(&self) -> impl Iterator<Item = &FlatRule> {
        self.rules.iter().chain(&self.constraints)
    }

    /// The queries, and then the constraints. These are the statements whose matches a run must report, so they decide
    /// which rules it needs.
    pub fn goals(&self) -> impl Iterator<Item = &FlatRule> {
        self.queries.iter().chain(&self.constraints)
    }

    /// Where each predicate occurs in the [`rules`](Self::rules). The atoms of a body are numbered with the positive
    /// ones first, and then the negated ones.
    pub fn index(&self) -> &RuleIndex {
        self.index.get_or_init(|| {
            let mut index = RuleIndex::default();
            let number = |atom: &FlatAtom| atom.predicate.index();
            for rule in &self.rules {
                index.add(rule.read().map(number), rule.derived().map(number));
            }
            index
        })
    }

    /// The statement that `rule` comes from, as the user wrote it. `None` for a generated rule, such as one that
    /// derives a magic predicate.
    pub fn written(&self, rule: &FlatRule) -> Option<Statement<'_>> {
        match rule.origin {
            Origin::Rule(index) => Some((&self.source.rules[index]).into()),
            Origin::Constraint(index) => Some((&self.source.constraints[index]).into()),
            Origin::Query(index) => Some((&self.source.queries[index]).into()),
            Origin::Generated => None,
        }
    }

    /// All rules of the program that this set comes from, as they were written. That includes those which relevance or
    /// magic sets have since dropped or rewritten.
    pub fn written_rules(&self) -> &[Rule] {
        &self.source.rules
    }

    /// The functions that the rules can call.
    pub fn functions(&self) -> &Functions {
        &self.source.functions
    }

    /// Whether the program has an EGD. That also holds for this set, as neither relevance nor magic sets drop an EGD.
    pub fn has_egds(&self) -> bool {
        self.source.has_egds
    }

    /// Whether an EGD can merge two IRIs. That is so if the program has an EGD, and does not make the unique name
    /// assumption.
    pub fn equates_names(&self) -> bool {
        self.source.equates_names
    }

    /// Whether an EGD can replace the constant or labelled null `value` by another term.
    pub fn is_mergeable(&self, value: &Value) -> bool {
        self.has_egds() && value.is_null() || self.equates_names() && value.kind() == ValueKind::Iri
    }

    /// The labelled nulls that the rules and constraints mention, in the order in which they were written.
    pub fn labelled_nulls(&self) -> impl Iterator<Item = &Value> {
        let written = self.rules_and_constraints().filter_map(|rule| self.written(rule));
        written.flat_map(Statement::constants).filter(|constant| constant.is_null())
    }
}
