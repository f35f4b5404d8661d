//! Rust types for the decimals, dates, times and durations of XML Schema.

use std::cmp::Ordering;
use std::fmt::{self, Debug, Display, Formatter};
use std::hash::{Hash, Hasher};
use std::str::FromStr;
use std::time::SystemTime;

use chasekit_diagnostic::{InputError, invalid};
use jiff::{SignedDuration, civil};

use crate::convert::{FromValue, ToValue};
use crate::function::{Datum, compare, compare_scalars};
use crate::scalar::{self, DurationType, Moment, MomentType, Scalar};
use crate::{Value, ValueKind, decode, literal};

fn not_a(what: &str, text: impl Display) -> InputError {
    invalid(format!("`{text}` is not {what}")).fail()
}

/// An exact decimal of any length, such as a price. An integer converts to one too.
///
/// ```
/// # use chasekit_value::xsd::Decimal;
/// let price: Decimal = "19.90".parse()?;
/// assert_eq!(price, Decimal::new(1990, 2));
/// assert_eq!((price.to_units(2), price.to_string()), (Some(1990), "19.9".to_owned()));
/// # Ok::<(), chasekit_diagnostic::InputError>(())
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Decimal(Value);

impl Decimal {
    /// The decimal `units` × 10^-`places`. So `new(1990, 2)` is 19.9.
    pub fn new(units: i128, places: u8) -> Self {
        let digits = format!("{:0>1$}", units.unsigned_abs(), usize::from(places));
        let (whole, fraction) = digits.split_at(digits.len() - usize::from(places));
        format!("{}{whole}.{fraction}", if units < 0 { "-" } else { "" }).parse().expect("these are digits")
    }

    /// The decimal as a multiple of 10^-`places`, such as cents for 2, if it is one and that fits. It never rounds.
    pub fn to_units(&self, places: u8) -> Option<i128> {
        let (whole, fraction) = self.0.text().split_once('.')?;
        let (fraction, places) = (fraction.trim_end_matches('0'), usize::from(places));
        if fraction.len() > places { None } else { format!("{whole}{fraction:0<places$}").parse().ok() }
    }
}

impl FromStr for Decimal {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        literal::decimal(text).map(|it| Self(it.with_text(decode))).ok_or_else(|| not_a(Self::EXPECTED, text))
    }
}

impl Display for Decimal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(&self.0, f)
    }
}

impl Debug for Decimal {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        compare(&Datum::from(&self.0), &Datum::from(&other.0)).ok().flatten().expect("decimals have an order")
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl ToValue for Decimal {
    fn to_value(&self) -> Result<Value, InputError> {
        Ok(self.0.clone())
    }
}

impl FromValue for Decimal {
    const EXPECTED: &'static str = "a decimal";

    fn from_value(value: &Value) -> Option<Self> {
        if matches!(value.kind(), ValueKind::Integer | ValueKind::Decimal) { value.text().parse().ok() } else { None }
    }
}

/// An `xsd:date`, such as `2031-03-01`. It may have a time zone.
///
/// ```
/// # use chasekit_value::xsd::Date;
/// let due: Date = "2031-03-01".parse()?;
/// assert!(Date::new(2031, 2, 28)? < due && due.year_month_day() == (2031, 3, 1));
/// # Ok::<(), chasekit_diagnostic::InputError>(())
/// ```
#[derive(Clone, Copy)]
pub struct Date(Moment);

/// An `xsd:time`, such as `08:30:00`, to the nanosecond. It may have a time zone.
#[derive(Clone, Copy)]
pub struct Time(Moment);

/// An `xsd:dateTime`, such as `2031-03-01T08:30:00Z`, to the nanosecond. One without a time zone has no order with one
/// that has a zone and is within 14 hours.
///
/// ```
/// # use chasekit_value::xsd::DateTime;
/// let start: DateTime = "2031-03-01T10:00:00+05:00".parse()?;
/// assert!(start < "2031-03-01T08:00:00Z".parse()?);
/// assert_eq!((start.time().to_string(), start.offset_minutes()), ("10:00:00+05:00".to_owned(), Some(300)));
/// # Ok::<(), chasekit_diagnostic::InputError>(())
/// ```
#[derive(Clone, Copy)]
pub struct DateTime(Moment);

/// An `xsd:duration`, `xsd:dayTimeDuration` or `xsd:yearMonthDuration`, such as `P1DT2H`. A month and 30 days have no
/// order.
#[derive(Clone, Copy)]
pub struct Duration(scalar::Duration);

impl Date {
    /// The day of the Gregorian calendar, without a time zone.
    ///
    /// # Errors
    /// If there is no such day.
    pub fn new(year: i64, month: u8, day: u8) -> Result<Self, InputError> {
        let date = (year, month.cast_signed(), day.cast_signed());
        let moment = Moment::on_day(MomentType::Date, date, SignedDuration::ZERO, None);
        moment.map(Self).ok_or_else(|| not_a(Self::EXPECTED, format_args!("{year:04}-{month:02}-{day:02}")))
    }

