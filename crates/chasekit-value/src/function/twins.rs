//! *Twins*: different terms that are equal by value, such as `10` and `10.0`, or one instant in two time zones.
//!
//! A join goes by the term, and `=` by the value. So the engine has to find the twins of a value, and to tell cheaply that
//! there are none, which is the usual case.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::{BitOr, BitOrAssign};

use super::datum::Datum;
use super::number::{Kind, nearest_double};
use super::{cast, order};
use crate::Tag;
use crate::literal::Encoding;
use crate::scalar::{Duration, DurationType, Fixed, Scalar};

/// A set of *forms*. A form is a class of values, such as the integers, that have their twins only in certain others.
/// Names, strings and nulls have no twins, and so no form.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Forms(u16);

impl Forms {
    /// The integers.
    pub const INTEGER: Self = Self(1);
    const WHOLE_DECIMAL: Self = Self(1 << 1);
    const FRACTION: Self = Self(1 << 2);
    /// The floats.
    pub const FLOAT: Self = Self(1 << 3);
    const DOUBLE: Self = Self(1 << 4);
    const IN_UTC: Self = Self(1 << 5);
    const IN_OTHER_ZONE: Self = Self(1 << 6);
    const DAY_TIME: Self = Self(1 << 7);
    const YEAR_MONTH: Self = Self(1 << 8);
    const DURATION: Self = Self(1 << 9);
    /// NaN, which has no twin, but is a term that is not equal to itself.
    pub const NAN: Self = Self(1 << 10);
    /// All forms.
    pub const ALL: Self = Self((1 << 11) - 1);

    /// The sets in which each form has twins in each other one. Only moments outside UTC have some in their own, too.
    const FAMILIES: [u16; 4] = [
        Self::INTEGER.0 | Self::WHOLE_DECIMAL.0 | Self::FLOAT.0 | Self::DOUBLE.0,
        Self::FRACTION.0 | Self::FLOAT.0 | Self::DOUBLE.0,
        Self::IN_UTC.0 | Self::IN_OTHER_ZONE.0,
        Self::DAY_TIME.0 | Self::YEAR_MONTH.0 | Self::DURATION.0,
    ];

    /// The form of `value`, or the empty set if it has none.
    #[inline]
    pub fn of(value: Encoding<&str>) -> Self {
        match value {
            Encoding::Scalar(Scalar::Integer(_)) | Encoding::Text(Tag::Integer, _) => Self::INTEGER,
            Encoding::Scalar(Scalar::Decimal(number)) if number.parts().1 == 0 => Self::WHOLE_DECIMAL,
            Encoding::Text(Tag::Decimal, digits) if digits.ends_with(".0") => Self::WHOLE_DECIMAL,
            Encoding::Scalar(Scalar::Decimal(_)) | Encoding::Text(Tag::Decimal, _) => Self::FRACTION,
            Encoding::Scalar(Scalar::Float(number)) if number.is_nan() => Self::FLOAT | Self::NAN,
            Encoding::Scalar(Scalar::Double(number)) if number.is_nan() => Self::DOUBLE | Self::NAN,
            Encoding::Scalar(Scalar::Float(_)) => Self::FLOAT,
            Encoding::Scalar(Scalar::Double(_)) => Self::DOUBLE,
            Encoding::Scalar(Scalar::Moment(moment)) => match moment.offset() {
                None => Self::default(),
                Some(0) => Self::IN_UTC,
                Some(_) => Self::IN_OTHER_ZONE,
            },
            Encoding::Scalar(Scalar::Duration(duration)) => match duration.datatype() {
                DurationType::DayTime => Self::DAY_TIME,
                DurationType::YearMonth => Self::YEAR_MONTH,
                DurationType::Any => Self::DURATION,
            },
            Encoding::Scalar(Scalar::Boolean(_)) | Encoding::Text(..) => Self::default(),
        }
    }

