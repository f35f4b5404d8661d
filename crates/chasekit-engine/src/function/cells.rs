//! What becomes of an expression on the cells of a table: on a missing value, and on a cell whose type nothing states.
//!
//! Such an *untyped* cell has got its kind from its spelling, so `Leeds` is a name, and `1e-05` no number. That is
//! harmless until a match is lost or misordered for it, which is a fault.

use chasekit_value::function::{Datum, Failure, Function, Outcome};
use chasekit_value::{Encoding, Tag, plain};
use smallvec::SmallVec;

use crate::term::Dictionary;

/// Amends `outcome`, which `function` has given on `data`, for what the `dictionary` knows of those values.
#[inline]
pub(super) fn amend(outcome: Outcome, function: &Function, data: &[Datum], dictionary: &Dictionary) -> Outcome {
    match (&outcome, data) {
        (Err(Failure::WrongType), _) if dictionary.has_untyped() => Err(misreading(function, data, dictionary)),
        // `=` and `!=` are defined on any two terms, so they have to be told that no comparison holds of these.
        (Ok(_), [a, b]) if function.on_ordering().is_some() && function.is_total() => {
            if a != b && data.iter().any(|it| is_missing(it, dictionary)) { Err(Failure::WrongType) } else { outcome }
        }
        (Ok(_), [a, b]) if function.on_ordering().is_some() && are_misordered(a, b, dictionary) => {
            Err(Failure::MisorderedCells)
        }
        _ => outcome,
    }
}

fn is_missing(datum: &Datum, dictionary: &Dictionary) -> bool {
    let Encoding::Text(Tag::Null, numeral) = datum.encoded() else { return false };
    dictionary.null_printed_as(numeral).is_some_and(|null| dictionary.is_missing(null))
}

/// The text of `datum`, if it is an untyped cell and its text passes `test`.
fn untyped<'a>(datum: &'a Datum, dictionary: &Dictionary, test: impl FnOnce(&str) -> bool) -> Option<&'a str> {
    let value @ Encoding::Text(Tag::Iri | Tag::String, text) = datum.encoded() else { return None };
    (dictionary.has_untyped() && test(text) && dictionary.is_untyped(dictionary.find_value(value)?)).then_some(text)
}

/// Whether `datum` is an untyped cell that spells a number.
pub(super) fn is_unread_number(datum: &Datum, dictionary: &Dictionary) -> bool {
    untyped(datum, dictionary, plain::is_amount).is_some()
}

/// Whether `datum` is an untyped cell that could be [misordered](are_misordered).
pub(super) fn may_be_misordered(datum: &Datum, dictionary: &Dictionary) -> bool {
    untyped(datum, dictionary, |text| text.contains(|c: char| c.is_ascii_digit())).is_some()
}

/// Whether `a` and `b` spell numbers or dates whose order is not that of the texts, and one is an untyped cell.
pub(super) fn are_misordered(a: &Datum, b: &Datum, dictionary: &Dictionary) -> bool {
    let (Encoding::Text(_, left), Encoding::Text(_, right)) = (a.encoded(), b.encoded()) else { return false };
    dictionary.has_untyped()
        && plain::are_misordered(left, right)
        && [a, b].into_iter().any(|it| untyped(it, dictionary, |_| true).is_some())
}

/// Why `function` has got the wrong type in `data`: because a cell was misread, if it has a value on another reading.
#[cold]
fn misreading(function: &Function, data: &[Datum], dictionary: &Dictionary) -> Failure {
    let has_value_on = |reread: &dyn Fn(&Datum) -> Option<Datum>| {
        let others: SmallVec<[Datum; 3]> = data.iter().map(|it| reread(it).unwrap_or_else(|| it.clone())).collect();
        others[..] != *data && function.call(&others).is_ok()
    };
    // A cell with a scheme is meant as the IRI that it is.
    let as_text = |datum: &Datum| {
        untyped(datum, dictionary, |text| !text.contains("://")).map(|text| Encoding::Text(Tag::String, text).into())
    };
    if has_value_on(&|datum| is_unread_number(datum, dictionary).then(|| 1.into())) {
        Failure::TextForNumber
    } else if has_value_on(&as_text) {
        Failure::NameForText
    } else {
        Failure::WrongType
    }
}
