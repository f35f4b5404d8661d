//! Refuses the numbers of a column of type `any` where their spelling can change the result.

use std::cell::LazyCell;

use chasekit_diagnostic::{InputError, invalid};
use chasekit_engine::{Dictionary, Engine, Id};
use chasekit_syntax::expression::calls;
use chasekit_syntax::{Document, Format, Import};
use chasekit_value::{Column, Tag, Value};

use super::flow::Flow;
use crate::column::spells_number;
use crate::source::PaddedCell;

/// Fails if a number that a table of `program` has not read as it is spelt can reach the result. Those are the `padded`
/// cells, such as `007`, and numbers that were read as text, such as `1,5`. Also fails if a column has integers beside
/// decimals and is divided, as only the integers would be rounded. `engine` has all rows.
pub(super) fn check<'a>(
    program: &'a Document,
    padded: &[(&'a Import, PaddedCell)],
    engine: &Engine,
) -> Result<(), InputError> {
    let flow = LazyCell::new(|| Flow::of(program));
    let matters = |import: &'a Import, index| !program.is_for_queries || flow.exposes(&import.predicate, index);
    if let Some((_, PaddedCell { span, .. })) = padded.iter().find(|(import, cell)| matters(import, cell.argument)) {
        let cell = span.text().trim_matches([' ', '\t', '"']);
        let hint = "import the table with `columns`, or give the column a `format`: `string` keeps the spelling, and `int` drops it";
        return Err(invalid(format!("`{cell}` would be read as a number, and lose its spelling")).fail_at(span, hint));
    }
    let mut all_calls = program.statements_and_queries().flat_map(|statement| statement.terms()).flat_map(calls);
    let has_division = all_calls.any(|call| call.name().eq_ignore_ascii_case("DIVISION"));
    let dictionary = engine.dictionary();
    for import in program.imports().iter().filter(|it| matches!(it.format, Format::Table | Format::JsonLines)) {
        let Some(rows) = engine.find(&import.predicate).map(|relation| engine.store().rows(relation)) else { continue };
        let may_be_misread =
            import.columns.is_none() && import.ignore_headers != Some(false) && dictionary.has_untyped();
        for index in (0..rows.arity()).filter(|&index| import.type_of(index) == Column::Any) {
            let ids = || rows.iter().map(move |row| row[index]);
            let column = || format!("column {} of `{}`", index + 1, import.predicate);
            if may_be_misread
                && let Some(text) = misread_number(ids(), dictionary)
                && matters(import, index)
            {
                let message = format!("{} has only numbers, but `{}` would be read as text", column(), text.text());
                let hint = "import the table with `columns`, or give the column a `format` such as `string`; a table that \
                            chasekit has written takes `ignore_headers = false`";
                return Err(invalid(message).fail_at(import.span.as_ref(), hint));
            }
            let first = |tag: Tag| ids().find(|&id| dictionary.texts().tag(id) == tag).map(|id| dictionary.value(id));
            if has_division
                && let Some(division) = flow.division_of(&import.predicate, index)
                && let Some(decimal) = first(Tag::Decimal)
                && let Some(integer) = first(Tag::Integer)
            {
                let message = format!(
                    "{} has the integer `{integer}` beside the decimal `{decimal}`, and this division would round only the integer",
                    column()
                );
                let hint = "give the column the `format` `decimal`; in a single table, `columns` does that too";
                return Err(invalid(message).at(division, "").fail_at(import.span.as_ref(), hint));
            }
        }
    }
    Ok(())
}

/// The first of `ids` that is an untyped text, if all are numbers in some spelling, or nulls.
fn misread_number(ids: impl Iterator<Item = Id>, dictionary: &Dictionary) -> Option<Value> {
    let mut others = ids.filter(|&id| !id.is_null() && !dictionary.texts().tag(id).is_number()).peekable();
    let first = *others.peek()?;
    let is_misread = |id| dictionary.is_untyped(id) && dictionary.texts().with_text(id, |_, text| spells_number(text));
    others.all(is_misread).then(|| dictionary.value(first))
}
