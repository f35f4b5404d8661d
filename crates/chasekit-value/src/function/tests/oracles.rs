//! Seeded properties against implementations that share no code with ours: fractions of `dashu`'s integers for numbers,
//! and `oxsdatatypes` for dates, times and durations.

use std::cmp::Ordering;
use std::fmt::Display;
use std::str::FromStr;

use dashu_int::IBig;
use dashu_int::ops::Abs;
use fastrand::Rng;
use oxsdatatypes as ox;

use super::{call, datum, string};
use crate::function::{Accumulator, AggregateKind, Datum, Failure};
use crate::{Scalar, Tag};

const CASES: u64 = 3000;

/// A number as its numerator and its positive denominator.
#[derive(Clone, Debug)]
struct Fraction(IBig, IBig);

impl Fraction {
    fn parse(text: &str) -> Self {
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        Self([whole, fraction].concat().parse().unwrap(), IBig::from(10).pow(fraction.len()))
    }

    fn of(datum: &Datum) -> Self {
        Self::parse(datum.to_value().text())
    }

    fn whole(number: IBig) -> Self {
        Self(number, IBig::ONE)
    }

    fn plus(&self, other: &Self) -> Self {
        Self(&self.0 * &other.1 + &other.0 * &self.1, &self.1 * &other.1)
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&Self(-&other.0, other.1.clone()))
    }

    fn times(&self, other: &Self) -> Self {
        Self(&self.0 * &other.0, &self.1 * &other.1)
    }

    fn over(&self, other: &Self) -> Self {
        Self(&self.0 * &other.1 * other.0.signum(), &self.1 * other.0.clone().abs())
    }

    fn size(&self) -> Self {
        Self(self.0.clone().abs(), self.1.clone())
    }

    fn truncated(&self) -> Self {
        Self::whole(&self.0 / &self.1)
    }

    fn floor(&self) -> Self {
        let truncated = self.truncated();
        if truncated.compare(self).is_gt() { Self::whole(truncated.0 - 1) } else { truncated }
    }

    fn compare(&self, other: &Self) -> Ordering {
        (&self.0 * &other.1).cmp(&(&other.0 * &self.1))
    }
}

/// An integer or a decimal. Many are near the edges of 64 bits and of 18 places, or have zeros to drop.
fn numeral(rng: &mut Rng) -> String {
    let digits = |rng: &mut Rng| -> String {
        let length = rng.choice([1, 1, 2, 2, 4, 9, 10, 17, 18, 19, 20, 40]).unwrap();
        let pool = rng.choice(["0123456789", "0123456789", "0001", "9", "05"]).unwrap();
        (0..length).map(|_| char::from(*rng.choice(pool.as_bytes()).unwrap())).collect()
    };
    let sign = if rng.u8(..3) == 0 { "-" } else { "" };
    let whole = if rng.u8(..20) == 0 { (i128::from(i64::MAX) + rng.i128(-1..3)).to_string() } else { digits(rng) };
    if rng.bool() { format!("{sign}{whole}") } else { format!("{sign}{whole}.{}", digits(rng)) }
}

fn assert_exact(result: Result<Datum, Failure>, expected: &Fraction, is_decimal: bool, case: &str) {
    let result = result.expect(case);
    assert_eq!(result.tag(), if is_decimal { Tag::Decimal } else { Tag::Integer }, "{case}");
    assert!(Fraction::of(&result).compare(expected).is_eq(), "{case} is not {}", result.to_value());
    assert_eq!(result, datum(result.to_value().text()), "{case} is not canonical");
}

#[test]
fn arithmetic_is_that_of_fractions() {
    for seed in 0..CASES {
        let mut rng = Rng::with_seed(seed);
        let texts = [numeral(&mut rng), numeral(&mut rng)];
        let ([a, b], operands) = (texts.each_ref().map(|it| Fraction::parse(it)), texts.each_ref().map(|it| datum(it)));
        let is_decimal = texts.iter().any(|text| text.contains('.'));
        let check = |name: &str, expected: Fraction| {
            assert_exact(call(name, &operands), &expected, is_decimal, &format!("{name}{texts:?}"));
        };
        check("SUM", a.plus(&b));
        check("SUBTRACTION", a.minus(&b));
        check("PRODUCT", a.times(&b));
        check("MAX", if a.compare(&b).is_gt() { a.clone() } else { b.clone() });
        if b.0.is_zero() {
            assert_eq!(call("DIVISION", &operands), Err(Failure::DivisionByZero));
            continue;
        }
        let quotient = a.over(&b);
        check("REM", a.minus(&b.times(&quotient.truncated())));
        if is_decimal {
            // Rounding costs at most half of the 18th place, and of the 18th significant digit.
            let error = Fraction::of(&call("DIVISION", &operands).unwrap()).minus(&quotient).size();
            let half_place = Fraction(IBig::from(5), IBig::from(10).pow(19));
            let half_digit = half_place.times(&quotient.size()).times(&Fraction::whole(10.into()));
            assert!(error.compare(&half_place).is_le() && error.compare(&half_digit).is_le(), "{texts:?}");
        } else {
            check("DIVISION", quotient.truncated());
        }
    }
}

