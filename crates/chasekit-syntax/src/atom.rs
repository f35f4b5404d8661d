//! Terms and atoms.

use std::sync::Arc;

use chasekit_diagnostic::{InputError, Span, invalid, too_large, unsupported};
use chasekit_value::function::{AggregateKind, Function};
use chasekit_value::{Value, is_word};

use crate::limits::{MAX_ARITY, MAX_NESTING};
use crate::metadata::{Location, Metadata};

/// An argument of an [`Atom`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Term {
    /// A universal variable, `?name`.
    Variable(Arc<str>),
    /// An existential variable, `!name`, for which the chase makes a fresh null.
    Existential(Arc<str>),
    /// A constant.
    Constant(Value),
    /// An expression: a function or an arithmetic operator, applied to terms.
    Call(Call),
    /// An aggregate, in the head of a rule or a query.
    Aggregate(Aggregate),
}

impl Term {
    /// The universal variable `?name`.
    pub fn variable(name: impl AsRef<str>) -> Self {
        Self::Variable(name.as_ref().into())
    }

    /// The existential variable `!name`.
    pub fn existential(name: impl AsRef<str>) -> Self {
        Self::Existential(name.as_ref().into())
    }

    /// The name of this term without its `?` or `!`, if it is a universal or an existential variable.
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Variable(name) | Self::Existential(name) => Some(name),
            Self::Constant(_) | Self::Call(_) | Self::Aggregate(_) => None,
        }
    }

    /// This term and all terms nested in it, in pre-order: each comes before its own arguments.
    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        let mut first = Some(self);
        let mut stack: Vec<&Term> = Vec::new();
        std::iter::from_fn(move || {
            let term = first.take().or_else(|| stack.pop())?;
            stack.extend(term.arguments().iter().rev());
            Some(term)
        })
    }

    /// The arguments of this term, if it is a call or an aggregate.
    pub(crate) fn arguments(&self) -> &[Term] {
        match self {
            Self::Call(call) => call.arguments(),
            Self::Aggregate(aggregate) => &aggregate.0.arguments,
            Self::Variable(_) | Self::Existential(_) | Self::Constant(_) => &[],
        }
    }

    /// The depth of the calls and aggregates in this term. A variable or a constant has 0.
    fn nesting(&self) -> usize {
        match self {
            Self::Call(call) => call.0.nesting,
            Self::Aggregate(aggregate) => aggregate.0.nesting,
            Self::Variable(_) | Self::Existential(_) | Self::Constant(_) => 0,
        }
    }
}

impl From<Value> for Term {
    fn from(value: Value) -> Self {
        Self::Constant(value)
    }
}

/// A predicate applied to terms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Atom {
    pub(crate) predicate: Arc<str>,
    pub(crate) terms: Vec<Term>,
    pub(crate) location: Location,
    /// The byte length of the predicate's name as it was written, before the base IRI was put in front. It is 0 where
    /// no test can be meant: outside an `.rls` body, or if the name has a prefix or angle brackets.
    pub(crate) bare_length: Metadata<usize>,
}

impl Atom {
    /// The atom `predicate(terms…)`. The predicate is a plain name or a whole IRI, without angle brackets.
    pub fn new(predicate: impl AsRef<str>, terms: impl IntoIterator<Item = Term>) -> Self {
        let predicate = predicate.as_ref().into();
        Self { predicate, terms: terms.into_iter().collect(), location: Metadata(None), bare_length: Metadata(0) }
    }

    /// The name of the predicate, with any prefix expanded.
    pub fn predicate(&self) -> &str {
        &self.predicate
    }

    /// The arguments of the atom.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Where the atom was written.
    pub fn span(&self) -> Option<&Span> {
        self.location.0.as_ref()
    }

    /// The predicate's name as it was written, before the base IRI was put in front. Returns `None` where no test can
    /// be meant: outside an `.rls` body, or if the name has a prefix or angle brackets.
    pub(crate) fn bare_name(&self) -> Option<&str> {
        Some(&self.predicate[self.predicate.len() - self.bare_length.0..]).filter(|name| !name.is_empty())
    }
}

