//! Numbers with a decimal point or comma, grouped thousands, an exponent, or a unit.

use std::borrow::Cow;

use crate::{Encoded, Scalar, literal};

/// How a table writes the double `-INF`, which a spreadsheet would take for a formula.
pub const NEGATIVE_INFINITY: &str = "-1e999";
const MINUS_SIGNS: [char; 2] = ['-', '\u{2212}'];
/// What may stand between groups of thousands, beside the point or comma that is not the decimal mark.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '\u{2019}'];

/// The sign between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum DecimalMark {
    /// As in `1,200.5`.
    #[default]
    Point,
    /// As in `1.200,5`.
    Comma,
}

impl DecimalMark {
    /// Both marks.
    pub const ALL: [Self; 2] = [Self::Point, Self::Comma];

    /// The mark as a character.
    #[inline]
    pub fn sign(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    /// The mark that groups thousands where this one is the decimal mark.
    #[inline]
    pub fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }
}

/// A number as it is written, in its parts.
#[derive(Clone, Copy, Debug)]
pub struct Numeral<'a> {
    is_negative: bool,
    /// Whether it starts with a plus or a needless zero, as a telephone number or a postcode does.
    pub is_padded: bool,
    /// The digits before the decimal mark, with any marks between their groups.
    whole: &'a str,
    fraction: &'a str,
    /// The exponent with its `e` or `E`, or nothing.
    exponent: &'a str,
}

impl<'a> Numeral<'a> {
    /// Splits `text` into the parts of a number with the decimal `mark`, if it is one.
    #[inline]
    pub fn parse(text: &'a str, mark: DecimalMark) -> Option<Self> {
        let (decimal_mark, group_mark) = (mark.sign() as u8, mark.other().sign());
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        let unsigned = text.strip_prefix(MINUS_SIGNS);
        let (is_negative, unsigned) = (unsigned.is_some(), unsigned.or(text.strip_prefix('+')).unwrap_or(text));
        if !unsigned.bytes().next().is_some_and(|first| first.is_ascii_digit() || first == decimal_mark) {
            return None;
        }
        let find = |text: &str, is_it: &dyn Fn(u8) -> bool| text.bytes().position(is_it).unwrap_or(text.len());
        let (mantissa, exponent) = unsigned.split_at(find(unsigned, &|byte| byte | 0x20 == b'e'));
        let (whole, marked) = mantissa.split_at(find(mantissa, &|byte| byte == decimal_mark));
        let fraction = marked.get(1..).unwrap_or_default();
        let is_valid = (whole.is_empty() || is_digits(whole) || is_grouped(whole, group_mark))
            && (marked.is_empty() || is_digits(fraction))
            && exponent.get(1..).is_none_or(|power| is_digits(power.strip_prefix(['+', '-']).unwrap_or(power)));
        let is_padded = text.starts_with('+') || whole.len() > 1 && whole.starts_with('0');
        is_valid.then_some(Self { is_negative, is_padded, whole, fraction, exponent })
    }

    /// The power of ten, if the exponent is as a spreadsheet shows an exact number, such as `E+03`, or as R writes a round
    /// integer, such as `1e+05`. Without one it is 0. Any other exponent makes a double.
    #[inline]
    fn exact_power(self) -> Option<isize> {
        match self.exponent.as_bytes() {
            [] => Some(0),
            [b'E', b'+' | b'-', _, _] | [b'e', b'+', b'0', _] | [b'e', b'+', b'1', b'0'..=b'5'] => {
                self.exponent[1..].parse().ok()
            }
            _ => None,
        }
    }

    /// Whether the number is a double, as `1e-05` is.
    #[inline]
    pub fn is_double(self) -> bool {
        self.exact_power().is_none()
    }

    /// Whether the number has digits after its decimal mark, once the exponent has moved that.
    #[inline]
    pub fn has_fraction(self) -> bool {
        self.exact_power().is_some_and(|power| power < self.fraction.len().cast_signed())
    }

    /// The number as XML Schema writes it, with an exponent only if it is a double.
    pub fn lexical(self) -> String {
        let sign = if self.is_negative { "-" } else { "" };
        let mut digits: String = self.whole.chars().filter(char::is_ascii_digit).collect();
        let Some(power) = self.exact_power() else {
            return format!("{sign}{digits}.{}0{}", self.fraction, self.exponent);
        };
        digits += self.fraction;
        match usize::try_from(self.fraction.len().cast_signed() - power) {
            Ok(places @ 1..) => {
                let padded = "0".repeat(places.saturating_sub(digits.len())) + &digits;
                let (whole, fraction) = padded.split_at(padded.len() - places);
                [sign, whole, ".", fraction].concat()
            }
            _ => [sign, &digits, &"0".repeat(power.cast_unsigned() - self.fraction.len())].concat(),
        }
    }

