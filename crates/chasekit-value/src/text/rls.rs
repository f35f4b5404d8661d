//! Reads the constants of `.rls`: strings, numbers, nulls, and bare, prefixed and bracketed names.

use std::str::FromStr;

use chasekit_diagnostic::{InputError, Source, Span, UNNAMED};

use crate::literal::Encoded;
use crate::{Dialect, END_HINT, Namespaces, Parsed, Scalar, Scanner, Tag, Value, XSD, decode, is_word_char, literal};

/// Reads a constant of a `.rls` rule file: a literal, a null, a number or a name. `names` has the prefixes and the base
/// that expand a name. If `ex:` is not declared, then `ex:a` is an error, or is read as `a` if `is_lenient` is set.
pub fn constant(scanner: &mut Scanner<'_>, names: &Namespaces, is_lenient: bool) -> Parsed<Value> {
    let start = scanner.position();
    if let Some(text) = string(scanner)? {
        return literal_suffix(scanner, start, &text, |scanner| name(scanner, names, is_lenient));
    }
    if scanner.eat("_:") {
        return Ok(decode(Tag::Label, scanner.expect_word("a label", "a null looks like `_:n1`")?));
    }
    if let Some(number) = number(scanner, start)? {
        return Ok(number);
    }
    if scanner.rest().starts_with(['{', '[']) {
        return Err(scanner.unsupported("a map or a list", "give each part an argument of its own"));
    }
    let hint = "a term is `?x`, `!x`, `_`, a name, an `<iri>`, a `\"string\"` or a number";
    let iri = name(scanner, names, is_lenient)?.ok_or_else(|| scanner.expected("a term", hint))?;
    Ok(name_or_boolean(iri, &scanner.span_from(start)))
}

/// Reads a number such as `7`, `1.5`, `1.5e0`, `1.5f` or `0x1F`, if one comes next. `start` is the offset of the next token, for
/// an error to point at.
fn number(scanner: &mut Scanner<'_>, start: usize) -> Parsed<Option<Value>> {
    let Some(digits) = scanner.number()? else { return Ok(None) };
    let suffix = scanner.word()?;
    let radix = |radix: u32| {
        u64::from_str_radix(&suffix[1..], radix).ok().map(|n| Encoded::new(Tag::Integer, n.to_string().into()))
    };
    let encoded = match (digits, suffix.as_bytes()) {
        (_, []) => literal::numeral(digits),
        (_, [b'd' | b'D']) => literal::double(digits),
        (_, [b'f' | b'F']) => Scalar::parse(digits, "float").map(Encoded::Scalar),
        ("0", [b'x', ..]) => radix(16),
        ("0", [b'o', ..]) => radix(8),
        ("0", [b'b', ..]) => radix(2),
        _ => None,
    };
    let hint = "a name starts with a letter; put other text in quotes";
    let number = encoded.ok_or_else(|| scanner.invalid(start, "this is not a finite number", hint))?;
    Ok(Some(number.with_text(decode)))
}

/// Reads a string of a `.rls` rule file, if one comes next, and returns its content. The forms are `"…"`, `"""…"""` and
/// `e"…"`, and only the last has backslash escapes.
pub fn string(scanner: &mut Scanner<'_>) -> Parsed<Option<String>> {
    first_enclosed(scanner, &[("\"\"\"", "\"\"\"", false), ("\"", "\"", false), ("e\"", "\"", true)])
}

/// Reads an IRI in angle brackets, if one comes next. It is `<…>`, or `e<…>` in which backslash escapes are resolved.
pub fn iri(scanner: &mut Scanner<'_>) -> Parsed<Option<String>> {
    first_enclosed(scanner, &[("<", ">", false), ("e<", ">", true)])
}

/// Reads a delimited text in the first of `forms` whose opening delimiter comes next, and returns its content. Each
/// form is an opening delimiter, a closing delimiter, and whether backslash escapes are resolved.
#[inline(always)]
fn first_enclosed(scanner: &mut Scanner<'_>, forms: &[(&str, &str, bool)]) -> Parsed<Option<String>> {
    let rest = scanner.rest();
    let form = forms.iter().find(|(open, ..)| rest.starts_with(open));
    form.map(|&(open, close, escapes)| scanner.enclosed(open, close, escapes)).transpose()
}

