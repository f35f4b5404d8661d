//! Aggregates. The result of each depends on which values it is given, and never on their order.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};

use super::number::{self, Precision};
use super::{Datum, order};

/// What an aggregate computes for each group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AggregateKind {
    /// `#count`: the number of distinct tuples of the aggregated variables in the group.
    Count,
    /// `#sum`: the sum of the values that are numbers.
    Sum,
    /// `#min`: the least value. Numbers come first, by size; then other constants, by kind and text; then nulls.
    Min,
    /// `#max`: the greatest value. Numbers are ordered by size; other constants come after them, by kind and text; and
    /// nulls come last.
    Max,
}

/// Each aggregate, with its name after the `#`.
const NAMES: [(AggregateKind, &str); 4] = [
    (AggregateKind::Count, "count"),
    (AggregateKind::Sum, "sum"),
    (AggregateKind::Min, "min"),
    (AggregateKind::Max, "max"),
];

/// The aggregate called `name`, which is given without the `#` and in any case.
pub fn aggregate_named(name: &str) -> Option<AggregateKind> {
    NAMES.into_iter().find(|(_, known)| known.eq_ignore_ascii_case(name)).map(|(kind, _)| kind)
}

impl Display for AggregateKind {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (_, name) = NAMES.into_iter().find(|(kind, _)| kind == self).expect("each aggregate has a name");
        write!(f, "#{name}")
    }
}

/// The running state of an aggregate over one group, which is given each distinct tuple once. It is small, as there may
/// be millions of groups, and allocates nothing for integers.
#[derive(Clone, Debug)]
pub struct Accumulator(State);

#[derive(Clone, Debug)]
enum State {
    Count(i64),
    Sum(Sum),
    Min(Option<Datum>),
    Max(Option<Datum>),
}

impl Accumulator {
    /// The accumulator of the aggregate `kind` for an empty group.
    pub fn new(kind: AggregateKind) -> Self {
        Self(match kind {
            AggregateKind::Count => State::Count(0),
            AggregateKind::Sum => State::Sum(Sum::default()),
            AggregateKind::Min => State::Min(None),
            AggregateKind::Max => State::Max(None),
        })
    }

    /// Adds one tuple to the group. `value` returns the tuple's value to aggregate, and is not called for `#count`.
    /// Returns false if `#sum` skipped a value that is not a number.
    pub fn add(&mut self, value: impl FnOnce() -> Datum) -> bool {
        match &mut self.0 {
            State::Count(count) => *count = count.saturating_add(1),
            State::Sum(sum) => return sum.add(&value()),
            State::Min(least) => keep_extreme(least, value(), Ordering::Less),
            State::Max(greatest) => keep_extreme(greatest, value(), Ordering::Greater),
        }
        true
    }

    /// Returns the aggregate of the group. It is `None` for an empty group, and for a `#sum` that got no numbers or is
    /// out of range.
    pub fn finish(self) -> Option<Datum> {
        match self.0 {
            State::Count(count) => (count > 0).then_some(Datum::Integer(count)),
            State::Sum(sum) => sum.finish(),
            State::Min(extreme) | State::Max(extreme) => extreme,
        }
    }
}

/// Replaces `extreme`, the least or greatest value so far, by `value` if that is a new extreme. `direction` is `Less`
/// for a minimum and `Greater` for a maximum.
fn keep_extreme(extreme: &mut Option<Datum>, value: Datum, direction: Ordering) {
    if extreme.as_ref().is_none_or(|extreme| order::total(&value, extreme) == direction) {
        *extreme = Some(value);
    }
}

#[derive(Clone, Debug, Default)]
struct Sum {
    /// The sum of the 64-bit integers so far. It has 128 bits, so that a partial sum cannot overflow and make the
    /// result depend on the order of the inputs.
    integers: i128,
    has_integers: bool,
    /// Whether some input was an integer beyond 64 bits, or a decimal beyond the range of a double. The sum then has no
    /// value.
    is_out_of_range: bool,
    reals: Option<Box<Reals>>,
}

/// The inputs of a `#sum` that are not integers. Adding them rounds, so they are kept until they can be added in a
/// fixed order.
#[derive(Clone, Debug, Default)]
struct Reals {
    values: Vec<f64>,
    /// Whether some input is an `xsd:double` or an `xsd:decimal`. The sum is then a double, and not an `xsd:float`.
    has_doubles: bool,
}

impl Sum {
    fn add(&mut self, value: &Datum) -> bool {
        if let Datum::Integer(number) = value {
            self.integers = self.integers.saturating_add(i128::from(*number));
            self.has_integers = true;
        } else if let Some(number) = number::operand(value) {
            let reals = self.reals.get_or_insert_default();
            reals.values.push(number);
            reals.has_doubles |= !matches!(value, Datum::Float(_));
        } else if value.is_number() {
            self.is_out_of_range = true;
        } else {
            return false;
        }
        true
    }

    fn finish(self) -> Option<Datum> {
        if self.is_out_of_range {
            return None;
        }
        let Some(mut reals) = self.reals else {
            return if self.has_integers { i64::try_from(self.integers).ok().map(Datum::Integer) } else { None };
        };
        // Adding the small values first loses least to rounding.
        reals.values.sort_unstable_by(|a, b| a.abs().total_cmp(&b.abs()).then(a.total_cmp(b)));
        let precision = if self.has_integers || reals.has_doubles { Precision::Double } else { Precision::Float };
        precision.datum(reals.values.iter().sum::<f64>() + self.integers as f64)
    }
}
