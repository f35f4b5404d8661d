//! Expressions over registers.
//!
//! A formula is first tried on small integers alone, which are their own ids, and then on scalars such as prices and
//! time stamps. Neither allocates. Anything else, a failure too, goes the general way.

use std::cmp::Ordering;

use chasekit_syntax::Term;
use chasekit_syntax::document::Functions;
use chasekit_value::function::{Datum, Failure, Function, Operator, Outcome, compare_scalars};
use chasekit_value::{Encoding, Scalar, Tag};
use smallvec::SmallVec;

use super::{Calculator, cells};
use crate::control::Limit;
use crate::term::Id;

/// The number of a register. Each variable and each constant of a [`Clause`](crate::Clause) has one.
pub type Slot = u32;

/// An expression that is compiled to read its variables from registers.
#[derive(Clone, Debug)]
pub struct Formula {
    root: Node,
    /// The distinct registers that the formula reads.
    pub(crate) inputs: SmallVec<[Slot; 4]>,
    /// The term that the formula was compiled from.
    pub(crate) source: Term,
    /// Whether the formula is defined for all inputs, unlike `x / y`, for example.
    pub(crate) is_total: bool,
}

#[derive(Clone, Debug)]
enum Node {
    Register(Slot),
    Constant(Datum),
    Call { function: Function, arguments: Box<[Node]>, fast_path: FastPath, refused: Refused },
}

/// How to evaluate a function of two arguments directly on machine integers or scalars, if that is possible.
#[derive(Clone, Copy, Debug)]
enum FastPath {
    None,
    Arithmetic(fn(i64, i64) -> Option<i64>, Option<Operator>),
    Comparison(fn(Ordering) -> bool),
}

/// The comparisons by order that fail in some formula, although they have a value elsewhere.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Refused {
    /// Those of two names, as an EGD can merge names.
    pub names: bool,
    /// Those that hold of an infinite value which is no constant of the rule, as the rule is in a recursion that computes.
    pub infinite_bounds: bool,
}

impl Refused {
    /// `outcome`, which comparing `operands` with the values `data` has given, unless that comparison is refused.
    fn check(self, outcome: Outcome, operands: &[Node], data: &[Datum]) -> Outcome {
        let is_infinite =
            |(operand, datum): (&Node, &Datum)| !matches!(operand, Node::Constant(_)) && datum.is_infinite();
        if self.names && data.iter().all(|datum| datum.tag() == Tag::Iri) {
            return Err(Failure::MergeableNames);
        }
        if self.infinite_bounds && outcome == Ok(true.into()) && operands.iter().zip(data).any(is_infinite) {
            return Err(Failure::InfiniteBound);
        }
        outcome
    }
}

impl Formula {
    /// Compiles `term`, which must contain no aggregate and call only functions that are in `functions`. `slot` gives
    /// the register of each variable.
    pub(crate) fn compile(term: &Term, functions: &Functions, refused: Refused, slot: &dyn Fn(&Term) -> Slot) -> Self {
        let variables = term.subterms().filter(|term| term.name().is_some());
        let mut inputs: SmallVec<[Slot; 4]> = variables.map(slot).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let root = Node::compile(term, functions, refused, slot);
        Self { is_total: root.is_total(), root, inputs, source: term.clone() }
    }

    /// Whether the formula gives no other number than an integer, as long as its inputs have no other.
    pub(crate) fn keeps_integers(&self) -> bool {
        self.root.keeps_integers()
    }

    /// Evaluates the formula on the values in `registers`, and returns the id of the result. Returns `None` if it is
    /// undefined for them, as in a division by zero.
    #[inline]
    pub(crate) fn id(&self, registers: &[Id], calculator: &mut Calculator<'_, '_>) -> Result<Option<Id>, Limit> {
        if let Some(id) = self.root.integer(registers).and_then(Id::of_integer) {
            return Ok(Some(id));
        }
        if let Some(scalar) = self.root.scalar(registers, calculator) {
            return calculator.id(Encoding::Scalar(scalar)).map(Some);
        }
        self.datum(registers, calculator)?.map(|datum| calculator.id(datum.encoded())).transpose()
    }

