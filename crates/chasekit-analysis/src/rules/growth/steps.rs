//! Reads the arithmetic of one rule as steps and bounds.
//!
//! A variable is *steady* if it is known to have finitely many values. With `w` and `m` steady and `w > 0`:
//!
//! | Text | Reading |
//! |---|---|
//! | `x + 1` | The *root* `x`, moved by 1 |
//! | `x + w - 2` | The root `x`, moved by more than -2 |
//! | `x + w < 2 * m` | `x` is bounded upwards |

use chasekit_plan::Condition;
use chasekit_syntax::expression::variables;
use chasekit_syntax::{Call, Term, Value};

use super::recursion::Recursive;

/// The greatest absolute value of a constant that counts as a step. A greater one might be rounded in a sum.
const GREATEST_STEP: f64 = (1_u64 << 31) as f64;
/// The most calls that are followed from one term. That also ends a circle of assignments.
const MOST_CALLS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Up,
    Down,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Up, Self::Down];
}

/// The interval in which an amount that is added to a variable lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offset {
    least: f64,
    most: f64,
    /// Whether the amount is made of integer constants alone.
    pub is_integer: bool,
}

impl Offset {
    const ZERO: Self = Self { least: 0.0, most: 0.0, is_integer: true };
    const ANY: Self = Self { least: f64::NEG_INFINITY, most: f64::INFINITY, is_integer: false };

    fn of(constant: &Value) -> Self {
        let number = constant.to_f64().filter(|number| number.abs() <= GREATEST_STEP);
        number.map_or(Self::ANY, |it| Self { least: it, most: it, is_integer: constant.to_i64().is_some() })
    }

    fn plus(self, other: Self) -> Self {
        Self {
            least: self.least + other.least,
            most: self.most + other.most,
            is_integer: self.is_integer && other.is_integer,
        }
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(Self { least: -other.most, most: -other.least, ..other })
    }

    /// The least distance that the amount moves a value in `direction`. It is negative if it may move it the other way.
    pub fn advance(self, direction: Direction) -> f64 {
        if direction == Direction::Up { self.least } else { -self.most }
    }
}

/// A term that is read as the variable `root` plus an `offset`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step<'a> {
    pub root: &'a str,
    pub offset: Offset,
}

/// Reads the arithmetic of one rule as steps and bounds.
pub(super) struct Steps<'a> {
    pub rule: &'a Recursive<'a>,
    /// Tells which variables of recursive atoms are *steady*, that is, known to have finitely many values.
    pub is_steady: &'a dyn Fn(&str) -> bool,
    /// Whether a variable that occurs in a body atom is read as the call that is assigned to it, if there is one.
    pub looks_through_atoms: bool,
}

/// A numeric comparison, `lesser <= greater`, or `lesser < greater` if it is strict.
struct Comparison<'a> {
    lesser: &'a Term,
    greater: &'a Term,
    is_strict: bool,
}

impl<'a> Steps<'a> {
    fn is_steady_term(&self, term: &Term) -> bool {
        self.rule.sources(term).into_iter().all(self.is_steady)
    }

    fn is_named(&self, call: &Call, name: &str) -> bool {
        self.rule.function(call).is_some_and(|function| function.name() == name)
    }

    /// `term` as a variable plus an offset, if it only adds steady amounts to that variable.
    pub fn of(&self, term: &'a Term) -> Option<Step<'a>> {
        let mut term = term;
        let mut offset = Offset::ZERO;
        for _ in 0..MOST_CALLS {
            let call = match term {
                Term::Call(call) => call,
                Term::Variable(root) => {
                    let lookup = if self.looks_through_atoms { Recursive::assignment } else { Recursive::definition };
                    let Some(call) = lookup(self.rule, root) else { return Some(Step { root, offset }) };
                    call
                }
                _ => return None,
            };
            let (moved, by) = self.split(call)?;
            term = moved;
            offset = offset.plus(by);
        }
        None
    }

    /// Splits `call`, a sum or a difference, into the one operand that moves and the offset that the others add. The
    /// operand that moves is the one that is not steady, or, if all are, the one that is no constant.
    fn split(&self, call: &'a Call) -> Option<(&'a Term, Offset)> {
        match call.arguments() {
            [moved, by] if self.is_named(call, "SUBTRACTION") && self.is_steady_term(by) => {
                Some((moved, Offset::ZERO.minus(self.range(by))))
            }
            operands if self.is_named(call, "SUM") => {
                let all_are_steady = operands.iter().all(|it| self.is_steady_term(it));
                let is_amount =
                    |it: &&Term| if all_are_steady { variables(it).next().is_none() } else { self.is_steady_term(it) };
                let (steady, moved): (Vec<&Term>, Vec<&Term>) = operands.iter().partition(is_amount);
                let &[moved] = moved.as_slice() else { return None };
                Some((moved, steady.into_iter().map(|term| self.range(term)).fold(Offset::ZERO, Offset::plus)))
            }
            _ => None,
        }
    }

    /// The interval in which `term` lies, as far as the rule's comparisons with constants tell.
    fn range(&self, term: &Term) -> Offset {
        if let Some(value) = self.rule.constant(term) {
            return Offset::of(&value);
        }
        let mut range = Offset::ANY;
        for Comparison { lesser, greater, is_strict } in self.comparisons() {
            // Of finitely many values beyond zero, one is the nearest.
            let margin = if is_strict { f64::MIN_POSITIVE } else { 0.0 };
            match (lesser, greater) {
                (Term::Constant(value), _) if greater == term => {
                    range.least = range.least.max(Offset::of(value).least + margin)
                }
                (_, Term::Constant(value)) if lesser == term => {
                    range.most = range.most.min(Offset::of(value).most - margin)
                }
                _ => {}
            }
        }
        range
    }

    fn tests(&self) -> impl Iterator<Item = &'a Call> + use<'a> {
        self.rule.conditions.iter().filter_map(|it| if let Condition::Test(call) = it { Some(call) } else { None })
    }

    fn comparisons(&self) -> impl Iterator<Item = Comparison<'a>> {
        self.tests().filter_map(|call| {
            let [left, right] = call.arguments() else { return None };
            let (lesser, greater, is_strict) = match self.rule.function(call)?.name() {
                "NUMLESS" => (left, right, true),
                "NUMLESSEQ" => (left, right, false),
                "NUMGREATER" => (right, left, true),
                "NUMGREATEREQ" => (right, left, false),
                _ => return None,
            };
            Some(Comparison { lesser, greater, is_strict })
        })
    }

    /// Whether a comparison with a steady term bounds the variable `root` in `direction`.
    pub fn is_bounded(&self, root: &str, direction: Direction) -> bool {
        self.comparisons().any(|Comparison { lesser, greater, .. }| {
            let (own, bound) = if direction == Direction::Up { (lesser, greater) } else { (greater, lesser) };
            self.is_steady_term(bound) && self.of(own).is_some_and(|step| step.root == root)
        })
    }

    /// Whether the variable `root` has finitely many values, for example as an atom from outside the recursion has it.
    pub fn is_listed(&self, root: &str) -> bool {
        self.is_steady_term(&Term::variable(root))
    }

    /// Whether constants keep `root` so near to zero that rounding cannot undo a step by an integer.
    pub fn is_small(&self, root: &str) -> bool {
        let range = self.range(&Term::variable(root));
        range.least.is_finite() && range.most.is_finite()
    }

    /// Whether the rule tests that `root` is an integer.
    pub fn is_integer(&self, root: &str) -> bool {
        self.tests().any(|call| self.is_named(call, "isInteger") && call.arguments()[0].name() == Some(root))
    }
}
