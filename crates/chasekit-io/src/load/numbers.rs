//! Refuses the numbers of a column of type `any` where their spelling can change the result.

use std::cell::LazyCell;

use chasekit_diagnostic::{InputError, invalid};
use chasekit_engine::Engine;
use chasekit_syntax::expression::calls;
use chasekit_syntax::{Document, Format, Import};
use chasekit_value::{Column, Tag};

use super::flow::Flow;
use crate::source::PaddedCell;

/// Fails if one of the `padded` cells, such as `007`, can reach the result of `program` as a number. Also fails if a
/// column has integers beside decimals and is divided, as only the integers would be rounded. `engine` has all rows.
pub(super) fn check(program: &Document, padded: &[(&Import, PaddedCell)], engine: &Engine) -> Result<(), InputError> {
    let flow = LazyCell::new(|| Flow::of(program));
    let matters = |(import, cell): &&(&Import, PaddedCell)| {
        !program.is_for_queries || flow.exposes(&import.predicate, cell.argument)
    };
    if let Some((_, PaddedCell { span, .. })) = padded.iter().find(matters) {
        let message = format!(
            "`{}` would be read as a number, and lose its spelling",
            span.text().trim_matches([' ', '\t', '"'])
        );
        let hint = "import the table with `columns`, or give the column a `format`: `string` keeps the spelling, and `int` drops it";
        return Err(invalid(message).fail_at(span, hint));
    }
    let mut all_calls = program.statements_and_queries().flat_map(|statement| statement.terms()).flat_map(calls);
    if !all_calls.any(|call| call.name().eq_ignore_ascii_case("DIVISION")) {
        return Ok(());
    }
    for import in program.imports().iter().filter(|it| matches!(it.format, Format::Table | Format::JsonLines)) {
        let Some(rows) = engine.find(&import.predicate).map(|relation| engine.store().rows(relation)) else { continue };
        for index in (0..rows.arity()).filter(|&index| import.type_of(index) == Column::Any) {
            let first =
                |tag: Tag| rows.iter().map(|row| row[index]).find(|&id| engine.dictionary().texts().tag(id) == tag);
            if let Some(division) = flow.division_of(&import.predicate, index)
                && let Some(decimal) = first(Tag::Decimal)
                && let Some(integer) = first(Tag::Integer)
            {
                let [integer, decimal] = [integer, decimal].map(|id| engine.dictionary().value(id));
                let (number, name) = (index + 1, &import.predicate);
                let message = format!(
                    "column {number} of `{name}` has the integer `{integer}` beside the decimal `{decimal}`, and this division would round only the integer"
                );
                let hint = "give the column the `format` `decimal`; in a single table, `columns` does that too";
                return Err(invalid(message).at(division, "").fail_at(import.span.as_ref(), hint));
            }
        }
    }
    Ok(())
}
