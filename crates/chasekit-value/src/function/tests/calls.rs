//! Calls with known results.

use super::{built_in, call, data, datum, string};
use crate::Value;
use crate::function::{Failure, Function, OnNull};
use crate::limits::MAX_TOKEN_BYTES;

/// Test cases of the form `CALL = result`, separated by `; ` or a line break. The result `-` means that an argument has
/// the wrong type, and the name of any other [`Failure`] stands for that.
const COMPARISONS: &str = "
    EQUALITY(1, 1) = true; EQUALITY(3, 3.00) = true; EQUALITY(0.1, 0.1e0) = true; EQUALITY(0.1, 0.1f) = true
    EQUALITY(0.1f, 0.1e0) = false; EQUALITY(0e0, -0e0) = true; EQUALITY(_:a, _:a) = true
    EQUALITY(NaN^double, NaN^double) = false; UNEQUALITY(NaN^double, NaN^double) = true
    UNEQUALITY(1, '1') = true; UNEQUALITY(<a>, <a>) = false; UNEQUALITY(1, 1.0) = false
    sameTerm(1, 1.0) = false; sameTerm(1.50, 1.5) = true; sameTerm(NaN^double, NaN^double) = true
    NUMLESS(1, 1.5) = true; NUMLESS(true, 1) = -; NUMLESS(1, 2023^gYear) = -; NUMLESS(false, true) = true
    NUMLESS('a', 'b') = true; NUMLESS('Z', 'é') = true; NUMLESS(<b>, <a>) = false; NUMLESS(<a>, 'b') = -
    NUMLESS('a'@en, 'b'@en) = true; NUMLESS('a'@en, 'b'@de) = -; NUMLESS(_:0, _:a) = -; NUMLESS(a^token, b^token) = -
    NUMLESS(9223372036854775807, 9223372036854775808) = true
    NUMLESS(-9223372036854775809, -9223372036854775808) = true
    NUMLESS(0.1, 0.10000000000000000001) = true; NUMLESS(0.1, 0.1e0) = false
    NUMLESS(1e308, INF^double) = true; NUMLESS(1, NaN^double) = false; NUMGREATEREQ(1, NaN^double) = false
    NUMLESSEQ(1, 1.0) = true; NUMLESSEQ(9007199254740993, 9007199254740992e0) = true
    NUMGREATER(0.1f, 0.1e0) = true; NUMGREATER(1, 1) = false; NUMGREATEREQ(1, 1) = true";

