//! What a condition does where one of its variables is a null: it drops the match, passes the null on, or looks at it.
//!
//! | With a null for `?x` | The null is | As |
//! |---|---|---|
//! | `?x < 3`, `?y = ?x + 1`, `isIri(?x)`, `~isNull(?x)` | Dropped | The condition does not hold |
//! | `?x = ?y`, `OR(?x < 3, ?y < 3)` | Passed on | If the condition holds, it does so for any term in the null's place |
//! | `?x != ?y`, `~p(?x)`, `isNull(?x)`, `?y = COALESCE(?x + 1, 0)` | Looked at | It may hold of the null, and not of a term that the null stands for |
//!
//! So only a condition that looks at a null is not preserved by homomorphisms.

use std::borrow::Cow;

use chasekit_syntax::expression::variables;
use chasekit_syntax::{Call, Term};
use chasekit_value::Value;
use chasekit_value::function::{Function, OnNull};
use indexmap::IndexSet;

use crate::rules::{Condition, FlatRule};

/// What the function of `call` does with a null argument. A function that the user has registered is assumed to inspect
/// nulls, and so may return anything.
pub(crate) fn on_null(call: &Call) -> OnNull {
    Function::built_in(call.name()).map_or(OnNull::Inspects, |function| function.on_null())
}

/// The `arguments` of a function of the user's, with the nulls numbered from 0 in the order in which they first occur.
/// Their own numbers depend on the order of the input, which no result may.
pub(crate) fn with_nulls_renamed(arguments: &[Value]) -> Cow<'_, [Value]> {
    let mut renamed = Cow::Borrowed(arguments);
    let mut nulls = IndexSet::new();
    for (index, null) in arguments.iter().enumerate().filter(|(_, value)| value.is_null()) {
        renamed.to_mut()[index] = Value::null(nulls.insert_full(null).0.to_string()).expect("a number is a label");
    }
    renamed
}

/// The results that an expression may have. Any value but a Boolean counts as both, and no value as neither.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Results {
    can_be_true: bool,
    can_be_false: bool,
}

impl Results {
    const NONE: Self = Self { can_be_true: false, can_be_false: false };
    const ANY: Self = Self { can_be_true: true, can_be_false: true };

    fn only(truth: bool) -> Self {
        Self { can_be_true: truth, can_be_false: !truth }
    }

    fn has(self, truth: bool) -> bool {
        if truth { self.can_be_true } else { self.can_be_false }
    }
}

/// The assumption that the variable with this name is a null.
#[derive(Clone, Copy)]
pub(crate) struct Null<'a>(pub &'a str);

