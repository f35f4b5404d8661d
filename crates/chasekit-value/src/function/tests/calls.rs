//! Calls with known results.

use super::{built_in, call, data, datum, string, value};
use crate::Value;
use crate::function::{Datum, Failure, Function, OnNull};
use crate::limits::MAX_TOKEN_BYTES;

/// Test cases of the form `CALL = result`, separated by `; ` or a line break. The result `-` means that the call has no
/// value.
const NUMBERS: &str = "
    EQUALITY(1, 1) = true; EQUALITY(1, 1.0) = false; EQUALITY(0.0, -0.0) = true; EQUALITY(_:a, _:a) = true
    UNEQUALITY(1, '1') = true; UNEQUALITY(<a>, <a>) = false
    NUMLESS(1, 1.5^decimal) = true; NUMLESS('a', 'b') = -; NUMLESS(true, 1) = -; NUMLESS(1, 2023^gYear) = -
    NUMLESS(9223372036854775807, 9223372036854775808) = true
    NUMLESS(-9223372036854775809, -9223372036854775808) = true
    NUMLESS(0.1^decimal, 0.10000000000000000001^decimal) = true; NUMLESS(0.1^decimal, 0.1) = false
    NUMLESSEQ(1, 1.0) = true; NUMLESSEQ(9007199254740993, 9007199254740992.0) = true
    NUMGREATER(0.1f, 0.1) = true; NUMGREATER(1, 1) = false; NUMGREATEREQ(1, 1) = true
    SUM(1, 2, 3) = 6; SUM(2.0, 1.5, 0.5) = 4.0; SUM(1, 1.5f) = 2.5; SUM(0.1f, 0.2f) = 0.3f; SUM() = -; SUM('a') = -
    SUM(9223372036854775807, 1) = -; SUM(9223372036854775808, 1.0) = -; SUM(1.5^decimal) = 1.5
    SUBTRACTION(1, 3) = -2; SUBTRACTION(1) = -; PRODUCT(2.0, 1.5, 0.5) = 1.5; PRODUCT(1e308, 10) = -
    PRODUCT(3e38f, 2f) = -; PRODUCT(-1.0, 0) = 0.0
    DIVISION(-7, 2) = -3; DIVISION(7, 2.0) = 3.5; DIVISION(1, 0) = -; DIVISION(1.0, 0.0) = -
    DIVISION(-9223372036854775808, -1) = -
    REM(3, 2) = 1; REM(-7, 2) = -1; REM(5.5, 2) = 1.5; REM(1, 0) = -; REM(1.0, 0) = -
    POW(2, 10) = 1024; POW(0, 0) = 1; POW(2, -1) = -; POW(2, 63) = -; POW(2.0, 3.0) = 8.0; POW(-1.0, 0.5) = -
    POW(0, 4294967296) = 0; POW(1, 4294967296) = 1; POW(-1, 4294967296) = 1; POW(-1, 4294967297) = -1
    POW(2, 4294967296) = -; LOG(1000, 10) = 3; LOG(999, 10) = 2; LOG(0, 2) = -; LOG(8, 1) = -; LOG(16.0, 4.0) = 2.0
    MIN(1, 2.0) = 1.0; MIN(2.0, 1.5, 0.5) = 0.5; MIN() = -; MAX(1, 3, 2) = 3; MAX(1f, 2f) = 2f
    LUKA(0.5f, 0.75f) = 0.25f; LUKA(0.25, 0.5) = 0.0; LUKA(1, 0.5) = 0.5; LUKA(1, 1) = -; LUKA() = -
    ABS(-2) = 2; ABS(-1.5^decimal) = 1.5; INVERTSIGN(2f) = -2f; INVERTSIGN(0.0) = 0.0
    CEIL(-0.5) = 0.0; CEIL(3) = 3; FLOOR(-0.5f) = -1f; FLOOR(9223372036854775808) = -
    ROUND(2.5) = 3.0; ROUND(-2.5) = -2.0; ROUND(4.2) = 4.0; ROUND(5) = 5; ROUND(0.49999999999999994) = 0.0
    ROUND(4503599627370497.0) = 4503599627370497.0; ROUND(1e300) = 1e300; ROUND(8388609f) = 8388609f
    SQRT(15) = 3; SQRT(9223372036854775807) = 3037000499; SQRT(16.0) = 4.0; SQRT(-1) = -; SQRT(-1.0) = -
    SIN(0.0) = 0.0; SIN(0) = -; COS(0f) = 1f; TAN(0.0) = 0.0
    BITAND(1, 2, 3) = 0; BITAND() = -; BITOR(1, 2, 3) = 3; BITOR() = -; BITXOR(1, 2, 3) = 0; BITXOR(1.0) = -
    BITSHL(1, 2) = 4; BITSHL(1, -1) = -; BITSHR(1, 2) = 0; BITSHR(-8, 1) = -4
    BITSHRU(-1, 2) = 4611686018427387903; BITSHRU(-9223372036854775808, 0) = -9223372036854775808
    AND() = true; AND(true, false) = false; AND(false, 1) = -; OR() = false; OR(false, true) = true; OR(true, 1) = -
    NOT(false) = true; NOT(0) = -";