const NUMBERS: &str = "
    SUM(1, 2, 3) = 6; SUM(2.0, 1.5, 0.5) = 4.0; SUM(1, 1.5f) = 2.5e0; SUM(0.1f, 0.2f) = 0.3f; SUM() = -; SUM('a') = -
    SUM(0.10, 0.20) = 0.3; SUM(0.1e0, 0.2) = 0.30000000000000004e0; SUM(9223372036854775807, 1) = 9223372036854775808
    SUM(9223372036854775808, -1) = 9223372036854775807; SUM(1.5) = 1.5; SUM(INF^double, -INF^double) = NaN^double
    SUBTRACTION(1, 3) = -2; SUBTRACTION(1) = -; PRODUCT(19.99, 100) = 1999.0; PRODUCT(1e308, 10) = INF^double
    PRODUCT(4000000000, 4000000000) = 16000000000000000000; PRODUCT(3e38f, 2f) = INF^float; PRODUCT(-1e0, 0) = 0e0
    PRODUCT(0.0000000001, 0.0000000001) = 0.00000000000000000001
    DIVISION(-7, 2) = -3; DIVISION(7, 2.0) = 3.5; DIVISION(10.00, 4) = 2.5; DIVISION(1e0, 0) = INF^double
    DIVISION(1, 0) = DivisionByZero; DIVISION(1.5, 0.0) = DivisionByZero; DIVISION(0.0, 7) = 0.0
    DIVISION(2.0, 3) = 0.666666666666666667; DIVISION(-100, 3.0) = -33.333333333333333333
    DIVISION(1.0, 3000) = 0.000333333333333333333; DIVISION(0.1000000000000000000001, 1) = 0.1000000000000000000001
    DIVISION(1.000000000000000001, 2) = 0.5; DIVISION(1.000000000000000003, 2) = 0.500000000000000002
    DIVISION(-9223372036854775808, -1) = 9223372036854775808
    REM(3, 2) = 1; REM(-7, 2) = -1; REM(5.5, 2) = 1.5; REM(1, 0) = DivisionByZero; REM(1e0, 0) = NaN^double
    POW(2, 10) = 1024; POW(0, 0) = 1; POW(2, -1) = OutOfDomain; POW(2, 64) = 18446744073709551616; POW(1.05, 2) = 1.1025
    POW(2.0, -2) = 0.25; POW(0.0, -1) = DivisionByZero; POW(2.0, 3.0) = 8e0; POW(-1.0, 0.5) = OutOfDomain
    POW(0, 4294967296) = 0; POW(1, 4294967296) = 1; POW(-1, 4294967296) = 1; POW(-1, 4294967297) = -1
    POW(2, 4294967296) = Overflow; POW(10, 10000) = Overflow; POW(0.1, 10000) = Overflow; POW(100, 2) = 10000
    LOG(1000, 10) = 3; LOG(999, 10) = 2; LOG(0, 2) = OutOfDomain; LOG(8, 1) = OutOfDomain; LOG(16.0, 4.0) = 2e0
    LOG(100000000000000000000, 10) = 20
    MIN(1, 2.0) = 1.0; MIN(2.0, 1.5, 0.5) = 0.5; MIN() = -; MAX(1, 3, 2) = 3; MAX(1f, 2f) = 2f; MAX(2, 1e0) = 2e0
    MAX('a', 'b') = 'b'; MAX(1, 'b') = -; MAX(<a>, <b>) = -; MIN(1, NaN^double) = NaN^double
    LUKA(0.5f, 0.75f) = 0.25f; LUKA(0.25, 0.5) = 0.0; LUKA(1, 0.7, 0.9) = 0.6; LUKA(1, 1) = 1; LUKA() = -
    ABS(-2) = 2; ABS(-1.5) = 1.5; INVERTSIGN(2f) = -2f; INVERTSIGN(0e0) = 0e0; INVERTSIGN(true) = -
    CEIL(-0.5) = 0.0; CEIL(3) = 3; FLOOR(-0.5f) = -1f; FLOOR(9223372036854775808) = 9223372036854775808
    FLOOR(-0.00000000000000000001) = -1.0; CEIL(INF^double) = INF^double; ROUND(NaN^double) = NaN^double
    ROUND(2.5) = 3.0; ROUND(-2.5) = -2.0; ROUND(4.2e0) = 4e0; ROUND(5) = 5; ROUND(0.49999999999999994e0) = 0e0
    ROUND(4503599627370497e0) = 4503599627370497e0; ROUND(1e300) = 1e300; ROUND(8388609f) = 8388609f
    SQRT(15) = 3; SQRT(100000000000000000001) = 10000000000; SQRT(16.0) = 4e0; SQRT(-1) = OutOfDomain
    SQRT(-1.0) = OutOfDomain; SQRT(-1e0) = NaN^double; SIN(0.0) = 0e0; SIN(0) = 0e0; COS(0f) = 1f; TAN(0e0) = 0e0
    BITAND(1, 2, 3) = 0; BITAND() = -; BITOR(1, 2, 3) = 3; BITOR() = -; BITXOR(1, 2, 3) = 0; BITXOR(1.5) = -
    BITSHL(1, 2) = 4; BITSHL(1, -1) = OutOfDomain; BITSHR(1, 2) = 0; BITSHR(-8, 1) = -4
    BITAND(9223372036854775808, 1) = Overflow
    BITSHRU(-1, 2) = 4611686018427387903; BITSHRU(-9223372036854775808, 0) = -9223372036854775808
    AND() = true; AND(true, false) = false; AND(false, 1) = false; AND(true, 1) = -; OR() = false
    OR(false, true) = true; OR(1, true) = true; OR(false, 1) = -; NOT(false) = true; NOT(0) = -
    IF(true, 1, 2) = 1; IF(false, _:0, <b>) = <b>; IF(true, _:0, 2) = -; IF(1, 1, 2) = -
    COALESCE(_:0, 2, 3) = 2; COALESCE() = -";