    /// The year, the month from 1 to 12, and the day from 1 to 31.
    pub fn year_month_day(self) -> (i64, u8, u8) {
        let [year, month, day, ..] = self.0.fields();
        (year, month as u8, day as u8)
    }
}

impl Time {
    /// The time of day, without a time zone.
    ///
    /// # Errors
    /// If there is no such time.
    pub fn new(hour: u8, minute: u8, second: u8, nanosecond: u32) -> Result<Self, InputError> {
        let time =
            civil::Time::new(hour.cast_signed(), minute.cast_signed(), second.cast_signed(), nanosecond.cast_signed());
        let since_midnight = time.ok().map(|time| time.duration_since(civil::Time::midnight()));
        let moment = since_midnight.and_then(|time| Moment::new(MomentType::Time, time, None));
        moment
            .map(Self)
            .ok_or_else(|| not_a(Self::EXPECTED, format_args!("{hour:02}:{minute:02}:{second:02}.{nanosecond:09}")))
    }

    /// The hour, the minute, the second and the nanosecond.
    pub fn clock(self) -> (u8, u8, u8, u32) {
        let [.., hour, minute, second] = self.0.fields();
        (hour as u8, minute as u8, second as u8, self.0.nanos())
    }
}

impl DateTime {
    /// The day of this time stamp, in its own time zone.
    pub fn date(self) -> Date {
        Date(self.part(MomentType::Date))
    }

    /// The time of day of this time stamp, in its own time zone.
    pub fn time(self) -> Time {
        Time(self.part(MomentType::Time))
    }

    /// The minutes by which the time zone is ahead of UTC, if the time stamp has one.
    pub fn offset_minutes(self) -> Option<i16> {
        self.0.offset()
    }

    fn part(self, datatype: MomentType) -> Moment {
        Moment::new(datatype, self.0.local(), self.0.offset()).expect("the parts of a time stamp are in range")
    }
}

impl Duration {
    /// The years and months of the duration, in months.
    pub fn months(self) -> i64 {
        self.0.months()
    }

    /// The days, hours, minutes and seconds of the duration, in nanoseconds. They have the sign of its months.
    pub fn nanoseconds(self) -> i128 {
        self.0.time().as_nanos()
    }
}

/// Reads a duration as the narrowest datatype that holds it, which is the one that arithmetic gives.
fn parse_duration(text: &str) -> Option<scalar::Duration> {
    DurationType::ALL.into_iter().find_map(|datatype| scalar::Duration::parse(text, datatype))
}

/// Implements the traits of `$type`, which wraps the content of the scalars `$variant` for which `$fits` holds. `$parse`
/// reads its text, and `$key` gives what equal values have in common.
macro_rules! scalar_type {
    ($type:ident, $expected:literal, $variant:path, $fits:expr, $parse:expr, $key:expr) => {
        impl FromStr for $type {
            type Err = InputError;

            fn from_str(text: &str) -> Result<Self, InputError> {
                $parse(text).map(Self).ok_or_else(|| not_a($expected, text))
            }
        }

        impl Display for $type {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                f.pad(&$variant(self.0).lexical())
            }
        }

        impl Debug for $type {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                Display::fmt(self, f)
            }
        }

        impl PartialEq for $type {
            fn eq(&self, other: &Self) -> bool {
                self.partial_cmp(other) == Some(Ordering::Equal)
            }
        }

        impl Eq for $type {}

        impl PartialOrd for $type {
            fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
                compare_scalars($variant(self.0), $variant(other.0))
            }
        }

        impl Hash for $type {
            fn hash<H: Hasher>(&self, state: &mut H) {
                $key(self.0).hash(state);
            }
        }

        impl ToValue for $type {
            fn to_value(&self) -> Result<Value, InputError> {
                Ok($variant(self.0).with_text(decode))
            }
        }

        impl FromValue for $type {
            const EXPECTED: &'static str = $expected;

            fn from_value(value: &Value) -> Option<Self> {
                match Scalar::decode(value.tag, &value.text)? {
                    $variant(it) if $fits(it) => Some(Self(it)),
                    _ => None,
                }
            }
        }
    };
    ($type:ident, $expected:literal) => {
        scalar_type!(
            $type,
            $expected,
            Scalar::Moment,
            |it: Moment| it.datatype() == MomentType::$type,
            |text| Moment::parse_leniently(text, MomentType::$type),
            Moment::instant
        );
    };
}

scalar_type!(Date, "a date");
scalar_type!(Time, "a time of day");
scalar_type!(DateTime, "a time stamp");
scalar_type!(Duration, "a duration", Scalar::Duration, |_| true, parse_duration, scalar::Duration::time);

/// A `SystemTime` converts to an `xsd:dateTime` in UTC.
impl ToValue for SystemTime {
    fn to_value(&self) -> Result<Value, InputError> {
        let instant = match self.duration_since(Self::UNIX_EPOCH) {
            Ok(after) => SignedDuration::try_from(after).ok(),
            Err(before) => SignedDuration::try_from(before.duration()).ok().and_then(SignedDuration::checked_neg),
        };
        let moment = instant.and_then(|instant| Moment::new(MomentType::DateTime, instant, Some(0)));
        DateTime(moment.ok_or_else(|| not_a(DateTime::EXPECTED, format_args!("{self:?}")))?).to_value()
    }
}

/// An `xsd:dateTime` converts to a `SystemTime` if it has a time zone.
impl FromValue for SystemTime {
    const EXPECTED: &'static str = "a time stamp with a time zone";

    fn from_value(value: &Value) -> Option<Self> {
        let instant = DateTime::from_value(value).filter(|it| it.offset_minutes().is_some())?.0.instant();
        let shift = if instant.is_negative() { Self::checked_sub } else { Self::checked_add };
        shift(&Self::UNIX_EPOCH, instant.unsigned_abs())
    }
}
