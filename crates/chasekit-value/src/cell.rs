//! Table cells: which value a cell stands for, and which cell stands for a value.
//!
//! Reading follows Nemo. [`write()`] is its inverse.

use std::borrow::Cow;

use crate::literal::{self, Encoded};
use crate::scalar::{Moment, MomentType, Scalar};
use crate::{Dialect, Tag, Value, XSD, decode, is_word, plain};

/// The type of a table's column, which says how its cells are read or written.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Column {
    /// The form of each cell decides the kind of its value: `7` is an integer, `alice` an IRI, and `"a"` a string.
    /// In a table that is read by name, all cells of the column decide together.
    #[default]
    Any,
    /// Each cell is a term, as with `any` by position. It is taken as it is, also where it looks like a mistake.
    Term,
    /// Each cell is a string, whatever it looks like.
    String,
    /// Each cell is an integer.
    Integer,
    /// Each cell is a decimal, also if it has no point.
    Decimal,
    /// Each cell is a floating-point number.
    Double,
    /// Each cell is a date, such as `2031-03-01`.
    Date,
    /// Each cell is a time stamp, such as `2031-03-01T08:00:00Z`. A space may stand for the `T`.
    DateTime,
    /// Each cell is `true` or `false`, in any letter case.
    Boolean,
    /// The column is left out.
    Skip,
    /// Each cell is read as in the tables of the ChaseBench benchmark, where a constant is just its text. Two cells are
    /// the same value only if their texts are equal, so `007` differs from `7`.
    Text,
}

impl Column {
    /// Every column type.
    pub const ALL: [Self; 11] = [
        Self::Any,
        Self::Term,
        Self::String,
        Self::Integer,
        Self::Decimal,
        Self::Double,
        Self::Date,
        Self::DateTime,
        Self::Boolean,
        Self::Skip,
        Self::Text,
    ];

    /// The name of this column type in an `@import` or `@export`, as in `format = (int, string)`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Any => "any",
            Self::Term => "term",
            Self::String => "string",
            Self::Integer => "int",
            Self::Decimal => "decimal",
            Self::Double => "double",
            Self::Date => "date",
            Self::DateTime => "datetime",
            Self::Boolean => "bool",
            Self::Skip => "skip",
            Self::Text => "text",
        }
    }

    /// What a cell of this type has to be, for a message.
    pub fn expected(self) -> &'static str {
        match self {
            Self::Integer => "an integer",
            Self::Decimal => "a decimal",
            Self::Double => "a double",
            Self::Date => "a date like `2031-03-01`",
            Self::DateTime => "a time stamp like `2031-03-01T08:00:00Z`",
            Self::Boolean => "`true` or `false`",
            Self::Any | Self::Term | Self::String | Self::Skip | Self::Text => "text",
        }
    }

    /// The number of `columns` that are not [`Skip`](Self::Skip).
    pub fn kept(columns: &[Self]) -> usize {
        columns.iter().filter(|&&column| column != Self::Skip).count()
    }
}

/// The value of `cell` in a column of type `column`, if it has one.
#[inline]
pub fn read(cell: &str, column: Column) -> Option<Encoded<'_>> {
    let moment = |datatype| Moment::parse_leniently(cell.trim(), datatype).map(Scalar::Moment).map(Encoded::Scalar);
    match column {
        Column::Any | Column::Term | Column::Skip => Some(any(cell)),
        Column::Text => Some(text(cell)),
        Column::String => Some(Encoded::Text(Tag::String, cell.into())),
        Column::Integer => literal::integer(cell.trim()),
        Column::Decimal => literal::decimal(cell.trim()),
        Column::Double => literal::double(cell.trim()),
        Column::Date => moment(MomentType::Date),
        Column::DateTime => moment(MomentType::DateTime),
        Column::Boolean => plain::boolean(cell.trim()).map(Scalar::Boolean).map(Encoded::Scalar),
    }
}

/// The value of `cell` in a column of type `column`, if it is a bare number or time stamp that is a scalar. For all other
/// cells there is [`read`].
#[inline]
pub fn read_scalar(cell: &str, column: Column) -> Option<Scalar> {
    match column {
        Column::Any | Column::Term | Column::Integer | Column::Decimal
            if cell.starts_with(|c: char| c.is_ascii_digit() || c == '-') =>
        {
            match (column, Scalar::exact(cell)?) {
                (Column::Integer, Scalar::Decimal(_)) => None,
                (Column::Decimal, Scalar::Integer(whole)) => Some(Scalar::Decimal(whole.into())),
                (_, number) => Some(number),
            }
        }
        Column::Date => Moment::parse(cell, MomentType::Date).map(Scalar::Moment),
        Column::DateTime => Moment::parse(cell, MomentType::DateTime).map(Scalar::Moment),
        _ => None,
    }
}

