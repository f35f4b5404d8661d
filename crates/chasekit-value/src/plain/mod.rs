//! Plain values: numbers, dates and Booleans as people write them in a table, with no mark of their type.
//!
//! Such a text can have two readings, as `1.200` and `03/04/2024` have. The functions here take the reading as an
//! argument. To choose it is the job of whoever sees the whole column.

mod date;
mod number;

pub use date::{DateOrder, Swapped, WrittenDate, check_date_format, date, date_by_format, iso_date, starts_with_month};
pub use number::{DecimalMark, NEGATIVE_INFINITY, Numeral, non_finite, split_unit};

use crate::Scalar;
use crate::function::{Datum, compare};

/// The Boolean that `text` spells, in any letter case.
#[inline]
pub fn boolean(text: &str) -> Option<bool> {
    // No branch depends on which of the two it is, as that is hard to predict.
    let (first, last) =
        (text.as_bytes().first()? | 0x20, u32::from_le_bytes(*text.as_bytes().last_chunk()?) | 0x2020_2020);
    let is_true = (text.len() == 4) & (last == u32::from_le_bytes(*b"true"));
    (is_true | (text.len() == 5) & (first == b'f') & (last == u32::from_le_bytes(*b"alse"))).then_some(is_true)
}

/// The Boolean that `text` stands for in a column that is known to hold Booleans, where `t`, `yes` and `1` are true too.
pub fn flag(text: &str) -> Option<bool> {
    let words = [(true, ["true", "t", "yes", "y", "1"]), (false, ["false", "f", "no", "n", "0"])];
    words
        .into_iter()
        .find(|(_, words)| words.iter().any(|word| word.eq_ignore_ascii_case(text)))
        .map(|(truth, _)| truth)
}

/// The number that `text` spells with the decimal `mark`, apart from any unit or currency.
fn amount(text: &str, mark: DecimalMark) -> Option<Datum> {
    Numeral::parse(&split_unit(text).0, mark)?.value().map(Datum::from)
}

/// Whether `text` is a number in some spelling, as `1e-05`, `1,5` and `$12` are.
pub fn is_amount(text: &str) -> bool {
    DecimalMark::ALL.into_iter().any(|mark| amount(text, mark).is_some())
}

/// Whether the texts `a` and `b` spell numbers or dates that, in some reading, are in another order than the texts.
pub fn are_misordered(a: &str, b: &str) -> bool {
    let differs = |x: Option<Datum>, y: &dyn Fn() -> Option<Datum>| {
        let order = x.and_then(|x| compare(&x, &y()?).ok().flatten());
        order.is_some_and(|order| order != a.cmp(b))
    };
    let day = |text, order| date(text, order).map(|date| Datum::from(Scalar::Moment(date.moment)));
    a.bytes().any(|byte| byte.is_ascii_digit())
        && (DecimalMark::ALL.into_iter().any(|mark| differs(amount(a, mark), &|| amount(b, mark)))
            || DateOrder::ALL.into_iter().any(|order| differs(day(a, order), &|| day(b, order))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_are_misordered_where_their_values_are_in_another_order() {
        for (a, b) in [("9", "10"), ("$9.50", "$10"), ("2,5", "10,5"), ("31/01/2023", "01/02/2024"), ("1.10", "1.1")] {
            assert!(are_misordered(a, b) && are_misordered(b, a), "{a} and {b}");
        }
        for (a, b) in [("02134", "10001"), ("a9", "a10"), ("2024-01-31", "2024-02-01"), ("9", "ten"), ("7", "7")] {
            assert!(!are_misordered(a, b), "{a} and {b}");
        }
    }
}
