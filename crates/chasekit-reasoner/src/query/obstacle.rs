//! Tells the user which part of a rule or a query keeps finite models from [bounding](super::bounds) the query.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder};
use chasekit_engine::Chase;
use chasekit_plan::{AffectedPositions, FlatRule, Heads, NonMonotoneUse, RuleSet, Upstream};

use super::non_monotone::{Sensitivity, first_use};

/// Returns a note for the user on why finite models cannot rule out answers to the only query of `set`, or `None` if it
/// finds no reason. The note points to a part of the query or of a rule that reused nulls or merges could falsify, or
/// else to a negated or aggregated atom whose existential rules have yet to end. `chase` is the unfinished chase of
/// `set`.
pub(super) fn obstacle(set: &RuleSet, chase: &Chase) -> Option<Diagnostic> {
    // Without nulls, the only model in sight is the chase.
    if !set.rules().iter().any(FlatRule::is_existential) {
        return None;
    }
    let affected = AffectedPositions::of(set);
    let in_query = set.queries().iter().filter_map(|query| first_use(query, set, &affected));
    // A rule or a constraint that sees one name of several is an error of its own.
    let in_rules = set.rules_and_constraints().filter_map(|rule| first_use(rule, set, &affected));
    let uses = in_query.chain(in_rules.filter(|(sensitivity, _)| *sensitivity != Sensitivity::OneName));
    if let Some((sensitivity, NonMonotoneUse { what, span })) = uses.min_by_key(|(sensitivity, _)| *sensitivity) {
        let cause = match sensitivity {
            Sensitivity::Nulls => format!("{what} sees nulls as values"),
            Sensitivity::Merges => format!("a merge could undo what {what} finds"),
            Sensitivity::OneName => "this sees one name, and names may yet merge".to_owned(),
        };
        return Some(
            DiagnosticBuilder::note(format!("no finite model can bound the answers: {cause}"))
                .at(span.as_ref(), "")
                .done(),
        );
    }
    let mut upstream = Upstream::new(set, Heads::Whole);
    let negated = set.queries().iter().chain(set.rules_and_constraints()).flat_map(FlatRule::negative_dependencies);
    for atom in negated.filter(|atom| !chase.is_final(set.predicates().name(atom.predicate))) {
        upstream.add_atoms([atom]);
        if upstream.existential_rules().next().is_some() {
            let message = "no finite model can bound the answers before the existential rules behind this have ended";
            return Some(DiagnosticBuilder::note(message).at(atom.span(), "all its facts are needed first").done());
        }
    }
    None
}
