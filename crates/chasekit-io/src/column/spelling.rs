//! What the spelling of one plain value says about its column.

use std::ops::{BitOr, BitOrAssign};

use chasekit_value::plain::{self, DateOrder, DecimalMark, Numeral, Swapped, WrittenDate};
use chasekit_value::scalar::{Fixed, Moment, MomentType};

const DOUBLE_DIGITS: usize = f64::DIGITS as usize;

/// A set of things that can be true of a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Traits(u32);

impl Traits {
    pub const NONE: Self = Self(0);
    /// It is none of the other types.
    pub const TEXT: Self = Self(1);
    /// It is text in any case: it has a guard, or is a code such as `007`.
    pub const MARKED_TEXT: Self = Self(1 << 1);
    pub const BOOLEAN: Self = Self(1 << 2);

    pub const NUMBER: Self = Self(1 << 3);
    /// A number with a unit, such as `$5`, or as an accountant writes it.
    pub const AMOUNT: Self = Self(1 << 4);
    pub const DOUBLE: Self = Self(1 << 5);
    /// `NaN` or `inf`, which may as well stand for a missing value.
    pub const NON_FINITE: Self = Self(1 << 6);
    /// A number that is the same integer with either decimal mark.
    pub const WHOLE: Self = Self(1 << 7);
    /// A number only if the decimal mark is a point, such as `1.5`.
    pub const NEEDS_POINT: Self = Self(1 << 8);
    pub const NEEDS_COMMA: Self = Self(1 << 9);
    /// A number with a fraction if the decimal mark is a point.
    pub const POINT_FRACTION: Self = Self(1 << 10);
    pub const COMMA_FRACTION: Self = Self(1 << 11);
    /// A number such as `1.200`, whose point may also group thousands.
    pub const POINT_OR_GROUP: Self = Self(1 << 12);
    pub const COMMA_OR_GROUP: Self = Self(1 << 13);
    /// One of those two that ends in a zero, which a fraction only does among others of as many places.
    pub const ROUND_GROUP: Self = Self(1 << 14);

    pub const DATE: Self = Self(1 << 15);
    /// A date with a time of day.
    pub const STAMP: Self = Self(1 << 16);
    pub const NEEDS_DAY_FIRST: Self = Self(1 << 17);
    pub const NEEDS_MONTH_FIRST: Self = Self(1 << 18);
    /// A date such as `03/04/2024`, which is another day in each order.
    pub const DAY_OR_MONTH: Self = Self(1 << 19);
    pub const SHORT_YEAR: Self = Self(1 << 20);
    /// A date that depends on the order of its day and its month, and is not in the format that the import states.
    pub const OTHER_FORMAT: Self = Self(1 << 21);
    /// An integer with more digits than a double keeps.
    pub const LONG: Self = Self(1 << 22);

    /// Whether the two sets share a trait.
    #[inline]
    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub fn includes(self, other: Self) -> bool {
        other.0 & !self.0 == 0
    }

    #[inline]
    fn when(self, holds: bool) -> Self {
        if holds { self } else { Self::NONE }
    }
}

impl BitOr for Traits {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Traits {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// What an import states about the spelling of its numbers and dates.
#[derive(Clone, Debug, Default)]
pub(super) struct Notation {
    pub decimal_mark: Option<DecimalMark>,
    pub date_format: Option<String>,
}

impl Notation {
    /// The traits of the cell `text`, which is trimmed and not empty, and its unit if it is an amount.
    pub fn traits<'t>(&self, text: &'t str) -> (Traits, &'t str) {
        if !text.bytes().any(|byte| byte.is_ascii_digit()) {
            return (word_traits(text), "");
        }
        let number = || self.number(text);
        // Digits alone are a number, even if they fit the format of the dates.
        let traits =
            if text.bytes().all(|byte| byte.is_ascii_digit()) { number() } else { self.date(text).or_else(number) };
        traits.map_or_else(|| self.amount(text), |traits| (traits, ""))
    }