    /// The integer, decimal or double that the numeral spells. It is `None` if it is too large for a double.
    pub fn value(self) -> Option<Encoded<'static>> {
        literal::numeral(&self.lexical()).map(Encoded::into_owned)
    }
}

/// Whether `whole` is digits in groups of three, with one and the same mark between them. `group_mark` is the point or
/// the comma that may be that mark.
fn is_grouped(whole: &str, group_mark: char) -> bool {
    let mark = whole.chars().find(|c| !c.is_ascii_digit());
    let Some(mark) = mark.filter(|mark| *mark == group_mark || GROUP_MARKS.contains(mark)) else { return false };
    let groups = || whole.split(mark);
    let is_group = |(index, group): (usize, &str)| {
        let has_length = if index == 0 { (1..=3).contains(&group.len()) } else { group.len() == 3 };
        has_length && group.bytes().all(|byte| byte.is_ascii_digit())
    };
    let is_ip_address = || mark == '.' && groups().count() == 4 && groups().all(|group| group.parse::<u8>().is_ok());
    !whole.starts_with('0') && groups().enumerate().all(is_group) && !is_ip_address()
}

/// The double that `text` spells, if it is infinite or NaN.
#[inline]
pub fn non_finite(text: &str) -> Option<Scalar> {
    Some(Scalar::double(match text {
        "NaN" | "nan" => f64::NAN,
        "INF" | "Inf" | "inf" | "Infinity" => f64::INFINITY,
        "-INF" | "-Inf" | "-inf" | "-Infinity" | NEGATIVE_INFINITY => f64::NEG_INFINITY,
        _ => return None,
    }))
}

/// Splits an amount such as `-$12.50`, `12,50 €`, `5%` or `3 kg` into its number and its unit. An accountant's `(12)`
/// and `12-` become `-12`. A text without a unit gets the empty one.
pub fn split_unit(text: &str) -> (Cow<'_, str>, &str) {
    const LONGEST_UNIT: usize = 3;
    let is_sign = |c: char| matches!(c, '%' | '$' | '£' | '¥' | '\u{20a0}'..='\u{20c0}');
    let bracketed = || text.strip_prefix('(')?.strip_suffix(')');
    let negated = text.strip_prefix(MINUS_SIGNS).or_else(bracketed).or(text.strip_suffix('-'));
    let unsigned = negated.unwrap_or(text);
    let is_short_word = |word: &str| word.len() <= LONGEST_UNIT && word.bytes().all(|byte| byte.is_ascii_alphabetic());
    let (number, unit) = if let Some(number) = unsigned.strip_prefix(is_sign) {
        (number, &unsigned[..unsigned.len() - number.len()])
    } else if let Some(number) = unsigned.strip_suffix(is_sign) {
        (number, &unsigned[number.len()..])
    } else {
        unsigned.rsplit_once(' ').filter(|&(_, word)| is_short_word(word)).unwrap_or((unsigned, ""))
    };
    (if negated.is_some() { format!("-{}", number.trim()).into() } else { number.trim().into() }, unit)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode;

    fn readings(text: &str) -> [String; 2] {
        let value = |mark| Some(Numeral::parse(text, mark)?.value()?.with_text(decode).to_string());
        DecimalMark::ALL.map(|mark| value(mark).unwrap_or_default())
    }

    #[test]
    fn a_number_is_read_with_either_mark() {
        let numbers = [
            ("12", ["12", "12"]),
            ("1.200", ["1.2", "1200"]),
            ("-1,200", ["-1200", "-1.2"]),
            ("0.001", ["0.001", ""]),
            ("1,5", ["", "1.5"]),
            ("1,234,567.50", ["1234567.5", ""]),
            ("\u{2212}1\u{a0}234,5", ["", "-1234.5"]),
            ("1'000", ["1000", "1000"]),
            (".5", ["0.5", ""]),
            ("1e-05", ["1e-5", "1e-5"]),
            ("1.25E+01", ["12.5", ""]),
            ("1.2E+03", ["1200", ""]),
            ("5E-03", ["0.005", "0.005"]),
        ];
        for (text, values) in numbers {
            assert_eq!(readings(text), values, "{text}");
        }
        for text in ["", "-", "1.", "e5", "1e", "1.2.3", "192.168.100.200", "1,23,4", "1 2", "1,234 567,890", "1e999"] {
            assert_eq!(readings(text), ["", ""], "{text}");
        }
    }

    #[test]
    fn a_unit_is_split_off() {
        let amounts = [("-$12.5", "-12.5", "$"), ("1,5 €", "1,5", "€"), ("(3 kg)", "-3", "kg"), ("7-", "-7", "")];
        for (text, number, unit) in amounts {
            assert_eq!(split_unit(text), (number.into(), unit));
        }
        assert_eq!(split_unit("10 Downing Street"), ("10 Downing Street".into(), ""));
    }
}
