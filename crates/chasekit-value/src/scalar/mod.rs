//! Values of a fixed size: numbers, Booleans, dates, times and durations.
//!
//! They are what tables are made of. So a [`Scalar`] goes from a cell through the engine's dictionary to a function and
//! back with no text and no allocation. Only an integer or a decimal of over 18 digits may be too long to be one.

pub(crate) mod digits;
mod duration;
mod fixed;
mod moment;

use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};

pub(crate) use digits::SECOND_PLACES;
pub use duration::{Duration, DurationType};
pub use fixed::Fixed;
pub use moment::{Moment, MomentType};

use crate::{Tag, XSD};
use digits::Buffer;

/// A value that fits 16 bytes. `==` is equality of terms: `1` differs from `1.0`, and NaN is itself.
#[derive(Clone, Copy, Debug)]
pub enum Scalar {
    /// An integer that fits 64 bits.
    Integer(i64),
    /// A decimal whose digits fit 64 bits, with at most 18 after the point.
    Decimal(Fixed),
    /// An `xsd:float`, as [`Scalar::float`] makes it.
    Float(f32),
    /// An `xsd:double`, as [`Scalar::double`] makes it.
    Double(f64),
    /// An `xsd:boolean`.
    Boolean(bool),
    /// A date, a time, or both.
    Moment(Moment),
    /// A duration.
    Duration(Duration),
}

/// The name of a [block](Scalar::to_block) of scalars. It is two plain numbers, which are quick to hash and compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Block(i64, u64);

