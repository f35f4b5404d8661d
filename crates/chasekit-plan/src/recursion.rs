//! Marks the rules of the recursions whose verdicts assume something of values. The engine then holds them to that.
//!
//! | In | The analysis assumes | Otherwise |
//! |---|---|---|
//! | A rule that a recursive existential rule depends on | `=` goes by the term | `1 = 1.0` could fire a rule where the rule that blocks it, which joins the two, does not |
//! | A recursion that derives computed values | The same | A count that is looked up by `?m = ?n + 1` could be a double that the sum rounds to |
//! | A recursion that computes | A bound is finite | `?x < ?m` would never stop a counter if `?m` is `INF` |

use chasekit_syntax::document::Document;
use chasekit_syntax::{Query, Term};

use crate::dependencies::DependencyGraph;
use crate::rules::{Condition, FlatRule, RuleSet};

impl RuleSet {
    /// Lowers the rules and constraints of `document`, and `queries`, whose predicates the document must know.
    pub fn new(document: &Document, queries: &[Query]) -> Self {
        with_recursions_marked(Self::lowered(document, queries))
    }
}

/// Whether the head of `rule` has a universal variable that no atom of its body has.
fn has_assigned_argument(rule: &FlatRule) -> bool {
    let is_matched = |term: &Term| rule.body.iter().any(|atom| atom.terms.contains(term));
    rule.head.atoms().iter().flat_map(|atom| &atom.terms).any(|it| matches!(it, Term::Variable(_)) && !is_matched(it))
}

/// `set`, with `=` by the term and [`counts`](FlatRule::counts) set where the analysis needs that.
fn with_recursions_marked(set: RuleSet) -> RuleSet {
    let rules = set.rules();
    let computes = |rule: &FlatRule| rule.conditions.iter().any(|it| matches!(it, Condition::Assign(..)));
    let equates = |rule: &FlatRule| rule.conditions.iter().any(|it| matches!(it, Condition::Equivalent(_)));
    if !rules.iter().any(|rule| computes(rule) || equates(rule)) {
        return set;
    }
    let graph = DependencyGraph::new(&set);
    let is_recursive = |index: usize| rules[index].body.iter().any(|atom| graph.is_recursive(index, atom));
    let mut marked = rules.to_vec();
    for members in graph.components() {
        if members.iter().any(|&index| is_recursive(index) && computes(&rules[index])) {
            let derives_computed = members.iter().any(|&index| has_assigned_argument(&rules[index]));
            for index in members {
                marked[index].counts = true;
                if derives_computed {
                    marked[index].equate_terms();
                }
            }
        }
    }
    let feeds_nulls =
        graph.upstream_of((0..rules.len()).filter(|&index| rules[index].is_existential() && is_recursive(index)));
    for (rule, _) in marked.iter_mut().zip(feeds_nulls).filter(|&(_, feeds)| feeds) {
        rule.equate_terms();
    }
    set.with_rules(set.predicates().clone(), marked)
}
