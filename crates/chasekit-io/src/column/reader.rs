//! Turns the cells of one column into values.

use std::borrow::Cow;

use chasekit_syntax::Import;
use chasekit_value::null::MISSING;
use chasekit_value::plain::{self, DecimalMark, Numeral};
use chasekit_value::scalar::MomentType;
use chasekit_value::{Column, Encoded, Scalar, Tag, literal};

use super::guard::{null_label, unguarded};
use super::spelling::Notation;
use super::survey::Reading;
use super::{Cell, Form};
use crate::source::Encoder;

/// How to read the cells of one argument of an imported predicate.
#[derive(Clone, Debug)]
pub(super) struct ColumnReader {
    /// The type that the import gives the column.
    pub stated: Column,
    /// The texts that stand for a missing value, beside the empty one.
    missing: Vec<String>,
    /// What the import says of the spelling, if the cells are plain values and not terms.
    pub notation: Option<Notation>,
    /// The reading of the plain values, once they have been surveyed.
    pub reading: Reading,
}

impl ColumnReader {
    /// The reader for the argument of `import` that has this `index`.
    pub fn new(import: &Import, index: usize) -> Self {
        let stated = import.type_of(index);
        let notation = Notation { decimal_mark: import.decimal_mark, date_format: import.date_format.clone() };
        let is_plain = match stated {
            Column::Term | Column::Text => false,
            Column::Any | Column::String | Column::Boolean => import.columns.is_some(),
            _ => import.columns.is_some() || notation.decimal_mark.is_some() || notation.date_format.is_some(),
        };
        let reading = Reading { column: stated, decimal_mark: Default::default(), date_order: Default::default() };
        Self { stated, missing: import.missing.clone(), notation: is_plain.then_some(notation), reading }
    }

    /// Whether the column has to be surveyed before it can be read.
    pub fn needs_survey(&self) -> bool {
        self.notation.is_some() && !matches!(self.stated, Column::String | Column::Boolean)
    }

    #[inline(always)]
    pub fn is_missing(&self, cell: &Cell<'_>) -> bool {
        let is_common = cell.text.as_bytes().first().is_some_and(u8::is_ascii_graphic) && self.missing.is_empty();
        !is_common && self.is_missing_slowly(cell)
    }

    fn is_missing_slowly(&self, cell: &Cell<'_>) -> bool {
        let text = cell.text.trim();
        let is_blank = match (cell.form, self.stated) {
            (Form::Null, _) => true,
            (Form::String | Form::StringOrDate, _) | (_, Column::Text) => false,
            // That is how a `string` column of a written table has the empty string.
            (Form::Quoted, Column::String) if self.notation.is_none() => false,
            (_, Column::String) if self.notation.is_none() => cell.text.is_empty(),
            _ => text.is_empty(),
        };
        is_blank || self.missing.iter().any(|marker| marker == text)
    }

    /// Adds the value of `cell` to the current row of `encoder`. Returns false if the cell has none in this column.
    #[inline(always)]
    pub fn push<'a>(&self, cell: &Cell<'a>, encoder: &mut Encoder<'a>) -> bool {
        let Reading { column, decimal_mark, .. } = self.reading;
        match &self.notation {
            _ if self.is_missing(cell) => encoder.push_value(MISSING),
            None => return encoder.push_cell(&cell.text, column),
            Some(_) if column == Column::String && !cell.text.starts_with(['\'', '_']) => {
                encoder.push_string(cell.text.clone(), self.stated == Column::Any);
            }
            Some(Notation { date_format: None, .. })
                if decimal_mark == DecimalMark::Point && encoder.push_scalar_cell(&cell.text, column) => {}
            Some(notation) => return self.value(cell, notation).map(|value| encoder.push_encoded(value)).is_some(),
        }
        true
    }

    /// The plain value of `cell`, which is not missing.
    fn value(&self, cell: &Cell<'_>, notation: &Notation) -> Option<Encoded<'static>> {
        let owned = |tag, text: &str| Encoded::Text(tag, Cow::Owned(text.to_owned()));
        if let Some(label) = null_label(&cell.text).filter(|_| cell.form != Form::String) {
            return Some(owned(Tag::Label, label));
        }
        let Reading { column, decimal_mark, date_order } = self.reading;
        let text = cell.text.trim();
        match column {
            Column::Boolean => plain::boolean(text).map(|truth| Encoded::Scalar(Scalar::Boolean(truth))),
            Column::Integer | Column::Decimal | Column::Double => {
                number(text, column, if cell.form == Form::Literal { DecimalMark::Point } else { decimal_mark })
            }
            Column::Date | Column::DateTime => {
                let stated = notation.date_format.as_deref().and_then(|format| plain::date_by_format(text, format));
                let usual =
                    || plain::date(text, date_order).and_then(|(moment, has_century)| has_century.then_some(moment));
                let moment = stated.or_else(usual)?;
                let moment = if column == Column::DateTime { moment.to_date_time() } else { moment };
                let fits = column == Column::DateTime || moment.datatype() == MomentType::Date;
                fits.then_some(Encoded::Scalar(Scalar::Moment(moment)))
            }
            _ if matches!(cell.form, Form::Bare | Form::Quoted) => {
                Some(owned(Tag::String, unguarded(&cell.text).unwrap_or(&cell.text)))
            }
            _ => Some(owned(Tag::String, &cell.text)),
        }
    }
}

/// The number of the type `column` that `text` spells with the decimal `mark`, apart from any unit.
fn number(text: &str, column: Column, mark: DecimalMark) -> Option<Encoded<'static>> {
    if column == Column::Double
        && let Some(double) = plain::non_finite(text)
    {
        return Some(Encoded::Scalar(double));
    }
    let amount = || Numeral::parse(&plain::split_unit(text).0, mark).map(Numeral::lexical);
    let lexical = Numeral::parse(text, mark).map(Numeral::lexical).or_else(amount)?;
    match column {
        Column::Integer => literal::integer(&lexical).map(Encoded::into_owned),
        Column::Decimal => literal::decimal(&lexical).map(Encoded::into_owned),
        _ => literal::double(&lexical),
    }
}
