//! Two constants that an equality rule cannot merge.

use std::fmt;

use chasekit_diagnostic::{Diagnostic, invalid, list};
use chasekit_engine::{Engine, Match};
use chasekit_plan::{Program, rule_set};
use chasekit_syntax::Fact;
use chasekit_value::{Dialect, Value, ValueKind};

/// A match for which an equality rule (EGD) equates two constants that cannot be equal. It prints with the rule's
/// source line.
#[derive(Clone, Debug)]
pub struct Clash(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    rule: usize,
    constants: [Value; 2],
    cause: Match,
    diagnostic: Diagnostic,
}

impl Clash {
    pub(crate) fn new(found: chasekit_engine::Clash, engine: &Engine, program: &Program) -> Self {
        let chasekit_engine::Clash { rule: index, equality, constants, cause } = found;
        let rule = &rule_set(program).written_rules()[index];
        let constants = constants.map(|id| engine.present_name(id));
        let name = match (rule.label(), rule.span()) {
            (Some(label), _) => format!("rule {} (`{label}`)", index + 1),
            (None, Some(_)) => format!("rule {}", index + 1),
            (None, None) => format!("rule {} (`{rule}`)", index + 1),
        };
        let [left, right] = &constants;
        let facts = &cause.facts;
        let by = if facts.is_empty() { String::new() } else { format!(", because of {}", list(facts)) };
        let are_names = constants.iter().all(|it| it.kind() == ValueKind::Iri);
        let hint = if are_names && program.dialect() != Dialect::ChaseBench {
            "names are unique, so the program has no model; to merge them, pass `--unique-names no` or call `Program::set_unique_names`"
        } else {
            "the two cannot be equal, so the program has no model; correct one of the facts"
        };
        let message = format!("two constants clash: {name} equates {left} and {right}{by}");
        let draft = invalid(message).at(rule.equalities()[equality].span(), "");
        Self(Box::new(Details { rule: index, constants, cause, diagnostic: draft.hint(hint).done() }))
    }

    /// The index in the program of the rule that equates the two constants.
    pub fn rule(&self) -> usize {
        self.0.rule
    }

    /// The two constants that clash: the values of the left and the right side of the equality.
    pub fn constants(&self) -> &[Value; 2] {
        &self.0.constants
    }

    /// The fact that each positive atom of the rule's body matches. The facts reflect all merges that equality rules
    /// made before the clash.
    pub fn facts(&self) -> &[Fact] {
        &self.0.cause.facts
    }

    /// The name and the value of each variable that the rule's body binds in the match.
    pub fn bindings(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.0.cause.bindings.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// The message about the clash, with the place of the equality in the source.
    pub fn diagnostic(&self) -> &Diagnostic {
        &self.0.diagnostic
    }
}

impl std::error::Error for Clash {}

impl fmt::Display for Clash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.diagnostic.fmt(f)
    }
}
