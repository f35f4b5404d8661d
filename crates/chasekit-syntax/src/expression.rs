//! Terms that are computed: calls of functions, and aggregates.

use std::sync::Arc;

use chasekit_diagnostic::{DiagnosticBuilder, InputError, InputErrorKind, Span, invalid, too_large};

use crate::limits::{MAX_ARITY, MAX_NESTING};
use crate::metadata::{Location, Metadata};
use crate::value::Value;
use crate::value::function::{AggregateKind, Function};
use crate::value::literal::is_word;
use crate::{Literal, Term};

/// A function applied to terms. Arithmetic is such a call too: `?x + 1` is `SUM(?x, 1)`, and `-`, `*` and `/` are
/// `SUBTRACTION`, `PRODUCT` and `DIVISION`. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Call(Arc<CallParts>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct CallParts {
    name: Arc<str>,
    arguments: Vec<Term>,
    nesting: usize,
    place: Location,
    /// For a test in a body that was written like an atom, that atom.
    written: Metadata<Option<Literal>>,
}

impl Call {
    /// The call `name(arguments…)`, of a built-in or of a function that will be
    /// [added](crate::Program::add_function) to the program.
    ///
    /// # Errors
    /// If a built-in takes other arguments, the calls nest too deeply, or `name` is no plain name.
    pub fn new(name: impl AsRef<str>, arguments: impl IntoIterator<Item = Term>) -> Result<Self, InputError> {
        Self::at(name.as_ref(), arguments.into_iter().collect(), None)
    }

    pub(crate) fn at(name: &str, arguments: Vec<Term>, span: Option<Span>) -> Result<Self, InputError> {
        check_function_name(name, span.as_ref())?;
        let nesting = nesting_around(&arguments, span.as_ref())?;
        let call = Self(Arc::new(CallParts {
            name: name.into(),
            arguments,
            nesting,
            place: Metadata(span),
            written: Metadata(None),
        }));
        Function::built_in(name).map_or(Ok(()), |function| call.check_against(&function))?;
        Ok(call)
    }

    /// The name of the function, as it was written.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The arguments.
    pub fn arguments(&self) -> &[Term] {
        &self.0.arguments
    }

    /// Where the call was written.
    pub fn span(&self) -> Option<&Span> {
        self.0.place.0.as_ref()
    }

    pub(crate) fn written(&self) -> Option<&Literal> {
        self.0.written.0.as_ref()
    }

    pub(crate) fn written_as(mut self, literal: Literal) -> Self {
        Arc::make_mut(&mut self.0).written = Metadata(Some(literal));
        self
    }

    /// Fails unless `function` can be called with these arguments.
    pub(crate) fn check_against(&self, function: &Function) -> Result<(), InputError> {
        let name = function.name();
        let fault = |kind: InputErrorKind, message: String| DiagnosticBuilder::error(kind, message).at(self.span(), "");
        if !function.takes(self.arguments().len()) {
            let message = format!("`{name}` takes {}, not {}", function.arity_in_words(), self.arguments().len());
            return Err(fault(InputErrorKind::Invalid, message).hint("add or remove an argument").fail());
        }
        if !function.is_available() {
            let error = fault(InputErrorKind::Unsupported, format!("this build of chasekit has no `{name}`"));
            return Err(error.hint("turn on its `regex` feature").fail());
        }
        for (position, argument) in self.arguments().iter().enumerate() {
            if let Term::Constant(value) = argument {
                let refuse = |message| fault(InputErrorKind::TooLarge, message).hint("make it simpler").fail();
                function.check_constant(position, value).map_err(refuse)?;
            }
        }
        Ok(())
    }
}

/// One value for each group of matches, such as `#sum(?price, ?item)`. It stands in a head, whose other arguments
/// make the groups. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Aggregate(Arc<AggregateParts>);

#[derive(Debug, PartialEq, Eq, Hash)]
struct AggregateParts {
    kind: AggregateKind,
    /// The value, and then the distinguishing variables.
    arguments: Vec<Term>,
    nesting: usize,
    place: Location,
}

impl Aggregate {
    /// The aggregate over the distinct tuples of `value` and the variables in `distinct`.
    ///
    /// # Errors
    /// If one of `distinct` is no universal variable, or `value` nests too deeply.
    pub fn new(kind: AggregateKind, value: Term, distinct: impl IntoIterator<Item = Term>) -> Result<Self, InputError> {
        Self::at(kind, std::iter::once(value).chain(distinct).collect(), None)
    }

    /// `arguments` is not empty.
    pub(crate) fn at(kind: AggregateKind, arguments: Vec<Term>, span: Option<Span>) -> Result<Self, InputError> {
        if let Some(term) = arguments[1..].iter().find(|term| !matches!(term, Term::Variable(_))) {
            let message = format!("`{kind}` takes only variables after its first argument, and `{term}` is none");
            let error = invalid(message).at(span.as_ref(), "");
            return Err(error.hint("bind a variable to it in the body").fail());
        }
        let nesting = nesting_around(&arguments, span.as_ref())?;
        Ok(Self(Arc::new(AggregateParts { kind, arguments, nesting, place: Metadata(span) })))
    }

    /// Which aggregate it is.
    pub fn kind(&self) -> AggregateKind {
        self.0.kind
    }

    /// What is counted, added up or compared.
    pub fn value(&self) -> &Term {
        &self.0.arguments[0]
    }

