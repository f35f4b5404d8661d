//! The results of aggregates, and that the order of the inputs does not matter.

use proptest::prelude::*;
use proptest::sample::subsequence;

use super::{awkward, data, datum};
use crate::function::AggregateKind::{self, Count, Max, Min, Sum};
use crate::function::{Accumulator, Datum, Refusal, aggregate_named};

/// The aggregate of `values`. It is `None` if there is none, also for an error.
fn fold(kind: AggregateKind, values: &[Datum]) -> Option<Datum> {
    let mut accumulator = Accumulator::new(kind);
    for value in values {
        if let Err(Refusal::Mismatch(..)) = accumulator.add(|| value.clone()) {
            return None;
        }
    }
    accumulator.finish().ok()
}

#[test]
fn aggregates_give_the_listed_results() {
    let cases = [
        (Count, "1, 'a', _:0", Some("3")),
        (Count, "", Some("0")),
        (Sum, "", Some("0")),
        (Sum, "1, 'a', -1, _:0", Some("0")),
        (Sum, "'a'", None),
        (Sum, "0.10, 0.20, 1", Some("1.3")),
        (Sum, "4.5, 5.5", Some("10.0")),
        (Sum, "9223372036854775807, 1", Some("9223372036854775808")),
        (Sum, "9223372036854775807, 0.5, -2", Some("9223372036854775805.5")),
        (Sum, "9223372036854775808, -2", Some("9223372036854775806")),
        (Sum, "5, 1.5f", Some("6.5e0")),
        (Sum, "1f, 1.5f", Some("2.5f")),
        (Sum, "1f, 1.5", Some("2.5e0")),
        (Sum, "1e308, 1.5e308", Some("INF^double")),
        (Sum, "PT45M^dayTimeDuration, PT30M^dayTimeDuration", Some("PT1H15M^dayTimeDuration")),
        (Sum, "PT45M^duration, 1", None),
        (Sum, "1, PT45M^duration", None),
        (Min, "5, 1.5", Some("1.5")),
        (Min, "'b', 'a', 'c'", Some("'a'")),
        (Min, "1f, 1.0, 1, 1e0", Some("1")),
        (Min, "0.1e0, 0.1", Some("0.1")),
        (Min, "1, <a>", None),
        (Max, "9007199254740993, 9007199254740992e0", Some("9007199254740993")),
        (Max, "1, NaN^double, INF^double", Some("NaN^double")),
        (Max, "10:00:00+05:00^time, 08:00:00Z^time", Some("08:00:00Z^time")),
        (Max, "10:00:00^time, 08:00:00Z^time", None),
        (Max, "'b'@de, 'a'@en", None),
        (Max, "_:a, 'z', _:0", Some("'z'")),
        (Max, "_:a", None),
        (Max, "", None),
    ];
    for (kind, values, result) in cases {
        assert_eq!(fold(kind, &data(values)), result.map(datum), "{kind}({values})");
    }
}

#[test]
fn counting_reads_no_value() {
    assert!(Accumulator::new(Count).add(|| unreachable!()).is_ok());
}

#[test]
fn an_accumulator_is_small() {
    assert!(size_of::<Accumulator>() <= 32);
}

#[test]
fn kinds_have_names() {
    assert_eq!(aggregate_named("cOUNT"), Some(Count));
    assert_eq!(aggregate_named("#sum"), None);
    assert_eq!([Count, Sum, Min, Max].map(|kind| kind.to_string()), ["#count", "#sum", "#min", "#max"]);
}

fn in_two_orders() -> impl Strategy<Value = (Vec<Datum>, Vec<Datum>)> {
    subsequence(Vec::from_iter(awkward().into_iter().filter(|it| it.is_number() || it.is_null())), 0..12)
        .prop_flat_map(|values| (Just(values.clone()), Just(values).prop_shuffle()))
}

proptest! {
    #[test]
    fn the_order_of_inputs_does_not_matter((values, shuffled) in in_two_orders()) {
        for kind in [Count, Sum, Min, Max] {
            prop_assert_eq!(fold(kind, &values), fold(kind, &shuffled));
        }
    }
}
