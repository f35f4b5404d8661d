//! The running state of `#sum`. No partial sum rounds or overflows, so the order of the summands does not matter.

use bigdecimal::BigDecimal;

use super::datum::{Datum, Outcome};
use super::failure::Failure::{Overflow, WrongType};
use super::number::{Kind, nearest_double};
use super::{exact, temporal};
use crate::scalar::{Duration, DurationType, Fixed, Scalar};

/// A sum of numbers, or of durations.
#[derive(Clone, Debug, Default)]
pub(super) struct Sum {
    /// The sum of the integers and decimals so far, as far as it fits, in multiples of 10^-`places`.
    units: i64,
    places: u8,
    /// The kind in which to compute on the numbers so far, if there were any.
    kind: Option<Kind>,
    /// Whether some value was left out.
    has_skipped: bool,
    rest: Option<Box<Rest>>,
}

/// The summands that most sums do not have.
#[derive(Clone, Debug, Default)]
struct Rest {
    /// The sum of the integers and decimals that did not fit.
    long: BigDecimal,
    /// Whether some summand had more digits than arithmetic takes.
    overflows: bool,
    /// The floats and doubles. Adding them rounds, so they are kept until they can be added in a fixed order.
    reals: Vec<f64>,
    /// The first duration, and the datatype, months and nanoseconds of the sum of all.
    durations: Option<(Duration, DurationType, i64, i128)>,
}

impl Sum {
    /// Adds `value`, and says whether it could: it must be a number or a duration, like all before it.
    #[inline]
    pub fn add(&mut self, value: &Datum) -> bool {
        match (self.kind, value.scalar()) {
            (Some(Kind::Integer), Some(Scalar::Integer(_))) | (Some(Kind::Decimal), Some(Scalar::Decimal(_))) => {}
            (None, Some(Scalar::Duration(duration))) => return self.add_duration(duration),
            _ => {
                let (Ok(kind), None) = (Kind::of(value), self.first_duration()) else {
                    self.has_skipped = true;
                    return false;
                };
                self.kind = Some(self.kind.map_or(kind, |old| old.with(kind)));
            }
        }
        if value.scalar().and_then(exact::fixed).and_then(|number| self.add_fixed(number)).is_none() {
            self.add_to_rest(value);
        }
        true
    }

    #[inline]
    fn add_fixed(&mut self, number: Fixed) -> Option<()> {
        let places = self.places.max(number.parts().1);
        let old =
            if places == self.places { self.units } else { Fixed::new(self.units, self.places)?.to_units(places)? };
        self.units = old.checked_add(number.to_units(places)?)?;
        self.places = places;
        Some(())
    }

    fn add_to_rest(&mut self, number: &Datum) {
        let rest = self.rest.get_or_insert_default();
        match exact::widen(number) {
            Ok(number) => rest.long += number,
            Err(Overflow) => rest.overflows = true,
            Err(_) => rest.reals.extend(nearest_double(number)),
        }
    }

    fn add_duration(&mut self, duration: Duration) -> bool {
        let durations = &mut self.rest.get_or_insert_default().durations;
        let (_, datatype, months, nanos) = durations.get_or_insert((duration, duration.datatype(), 0, 0));
        if *datatype != duration.datatype() {
            *datatype = DurationType::Any;
        }
        *months += duration.months();
        *nanos += duration.time().as_nanos();
        true
    }

    fn first_duration(&self) -> Option<Duration> {
        Some(self.rest.as_ref()?.durations?.0)
    }

    /// If `value` could not be added because it is a number among durations, or a duration among numbers, returns a
    /// value of the other sort.
    pub fn mismatch(&self, value: &Datum) -> Option<Datum> {
        match value.scalar() {
            Some(Scalar::Duration(_)) => self.clone().finish().ok().or(Some(0.into())),
            _ if value.is_number() => self.first_duration().map(|first| Scalar::Duration(first).into()),
            _ => None,
        }
    }

    pub fn finish(self) -> Outcome {
        let short = Fixed::new(self.units, self.places).expect("a summand has these places");
        let (kind, mut rest) = match (self.kind, self.rest) {
            (None, None) if self.has_skipped => return Err(WrongType),
            (None | Some(Kind::Integer), None) => return Ok(self.units.into()),
            (_, None) => return Ok(Scalar::Decimal(short).into()),
            (kind, Some(rest)) => (kind.unwrap_or(Kind::Integer), *rest),
        };
        if let Some((_, datatype, months, nanos)) = rest.durations {
            return Ok(Scalar::Duration(temporal::duration(datatype, months, nanos)?).into());
        }
        if rest.overflows {
            return Err(Overflow);
        }
        let exact = rest.long + BigDecimal::new(self.units.into(), self.places.into());
        if kind.is_exact() {
            return kind.exact(&exact);
        }
        // Adding the small values first loses least to rounding.
        rest.reals.sort_unstable_by(|a, b| a.abs().total_cmp(&b.abs()).then(a.total_cmp(b)));
        Ok(kind.real(rest.reals.iter().sum::<f64>() + nearest_double(&exact::decimal(&exact)?)?))
    }
}
