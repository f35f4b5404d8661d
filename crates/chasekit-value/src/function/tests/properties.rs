//! What functions say about themselves is true of their calls, and data convert without loss.

use proptest::prelude::*;

use super::{awkward, built_in};
use crate::function::{Datum, Failure, Forms, Function, OnNull, are_equal, compare_scalars, each_twin, equality_key};
use crate::{Scalar, Tag, Value, XSD, encode};

/// All argument lists of up to three edge-case values from [`awkward`]. The third argument comes from a shorter list.
fn argument_lists() -> Vec<Vec<Datum>> {
    let pool = awkward();
    let thirds = super::data("-1, 0.5, 'a', _:0");
    let mut lists = vec![Vec::new()];
    for first in &pool {
        lists.push(vec![first.clone()]);
        for second in &pool {
            lists.push(vec![first.clone(), second.clone()]);
            lists.extend(thirds.iter().map(|third| vec![first.clone(), second.clone(), third.clone()]));
        }
    }
    lists
}

fn assert_round_trip(datum: &Datum) {
    let value = datum.to_value();
    datum.encoded().with_text(|tag, text| assert_eq!((tag, text), encode(&value)));
    assert!(value.is_null() || value.to_string().parse::<Value>().is_ok_and(|parsed| parsed == value), "{value}");
    assert_eq!(&Datum::from(&value), datum);
}

fn assert_claims_hold(function: &Function, arguments: &[Datum]) {
    let result = function.call(arguments);
    if !function.takes(arguments.len()) {
        return assert_eq!(result, Err(Failure::WrongType));
    }
    assert!(function.steps(arguments) > 0);
    assert!(result.is_ok() || !function.is_total(), "{function:?}{arguments:?}");
    if let Ok(datum) = &result {
        assert!(!datum.is_null());
        assert!(datum.to_bool().is_ok() || !function.is_test(), "{function:?}{arguments:?}");
        assert_round_trip(datum);
    }
    if arguments.iter().any(Datum::is_null) {
        match function.on_null() {
            OnNull::NoValue => assert!(result.is_err(), "{function:?}{arguments:?}"),
            OnNull::False => assert_eq!(result, Ok(false.into()), "{function:?}{arguments:?}"),
            OnNull::Inspects => {}
        }
    }
}

#[test]
fn claims_hold_for_awkward_arguments() {
    let lists = argument_lists();
    for function in Function::built_in_names().map(built_in) {
        for arguments in &lists {
            assert_claims_hold(&function, arguments);
        }
    }
}

/// Checks that each built-in whose `handles_names` is false never makes an IRI, and gives the same result when the
/// IRIs among its arguments are renamed. That makes it safe to call on the representative of IRIs that an EGD has
/// merged.
#[test]
fn only_functions_that_handle_names_read_or_give_one() {
    let is_name = |datum: &Datum| datum.tag() == Tag::Iri;
    let renamed = |datum: &Datum| match is_name(datum) {
        true => Datum::from(&Value::iri(format!("Other/{}", datum.to_value().text()))),
        false => datum.clone(),
    };
    let lists = argument_lists();
    for function in Function::built_in_names().map(built_in).filter(|function| !function.handles_names()) {
        for arguments in &lists {
            let result = function.call(arguments);
            let is_made = |name: &Datum| is_name(name) && !arguments.contains(name);
            assert!(!result.as_ref().is_ok_and(is_made), "{function:?}{arguments:?} makes a name");
            if arguments.iter().any(is_name) {
                let others: Vec<Datum> = arguments.iter().map(renamed).collect();
                assert_eq!(
                    function.call(&others),
                    result.map(|it| renamed(&it)),
                    "{function:?}{arguments:?} reads a name"
                );
            }
        }
    }
}

