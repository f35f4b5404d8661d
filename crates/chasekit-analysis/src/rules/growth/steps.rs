//! One rule of a recursion: where each of its variables gets its value, and its arithmetic as steps and bounds.
//!
//! A variable is *steady* if it is known to have finitely many values. With `w` and `m` steady and `w > 0`:
//!
//! | Text | Reading |
//! |---|---|
//! | `x + 1` | The *root* `x`, moved by 1 |
//! | `x + w - 2` | The root `x`, moved by more than -2 |
//! | `x + w < 2 * m` | `x` is bounded upwards |

use chasekit_plan::{Condition, DependencyGraph, FlatAtom, FlatRule};
use chasekit_syntax::document::Functions;
use chasekit_syntax::expression::variables;
use chasekit_syntax::{Call, Term};
use chasekit_value::function::{Datum, Function, Operator};
use chasekit_value::{Scalar, Value};
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;

use crate::rules::relax::without_equalities;

/// The greatest absolute value of a constant that is trusted as an amount to add or as a limit of a range. A greater
/// one might be rounded in a sum.
const GREATEST_STEP: f64 = (1_u64 << 31) as f64;
/// The most function calls and assignments that [`Steps::of`] follows from one term. The limit also ends a circle of
/// assignments.
const MOST_CALLS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Up,
    Down,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Up, Self::Down];
}

/// An interval that has the amount which is added to a variable. Its ends are rounded outwards.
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

    /// The interval for adding `constant`. Of a duration it has only the sign, as a date drops what is less than a day.
    fn of(constant: &Value) -> Self {
        match (Datum::from(constant).scalar(), constant.to_f64().filter(|number| number.abs() <= GREATEST_STEP)) {
            (Some(Scalar::Duration(duration)), _) if duration.signum() < 0 => Self { most: 0.0, ..Self::ANY },
            (Some(Scalar::Duration(_)), _) => Self { least: 0.0, ..Self::ANY },
            (Some(Scalar::Integer(_)), Some(number)) => Self { least: number, most: number, is_integer: true },
            (Some(Scalar::Decimal(_)), Some(0.0)) => Self { is_integer: false, ..Self::ZERO },
            (_, Some(number)) => Self { least: number.next_down(), most: number.next_up(), is_integer: false },
            (_, None) => Self::ANY,
        }
    }

    fn plus(self, other: Self) -> Self {
        let is_integer = self.is_integer && other.is_integer;
        let sum = |a: f64, b: f64, outwards: fn(f64) -> f64| {
            if is_integer || a == 0.0 || b == 0.0 { a + b } else { outwards(a + b) }
        };
        let least = sum(self.least, other.least, f64::next_down);
        Self { least, most: sum(self.most, other.most, f64::next_up), is_integer }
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
pub(super) struct Step<'a> {
    pub root: &'a str,
    pub offset: Offset,
}

/// Tells whether a variable of a recursive rule is *steady*, that is, known to take only finitely many values in the
/// chase. Its arguments are the index of the rule among those of its recursion, and the variable's name.
pub(super) type IsSteady<'a> = &'a dyn Fn(usize, &str) -> bool;

/// Analyses the arithmetic of one recursive rule. It finds *steps*, such as `x + 1`, which add an amount to a variable,
/// and *bounds*, such as `x < 100`.
pub(super) struct Steps<'a> {
    pub rule: &'a Recursive<'a>,
    /// The index of `rule` in its recursion.
    pub number: usize,
    pub is_steady: IsSteady<'a>,
    /// Whether `y` is read as `x + 1` in a body like `p(x), q(y), y = x + 1`, where an atom binds `y` as well. If not,
    /// such a `y` is an independent variable.
    pub looks_through_atoms: bool,
}

/// A comparison, `lesser <= greater`, or `lesser < greater` if it is strict.
struct Comparison<'a> {
    lesser: &'a Term,
    greater: &'a Term,
    is_strict: bool,
}