    /// Evaluates the formula on the values in `registers`, and returns whether the result is `true`. Returns `None` if
    /// it is undefined for them, as in a division by zero.
    #[inline]
    pub(crate) fn truth(&self, registers: &[Id], calculator: &mut Calculator<'_, '_>) -> Result<Option<bool>, Limit> {
        if let Node::Call { arguments, fast_path: FastPath::Comparison(holds), .. } = &self.root {
            let (left, right) = (&arguments[0], &arguments[1]);
            if let Some(left) = left.integer(registers)
                && let Some(right) = right.integer(registers)
            {
                return Ok(Some(holds(left.cmp(&right))));
            }
            if let Some(left) = left.scalar(registers, calculator)
                && let Some(right) = right.scalar(registers, calculator)
                && let Some(order) = compare_scalars(left, right)
            {
                return Ok(Some(holds(order)));
            }
        }
        Ok(self.datum(registers, calculator)?.map(|datum| datum == true.into()))
    }

    /// Evaluates the formula on the values in `registers`, and returns its value or why it has none.
    pub(crate) fn evaluate(&self, registers: &[Id], calculator: &mut Calculator<'_, '_>) -> Result<Outcome, Limit> {
        match self.root.outcome(registers, calculator)? {
            Err(Failure::TooLarge) => Err(Limit::TextSize),
            outcome => Ok(outcome),
        }
    }

    /// Whether the formula, which has no value on these `registers`, lacks it only for the nulls among them.
    pub(crate) fn fails_for_null(&self, registers: &[Id], calculator: &mut Calculator<'_, '_>) -> Result<bool, Limit> {
        let has_null = self.inputs.iter().any(|&slot| registers[slot as usize].is_null());
        Ok(has_null && self.root.fails_for_null(registers, calculator)?)
    }

    fn datum(&self, registers: &[Id], calculator: &mut Calculator<'_, '_>) -> Result<Option<Datum>, Limit> {
        let datum = self.evaluate(registers, calculator)?.ok();
        calculator.memory.lacked_value |= datum.is_none();
        Ok(datum)
    }
}

impl Node {
    fn compile(term: &Term, functions: &Functions, refused: Refused, slot: &dyn Fn(&Term) -> Slot) -> Self {
        let call = match term {
            Term::Constant(value) => return Self::Constant(value.into()),
            Term::Call(call) => call,
            variable => return Self::Register(slot(variable)),
        };
        let function = functions.get(call.name()).expect("a program has the functions that it calls");
        let arguments: Box<[Self]> =
            call.arguments().iter().map(|it| Self::compile(it, functions, refused, slot)).collect();
        let fast_path = match (arguments.len(), function.on_two_integers(), function.on_ordering()) {
            (2, Some(arithmetic), _) => FastPath::Arithmetic(arithmetic, function.operator()),
            (2, _, Some(comparison)) => FastPath::Comparison(comparison),
            _ => FastPath::None,
        };
        let is_order = function.on_ordering().is_some() && !function.is_total();
        Self::Call { function, arguments, fast_path, refused: if is_order { refused } else { Refused::default() } }
    }

    fn keeps_integers(&self) -> bool {
        match self {
            Self::Register(_) => true,
            Self::Constant(datum) => datum.tag() == Tag::Integer,
            Self::Call { function, arguments, .. } => {
                function.on_two_integers().is_some() && arguments.iter().all(Self::keeps_integers)
            }
        }
    }

    fn is_total(&self) -> bool {
        match self {
            Self::Register(_) | Self::Constant(_) => true,
            Self::Call { function, arguments, .. } => function.is_total() && arguments.iter().all(Self::is_total),
        }
    }