const TIMES: &str = "
    sameTerm(2031-03-01T08:00:00+00:00^dateTime, 2031-03-01T08:00:00.000Z^dateTimeStamp) = true
    sameTerm(2031-03-01T24:00:00^dateTime, 2031-03-02T00:00:00^dateTime) = true
    EQUALITY(2031-03-01T10:00:00+02:00^dateTime, 2031-03-01T08:00:00Z^dateTime) = true
    EQUALITY(2031-03-01T08:00:00^dateTime, 2031-03-01T08:00:00Z^dateTime) = false
    EQUALITY(P1D^duration, PT24H^dayTimeDuration) = true; EQUALITY(P1M^duration, P30D^duration) = false
    NUMLESS(2031-03-01T10:00:00+05:00^dateTime, 2031-03-01T08:00:00Z^dateTime) = true
    NUMLESS(2031-03-01T08:00:00^dateTime, 2031-03-01T22:00:00Z^dateTime) = Indeterminate
    NUMLESS(2031-03-01T08:00:00^dateTime, 2031-03-01T22:00:01Z^dateTime) = true
    NUMLESS(-13798000000-01-01^date, -0044-03-15^date) = true; NUMLESS(0999^gYear, 2023^gYear) = true
    NUMLESS(2031-03-01^date, 2031-03-02T00:00:00^dateTime) = -; NUMLESS(2031-02-30^date, 2031-03-01^date) = -
    NUMLESS(P1M^duration, P30D^duration) = Indeterminate; NUMLESS(P1M^duration, P32D^duration) = true
    SUBTRACTION(2024-03-01^date, 2024-02-01^date) = P29D^dayTimeDuration
    SUBTRACTION(08:00:00^time, 09:30:00.25^time) = -PT1H30M0.25S^dayTimeDuration
    SUBTRACTION(2024-03-01Z^date, 2024-02-01^date) = Indeterminate; SUBTRACTION(2024^gYear, 2023^gYear) = -
    SUM(2024-01-31^date, P1M^duration) = 2024-02-29^date; SUM(PT2H^duration, 23:00:00Z^time) = 01:00:00Z^time
    SUM(2024-01-31^date, 1) = -; SUM(08:00:00^time, P1M^duration) = -; SUM(2024-01-31^date, PT23H^duration) = 2024-01-31^date
    SUM(99000000000-01-01^date, P999999999999D^duration) = Overflow; SUBTRACTION(P1M^duration, P1D^duration) = Indeterminate
    SUM(P1Y^yearMonthDuration, PT1S^dayTimeDuration) = P1YT1S^duration; ABS(-PT1S^duration) = PT1S^duration
    PRODUCT(1.5, PT1H^dayTimeDuration) = PT1H30M^dayTimeDuration; DIVISION(P1Y^duration, 5) = P2M^duration
    DIVISION(P1DT6H^duration, PT1H^duration) = 30.0; DIVISION(P1M^duration, P1D^duration) = Indeterminate
    DIVISION(P1D^duration, 0) = DivisionByZero; MAX(2024-01-31^date, 2023-12-31^date) = 2024-01-31^date
    YEAR(2031-12-31T23:00:00-05:00^dateTime) = 2031; MONTH(2031-03^gYearMonth) = 3; DAY(2031-03-09^date) = 9
    HOURS(2031-12-31T23:00:00-05:00^dateTime) = 23; HOURS(2031-03-09^date) = -; MINUTES(08:30:00^time) = 30
    SECONDS(08:30:13.815^time) = 13.815; DAY(-P3DT10H^duration) = -3; SECONDS(-PT1M0.5S^duration) = -0.5; YEAR('2031') = -
    TIMEZONE(08:00:00-05:00^time) = -PT5H^dayTimeDuration; TIMEZONE(08:00:00^time) = OutOfDomain
    TZ(08:00:00-05:30^time) = '-05:30'; TZ(08:00:00+00:00^time) = 'Z'; TZ(08:00:00^time) = ''
    ADJUST(2031-03-01T01:00:00+02:00^dateTime, PT0S^duration) = 2031-02-28T23:00:00Z^dateTime
    ADJUST(08:00:00^time, PT1H^duration) = 08:00:00+01:00^time; ADJUST(08:00:00^time, PT15H^duration) = OutOfDomain
    DATE('2031-03-01') = 2031-03-01^date; DATE('2031-02-29') = -; DATE(08:00:00^time) = -
    ZONEDDATE(2031-03-01T23:00:00-05:00^dateTime) = 2031-03-01-05:00^date; ZONEDTIME('08:00:00Z') = 08:00:00Z^time
    DATE(2031-03-01T23:00:00-05:00^dateTime) = 2031-03-01^date; TIME(2031-03-01T23:00:00^dateTime) = 23:00:00^time
    DATETIME('2031-03-01 08:00:00') = 2031-03-01T08:00:00^dateTime; DATETIME(2031-03-01^date) = 2031-03-01T00:00:00^dateTime
    DURATION('PT90M') = PT1H30M^dayTimeDuration; DURATION('P1Y1D') = P12M1D^duration; DURATION('P') = -";

