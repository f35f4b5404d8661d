//! What the spelling of one plain value says about its column.

use std::ops::{BitOr, BitOrAssign};

use chasekit_value::plain::{self, DateOrder, DecimalMark, Numeral};
use chasekit_value::scalar::{Moment, MomentType};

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
    #[inline]
    pub fn traits<'t>(&self, text: &'t str) -> (Traits, &'t str) {
        if let Some(number) = self.short_number(text) {
            return (number, "");
        }
        if !text.bytes().any(|byte| byte.is_ascii_digit()) {
            return (word_traits(text), "");
        }
        self.date(text).or_else(|| self.number(text)).map_or_else(|| self.amount(text), |traits| (traits, ""))
    }

    /// The traits of `text`, if it is a number such as `12` or `-0.5` that is quick to tell and has one reading.
    #[inline(always)]
    fn short_number(&self, text: &str) -> Option<Traits> {
        let digits = text.strip_prefix('-').unwrap_or(text).as_bytes();
        let (whole, rest) = digits.split_at(digits.iter().take_while(|byte| byte.is_ascii_digit()).count());
        match (whole, rest) {
            ([] | [b'0', _, ..], _) => None,
            (_, []) => Some(Traits::NUMBER | Traits::WHOLE),
            (_, [b'.', fraction @ ..]) if self.decimal_mark != Some(DecimalMark::Comma) => {
                let is_fraction = !matches!(fraction.len(), 0 | 3) && fraction.iter().all(u8::is_ascii_digit);
                is_fraction.then_some(Traits::NUMBER | Traits::NEEDS_POINT | Traits::POINT_FRACTION)
            }
            _ => None,
        }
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
            (_, None) => Traits::NEEDS_POINT,
            (None, _) => Traits::NEEDS_COMMA,
            // Nobody groups the thousands before an exponent.
            _ if has_two_readings && text.contains(['e', 'E']) && text.contains('.') => Traits::NEEDS_POINT,
            _ if has_two_readings && text.contains(['e', 'E']) => Traits::NEEDS_COMMA,
            _ if has_two_readings && text.contains('.') => Traits::POINT_OR_GROUP,
            _ if has_two_readings => Traits::COMMA_OR_GROUP,
            _ => Traits::WHOLE,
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
    #[inline]
    pub fn date(&self, text: &str) -> Option<Traits> {
        let kind = |moment: Moment| Traits::DATE | Traits::STAMP.when(moment.datatype() == MomentType::DateTime);
        if let Some(moment) = self.date_format.as_deref().and_then(|format| plain::date_by_format(text, format)) {
            return Some(kind(moment));
        }
        let day_first = plain::date(text, DateOrder::DayFirst);
        if day_first.is_some() && text.as_bytes().get(..4).is_some_and(|year| year.iter().all(u8::is_ascii_digit)) {
            return day_first.map(|(moment, _)| kind(moment));
        }
        let month_first = plain::date(text, DateOrder::MonthFirst);
        let (moment, has_century) = day_first.or(month_first)?;
        let order = match (day_first, month_first) {
            (_, None) => Traits::NEEDS_DAY_FIRST,
            (None, _) => Traits::NEEDS_MONTH_FIRST,
            // Where dates have points, the day comes first.
            _ if day_first != month_first && text.bytes().take(3).any(|byte| byte == b'.') => Traits::NONE,
            _ => Traits::DAY_OR_MONTH.when(day_first != month_first),
        };
        Some(kind(moment) | order | Traits::SHORT_YEAR.when(!has_century))
    }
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