impl<'a> Steps<'a> {
    /// Whether `term` is known to have finitely many values, because each variable that it is computed from has.
    pub fn is_steady_term(&self, term: &Term) -> bool {
        self.rule.sources(term).into_iter().all(|name| (self.is_steady)(self.number, name))
    }

    fn is_named(&self, call: &Call, name: &str) -> bool {
        self.rule.function(call).is_some_and(|function| function.name() == name)
    }

    /// Reads `term` as a variable plus an offset: `x + 3 - 1` is `x` plus 2. Returns `None` unless it only adds or
    /// subtracts amounts that have finitely many values.
    pub fn of(&self, mut term: &'a Term) -> Option<Step<'a>> {
        let mut offset = Offset::ZERO;
        for _ in 0..MOST_CALLS {
            let call = match term {
                Term::Call(call) => call,
                Term::Variable(root) => {
                    let call = if self.looks_through_atoms {
                        self.rule.assignments.get(&**root)
                    } else {
                        self.rule.definition(root)
                    };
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

    /// Splits `call`, a sum or a difference, into one base operand and the offset that the others add to it. The base
    /// of a difference is its first operand. That of a sum is the only operand that may have infinitely many values,
    /// or, if there is none, the only one that is no constant. Returns `None` if there is no such split.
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
        if let Ok(Some(value)) = self.rule.functions.evaluate(term, &|_| None) {
            return Offset::of(&value);
        }
        let mut range = Offset::ANY;
        for Comparison { lesser, greater, is_strict } in self.comparisons() {
            // Of finitely many values beyond zero, one is the nearest. Any sum rounds this margin away again.
            let margin = if is_strict { 0_f64.next_up() } else { 0.0 };
            let constant = |side: &Term| if let Term::Constant(value) = side { Offset::of(value) } else { Offset::ANY };
            if greater == term {
                range.least = range.least.max(constant(lesser).least + margin);
            } else if lesser == term {
                range.most = range.most.min(constant(greater).most - margin);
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

    /// Whether the rule bounds the variable `root` in `direction`, by comparing it (or it plus an offset) with a term
    /// that has finitely many values. `x + 1 < 100` bounds `x` upwards, and `x < INF` does not.
    pub fn is_bounded(&self, root: &str, direction: Direction) -> bool {
        self.comparisons().any(|Comparison { lesser, greater, .. }| {
            let (own, bound) = if direction == Direction::Up { (lesser, greater) } else { (greater, lesser) };
            let value = self.rule.functions.outcome(bound, &|_| None);
            let is_infinite = matches!(value, Ok(Ok(value)) if value.is_infinite());
            !is_infinite && self.is_steady_term(bound) && self.of(own).is_some_and(|step| step.root == root)
        })
    }

    /// Whether the rule's comparisons keep the variable `root` between two constants within ±2³¹. Adding a nonzero
    /// integer then always changes it, even if it is a double.
    pub fn is_small(&self, root: &str) -> bool {
        let range = self.range(&Term::variable(root));
        let greatest = GREATEST_STEP.next_up();
        -greatest <= range.least && range.most <= greatest
    }

    /// Whether `term` is a float or a double whenever the variable `root` is one, because `root` is an operand of its
    /// sums, differences and products.
    pub fn rounds_with(&self, term: &Term, root: &str) -> bool {
        let mut open = vec![term];
        for _ in 0..MOST_CALLS {
            let call = match open.pop() {
                None => break,
                Some(Term::Variable(name)) if **name == *root => return true,
                Some(Term::Call(call)) => Some(call),
                Some(other) => other.name().and_then(|name| self.rule.definition(name)),
            };
            let operator = call.and_then(|call| self.rule.function(call)?.operator());
            if let (Some(call), Some(Operator::Add | Operator::Subtract | Operator::Multiply)) = (call, operator) {
                open.extend(call.arguments());
            }
        }
        false
    }

    /// Whether the rule tests that `root` is an integer.
    pub fn is_integer(&self, root: &str) -> bool {
        self.tests().any(|call| self.is_named(call, "isInteger") && call.arguments()[0].name() == Some(root))
    }
}

/// One rule of a recursion, which is a strongly connected set of rules. Each `=` in its body that goes by the term is
/// removed by substitution. One that goes by the value says nothing, as `1e16` equals many integers.
pub(super) struct Recursive<'a> {
    /// The index of the rule in the rule set.
    pub index: usize,
    /// The atoms of the body that belong to the recursion.
    pub body: Vec<FlatAtom>,
    /// The atoms of the head that belong to the recursion.
    pub head: Vec<FlatAtom>,
    /// The universal variables of the whole head.
    pub frontier: IndexSet<Term>,
    conditions: Vec<Condition>,
    /// The variables of the body atoms whose predicates the recursion does not derive. They have finitely many values,
    /// as the rules before the recursion are assumed to end.
    outer: HashSet<String>,
    /// The variables of all atoms of the body.
    matched: HashSet<String>,
    /// Maps `y` to `x + 1` for each condition like `y = x + 1`, even if a body atom binds `y` too. Of several such
    /// conditions for one variable, the first counts.
    assignments: HashMap<String, Call>,
    functions: &'a Functions,
}

fn names(atoms: &[FlatAtom]) -> impl Iterator<Item = String> {
    atoms.iter().flat_map(|atom| &atom.terms).filter_map(Term::name).map(str::to_owned)
}

impl<'a> Recursive<'a> {
    pub fn new(index: usize, rule: &FlatRule, dependencies: &DependencyGraph<'_>, functions: &'a Functions) -> Self {
        let FlatRule { head, body: atoms, conditions, .. } = without_equalities(rule.clone());
        let mut head = head.atoms().to_vec();
        let matched: HashSet<String> = names(&atoms).collect();
        let (body, others): (Vec<_>, Vec<_>) = atoms.into_iter().partition(|it| dependencies.is_recursive(index, it));
        let frontier =
            head.iter().flat_map(|atom| &atom.terms).filter(|it| matches!(it, Term::Variable(_))).cloned().collect();
        head.retain(|atom| dependencies.is_recursive(index, atom));
        let mut assignments = HashMap::default();
        for condition in &conditions {
            if let Condition::Assign(Term::Variable(name), call) = condition {
                assignments.entry(name.to_string()).or_insert_with(|| call.clone());
            }
        }
        let outer = names(&others).collect();
        Self { index, body, head, frontier, conditions, outer, matched, assignments, functions }
    }

    pub fn function(&self, call: &Call) -> Option<Function> {
        self.functions.get(call.name())
    }

    pub fn makes_nulls(&self) -> bool {
        self.head.iter().flat_map(|atom| &atom.terms).any(|term| matches!(term, Term::Existential(_)))
    }

    /// Whether `variable` occurs in a body atom whose predicate the recursion does not derive. It then has finitely
    /// many values, as the rules before the recursion are assumed to end.
    pub fn is_outer(&self, variable: &str) -> bool {
        self.outer.contains(variable)
    }

    /// The call that computes `variable`, if no body atom has that variable.
    pub fn definition(&self, variable: &str) -> Option<&Call> {
        if self.matched.contains(variable) { None } else { self.assignments.get(variable) }
    }

    /// The variables of the recursive body atoms from which `term` is computed. Boolean functions are not followed, as
    /// they have only two values.
    pub fn sources<'r>(&'r self, term: &'r Term) -> IndexSet<&'r str> {
        let mut seen: IndexSet<&str> = variables(term).collect();
        let mut done = 0;
        while let Some(&variable) = seen.get_index(done) {
            let call = self.definition(variable).filter(|call| !self.function(call).is_some_and(|it| it.is_test()));
            seen.extend(call.iter().flat_map(|call| call.arguments()).flat_map(variables));
            done += 1;
        }
        seen.retain(|variable| self.matched.contains(*variable) && !self.is_outer(variable));
        seen
    }

    /// Whether `term`, which is in the head, can be a value or a null that no fact has had.
    pub fn creates(&self, term: &Term) -> bool {
        match term {
            Term::Variable(name) => self.definition(name).is_some() && !self.sources(term).is_empty(),
            _ => matches!(term, Term::Existential(_)),
        }
    }
}