/// A copy of `atom` with the arguments `terms`, which keeps its predicate and its span.
pub fn with_terms(atom: &Atom, terms: impl IntoIterator<Item = Term>) -> Atom {
    let predicate = Arc::clone(&atom.predicate);
    Atom { predicate, terms: terms.into_iter().collect(), location: atom.location.clone(), ..*atom }
}

/// A function applied to terms. Arithmetic is such a call too: `?x + 1` is `SUM(?x, 1)`, and `-`, `*` and `/` are
/// `SUBTRACTION`, `PRODUCT` and `DIVISION`. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call(Arc<CallParts>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct CallParts {
    name: Arc<str>,
    arguments: Vec<Term>,
    nesting: usize,
    location: Location,
}

impl Call {
    /// The call `name(arguments…)`. The function is a built-in, or a custom one that is added to the program with
    /// `Program::add_function`.
    ///
    /// Whether a custom function exists is checked only when a rule or a query with the call is used in a program.
    ///
    /// # Errors
    /// If a built-in does not accept these arguments, the calls nest too deeply, or `name` is not a letter followed by
    /// letters, digits and underscores.
    pub fn new(name: impl AsRef<str>, arguments: impl IntoIterator<Item = Term>) -> Result<Self, InputError> {
        Self::at(name.as_ref(), arguments.into_iter().collect(), None)
    }

    /// The call `name(arguments…)` that is written at `span`, with the checks of [`Call::new`].
    pub(crate) fn at(name: &str, arguments: Vec<Term>, span: Option<&Span>) -> Result<Self, InputError> {
        check_function_name(name, span)?;
        check_size(&arguments, span)?;
        let call = Self::unchecked(name, arguments, span);
        // In another spelling, the name may turn out to be that of a custom function.
        let built_in = Function::built_in(name).filter(|function| function.name() == name);
        built_in.map_or(Ok(()), |function| call.check_against(&function))?;
        Ok(call)
    }

    /// The call `name(arguments…)` for the text at `span`, from parts that the caller knows to be valid.
    pub(crate) fn unchecked(name: &str, arguments: Vec<Term>, span: Option<&Span>) -> Self {
        let (nesting, location) = (nesting_around(&arguments), Metadata(span.cloned()));
        Self(Arc::new(CallParts { name: name.into(), arguments, nesting, location }))
    }

    /// The name of the function, as it was written.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The arguments of the call.
    pub fn arguments(&self) -> &[Term] {
        &self.0.arguments
    }

    /// Where the call was written.
    pub fn span(&self) -> Option<&Span> {
        self.0.location.0.as_ref()
    }

    /// Fails if this is no valid call of `function`: it has the wrong number of arguments, the function needs a Cargo
    /// feature that is off, or a regular expression among its arguments is malformed or too large.
    pub(crate) fn check_against(&self, function: &Function) -> Result<(), InputError> {
        let name = function.name();
        let span = self.span();
        if !function.takes(self.arguments().len()) {
            let message = format!("`{name}` takes {}, not {}", function.arity_in_words(), self.arguments().len());
            return Err(invalid(message).fail_at(span, "add or remove an argument"));
        }
        if let Some(feature) = function.missing_feature() {
            let error = unsupported(format!("this build of chasekit has no `{name}`"));
            return Err(error.fail_at(span, format!("turn on its `{feature}` feature")));
        }
        let constants =
            self.arguments().iter().map(|it| if let Term::Constant(value) = it { Some(value) } else { None });
        function.check_constants(&Vec::from_iter(constants), span)
    }
}

/// An aggregate, such as `#sum(?price, ?item)`, which computes one value for each group of matches of a body. It stands
/// in a head atom, and matches are grouped by the other arguments of that atom. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Aggregate(Arc<AggregateParts>);

#[derive(Debug, PartialEq, Eq, Hash)]
struct AggregateParts {
    kind: AggregateKind,
    /// The arguments as written, such as `?price, ?item` in `#sum(?price, ?item)`. The first is aggregated, once for
    /// each distinct tuple of them all.
    arguments: Vec<Term>,
    nesting: usize,
    location: Location,
}

