//! A pass that lets a finite part of the chase go first, if a query or a constraint negates or aggregates it.
//!
//! Beside an endless chase, `q(?x) :- person(?x), ~badge(?x, _)` could never be sure that no more badges come. A rule
//! that negates `badge` gives the existential rules behind it a stratum of their own, which ends. So one is added that
//! never fires: `never() :- never(), ~badge(?x1, ?x2)`.

use chasekit_analysis::is_weakly_acyclic;
use chasekit_plan::{Condition, FlatAtom, FlatRule, Heads, RuleSet, Upstream};
use chasekit_syntax::Term;
use chasekit_syntax::document::fresh_prefix;
use foldhash::HashSet;

/// The most negated or aggregated predicates for which [`with_precedence`] tries to move the rules that derive them to
/// an earlier stratum. Each costs a pass over the rules. Any others count as final only when the chase ends.
const MOST_NEGATED: usize = 32;

/// Returns a copy of `set` in which the predicates that its queries and constraints negate or aggregate are completed
/// before the rest of the chase, which may be endless. For each, it adds a rule that negates the predicate and never
/// fires, which puts the rules that derive it in an earlier stratum.
///
/// A predicate qualifies if the rules that it depends on are weakly acyclic, and include some but not all of the
/// existential rules. Returns `None` if none qualifies, or if `set` has EGDs.
pub(super) fn with_precedence(set: &RuleSet) -> Option<RuleSet> {
    let existential_rules = set.rules().iter().filter(|rule| rule.is_existential()).count();
    // An EGD can change any fact, so nothing is final before the end.
    if existential_rules < 2 || set.has_egds() {
        return None;
    }
    let can_go_first = |atom: &&FlatAtom| {
        let mut upstream = Upstream::new(set, Heads::Whole);
        upstream.add_atoms([*atom]);
        (1..existential_rules).contains(&upstream.existential_rules().count())
            && is_weakly_acyclic(&set.only_rules(upstream.rules()))
    };
    let mut seen = HashSet::default();
    let negated = set.goals().flat_map(FlatRule::negative_dependencies).filter(|atom| seen.insert(atom.predicate));
    let first: Vec<&FlatAtom> = negated.take(MOST_NEGATED).filter(can_go_first).collect();
    if first.is_empty() {
        return None;
    }
    let mut predicates = set.predicates().clone();
    let never = predicates.add(&fresh_prefix("never", set.predicates().iter().map(|(_, name, _)| name)), 0);
    let mut rules = set.rules().to_vec();
    for atom in first {
        let variables = (1..=atom.terms.len()).map(|number| Term::variable(format!("x{number}")));
        let conditions = vec![Condition::Absent(FlatAtom::new(atom.predicate, variables), Vec::new())];
        let never = vec![FlatAtom::new(never, [])];
        rules.push(FlatRule { conditions, has_plain_terms: false, ..FlatRule::tgd(never.clone(), never) });
    }
    Some(set.with_rules(predicates, rules))
}
