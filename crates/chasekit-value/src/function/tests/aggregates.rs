//! The results of aggregates, and that the order of the inputs does not matter.

use proptest::prelude::*;
use proptest::sample::subsequence;

use super::{awkward, data, datum};
use crate::function::AggregateKind::{self, Count, Max, Min, Sum};
use crate::function::{Accumulator, Datum, aggregate_named, order};

fn fold(kind: AggregateKind, values: &[Datum]) -> Option<Datum> {
    let mut accumulator = Accumulator::new(kind);
    for value in values {
        assert_eq!(accumulator.add(|| value.clone()), kind != Sum || value.is_number());
    }
    accumulator.finish()
}

#[test]
fn aggregates_give_the_listed_results() {
    let cases = [
        (Count, "1, 'a', _:0", Some("3")),
        (Count, "", None),
        (Sum, "1, 'a', -1", Some("0")),
        (Sum, "'a'", None),
        (Sum, "9223372036854775807, 1", None),
        (Sum, "9223372036854775807, 1, -2", Some("9223372036854775806")),
        (Sum, "9223372036854775808, -2", None),
        (Sum, "5, 1.5f", Some("6.5")),
        (Sum, "1f, 1.5f", Some("2.5f")),
        (Sum, "1f, 1.5^decimal", Some("2.5")),
        (Sum, "1e308, 1.5e308", None),
        (Min, "5, 1.5", Some("1.5")),
        (Min, "'b', 'a', 'c'", Some("'a'")),
        (Min, "1f, 1.0, 1, <a>", Some("1")),
        (Min, "0.1, 0.1^decimal", Some("0.1^decimal")),
        (Max, "9007199254740993, 9007199254740992.0", Some("9007199254740993")),
        (Max, "'b'@de, 'a'@en", Some("'b'@de")),
        (Max, "_:a, 'z', true, 1", Some("_:a")),
        (Max, "", None),
    ];
    for (kind, values, result) in cases {
        assert_eq!(fold(kind, &data(values)), result.map(datum), "{kind}({values})");
    }
}

#[test]
fn the_order_of_min_and_max_is_total() {
    let mut values = awkward();
    values.sort_by(order::total);
    for (i, a) in values.iter().enumerate() {
        for (j, b) in values.iter().enumerate() {
            assert_eq!(order::total(a, b), i.cmp(&j), "{a:?} and {b:?}");
        }
    }
}

#[test]
fn counting_reads_no_value() {
    assert!(Accumulator::new(Count).add(|| unreachable!()));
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
    subsequence(awkward(), 0..12).prop_flat_map(|values| (Just(values.clone()), Just(values).prop_shuffle()))
}

proptest! {
    #[test]
    fn the_order_of_inputs_does_not_matter((values, shuffled) in in_two_orders()) {
        for kind in [Count, Sum, Min, Max] {
            prop_assert_eq!(fold(kind, &values), fold(kind, &shuffled));
        }
    }
}