/// Consumes a final dot if there is one, and fails unless the text ends there.
pub fn end_of_text(scanner: &mut Scanner<'_>) -> Parsed<()> {
    scanner.eat(".");
    if scanner.at_end() { scanner.finish() } else { Err(scanner.expected("the end", END_HINT)) }
}

/// Reads a name such as `a`, `ex:a` or `<a>`, if one comes next, and returns its IRI. The prefixes and the base come
/// from `names`. If `ex:` is not declared, then `ex:a` is an error, or is read as `a` if `is_lenient` is set.
pub fn name(scanner: &mut Scanner<'_>, names: &Namespaces, is_lenient: bool) -> Parsed<Option<String>> {
    let start = scanner.position();
    if let Some(iri) = iri(scanner)? {
        return Ok(Some(iri));
    }
    let name = if scanner.rest().starts_with(char::is_alphabetic) { name_or_prefix(scanner)? } else { "" };
    if !scanner.raw().starts_with(":-") && scanner.eat_raw(":") {
        let local = local_name(scanner)?;
        if is_lenient && !names.prefixes.contains_key(name) {
            return Ok(Some(local.to_owned()));
        }
        let iri = names.expand(name, local, scanner, start)?;
        if local.contains('-') && iri.starts_with(XSD) {
            let hint = "to subtract, put spaces around the sign";
            return Err(scanner.invalid(start, "no name of XML Schema has a hyphen", hint));
        }
        return Ok(Some(iri));
    }
    Ok((!name.is_empty()).then(|| [&names.base, name].concat()))
}

/// Reads a bare name, or a prefix without its colon. A hyphen inside it is a part of the name, so
/// `part-time` is no subtraction.
pub fn name_or_prefix<'a>(scanner: &mut Scanner<'a>) -> Parsed<&'a str> {
    let start = scanner.offset();
    let name = scanner.take_while(|c| is_name_char(c) || c == '-')?;
    let is_prefix = scanner.raw().starts_with(':') && !scanner.raw().starts_with(":-");
    scanner.rewind(start);
    scanner.take(if is_prefix { name.len() } else { name.trim_end_matches('-').len() })
}

/// Reads the part of a prefixed name after the colon, which may end with a hyphen.
fn local_name<'a>(scanner: &mut Scanner<'a>) -> Parsed<&'a str> {
    if scanner.raw().starts_with('-') { Ok("") } else { scanner.take_while(|c| is_name_char(c) || c == '-') }
}

/// Reads the `@language` or `^^datatype` that may follow a string, and returns the whole literal. `text` is the content
/// of the string, and `start` is the offset at which it began. `datatype` is called to read the name after `^^` in the
/// caller's dialect.
pub fn literal_suffix<'a>(
    scanner: &mut Scanner<'a>,
    start: usize,
    text: &str,
    datatype: impl FnOnce(&mut Scanner<'a>) -> Parsed<Option<String>>,
) -> Parsed<Value> {
    let encoded = if scanner.eat_raw("@") {
        literal::tagged(text, scanner.take_while(|c| is_word_char(c) || c == '-')?)
    } else if scanner.eat_raw("^^") {
        let datatype = datatype(scanner)?;
        let hint = "a typed literal looks like `\"5\"^^<http://www.w3.org/2001/XMLSchema#int>`";
        literal::typed(text, &datatype.ok_or_else(|| scanner.expected("a datatype", hint))?)
    } else {
        return Ok(Value::string(text));
    };
    let hint = "correct the literal, or write it as a plain string";
    encoded.map(|literal| literal.with_text(decode)).map_err(|cause| scanner.invalid(start, cause, hint))
}

/// Returns a Boolean if `written`, the source text of a name, is `true` or `false`. Otherwise returns `iri`, the
/// expansion of that name, as a value.
pub fn name_or_boolean(iri: String, written: &Span) -> Value {
    written.text().parse::<bool>().map_or_else(|_| Value::iri(iri), Value::from)
}

fn is_name_char(c: char) -> bool {
    is_word_char(c) || c == '%'
}

impl FromStr for Value {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        let source = Source::new(UNNAMED, text);
        let mut scanner = Scanner::new(&source, Dialect::Rls);
        let value = constant(&mut scanner, &Namespaces::default(), false)?;
        end_of_text(&mut scanner).map(|()| value)
    }
}
