//! Affected positions, and the places where a result may depend on the order of triggers.
//!
//! Which nulls a chase makes depends on that order, and the matches of atoms without nulls do not. But negation, `!=`,
//! aggregates and some functions treat a null as a value. So such a use is reported if a variable in it *can be a null*,
//! which is if all of its positions in the body are affected.
//!
//! `~boss(?x, _)` is not reported, as it only asks whether `boss(?x, _)` has a match.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, Span};
use chasekit_syntax::document::Functions;
use chasekit_syntax::expression::calls;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Call, Literal, Term};
use chasekit_value::function::{AggregateKind, OnNull};
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::flow::{self, Flows};
use crate::non_monotone::NonMonotoneUse;
use crate::rules::{Condition, FlatAtom, FlatRule, Origin, RuleSet};

/// The limit on warnings of the kind "this result may depend on the order of triggers". Any further ones are summed up
/// in one more warning.
const MOST_WARNINGS: usize = 20;

/// The *affected positions* of a rule set: the predicate columns at which a null that a rule has made can arrive. Each
/// method must be given the same rule set that they were computed for.
#[derive(Clone, Debug, Default)]
pub struct AffectedPositions(Vec<bool>);

/// A negation, `!=`, aggregate or function call that gets a variable which can be a null. Its result may depend on
/// which nulls the chase happens to make.
struct UseOfNull<'a> {
    what: &'static str,
    /// Where the negation, aggregate or call is written. It is `None` for a `!=`, as lowering keeps no span for that.
    span: Option<&'a Span>,
    variable: &'a str,
}

impl<'a> UseOfNull<'a> {
    /// The span that a message should point to, in `written`, the statement as the user wrote it. A `!=` has no span of
    /// its own, so the first comparison or test with the variable is used.
    fn span_in(&self, written: Statement<'a>) -> Option<&'a Span> {
        let has_variable = |literal: &&Literal| {
            literal.atom().is_none() && literal.terms().iter().any(|it| it.name() == Some(self.variable))
        };
        self.span.or_else(|| written.conditions().find(has_variable)?.span())
    }
}

/// A warning for each place in the rules and constraints of `set` where the result may depend on the order of triggers.
pub fn order_warnings(set: &RuleSet) -> Vec<Diagnostic> {
    let mut others = set.rules_and_constraints().filter(|rule| !rule.is_plain()).peekable();
    if others.peek().is_none() {
        return Vec::new();
    }
    let affected = AffectedPositions::of(set);
    let of_rule = |rule| set.written(rule).map_or(Vec::new(), |written| affected.warnings(rule, written, set));
    let mut warnings: Vec<Diagnostic> = others.flat_map(of_rule).collect();
    if let more @ 1.. = warnings.len().saturating_sub(MOST_WARNINGS) {
        warnings.truncate(MOST_WARNINGS);
        let more = chasekit_diagnostic::count(more, "more place", "more places");
        warnings.push(DiagnosticBuilder::warning(format!("{more} may depend on the order of triggers")).done());
    }
    warnings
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

    /// Finds the first negation, `!=`, aggregate or function call in `rule` that can get a null. Its result may depend
    /// on which nulls the chase makes. `rule` is a rule, a constraint or a query of `set`. In a query, the variables of
    /// the head count as constants, as an answer with a null is dropped anyway.
    pub fn first_use(&self, rule: &FlatRule, set: &RuleSet) -> Option<NonMonotoneUse> {
        if rule.has_plain_terms {
            return None;
        }
        let uses = self.uses(rule, matches!(rule.origin, Origin::Query(_)), set);
        let first = uses.first()?;
        Some(NonMonotoneUse::new(first.what, set.written(rule).and_then(|written| first.span_in(written))))
    }

    /// Returns a warning for each negation, `!=`, aggregate or function call in `rule` that can get a null, as its
    /// result may depend on the order of triggers. `written` is the statement as the user wrote it, and `rule` is its
    /// lowered form, with the predicate numbers of `set`.
    pub fn warnings(&self, rule: &FlatRule, written: Statement<'_>, set: &RuleSet) -> Vec<Diagnostic> {
        let warn = |found: UseOfNull<'_>| {
            let UseOfNull { what, variable, .. } = found;
            DiagnosticBuilder::warning(format!("the result may depend on the order of triggers, as {what} sees nulls as values"))
                .at(found.span_in(written), format!("`?{variable}` can be a null"))
                .hint(format!("which nulls there are is up to the chase; to leave them out, test for the type that you expect, as with `isIri(?{variable})` or `isString(?{variable})`"))
                .done()
        };
        self.uses(rule, false, set).into_iter().map(warn).collect()
    }

