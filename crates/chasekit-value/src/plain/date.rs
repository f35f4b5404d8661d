//! Dates and time stamps in their usual spellings, such as `31/01/2024`, `Jan 31, 2024` and `2024-01-31 8:30 PM`.

use jiff::SignedDuration;
use jiff::fmt::strtime::BrokenDownTime;

use crate::scalar::digits::{Reader, number};
use crate::scalar::{Moment, MomentType};

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Which comes first in a date that ends with its year and has its month as a number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DateOrder {
    /// As in `31/01/2024`.
    #[default]
    DayFirst,
    /// As in `01/31/2024`.
    MonthFirst,
}

impl DateOrder {
    /// Both orders.
    pub const ALL: [Self; 2] = [Self::DayFirst, Self::MonthFirst];
}

/// One of the three parts of a written date.
#[derive(Clone, Copy)]
enum Field<'a> {
    Digits(&'a [u8]),
    MonthName(i8),
}

/// A date or a time stamp, and what its spelling leaves open.
#[derive(Clone, Copy, Debug)]
pub struct WrittenDate {
    /// The date. A year of two digits is placed after 2000, which only serves to tell that the text is a date.
    pub moment: Moment,
    /// Whether the year has more than two digits.
    pub has_century: bool,
    /// What the text is in the other [`DateOrder`].
    pub swapped: Swapped,
}

/// What becomes of a date if its day and its month are read in the other order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Swapped {
    /// Nothing, as for `2024-03-04`, `4 March 2024` and `03/03/2024`.
    Same,
    /// It is another day, as for `03/04/2024`.
    OtherDay,
    /// It is no date, as for `31/01/2024`.
    Invalid,
}

/// The date or time stamp that `text` spells, with its day and its month in this `order` where that matters.
pub fn date(text: &str, order: DateOrder) -> Option<WrittenDate> {
    let standard = iso_date(text).map(|moment| WrittenDate { moment, has_century: true, swapped: Swapped::Same });
    standard.or_else(|| spelt_date(text, order))
}

/// The [`date`] that `text` spells, if that is as in `2031-03-01` or `2031-03-01 08:00:00`.
#[inline(always)]
pub fn iso_date(text: &str) -> Option<Moment> {
    match text.as_bytes().get(2) {
        Some(b'0'..=b'9') if text.len() < "2031-03-01T08:00:00".len() => {
            Moment::parse_leniently(text, MomentType::Date)
        }
        Some(b'0'..=b'9') => Moment::parse_leniently(text, MomentType::DateTime),
        _ => None,
    }
}

/// Whether `text` starts with the first three letters of a month, as any date does that starts with a letter.
#[inline]
pub fn starts_with_month(text: &str) -> bool {
    let start = text.as_bytes().first_chunk::<3>().map(|start| start.map(|letter| letter | 0x20));
    start.is_some_and(|start| MONTHS.iter().any(|name| name.as_bytes()[..3] == start))
}

