//! The places at which a null that a rule has made could make the result depend on the order of triggers.
//!
//! Which nulls a chase makes depends on that order, but all orders give models with homomorphisms into one another.
//! Those keep constants and the nulls of the input. So they keep each match of a rule, unless a negation, a `!=`, a
//! function or an aggregate [looks at](crate::on_null) a null that a rule has made. That is a *use* of the null, and an
//! error unless the statement has `#[allow(order)]`.
//!
//! Whether a null arrives is up to the facts. So each use that the [flow of nulls](crate::nulls) allows gets a *probe*:
//! the body without the condition that looks, in which the engine searches for a match with such a null.
//!
//! | In `q(?x) :- boss(?x, ?y), ~rich(?y), ~peer(?x, ?z), ?z != ?x` | The probe |
//! |---|---|
//! | `?y` in the first negation | `boss(?x, ?y), ~peer(?x, ?z), ?z != ?x` |
//! | `?z` in `!=`, inside the second | `boss(?x, ?y), ~rich(?y), peer(?x, ?z)` |

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, Span, invalid, list};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Call, Fact, Literal, Term};
use chasekit_value::Value;
use foldhash::HashSet;
use indexmap::IndexSet;

use crate::nulls::{AffectedPositions, Nullable};
use crate::on_null::Null;
use crate::rules::{Condition, FlatRule, Head, RuleSet};

/// The most uses of nulls that the analysis lists. Any further ones are summed up in one more warning.
const MOST_WARNINGS: usize = 20;

/// A negation, `!=`, function call or aggregate that looks at a variable which can be a null that a rule has made.
#[derive(Clone, Debug)]
pub struct NullUse {
    /// The kind of construct, in the words of a message: "negation", "an aggregate" and so on.
    pub what: &'static str,
    /// Where it is written.
    pub span: Option<Span>,
    /// The variable that it looks at.
    pub variable: Term,
    place: Place,
}

/// Where in a flat rule a null is looked at.
#[derive(Clone, Copy, Debug)]
enum Place {
    /// The condition with this index.
    Condition(usize),
    /// Of the negation with the first index, the test with the second. The variable is local to that negation.
    InNegation(usize, usize),
    Aggregate,
}

impl NullUse {
    /// The uses in `rule` of the variables that are `nullable` there. `written` is the statement that it comes from.
    pub fn all(rule: &FlatRule, written: Statement<'_>, nullable: &Nullable) -> Vec<Self> {
        let mut uses = Vec::new();
        let mut add = |condition: &Condition, place: Place, names: &HashSet<String>| {
            let variables: IndexSet<&str> = condition.variables().filter(|&name| names.contains(name)).collect();
            for name in variables.into_iter().filter(|name| Null(name).is_looked_at_by(condition)) {
                let (what, span) = describe(condition, written);
                uses.push(Self { what, span: span.cloned(), variable: Term::variable(name), place });
            }
        };
        for (index, condition) in rule.conditions.iter().enumerate() {
            add(condition, Place::Condition(index), &nullable.bound);
            let Condition::Absent(_, tests) = condition else { continue };
            for (inner, test) in tests.iter().enumerate() {
                add(test, Place::InNegation(index, inner), &nullable.local);
            }
        }
        if let Some(grouping) = rule.head.grouping() {
            // That includes the keys, as two nulls make two groups where one null makes one.
            for variable in grouping.tuple.iter().filter(|it| it.name().is_some_and(|it| nullable.bound.contains(it))) {
                let (variable, span) = (variable.clone(), grouping.aggregate.span().cloned());
                uses.push(Self { what: "an aggregate", span, variable, place: Place::Aggregate });
            }
        }
        uses
    }

    /// Whether the variable is local to a negation, so that no match of the rule binds it.
    pub fn is_local(&self) -> bool {
        matches!(self.place, Place::InNegation(..))
    }

