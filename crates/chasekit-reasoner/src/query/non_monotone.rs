//! The parts of a rule or a query that can tell a finite model from the chase.
//!
//! A finite model uses one null where the chase has several, and so its EGDs may equate terms that the chase keeps apart.
//! A rule that is not monotone in either respect can lose a match in such a model.

use chasekit_plan::{
    AffectedPositions, FlatRule, NonMonotoneUse, NullUse, RuleSet, check_no_function_reads_names, use_undone_by_egds,
};

/// Why a part of a rule, such as a negation or `!=`, may lose a match in a finite model that it has in the chase. If a
/// rule has several of these reasons, the first in this order is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sensitivity {
    /// The rule tells nulls apart, as `?x != ?y` does, and a finite model may use one null for two of the chase.
    Nulls,
    /// The rule can lose a match when an EGD equates two terms, which a finite model may do where the chase does not.
    Merges,
    /// The rule calls a function that depends on how an IRI is spelt, such as `STR`. If EGDs merge IRIs, the function
    /// would see only one of the spellings.
    OneName,
}

/// Finds the first part of `rule` that could lose a match when a finite model reuses nulls or merges terms, such as `?x
/// != ?y` on nulls. Returns the reason and the place. `rule` is a rule, a constraint or a query of `set`, and
/// `affected` has the positions that nulls can reach.
pub(super) fn first_use(
    rule: &FlatRule,
    set: &RuleSet,
    affected: &AffectedPositions,
) -> Option<(Sensitivity, NonMonotoneUse)> {
    if let Some(NullUse { what, span, .. }) = affected.uses(rule, set).into_iter().next() {
        return Some((Sensitivity::Nulls, NonMonotoneUse { what, span }));
    }
    let written = set.written(rule).filter(|_| set.has_egds())?;
    if let Some(found) = use_undone_by_egds(written) {
        return Some((Sensitivity::Merges, found));
    }
    let refusal = check_no_function_reads_names(written, set.functions()).err().filter(|_| set.equates_names())?;
    Some((Sensitivity::OneName, NonMonotoneUse { what: "a function", span: refusal.diagnostics()[0].span().cloned() }))
}

#[cfg(test)]
mod tests {
    use super::*;

    const TGD: &str = "boss(?x, !y) :- emp(?x) .";
    const EGD: &str = "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .";

    fn sensitivity(rules: &[&str], query: &str) -> Option<Sensitivity> {
        let set = RuleSet::new(chasekit_plan::document(&rules.join("\n").parse().unwrap()), &[query.parse().unwrap()]);
        first_use(&set.queries()[0], &set, &AffectedPositions::of(&set)).map(|(sensitivity, _)| sensitivity)
    }

    #[test]
    fn a_null_in_the_answer_is_no_matter() {
        assert_eq!(sensitivity(&[TGD], "q(?x) :- boss(?x, ?y), ?x != ?y"), Some(Sensitivity::Nulls));
        assert_eq!(sensitivity(&[TGD], "q(?x, ?y) :- boss(?x, ?y), ?x != ?y"), None);
    }

    #[test]
    fn nulls_are_reported_before_merges() {
        assert_eq!(sensitivity(&[TGD, EGD], "q(?x) :- boss(?x, ?y), ?x != ?y"), Some(Sensitivity::Nulls));
        assert_eq!(sensitivity(&[TGD, EGD], "q(?x, ?y) :- boss(?x, ?y), ?x != ?y"), Some(Sensitivity::Merges));
    }
}
