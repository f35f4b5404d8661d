//! Facts: ground atoms.

use std::sync::Arc;

use chasekit_diagnostic::InputError;
use chasekit_value::Value;
use chasekit_value::convert::{self, FromValues, ToValues};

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
    /// # use chasekit_syntax::{Fact, Iri};
    /// let fact = Fact::from_tuple("order", (7, Iri("ada"), "two teas"))?;
    /// assert_eq!(fact.to_string(), r#"order(7, ada, "two teas")"#);
    /// let (number, Iri(who), _): (u32, Iri, String) = fact.to_tuple()?;
    /// assert_eq!((number, who.as_str()), (7, "ada"));
    /// # Ok::<(), chasekit_syntax::InputError>(())
    /// ```
    ///
    /// # Errors
    /// If some column has no value.
    pub fn from_tuple(predicate: impl AsRef<str>, values: impl ToValues) -> Result<Self, InputError> {
        Ok(Self::new(predicate, values.to_values()?))
    }

    /// Converts the arguments of the fact to a tuple of Rust values.
    ///
    /// # Errors
    /// If the tuple has more or fewer columns, or one of them is of another type. The error names the column.
    pub fn to_tuple<T: FromValues>(&self) -> Result<T, InputError> {
        convert::read(self.values(), &format_args!("`{self}`"), &|_| None)
    }
}
