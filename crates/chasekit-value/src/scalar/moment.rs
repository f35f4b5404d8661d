//! The dates and times of XML Schema, as points on its timeline.
//!
//! The calendar is `jiff`'s. That ends at the year 9999, and XML Schema does not, but the calendar repeats every 400
//! years. So a date is moved into one such era, and back.

use std::cmp::Ordering;

use jiff::tz::Offset;
use jiff::{SignedDuration, Span, Timestamp, civil};

use super::digits::{Buffer, Reader, number, push_fraction, push_padded, push_pair};
use super::duration::{DAY, Duration, HOUR, MINUTE};

const ERA_YEARS: i64 = 400;
const ERA_SECONDS: i64 = 146_097 * DAY;
const EPOCH: civil::Date = civil::date(1970, 1, 1);
/// The most digits of a year.
const YEAR_DIGITS: usize = 11;
/// The furthest that a moment is from 1970, in seconds: 99.6 billion years. That leaves its year at most
/// [`YEAR_DIGITS`] digits, and lets a difference fit 64 bits.
const MOST_SECONDS: u64 = 249_000_000 * ERA_SECONDS.cast_unsigned();
/// The furthest that a time zone is from UTC, in minutes.
const MOST_OFFSET: i16 = 14 * 60;
const NO_OFFSET: i16 = i16::MIN;

/// The datatype of a [`Moment`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MomentType {
    /// `xsd:gYear`.
    Year,
    /// `xsd:gYearMonth`.
    YearMonth,
    /// `xsd:date`.
    Date,
    /// `xsd:dateTime`.
    DateTime,
    /// `xsd:time`.
    Time,
}

impl MomentType {
    pub(crate) const ALL: [Self; 5] = [Self::DateTime, Self::Date, Self::Time, Self::YearMonth, Self::Year];

    /// The name of the datatype in the namespace of XML Schema.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Year => "gYear",
            Self::YearMonth => "gYearMonth",
            Self::Date => "date",
            Self::DateTime => "dateTime",
            Self::Time => "time",
        }
    }

    /// Which of the [fields](Moment::fields) year, month, day, hour, minute and second the datatype has.
    #[inline]
    pub(crate) fn fields(self) -> std::ops::Range<usize> {
        match self {
            Self::Year => 0..1,
            Self::YearMonth => 0..2,
            Self::Date => 0..3,
            Self::DateTime => 0..6,
            Self::Time => 3..6,
        }
    }
}

/// A date, a time, or both, with or without a time zone. `==` is equality of terms: one instant in two zones is two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(Rust, packed)]
pub struct Moment {
    datatype: MomentType,
    /// The minutes by which the time zone is ahead of UTC, or [`NO_OFFSET`].
    offset: i16,
    nanos: u32,
    /// The seconds from the start of 1970 in UTC to the first instant of the moment. A time is on the first day of
    /// 1970, and a moment without a zone is placed as if in UTC.
    seconds: i64,
}

impl Moment {
    /// The moment whose wall clock is `local` after the start of 1970, if that is in range. A date drops the time of
    /// day, and a time drops the date.
    #[inline(always)]
    pub(crate) fn new(datatype: MomentType, local: SignedDuration, offset: Option<i16>) -> Option<Self> {
        let (seconds, nanos) = match (local.as_secs(), local.subsec_nanos()) {
            (seconds, nanos @ 0..) => (seconds, nanos),
            (seconds, nanos) => (seconds.checked_sub(1)?, nanos + 1_000_000_000),
        };
        let (seconds, nanos) = match datatype {
            MomentType::DateTime => (seconds, nanos.cast_unsigned()),
            MomentType::Time => (seconds.rem_euclid(DAY), nanos.cast_unsigned()),
            _ => (seconds.checked_sub(seconds.rem_euclid(DAY))?, 0),
        };
        let is_valid = seconds.unsigned_abs() <= MOST_SECONDS
            && offset.is_none_or(|it| (-MOST_OFFSET..=MOST_OFFSET).contains(&it));
        let seconds = seconds.checked_sub(MINUTE * i64::from(offset.unwrap_or(0)))?;
        is_valid.then_some(Self { datatype, offset: offset.unwrap_or(NO_OFFSET), nanos, seconds })
    }

    /// The moment of `datatype` that starts at `time` on a day of the calendar, if there is such a day.
    #[inline(always)]
    pub(crate) fn on_day(
        datatype: MomentType,
        (year, month, day): (i64, i8, i8),
        time: SignedDuration,
        offset: Option<i16>,
    ) -> Option<Self> {
        let date = civil::Date::new(year.rem_euclid(ERA_YEARS) as i16, month, day).ok()?;
        let in_era = date.duration_since(EPOCH).as_secs() + time.as_secs();
        let seconds = year.div_euclid(ERA_YEARS).checked_mul(ERA_SECONDS)?.checked_add(in_era)?;
        Self::new(datatype, SignedDuration::new(seconds, time.subsec_nanos()), offset)
    }