fn spelt_date(text: &str, order: DateOrder) -> Option<WrittenDate> {
    // A spreadsheet would compute a date that starts with a hyphen, so a year before 1 BC has a true minus sign.
    let negative = text.strip_prefix('\u{2212}').map(|rest| format!("-{rest}"));
    if negative.is_some() || text.len() > "2031-03-01+01:00".len() {
        let standard = |datatype| Moment::parse(negative.as_deref().unwrap_or(text), datatype);
        if let Some(moment) = standard(MomentType::Date).or_else(|| standard(MomentType::DateTime)) {
            return Some(WrittenDate { moment, has_century: true, swapped: Swapped::Same });
        }
    }
    let reader = &mut Reader(text.as_bytes());
    let (first, mut swapped) = (field(reader)?, Swapped::Same);
    let (first_gap, second) = (gap(reader)?, field(reader)?);
    let (second_gap, third) = (gap(reader)?, field(reader)?);
    let small = |digits: &[u8]| number(digits).filter(|_| digits.len() <= 2).map(|number| number as i8);
    let (year, month, day) = match (first, second, third) {
        (Field::Digits(year @ [_, _, _, _]), Field::MonthName(month), Field::Digits(day))
        | (Field::Digits(day), Field::MonthName(month), Field::Digits(year))
        | (Field::MonthName(month), Field::Digits(day), Field::Digits(year)) => (year, month, small(day)?),
        (Field::Digits(a), Field::Digits(b), Field::Digits(c)) if first_gap == second_gap && first_gap[0] != b' ' => {
            // `1.2.10` is a version.
            if first_gap == b"." && a.len() + b.len() + c.len() < 6 {
                return None;
            }
            if a.len() != 4 && small(a)? != small(b)? {
                swapped = if small(a)?.max(small(b)?) > 12 { Swapped::Invalid } else { Swapped::OtherDay };
            }
            match (a.len(), order) {
                (4, _) => (a, small(b)?, small(c)?),
                (_, DateOrder::DayFirst) => (c, small(b)?, small(a)?),
                (_, DateOrder::MonthFirst) => (c, small(a)?, small(b)?),
            }
        }
        _ => return None,
    };
    let century = match year {
        [_, _] => 2000,
        [b'1' | b'2' | b'9', _, _, _] => 0,
        _ => return None,
    };
    let moment = with_time((century + number(year)?, month, day), reader)?;
    Some(WrittenDate { moment, has_century: century == 0, swapped })
}

/// Consumes digits, or the English name of a month, which may be cut to three letters or more.
#[inline(always)]
fn field<'a>(reader: &mut Reader<'a>) -> Option<Field<'a>> {
    if let digits @ [_, ..] = reader.digits() {
        return Some(Field::Digits(digits));
    }
    let word = reader.take_while(u8::is_ascii_alphabetic);
    let is_it = |name: &&str| name.as_bytes().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
    MONTHS.iter().position(is_it).filter(|_| word.len() >= 3).map(|index| Field::MonthName(index as i8 + 1))
}

/// Consumes what stands between two parts of a date.
#[inline(always)]
fn gap<'a>(reader: &mut Reader<'a>) -> Option<&'a [u8]> {
    let gap = reader.take_while(|byte| matches!(byte, b'-' | b'/' | b'.' | b',' | b' '));
    matches!(gap, [b'-' | b'/' | b'.' | b' '] | [b'.' | b',', b' ']).then_some(gap)
}

/// The date `day`, or if `reader` has more, the time stamp with the time of day that it has.
fn with_time(day: (i64, i8, i8), reader: &mut Reader<'_>) -> Option<Moment> {
    if reader.0.is_empty() {
        return Moment::on_day(MomentType::Date, day, SignedDuration::ZERO, None);
    }
    let skip_spaces = |reader: &mut Reader<'_>| _ = reader.take_while(|&byte| byte == b' ');
    if !matches!(reader.take_while(|byte| b"T, ".contains(byte)), b"T" | b" " | b", ") {
        return None;
    }
    let (mut hour, minute) = (number(reader.digits())?, reader.pair_after(b':')?);
    let (second, nanos) = if reader.eat(b':') { (reader.pair()?, reader.fraction()?) } else { (0, 0) };
    skip_spaces(reader);
    if let [half @ (b'A' | b'a' | b'P' | b'p'), b'M' | b'm', rest @ ..] = reader.0 {
        hour = Some(hour).filter(|hour| (1..=12).contains(hour))? % 12 + if half | 0x20 == b'p' { 12 } else { 0 };
        reader.0 = rest;
        skip_spaces(reader);
    }
    let offset = match *reader.0 {
        [] => None,
        [b'Z'] | [b'U', b'T', b'C'] | [b'G', b'M', b'T'] => Some(0),
        [sign @ (b'+' | b'-'), ..] => {
            let hours = reader.pair_after(sign)?;
            let minutes = if reader.eat(b':') || !reader.0.is_empty() { reader.pair()? } else { 0 };
            let offset = (minutes < 60 && reader.0.is_empty()).then(|| 60 * i16::from(hours) + i16::from(minutes))?;
            Some(if sign == b'-' { -offset } else { offset })
        }
        _ => return None,
    };
    let seconds = (hour < 24 && minute < 60 && second < 60).then(|| (60 * hour + i64::from(minute)) * 60)?;
    Moment::on_day(MomentType::DateTime, day, SignedDuration::new(seconds + i64::from(second), nanos as i32), offset)
}