#[test]
fn comparisons_are_those_of_fractions_or_of_doubles() {
    let tests = [
        ("NUMLESS", Ordering::is_lt as fn(Ordering) -> bool),
        ("EQUALITY", Ordering::is_eq),
        ("NUMGREATEREQ", Ordering::is_ge),
    ];
    for seed in 0..CASES {
        let mut rng = Rng::with_seed(seed);
        let a = numeral(&mut rng);
        let near = if a.contains('.') { format!("{a}0{}", rng.u8(..2)) } else { format!("{a}.0{}", rng.u8(..2)) };
        let b = if rng.bool() { near } else { numeral(&mut rng) };
        let rounded = a.parse::<f64>().unwrap().partial_cmp(&b.parse().unwrap()).unwrap();
        for (name, holds) in tests {
            let exact = Fraction::parse(&a).compare(&Fraction::parse(&b));
            assert_eq!(call(name, &[datum(&a), datum(&b)]), Ok(holds(exact).into()), "{name}({a}, {b})");
            let doubles = [datum(&a), datum(&format!("{b}e0"))];
            assert_eq!(call(name, &doubles), Ok(holds(rounded).into()), "{name}({a}, {b}e0)");
        }
    }
}

#[test]
fn casts_and_rounding_are_those_of_fractions() {
    for seed in 0..CASES {
        let text = numeral(&mut Rng::with_seed(seed));
        let (number, operand, is_decimal) = (Fraction::parse(&text), [datum(&text)], text.contains('.'));
        let check = |name: &str, expected: Fraction, is_decimal: bool| {
            assert_exact(call(name, &operand), &expected, is_decimal, &format!("{name}({text})"));
        };
        let zero = Fraction::whole(IBig::ZERO);
        check("FLOOR", number.floor(), is_decimal);
        check("CEIL", zero.minus(&zero.minus(&number).floor()), is_decimal);
        check("ROUND", number.plus(&Fraction::parse("0.5")).floor(), is_decimal);
        check("ABS", number.size(), is_decimal);
        check("INTEGER", number.truncated(), false);
        check("DECIMAL", number.clone(), true);
        assert_exact(call("POW", &[datum(&text), 3.into()]), &number.times(&number).times(&number), is_decimal, &text);
        assert_eq!(call("INT", &operand).is_ok(), number.truncated().compare(&number).is_eq(), "{text}");
        assert_eq!(call("DOUBLE", &operand), Ok(datum(&format!("{text}e0"))), "{text}");
        assert_eq!(call("FLOAT", &operand), Ok(Scalar::float(text.parse().unwrap()).into()), "{text}");
        assert_eq!(call("DECIMAL", &[call("STR", &operand).unwrap()]), call("DECIMAL", &operand), "{text}");
    }
}

#[test]
fn sums_are_those_of_fractions() {
    for seed in 0..CASES / 4 {
        let mut rng = Rng::with_seed(seed);
        let texts: Vec<String> = (0..rng.usize(..8)).map(|_| numeral(&mut rng)).collect();
        let (mut sum, mut expected) = (Accumulator::new(AggregateKind::Sum), Fraction::whole(IBig::ZERO));
        for text in &texts {
            sum.add(|| datum(text)).unwrap();
            expected = expected.plus(&Fraction::parse(text));
        }
        assert_exact(sum.finish(), &expected, texts.iter().any(|it| it.contains('.')), &format!("{texts:?}"));
    }
}