    fn are_affected(&self, positions: &[usize]) -> bool {
        positions.iter().all(|&position| self.0.get(position) == Some(&true))
    }

    /// The negations, `!=`s, aggregates and function calls in `rule` whose result can depend on a null. If
    /// `has_constant_head` is set, the variables of the head are assumed to hold no nulls.
    fn uses<'a>(&self, rule: &'a FlatRule, has_constant_head: bool, set: &RuleSet) -> Vec<UseOfNull<'a>> {
        let mut sources = null_sources(rule, has_constant_head, set);
        sources.retain(|_, alternatives| alternatives.iter().any(|from| self.are_affected(from)));
        let nullable: HashSet<&str> = sources.into_keys().collect();
        let in_aggregate = rule.head.grouping().and_then(|grouping| {
            let variable = first_among(&grouping.tuple, &nullable)?;
            Some(UseOfNull { what: "an aggregate", span: grouping.aggregate.span(), variable })
        });
        rule.conditions.iter().filter_map(|it| self.use_in(it, &nullable, set)).chain(in_aggregate).collect()
    }

    /// Finds the first place in `condition` where a negation, a `!=` or a function that accepts nulls gets a variable
    /// that can be a null. `nullable` has the names of those variables.
    fn use_in<'a>(&self, condition: &'a Condition, nullable: &HashSet<&str>, set: &RuleSet) -> Option<UseOfNull<'a>> {
        let functions = set.functions();
        let in_call = |call: &'a Call| {
            let variable = first_among(call.arguments(), nullable)?;
            let found = UseOfNull { what: "a function", span: call.span(), variable };
            (functions.on_null(call) != OnNull::NoValue).then_some(found)
        };
        let in_arguments = |call: &'a Call| call.arguments().iter().flat_map(calls).find_map(in_call);
        match condition {
            Condition::Equal(_) => None,
            Condition::Differ(pair) => {
                Some(UseOfNull { what: "`!=`", span: None, variable: first_among(pair, nullable)? })
            }
            // A null fails such a test, and so only makes for fewer matches.
            Condition::Test(call) if functions.on_null(call) == OnNull::False => in_arguments(call),
            Condition::Test(call) | Condition::Assign(_, call) => in_call(call).or_else(|| in_arguments(call)),
            Condition::Absent(atom, inside) => {
                if let Some(variable) = condition.variables().find(|name| nullable.contains(name)) {
                    return Some(UseOfNull { what: "negation", span: atom.span(), variable });
                }
                // A variable that is local to the negation can be a null as well, and its tests may tell.
                let mut in_atom = flow::variable_positions(std::slice::from_ref(atom), set.predicates());
                in_atom.retain(|_, positions| self.are_affected(positions));
                let with_locals: HashSet<&str> = in_atom.into_keys().collect();
                inside.iter().find_map(|test| self.use_in(test, &with_locals, set))
            }
        }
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
    let mut constant = rule.constant_variables(set.functions());
    if has_constant_head {
        constant.extend(rule.derived().flat_map(|atom: &FlatAtom| &atom.terms).filter_map(Term::name));
    }
    let in_atoms = flow::variable_positions(&rule.body, set.predicates());
    let may_be_null = in_atoms.iter().filter(|(name, _)| !constant.contains(*name));
    let mut sources: HashMap<&str, IndexSet<Vec<usize>>> =
        may_be_null.map(|(&name, positions)| (name, IndexSet::from([positions.clone()]))).collect();
    // A variable that is in no atom takes its null from another: by `=`, or as the least or greatest of some values.
    let mut copies: Vec<[&Term; 2]> = Vec::new();
    for condition in &rule.conditions {
        if let Condition::Equal([left, right]) = condition {
            copies.extend([[left, right], [right, left]]);
        }
    }
    if let Some(grouping) = rule.head.grouping()
        && matches!(grouping.aggregate.kind(), AggregateKind::Min | AggregateKind::Max)
    {
        copies.push([&grouping.tuple[grouping.key], &grouping.result]);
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

impl FlatRule {
    /// The variables of the rule that never hold a null in a match: the results of functions, and the arguments of
    /// functions and tests that fail on a null.
    pub fn constant_variables(&self, functions: &Functions) -> IndexSet<&str> {
        let mut variables = IndexSet::new();
        for condition in &self.conditions {
            let (Condition::Assign(_, call) | Condition::Test(call)) = condition else { continue };
            match condition {
                Condition::Assign(target, _) => variables.extend(target.name()),
                _ if functions.on_null(call) == OnNull::False => {
                    variables.extend(call.arguments().iter().filter_map(Term::name))
                }
                _ => {}
            }
            let all = std::iter::once(call).chain(call.arguments().iter().flat_map(calls));
            let strict = all.filter(|call| functions.on_null(call) == OnNull::NoValue);
            variables.extend(strict.flat_map(Call::arguments).filter_map(Term::name));
        }
        variables
    }
}

/// The name of the first of `terms` that is one of `variables`.
fn first_among<'a>(terms: &'a [Term], variables: &HashSet<&str>) -> Option<&'a str> {
    terms.iter().filter_map(Term::name).find(|name| variables.contains(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reported(rules: &str) -> Vec<String> {
        let set = RuleSet::parse(&format!("boss(?x, !y) :- emp(?x) .  {rules}"), &[]);
        order_warnings(&set).iter().map(|warning| warning.span().unwrap().text().to_owned()).collect()
    }

    #[test]
    fn each_non_monotone_use_of_a_null_is_reported() {
        assert_eq!(reported("q(?x) :- boss(?x, ?y), ~rich(?y), ~rich(?x), ?y != ?x ."), ["rich(?y)", "?y != ?x"]);
        assert_eq!(
            reported("q(?x, #count(?y)) :- boss(?x, ?y) .  :- boss(_, ?y), isNull(?y) ."),
            ["#count(?y)", "isNull(?y)"]
        );
        assert_eq!(reported("q(?x) :- emp(?x), ~boss(?x, ?y), ?y != ?x ."), ["?y != ?x"]);
        assert_eq!(reported("q(STRLEN(STR(?y))) :- boss(_, ?y) ."), ["STR(?y)"]);
    }

    #[test]
    fn nulls_travel_through_assignments_and_the_greatest_value() {
        let rules = "a(?z) :- boss(_, ?y), ?z = ?y .  b(#max(?z)) :- a(?z) .  q() :- b(?m), ~rich(?m) .";
        assert_eq!(reported(rules), ["#max(?z)", "rich(?m)"]);
    }

    #[test]
    fn what_holds_in_every_order_is_not_reported() {
        let rules = "q(?x) :- emp(?x), ~boss(?x, _) .  r(?x) :- boss(?x, ?y), emp(?y), ~rich(?y) .
            s(?y + 1) :- boss(_, ?y) .  t(?y) :- boss(?x, ?y), isIri(?y), ~rich(?y), ?x != ?y .  n(#count(?x)) :- boss(?x, _) .
            u(?y) :- boss(_, ?y), ?y < 3 .  v(?y) :- u(?y), ~rich(?y) .";
        assert_eq!(reported(rules), [""; 0]);
    }
}
