//! Queries with parameters that get their values later.
//!
//! Each parameter is parsed as a constant that stands for its name, and that binding replaces.

use chasekit_diagnostic::{InputError, invalid, list};

use crate::rule::{Statement, with_all_constants};
use crate::value::convert::ToValues;
use crate::value::{Tag, Value, decode};
use crate::{Document, Query, Term};

/// A query that is parsed and checked once, and [bound](Self::bind) to other values each time it is asked.
///
/// A value is never read as rule text, so it needs no quoting, wherever it is from.
#[derive(Clone, Debug)]
pub struct PreparedQuery {
    query: Query,
    /// What stands for each parameter.
    placeholders: Vec<Value>,
}

/// No text or function gives this value, as `$` is no language.
fn placeholder(name: &str) -> Value {
    decode(Tag::Tagged, &format!("$\"{name}"))
}

impl Document {
    /// As [`parse_query`](Self::parse_query), with the `parameters` left open. The text has them as `$name`.
    pub fn prepare_query(
        &self,
        text: &str,
        parameters: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<PreparedQuery, InputError> {
        let without_sign = |name: &str| placeholder(name.strip_prefix('$').unwrap_or(name));
        let placeholders: Vec<Value> = parameters.into_iter().map(|name| without_sign(name.as_ref())).collect();
        let mut program = self.clone();
        placeholders.iter().for_each(|it| program.parameters.overrule(it.text(), it.clone()));
        let query = self.checked_query(&program.parse_query(text)?)?.into_owned();

        for (index, placeholder) in placeholders.iter().enumerate() {
            let is_it = |term: &Term| matches!(term, Term::Constant(value) if value == placeholder);
            let fault = if placeholders[..index].contains(placeholder) {
                "is listed twice"
            } else if !Statement::from(&query).terms().flat_map(Term::subterms).any(is_it) {
                "is not in the query"
            } else {
                continue;
            };
            let error = invalid(format!("the parameter `${}` {fault}", placeholder.text()));
            return Err(error.at(query.head().span(), "").hint("list each parameter of the query once").fail());
        }
        Ok(PreparedQuery { query, placeholders })
    }
}

impl PreparedQuery {
    /// The query with these values for its parameters, in the order in which those were listed.
    ///
    /// # Errors
    /// If there are more or fewer values than parameters, or one is a float that is not finite, or a null where a
    /// query can have none.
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
            Query::from_literals(query.head().clone(), query.literals())
        } else {
            Ok(query)
        }
    }
}