    /// Whether the two sets have a form in common.
    #[inline]
    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether there is no form in the set.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether a value of one of these forms can be a twin of a value of one of the forms `other`.
    #[inline]
    pub fn may_twin(self, other: Self) -> bool {
        let are_apart = |family: &u16| {
            let (own, other) = (self.0 & family, other.0 & family);
            own != 0 && other != 0 && !(own | other).is_power_of_two()
        };
        Self::FAMILIES.iter().any(are_apart) || self.meets(Self::IN_OTHER_ZONE) && other.meets(Self::IN_OTHER_ZONE)
    }
}

impl BitOr for Forms {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Forms {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// Calls `visit` with the twins of `datum` among the values of these `forms` and time `zones`, which are minutes ahead
/// of UTC. Many integers and decimals round to one float or double. Of those it lists only the ones in a
/// [block](Scalar::to_block), and [`equality_key`] finds the others.
pub fn each_twin(datum: &Datum, forms: Forms, zones: &[i16], mut visit: impl FnMut(Datum)) {
    let mut offer = |twin: Option<Datum>| {
        if let Some(twin) = twin.filter(|twin| twin != datum && order::are_equal(twin, datum)) {
            visit(twin);
        }
    };
    match (datum.scalar(), Kind::of(datum), nearest_double(datum)) {
        (Some(Scalar::Moment(moment)), ..) => {
            for &zone in zones {
                offer(moment.in_zone(zone).map(|twin| Scalar::Moment(twin).into()));
            }
        }
        (Some(Scalar::Duration(it)), ..) => {
            for datatype in DurationType::ALL {
                offer(Duration::new(datatype, it.months(), it.time()).map(|twin| Scalar::Duration(twin).into()));
            }
        }
        (_, Ok(kind), Ok(number)) => {
            offer(Some(Kind::Double.real(number)).filter(|_| forms.meets(Forms::DOUBLE)));
            offer(Some(Kind::Float.real(number)).filter(|_| forms.meets(Forms::FLOAT)));
            if kind.is_exact() {
                offer(if kind == Kind::Integer { cast::to_decimal(datum) } else { cast::to_whole(datum) }.ok());
                return;
            }
            offer(Some(Scalar::Integer(number as i64)).filter(|it| it.to_block().is_some()).map(Datum::from));
            // The digits of a decimal in a block have a few bits more than a float, and fewer than a double.
            let reach = if kind == Kind::Float { 1 << (Fixed::BLOCK_BITS - f32::MANTISSA_DIGITS) } else { 0 };
            for places in (0..=Fixed::BLOCK_PLACES).filter(|_| forms.meets(Forms::WHOLE_DECIMAL | Forms::FRACTION)) {
                let nearest = (number * 10_f64.powi(places.into())).round() as i64;
                for units in nearest.saturating_sub(reach)..=nearest.saturating_add(reach) {
                    let twin = Fixed::new(units, places).filter(|it| it.parts().1 == places).map(Scalar::Decimal);
                    offer(twin.filter(|it| it.to_block().is_some()).map(Datum::from));
                }
            }
        }
        _ => {}
    }
}

/// A number that `datum` shares with each of its twins and with few other values, or `None` if it has no form. Set
/// `among_floats` if either may be a float, which a decimal equals if it rounds to it.
pub fn equality_key(datum: &Datum, among_floats: bool) -> Option<u64> {
    let hasher = BuildHasherDefault::<DefaultHasher>::new();
    match datum.scalar() {
        Some(Scalar::Moment(moment)) => moment.offset().map(|_| hasher.hash_one(moment.instant())),
        Some(Scalar::Duration(duration)) => Some(hasher.hash_one((duration.months(), duration.time()))),
        _ => {
            let number = nearest_double(datum).ok()?;
            // Adding zero drops the sign of a number that has been rounded to zero.
            Some((if among_floats { f64::from(number as f32) } else { number } + 0.0).to_bits())
        }
    }
}
