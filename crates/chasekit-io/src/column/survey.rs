//! Finds the one reading of a column of plain values, from all of its cells.

use chasekit_value::Column;
use chasekit_value::plain::{self, DateOrder, DecimalMark};

use super::guard::{null_label, unguarded};
use super::spelling::{Notation, Traits};
use super::{Cell, Form};

/// The most different texts that count as a few odd cells among numbers or dates, however often they come.
const FEW_TEXTS: usize = 3;
/// Texts also count as a few odd cells if there are this many numbers or dates for each.
const VALUES_PER_ODD_CELL: usize = 10;

/// How the cells of a column are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Reading {
    pub column: Column,
    pub decimal_mark: DecimalMark,
    pub date_order: DateOrder,
}

impl Reading {
    /// The reading as the type `column`, in the spelling of XML Schema.
    pub fn of(column: Column) -> Self {
        Self { column, decimal_mark: DecimalMark::Point, date_order: DateOrder::DayFirst }
    }
}

/// A cell that is kept as an example.
#[derive(Clone, Debug)]
pub(super) struct Example {
    pub line: usize,
    pub text: String,
    traits: Traits,
}

/// Why a column has no reading, or more than one.
#[derive(Debug)]
pub(super) struct Doubt {
    pub example: Example,
    /// What is said of the example.
    pub cause: String,
    pub hint: String,
}

/// What the cells of one column have shown so far.
#[derive(Clone, Debug, Default)]
pub(super) struct Survey {
    seen: Traits,
    /// The first cell with each trait, in the order of the file.
    examples: Vec<Example>,
    /// The number of cells that are numbers, dates or Booleans, and the number of the others.
    values: usize,
    texts: usize,
    /// The first few different texts.
    distinct_texts: Vec<String>,
    /// The first few different units of the amounts.
    units: Vec<String>,
}

/// Adds `text` to `few`, unless that has it, or has more than [`FEW_TEXTS`] already.
#[inline]
fn note(few: &mut Vec<String>, text: &str) {
    if few.len() <= FEW_TEXTS && !few.iter().any(|known| known == text) {
        few.push(text.to_owned());
    }
}

impl Survey {
    /// Takes in `cell`, which is in `line` of a column of the `stated` type, and is no missing value.
    pub fn add(&mut self, cell: &Cell<'_>, line: usize, stated: Column, notation: &Notation) {
        let text = if cell.form == Form::Bare { cell.text.trim_ascii() } else { cell.text.trim() };
        let (traits, unit) = match (cell.form, text.as_bytes().first()) {
            (Form::String, _) => (Traits::TEXT, ""),
            (_, Some(b'_')) if null_label(&cell.text).is_some() => return,
            (Form::StringOrDate, _) => (notation.date(&cell.text).unwrap_or(Traits::TEXT), ""),
            (Form::Literal, _) => Notation { decimal_mark: Some(DecimalMark::Point), date_format: None }.traits(text),
            (_, Some(b'\'')) if unguarded(&cell.text).is_some() => (Traits::MARKED_TEXT, ""),
            _ if matches!(stated, Column::Date | Column::DateTime) => (notation.date(text).unwrap_or_default(), ""),
            _ => notation.traits(text),
        };
        if traits.meets(Traits::AMOUNT) {
            note(&mut self.units, unit);
        }
        self.count(traits, text, line);
    }

    /// Takes in the cell `text` in `line`, which is known to have these `traits`.
    #[inline(always)]
    pub fn count(&mut self, traits: Traits, text: &str, line: usize) {
        if traits.meets(Traits::TEXT | Traits::AMOUNT) {
            self.texts += 1;
            note(&mut self.distinct_texts, text);
        } else {
            self.values += 1;
        }
        if !self.seen.includes(traits) {
            self.keep(Example { line, text: text.to_owned(), traits });
        }
    }

    #[cold]
    fn keep(&mut self, example: Example) {
        self.seen |= example.traits;
        self.examples.push(example);
    }

    /// Whether the column has had no cell but nulls.
    pub fn is_empty(&self) -> bool {
        self.values + self.texts == 0
    }

    /// Takes in the survey of another part of the column. The order in which parts come does not change the reading.
    pub fn merge(&mut self, other: Self) {
        let mut examples = [std::mem::take(&mut self.examples), other.examples].concat();
        examples.sort_by_key(|example| example.line);
        self.seen = Traits::NONE;
        for example in examples {
            if !self.seen.includes(example.traits) {
                self.keep(example);
            }
        }
        self.values += other.values;
        self.texts += other.texts;
        for (few, more) in [(&mut self.distinct_texts, other.distinct_texts), (&mut self.units, other.units)] {
            for text in more {
                note(few, &text);
            }
        }
    }