    /// The datatype of the moment.
    #[inline]
    pub fn datatype(self) -> MomentType {
        self.datatype
    }

    /// The first instant of this date, or this time stamp itself.
    #[inline]
    pub fn to_date_time(self) -> Self {
        Self { datatype: MomentType::DateTime, ..self }
    }

    /// The minutes by which the time zone is ahead of UTC, if the moment has one.
    #[inline]
    pub fn offset(self) -> Option<i16> {
        Some(self.offset).filter(|&offset| offset != NO_OFFSET)
    }

    /// The time from the start of 1970 in UTC to this moment. One without a zone is taken to be in UTC.
    #[inline]
    pub(crate) fn instant(self) -> SignedDuration {
        SignedDuration::new(self.seconds, self.nanos.cast_signed())
    }

    /// The time from the start of 1970 to this moment, both on the wall clock of its zone.
    #[inline]
    pub(crate) fn local(self) -> SignedDuration {
        SignedDuration::new(self.local_seconds(), self.nanos.cast_signed())
    }

    #[inline]
    fn local_seconds(self) -> i64 {
        self.seconds + MINUTE * i64::from(self.offset().unwrap_or(0))
    }

    /// The fraction of the second, in nanoseconds.
    pub(crate) fn nanos(self) -> u32 {
        self.nanos
    }

    /// A number for the datatype and the zone, which all moments of a block share.
    #[inline(always)]
    pub(super) fn variety(self) -> u64 {
        u64::from(self.offset.cast_unsigned()) << 8 | self.datatype as u64
    }

    /// The seconds since 1970, or for a date the days, if the moment is in a [block](super::Scalar::to_block).
    #[inline]
    pub(super) fn ordinal(self) -> Option<i64> {
        match self.datatype {
            MomentType::DateTime | MomentType::Time if self.nanos == 0 => Some(self.seconds),
            MomentType::Date if self.offset == NO_OFFSET => Some(self.seconds / DAY),
            _ => None,
        }
    }

    #[inline(always)]
    pub(super) fn advanced(self, steps: i64) -> Self {
        Self { seconds: self.seconds + if self.datatype == MomentType::Date { steps * DAY } else { steps }, ..self }
    }

    /// The same instant on the wall clock of the zone `offset`. A date then has to start at midnight there, and a time
    /// has to be on the same day. Returns `None` if not, and for a moment without a zone.
    pub(crate) fn in_zone(self, offset: i16) -> Option<Self> {
        let local = self.instant() + SignedDuration::from_mins(offset.into());
        Self::new(self.datatype, local, Some(offset)).filter(|&moved| self.compare(moved) == Some(Ordering::Equal))
    }

    /// The number of eras from 1970 to the wall clock of this moment, and that clock without them.
    #[inline]
    fn civil(self) -> (i64, civil::DateTime) {
        let seconds = self.local_seconds();
        let in_era = Timestamp::from_second(seconds.rem_euclid(ERA_SECONDS)).expect("an era is in jiff's range");
        (seconds.div_euclid(ERA_SECONDS), Offset::UTC.to_datetime(in_era))
    }

    /// The year, month, day, hour, minute and whole second on the wall clock.
    #[inline]
    pub(crate) fn fields(self) -> [i64; 6] {
        let (eras, at) = self.civil();
        let year = i64::from(at.year()) + eras * ERA_YEARS;
        [year, at.month().into(), at.day().into(), at.hour().into(), at.minute().into(), at.second().into()]
    }

    /// This moment, `duration` later, if that is in range. The months come first, and end on the last day of a month
    /// that is too short.
    #[inline]
    pub(crate) fn plus(self, duration: Duration) -> Option<Self> {
        let mut time = duration.time();
        if duration.months() != 0 {
            let date = self.civil().1.date();
            let later = date.checked_add(Span::new().months(duration.months())).ok()?;
            time = time.checked_add(later.duration_since(date))?;
        }
        Self::new(self.datatype, self.local().checked_add(time)?, self.offset())
    }