    /// A constraint that has the matches which arrive at this use in `rule`: those that no other condition rules out.
    /// If `is_query` is set, a match that would give an answer with a null does not count.
    pub fn probe(&self, rule: &FlatRule, is_query: bool) -> FlatRule {
        let mut body = rule.body.clone();
        let mut bound: HashSet<&str> = rule.body.iter().flat_map(|atom| &atom.terms).filter_map(Term::name).collect();
        // The variables that would get their values from a condition that is left out.
        let mut lost: HashSet<&str> = HashSet::default();
        let mut conditions = Vec::new();
        for (index, condition) in rule.conditions.iter().enumerate() {
            match (self.place, condition) {
                (Place::InNegation(own, test), Condition::Absent(atom, tests)) if own == index => {
                    body.push(atom.clone());
                    conditions.extend(tests[..test].iter().chain(&tests[test + 1..]).cloned());
                }
                _ if matches!(self.place, Place::Condition(own) if own == index)
                    || condition.variables().any(|name| lost.contains(name)) =>
                {
                    lost.extend(condition.variables().filter(|name| !bound.contains(name)));
                }
                _ => {
                    bound.extend(condition.variables());
                    conditions.push(condition.clone());
                }
            }
        }
        if is_query {
            let answer = rule.derived().flat_map(|atom| &atom.terms);
            conditions.extend(answer.filter(|it| it.name().is_some_and(|it| bound.contains(it))).map(is_no_null));
        }
        FlatRule { head: Head::Constraint, body, conditions, ..*rule }
    }

    /// The error for the arrival of `null`, in a match of the [probe](Self::probe) with these `facts`.
    pub fn error(&self, null: &Value, facts: &[Fact]) -> InputError {
        let Self { what, variable, .. } = self;
        let message = format!(
            "the result would depend on the order of triggers, as {what} gets a null that a rule has made: \
             {variable} = {null}, in {}",
            list(facts)
        );
        invalid(message).fail_at(self.span.as_ref(), self.mend())
    }

    fn warning(&self, is_allowed: bool) -> Diagnostic {
        let label = format!("`{}` can be a null that a rule has made", self.variable);
        let warning = if is_allowed {
            DiagnosticBuilder::note(format!(
                "the result may depend on the order of triggers, as {} may look at nulls",
                self.what
            ))
        } else {
            DiagnosticBuilder::warning(format!("a run fails if {} gets a null", self.what)).hint(self.mend())
        };
        warning.at(self.span.as_ref(), label).done()
    }

    fn mend(&self) -> String {
        // Inside a negation, a test has to take the variable directly.
        let test = if self.is_local() { "a test such as `isIri" } else { "`~isNull" };
        format!("leave nulls out with {test}({})`, or accept any order's result with `#[allow(order)]`", self.variable)
    }
}

/// The kind of `condition` in the words of a message, and where it is in the statement `written`.
fn describe<'a>(condition: &'a Condition, written: Statement<'a>) -> (&'static str, Option<&'a Span>) {
    match condition {
        Condition::Absent(atom, _) => ("negation", atom.span()),
        Condition::Test(call) | Condition::Assign(_, call) => ("a function", call.span()),
        // Lowering keeps no span for a comparison of two terms.
        _ => {
            let is_it = |it: &&Literal| matches!(it, Literal::Comparison(_)) && it.terms().iter().eq(condition.terms());
            ("`!=`", written.conditions().find(is_it).and_then(Literal::span))
        }
    }
}

fn is_no_null(variable: &Term) -> Condition {
    let call = |name: &str, argument: Term| Call::new(name, [argument]).expect("two calls are not too deep");
    Condition::Test(call("NOT", call("isNull", variable.clone()).into()))
}

impl AffectedPositions {
    /// The uses of nulls in `rule`, which is a rule, a constraint or a query of `set`, whether it allows them or not.
    pub fn uses(&self, rule: &FlatRule, set: &RuleSet) -> Vec<NullUse> {
        let Some(written) = set.written(rule) else { return Vec::new() };
        NullUse::all(rule, written, &self.nullable(rule, set))
    }
}