    /// Evaluates the subexpression without the dictionary, if it is arithmetic on integer constants and on integers
    /// small enough to be their own ids. Otherwise, or if the arithmetic fails, returns `None`, and the caller
    /// evaluates it in full.
    #[inline(always)]
    fn integer(&self, registers: &[Id]) -> Option<i64> {
        #[inline(never)]
        fn apply(operation: fn(i64, i64) -> Option<i64>, operands: &[Node], registers: &[Id]) -> Option<i64> {
            operation(operands[0].integer(registers)?, operands[1].integer(registers)?)
        }
        match self {
            Self::Register(slot) => registers[*slot as usize].integer(),
            Self::Constant(Datum::Scalar(Scalar::Integer(number))) => Some(*number),
            Self::Call { arguments, fast_path: FastPath::Arithmetic(operation, _), .. } => {
                apply(*operation, arguments, registers)
            }
            Self::Constant(_) | Self::Call { .. } => None,
        }
    }

    /// Evaluates the subexpression if it is an operator on scalars with a scalar result, or is a scalar itself.
    /// Otherwise returns `None`, and the caller evaluates it in full.
    #[inline(always)]
    fn scalar(&self, registers: &[Id], calculator: &Calculator<'_, '_>) -> Option<Scalar> {
        #[inline(never)]
        fn apply(operator: Operator, operands: &[Node], registers: &[Id], at: &Calculator<'_, '_>) -> Option<Scalar> {
            operator.on_scalars(operands[0].scalar(registers, at)?, operands[1].scalar(registers, at)?)
        }
        match self {
            Self::Register(slot) => calculator.scalar(registers[*slot as usize]),
            Self::Constant(datum) => datum.scalar(),
            Self::Call { arguments, fast_path: FastPath::Arithmetic(_, Some(operator)), .. } => {
                apply(*operator, arguments, registers, calculator)
            }
            Self::Call { .. } => None,
        }
    }

    /// Whether the subexpression, which is a null or has no value, is so because of a null. A strict function needs only
    /// one such argument to fail. One that can do without an argument must have no argument that fails otherwise.
    fn fails_for_null(&self, registers: &[Id], calculator: &mut Calculator<'_, '_>) -> Result<bool, Limit> {
        let Self::Call { function, arguments, .. } = self else { return Ok(true) };
        let (mut for_null, mut otherwise) = (false, false);
        for argument in arguments {
            if !argument.outcome(registers, calculator)?.is_ok_and(|datum| !datum.is_null()) {
                let is_for_null = argument.fails_for_null(registers, calculator)?;
                for_null |= is_for_null;
                otherwise |= !is_for_null;
            }
        }
        Ok(for_null && (function.is_strict() || !otherwise))
    }

    fn outcome(&self, registers: &[Id], calculator: &mut Calculator<'_, '_>) -> Result<Outcome, Limit> {
        let (function, arguments, refused) = match self {
            Self::Register(slot) => return Ok(Ok(calculator.datum(registers[*slot as usize]))),
            Self::Constant(datum) => return Ok(Ok(datum.clone())),
            Self::Call { function, arguments, refused, .. } => (function, arguments, refused),
        };
        if !function.is_strict() {
            // Functions are pure, so it does no harm to evaluate the branch that is not taken.
            let outcomes = arguments.iter().map(|argument| argument.outcome(registers, calculator));
            let outcomes: SmallVec<[Outcome; 3]> = outcomes.collect::<Result<_, _>>()?;
            return calculator.meter.tick(1).map(|()| function.call_on_outcomes(&outcomes));
        }
        let mut data: SmallVec<[Datum; 3]> = SmallVec::new();
        for argument in arguments {
            match argument.outcome(registers, calculator)? {
                Ok(datum) => data.push(datum),
                failure => return Ok(failure),
            }
        }
        calculator.meter.tick(function.steps(&data))?;
        // A pattern from the data may have to be compiled, which takes longer than all the steps between two checks.
        if function.takes_pattern() && !matches!(arguments[1], Self::Constant(_)) {
            calculator.meter.guard().check()?;
        }
        let outcome = refused.check(function.call(&data), arguments, &data);
        Ok(cells::amend(outcome, function, &data, calculator.dictionary))
    }
}
