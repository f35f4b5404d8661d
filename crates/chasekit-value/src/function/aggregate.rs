//! Aggregates. The result of each depends on which values it is given, and never on their order.

use std::cmp::Ordering;
use std::fmt::{self, Display, Formatter};

use super::datum::{Datum, Outcome};
use super::failure::Failure;
use super::order;
use super::sum::Sum;

/// What an aggregate computes for each group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum AggregateKind {
    /// `#count`: the number of distinct tuples of the aggregated variables in the group.
    Count,
    /// `#sum`: the sum of the values that are numbers, or of those that are durations.
    Sum,
    /// `#min`: the least constant, in the order of `<`. It is an error if the constants have no order.
    Min,
    /// `#max`: the greatest constant, in the order of `<`. It is an error if the constants have no order.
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
/// be millions of groups, and allocates nothing for integers and short decimals.
#[derive(Clone, Debug)]
pub struct Accumulator(State);

#[derive(Clone, Debug)]
enum State {
    Count(i64),
    Sum(Sum),
    /// The least value so far for `Less`, and the greatest for `Greater`.
    Extreme(Ordering, Option<Datum>),
}

/// Why an aggregate cannot take a value.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// `#sum` has left the value out, as it is neither a number nor a duration.
    Skipped,
    /// The value cannot be compared with, or added to, this other one of its group, for this cause. So the group has no result.
    Mismatch(Datum, Failure),
}

impl Accumulator {
    /// The accumulator of the aggregate `kind` for an empty group.
    pub fn new(kind: AggregateKind) -> Self {
        Self(match kind {
            AggregateKind::Count => State::Count(0),
            AggregateKind::Sum => State::Sum(Sum::default()),
            AggregateKind::Min => State::Extreme(Ordering::Less, None),
            AggregateKind::Max => State::Extreme(Ordering::Greater, None),
        })
    }

    /// Adds one tuple to the group. `value` returns the tuple's value to aggregate, and is not called for `#count`. The
    /// other aggregates pass over a null, which stands for a missing value.
    ///
    /// # Errors
    /// If the value is of a kind that the aggregate cannot take.
    #[inline]
    pub fn add(&mut self, value: impl FnOnce() -> Datum) -> Result<(), Refusal> {
        match &mut self.0 {
            State::Count(count) => *count = count.saturating_add(1),
            State::Sum(sum) => {
                let value = value();
                if !value.is_null() && !sum.add(&value) {
                    return Err(sum
                        .mismatch(&value)
                        .map_or(Refusal::Skipped, |it| Refusal::Mismatch(it, Failure::WrongType)));
                }
            }
            State::Extreme(wanted, extreme) => match (value(), extreme) {
                (value, _) if value.is_null() => {}
                (value, Some(best)) => match order::rank(&value, best, *wanted) {
                    Ok(order) if order == *wanted => *best = value,
                    Ok(_) => {}
                    Err(cause) => return Err(Refusal::Mismatch(best.clone(), cause)),
                },
                (value, first) => *first = Some(value),
            },
        }
        Ok(())
    }

    /// The least or greatest value so far, if this is `#min` or `#max` and has one.
    pub fn extreme(&self) -> Option<&Datum> {
        if let State::Extreme(_, extreme) = &self.0 { extreme.as_ref() } else { None }
    }

    /// Returns the aggregate of the group. The count and the sum of no tuples are 0.
    ///
    /// # Errors
    /// If the sum is too large, or if the group has no constant to pick, or only skipped ones to add.
    pub fn finish(self) -> Outcome {
        match self.0 {
            State::Count(count) => Ok(count.into()),
            State::Sum(sum) => sum.finish(),
            State::Extreme(_, extreme) => extreme.ok_or(Failure::WrongType),
        }
    }
}