/// For the analysis, which has no facts: a message for each use of a null in the rules and constraints of `set`.
pub fn order_warnings(set: &RuleSet) -> Vec<Diagnostic> {
    if set.rules_and_constraints().all(|rule| rule.has_plain_terms) {
        return Vec::new();
    }
    let affected = AffectedPositions::of(set);
    let mut warnings = Vec::new();
    for rule in set.rules_and_constraints() {
        let is_allowed = set.written(rule).is_some_and(|written| written.allows_order);
        warnings.extend(affected.uses(rule, set).iter().map(|it| it.warning(is_allowed)));
    }
    if let more @ 1.. = warnings.len().saturating_sub(MOST_WARNINGS) {
        warnings.truncate(MOST_WARNINGS);
        let more = chasekit_diagnostic::count(more, "more place", "more places");
        warnings.push(DiagnosticBuilder::warning(format!("{more} can get a null that a rule has made")).done());
    }
    warnings
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_nulls(rules: &str) -> RuleSet {
        RuleSet::parse(&format!("boss(?x, !y), peer(?x, !y) :- emp(?x) .  {rules}"), &[])
    }

    fn reported(rules: &str) -> Vec<String> {
        order_warnings(&with_nulls(rules)).iter().map(|warning| warning.span().unwrap().text().to_owned()).collect()
    }

    fn probes(rule: &str) -> Vec<String> {
        let set = with_nulls(rule);
        let uses = AffectedPositions::of(&set).uses(&set.rules()[1], &set);
        uses.iter().map(|it| set.show(&it.probe(&set.rules()[1], false)).trim().to_owned()).collect()
    }

    #[test]
    fn each_non_monotone_use_of_a_null_is_reported() {
        assert_eq!(reported("q(?x) :- boss(?x, ?y), ~rich(?y), ~rich(?x), ?y != ?x ."), ["rich(?y)", "?y != ?x"]);
        assert_eq!(
            reported("q(?x, #count(?y)) :- boss(?x, ?y) .  :- boss(_, ?y), isNull(?y) ."),
            ["#count(?y)", "isNull(?y)"]
        );
        assert_eq!(reported("q(?x) :- emp(?x), ~boss(?x, ?y), ?y != ?x ."), ["?y != ?x"]);
        assert_eq!(reported("q(?y, #count(?x)) :- boss(?x, ?y) ."), ["#count(?x)"]);
    }

    #[test]
    fn nulls_travel_through_assignments() {
        assert_eq!(reported("a(?z) :- boss(_, ?y), ?z = ?y .  q() :- a(?m), ~rich(?m) ."), ["rich(?m)"]);
    }

    #[test]
    fn what_holds_in_every_order_is_not_reported() {
        let rules = "q(?x) :- emp(?x), ~boss(?x, _) .  r(?x) :- boss(?x, ?y), emp(?y), ~rich(?y) .
            s(?y + 1) :- boss(_, ?y) .  t(?y) :- boss(?x, ?y), isIri(?y), ~rich(?y), ?x != ?y .  n(#count(?x)) :- boss(?x, _) .
            u(?y) :- boss(_, ?y), ?y < 3 .  v(?y) :- u(?y), ~rich(?y) .  w(?y) :- boss(_, ?y), ~rich(?y), ~isNull(?y) .";
        assert_eq!(reported(rules), [""; 0]);
    }

    #[test]
    fn a_probe_lacks_the_condition_that_looks_and_all_that_needs_its_result() {
        assert_eq!(
            probes("q(?x) :- boss(?x, ?y), ~rich(?y), ~peer(?x, ?z), ?z != ?x ."),
            [":- boss(?x, ?y), ~peer(?x, ?z) [?z != ?x] .", ":- boss(?x, ?y), peer(?x, ?z), ~rich(?y) ."]
        );
        assert_eq!(probes("q(?x) :- boss(?x, ?y), ?b = isIri(?y), ~no(?b), ~no(?x) ."), [":- boss(?x, ?y), ~no(?x) ."]);
    }
}
