//! The durations of XML Schema: some months, and some time of the same sign.

use jiff::SignedDuration;

use super::digits::{Buffer, Reader, number, push_fraction, push_padded};

pub(super) const MINUTE: i64 = 60;
pub(super) const HOUR: i64 = 60 * MINUTE;
pub(super) const DAY: i64 = 24 * HOUR;

/// The datatype of a [`Duration`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum DurationType {
    /// `xsd:dayTimeDuration`, which has no months.
    DayTime,
    /// `xsd:yearMonthDuration`, which has only months.
    YearMonth,
    /// `xsd:duration`.
    Any,
}

impl DurationType {
    pub(crate) const ALL: [Self; 3] = [Self::DayTime, Self::YearMonth, Self::Any];

    /// The name of the datatype in the namespace of XML Schema.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::DayTime => "dayTimeDuration",
            Self::YearMonth => "yearMonthDuration",
            Self::Any => "duration",
        }
    }
}

/// A duration. Its months are apart from its time, as their length varies. `==` is equality of terms, so it also
/// compares the datatypes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(Rust, packed)]
pub struct Duration {
    datatype: DurationType,
    months: i16,
    nanos: i32,
    seconds: i64,
}

impl Duration {
    /// The duration of `months` and `time`, unless their signs differ, it is too long, or `datatype` has no such value.
    #[inline]
    pub(crate) fn new(datatype: DurationType, months: i64, time: SignedDuration) -> Option<Self> {
        let fits = match datatype {
            DurationType::DayTime => months == 0,
            DurationType::YearMonth => time.is_zero(),
            DurationType::Any => months.signum() * i64::from(time.signum()) >= 0,
        };
        // The least values are left out, so that each duration has a negation.
        let months = i16::try_from(months).ok().filter(|&months| fits && months > i16::MIN)?;
        (time.as_secs() > i64::MIN).then(|| Self {
            datatype,
            months,
            nanos: time.subsec_nanos(),
            seconds: time.as_secs(),
        })
    }

    pub(crate) fn datatype(self) -> DurationType {
        self.datatype
    }

    /// The years and months of the duration, in months.
    #[inline]
    pub(crate) fn months(self) -> i64 {
        self.months.into()
    }

    /// The days, hours, minutes and seconds of the duration.
    #[inline]
    pub(crate) fn time(self) -> SignedDuration {
        SignedDuration::new(self.seconds, self.nanos)
    }

    /// The seconds of the duration, if it is in a [block](super::Scalar::to_block).
    #[inline]
    pub(super) fn ordinal(self) -> Option<i64> {
        (self.months == 0 && self.nanos == 0 && self.seconds.unsigned_abs() < 1 << 32).then_some(self.seconds)
    }

    /// A number for the datatype and the months, which all durations of a block share.
    #[inline(always)]
    pub(super) fn variety(self) -> u64 {
        u64::from(self.months.cast_unsigned()) << 8 | self.datatype as u64
    }

    #[inline(always)]
    pub(super) fn advanced(self, seconds: i64) -> Self {
        Self { seconds: self.seconds + seconds, ..self }
    }

    /// -1, 0 or 1, for a duration that is negative, zero or positive.
    pub fn signum(self) -> i64 {
        (self.months().signum() + i64::from(self.time().signum())).signum()
    }

    /// The years, months, days, hours, minutes and whole seconds of the canonical text, each with the sign.
    pub(crate) fn fields(self) -> [i64; 6] {
        let (months, seconds) = (self.months(), self.seconds);
        [months / 12, months % 12, seconds / DAY, seconds % DAY / HOUR, seconds % HOUR / MINUTE, seconds % MINUTE]
    }

    /// Reads a lexical form of `datatype`, such as `-P1Y2M3DT4H5M6.7S`.
    pub(crate) fn parse(text: &str, datatype: DurationType) -> Option<Self> {
        let mut reader = Reader(text.as_bytes());
        let sign = if reader.eat(b'-') { -1 } else { 1 };
        if !reader.eat(b'P') || text.ends_with(['P', 'T']) {
            return None;
        }
        let (months, _) = read_fields(&mut reader, &[(b'Y', 12), (b'M', 1)])?;
        let (days, _) = read_fields(&mut reader, &[(b'D', DAY)])?;
        let has_time = reader.eat(b'T');
        let (seconds, nanos) =
            if has_time { read_fields(&mut reader, &[(b'H', HOUR), (b'M', MINUTE), (b'S', 1)])? } else { (0, 0) };
        let time = SignedDuration::new(sign * days.checked_add(seconds)?, sign as i32 * nanos.cast_signed());
        if reader.0.is_empty() { Self::new(datatype, sign * months, time) } else { None }
    }

    /// Appends the canonical lexical form to `out`.
    pub(super) fn write(self, out: &mut Buffer) {
        if self.signum() == 0 {
            return out.push_str(if self.datatype == DurationType::YearMonth { "P0M" } else { "PT0S" });
        }
        out.push_str(if self.signum() < 0 { "-P" } else { "P" });
        let nanos = self.nanos.unsigned_abs();
        for (field, designator) in self.fields().into_iter().zip(['Y', 'M', 'D', 'H', 'M', 'S']) {
            if designator == 'H' && (self.seconds % DAY != 0 || nanos > 0) {
                out.push('T');
            }
            let fraction = if designator == 'S' { nanos } else { 0 };
            if field != 0 || fraction > 0 {
                push_padded(out, field.unsigned_abs(), 1);
                push_fraction(out, fraction);
                out.push(designator);
            }
        }
    }
}

/// Consumes those of `fields` that come next, in their order, such as `4H5M`. Each is a designator and the size of its
/// unit. Returns their sum, and the fraction in nanoseconds that only seconds can have. Returns `None` on overflow.
fn read_fields(reader: &mut Reader<'_>, fields: &[(u8, i64)]) -> Option<(i64, u32)> {
    let (mut sum, mut nanos) = (0_i64, 0);
    for &(designator, unit) in fields {
        let mut ahead = *reader;
        let digits = ahead.digits();
        let fraction = if designator == b'S' { ahead.fraction()? } else { 0 };
        if ahead.eat(designator) {
            sum = sum.checked_add(number(digits)?.checked_mul(unit)?)?;
            nanos = fraction;
            *reader = ahead;
        }
    }
    Some((sum, nanos))
}
