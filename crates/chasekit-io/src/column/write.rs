//! Writes the values of a column as plain cells that read back unchanged.

use std::borrow::Cow;
use std::io::{self, ErrorKind};

use chasekit_engine::Id;
use chasekit_syntax::Export;
use chasekit_value::null::MISSING;
use chasekit_value::plain::NEGATIVE_INFINITY;
use chasekit_value::scalar::MomentType;
use chasekit_value::{Column, Encoding, Scalar, Tag, Value, cell, decode};

use super::guard::{always_needs_guard, looks_typed};
use super::spelling::{Notation, Traits};
use super::survey::Survey;
use super::{Cell, Form};
use crate::terms::Terms;

/// One column of an export by name, which has seen all its values.
pub(crate) struct PlainColumn<'a> {
    pub name: &'a str,
    /// The index of the predicate's argument that the column has.
    pub argument: usize,
    stated: Column,
    /// The type of the first value that is no null, and that value.
    first: Option<(Column, Value)>,
    /// What a reader would make of the texts, if only those had a guard that always need one.
    texts: Survey,
    /// Whether that is not text, so that those need a guard too that look like another type.
    needs_guards: bool,
    /// Whether some value has a line break.
    pub has_lines: bool,
}

/// The type that a column of plain values needs for `value`, which is no null. What has no other is text.
fn type_of(value: Encoding<&str>) -> Column {
    match value {
        Encoding::Scalar(Scalar::Float(_) | Scalar::Double(_)) => Column::Double,
        Encoding::Scalar(Scalar::Boolean(_)) => Column::Boolean,
        Encoding::Scalar(Scalar::Moment(moment)) if moment.datatype() == MomentType::Date => Column::Date,
        Encoding::Scalar(Scalar::Moment(moment)) if moment.datatype() == MomentType::DateTime => Column::DateTime,
        _ if value.tag() == Tag::Integer => Column::Integer,
        _ if value.tag() == Tag::Decimal => Column::Decimal,
        _ => Column::String,
    }
}

impl<'a> PlainColumn<'a> {
    /// The columns of `export` for `rows`. Fails with [`ErrorKind::InvalidData`] if one cannot hold its values.
    pub fn all<'r>(
        rows: impl Iterator<Item = Cow<'r, [Id]>>,
        terms: &Terms<'_>,
        export: &'a Export,
    ) -> io::Result<Vec<Self>> {
        let stated = (0..).map(|argument| {
            (argument, export.types.as_ref().and_then(|it| it.get(argument).copied()).unwrap_or_default())
        });
        let named = export.columns.iter().flatten().zip(stated.filter(|&(_, stated)| stated != Column::Skip));
        let new = |(name, (argument, stated)): (&'a String, _)| Self {
            name,
            argument,
            stated,
            first: None,
            texts: Survey::default(),
            needs_guards: false,
            has_lines: false,
        };
        let mut columns: Vec<Self> = named.map(new).collect();
        for row in rows {
            for column in columns.iter_mut().filter(|column| !row[column.argument].is_null()) {
                terms.with(row[column.argument], |value| column.see(value))?;
            }
        }
        for column in &mut columns {
            column.needs_guards = !column.texts.reading(Column::Any, true).is_ok_and(|it| it.column == Column::String);
        }
        Ok(columns)
    }

    /// The type that `value` is written as. A null is written as a term in any column.
    pub fn type_for(&self, value: Encoding<&str>) -> Column {
        match self.stated {
            _ if value.tag() == Tag::Label => Column::Term,
            Column::Any => type_of(value),
            Column::Text => Column::String,
            stated => stated,
        }
    }

    fn see(&mut self, value: Encoding<&str>) -> io::Result<()> {
        let (column, own) = (self.type_for(value), type_of(value));
        let refuse =
            |what: String| Err(io::Error::new(ErrorKind::InvalidData, format!("the column `{}` {what}", self.name)));
        let is_exact = |column| matches!(column, Column::Integer | Column::Decimal);
        let widens = is_exact(own) && matches!(column, Column::Decimal | Column::Double);
        if own != column && !widens && !matches!(column, Column::String | Column::Term) {
            return refuse(format!("is of the type `{}`, and has `{}`", column.name(), value.with_text(decode)));
        }
        let (first_type, first) = self.first.get_or_insert_with(|| (column, value.with_text(decode)));
        if *first_type != column && !(is_exact(*first_type) && is_exact(column)) {
            let second = value.with_text(decode);
            return refuse(format!("has `{first}` and `{second}`, and so needs a `format` such as `string` or `term`"));
        }
        if own == Column::String {
            value.with_text(|tag, text| {
                self.has_lines |= text.contains(['\n', '\r']);
                if self.stated == Column::Any {
                    let cell = Cell { text: guarded(tag.split(text).1, false), written: 0..0, form: Form::Quoted };
                    self.texts.add(&cell, 0, Column::Any, &Notation::default());
                }
            });
        }
        Ok(())
    }

    /// The cell of the header.
    pub fn heading(&self) -> Cow<'a, str> {
        guarded(self.name, false)
    }

    /// Appends the cell for `value` to `out`. The table has this `delimiter`.
    pub fn write(&self, value: Encoding<&str>, delimiter: u8, out: &mut String) {
        value.with_text(|tag, text| match (self.type_for(value), tag.split(text).1) {
            _ if value == MISSING => {}
            (Column::Term, _) => *out += &cell::write(tag, text),
            (Column::String, lexical) => *out += &guarded(lexical, self.needs_guards),
            // Among semicolons, `1.234` could have a group of thousands.
            (Column::Decimal, lexical)
                if delimiter == b';' && Notation::default().traits(lexical).0.meets(Traits::POINT_OR_GROUP) =>
            {
                out.extend([lexical, "0"]);
            }
            (column, lexical) => *out += &Self::spell(lexical, column),
        });
    }

    /// The `cell` of this column in a form that is not taken for the label of a row of totals.
    pub fn marked(&self, cell: &str) -> String {
        match self.stated {
            Column::Term => cell::read(cell, Column::Term)
                .map_or_else(String::new, |it| it.with_text(|tag, text| cell::write_marked(tag, text).into())),
            _ => format!("'{cell}"),
        }
    }

    /// The spelling that reads back as the type `column`, for a number, a date or a Boolean with this `lexical` form.
    pub fn spell(lexical: &str, column: Column) -> Cow<'_, str> {
        match column {
            Column::Double if lexical == "-INF" => NEGATIVE_INFINITY.into(),
            Column::Double if !lexical.contains(['e', 'N']) => format!("{lexical}e0").into(),
            Column::Decimal if !lexical.contains('.') => format!("{lexical}.0").into(),
            Column::Date | Column::DateTime if lexical.starts_with('-') => lexical.replacen('-', "\u{2212}", 1).into(),
            _ => lexical.into(),
        }
    }
}

/// `text`, with a guard if it always needs one, or if it looks like another type and `needs_guards` is set.
fn guarded(text: &str, needs_guards: bool) -> Cow<'_, str> {
    if always_needs_guard(text) || needs_guards && looks_typed(text) { format!("'{text}").into() } else { text.into() }
}