    /// Whether some number of the column has a decimal comma.
    pub fn has_decimal_commas(&self) -> bool {
        self.has(Traits::NEEDS_COMMA) && self.has(Traits::COMMA_FRACTION) && !self.has(Traits::TEXT)
    }

    fn has(&self, traits: Traits) -> bool {
        self.seen.meets(traits)
    }

    /// The first cell with one of `traits`, which some cell must have.
    fn first(&self, traits: Traits) -> &Example {
        self.examples.iter().find(|example| example.traits.meets(traits)).expect("each trait has an example")
    }

    fn doubt<T>(&self, traits: Traits, cause: impl Into<String>, hint: impl Into<String>) -> Result<T, Doubt> {
        Err(Doubt { example: self.first(traits).clone(), cause: cause.into(), hint: hint.into() })
    }

    /// The one reading of the column, whose type may be `stated`. `suggests_commas` says that the file has a sign of
    /// decimal commas outside this column, so that `1.200` is in doubt.
    pub fn reading(&self, stated: Column, suggests_commas: bool) -> Result<Reading, Doubt> {
        let mut reading = Reading::of(stated);
        if stated == Column::Any {
            reading.column = self.kind()?;
        }
        match reading.column {
            Column::Integer | Column::Decimal | Column::Double => {
                self.check_units()?;
                reading.decimal_mark = self.decimal_mark(suggests_commas)?;
            }
            Column::Date | Column::DateTime => reading.date_order = self.date_order()?,
            _ => {}
        }
        let fraction =
            if reading.decimal_mark == DecimalMark::Point { Traits::POINT_FRACTION } else { Traits::COMMA_FRACTION };
        if stated == Column::Any && reading.column == Column::Integer && self.has(fraction) {
            reading.column = Column::Decimal;
        }
        Ok(reading)
    }

    /// The type of the column, with `Integer` for any exact numbers.
    fn kind(&self) -> Result<Column, Doubt> {
        const AS_TEXT: &str = "give the column the `format` `string` to read it as text";
        let kinds = [(Traits::NUMBER, "a number"), (Traits::DATE, "a date"), (Traits::BOOLEAN, "a Boolean")];
        let mut present = kinds.into_iter().filter(|&(traits, _)| self.has(traits));
        let Some((traits, name)) = present.next().filter(|_| !self.has(Traits::MARKED_TEXT)) else {
            return Ok(Column::String);
        };
        let other = |traits| format!("`{}` in line {}", self.first(traits).text, self.first(traits).line);
        let is_mostly_values =
            self.distinct_texts.len() <= FEW_TEXTS.min(self.values) || self.texts * VALUES_PER_ODD_CELL <= self.values;
        match (self.has(Traits::TEXT), &self.units[..]) {
            (false, []) => {}
            (true, _) if is_mostly_values => {
                let odd = self.first(Traits::TEXT).text.replace(|c: char| c == '"' || c.is_control(), " ");
                let hint =
                    format!("correct it, or import with `missing = \"{odd}\"` if it stands for no value; or {AS_TEXT}");
                return self.doubt(Traits::TEXT, format!("is not {name}, as {} is", other(traits)), hint);
            }
            // Without a currency or a fraction, `(1999)` and `1999-` need not be an accountant's negative numbers.
            (false, [unit]) if unit.is_empty() && self.has(Traits::POINT_FRACTION | Traits::COMMA_FRACTION) => {}
            (false, [unit]) if unit == "$" || !unit.is_ascii() => {}
            (false, units) if units.len() == 1 || is_mostly_values => {
                let hint = format!("give the column the `format` `decimal` to read the number alone, or {AS_TEXT}");
                return self.doubt(Traits::AMOUNT, "may be text, or a number with a unit or a sign", hint);
            }
            _ => return Ok(Column::String),
        }
        if let Some((second, second_name)) = present.next() {
            return self.doubt(second, format!("is {second_name}, but {} is {name}", other(traits)), AS_TEXT);
        }
        let is_finite = |example: &Example| !example.traits.meets(Traits::NON_FINITE);
        Ok(match traits {
            Traits::BOOLEAN => Column::Boolean,
            Traits::DATE if self.has(Traits::STAMP) => Column::DateTime,
            Traits::DATE => Column::Date,
            _ if self.seen.includes(Traits::DOUBLE | Traits::LONG) => {
                let cause = format!("has more digits than a double keeps, and {} is one", other(Traits::DOUBLE));
                return self.doubt(Traits::LONG, cause, "give the column the `format` `double` or `string`");
            }
            _ if self.has(Traits::DOUBLE) || !self.examples.iter().any(is_finite) => Column::Double,
            _ if self.has(Traits::NON_FINITE) => {
                let odd = &self.first(Traits::NON_FINITE).text;
                let hint = format!(
                    "import with `missing = \"{odd}\"` if it stands for no value, or give the column the `format` `double`"
                );
                return self.doubt(Traits::NON_FINITE, "is among exact numbers", hint);
            }
            _ => Column::Integer,
        })
    }