const TYPES: &str = r#"
    isInteger(9223372036854775808) = true; isInteger(1.0) = false; isFloat(1f) = true; isFloat(1.0) = false
    isDouble(1e0) = true; isNumeric(1.5^decimal) = true; isNumeric('1') = false; isIri(<a>) = true
    isString('a') = true; isString('a'@en) = false; isNull(_:0) = true; isNull(_:a) = true; isNull(<a>) = false
    isDecimal(1.0) = true; isDecimal(1) = false; isURI(<a>) = true; isBlank(_:0) = true
    isLiteral('a'@en) = true; isLiteral(<a>) = false; isLiteral(_:0) = false
    INT(3.0) = 3; INT(4.2) = OutOfDomain; INT(true) = 1; INT('40') = 40; INT(' 40') = -; INT(2023^gYear) = 2023
    INT('0b101001') = 41; INT('0o52') = 42; INT('0x2B') = 43; INT('5'@en) = -; INT(<1>) = -; INT(INF^double) = OutOfDomain
    INT(9223372036854775808e0) = 9223372036854775808; INT('-99999999999999999999') = -99999999999999999999
    INTEGER(-4.7) = -4; INTEGER(4.7e0) = 4; INTEGER('4.7') = -; INTEGER(NaN^double) = OutOfDomain
    DECIMAL(7) = 7.0; DECIMAL(0.1e0) = 0.1; DECIMAL(1e21) = 1000000000000000000000.0; DECIMAL('1.50') = 1.5
    DECIMAL(INF^double) = OutOfDomain; DECIMAL(true) = 1.0; DECIMAL('1e3') = -
    BOOLEAN('1') = true; BOOLEAN(0.0) = false; BOOLEAN(NaN^double) = false; BOOLEAN(-2) = true; BOOLEAN('yes') = -
    FLOAT(4.2) = 4.2f; FLOAT('40') = 40f; FLOAT(2023^gYear) = 2023f; FLOAT('0x2B') = -; FLOAT('INF') = INF^float
    DOUBLE(5) = 5e0; DOUBLE(9223372036854775808) = 9223372036854775808e0; DOUBLE('1e999') = -
    DOUBLE('1e3') = 1000e0; DOUBLE('NaN') = NaN^double; DOUBLE(true) = 1e0; DOUBLE(<1>) = -; DOUBLE('1'@en) = -
    STRDT('07', <xsd:int>) = 7; STRDT('x', <xsd:token>) = x^token; STRDT('x', <xsd:date>) = OutOfDomain
    STRDT('x', <xsd:int>) = OutOfDomain; STRDT('1', 'a') = -; URI('a') = <a>
    IRI('40') = <40>; IRI(<a>) = <a>; IRI('a'@en) = -; IRI(5) = -
    DATATYPE(5) = <xsd:integer>; DATATYPE(3.0) = <xsd:decimal>; DATATYPE(9223372036854775808) = <xsd:integer>
    DATATYPE(<a>) = <xsd:anyURI>; DATATYPE('a') = <xsd:string>; DATATYPE(2023^gYear) = <xsd:gYear>
    DATATYPE('a'@en) = <http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>; DATATYPE(3e0) = <xsd:double>
    STR(2.0) = '2'; STR(1e21) = '1000000000000000000000'; STR(4.2f) = '4.2'; STR('a'@en) = 'a'; STR(<a>) = 'a'
    STR(true) = 'true'; STR(_:0) = -; STR(2e0) = '2'; STR(-INF^double) = '-INF'; STR(PT90M^duration) = 'PT1H30M'
    fullStr(<a>) = '<a>'; fullStr(_:0) = -; fullStr('é"\') = '"é\"\\"'; fullStr('a'@en) = '"a"@en'
    fullStr(2e0) = '"2"^^<http://www.w3.org/2001/XMLSchema#double>'"#;

const TEXTS: &str = "
    LANG('a'@en) = 'en'; LANG('a') = ''; LANG(<a>) = -
    STRLANG('a', 'en-GB') = 'a'@en-gb; STRLANG('a', 'e n') = OutOfDomain; STRLANG('a', '') = OutOfDomain
    langMatches('en-GB', 'EN') = true; langMatches('eng', 'en') = false; langMatches('', '*') = false
    ENCODE_FOR_URI('a b') = 'a%20b'; SUBSTR('Hello', 2, 99999999999999999999) = 'ello'; STRLANG('a'@en, 'en') = -
    STRLEN('World') = 5; STRLEN('e\u{301}🇩🇪') = 2; STRLEN(<a>) = -
    STRREV('Hello'@en) = 'olleH'@en; STRREV('ae\u{301}') = 'e\u{301}a'
    UCASE('straße'@de) = 'STRASSE'@de; LCASE('World') = 'world'; LCASE('ΟΣ') = 'ος'
    SUBSTR('Hello', 2) = 'ello'; SUBSTR('Hello', 2, 3) = 'ell'; SUBSTR('Hello'@en, 9) = ''@en; SUBSTR('a', 1.5) = -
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
    URIDECODE('%C3%A9%20+%zz') = 'é +%zz'; URIDECODE('%ff') = OutOfDomain";

const PATTERNS: &str = r"
    REGEX('Hello', 'l+') = true; REGEX('Hello', '^l') = false; REGEX('(', '(') = BadPattern; REGEX(<a>, 'a') = -
    REGEX('a', '^\w{1,30}$') = true; REGEX('a', '(a{1000}){1000}') = BadPattern
    REGEX('Hello', '^h', 'i') = true; REGEX('(A', '(a', 'qi') = true; REGEX('a', 'a', 'g') = BadPattern
    REPLACE('abab', 'B', 'Z', 'i') = 'aZaZ'; REPLACE('ab'@en, '(a)(b)', '$2$1x$3\$') = 'bax$'@en
    REPLACE('a.b', '.', '$', 'q') = 'a$b'; REPLACE('a', 'a', '$') = BadPattern; REPLACE('a', '(a)', '$10') = 'a0'";

/// The hashes of "abc" that RFC 1321 and FIPS 180 give.
const HASHES: &str = "
    MD5('abc') = '900150983cd24fb0d6963f7d28e17f72'; SHA1('abc') = 'a9993e364706816aba3e25717850c26c9cd0d89d'
    SHA256('abc') = 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad'; MD5('abc'@en) = -
    SHA384('abc') = 'cb00753f45a35e8bb5a03d699ac65007272c32ab0eded1631a8b605a43ff5bed8086072ba1e7cc2358baeca134c825a7'
    SHA512('abc') = 'ddaf35a193617abacc417349ae20413112e6fa4e89a97ea20a9eeee64b55d39a2192992a274fc1a836ba3c23a3feebbd\
        454d4423643ce80e2a9ac94fa54ca49f'";

/// Calls on which Nemo 0.10 panics or is wrong.
const NEMO_BUGS: &str = "
    DATATYPE(_:0) = -; FLOAT(1e300) = INF^float; INT('aé1') = -; REM(-9223372036854775808, -1) = 0
    BITAND(-1, -2) = -2; ABS(-9223372036854775808) = 9223372036854775808
    INT(1e30) = 1000000000000000019884624838656
    BITSHL(1, 64) = 0; BITSHL(1, 4294967296) = 0; BITSHR(5, 64) = 0; BITSHR(-5, 65) = -1; BITSHRU(-1, 64) = 0
    SUBSTR('hello', -1, 1) = ''; SUBSTR('hello', -3, 2) = ''";

fn check(table: &str) {
    for case in table.lines().flat_map(|line| line.trim().split("; ")).filter(|case| !case.is_empty()) {
        let (name, rest) = case.split_once('(').expect(case);
        let (arguments, result) = rest.split_once(") = ").expect(case);
        match call(name, &data(arguments)) {
            Ok(value) => assert_eq!(value, datum(result), "{case}"),
            Err(Failure::WrongType) => assert_eq!("-", result, "{case}"),
            Err(failure) => assert_eq!(format!("{failure:?}"), result, "{case}"),
        }
    }
}

#[test]
fn calls_give_the_listed_results() {
    for calls in [COMPARISONS, NUMBERS, TIMES, TYPES, TEXTS] {
        check(calls);
    }
    if built_in("MD5").missing_feature().is_none() {
        check(HASHES);
    }
}

#[test]
fn the_bugs_of_nemo_are_absent() {
    check(NEMO_BUGS);
}

#[test]
fn every_built_in_is_listed_and_found_in_any_case() {
    let tables = [COMPARISONS, NUMBERS, TIMES, TYPES, TEXTS, PATTERNS, HASHES].concat();
    for name in Function::built_in_names() {
        assert!(tables.contains(&format!(" {name}(")), "{name}");
        assert_eq!(built_in(&name.to_lowercase()).name(), name);
    }
    assert!(Function::built_in("parent").is_none());
}

#[test]
fn patterns_need_their_feature_and_are_checked_before_any_call() {
    let check_constants = |name: &str, arguments: &[Option<Value>]| {
        let checked = built_in(name).check_constants(&Vec::from_iter(arguments.iter().map(Option::as_ref)), None);
        checked.err().map(|error| error.to_string()).unwrap_or_default()
    };
    let text = |text: &str| Some(Value::string(text));
    if built_in("REGEX").missing_feature() == Some("regex") {
        return check("REGEX('a', 'a') = -");
    }
    check(PATTERNS);
    assert_eq!(check_constants("REGEX", &[text("("), None]), "");
    assert_eq!(check_constants("REGEX", &[None, text("("), text("q")]), "");
    assert!(check_constants("REGEX", &[None, text("(a")]).contains("`(a` is malformed: unclosed group"));
    assert!(check_constants("REGEX", &[None, None, text("g")]).contains("no flags"));
    assert!(check_constants("REPLACE", &[None, None, text("$")]).contains("without a number"));
    assert!(check_constants("REGEX", &[None, text("(a{1000}){1000}")]).contains("10485760"));
    assert!(check_constants("REGEX", &[None, text(&"a".repeat(70_000))]).contains("65536"));
}

#[test]
fn a_carriage_return_and_line_feed_are_one_cluster() {
    let text = || string("a\r\nb");
    assert_eq!(call("STRLEN", &[text()]), Ok(3.into()));
    assert_eq!(call("STRREV", &[text()]), Ok(string("b\r\na")));
    assert_eq!(call("SUBSTR", &[text(), 3.into()]), Ok(string("b")));
    assert_eq!(call("CONTAINS", &[text(), string("\n")]), Ok(false.into()));
    assert_eq!(call("STRSTARTS", &[text(), string("a\r")]), Ok(false.into()));
    assert_eq!(call("fullStr", &[text()]), Ok(string(r#""a\r\nb""#)));
}

#[test]
fn a_search_with_many_near_matches_is_quick() {
    let text = string("e\u{301}".repeat(200_000));
    let part = string("e\u{301}".repeat(100_000) + "e");
    assert_eq!(call("CONTAINS", &[text, part]), Ok(false.into()));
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
fn forms_pass_over_what_has_no_value_but_not_over_an_error() {
    let (undefined, too_long) = (|| Err(Failure::DivisionByZero), || Err(Failure::Overflow));
    let yes = || Ok(true.into());
    assert_eq!(built_in("COALESCE").call_on_outcomes(&[undefined(), yes(), too_long()]), yes());
    assert_eq!(built_in("COALESCE").call_on_outcomes(&[too_long(), yes()]), too_long());
    assert_eq!(built_in("IF").call_on_outcomes(&[yes(), yes(), too_long()]), yes());
    assert_eq!(built_in("OR").call_on_outcomes(&[too_long(), yes()]), yes());
    assert_eq!(built_in("AND").call_on_outcomes(&[undefined(), too_long(), yes()]), too_long());
    assert_eq!(built_in("isNull").call_on_outcomes(&[undefined()]), undefined());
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
    assert_eq!(same.call(&data("1.5f")), Ok(datum("1.5f")));
    assert_eq!(same.call(&data("_:a")), Err(Failure::OutOfDomain));
    assert_eq!(same.call(&data("1, 2")), Err(Failure::WrongType));
    assert_eq!(same.call(&[string("a".repeat(MAX_TOKEN_BYTES + 1))]), Err(Failure::TooLarge));
    assert!(!same.is_test() && !same.is_total());

    let unknown = Function::custom_test("unknown", 1, |values| values.iter().all(Value::is_null));
    assert_eq!(unknown.call(&data("_:a")), Ok(true.into()));
    assert!(unknown.is_test() && unknown.is_total());
    assert_eq!(unknown.on_null(), OnNull::Inspects);
}
