//! The functions and aggregates that rules can call.
//!
//! A [`Function`] maps some [`Datum`]s to another one, or to a [`Failure`]. It never returns a null. Besides calling
//! it, one can ask what holds for all of its calls, which is what planning and analysis go by. An [`Accumulator`] folds
//! the values of one group.

mod aggregate;
mod arithmetic;
mod built_in;
mod cast;
mod datum;
mod definition;
mod exact;
mod failure;
mod form;
mod grapheme;
mod number;
mod order;
#[cfg(feature = "regex")]
mod pattern;
mod sum;
mod temporal;
#[cfg(test)]
mod tests;
mod text;
mod twins;

use std::cmp::Ordering;
use std::fmt::{self, Debug, Formatter};
use std::panic::AssertUnwindSafe;
use std::sync::{Arc, LazyLock};

use chasekit_diagnostic::{InputError, Span};

use crate::Value;
use built_in::BUILT_INS;
use definition::{Arity, Body, Definition};

pub use aggregate::{Accumulator, AggregateKind, Refusal, aggregate_named};
pub use arithmetic::Operator;
pub use datum::{Datum, Outcome};
pub use definition::OnNull;
pub use failure::Failure;
pub(crate) use order::compare;
pub use order::{are_equal, compare_scalars};
pub use twins::{Forms, each_twin, equality_key};

/// Drops this thread's compiled regular expressions if they may take more than `bytes`. A few always stay, as without
/// them each call would compile its pattern again.
#[cfg_attr(not(feature = "regex"), expect(unused_variables))]
pub fn trim_patterns(bytes: usize) {
    #[cfg(feature = "regex")]
    pattern::trim_cache(bytes);
}

/// How many bytes of text in a call's arguments count as one step of work, as reading a byte takes a few nanoseconds.
/// For `LEVENSHTEIN`, the product of the two lengths is counted in place of their sum.
const BYTES_PER_STEP: usize = 4;

/// The steps of work that are charged for each call of a user-defined function, besides those for the length of its
/// arguments. It is a guess, as the real cost is unknown.
const CUSTOM_STEPS: usize = 10;

/// A built-in or custom function. Cloning is cheap.
#[derive(Clone)]
pub struct Function(Shared);

/// A pointer to the definition of a function.
#[derive(Clone)]
enum Shared {
    BuiltIn(&'static Definition),
    Custom(Arc<Definition>),
}

impl Function {
    /// The built-in function called `name`, in any ASCII case.
    pub fn built_in(name: &str) -> Option<Self> {
        // Each predicate that is parsed is looked up here, so only the names with its initial are compared.
        static BY_INITIAL: LazyLock<[Vec<&Definition>; 32]> =
            LazyLock::new(|| std::array::from_fn(|at| BUILT_INS.iter().filter(|it| initial(&it.name) == at).collect()));
        fn initial(name: &str) -> usize {
            name.bytes().next().map_or(0, |letter| usize::from(letter % 32))
        }
        let built_in = BY_INITIAL[initial(name)].iter().find(|built_in| built_in.name.eq_ignore_ascii_case(name))?;
        Some(Self(Shared::BuiltIn(built_in)))
    }

    /// The names of all built-ins, also of those whose [feature is missing](Self::missing_feature).
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_INS.iter().map(|built_in| &*built_in.name)
    }

    /// A custom function with `arity` arguments, which `f` computes. If `f` returns `None` or a null, the call has
    /// no value.
    pub fn custom(name: &str, arity: usize, f: impl Fn(&[Value]) -> Option<Value> + Send + Sync + 'static) -> Self {
        let closure = Box::new(move |arguments: &[Value]| {
            let value = f(arguments).filter(|value| !value.is_null()).ok_or(Failure::OutOfDomain)?;
            text::check_size(value.text().len())?;
            Ok(Datum::from(&value))
        });
        let body = Body::Custom { is_test: false, closure: AssertUnwindSafe(closure) };
        Self(Shared::Custom(Arc::new(Definition { name: name.to_owned().into(), arity: Arity::Exactly(arity), body })))
    }

    /// A custom Boolean function with `arity` arguments, which `f` decides.
    pub fn custom_test(name: &str, arity: usize, f: impl Fn(&[Value]) -> bool + Send + Sync + 'static) -> Self {
        let closure = Box::new(move |arguments: &[Value]| Ok(f(arguments).into()));
        let body = Body::Custom { is_test: true, closure: AssertUnwindSafe(closure) };
        Self(Shared::Custom(Arc::new(Definition { name: name.to_owned().into(), arity: Arity::Exactly(arity), body })))
    }

    /// The name of the function: the documented spelling of a built-in, or the name that a custom function was given.
    pub fn name(&self) -> &str {
        &self.definition().name
    }

    /// Whether the function can be called with `arguments` arguments.
    pub fn takes(&self, arguments: usize) -> bool {
        self.definition().arity.allows(arguments)
    }

    /// The arity of the function, for a message: "1 argument", "2 or 3 arguments" or "any number of arguments".
    pub fn arity_in_words(&self) -> String {
        self.definition().arity.to_string()
    }

    /// Whether every result of the function is a Boolean.
    pub fn is_test(&self) -> bool {
        self.body().is_test()
    }