    /// Fails if the numbers of the column are on different scales, which their units would be dropped from.
    fn check_units(&self) -> Result<(), Doubt> {
        let units: Vec<&String> = self.units.iter().filter(|unit| !unit.is_empty()).collect();
        if units.len() > 1 || self.values > 0 && units.iter().any(|unit| *unit == "%") {
            let hint = "convert the numbers to one unit, or give the column the `format` `string` to read it as text";
            return self.doubt(Traits::AMOUNT, "has a unit that other numbers of the column do not have", hint);
        }
        Ok(())
    }

    fn decimal_mark(&self, suggests_commas: bool) -> Result<DecimalMark, Doubt> {
        const HINT: &str = "say which with `decimal_mark = \".\"` or `decimal_mark = \",\"`";
        const EITHER: &str = "may have a fraction, or a group of thousands";
        let is_point_in_doubt = suggests_commas || self.seen.includes(Traits::WHOLE | Traits::ROUND_GROUP);
        match (self.has(Traits::NEEDS_POINT), self.has(Traits::NEEDS_COMMA)) {
            (true, true) => {
                let Example { text, line, .. } = self.first(Traits::NEEDS_POINT);
                let hint = "correct one of them, or give the column the `format` `string` to read it as text";
                self.doubt(Traits::NEEDS_COMMA, format!("has another decimal mark than `{text}` in line {line}"), hint)
            }
            (false, true) => Ok(DecimalMark::Comma),
            (false, false) if self.has(Traits::COMMA_OR_GROUP) => self.doubt(Traits::COMMA_OR_GROUP, EITHER, HINT),
            (false, false) if self.has(Traits::POINT_OR_GROUP) && is_point_in_doubt => {
                self.doubt(Traits::POINT_OR_GROUP, EITHER, HINT)
            }
            _ => Ok(DecimalMark::Point),
        }
    }

    fn date_order(&self) -> Result<DateOrder, Doubt> {
        let formats = |traits| date_formats(&self.first(traits).text);
        match (self.has(Traits::NEEDS_DAY_FIRST), self.has(Traits::NEEDS_MONTH_FIRST)) {
            _ if self.has(Traits::OTHER_FORMAT) => {
                self.doubt(Traits::OTHER_FORMAT, "does not fit the `date_format`", "correct the cell, or the option")
            }
            _ if self.has(Traits::SHORT_YEAR) => {
                let hint = format!("{}; `%y` is a year from 1969 to 2068", formats(Traits::SHORT_YEAR));
                self.doubt(Traits::SHORT_YEAR, "is a date without its century", hint)
            }
            (true, true) => {
                let Example { text, line, .. } = self.first(Traits::NEEDS_DAY_FIRST);
                let cause = format!("has the month first, but `{text}` in line {line} has the day first");
                self.doubt(Traits::NEEDS_MONTH_FIRST, cause, "correct one of them")
            }
            (false, false) if self.has(Traits::DAY_OR_MONTH) => {
                self.doubt(Traits::DAY_OR_MONTH, "may have the day or the month first", formats(Traits::DAY_OR_MONTH))
            }
            (_, month_first) => Ok(if month_first { DateOrder::MonthFirst } else { DateOrder::DayFirst }),
        }
    }
}

/// The hint that offers values of the option `date_format` for dates that are spelt like `example`.
fn date_formats(example: &str) -> String {
    let mut fields = example.split(|c: char| !c.is_alphanumeric()).filter(|field| !field.is_empty());
    let mut gaps = example.split(char::is_alphanumeric).filter(|gap| !gap.is_empty());
    let ([a, b, c], [x, y]) =
        ([(); 3].map(|()| fields.next().unwrap_or("")), [(); 2].map(|()| gaps.next().unwrap_or("")));
    let name =
        |field: &str| field.starts_with(char::is_alphabetic).then_some(if field.len() > 3 { "%B" } else { "%b" });
    let (month, year) = (name(a).or(name(b)).unwrap_or("%m"), if c.len() == 4 { "%Y" } else { "%y" });
    let formats =
        [["%d", month, year], [month, "%d", year], [year, month, "%d"]].map(|[a, b, c]| [a, x, b, y, c].concat());
    let fitting = formats.iter().filter(|format| plain::date_by_format(example, format).is_some());
    let options: Vec<String> = fitting.map(|format| format!("`date_format = \"{format}\"`")).collect();
    let options = if options.is_empty() { "`date_format`".to_owned() } else { options.join(" or ") };
    format!("say how it is spelt, with {options}")
}
