//! The table of the built-in functions.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::arithmetic::{self, Operator};
use super::datum::Datum;
use super::definition::Arity::{self, Any, Either, Exactly};
use super::definition::Body::{
    self, Arithmetic, Bits, Compute, Connective, Distance, Equal, Fold, Form, IsConstant, IsNull, Not, OnText, OnTexts,
    Order, Pattern, SameTerm, TextTest, Unary, Unequal,
};
use super::definition::Definition;
use super::number::{self, Rounding, shift};
use super::{cast, form, grapheme, order, temporal, text};
use crate::Tag;
use crate::scalar::{MomentType, Scalar};

const fn entry(name: &'static str, arity: Arity, body: Body) -> Definition {
    Definition { name: Cow::Borrowed(name), arity, body }
}

/// The entry of the hash function `$name`, which `$digest` computes if the Cargo feature for it is on.
macro_rules! hash {
    ($name:literal, $digest:ty) => {{
        #[cfg(feature = "hashes")]
        let body = OnText(text::digest::<$digest>);
        #[cfg(not(feature = "hashes"))]
        let body = Body::Missing("hashes");
        entry($name, Exactly(1), body)
    }};
}

pub(super) static BUILT_INS: &[Definition] = &[
    // Comparisons
    entry("EQUALITY", Exactly(2), Equal),
    entry("UNEQUALITY", Exactly(2), Unequal),
    entry("sameTerm", Exactly(2), SameTerm),
    entry("NUMLESS", Exactly(2), Order(Ordering::is_lt)),
    entry("NUMLESSEQ", Exactly(2), Order(Ordering::is_le)),
    entry("NUMGREATER", Exactly(2), Order(Ordering::is_gt)),
    entry("NUMGREATEREQ", Exactly(2), Order(Ordering::is_ge)),
    // Arithmetic
    entry("SUM", Any, Arithmetic(Operator::Add)),
    entry("SUBTRACTION", Exactly(2), Arithmetic(Operator::Subtract)),
    entry("PRODUCT", Any, Arithmetic(Operator::Multiply)),
    entry("DIVISION", Exactly(2), Arithmetic(Operator::Divide)),
    entry("REM", Exactly(2), Arithmetic(Operator::Remainder)),
    entry("POW", Exactly(2), Fold(number::integer_power, |all| number::power(&all[0], &all[1]))),
    entry("LOG", Exactly(2), Fold(|a, b| a.checked_ilog(b).map(i64::from), |all| number::logarithm(&all[0], &all[1]))),
    entry("MIN", Any, Fold(|a, b| Some(a.min(b)), |all| order::extreme(all, Ordering::Less))),
    entry("MAX", Any, Fold(|a, b| Some(a.max(b)), |all| order::extreme(all, Ordering::Greater))),
    entry("LUKA", Any, Compute(arithmetic::lukasiewicz)),
    entry("ABS", Exactly(1), Unary(arithmetic::absolute)),
    entry("INVERTSIGN", Exactly(1), Unary(arithmetic::negate)),
    entry("CEIL", Exactly(1), Unary(|a| Rounding::Ceiling.apply(a))),
    entry("FLOOR", Exactly(1), Unary(|a| Rounding::Floor.apply(a))),
    entry("ROUND", Exactly(1), Unary(|a| Rounding::Nearest.apply(a))),
    entry("SQRT", Exactly(1), Unary(number::square_root)),
    entry("SIN", Exactly(1), Unary(|a| number::approximate(a, f64::sin))),
    entry("COS", Exactly(1), Unary(|a| number::approximate(a, f64::cos))),
    entry("TAN", Exactly(1), Unary(|a| number::approximate(a, f64::tan))),
    // Bits
    entry("BITAND", Any, Bits(|a, b| Some(a & b))),
    entry("BITOR", Any, Bits(|a, b| Some(a | b))),
    entry("BITXOR", Any, Bits(|a, b| Some(a ^ b))),
    entry("BITSHL", Exactly(2), Bits(|a, b| Some(a.unbounded_shl(shift(b)?)))),
    entry("BITSHR", Exactly(2), Bits(|a, b| Some(a.unbounded_shr(shift(b)?)))),
    entry("BITSHRU", Exactly(2), Bits(|a, b| Some(a.cast_unsigned().unbounded_shr(shift(b)?).cast_signed()))),
    // Booleans and choices
    entry("AND", Any, Connective(form::connect::<false>)),
    entry("OR", Any, Connective(form::connect::<true>)),
    entry("NOT", Exactly(1), Not),
    entry("IF", Exactly(3), Form(form::choose)),
    entry("COALESCE", Any, Form(form::coalesce)),
    // Types
    entry("isInteger", Exactly(1), IsConstant(|a| a.tag() == Tag::Integer)),
    entry("isDecimal", Exactly(1), IsConstant(|a| a.tag() == Tag::Decimal)),
    entry("isFloat", Exactly(1), IsConstant(|a| matches!(a, Datum::Scalar(Scalar::Float(_))))),
    entry("isDouble", Exactly(1), IsConstant(|a| a.tag() == Tag::Double)),
    entry("isNumeric", Exactly(1), IsConstant(Datum::is_number)),
    entry("isIri", Exactly(1), IsConstant(|a| a.tag() == Tag::Iri)),
    entry("isURI", Exactly(1), IsConstant(|a| a.tag() == Tag::Iri)),
    entry("isString", Exactly(1), IsConstant(|a| a.tag() == Tag::String)),
    entry("isLiteral", Exactly(1), IsConstant(|a| a.tag() != Tag::Iri && !a.is_null())),
    entry("isNull", Exactly(1), IsNull),
    entry("isBlank", Exactly(1), IsNull),
    entry("DATATYPE", Exactly(1), Unary(cast::datatype)),
    // Casts
    entry("INT", Exactly(1), Unary(cast::to_whole)),
    entry("INTEGER", Exactly(1), Unary(cast::to_integer)),
    entry("DECIMAL", Exactly(1), Unary(cast::to_decimal)),
    entry("FLOAT", Exactly(1), Unary(cast::to_float)),
    entry("DOUBLE", Exactly(1), Unary(cast::to_double)),
    entry("BOOLEAN", Exactly(1), Unary(cast::to_boolean)),
    entry("DATE", Exactly(1), Unary(|a| cast::to_local(a, MomentType::Date))),
    entry("TIME", Exactly(1), Unary(|a| cast::to_local(a, MomentType::Time))),
    entry("ZONEDDATE", Exactly(1), Unary(|a| cast::to_moment(a, MomentType::Date))),
    entry("ZONEDTIME", Exactly(1), Unary(|a| cast::to_moment(a, MomentType::Time))),
    entry("DATETIME", Exactly(1), Unary(|a| cast::to_moment(a, MomentType::DateTime))),
    entry("DURATION", Exactly(1), Unary(cast::to_duration)),
    entry("IRI", Exactly(1), Unary(cast::to_iri)),
    entry("URI", Exactly(1), Unary(cast::to_iri)),
    entry("STR", Exactly(1), Unary(cast::lexical_form)),
    entry("fullStr", Exactly(1), Unary(cast::full_form)),
    entry("STRDT", Exactly(2), Compute(|all| cast::with_datatype(&all[0], &all[1]))),
    // Dates, times and durations
    entry("YEAR", Exactly(1), Unary(temporal::field::<0>)),
    entry("MONTH", Exactly(1), Unary(temporal::field::<1>)),
    entry("DAY", Exactly(1), Unary(temporal::field::<2>)),
    entry("HOURS", Exactly(1), Unary(temporal::field::<3>)),
    entry("MINUTES", Exactly(1), Unary(temporal::field::<4>)),
    entry("SECONDS", Exactly(1), Unary(temporal::field::<5>)),
    entry("TIMEZONE", Exactly(1), Unary(temporal::timezone)),
    entry("TZ", Exactly(1), Unary(temporal::zone_text)),
    entry("ADJUST", Exactly(2), Compute(|all| temporal::adjust(&all[0], &all[1]))),
    // Text
    entry("LANG", Exactly(1), OnText(|a| text::plain(a.language.unwrap_or_default()))),
    entry("STRLANG", Exactly(2), OnTexts(text::with_language)),
    entry("langMatches", Exactly(2), TextTest(text::language_matches)),
    entry("STRLEN", Exactly(1), OnText(|a| text::integer(grapheme::count(a.content)))),
    entry("STRREV", Exactly(1), OnText(|a| a.with(&grapheme::reverse(a.content)))),
    entry("UCASE", Exactly(1), OnText(|a| text::recase(a, char::to_uppercase, str::to_uppercase))),
    entry("LCASE", Exactly(1), OnText(|a| text::recase(a, char::to_lowercase, str::to_lowercase))),
    entry("SUBSTR", Either(2, 3), Compute(text::substring)),
    entry("CONTAINS", Exactly(2), TextTest(|text, part| grapheme::find(text, part).is_some())),
    entry("STRSTARTS", Exactly(2), TextTest(grapheme::starts_with)),
    entry("STRENDS", Exactly(2), TextTest(grapheme::ends_with)),
    entry("STRBEFORE", Exactly(2), OnTexts(text::before)),
    entry("STRAFTER", Exactly(2), OnTexts(text::after)),
    entry("COMPARE", Exactly(2), OnTexts(|a, b| Ok((a.content.cmp(b) as i64).into()))),
    entry("LEVENSHTEIN", Exactly(2), Distance),
    entry("REGEX", Either(2, 3), Pattern { replaces: false }),
    entry("REPLACE", Either(3, 4), Pattern { replaces: true }),
    entry("CONCAT", Any, Compute(text::concatenate)),
    entry("URIENCODE", Exactly(1), OnText(text::uri_encode)),
    entry("ENCODE_FOR_URI", Exactly(1), OnText(text::uri_encode)),
    entry("URIDECODE", Exactly(1), OnText(text::uri_decode)),
    hash!("MD5", md5::Md5),
    hash!("SHA1", sha1::Sha1),
    hash!("SHA256", sha2::Sha256),
    hash!("SHA384", sha2::Sha384),
    hash!("SHA512", sha2::Sha512),
];