impl Null<'_> {
    /// Whether `condition` cannot hold.
    pub fn is_dropped_by(self, condition: &Condition) -> bool {
        match condition {
            Condition::Test(call) => !self.results(call).can_be_true,
            // No function gives a null.
            Condition::Assign(target, call) => self.is(target) || self.results(call) == Results::NONE,
            _ => false,
        }
    }

    /// Whether `condition` may hold of the null, and not of another term in its place.
    pub fn is_looked_at_by(self, condition: &Condition) -> bool {
        match condition {
            Condition::Equal(_) | Condition::Equivalent(_) => false,
            Condition::Test(call) => self.decides(call, true),
            Condition::Assign(_, call) => self.is_in(call) && self.results(call) != Results::NONE,
            _ => condition.variables().any(|name| name == self.0),
        }
    }

    /// Whether `call` may give `truth` for the null, and not for another term in its place.
    fn decides(self, call: &Call, truth: bool) -> bool {
        if !self.is_in(call) || !self.results(call).has(truth) {
            return false;
        }
        let mut inner = call.arguments().iter().filter_map(as_call);
        match (name(call).as_str(), truth) {
            ("NOT", _) => inner.any(|it| self.decides(it, !truth)),
            ("AND" | "OR", _) => inner.any(|it| self.decides(it, truth)),
            ("EQUALITY" | "SAMETERM", true) | ("UNEQUALITY", false) => inner.any(|it| self.is_in(it)),
            _ => true,
        }
    }

    /// The results that `call` may have.
    fn results(self, call: &Call) -> Results {
        if !self.is_in(call) {
            return Results::ANY;
        }
        let arguments = call.arguments();
        let of_term = |term: &Term| as_call(term).map_or(Results::ANY, |call| self.results(call));
        // A null is neither true nor false, and no function gives one.
        let as_result = |term: &Term| if self.is(term) { Results::NONE } else { of_term(term) };
        let name = name(call);
        match (name.as_str(), arguments) {
            ("NOT", [only]) => {
                let Results { can_be_true, can_be_false } = as_result(only);
                Results { can_be_true: can_be_false, can_be_false: can_be_true }
            }
            ("AND" | "OR", _) => {
                // One operand with this value settles the result, whatever becomes of the others.
                let settling = name == "OR";
                let operands: Vec<Results> = arguments.iter().map(as_result).collect();
                let can_be = |truth: bool| match truth == settling {
                    true => operands.iter().any(|it| it.has(truth)),
                    false => operands.iter().all(|it| it.has(truth)),
                };
                Results { can_be_true: can_be(true), can_be_false: can_be(false) }
            }
            ("IF", [condition, then, otherwise]) => {
                let condition = as_result(condition);
                let taken = |truth: bool, branch| if condition.has(truth) { as_result(branch) } else { Results::NONE };
                let [then, otherwise] = [taken(true, then), taken(false, otherwise)];
                let can_be = |truth: bool| then.has(truth) || otherwise.has(truth);
                Results { can_be_true: can_be(true), can_be_false: can_be(false) }
            }
            ("COALESCE", _) if arguments.iter().all(|it| as_result(it) == Results::NONE) => Results::NONE,
            ("COALESCE", _) => Results::ANY,
            _ if arguments.iter().any(|it| of_term(it) == Results::NONE) => Results::NONE,
            _ if !arguments.iter().any(|it| self.is(it)) => Results::ANY,
            ("ISNULL" | "ISBLANK", _) => Results::only(true),
            _ => match on_null(call) {
                OnNull::NoValue => Results::NONE,
                OnNull::False => Results::only(false),
                OnNull::Inspects => Results::ANY,
            },
        }
    }

    fn is(self, term: &Term) -> bool {
        term.name() == Some(self.0)
    }

    fn is_in(self, call: &Call) -> bool {
        call.arguments().iter().flat_map(variables).any(|name| name == self.0)
    }
}

/// The name of the function of `call`, in capitals. Only a built-in can have the name of one, in any case.
fn name(call: &Call) -> String {
    call.name().to_ascii_uppercase()
}

fn as_call(term: &Term) -> Option<&Call> {
    if let Term::Call(call) = term { Some(call) } else { None }
}

/// The variables that hold no null where all of `conditions` hold.
pub(crate) fn constant_variables(conditions: &[Condition]) -> IndexSet<&str> {
    let mut constant = IndexSet::new();
    for condition in conditions {
        constant.extend(condition.variables().filter(|name| Null(name).is_dropped_by(condition)));
    }
    constant
}

impl FlatRule {
    /// The variables of the rule that never hold a null in a match: the results of functions, and those that a function
    /// or a test drops.
    pub fn constant_variables(&self) -> IndexSet<&str> {
        constant_variables(&self.conditions)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::RuleSet;

    /// Whether `literal` drops a null for `?x`, and whether it looks at one.
    fn effect(literal: &str) -> (bool, bool) {
        let set = RuleSet::parse(&format!("q() :- p(?x, ?y), {literal} ."), &[]);
        let conditions = &set.rules()[0].conditions;
        let any = |has: fn(Null<'static>, &Condition) -> bool| conditions.iter().any(|it| has(Null("x"), it));
        (any(Null::is_dropped_by), any(Null::is_looked_at_by))
    }

    #[test]
    fn a_null_is_dropped_passed_on_or_looked_at() {
        let dropping = [
            "?x < 3",
            "?z = ?x + 1",
            "isIri(?x)",
            "~isNull(?x)",
            "~isBlank(?x)",
            "NOT(NUMLESS(?x, 3))",
            "OR(isIri(?x), isString(?x))",
            "NOT(OR(isNull(?x), isNull(?y)))",
            "AND(NOT(isNull(?x)), UNEQUALITY(?x, ?y))",
            "ABS(?x) != ?y",
        ];
        let passing = ["?x = ?y", "EQUALITY(?x, ?y)", "OR(isIri(?x), isIri(?y))", "NOT(UNEQUALITY(?x, ?y))", "?y > 1"];
        let looking = ["?x != ?y", "~r(?x)", "isNull(?x)", "~isIri(?x)", "?z = isIri(?x)", "OR(isNull(?x), isIri(?y))"];
        for (literals, expected) in
            [(&dropping[..], (true, false)), (&passing, (false, false)), (&looking, (false, true))]
        {
            for literal in literals {
                assert_eq!(effect(literal), expected, "{literal}");
            }
        }
    }
}