#[test]
fn shortcuts_agree_with_calls() {
    let integers: Vec<i64> = awkward().iter().filter_map(|it| it.to_i64().ok()).collect();
    let scalars: Vec<Scalar> = awkward().iter().filter_map(Datum::scalar).collect();
    let pairs = || integers.iter().flat_map(|&a| integers.iter().map(move |&b| (a, b)));
    for function in Function::built_in_names().map(built_in) {
        for (a, b) in pairs() {
            let result = function.call(&[a.into(), b.into()]).ok();
            let computed = function.on_two_integers().and_then(|compute| compute(a, b)).map(Datum::from);
            let compared = function.on_ordering().map(|holds| holds(a.cmp(&b)).into());
            assert!(computed.or(compared).is_none_or(|short| Some(short) == result), "{function:?}({a}, {b})");
        }
        for (a, b) in scalars.iter().flat_map(|&a| scalars.iter().map(move |&b| (a, b))) {
            if let Some((holds, order)) = function.on_ordering().zip(compare_scalars(a, b)) {
                assert_eq!(function.call(&[a.into(), b.into()]), Ok(holds(order).into()), "{function:?}({a:?}, {b:?})");
            }
        }
    }
}

#[test]
fn each_pair_of_twins_is_found_by_its_forms_its_key_and_its_list() {
    let more = "1.5, 1.5e0, 1.5f, 16777217, 16777217.0, 16777216f, 1234.5678, 1234.5677f, 9007199254740993.0, P0M^yearMonthDuration, \
        2031-03-01T09:00:00+01:00^dateTime, 2031-03-01T10:00:00+02:00^dateTime, 2031-03-01T08:00:00^dateTime";
    let values = [awkward(), super::data(more)].concat();
    let mut pairs = 0;
    for (a, b) in values.iter().flat_map(|a| values.iter().map(move |b| (a, b))) {
        let are_twins = a != b && are_equal(a, b);
        let [own, other] = [a, b].map(|it| Forms::of(it.encoded()));
        let mut is_listed = false;
        each_twin(a, other, &[0, 60, 120], |twin| is_listed |= twin == *b);
        let rounds_to_it = matches!(a.scalar(), Some(Scalar::Float(_) | Scalar::Double(_)))
            && matches!(b.tag(), Tag::Integer | Tag::Decimal)
            && b.scalar().and_then(Scalar::to_block).is_none();
        assert_eq!(is_listed, are_twins && !rounds_to_it, "{a:?} {b:?}");
        if are_twins {
            pairs += 1;
            assert!(own.may_twin(other), "{a:?} {b:?}");
            for among_floats in [true, (own | other).meets(Forms::FLOAT)] {
                assert_eq!(equality_key(a, among_floats), equality_key(b, among_floats), "{a:?} {b:?}");
            }
        }
    }
    assert!(pairs > 50);
    let [integer, fraction] = ["1", "1.5"].map(|it| Forms::of(super::datum(it).encoded()));
    assert!(!(integer | fraction).may_twin(integer | fraction));
}

#[test]
fn awkward_data_round_trip() {
    for datum in &awkward() {
        assert_round_trip(datum);
    }
    for truth in [false, true] {
        assert_eq!(Datum::from(truth).to_value(), Value::from(truth));
    }
}

#[test]
fn functions_can_be_shared_between_threads() {
    fn is_shared<T: Send + Sync>() {}
    is_shared::<Function>();
}

proptest! {
    #[test]
    fn numbers_have_the_text_of_their_values(integer: i64, float: f32, double: f64) {
        let pairs = [
            (Some(Datum::from(integer)), Some(Value::integer(integer))),
            (Some(Scalar::float(float).into()), Value::typed(float.to_string(), format!("{XSD}float")).ok()),
            (Some(Scalar::double(double).into()), Value::double(double).ok()),
        ];
        for (datum, value) in pairs {
            prop_assert_eq!(&datum.as_ref().map(Datum::to_value), &value);
            prop_assert_eq!(value.as_ref().map(Datum::from), datum);
        }
    }
}
