//! Facts, which are ground atoms, and the list of those that a program states.

use std::sync::Arc;

use chasekit_diagnostic::{InputError, Span, UNNAMED};
use chasekit_value::Value;
use chasekit_value::convert::{self, FromValues, ToValues};

use crate::file_runs::FileRuns;

/// A ground atom: a predicate applied to constants and nulls.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fact {
    pub(crate) predicate: Arc<str>,
    pub(crate) values: Vec<Value>,
}

impl Fact {
    /// The fact `predicate(values…)`. The predicate is a plain name or a whole IRI, without angle brackets.
    pub fn new(predicate: impl AsRef<str>, values: impl IntoIterator<Item = Value>) -> Self {
        Self { predicate: predicate.as_ref().into(), values: values.into_iter().collect() }
    }

    /// The name of the predicate, with any prefix expanded.
    pub fn predicate(&self) -> &str {
        &self.predicate
    }

    /// The arguments of the fact.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// The fact `predicate(values…)`, from a tuple of Rust values.
    ///
    /// ```
    /// # use {chasekit_syntax::Fact, chasekit_value::convert::Iri};
    /// let fact = Fact::from_tuple("order", (7, Iri("ada"), "two teas"))?;
    /// assert_eq!(fact.to_string(), r#"order(7, ada, "two teas")"#);
    /// let (number, Iri(who), _): (u32, Iri, String) = fact.to_tuple()?;
    /// assert_eq!((number, who.as_str()), (7, "ada"));
    /// # Ok::<(), chasekit_diagnostic::InputError>(())
    /// ```
    ///
    /// # Errors
    /// If an element of the tuple cannot be converted to a value, such as a `SystemTime` out of range.
    pub fn from_tuple(predicate: impl AsRef<str>, values: impl ToValues) -> Result<Self, InputError> {
        Ok(Self::new(predicate, values.to_values()?))
    }

    /// Converts the arguments of the fact to a tuple of Rust values.
    ///
    /// # Errors
    /// If the length of the tuple `T` is not the arity of the fact, or an argument cannot be converted to its Rust
    /// type, such as a string to `u32`. The error says which argument that is.
    pub fn to_tuple<T: FromValues>(&self) -> Result<T, InputError> {
        convert::read(self.values(), &format_args!("`{self}`"), &|_| None)
    }
}

/// The facts that a document states, in order, each with the name of the text that it is from.
#[derive(Clone, Debug, Default)]
pub struct StatedFacts {
    pub(crate) facts: Vec<Fact>,
    pub(crate) files: FileRuns,
}

impl StatedFacts {
    /// The stated facts, in order.
    pub fn facts(&self) -> &[Fact] {
        &self.facts
    }

    /// The name of the file or text that states the fact at `index`, if it has a name.
    pub fn file(&self, index: usize) -> Option<&Arc<str>> {
        self.files.file_of(index)
    }

    /// Appends `fact`, which is written at `span`.
    pub(crate) fn push(&mut self, fact: Fact, span: Option<&Span>) {
        let file = span.map(Span::file).filter(|&name| name != UNNAMED);
        if file != self.files.last_file().map(Arc::as_ref) {
            self.files.begin(self.facts.len(), file.map(Arc::from));
        }
        self.facts.push(fact);
    }
}