    /// The value and the [traits](Self::traits) of `text`, if it is a short number such as `12` or `-0.5` with the decimal
    /// `mark`, and has no groups or exponent. That is most cells of most columns, so they are only looked at once.
    #[inline(always)]
    pub fn short_number(&self, text: &str, mark: DecimalMark) -> Option<(Fixed, Traits)> {
        const MOST_DIGITS: usize = 18;
        let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
        let (mut units, mut whole) = (0_i64, unsigned.len());
        for (index, &byte) in Some(unsigned).filter(|all| all.len() <= MOST_DIGITS)?.iter().enumerate() {
            match byte {
                b'0'..=b'9' => units = 10 * units + i64::from(byte - b'0'),
                _ if char::from(byte) == mark.sign() && whole == unsigned.len() => whole = index,
                _ => return None,
            }
        }
        let places = unsigned.len().saturating_sub(whole + 1);
        let [needed, fraction, or_group] = match mark {
            DecimalMark::Point => [Traits::NEEDS_POINT, Traits::POINT_FRACTION, Traits::POINT_OR_GROUP],
            DecimalMark::Comma => [Traits::NEEDS_COMMA, Traits::COMMA_FRACTION, Traits::COMMA_OR_GROUP],
        };
        let traits = match (&unsigned[..whole], places) {
            ([] | [b'0', _, ..], _) => return None,
            _ if whole == unsigned.len() => Traits::WHOLE | Traits::LONG.when(whole > DOUBLE_DIGITS),
            (_, 0) => return None,
            ([b'1'..=b'9', rest @ ..], 3) if rest.len() < 3 && self.decimal_mark.is_none() => {
                fraction | or_group | Traits::ROUND_GROUP.when(text.ends_with('0'))
            }
            _ => fraction | needed,
        };
        let units = if unsigned.len() < text.len() { -units } else { units };
        Some((Fixed::new(units, places as u8)?, Traits::NUMBER | traits))
    }

    /// The traits of `text`, if it is a number with some decimal mark that the import allows.
    pub fn number(&self, text: &str) -> Option<Traits> {
        if plain::non_finite(text).is_some() {
            return Some(Traits::NUMBER | Traits::NON_FINITE);
        }
        let allowed = |mark| self.decimal_mark.is_none_or(|stated| stated == mark);
        let [point, comma] = DecimalMark::ALL.map(|mark| Numeral::parse(text, mark).filter(|_| allowed(mark)));
        let numeral = point.or(comma).filter(|numeral| !numeral.is_double() || numeral.value().is_some())?;
        let [point_fraction, comma_fraction] = [point, comma].map(|it| it.is_some_and(Numeral::has_fraction));
        let has_two_readings = point.is_some() && comma.is_some() && text.contains(['.', ',']);
        let marks = match (point, comma) {
            _ if !text.contains(['.', ',']) => {
                let digits = text.trim_start_matches('-');
                Traits::WHOLE | Traits::LONG.when(digits.len() > DOUBLE_DIGITS && digits.parse::<u128>().is_ok())
            }
            (_, None) => Traits::NEEDS_POINT,
            (None, _) => Traits::NEEDS_COMMA,
            // Nobody groups the thousands before an exponent.
            _ if text.contains(['e', 'E']) && text.contains('.') => Traits::NEEDS_POINT,
            _ if text.contains(['e', 'E']) => Traits::NEEDS_COMMA,
            _ if text.contains('.') => Traits::POINT_OR_GROUP,
            _ => Traits::COMMA_OR_GROUP,
        };
        Some(
            Traits::NUMBER
                | marks
                | Traits::MARKED_TEXT.when(numeral.is_padded)
                | Traits::DOUBLE.when(numeral.is_double())
                | Traits::POINT_FRACTION.when(point_fraction)
                | Traits::COMMA_FRACTION.when(comma_fraction)
                | Traits::ROUND_GROUP.when(has_two_readings && text.ends_with('0')),
        )
    }

    /// The traits of `text`, which is no plain number or date, and its unit.
    fn amount<'t>(&self, text: &'t str) -> (Traits, &'t str) {
        let (number, unit) = plain::split_unit(text);
        let traits = self.number(&number).filter(|traits| !traits.meets(Traits::MARKED_TEXT | Traits::NON_FINITE));
        traits.map_or((Traits::TEXT, ""), |traits| (traits | Traits::AMOUNT, unit))
    }