    /// Whether the function is defined for all arguments, given the right number of them.
    pub fn is_total(&self) -> bool {
        self.body().is_total()
    }

    /// What the function does when an argument is a null.
    pub fn on_null(&self) -> OnNull {
        // A rule that asks for the text of a null means to look at it, although it has none.
        if ["STR", "fullStr"].contains(&self.name()) { OnNull::Inspects } else { self.body().on_null() }
    }

    /// Whether the function can read the text of an IRI, as `STR` does, or return an IRI. It is true for every custom
    /// function. This matters once an EGD merges IRIs, as a function only sees one representative of them.
    pub fn handles_names(&self) -> bool {
        matches!(self.0, Shared::Custom(_))
            || ["STR", "fullStr", "STRDT", "IRI", "URI", "DATATYPE"].contains(&self.name())
    }

    /// The Cargo feature that this build lacks for the function, if it lacks one. No call then has a value.
    pub fn missing_feature(&self) -> Option<&'static str> {
        self.body().missing_feature()
    }

    /// Whether a call has no value if one of its arguments has none. That is so for all functions but `IF`, `COALESCE`,
    /// `AND` and `OR`.
    pub fn is_strict(&self) -> bool {
        !matches!(self.body(), Body::Connective(_) | Body::Form(_))
    }

    /// Applies the function to `arguments`.
    ///
    /// # Errors
    /// If the call has no value, as with a wrong number of arguments.
    pub fn call(&self, arguments: &[Datum]) -> Outcome {
        let Definition { arity, body, .. } = self.definition();
        if arity.allows(arguments.len()) { body.call(arguments) } else { Err(Failure::WrongType) }
    }

    /// Applies the function to `arguments`, some of which may have no value. A [strict](Self::is_strict) function then
    /// fails as the first of those has.
    ///
    /// # Errors
    /// If the call has no value.
    pub fn call_on_outcomes(&self, arguments: &[Outcome]) -> Outcome {
        match self.body() {
            Body::Connective(form) | Body::Form(form) => form(arguments),
            _ => self.call(&arguments.iter().cloned().collect::<Result<Vec<_>, _>>()?),
        }
    }

    /// A rough measure of the work of a call with `arguments`, in steps of about 10 ns. It is at least 1.
    pub fn steps(&self, arguments: &[Datum]) -> usize {
        let lengths = arguments.iter().map(Datum::text_bytes);
        let bytes = match self.body() {
            Body::Distance => lengths.map(|length| length + 1).fold(1, usize::saturating_mul),
            _ => lengths.fold(0, usize::saturating_add),
        };
        let fixed = if matches!(self.0, Shared::BuiltIn(_)) { 1 } else { CUSTOM_STEPS };
        fixed + bytes / BYTES_PER_STEP
    }

    /// For a function that combines numbers, such as `SUM` or `BITAND`, returns a shortcut that computes it on two
    /// `i64`s. The shortcut agrees with [`call`](Self::call), or gives `None`, as on overflow.
    pub fn on_two_integers(&self) -> Option<fn(i64, i64) -> Option<i64>> {
        match *self.body() {
            Body::Arithmetic(operator) => Some(operator.on_integers()),
            Body::Fold(on_integers, _) | Body::Bits(on_integers) => Some(on_integers),
            _ => None,
        }
    }

    /// The operator of arithmetic that the function is, such as `+` for `SUM`.
    pub fn operator(&self) -> Option<Operator> {
        if let Body::Arithmetic(operator) = self.body() { Some(*operator) } else { None }
    }

    /// If the function is one of `=`, `!=`, `<`, `<=`, `>` and `>=`, returns a shortcut for two values that have
    /// an order: applied to that order, it gives the result of the call.
    pub fn on_ordering(&self) -> Option<fn(Ordering) -> bool> {
        match *self.body() {
            Body::Order(holds) => Some(holds),
            Body::Equal => Some(Ordering::is_eq),
            Body::Unequal => Some(Ordering::is_ne),
            _ => None,
        }
    }

    /// Whether the second argument of the function is a regular expression.
    pub fn takes_pattern(&self) -> bool {
        matches!(self.body(), Body::Pattern { .. })
    }

    /// Checks, before any call, that the function can take those of its `arguments` that are constants. The others are
    /// `None`. `span` is where the call was written.
    ///
    /// # Errors
    /// If a pattern, its flags or its replacement are malformed or past a limit.
    pub fn check_constants(&self, arguments: &[Option<&Value>], span: Option<&Span>) -> Result<(), InputError> {
        match (self.body(), arguments, span) {
            #[cfg(feature = "regex")]
            (&Body::Pattern { replaces }, [_, pattern, rest @ ..], span) => {
                let (replacement, flags) = rest.split_at(usize::from(replaces).min(rest.len()));
                let flags = flags.first().map_or(Some(""), |flags| flags.map(Value::text));
                pattern::check(pattern.map(Value::text), replacement.first().and_then(|it| it.map(Value::text)), flags)
                    .map_err(|error| error.at(span, "").fail())
            }
            _ => Ok(()),
        }
    }

    fn definition(&self) -> &Definition {
        match &self.0 {
            Shared::BuiltIn(definition) => definition,
            Shared::Custom(definition) => definition,
        }
    }

    fn body(&self) -> &Body {
        &self.definition().body
    }
}

impl Debug for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
