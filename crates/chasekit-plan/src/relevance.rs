//! The relevance pass: leaves out the rules, head atoms and predicates that the queries cannot use.
//!
//! For `q(?x) :- staff(?x)`:
//!
//! | Before | After |
//! |---|---|
//! | `staff(?x), desk(?x, !d) :- clerk(?x)` | `staff(?x) :- clerk(?x)` |
//! | `after(?d, !n), day(!n) :- day(?d)` | Nothing, and no table of `day` is read |
//! | `:- banned(?x), clerk(?x)` | It stays, with the rules for `banned` |
//!
//! Constraints stay, and so do EGDs, which can change any fact.
//!
//! A shorter head is satisfied more often, so there are other nulls. No certain answer can tell, but negation and
//! aggregates [can](crate::null_use). Where one does, heads stay whole, with all that can satisfy them.

use foldhash::HashSet;

use crate::nulls::AffectedPositions;
use crate::rules::{FlatAtom, FlatRule, Predicate, RuleSet};
use crate::upstream::{Heads, Upstream, computes};

/// The part of `set` that its queries and constraints need. Its predicates are numbered anew.
pub fn relevance(set: &RuleSet) -> RuleSet {
    let mut needed = needed_by_goals(set, Heads::Trimmed);
    if depends_on_nulls(set, &needed) {
        needed = needed_by_goals(set, Heads::Whole);
    }
    let stays = |atom: &&FlatAtom| needed.has_predicate(atom.predicate) || computes(atom);
    let trimmed = |rule: &FlatRule| FlatRule {
        head: rule.head.with_atoms(rule.head.atoms().iter().filter(stays).cloned().collect()),
        body: rule.body.clone(),
        conditions: rule.conditions.clone(),
        ..*rule
    };
    let rules: Vec<FlatRule> = needed.rules().map(|index| trimmed(&set.rules()[index])).collect();
    let derived: HashSet<Predicate> = rules.iter().flat_map(FlatRule::derived).map(|atom| atom.predicate).collect();
    let mut relevant = set.with_rules(set.predicates().clone(), rules);
    relevant.retain_predicates(|predicate| needed.has_predicate(predicate) || derived.contains(&predicate));
    relevant
}

fn needed_by_goals(set: &RuleSet, heads: Heads) -> Upstream<'_> {
    let mut needed = Upstream::new(set, heads);
    needed.add_atoms(set.goals().flat_map(FlatRule::read));
    needed.add_rules(FlatRule::is_egd);
    needed
}

/// Whether a query or constraint of `set`, or one of the `needed` rules, has a negation, `!=`, aggregate or function
/// call that can get a null. Its results may then change if the chase makes other nulls.
fn depends_on_nulls(set: &RuleSet, needed: &Upstream<'_>) -> bool {
    let all = needed.rules().map(|index| &set.rules()[index]).chain(set.goals());
    let mut with_conditions = all.filter(|rule| !rule.has_plain_terms).peekable();
    with_conditions.peek().is_some() && {
        let affected = AffectedPositions::of(set);
        with_conditions.any(|rule| !affected.uses(rule, set).is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::Origin;

    fn after(text: &str, query: &str) -> Vec<String> {
        let set = relevance(&RuleSet::parse(text, &[query]));
        set.rules().iter().map(|rule| set.show(rule)).collect()
    }

    #[test]
    fn only_the_rules_and_head_atoms_that_lead_to_the_query_stay() {
        let text = "after(?d, !n), day(!n) :- day(?d) .  staff(?x), desk(?x, !d) :- clerk(?x), ~gone(?x) .
                    gone(?x) :- left(?x) .  desk(?x, d) :- boss(?x) .";
        let query = "q(?x) :- staff(?x)";
        assert_eq!(after(text, query), ["staff(?x) :- clerk(?x), ~gone(?x) .", "gone(?x) :- left(?x) ."]);
        let set = relevance(&RuleSet::parse(text, &[query]));
        assert_eq!(Vec::from_iter(set.rules().iter().map(|rule| rule.origin)), [1, 2].map(Origin::Rule));
    }

    #[test]
    fn constraints_and_egds_keep_what_they_read() {
        let rules = after(
            "b(?x) :- a(?x) .  k(?x, ?y) :- c(?x, ?y) .  ?x = ?y, seen(?x) :- k(?x, ?y) .  u(?x) :- b(?x) .  :- b(z) .",
            "q(?x) :- p(?x)",
        );
        assert_eq!(rules, ["b(?x) :- a(?x) .", "k(?x, ?y) :- c(?x, ?y) .", "?x = ?y :- k(?x, ?y) ."]);
    }

    #[test]
    fn an_atom_that_can_drop_a_match_stays() {
        let text = "p(?x), next(?x + 1), r(?x) :- a(?x) .  next(?x) :- b(?x) .";
        assert_eq!(after(text, "q(?x) :- p(?x)"), ["p(?x), next(?(?x + 1)) :- a(?x), ?(?x + 1) := ?x + 1 ."]);
    }

    #[test]
    fn heads_stay_whole_where_nulls_are_counted() {
        let text = "r(?x, !y), s(!y) :- a(?x) .  s(?x) :- b(?x) .  t(?x) :- s(?x) .";
        assert_eq!(after(text, "q(#count(?y)) :- r(_, ?y)"), ["r(?x, !y), s(!y) :- a(?x) .", "s(?x) :- b(?x) ."]);
        assert_eq!(after(text, "q(#count(?x)) :- r(?x, _)"), ["r(?x, !y) :- a(?x) ."]);
        assert_eq!(after(text, "q(?x, ?y) :- r(?x, ?y), ?x != ?y"), ["r(?x, !y) :- a(?x) ."]);
    }

    #[test]
    fn tables_that_no_needed_rule_reads_go() {
        let text = r#"@import a :- csv { resource = "a.csv" } .  @import b :- csv { resource = "b.csv" } .
                      p(?x) :- a(?x) .  r(?x) :- b(?x) ."#;
        let program =
            crate::restrict(&text.parse().unwrap(), relevance(&RuleSet::parse(text, &["q(?x) :- p(?x)"])).into());
        assert_eq!(program.imports().map(|(name, _)| name).collect::<Vec<_>>(), ["a"]);
        assert_eq!((program.arity("p"), program.arity("r")), (Some(1), None));
    }
}
