//! Which rules may reuse nulls, and for which queries the finite model that results is an upper bound.
//!
//! A finite model is an upper bound if there is a homomorphism from the chase into it that keeps the matches of the query.
//! Plain rules always have one. Beyond those:
//!
//! | The program or the query | Then |
//! |---|---|
//! | Computes, or tests in a way that no null passes | All is well, as a homomorphism keeps constants |
//! | Negates or aggregates a predicate | The rules behind that get new nulls only, so that its facts are exact |
//! | Treats a null as a value, or can be undone by an EGD | There is no upper bound |

use chasekit_plan::{AffectedPositions, FlatRule, Heads, Nullable, RuleSet, Upstream};

use super::non_monotone::first_use;

/// For one rule set, which rules may reuse nulls to make a model finite, and for which queries such a model is sure to
/// have all certain answers.
#[derive(Debug)]
pub(super) struct Bounds {
    /// For each rule, whether it may reuse earlier nulls instead of making new ones when a finite model is built.
    pub may_reuse: Vec<bool>,
    pub of_queries: Vec<QueryBounds>,
}

/// Whether finite models can rule out answers to one query, and whether its answers in an unfinished chase are sure to
/// stay answers. Negation, for one, can break both.
#[derive(Clone, Debug)]
pub(super) struct QueryBounds {
    /// Whether each finite model that reuses nulls is sure to have all certain answers to the query, so that it can
    /// rule out others.
    pub is_bounded: bool,
    /// Whether all that the query negates or aggregates is final before the first null is made.
    pub negates_only_datalog: bool,
    /// The variables of the query that can hold a null that a rule has made.
    pub nullable: Nullable,
}

impl Bounds {
    pub fn of(set: &RuleSet) -> Self {
        let is_plain = set.rules().iter().chain(set.goals()).all(|rule| rule.has_plain_terms);
        let affected = if is_plain { AffectedPositions::default() } else { AffectedPositions::of(set) };
        let is_monotone = |rule: &FlatRule| first_use(rule, set, &affected).is_none();
        let mut may_reuse = vec![false; set.rules().len()];
        if set.rules_and_constraints().all(is_monotone) {
            may_reuse = set.rules().iter().map(FlatRule::is_existential).collect();
            for exact in negated_existential_rules(set, set.rules_and_constraints()) {
                may_reuse[exact] = false;
            }
        }
        let of_query = |query: &FlatRule| {
            let negated = negated_existential_rules(set, [query]);
            QueryBounds {
                is_bounded: is_monotone(query) && !negated.iter().any(|&rule| may_reuse[rule]),
                negates_only_datalog: negated.is_empty() && !set.has_egds(),
                nullable: affected.nullable(query, set),
            }
        };
        Self { of_queries: set.queries().iter().map(of_query).collect(), may_reuse }
    }
}

/// The indices of the existential rules of `set` that derive, directly or through other rules, a predicate that `rules`
/// negate or aggregate.
fn negated_existential_rules<'a>(set: &'a RuleSet, rules: impl IntoIterator<Item = &'a FlatRule>) -> Vec<usize> {
    let mut upstream = Upstream::new(set, Heads::Whole);
    upstream.add_atoms(rules.into_iter().flat_map(FlatRule::negative_dependencies));
    upstream.existential_rules().collect()
}
