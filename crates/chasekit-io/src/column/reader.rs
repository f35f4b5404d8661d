//! Turns the cells of one column into values.

use std::borrow::Cow;

use chasekit_syntax::Import;
use chasekit_value::plain::{self, DecimalMark, Numeral};
use chasekit_value::scalar::MomentType;
use chasekit_value::{Column, Encoded, Scalar, Tag, literal};

use super::guard::{null_label, unguarded};
use super::spelling::{Notation, Traits, is_plainly_text, moment_traits, usual_date};
use super::survey::{Reading, Survey};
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
    notation: Option<Notation>,
    /// The reading of the plain values. It has the type `skip` while there is none.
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
        Self {
            stated,
            missing: import.missing.clone(),
            notation: is_plain.then_some(notation),
            reading: Reading::of(stated),
        }
    }

    /// Whether the reading of the column depends on all its cells.
    pub fn needs_survey(&self) -> bool {
        self.notation.is_some() && !matches!(self.stated, Column::String | Column::Boolean)
    }

    #[inline(always)]
    fn is_missing(&self, cell: &Cell<'_>) -> bool {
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

    /// Adds `cell`, which is in `line`, to `survey`.
    pub fn survey(&self, cell: &Cell<'_>, line: usize, survey: &mut Survey) {
        if let Some(notation) = self.notation.as_ref().filter(|_| self.needs_survey() && !self.is_missing(cell)) {
            survey.add(cell, line, self.stated, notation);
        }
    }

    /// Adds the value of `cell`, which is in `line`, to the current row of `encoder`, and the cell to `survey`. Returns
    /// false if the cell has no value in this column.
    #[inline(always)]
    pub fn push<'a>(&self, cell: &Cell<'a>, line: usize, encoder: &mut Encoder<'a>, survey: &mut Survey) -> bool {
        match &self.notation {
            _ if self.is_missing(cell) => encoder.push_missing(),
            None => return encoder.push_cell(&cell.text, self.stated),
            Some(notation) => match self.push_usual(cell, notation, encoder) {
                Some(traits) => survey.count(traits, &cell.text, line),
                None => {
                    self.survey(cell, line, survey);
                    return self.push_unusual(cell, notation, encoder);
                }
            },
        }
        true
    }

    /// Adds the value of `cell` to `encoder` and returns its traits, if it is in one of the commonest spellings.
    #[inline(always)]
    fn push_usual<'a>(&self, cell: &Cell<'a>, notation: &Notation, encoder: &mut Encoder<'a>) -> Option<Traits> {
        let Reading { column, decimal_mark, date_order } = self.reading;
        let is_string = matches!(cell.form, Form::String | Form::StringOrDate);
        // Each arm pushes its own scalar, which so stays in registers.
        match column {
            Column::String if is_plainly_text(&cell.text) && notation.date_format.is_none() => {
                encoder.push_string(cell.text.clone(), self.stated == Column::Any);
                Some(Traits::TEXT)
            }
            Column::Integer | Column::Decimal | Column::Double if !is_string => {
                let (number, traits) = notation.short_number(&cell.text, decimal_mark)?;
                match column {
                    Column::Integer if traits.meets(Traits::WHOLE) => {
                        encoder.push_scalar(Scalar::Integer(number.parts().0))
                    }
                    Column::Integer => return None,
                    Column::Decimal => encoder.push_scalar(Scalar::Decimal(number)),
                    _ => encoder.push_scalar(Scalar::double(number.to_f64()?)),
                }
                Some(traits)
            }
            Column::Boolean if !is_string => {
                encoder.push_scalar(Scalar::Boolean(plain::boolean(&cell.text)?));
                Some(Traits::BOOLEAN)
            }
            Column::Date | Column::DateTime if cell.form != Form::String && notation.date_format.is_none() => {
                let fits = |traits: Traits| traits.meets(Traits::STAMP) == (column == Column::DateTime);
                if let Some(moment) = plain::iso_date(&cell.text).filter(|&moment| fits(moment_traits(moment))) {
                    encoder.push_scalar(Scalar::Moment(moment));
                    return Some(moment_traits(moment));
                }
                let (moment, traits) = usual_date(&cell.text, date_order).filter(|&(_, traits)| fits(traits))?;
                encoder.push_scalar(Scalar::Moment(moment));
                Some(traits)
            }
            _ => None,
        }
    }

    fn push_unusual<'a>(&self, cell: &Cell<'a>, notation: &Notation, encoder: &mut Encoder<'a>) -> bool {
        if self.reading.column == Column::String && !cell.text.starts_with(['\'', '_']) {
            encoder.push_string(cell.text.clone(), self.stated == Column::Any);
            return true;
        }
        self.value(cell, notation).map(|value| encoder.push_encoded(value)).is_some()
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
            Column::Skip => None,
            Column::Boolean => plain::flag(text).map(|truth| Encoded::Scalar(Scalar::Boolean(truth))),
            Column::Integer | Column::Decimal | Column::Double => {
                number(text, column, if cell.form == Form::Literal { DecimalMark::Point } else { decimal_mark })
            }
            Column::Date | Column::DateTime => {
                let stated = notation.date_format.as_deref().and_then(|format| plain::date_by_format(text, format));
                let usual = || plain::date(text, date_order).filter(|date| date.has_century).map(|date| date.moment);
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
        // A data frame writes `1.0` in a column of integers that has a gap.
        Column::Integer => {
            let whole = lexical.split_once('.').filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'));
            literal::integer(whole.map_or(&lexical, |(whole, _)| whole)).map(Encoded::into_owned)
        }
        Column::Decimal => literal::decimal(&lexical).map(Encoded::into_owned),
        _ => literal::double(&lexical),
    }
}