/// The value of `cell` in a column of type [`Column::Any`].
#[inline]
fn any(cell: &str) -> Encoded<'_> {
    let is_trimmed =
        matches!(cell.as_bytes(), [first, .., last] if first.is_ascii_graphic() && last.is_ascii_graphic());
    let cell = if is_trimmed { cell } else { cell.trim() };
    let special = match cell.as_bytes().first() {
        Some(b'<') => cell[1..].strip_suffix('>').map(|iri| Encoded::Text(Tag::Iri, iri.into())),
        Some(b'0'..=b'9' | b'+' | b'-') => literal::number(cell),
        Some(b'_') => {
            cell.strip_prefix("_:").filter(|label| is_word(label)).map(|l| Encoded::Text(Tag::Label, l.into()))
        }
        Some(b'"') => quoted(&cell[1..]).and_then(Result::ok),
        _ => None,
    };
    special.unwrap_or_else(|| Encoded::Text(bare_tag(cell), cell.into()))
}

/// Reads a cell of the form `"text"`, `"text"@language` or `"text"^^<datatype>`. `rest` is the cell without its opening
/// quote. Returns `None` if it has no such form, and an error if the language or the datatype is invalid.
fn quoted(rest: &str) -> Option<Result<Encoded<'_>, String>> {
    let (text, suffix) = rest.rsplit_once('"')?;
    if suffix.is_empty() {
        Some(Ok(Encoded::Text(Tag::String, text.into())))
    } else if let Some(language) = suffix.strip_prefix('@') {
        Some(literal::tagged(text, language))
    } else {
        Some(literal::typed(text, suffix.strip_prefix("^^<")?.strip_suffix('>')?))
    }
}

/// The kind of value for a `cell` of bare text, such as `alice` or `New York`. It is an IRI, unless it is empty or has
/// a space, a line feed or `>`, which makes it a string.
#[inline]
fn bare_tag(cell: &str) -> Tag {
    // A fold has no early exit, so the compiler checks many bytes at a time.
    let breaks_iri = cell.bytes().fold(false, |found, byte| found | matches!(byte, b'>' | b' ' | b'\n'));
    if cell.is_empty() || breaks_iri { Tag::String } else { Tag::Iri }
}

/// The value to store the ChaseBench constant `text` as, such that its text is kept exactly and equals no other. So `a`
/// is an IRI and `7` an integer, but `007` and `7.0` are strings.
#[inline]
fn text(text: &str) -> Encoded<'_> {
    if let [first, .., last] = text.as_bytes()
        && first.is_ascii_alphabetic()
        && last.is_ascii_graphic()
    {
        return Encoded::Text(bare_tag(text), text.into());
    }
    let value = any(text);
    let is_kept = value.with_text(|tag, read| read == text && !(tag == Tag::Decimal && text.ends_with(".0")));
    if is_kept { value } else { Encoded::Text(Tag::String, text.into()) }
}

/// The value for the ChaseBench constant that is written `text`. It keeps that text exactly: `a` is an IRI, `7` an
/// integer, and `007` a string.
pub fn text_value(text: &str) -> Value {
    self::text(text).with_text(decode)
}

/// Returns the text to write into a table cell for the value of kind `tag` with the canonical `text`. A column of type
/// `any` reads it back as the same value, and no spreadsheet takes it for a formula.
pub fn write(tag: Tag, text: &str) -> Cow<'_, str> {
    let stands_bare = || {
        !text.is_empty()
            && !text.starts_with(['=', '+', '-', '@', '\u{feff}'])
            // A row `sep=;` names the delimiter, and a row `()` is the fact without arguments.
            && !text.starts_with("sep=")
            && text != "()"
            && text.strip_prefix('"').and_then(quoted).is_none_or(|literal| literal.is_ok())
            && any(text) == Encoded::Text(tag, text.into())
    };
    if matches!(tag, Tag::Iri | Tag::String) && stands_bare() { text.into() } else { write_marked(tag, text) }
}

/// As [`write()`], but a name always has its angle brackets, and a string its quotes.
pub fn write_marked(tag: Tag, text: &str) -> Cow<'_, str> {
    let (qualifier, lexical) = tag.split(text);
    match tag {
        Tag::Integer | Tag::Decimal => text.into(),
        Tag::Iri => format!("<{text}>").into(),
        Tag::String => format!("\"{text}\"").into(),
        Tag::Double => format!("\"{text}\"^^<{XSD}double>").into(),
        Tag::Typed => format!("\"{lexical}\"^^<{qualifier}>").into(),
        Tag::Tagged => format!("\"{lexical}\"@{qualifier}").into(),
        Tag::Label | Tag::Null => format!("_:{text}").into(),
    }
}

/// Converts `value` to the constant that a program in `dialect` uses for it. ChaseBench identifies a constant by its
/// text alone, so there the string `"a"` becomes the IRI `a`. Nulls, and all values in other dialects, are unchanged.
pub fn constant_in(dialect: Dialect, value: &Value) -> Value {
    if dialect == Dialect::ChaseBench && !value.is_null() { text_value(value.text()) } else { value.clone() }
}
