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

/// A greater constant might be rounded in a sum, and is not taken for a step.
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

/// The range of an amount.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offset {
    least: f64,
    most: f64,
    /// Whether it is made of integer constants alone.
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

    /// How far it goes in a direction, at the least.
    pub fn advance(self, direction: Direction) -> f64 {
        if direction == Direction::Up { self.least } else { -self.most }
    }
}

/// A term that is a variable and an offset.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step<'a> {
    pub root: &'a str,
    pub offset: Offset,
}

/// The arithmetic of one rule.
pub(super) struct Steps<'a> {
    pub rule: &'a Recursive<'a>,
    /// Tells the steady ones among the variables of recursive atoms.
    pub is_steady: &'a dyn Fn(&str) -> bool,
    /// Whether a variable of an atom is read as the call that it is equal to.
    pub looks_through_atoms: bool,
}

/// The two sides of a comparison of numbers: the one that is at most the other, and that other. It may be strict.
struct Order<'a> {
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

    /// `term` as a step, if it is one.
    pub fn of(&self, term: &'a Term) -> Option<Step<'a>> {
        let mut term = term;
        let mut offset = Offset::ZERO;
        for _ in 0..MOST_CALLS {
            let call = match term {
                Term::Call(call) => call,
                Term::Variable(root) => {
                    let call =
                        if self.looks_through_atoms { self.rule.assignment(root) } else { self.rule.definition(root) };
                    let Some(call) = call else { return Some(Step { root, offset }) };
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

    /// The one operand of a sum or difference that is not steady, or else no constant, and what the others add to it.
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

    /// What comparisons with constants tell of a term.
    fn range(&self, term: &Term) -> Offset {
        if let Some(value) = self.rule.constant(term) {
            return Offset::of(&value);
        }
        let mut range = Offset::ANY;
        for Order { lesser, greater, is_strict } in self.orders() {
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

    fn orders(&self) -> impl Iterator<Item = Order<'a>> {
        self.tests().filter_map(|call| {
            let [left, right] = call.arguments() else { return None };
            let (lesser, greater, is_strict) = match self.rule.function(call)?.name() {
                "NUMLESS" => (left, right, true),
                "NUMLESSEQ" => (left, right, false),
                "NUMGREATER" => (right, left, true),
                "NUMGREATEREQ" => (right, left, false),
                _ => return None,
            };
            Some(Order { lesser, greater, is_strict })
        })
    }

    /// Whether a comparison keeps `root` from going on in a direction for ever.
    pub fn is_bounded(&self, root: &str, direction: Direction) -> bool {
        self.orders().any(|Order { lesser, greater, .. }| {
            let sides = [(lesser, greater, Direction::Up), (greater, lesser, Direction::Down)];
            sides.into_iter().any(|(own, bound, towards)| {
                towards == direction && self.is_steady_term(bound) && self.of(own).is_some_and(|step| step.root == root)
            })
        })
    }

    /// Whether `root` has finitely many values, as where a table has it.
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
