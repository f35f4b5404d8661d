//! Affected positions: where the nulls that rules make can get to.
//!
//! A variable is *nullable* if it can hold such a null. For that, all of its positions in the body must be affected, and
//! no condition may [drop](crate::on_null) nulls.

use chasekit_syntax::{Query, Term};
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::flow::{self, Flows};
use crate::on_null::constant_variables;
use crate::rules::{Condition, FlatRule, Origin, RuleSet};

/// The *affected positions* of a rule set: the predicate columns at which a null that a rule has made can arrive. Each
/// method must be given the same rule set that they were computed for.
#[derive(Clone, Debug, Default)]
pub struct AffectedPositions(Vec<bool>);

/// The names of the variables of one rule, constraint or query that can hold a null that a rule has made.
#[derive(Clone, Debug, Default)]
pub struct Nullable {
    /// The variables that a match of the body binds.
    pub(crate) bound: HashSet<String>,
    /// The variables that are local to a negation.
    pub(crate) local: HashSet<String>,
}

impl Nullable {
    /// Whether no variable can hold a null that a rule has made.
    pub fn is_empty(&self) -> bool {
        self.bound.is_empty() && self.local.is_empty()
    }
}

impl AffectedPositions {
    /// The affected positions under the rules of `set`.
    pub fn of(set: &RuleSet) -> Self {
        if !set.rules().iter().any(FlatRule::is_existential) {
            return Self::default();
        }
        let mut flows = Flows::default();
        let mut start = Vec::new();
        for rule in set.rules() {
            let sources = null_sources(rule, false, set);
            for atom in rule.derived() {
                for (column, term) in atom.terms.iter().enumerate() {
                    let position = set.predicates().position(atom.predicate, column);
                    if let Term::Existential(_) = term {
                        start.push(position);
                    }
                    for from in term.name().and_then(|name| sources.get(name)).into_iter().flatten() {
                        flows.add(from, [position]);
                    }
                }
            }
        }
        Self(flow::reachable(set.predicates().position_count(), flows.finish(), &start))
    }

    /// The nullable variables of `rule`, which has the predicate numbers of `set`. Those in the head of a query do not
    /// count, as an answer with a null is dropped anyway. A rule with plain terms has nothing that could look at a
    /// null, and gets none.
    pub fn nullable(&self, rule: &FlatRule, set: &RuleSet) -> Nullable {
        self.nullable_in(rule, matches!(rule.origin, Origin::Query(_)), set)
    }

    /// The [nullable](Self::nullable) variables of `query`, which need not be in `set`.
    pub fn nullable_in_query(&self, query: &Query, set: &RuleSet) -> Nullable {
        self.nullable_in(&set.lower(query.into()), true, set)
    }

    fn nullable_in(&self, rule: &FlatRule, is_query: bool, set: &RuleSet) -> Nullable {
        let mut nullable = Nullable::default();
        if rule.has_plain_terms || self.0.is_empty() {
            return nullable;
        }
        for (name, alternatives) in null_sources(rule, is_query, set) {
            if alternatives.iter().any(|from| self.are_affected(from)) {
                nullable.bound.insert(name.to_owned());
            }
        }
        let in_atoms = rule.body.iter().flat_map(|atom| &atom.terms).filter_map(Term::name);
        let outside = rule.conditions.iter().filter(|it| !matches!(it, Condition::Absent(..)));
        let bound: HashSet<&str> = in_atoms.chain(outside.flat_map(Condition::variables)).collect();
        for condition in &rule.conditions {
            let Condition::Absent(atom, tests) = condition else { continue };
            let constant = constant_variables(tests);
            for (name, positions) in flow::variable_positions(std::slice::from_ref(atom), set.predicates()) {
                if !bound.contains(name) && !constant.contains(name) && self.are_affected(&positions) {
                    nullable.local.insert(name.to_owned());
                }
            }
        }
        nullable
    }

    fn are_affected(&self, positions: &[usize]) -> bool {
        positions.iter().all(|&position| self.0.get(position) == Some(&true))
    }
}

/// For each variable of `rule` that could be a null, the lists of body positions from which it can get one. It can be a
/// null if nulls reach all positions of one of its lists. If `has_constant_head` is set, the variables of the head are
/// assumed to hold no nulls.
fn null_sources<'a>(
    rule: &'a FlatRule,
    has_constant_head: bool,
    set: &RuleSet,
) -> HashMap<&'a str, IndexSet<Vec<usize>>> {
    let mut constant = rule.constant_variables();
    if has_constant_head {
        constant.extend(rule.derived().flat_map(|atom| &atom.terms).filter_map(Term::name));
    }
    let in_atoms = flow::variable_positions(&rule.body, set.predicates());
    let may_be_null = in_atoms.iter().filter(|(name, _)| !constant.contains(*name));
    let mut sources: HashMap<&str, IndexSet<Vec<usize>>> =
        may_be_null.map(|(&name, positions)| (name, IndexSet::from([positions.clone()]))).collect();
    // A variable that is in no atom takes its null from another, by `=`.
    let mut copies: Vec<[&Term; 2]> = Vec::new();
    for condition in &rule.conditions {
        if let Condition::Equal([left, right]) = condition {
            copies.extend([[left, right], [right, left]]);
        }
    }
    for pair in copies {
        if let [Some(from), Some(to)] = pair.map(Term::name)
            && !in_atoms.contains_key(to)
            && !constant.contains(to)
            && let Some(lists) = sources.get(from).cloned()
        {
            sources.entry(to).or_default().extend(lists);
        }
    }
    sources
}