    /// Compares the instants of two moments of one datatype. One without a zone may be in any, so there is no order if
    /// the other has a zone and is within 14 hours.
    #[inline]
    pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
        let is_certain = (self.offset == NO_OFFSET) == (other.offset == NO_OFFSET)
            || (self.instant() - other.instant()).abs() > SignedDuration::from_mins(MOST_OFFSET.into());
        is_certain.then(|| (self.seconds, self.nanos).cmp(&(other.seconds, other.nanos)))
    }

    /// Reads a lexical form of `datatype`, such as `2031-03-01T08:00:00.5+01:00`.
    #[inline]
    pub(crate) fn parse(text: &str, datatype: MomentType) -> Option<Self> {
        Self::parse_with(text, datatype, b'T')
    }

    /// Reads a lexical form of `datatype`, in which `separator` may stand for the `T`.
    #[inline(always)]
    fn parse_with(text: &str, datatype: MomentType, separator: u8) -> Option<Self> {
        let mut reader = Reader(text.as_bytes());
        let has = |field: usize| datatype.fields().contains(&field);
        let year = if has(0) { read_year(&mut reader)? } else { EPOCH.year().into() };
        let month = if has(1) { reader.pair_after(b'-')? } else { 1 };
        let day = if has(2) { reader.pair_after(b'-')? } else { 1 };
        if datatype == MomentType::DateTime && !reader.eat(b'T') && !reader.eat(separator) {
            return None;
        }
        let time = if has(3) { read_time(&mut reader)? } else { SignedDuration::ZERO };
        let offset = match reader.0 {
            [] => None,
            [b'Z'] => Some(0),
            [sign @ (b'+' | b'-'), _, _, _, _, _] => {
                let hours = reader.pair_after(*sign)?;
                let minutes = reader.pair_after(b':').filter(|&minutes| minutes < 60)?;
                Some(if *sign == b'-' { -1 } else { 1 } * (60 * i16::from(hours) + i16::from(minutes)))
            }
            _ => return None,
        };
        Self::on_day(datatype, (year, month, day), time, offset)
    }

    /// Reads a lexical form of `datatype`, in which a space may stand for the `T`, as in SQL.
    #[inline(always)]
    pub(crate) fn parse_leniently(text: &str, datatype: MomentType) -> Option<Self> {
        Self::parse_with(text, datatype, b' ')
    }

    /// Appends the canonical lexical form to `out`.
    pub(super) fn write(self, out: &mut Buffer) {
        let fields = self.fields();
        for index in self.datatype.fields() {
            match (index, fields[index]) {
                (0, year) => {
                    out.push_str(if year < 0 { "-" } else { "" });
                    push_padded(out, year.unsigned_abs(), 4);
                }
                (3, hour) if self.datatype == MomentType::Time => push_padded(out, hour.unsigned_abs(), 2),
                (_, field) => push_pair(out, ['-', '-', 'T', ':', ':'][index - 1], field as i8),
            }
        }
        push_fraction(out, self.nanos);
        out.push_str(&self.zone());
    }

    /// The time zone as it is written: `Z`, an offset such as `-05:00`, or nothing.
    pub(crate) fn zone(self) -> Buffer {
        let mut out = Buffer::new();
        match self.offset() {
            None => {}
            Some(0) => out.push('Z'),
            Some(offset) => {
                push_pair(&mut out, if offset < 0 { '-' } else { '+' }, (offset.abs() / 60) as i8);
                push_pair(&mut out, ':', (offset.abs() % 60) as i8);
            }
        }
        out
    }
}

/// Consumes a year: an optional minus, and four digits, or more that do not start with a zero.
#[inline(always)]
fn read_year(reader: &mut Reader<'_>) -> Option<i64> {
    if let [b'0'..=b'9', _, _, _, b'-', ..] = reader.0 {
        return Some(100 * i64::from(reader.pair()?) + i64::from(reader.pair()?));
    }
    let sign = if reader.eat(b'-') { -1 } else { 1 };
    let digits = reader.digits();
    let is_year = digits.len() == 4 || (5..=YEAR_DIGITS).contains(&digits.len()) && digits[0] != b'0';
    if is_year { Some(sign * number(digits)?) } else { None }
}

/// Consumes `hh:mm:ss` and any fraction, and returns the time since midnight. `24:00:00` is the end of the day.
#[inline]
fn read_time(reader: &mut Reader<'_>) -> Option<SignedDuration> {
    let clock = (reader.pair()?, reader.pair_after(b':')?, reader.pair_after(b':')?, reader.fraction()?);
    let (hour, minute, second, nanos) = clock;
    let seconds = HOUR * i64::from(hour) + MINUTE * i64::from(minute) + i64::from(second);
    matches!(clock, (..24, ..60, ..60, _) | (24, 0, 0, 0)).then(|| SignedDuration::new(seconds, nanos.cast_signed()))
}