impl Block {
    /// A small number that the blocks of a few columns seldom share.
    #[inline(always)]
    pub fn slot(self) -> u8 {
        ((self.0.cast_unsigned() ^ self.1.rotate_left(24)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8
    }
}

impl Scalar {
    /// The float `number`. There is one zero, and one NaN.
    #[inline]
    pub fn float(number: f32) -> Self {
        Self::Float(if number.is_nan() { f32::NAN } else { number + 0.0 })
    }

    /// The double `number`. There is one zero, and one NaN.
    #[inline]
    pub fn double(number: f64) -> Self {
        Self::Double(if number.is_nan() { f64::NAN } else { number + 0.0 })
    }

    /// Reads `text` of the form `[+-]digits[.digits]`, if it fits. It is a decimal if it has a point.
    #[inline]
    pub fn exact(text: &str) -> Option<Self> {
        let (number, has_point) = Fixed::parse(text)?;
        Some(if has_point { Self::Decimal(number) } else { Self::Integer(number.parts().0) })
    }

    /// Reads `lexical` as a value of the XSD datatype `name`. Returns `None` if it is none, and for the datatypes of
    /// integers and decimals, whose values may be too long.
    #[inline]
    pub(crate) fn parse(lexical: &str, name: &str) -> Option<Self> {
        // Digits that are too many for the type are a mistake, and no way to write infinity.
        let is_kept = |number: f64| !number.is_infinite() || !lexical.contains(|c: char| c.is_ascii_digit());
        match name {
            "double" => lexical.parse().ok().filter(|&number| is_kept(number)).map(Self::double),
            "float" => lexical.parse().ok().filter(|&number: &f32| is_kept(number.into())).map(Self::float),
            "boolean" => {
                matches!(lexical, "true" | "1" | "false" | "0").then(|| Self::Boolean(lexical.starts_with(['t', '1'])))
            }
            "dateTimeStamp" => {
                Moment::parse(lexical, MomentType::DateTime).filter(|it| it.offset().is_some()).map(Self::Moment)
            }
            _ => match MomentType::ALL.into_iter().find(|it| it.name() == name) {
                Some(datatype) => Moment::parse(lexical, datatype).map(Self::Moment),
                None => {
                    let datatype = DurationType::ALL.into_iter().find(|it| it.name() == name)?;
                    Duration::parse(lexical, datatype).map(Self::Duration)
                }
            },
        }
    }

    /// The scalar that has `tag` and the canonical `text`, if that value is one.
    #[inline]
    pub fn decode(tag: Tag, text: &str) -> Option<Self> {
        match tag {
            Tag::Integer | Tag::Decimal => Self::exact(text),
            Tag::Double => Self::parse(text, "double"),
            Tag::Typed => {
                text.strip_prefix(XSD)?.split_once('"').and_then(|(name, lexical)| Self::parse(lexical, name))
            }
            _ => None,
        }
    }

    /// Splits a scalar of a kind whose values tend to lie close together into its *block* of 65,536 and its position
    /// there. These are Booleans, dates without a zone, time stamps and durations in whole seconds, decimals of a few
    /// digits, and integers of about 32 bits.
    #[inline(always)]
    pub fn to_block(self) -> Option<(Block, u16)> {
        let (kind, variety, ordinal) = match self {
            Self::Integer(number) => (0, 0, Some(number).filter(|number| number.unsigned_abs() < 1 << 32)?),
            Self::Decimal(number) => (1, number.parts().1.into(), number.ordinal()?),
            Self::Moment(moment) => (2, moment.variety(), moment.ordinal()?),
            Self::Duration(duration) => (3, duration.variety(), duration.ordinal()?),
            Self::Boolean(truth) => (4, 0, truth.into()),
            Self::Float(_) | Self::Double(_) => return None,
        };
        Some((Block(ordinal >> u16::BITS, variety << 3 | kind), ordinal as u16))
    }

    /// The first scalar of the [block](Self::to_block) in which this one is at `position`.
    pub fn first_in_block(self, position: u16) -> Self {
        self.advanced(-i64::from(position))
    }

    /// The scalar at `position` in the [block](Self::to_block) that starts with this one.
    #[inline(always)]
    pub fn in_block(self, position: u16) -> Self {
        self.advanced(position.into())
    }

    /// This scalar, `steps` of its last digit, of a second or of a day further on.
    #[inline(always)]
    fn advanced(self, steps: i64) -> Self {
        match self {
            Self::Integer(number) => Self::Integer(number + steps),
            Self::Decimal(number) => Self::Decimal(number.advanced(steps)),
            Self::Moment(moment) => Self::Moment(moment.advanced(steps)),
            Self::Duration(duration) => Self::Duration(duration.advanced(steps)),
            Self::Boolean(truth) => Self::Boolean(i64::from(truth) + steps > 0),
            Self::Float(_) | Self::Double(_) => self,
        }
    }

    /// The tag of the scalar's canonical text.
    #[inline]
    pub fn tag(self) -> Tag {
        match self {
            Self::Integer(_) => Tag::Integer,
            Self::Decimal(_) => Tag::Decimal,
            Self::Double(_) => Tag::Double,
            _ => Tag::Typed,
        }
    }

    /// The name of the scalar's datatype in the namespace of XML Schema.
    pub fn datatype(self) -> &'static str {
        match self {
            Self::Integer(_) => "integer",
            Self::Decimal(_) => "decimal",
            Self::Float(_) => "float",
            Self::Double(_) => "double",
            Self::Boolean(_) => "boolean",
            Self::Moment(moment) => moment.datatype().name(),
            Self::Duration(duration) => duration.datatype().name(),
        }
    }

    /// Calls `read` with the tag and the canonical text of the scalar.
    pub fn with_text<T>(self, read: impl FnOnce(Tag, &str) -> T) -> T {
        let mut text = Buffer::new();
        if self.tag() == Tag::Typed {
            for part in [XSD, self.datatype(), "\""] {
                text.push_str(part);
            }
        }
        self.write(&mut text);
        read(self.tag(), &text)
    }

    /// The canonical lexical form of the scalar, without its datatype.
    pub fn lexical(self) -> impl std::ops::Deref<Target = str> {
        let mut text = Buffer::new();
        self.write(&mut text);
        text
    }

    fn write(self, out: &mut Buffer) {
        let mut real = |number: f64, digits: &dyn fmt::Debug| match number {
            f64::INFINITY => out.push_str("INF"),
            f64::NEG_INFINITY => out.push_str("-INF"),
            _ => write!(out, "{digits:?}").expect("the buffer has room for any number"),
        };
        match self {
            Self::Float(number) => real(number.into(), &number),
            Self::Double(number) => real(number, &number),
            Self::Integer(number) => out.push_str(itoa::Buffer::new().format(number)),
            Self::Decimal(number) => number.write(out),
            Self::Boolean(truth) => out.push_str(if truth { "true" } else { "false" }),
            Self::Moment(moment) => moment.write(out),
            Self::Duration(duration) => duration.write(out),
        }
    }
}

impl PartialEq for Scalar {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Integer(a), Self::Integer(b)) => a == b,
            (Self::Decimal(a), Self::Decimal(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a.to_bits() == b.to_bits(),
            (Self::Double(a), Self::Double(b)) => a.to_bits() == b.to_bits(),
            (Self::Boolean(a), Self::Boolean(b)) => a == b,
            (Self::Moment(a), Self::Moment(b)) => a == b,
            (Self::Duration(a), Self::Duration(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Scalar {}

impl Hash for Scalar {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Integer(number) => number.hash(state),
            Self::Decimal(number) => number.hash(state),
            Self::Float(number) => number.to_bits().hash(state),
            Self::Double(number) => number.to_bits().hash(state),
            Self::Boolean(truth) => truth.hash(state),
            Self::Moment(moment) => moment.hash(state),
            Self::Duration(duration) => duration.hash(state),
        }
    }
}

const _: () = assert!(size_of::<Option<Scalar>>() == 16);
