//! Marks the rules of the recursions whose verdicts assume something of values. The engine then holds them to that.
//!
//! | In | The analysis assumes | Otherwise |
//! |---|---|---|
//! | A rule that a recursive existential rule depends on | `=` goes by the term | `1 = 1.0` could fire a rule where the rule that blocks it, which joins the two, does not |
//! | A recursion that computes | A bound is finite | `?x < ?m` would never stop a counter if `?m` is `INF` |

use chasekit_syntax::Query;
use chasekit_syntax::document::Document;

use crate::dependencies::DependencyGraph;
use crate::rules::{Condition, FlatRule, RuleSet};

impl RuleSet {
    /// Lowers the rules and constraints of `document`, and `queries`, whose predicates the document must know.
    pub fn new(document: &Document, queries: &[Query]) -> Self {
        with_recursions_marked(Self::lowered(document, queries))
    }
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
            for index in members {
                marked[index].counts = true;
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
