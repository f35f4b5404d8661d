//! The functions on dates, times and durations. They are those of XPath, on which SPARQL's rest.

use std::cmp::Ordering;

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};
use jiff::SignedDuration;

use super::datum::{Datum, Outcome};
use super::failure::Failure::{self, DivisionByZero, Indeterminate, OutOfDomain, Overflow, WrongType};
use super::{cast, exact, text};
use crate::scalar::{Duration, DurationType, Fixed, Moment, MomentType, SECOND_PLACES, Scalar};

/// The first days of the four months that XML Schema orders durations from, as years and months. Between them they
/// are followed by the shortest and the longest runs of months.
const REFERENCE_MONTHS: [(i64, i8); 4] = [(1696, 9), (1697, 2), (1903, 3), (1903, 7)];

/// Whether durations can be added to moments of `datatype`, and one such moment subtracted from another.
fn has_arithmetic(datatype: MomentType) -> bool {
    matches!(datatype, MomentType::DateTime | MomentType::Date | MomentType::Time)
}

/// The time from `start` to `end`.
#[inline]
pub(super) fn difference(end: Moment, start: Moment) -> Result<Duration, Failure> {
    if end.datatype() != start.datatype() || !has_arithmetic(end.datatype()) {
        return Err(WrongType);
    }
    if end.offset().is_some() != start.offset().is_some() {
        return Err(Indeterminate);
    }
    Duration::new(DurationType::DayTime, 0, end.instant() - start.instant()).ok_or(Overflow)
}

/// `moment`, `duration` later.
#[inline]
pub(super) fn later(moment: Moment, duration: Duration) -> Result<Moment, Failure> {
    if !has_arithmetic(moment.datatype()) || moment.datatype() == MomentType::Time && duration.months() != 0 {
        return Err(WrongType);
    }
    moment.plus(duration).ok_or(Overflow)
}

#[inline]
pub(super) fn negated(duration: Duration) -> Duration {
    Duration::new(duration.datatype(), -duration.months(), -duration.time()).expect("each duration has a negation")
}

/// The sum of two durations. It has their datatype if they have the same.
pub(super) fn sum(a: Duration, b: Duration) -> Result<Duration, Failure> {
    let datatype = if a.datatype() == b.datatype() { a.datatype() } else { DurationType::Any };
    duration(datatype, a.months() + b.months(), a.time().as_nanos() + b.time().as_nanos())
}

/// The duration of `months` and `nanos`. Fails if it is too long, or if their signs differ, as in a month less a day.
pub(super) fn duration(datatype: DurationType, months: i64, nanos: i128) -> Result<Duration, Failure> {
    if i128::from(months.signum()) * nanos.signum() < 0 {
        return Err(Indeterminate);
    }
    SignedDuration::try_from_nanos_i128(nanos).and_then(|time| Duration::new(datatype, months, time)).ok_or(Overflow)
}

/// `original` times `number`, or with `divides` divided by it. It is rounded to whole months and nanoseconds, with
/// halves up.
pub(super) fn scaled(original: Duration, number: &Datum, divides: bool) -> Outcome {
    let number = if number.is_number() { exact::widen(&cast::to_decimal(number)?)? } else { return Err(WrongType) };
    if divides && number.is_zero() {
        return Err(DivisionByZero);
    }
    let scale = |units: i128| {
        let result = if divides { exact::divide(&units.into(), &number) } else { BigDecimal::from(units) * &number };
        (result + BigDecimal::new(5.into(), 1)).with_scale_round(0, RoundingMode::Floor).to_i128().ok_or(Overflow)
    };
    let months = scale(original.months().into())?.try_into().map_err(|_| Overflow)?;
    Ok(Scalar::Duration(duration(original.datatype(), months, scale(original.time().as_nanos())?)?).into())
}

/// How often `b` goes into `a`, as a decimal. Both must be only months, or only time.
pub(super) fn ratio(a: Duration, b: Duration) -> Outcome {
    let [a, b] = match [a, b] {
        _ if b.signum() == 0 => return Err(DivisionByZero),
        both if both.iter().all(|it| it.months() == 0) => both.map(|it| it.time().as_nanos()),
        both if both.iter().all(|it| it.time().is_zero()) => both.map(|it| it.months().into()),
        _ => return Err(Indeterminate),
    };
    exact::decimal(&exact::divide(&a.into(), &b.into()))
}

/// Compares two durations. There is no order if it depends on the month, as for a month and 30 days.
#[inline]
pub(super) fn compare(a: Duration, b: Duration) -> Option<Ordering> {
    if a.months() == b.months() { Some(a.time().cmp(&b.time())) } else { compare_months(a, b) }
}

fn compare_months(a: Duration, b: Duration) -> Option<Ordering> {
    let from = |(year, month): (i64, i8)| {
        let start = Moment::on_day(MomentType::DateTime, (year, month, 1), SignedDuration::ZERO, None)?;
        start.plus(a)?.compare(start.plus(b)?).filter(|order| order.is_ne())
    };
    let orders = REFERENCE_MONTHS.map(from);
    orders[0].filter(|_| orders.iter().all(|order| *order == orders[0]))
}

/// The year, month, day, hours, minutes or seconds of a moment or a duration, for a `FIELD` from 0 to 5. The seconds are
/// a decimal.
pub(super) fn field<const FIELD: usize>(datum: &Datum) -> Outcome {
    let (whole, nanos) = match datum.scalar() {
        Some(Scalar::Moment(it)) if it.datatype().fields().contains(&FIELD) => (it.fields()[FIELD], it.nanos().into()),
        Some(Scalar::Duration(it)) => (it.fields()[FIELD], i64::from(it.time().subsec_nanos())),
        _ => return Err(WrongType),
    };
    if FIELD < 5 {
        return Ok(whole.into());
    }
    let seconds = Fixed::new(whole * 10_i64.pow(SECOND_PLACES.into()) + nanos, SECOND_PLACES);
    Ok(Scalar::Decimal(seconds.expect("a nanosecond has few places")).into())
}

fn moment(datum: &Datum) -> Result<Moment, Failure> {
    if let Some(Scalar::Moment(moment)) = datum.scalar() { Ok(moment) } else { Err(WrongType) }
}

/// `TIMEZONE`: how far the zone of a moment is ahead of UTC.
pub(super) fn timezone(datum: &Datum) -> Outcome {
    let offset = SignedDuration::from_mins(moment(datum)?.offset().ok_or(OutOfDomain)?.into());
    Ok(Scalar::Duration(duration(DurationType::DayTime, 0, offset.as_nanos())?).into())
}

/// `TZ`: the zone of a moment as it is written.
pub(super) fn zone_text(datum: &Datum) -> Outcome {
    text::plain(&moment(datum)?.zone())
}

/// `ADJUST`: the moment `datum` on the wall clock that is `zone` ahead of UTC. One without a zone is put into that one.
pub(super) fn adjust(datum: &Datum, zone: &Datum) -> Outcome {
    let moment = Some(moment(datum)?).filter(|it| has_arithmetic(it.datatype())).ok_or(WrongType)?;
    let Some(Scalar::Duration(zone)) = zone.scalar() else { return Err(WrongType) };
    let minutes = i16::try_from(zone.time().as_mins()).map_err(|_| OutOfDomain)?;
    if zone.months() != 0 || zone.time() != SignedDuration::from_mins(minutes.into()) {
        return Err(OutOfDomain);
    }
    let local = if moment.offset().is_some() { moment.instant() + zone.time() } else { moment.local() };
    Ok(Scalar::Moment(Moment::new(moment.datatype(), local, Some(minutes)).ok_or(OutOfDomain)?).into())
}
