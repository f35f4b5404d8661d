//! Refuses a query that asks for `"Leeds"` where a table has given `Leeds`.
//!
//! The loader checks that for the queries of a program. This is for those that come later.

use chasekit_diagnostic::{InputError, invalid};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Comparator, Literal, Query, Term};
use chasekit_value::{Tag, Value, encode};

use super::state::Engine;
use crate::term::Id;

impl Engine {
    /// Fails if `query` seeks a constant in a column that lacks it, but has its text as an untyped cell of another kind.
    pub(super) fn check_lookalikes(&self, query: &Query) -> Result<(), InputError> {
        let statement = Statement::from(query);
        for atom in statement.read_atoms().filter(|_| self.dictionary.has_untyped()) {
            for (index, term) in atom.terms().iter().enumerate() {
                for sought in statement.conditions().filter_map(|it| compared_with(term, it)).chain([term]) {
                    let Term::Constant(value) = sought else { continue };
                    let Some(cell) = self.lookalike(value, atom.predicate(), index) else { continue };
                    let (number, cell) = (index + 1, self.dictionary.value(cell));
                    let message =
                        format!("column {number} of `{}` has `{cell}`, but never `{value}`", atom.predicate());
                    let hint = format!("write `{cell}`, or import the table with `columns` or with another `format`");
                    return Err(invalid(message).fail_at(atom.span(), hint));
                }
            }
        }
        Ok(())
    }

    /// The untyped cell with the text of `value`, if the column `index` of `predicate` has that and not `value`.
    fn lookalike(&self, value: &Value, predicate: &str, index: usize) -> Option<Id> {
        let ((tag, text), rows) = (encode(value), self.store.rows(self.find(predicate)?));
        let has = |id: Id| rows.iter().any(|row| row.get(index) == Some(&id));
        let others = [Tag::Iri, Tag::String].into_iter().filter(|&other| other != tag && !value.is_null());
        let mut cells = others.filter_map(|other| self.dictionary.find(other, value.text()));
        let cell = cells.find(|&id| self.dictionary.is_untyped(id) && has(id))?;
        (!self.dictionary.find(tag, text).is_some_and(has)).then_some(cell)
    }
}

/// The other side of `literal`, if that is an `=` or a `!=` with `term` on one side.
fn compared_with<'a>(term: &Term, literal: &'a Literal) -> Option<&'a Term> {
    let Literal::Comparison(comparison) = literal else { return None };
    let is_equality = matches!(comparison.comparator(), Comparator::Equal | Comparator::NotEqual);
    let sides = [[comparison.left(), comparison.right()], [comparison.right(), comparison.left()]];
    sides.into_iter().find(|[own, _]| is_equality && *own == term).map(|[_, other]| other)
}
