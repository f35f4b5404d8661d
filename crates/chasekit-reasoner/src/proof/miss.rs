//! Why a rule does not derive a fact.

use std::fmt;

use chasekit_diagnostic::markup::legible;
use chasekit_plan::Program;
use chasekit_syntax::rule::map_terms;
use chasekit_syntax::{Comparator, Fact, Literal};
use chasekit_value::Value;

use super::step::{Cited, named, with_bindings};

/// Why one rule does not derive a fact, although its head matches the fact. It tells which literal of the body fails,
/// and for which values. It prints on two lines.
#[derive(Clone, Debug)]
pub struct Miss {
    found: chasekit_engine::Miss,
    quote: String,
}

impl Miss {
    pub(crate) fn new(found: chasekit_engine::Miss, program: &Program) -> Self {
        Self { quote: Cited::Rule(found.rule).quote(program, None), found }
    }

    /// The index in the program of the rule that fails to derive the fact.
    pub fn rule(&self) -> usize {
        self.found.rule
    }

    /// The first literal of the rule's body that fails for every match of the literals before it. The literals are
    /// ordered so that each comes after those that bind its variables. An expression in the head, such as `?a / ?b`, is
    /// checked last. If it cannot be evaluated, the result is the made-up literal `?a / ?b = ?a / ?b`. If it gives the
    /// wrong value, the result compares it with the argument of the fact that was asked about.
    ///
    /// It is `None` if the body holds, but the head yields another fact or none: its null or its aggregate differs from
    /// the argument of the fact, or the aggregate has no value.
    pub fn literal(&self) -> Option<&Literal> {
        self.found.literal.as_ref()
    }

    /// The fact that explains the failure, if there is one. If the body fails at a negated atom such as `~retired(?x)`,
    /// it is the fact that matches that, such as `retired(cy)`. If the body holds, it is the fact that the rule derives
    /// in place of the one that was asked about.
    pub fn culprit(&self) -> Option<&Fact> {
        self.found.culprit.as_ref()
    }

    /// The name and the value of each variable in one partial match. It matches the rule's head to the fact that was
    /// asked about, and satisfies the literals before the failing [`literal`](Self::literal).
    pub fn bindings(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        named(&self.found.bindings)
    }
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", legible(&self.quote, usize::MAX))?;
        let Some(literal) = self.literal() else {
            return match self.culprit() {
                Some(fact) => write!(f, "  its body holds, but its head has {fact} instead"),
                None => write!(f, "  its body holds, but its aggregate has no value"),
            };
        };
        let instance = map_terms(literal, &|term| with_bindings(term, &self.found.bindings));
        let (what, fault, example): (&dyn fmt::Display, _, &dyn fmt::Display) = match literal {
            Literal::Comparison(it) if it.comparator() == Comparator::Equal && it.left() == it.right() => {
                (it.left(), "has no value", &instance.terms()[0])
            }
            _ => (literal, "fails", &instance),
        };
        write!(f, "  {what} {fault}")?;
        match self.culprit() {
            Some(fact) => write!(f, ", because of {fact}"),
            None if instance == *literal => Ok(()),
            None => write!(f, ", as in {example}"),
        }
    }
}