/// The date that `text` spells by `format`, which is as `strptime` has it. A time of day may follow the date.
pub fn date_by_format(text: &str, format: &str) -> Option<Moment> {
    let (fields, length) = BrokenDownTime::parse_prefix(format, text).ok()?;
    // `%Y` also takes two digits, which are not meant as the first century.
    let day = fields.to_date().ok().filter(|day| day.year() >= 100)?;
    with_time((day.year().into(), day.month(), day.day()), &mut Reader(&text.as_bytes()[length..]))
}

/// Whether `format` is a format of `strptime` for a whole date, and for nothing else.
pub fn check_date_format(format: &str) -> bool {
    let (day, mut text) = (jiff::civil::date(2031, 12, 25), arrayvec::ArrayString::<64>::new());
    let written = BrokenDownTime::from(day).format(format, jiff::fmt::StdFmtWrite(&mut text));
    written.is_ok() && date_by_format(&text, format) == Moment::parse("2031-12-25", MomentType::Date)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Scalar;

    fn readings(text: &str) -> [String; 2] {
        let lexical = |date: WrittenDate| Scalar::Moment(date.moment).lexical().to_string();
        DateOrder::ALL.map(|order| date(text, order).map(lexical).unwrap_or_default())
    }

    #[test]
    fn the_usual_spellings_are_read() {
        for text in ["2024-01-31", "2024/1/31", "2024.01.31", "31 Jan 2024", "31-JAN-2024", "January 31, 2024"] {
            assert_eq!(readings(text), ["2024-01-31"; 2], "{text}");
        }
        assert_eq!(readings("31.01.2024"), ["2024-01-31", ""]);
        assert_eq!(readings("3/4/2024"), ["2024-04-03", "2024-03-04"]);
        assert_eq!(readings("\u{2212}0044-03-15"), ["-0044-03-15"; 2]);
        let stamps = [
            ("8:30", "08:30:00"),
            ("12:05:01.5 AM", "00:05:01.5"),
            ("8:30pm +0100", "20:30:00+01:00"),
            ("08:30:00-05", "08:30:00-05:00"),
            ("08:30:00 UTC", "08:30:00Z"),
        ];
        for (time, lexical) in stamps {
            assert_eq!(readings(&format!("1/31/2024 {time}"))[1], format!("2024-01-31T{lexical}"));
        }
    }

    #[test]
    fn other_texts_are_no_dates() {
        let texts = ["May", "1.2.10", "2024-02-30", "1/2-2024", "1 2 2024", "1/2/345", "2024-01-31 25:00", "Ma 1 2024"];
        for text in texts {
            assert_eq!(readings(text), ["", ""], "{text}");
        }
        assert_eq!(date("31/01/24", DateOrder::DayFirst).map(|date| date.has_century), Some(false));
    }

    #[test]
    fn a_format_has_a_whole_date() {
        assert_eq!(date_by_format("31/01/24", "%d/%m/%y"), Moment::parse("2024-01-31", MomentType::Date));
        assert_eq!(date_by_format("31/01/24", "%d/%m/%Y"), None);
        assert_eq!(["%Y%m%d", "%d/%m", "dmy", "%F %H:%M"].map(check_date_format), [true, false, false, false]);
    }
}