impl Aggregate {
    /// An aggregate of the term `value`, which is taken once for each distinct tuple of that term and the variables in
    /// `distinct`. So `#sum(?price, ?item)` adds a price once for each item that has it.
    ///
    /// # Errors
    /// If one of `distinct` is no universal variable, or `value` nests too deeply.
    pub fn new(kind: AggregateKind, value: Term, distinct: impl IntoIterator<Item = Term>) -> Result<Self, InputError> {
        Self::at(kind, std::iter::once(value).chain(distinct).collect(), None)
    }

    /// The aggregate that is written at `span`, with the checks of [`Aggregate::new`]. `arguments` must not be empty.
    pub(crate) fn at(kind: AggregateKind, arguments: Vec<Term>, span: Option<Span>) -> Result<Self, InputError> {
        if let Some(term) = arguments[1..].iter().find(|term| !matches!(term, Term::Variable(_))) {
            let message = format!("`{kind}` takes only variables after its first argument, and `{term}` is none");
            return Err(invalid(message).fail_at(span.as_ref(), "bind a variable to it in the body"));
        }
        check_size(&arguments, span.as_ref())?;
        Ok(Self::unchecked(kind, arguments, span))
    }

    /// The aggregate `kind(arguments…)` for the text at `span`, from parts that the caller knows to be valid.
    pub(crate) fn unchecked(kind: AggregateKind, arguments: Vec<Term>, span: Option<Span>) -> Self {
        let nesting = nesting_around(&arguments);
        Self(Arc::new(AggregateParts { kind, arguments, nesting, location: Metadata(span) }))
    }

    /// Which of `#count`, `#sum`, `#min` and `#max` this aggregate is.
    pub fn kind(&self) -> AggregateKind {
        self.0.kind
    }

    /// The term that the aggregate counts, adds up or compares.
    pub fn value(&self) -> &Term {
        &self.0.arguments[0]
    }

    /// The variables after the first argument. Matches with the same value count separately if they differ in one of
    /// these, so `#sum(?price, ?item)` adds a price once for each item that has it.
    pub fn distinct(&self) -> &[Term] {
        &self.0.arguments[1..]
    }

    /// Where the aggregate was written.
    pub fn span(&self) -> Option<&Span> {
        self.0.location.0.as_ref()
    }
}

impl From<Call> for Term {
    fn from(call: Call) -> Self {
        Self::Call(call)
    }
}

impl From<Aggregate> for Term {
    fn from(aggregate: Aggregate) -> Self {
        Self::Aggregate(aggregate)
    }
}

/// Fails unless `name`, written at `span`, is a letter followed by letters, digits and underscores.
pub(crate) fn check_function_name(name: &str, span: Option<&Span>) -> Result<(), InputError> {
    if name.starts_with(char::is_alphabetic) && is_word(name) {
        return Ok(());
    }
    let error = invalid(format!("`{name}` is not a name for a function"));
    Err(error.fail_at(span, "use a letter, and then letters, digits and underscores"))
}

/// The depth of a call or an aggregate with `arguments`.
fn nesting_around(arguments: &[Term]) -> usize {
    1 + arguments.iter().map(Term::nesting).max().unwrap_or(0)
}

/// Fails if a call or an aggregate with `arguments` would have too many, or would nest too deeply. The bound on depth
/// lets other code recurse over terms without overflowing the stack.
fn check_size(arguments: &[Term], span: Option<&Span>) -> Result<(), InputError> {
    if arguments.len() > MAX_ARITY {
        let message = format!("this has {} arguments, and the limit is {MAX_ARITY}", arguments.len());
        return Err(too_large(message).fail_at(span, "split it in two"));
    }
    if nesting_around(arguments) > MAX_NESTING { Err(too_deep(span)) } else { Ok(()) }
}

/// The error for an expression at `span` that nests past [`MAX_NESTING`].
pub(crate) fn too_deep(span: Option<&Span>) -> InputError {
    let message = format!("this expression nests more than {MAX_NESTING} deep, which is the limit");
    let hint = "assign a part of it to a variable; for a long sum, write `SUM(a, b, …)`";
    too_large(message).fail_at(span, hint)
}