const TYPES: &str = r#"
    isInteger(9223372036854775808) = true; isInteger(1.0) = false; isFloat(1f) = true; isFloat(1.0) = false
    isDouble(1.0) = true; isNumeric(1.5^decimal) = true; isNumeric('1') = false; isIri(<a>) = true
    isString('a') = true; isString('a'@en) = false; isNull(_:0) = true; isNull(_:a) = true; isNull(<a>) = false
    INT(3.0) = 3; INT(4.2) = -; INT(true) = 1; INT('40') = 40; INT(' 40') = -; INT(2023^gYear) = 2023; INT(<1>) = -
    INT('0b101001') = 41; INT('0o52') = 42; INT('0x2B') = 43; INT('5'@en) = -; INT(1.5^decimal) = -
    INT(9223372036854775808.0) = -; INT(-9223372036854775808.0) = -9223372036854775808
    FLOAT(4.2) = 4.2f; FLOAT('40') = 40f; FLOAT(2023^gYear) = 2023f; FLOAT('0x2B') = -; FLOAT('inf') = -
    FLOAT(1.5^decimal) = 1.5f; DOUBLE(5) = 5.0; DOUBLE(9223372036854775808) = 9223372036854775808.0
    DOUBLE('1e3') = 1000.0; DOUBLE('NaN') = -; DOUBLE(true) = -; DOUBLE(<1>) = -; DOUBLE('1'@en) = -
    IRI('40') = <40>; IRI(<a>) = <a>; IRI('a'@en) = -; IRI(5) = -
    DATATYPE(5) = <xsd:int>; DATATYPE(2147483648) = <xsd:long>; DATATYPE(9223372036854775808) = <xsd:integer>
    DATATYPE(<a>) = <xsd:anyURI>; DATATYPE('a') = <xsd:string>; DATATYPE(2023^gYear) = <xsd:gYear>
    DATATYPE('a'@en) = <http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>; DATATYPE(3.0) = <xsd:double>
    STR(2.0) = '2'; STR(1e21) = '1000000000000000000000'; STR(4.2f) = '4.2'; STR('a'@en) = 'a'; STR(<a>) = 'a'
    STR(true) = 'true'; STR(_:0) = '0'
    fullStr(<a>) = '<a>'; fullStr(_:0) = '_:0'; fullStr('é"\') = '"é\"\\"'; fullStr('a'@en) = '"a"@en'
    fullStr(2.0) = '"2"^^<http://www.w3.org/2001/XMLSchema#double>'"#;

const TEXTS: &str = "
    LANG('a'@en) = 'en'; LANG('a') = ''; LANG(<a>) = -
    STRLANG('a', 'en-GB') = 'a'@en-gb; STRLANG('a', 'e n') = -; STRLANG('a', '') = -; STRLANG('a'@en, 'en') = -
    STRLEN('World') = 5; STRLEN('e\u{301}🇩🇪') = 2; STRLEN(<a>) = -
    STRREV('Hello'@en) = 'olleH'@en; STRREV('ae\u{301}') = 'e\u{301}a'
    UCASE('straße'@de) = 'STRASSE'@de; LCASE('World') = 'world'; LCASE('ΟΣ') = 'ος'
    SUBSTR('Hello', 2) = 'ello'; SUBSTR('Hello', 2, 3) = 'ell'; SUBSTR('Hello'@en, 9) = ''@en; SUBSTR('a', 1.0) = -
    SUBSTR('Hello', 0, 2) = 'H'; SUBSTR('Hello', 3, -1) = ''; SUBSTR('ae\u{301}b', 2, 1) = 'e\u{301}'
    SUBSTR('Hello', 2, 9223372036854775807) = 'ello'; SUBSTR('Hello', -9223372036854775808) = 'Hello'
    CONTAINS('Hello', 'lo') = true; CONTAINS('e\u{301}', 'e') = false; CONTAINS('é', '') = true
    CONTAINS('a'@en, 'a') = true; CONTAINS('a', 'a'@en) = -; CONTAINS('a'@en, 'a'@de) = -; CONTAINS('🇩🇪🇸🇪', '🇪🇸') = false
    STRSTARTS('Hello', 'Hell') = true; STRSTARTS('World', 'Hell') = false; STRSTARTS('e\u{301}', 'e') = false
    STRENDS('Hello', 'ello') = true; STRENDS('World', 'ello') = false; STRENDS('e\u{301}', '\u{301}') = false
    STRBEFORE('Hello', 'll') = 'He'; STRBEFORE('a'@en, 'b') = ''; STRBEFORE('a'@en, '') = ''@en
    STRBEFORE('e\u{301}xey', 'e') = 'e\u{301}x'; STRAFTER('Hello'@en, 'll') = 'o'@en; STRAFTER('a'@en, 'b') = ''
    COMPARE('Hello', 'World') = -1; COMPARE('a', 'a') = 0; COMPARE('é', 'z') = 1; COMPARE(1, 2) = -
    LEVENSHTEIN('Hello', 'World') = 4; LEVENSHTEIN('World', 'värld') = 2; LEVENSHTEIN('Hello', 'Hej') = 3
    CONCAT() = ''; CONCAT('a'@en, 'b'@en) = 'ab'@en; CONCAT('a'@en, 'b') = 'ab'; CONCAT('a', 1) = -
    URIENCODE('?a[]=é -_.~'@en) = '%3Fa%5B%5D%3D%C3%A9%20-_.~'
    URIDECODE('%C3%A9%20+%zz') = 'é +%zz'; URIDECODE('%ff') = -";

const PATTERNS: &str = r"
    REGEX('Hello', 'l+') = true; REGEX('Hello', '^l') = false; REGEX('(', '(') = false; REGEX(<a>, 'a') = -
    REGEX('a', '^\w{1,30}$') = true; REGEX('a', '(a{1000}){1000}') = -";

/// Calls on which Nemo 0.10 panics or is wrong.
const NEMO_BUGS: &str = "
    DATATYPE(_:0) = -; FLOAT(1e300) = -; INT('aé1') = -; REM(-9223372036854775808, -1) = 0
    BITAND(-1, -2) = -2; ABS(-9223372036854775808) = -; INT(1e30) = -
    BITSHL(1, 64) = 0; BITSHL(1, 4294967296) = 0; BITSHR(5, 64) = 0; BITSHR(-5, 65) = -1; BITSHRU(-1, 64) = 0
    SUBSTR('hello', -1, 1) = ''; SUBSTR('hello', -3, 2) = ''";

fn check(table: &str) {
    for case in table.lines().flat_map(|line| line.trim().split("; ")).filter(|case| !case.is_empty()) {
        let (name, rest) = case.split_once('(').expect(case);
        let (arguments, result) = rest.split_once(") = ").expect(case);
        let expected = if result == "-" { Err(Failure::NoValue) } else { Ok(datum(result)) };
        assert_eq!(call(name, &data(arguments)), expected, "{case}");
    }
}

#[test]
fn calls_give_the_listed_results() {
    for calls in [NUMBERS, TYPES, TEXTS] {
        check(calls);
    }
}

#[test]
fn the_bugs_of_nemo_are_absent() {
    check(NEMO_BUGS);
}

#[test]
fn every_built_in_is_listed_and_found_in_any_case() {
    let tables = [NUMBERS, TYPES, TEXTS, PATTERNS].concat();
    for name in Function::built_in_names() {
        assert!(tables.contains(&format!(" {name}(")), "{name}");
        assert_eq!(built_in(&name.to_lowercase()).name(), name);
        assert!(built_in(name).is_available() || name == "REGEX");
    }
    assert!(Function::built_in("parent").is_none());
}

#[test]
fn patterns_need_their_feature_and_keep_their_limits() {
    let regex = built_in("REGEX");
    let large = value("'(a{1000}){1000}'");
    assert_eq!(regex.is_available(), cfg!(feature = "regex"));
    assert_eq!(regex.check_constant(0, &large), Ok(()));
    assert_eq!(regex.check_constant(1, &value("'('")), Ok(()));
    if regex.is_available() {
        check(PATTERNS);
        assert!(regex.check_constant(1, &large).unwrap_err().contains("10485760"));
        assert!(regex.check_constant(1, &Value::string("a".repeat(70_000))).unwrap_err().contains("65536"));
    } else {
        check("REGEX('a', 'a') = -");
    }
}

#[test]
fn a_carriage_return_and_line_feed_are_one_cluster() {
    let text = || string("a\r\nb");
    assert_eq!(call("STRLEN", &[text()]), Ok(Datum::Integer(3)));
    assert_eq!(call("STRREV", &[text()]), Ok(string("b\r\na")));
    assert_eq!(call("SUBSTR", &[text(), Datum::Integer(3)]), Ok(string("b")));
    assert_eq!(call("CONTAINS", &[text(), string("\n")]), Ok(Datum::Boolean(false)));
    assert_eq!(call("STRSTARTS", &[text(), string("a\r")]), Ok(Datum::Boolean(false)));
    assert_eq!(call("fullStr", &[text()]), Ok(string(r#""a\r\nb""#)));
}

#[test]
fn a_search_with_many_near_matches_is_quick() {
    let text = string("e\u{301}".repeat(200_000));
    let part = string("e\u{301}".repeat(100_000) + "e");
    assert_eq!(call("CONTAINS", &[text, part]), Ok(Datum::Boolean(false)));
}

#[test]
fn results_past_the_limits_are_too_large() {
    let half = |piece: &str| string(piece.repeat(MAX_TOKEN_BYTES / 2 / piece.len()));
    assert!(call("CONCAT", &[half("a"), half("b")]).is_ok());
    assert_eq!(call("CONCAT", &[half("a"), half("b"), string("c")]), Err(Failure::TooLarge));
    assert_eq!(call("URIENCODE", &[half(" ")]), Err(Failure::TooLarge));
    assert_eq!(call("UCASE", &[half("\u{390}")]), Err(Failure::TooLarge));
    assert_eq!(call("fullStr", &[half("\"")]), Err(Failure::TooLarge));
    assert_eq!(call("LEVENSHTEIN", &[half("a"), half("b")]), Err(Failure::TooLarge));
}

#[test]
fn steps_grow_with_the_text() {
    let texts = [string("a".repeat(1000)), string("b".repeat(1000))];
    assert_eq!(built_in("SUM").steps(&data("1, 2")), 1);
    assert!((100..2000).contains(&built_in("CONCAT").steps(&texts)));
    assert!(built_in("LEVENSHTEIN").steps(&texts) > 100_000);
}

#[test]
fn arities_are_put_in_words() {
    let words = ["ABS", "POW", "SUBSTR", "SUM"].map(|name| built_in(name).arity_in_words());
    assert_eq!(words, ["1 argument", "2 arguments", "2 or 3 arguments", "any number of arguments"]);
}

#[test]
fn custom_functions_keep_the_rules_of_built_ins() {
    let same = Function::custom("same", 1, |values| values.first().cloned());
    assert_eq!(same.call(&data("1.5f")), Ok(Datum::Float(1.5)));
    assert_eq!(same.call(&data("_:a")), Err(Failure::NoValue));
    assert_eq!(same.call(&data("1, 2")), Err(Failure::NoValue));
    assert_eq!(same.call(&[string("a".repeat(MAX_TOKEN_BYTES + 1))]), Err(Failure::TooLarge));
    assert!(!same.is_test() && !same.is_total());

    let unknown = Function::custom_test("unknown", 1, |values| values.iter().all(Value::is_null));
    assert_eq!(unknown.call(&data("_:a")), Ok(Datum::Boolean(true)));
    assert!(unknown.is_test() && unknown.is_total());
    assert_eq!(unknown.on_null(), OnNull::Inspects);
}
