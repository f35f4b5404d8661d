//! Tests of functions and aggregates, and the notation for values that they share.

mod aggregates;
mod calls;
mod oracles;
mod properties;

use super::{Datum, Failure, Function};
use crate::{Tag, Value, XSD, decode};

/// Parses a value in the short notation of these tests: `1`, `1.5`, `1.5e0`, `1.5f`, `true`, `'a'`, `'a'@en`, `INF^double`,
/// `<a>`, `_:a`, or `_:0` for a null of the chase.
fn value(word: &str) -> Value {
    let typed = |lexical: &str, name: &str| Value::typed(lexical, format!("{XSD}{name}")).expect(word);
    if let Some((text, suffix)) = word.strip_prefix('\'').and_then(|rest| rest.rsplit_once('\'')) {
        suffix.strip_prefix('@').map_or(Value::string(text), |language| Value::tagged(text, language).unwrap())
    } else if let Some(iri) = word.strip_prefix('<') {
        Value::iri(iri.trim_end_matches('>').replace("xsd:", XSD))
    } else if let Some(label) = word.strip_prefix("_:") {
        decode(if label == "0" { Tag::Null } else { Tag::Label }, label)
    } else if let Some((lexical, name)) = word.split_once('^') {
        typed(lexical, name)
    } else if matches!(word, "true" | "false") {
        typed(word, "boolean")
    } else if let Some(digits) = word.strip_suffix('f') {
        typed(digits, "float")
    } else {
        typed(
            word,
            if word.contains('e') {
                "double"
            } else if word.contains('.') {
                "decimal"
            } else {
                "integer"
            },
        )
    }
}

fn datum(word: &str) -> Datum {
    Datum::from(&value(word))
}

/// Parses a list of values in the short notation of these tests, such as `1, 'a', true`.
fn data(words: &str) -> Vec<Datum> {
    words.split(", ").filter(|word| !word.is_empty()).map(datum).collect()
}

fn string(text: impl AsRef<str>) -> Datum {
    Datum::Other(Value::string(text))
}

fn built_in(name: &str) -> Function {
    Function::built_in(name).expect(name)
}

fn call(name: &str, arguments: &[Datum]) -> Result<Datum, Failure> {
    built_in(name).call(arguments)
}

/// Edge cases of every kind of value, such as the largest integer, the smallest double and the empty string.
fn awkward() -> Vec<Datum> {
    let lines = [
        "0, 1, -1, 2, 3, 63, 64, 4294967296, 9007199254740992, 9007199254740993",
        "9223372036854775807, -9223372036854775808, 9223372036854775808, -9223372036854775809",
        "0e0, 1e0, -0.5e0, 0.1e0, 5e-324, 1.7976931348623157e308, 9007199254740992e0, INF^double, NaN^double",
        "0.0f, 1.0f, 0.1f, -1e-45f, 3.4028235e38f, -9999999000000000.0f, -INF^float",
        "0.0, 1.0, 0.1, -0.5, 0.10000000000000000001, -9.223372036854775808, 2023^gYear, x^date, true, false",
        "2031-03-01^date, 23:59:59.5-14:00^time, 2031-03-01T08:00:00Z^dateTime, -99000000000-01-01T00:00:00^dateTime",
        "PT0S^duration, -P1M1D^duration, PT9223372036854775807S^dayTimeDuration, P32767M^yearMonthDuration",
        "'', 'a', 'en', '1', 'NaN', 'aé1', 'e\u{301}', '\r\n', '\n', '%ff', '(', 'a\"b', '🇩🇪🇩', 'a'@en, ''@de",
        "<a>, <1>, _:a, _:0",
    ];
    let huge = "9".repeat(400);
    let extremes = format!("{huge}, -{huge}.5, -0.{}1", "0".repeat(400));
    lines.into_iter().chain([extremes.as_str()]).flat_map(data).collect()
}