    /// The variables that tell apart matches with the same value.
    pub fn distinct(&self) -> &[Term] {
        &self.0.arguments[1..]
    }

    /// Where the aggregate was written.
    pub fn span(&self) -> Option<&Span> {
        self.0.place.0.as_ref()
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

impl Term {
    /// This term and all that are nested in it, each before its own arguments.
    pub fn subterms(&self) -> impl Iterator<Item = &Term> {
        let mut first = Some(self);
        let mut waiting: Vec<&Term> = Vec::new();
        std::iter::from_fn(move || {
            let term = first.take().or_else(|| waiting.pop())?;
            waiting.extend(term.arguments().iter().rev());
            Some(term)
        })
    }

    pub(crate) fn arguments(&self) -> &[Term] {
        match self {
            Self::Call(call) => call.arguments(),
            Self::Aggregate(aggregate) => &aggregate.0.arguments,
            Self::Variable(_) | Self::Existential(_) | Self::Constant(_) => &[],
        }
    }

    fn nesting(&self) -> usize {
        match self {
            Self::Call(call) => call.0.nesting,
            Self::Aggregate(aggregate) => aggregate.0.nesting,
            Self::Variable(_) | Self::Existential(_) | Self::Constant(_) => 0,
        }
    }
}

/// Whether `term` is a variable or a constant.
pub fn is_simple(term: &Term) -> bool {
    !matches!(term, Term::Call(_) | Term::Aggregate(_))
}

/// Whether a test was written like a negated atom, which it turns into once its predicate is supplied.
pub fn is_negated_atom(test: &Call) -> bool {
    matches!(test.written(), Some(Literal::Negative(_)))
}

/// The name of each universal variable in `term`, as often as it occurs.
pub fn variables(term: &Term) -> impl Iterator<Item = &str> {
    term.subterms().filter(|term| matches!(term, Term::Variable(_))).filter_map(Term::name)
}

/// The aggregates in `term`.
pub fn aggregates(term: &Term) -> impl Iterator<Item = &Aggregate> {
    term.subterms().filter_map(|term| if let Term::Aggregate(aggregate) = term { Some(aggregate) } else { None })
}

/// The calls in `term`, the outer ones first.
pub fn calls(term: &Term) -> impl Iterator<Item = &Call> {
    term.subterms().filter_map(|term| if let Term::Call(call) = term { Some(call) } else { None })
}

/// A call that the crates of chasekit put together from checked parts, and that stands for the text at `span`.
pub fn assemble(name: &str, arguments: Vec<Term>, span: Option<&Span>) -> Call {
    let nesting = 1 + arguments.iter().map(Term::nesting).max().unwrap_or(0);
    let place = Metadata(span.cloned());
    Call(Arc::new(CallParts { name: name.into(), arguments, nesting, place, written: Metadata(None) }))
}

/// `term`, with each outermost subterm that `replace` has a replacement for replaced, apart from those in aggregates.
pub fn substitute(term: &Term, replace: &impl Fn(&Term) -> Option<Term>) -> Term {
    replace(term).unwrap_or_else(|| match term {
        Term::Call(call) => {
            let arguments = call.arguments().iter().map(|argument| substitute(argument, replace));
            assemble(call.name(), arguments.collect(), call.span()).into()
        }
        _ => term.clone(),
    })
}

/// `term` with each constant that `new` has another value for replaced, in aggregates too.
pub(crate) fn with_values(term: &Term, new: &dyn Fn(&Value) -> Option<Value>) -> Term {
    let all = |terms: &[Term]| terms.iter().map(|term| with_values(term, new)).collect();
    match term {
        Term::Constant(value) => new(value).map_or_else(|| term.clone(), Term::Constant),
        Term::Call(call) => assemble(call.name(), all(call.arguments()), call.span()).into(),
        Term::Aggregate(Aggregate(old)) => {
            let parts = AggregateParts { arguments: all(&old.arguments), place: old.place.clone(), ..**old };
            Aggregate(Arc::new(parts)).into()
        }
        Term::Variable(_) | Term::Existential(_) => term.clone(),
    }
}

pub(crate) fn check_function_name(name: &str, span: Option<&Span>) -> Result<(), InputError> {
    if name.starts_with(char::is_alphabetic) && is_word(name) {
        return Ok(());
    }
    let error = invalid(format!("`{name}` is not a name for a function")).at(span, "");
    Err(error.hint("use a letter, and then letters, digits and underscores").fail())
}

/// The nesting of a term with these arguments. As it is bounded, code may recurse over terms.
fn nesting_around(arguments: &[Term], span: Option<&Span>) -> Result<usize, InputError> {
    if arguments.len() > MAX_ARITY {
        let message = format!("this has {} arguments, and the limit is {MAX_ARITY}", arguments.len());
        return Err(too_large(message).at(span, "").hint("split it in two").fail());
    }
    let nesting = 1 + arguments.iter().map(Term::nesting).max().unwrap_or(0);
    if nesting > MAX_NESTING { Err(too_deep(span)) } else { Ok(nesting) }
}

pub(crate) fn too_deep(span: Option<&Span>) -> InputError {
    let message = format!("this expression nests more than {MAX_NESTING} deep, which is the limit");
    let hint = "assign a part of it to a variable; for a long sum, write `SUM(a, b, …)`";
    too_large(message).at(span, "").hint(hint).fail()
}
