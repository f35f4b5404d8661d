//! Decimals, dates, times, durations and missing values as Rust types.

use std::time::SystemTime;

use chasekit::xsd::{Date, DateTime, Decimal, Duration, Time};
use chasekit::{Chase, FromValue, Program, ToValue, Value};

use crate::support::{parse, sorted};

#[test]
fn typed_values_go_in_and_come_out() {
    let mut chase = Chase::new(&parse("bill(?p * 3, DATE(?e), TIME(?e), ?e - ?s) :- job(?p, ?s, ?e) ."));
    let (start, end) = (SystemTime::UNIX_EPOCH, "1970-01-02T09:30:00+01:00".parse::<DateTime>().unwrap());
    chase.add("job", (Decimal::new(-5, 2), start, end)).unwrap();
    let answers = chase.run().unwrap().answers(&"q(?a, ?d, ?t, ?l) :- bill(?a, ?d, ?t, ?l) .".parse().unwrap());
    let (amount, day, time, length): (Decimal, Date, Time, Duration) = answers.unwrap().tuples().unwrap().remove(0);
    assert_eq!((amount.to_units(2), amount.to_units(1), amount.to_string()), (Some(-15), None, "-0.15".to_owned()));
    assert_eq!((day.year_month_day(), time.clock()), ((1970, 1, 2), (9, 30, 0, 0)));
    assert_eq!((length, length.months()), ("PT32H30M".parse().unwrap(), 0));
    let end = SystemTime::from_value(&end.to_value().unwrap()).unwrap();
    assert_eq!(end.duration_since(start).unwrap().as_nanos().cast_signed(), length.nanoseconds());
}

#[test]
fn a_type_takes_only_its_own_values() {
    let date = Date::new(2031, 3, 1).unwrap().to_value().unwrap();
    assert_eq!((date.text(), DateTime::from_value(&date), Decimal::from_value(&date)), ("2031-03-01", None, None));
    assert_eq!(Decimal::from_value(&Value::integer(7)), Some(Decimal::new(7, 0)));
    assert_eq!(Decimal::from_value(&Value::double(0.5).unwrap()), None);
    assert!(Date::new(2031, 2, 29).is_err() && Time::new(24, 0, 0, 0).is_err() && "1e3".parse::<Decimal>().is_err());
    assert_eq!(Time::new(8, 5, 0, 500_000_000).unwrap().to_string(), "08:05:00.5");
    let unzoned = "2031-03-01T08:00:00".parse::<DateTime>().unwrap().to_value().unwrap();
    assert_eq!(SystemTime::from_value(&unzoned), None);
    assert!(f64::from_value(&f64::NAN.to_value().unwrap()).unwrap().is_nan());
}

#[test]
fn none_is_a_null_that_joins_with_nothing() {
    let mut chase =
        Chase::new(&parse("same(?a, ?b) :- age(?a, ?n), age(?b, ?n), ?a != ?b . oldest(#max(?n)) :- age(_, ?n) ."));
    chase.add_all("age", [("ada", Some(36)), ("ben", None), ("cy", None)]).unwrap();
    let model = chase.run().unwrap();
    let ages: Vec<(String, Option<u8>)> = model.facts().of("age").map(|fact| fact.to_tuple().unwrap()).collect();
    assert_eq!(ages, [("ada".to_owned(), Some(36)), ("ben".to_owned(), None), ("cy".to_owned(), None)]);
    assert_eq!((model.facts().of("same").count(), model.facts().of("oldest").count()), (0, 1));
}

#[test]
fn an_embedder_may_name_a_function_like_a_built_in() {
    let mut program = Program::new();
    program.add_function("year", 1, |values| Some(Value::integer(values[0].text().len() as i64))).unwrap();
    program.add_function("replace", 1, |values| Some(Value::from(values[0].is_null()))).unwrap();
    let rules =
        "p(\"abc\") . n(_:a) . out(year(?x)) :- p(?x) . out(replace(?x)) :- n(?x) . out(YEAR(DATE(\"2031-03-01\"))) .";
    program.add_text("rules", rules, chasekit::Dialect::Rls).unwrap();
    let answers = chasekit::chase(&program).unwrap().answers(&"q(?x) :- out(?x), ?x != year(\"\") .".parse().unwrap());
    assert_eq!(sorted(answers.unwrap()), ["2031", "3"]);
}