/// A lexical form of `xsd:dateTime`, or nearly one: its day may not exist.
fn time_stamp(rng: &mut Rng) -> String {
    let years = [2024, 2024, 1900, 2000, rng.i64(1960..2040), rng.i64(1..100_000), rng.i64(1..90_000_000_000)];
    let (year, month) = (rng.choice(years).unwrap(), rng.u8(1..=12));
    let day = if rng.bool() { rng.u8(27..=31) } else { rng.u8(1..=28) };
    let clock = format!("{:02}:{:02}:{:02}", rng.u8(..24), rng.u8(..60), rng.u8(..60));
    let fraction = rng.choice(["", "", ".5", ".120", ".000000001"]).unwrap();
    let zone = rng.choice(["", "Z", "+00:00", "-00:00", "+05:30", "-14:00", "+14:00", "-03:00"]).unwrap();
    format!("{year:04}-{month:02}-{day:02}T{clock}{fraction}{zone}")
}

/// A lexical form of `xsd:duration`, or nearly one: it may have no field.
fn duration(rng: &mut Rng) -> String {
    let sign = if rng.u8(..3) == 0 { "-" } else { "" };
    let mut field = |designator: &str| if rng.bool() { format!("{}{designator}", rng.u8(..70)) } else { String::new() };
    let (date, time) = (["Y", "M", "D"].map(&mut field).concat(), ["H", "M", ".25S"].map(&mut field).concat());
    format!("{sign}P{date}{}{time}", if time.is_empty() { "" } else { "T" })
}

/// Casts `text` with our `cast`, and parses it as a `T`. Both must agree on whether it is valid, and on its text.
fn both<T: FromStr + Display>(cast: &str, text: &str) -> Option<(Datum, T)> {
    let (ours, theirs) = (call(cast, &[string(text)]).ok(), text.parse::<T>().ok());
    assert_eq!(shown(ours.clone()), theirs.as_ref().map(T::to_string), "{text}");
    ours.zip(theirs)
}

fn shown(datum: Option<Datum>) -> Option<String> {
    datum.map(|datum| call("STR", &[datum]).unwrap().to_value().text().to_owned())
}

#[test]
fn time_stamps_and_durations_are_those_of_oxigraph() {
    let mut compared = 0;
    for seed in 0..CASES {
        let mut rng = Rng::with_seed(seed);
        let first = time_stamp(&mut rng);
        let second = time_stamp(&mut rng);
        // Half of the pairs are on one day, where a missing zone matters.
        let same_day = [&first[..first.find('T').unwrap()], &second[second.find('T').unwrap()..]].concat();
        let (Some((a, x)), Some((b, y)), Some((span, z)), Some((other_span, w))) = (
            both::<ox::DateTime>("DATETIME", &first),
            both::<ox::DateTime>("DATETIME", if rng.bool() { &same_day } else { &second }),
            both::<ox::Duration>("DURATION", &duration(&mut rng)),
            both::<ox::Duration>("DURATION", &duration(&mut rng)),
        ) else {
            continue;
        };
        compared += 1;
        let check = |name: &str, arguments: &[&Datum], expected: Option<String>| {
            let arguments: Vec<Datum> = arguments.iter().copied().cloned().collect();
            assert_eq!(shown(call(name, &arguments).ok()), expected, "{name} of {x}, {y}, {z} and {w}");
        };
        check("NUMLESS", &[&a, &b], x.partial_cmp(&y).map(|order| order.is_lt().to_string()));
        check("EQUALITY", &[&a, &b], Some((x == y).to_string()));
        check("NUMLESS", &[&span, &other_span], z.partial_cmp(&w).map(|order| order.is_lt().to_string()));
        check("SUBTRACTION", &[&a, &b], x.checked_sub(y).map(|it| it.to_string()));
        check("SUM", &[&a, &span], x.checked_add_duration(z).map(|it| it.to_string()));
        check("SUBTRACTION", &[&a, &span], x.checked_sub_duration(z).map(|it| it.to_string()));
        check("SUM", &[&span, &other_span], z.checked_add(w).map(|it| it.to_string()));
        check("ZONEDDATE", &[&a], ox::Date::try_from(x).ok().map(|it| it.to_string()));
        check("ZONEDTIME", &[&a], Some(ox::Time::from(x).to_string()));
        check("TIMEZONE", &[&a], x.timezone().map(|it| it.to_string()));
        let parts = [x.year(), x.month().into(), x.day().into(), x.hour().into(), x.minute().into()];
        for (name, part) in ["YEAR", "MONTH", "DAY", "HOURS", "MINUTES"].into_iter().zip(parts) {
            check(name, &[&a], Some(part.to_string()));
        }
        check("SECONDS", &[&a], Some(x.second().to_string()));
    }
    assert!(compared > CASES / 2);
}