    /// The traits of `text`, if it is a date or a time stamp.
    pub fn date(&self, text: &str) -> Option<Traits> {
        let stated = self.date_format.as_deref().and_then(|format| plain::date_by_format(text, format));
        let usual = |order| {
            let date = plain::date(text, order)?;
            let is_other = self.date_format.is_some() && date.swapped != Swapped::Same;
            Some(date_traits(text, date, order) | Traits::OTHER_FORMAT.when(is_other))
        };
        stated.map(moment_traits).or_else(|| DateOrder::ALL.into_iter().find_map(usual))
    }
}

/// The value and the traits of `text`, if it is a date or a time stamp in this `order`, and has its century.
#[inline(always)]
pub(super) fn usual_date(text: &str, order: DateOrder) -> Option<(Moment, Traits)> {
    let date = plain::date(text, order).filter(|date| date.has_century)?;
    Some((date.moment, date_traits(text, date, order)))
}

/// The traits of `text`, which is `date` if it is read in this `order`.
#[inline(always)]
fn date_traits(text: &str, date: WrittenDate, order: DateOrder) -> Traits {
    let order = match (date.swapped, order) {
        (Swapped::Same, _) => Traits::NONE,
        (Swapped::Invalid, DateOrder::DayFirst) => Traits::NEEDS_DAY_FIRST,
        (Swapped::Invalid, DateOrder::MonthFirst) => Traits::NEEDS_MONTH_FIRST,
        // Where dates have points, the day comes first.
        (Swapped::OtherDay, _) => Traits::DAY_OR_MONTH.when(!text.bytes().take(3).any(|byte| byte == b'.')),
    };
    moment_traits(date.moment) | order | Traits::SHORT_YEAR.when(!date.has_century)
}

#[inline(always)]
pub(super) fn moment_traits(moment: Moment) -> Traits {
    Traits::DATE | Traits::STAMP.when(moment.datatype() == MomentType::DateTime)
}

/// Whether a glance shows that the cell `text` is [text](Traits::TEXT), as no other type starts and ends like it.
#[inline(always)]
pub(super) fn is_plainly_text(text: &str) -> bool {
    const LONGEST_WORD_OF_A_TYPE: usize = "Infinity".len();
    matches!(text.as_bytes(), [first, .., last] if first.is_ascii_alphabetic() && last.is_ascii_graphic())
        && (text.len() > LONGEST_WORD_OF_A_TYPE || word_traits(text) == Traits::TEXT)
        && !plain::starts_with_month(text)
}

/// The traits of `text`, which has no digit.
#[inline]
fn word_traits(text: &str) -> Traits {
    match (plain::boolean(text), plain::non_finite(text)) {
        (Some(_), _) => Traits::BOOLEAN,
        (_, Some(_)) => Traits::NUMBER | Traits::NON_FINITE,
        _ => Traits::TEXT,
    }
}

#[cfg(test)]
mod tests {
    use chasekit_value::{Encoded, Scalar, literal};

    use super::*;

    #[test]
    fn the_short_ways_agree_with_the_long_one() {
        const PIECES: [&str; 14] =
            ["0", "1", "20", "345", ".", ",", "-", "e", "a", "May ", " 2024", "true", "inf", "Infinity"];
        let (mut rng, mut short) = (fastrand::Rng::with_seed(5), 0);
        for _ in 0..50_000 {
            let text: String = (0..rng.usize(1..5)).map(|_| PIECES[rng.usize(..PIECES.len())]).collect();
            let mark = DecimalMark::ALL[rng.usize(..2)];
            let notation = Notation { decimal_mark: rng.bool().then_some(mark), date_format: None };
            let (traits, _) = notation.traits(&text);
            assert!(!is_plainly_text(&text) || traits == Traits::TEXT, "{text}");
            if let Some((number, short_traits)) = notation.short_number(&text, mark) {
                let lexical = Numeral::parse(&text, mark).unwrap().lexical();
                assert_eq!(
                    (Some(Encoded::Scalar(Scalar::Decimal(number))), short_traits),
                    (literal::decimal(&lexical), traits),
                    "{text}"
                );
                short += 1;
            }
        }
        assert!(short > 5000);
    }
}
