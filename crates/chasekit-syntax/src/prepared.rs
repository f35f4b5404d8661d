//! Queries with parameters that get their values later.
//!
//! Each parameter is parsed as a constant that stands for its name, and that binding replaces.

use chasekit_diagnostic::{InputError, invalid, list};
use chasekit_value::convert::ToValues;
use chasekit_value::{Tag, Value, decode};

use crate::rule::{Statement, with_all_constants};
use crate::{Query, Term};

/// A query with parameters, which is parsed and checked once. Each time it is asked, [`bind`](Self::bind) gives the
/// parameters their values.
///
/// A value is never read as rule text, so it needs no quoting, wherever it is from.
#[derive(Clone, Debug)]
pub struct PreparedQuery {
    query: Query,
    /// For each parameter, in the order in which values are bound, the dummy constant that takes its place in the
    /// parsed query.
    placeholders: Vec<Value>,
}

/// The constant that stands for the parameter `name` until it is bound. It is a string with the invalid language tag
/// `$`, so it differs from each constant that can be parsed or computed.
pub(crate) fn placeholder(name: &str) -> Value {
    let name = name.strip_prefix('$').unwrap_or(name);
    decode(Tag::Tagged, &format!("$\"{name}"))
}

impl PreparedQuery {
    /// The prepared form of `query`, in which each constant of `placeholders` stands for a parameter. Fails if one of
    /// them is not in the query, or is listed twice.
    pub(crate) fn new(query: Query, placeholders: Vec<Value>) -> Result<Self, InputError> {
        for (index, placeholder) in placeholders.iter().enumerate() {
            let is_it = |term: &Term| matches!(term, Term::Constant(value) if value == placeholder);
            let problem = if placeholders[..index].contains(placeholder) {
                "is listed twice"
            } else if !Statement::from(&query).terms().flat_map(Term::subterms).any(is_it) {
                "is not in the query"
            } else {
                continue;
            };
            let error = invalid(format!("the parameter `${}` {problem}", placeholder.text()));
            return Err(error.fail_at(query.head().span(), "list each parameter of the query once"));
        }
        Ok(Self { query, placeholders })
    }

    /// The query with `values` for its parameters, in the order in which the parameters were listed.
    ///
    /// # Errors
    /// If there are more or fewer values than parameters, or one cannot be converted. A null is an error if
    /// it lands in the head, a comparison or an expression, or if it is taken from the results of a chase.
    pub fn bind(&self, values: impl ToValues) -> Result<Query, InputError> {
        let values = values.to_values()?;
        if values.len() != self.placeholders.len() {
            let names = list(self.placeholders.iter().map(|it| format!("`${}`", it.text())));
            let (wanted, given) = (self.placeholders.len(), values.len());
            let message = format!("the number of values is {given}, and that of the query's parameters is {wanted}");
            let hint = if wanted == 0 { "pass `()`".to_owned() } else { format!("pass a value for each of {names}") };
            return Err(invalid(message).hint(hint).fail());
        }
        let value_of = |constant: &Value| Some(values[self.placeholders.iter().position(|it| it == constant)?].clone());
        let query = with_all_constants(&self.query, &value_of);
        // Only a null can be out of place where a constant is not.
        if values.iter().any(Value::is_null) {
            Query::from_literals(query.head().clone(), query.literals())?;
        }
        Ok(query)
    }
}
