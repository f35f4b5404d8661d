//! Conversions between values and Rust types, one by one and as tuples.

use std::fmt::Display;
use std::hash::{BuildHasher, RandomState};

use chasekit_diagnostic::{InputError, invalid, within};

use crate::{Scalar, Tag, Value, ValueKind, decode};

/// Wraps a Rust string so that it converts to a name, such as `alice` or `<http://example.org/alice>` in a rule.
/// Without the wrapper it converts to a string, such as `"alice"`, which is a different value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Iri<T = String>(pub T);

/// A type that converts to a [`Value`]: an integer, `f64`, `bool`, `str`, `String`, an [`Iri`], a type of
/// [`xsd`](crate::xsd), `SystemTime`, an `Option` of those, or one of your own.
pub trait ToValue {
    /// Converts `self` to a [`Value`].
    ///
    /// # Errors
    /// If no value stands for `self`, as for a `SystemTime` a hundred billion years from now.
    fn to_value(&self) -> Result<Value, InputError>;
}

/// A type that a [`Value`] of the right kind converts to: an integer, `f64`, `bool`, `String`, an [`Iri`], a type
/// of [`xsd`](crate::xsd), `SystemTime`, an `Option` of those, or one of your own.
pub trait FromValue: Sized {
    /// A phrase for the values that convert to this type, such as "a string". If a conversion fails, the error reads
    /// "column 1 of … is `7`, which is not a string".
    const EXPECTED: &'static str;

    /// Converts `value` to this type, or returns `None` if it is of another kind or out of range.
    fn from_value(value: &Value) -> Option<Self>;
}

/// A Rust value that can be given as the arguments of a fact, such as `("ada", 36)`. It is a tuple of up to twelve
/// [`ToValue`] types, an array, slice or `Vec` of one such type, or a single one for a unary fact.
pub trait ToValues {
    /// Converts each element of this tuple or list to a [`Value`], from left to right.
    ///
    /// # Errors
    /// If an element cannot be converted. The error gives its position.
    fn to_values(&self) -> Result<Vec<Value>, InputError>;
}

/// A Rust type that a fact or an answer can be converted to, such as `(String, i64)`. It is a tuple of up to twelve
/// [`FromValue`] types, or a single one for a row of one column.
pub trait FromValues: Sized {
    /// Builds `Self` from a fact or an answer, by calling [`Columns::read`] once for each of its fields, from left to
    /// right.
    ///
    /// # Errors
    /// If the row has too few values, or one of them does not convert to the type of its field.
    fn from_values(columns: &mut Columns<'_>) -> Result<Self, InputError>;
}

/// A function from the index of a column to its name, if it has one. Error messages use it to name the column.
type ColumnNames<'a> = &'a dyn Fn(usize) -> Option<String>;

/// The values of a fact or an answer, to be read from left to right.
pub struct Columns<'a> {
    values: &'a [Value],
    /// The text by which an error message refers to this fact or answer.
    row: &'a dyn Display,
    name: ColumnNames<'a>,
    /// The number of columns that have been read.
    read: usize,
}

impl Columns<'_> {
    /// Reads the next column as a `T`.
    ///
    /// # Errors
    /// If its value is not a `T`, or no column is left. The error names the column.
    pub fn read<T: FromValue>(&mut self) -> Result<T, InputError> {
        let (row, index) = (self.row, self.read);
        self.read += 1;
        let Some(value) = self.values.get(index) else {
            let message = format!("{row} has no column {}", index + 1);
            return Err(invalid(message).hint("read it as a shorter tuple").fail());
        };
        T::from_value(value).ok_or_else(|| {
            let name = (self.name)(index).map_or(String::new(), |name| format!(" (`{name}`)"));
            let message = format!("column {}{name} of {row} is `{value}`, which is not {}", index + 1, T::EXPECTED);
            invalid(message).hint(format!("{} reads it, and `Value` reads anything", fitting_type(value))).fail()
        })
    }
}

impl std::fmt::Debug for Columns<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.values.iter().skip(self.read)).finish()
    }
}

/// The name of a Rust type that `value` converts to, for the hint of an error message.
fn fitting_type(value: &Value) -> &'static str {
    match value.kind() {
        ValueKind::Iri => "`Iri`",
        ValueKind::String => "`String`",
        ValueKind::Integer if value.to_i64().is_some() => "`i64`",
        ValueKind::Integer | ValueKind::Decimal => "`xsd::Decimal`",
        ValueKind::Null => "an `Option`",
        _ => match Scalar::decode(value.tag, &value.text).map(Scalar::datatype) {
            Some("double" | "float") => "`f64`",
            Some("boolean") => "`bool`",
            Some("date") => "`xsd::Date`",
            Some("time") => "`xsd::Time`",
            Some("dateTime") => "`xsd::DateTime`",
            Some("duration" | "dayTimeDuration" | "yearMonthDuration") => "`xsd::Duration`",
            _ => "a type of your own",
        },
    }
}

/// Converts `values`, the arguments of a fact or an answer, to a Rust type such as `(String, i64)`. The other
/// parameters serve error messages: `row` describes the fact or answer, and `name` maps the index of a column to its
/// name.
///
/// # Errors
/// If `T` takes more or fewer values than there are, or a value does not convert to the type of its field.
pub fn read<T: FromValues>(values: &[Value], row: &dyn Display, name: ColumnNames<'_>) -> Result<T, InputError> {
    let mut columns = Columns { values, row, name, read: 0 };
    let read = T::from_values(&mut columns)?;
    if columns.read < values.len() {
        let message = format!("column {} of {row} is left over", columns.read + 1);
        return Err(invalid(message).hint("read it as a longer tuple").fail());
    }
    Ok(read)
}

impl ToValue for Value {
    fn to_value(&self) -> Result<Value, InputError> {
        Ok(self.clone())
    }
}

impl FromValue for Value {
    const EXPECTED: &'static str = "a value";

    fn from_value(value: &Value) -> Option<Self> {
        Some(value.clone())
    }
}

impl<T: ToValue + ?Sized> ToValue for &T {
    fn to_value(&self) -> Result<Value, InputError> {
        T::to_value(self)
    }
}

/// `None` is a missing value. It converts to a new null each time, which joins with nothing else.
impl<T: ToValue> ToValue for Option<T> {
    fn to_value(&self) -> Result<Value, InputError> {
        // The label is random, so that it also differs from those of a program that another process has printed.
        let missing = || Value::null(crate::null::missing_label(random_u128()));
        self.as_ref().map_or_else(missing, T::to_value)
    }
}

fn random_u128() -> u128 {
    let state = RandomState::new();
    u128::from(state.hash_one(0)) << 64 | u128::from(state.hash_one(1))
}

/// A null converts to `None`.
impl<T: FromValue> FromValue for Option<T> {
    const EXPECTED: &'static str = T::EXPECTED;

    fn from_value(value: &Value) -> Option<Self> {
        if value.is_null() { Some(None) } else { T::from_value(value).map(Some) }
    }
}

impl ToValue for str {
    fn to_value(&self) -> Result<Value, InputError> {
        Ok(Value::string(self))
    }
}

impl ToValue for String {
    fn to_value(&self) -> Result<Value, InputError> {
        Ok(Value::string(self))
    }
}

impl FromValue for String {
    const EXPECTED: &'static str = "a string";

    fn from_value(value: &Value) -> Option<Self> {
        (value.kind() == ValueKind::String).then(|| value.text().to_owned())
    }
}

impl<T: AsRef<str>> ToValue for Iri<T> {
    fn to_value(&self) -> Result<Value, InputError> {
        Ok(Value::iri(&self.0))
    }
}

impl FromValue for Iri {
    const EXPECTED: &'static str = "a name";

    fn from_value(value: &Value) -> Option<Self> {
        (value.kind() == ValueKind::Iri).then(|| Self(value.text().to_owned()))
    }
}

impl ToValue for bool {
    fn to_value(&self) -> Result<Value, InputError> {
        Ok(Value::from(*self))
    }
}

impl FromValue for bool {
    const EXPECTED: &'static str = "a Boolean";

    fn from_value(value: &Value) -> Option<Self> {
        [true, false].into_iter().find(|&truth| *value == Value::from(truth))
    }
}

impl ToValue for f64 {
    fn to_value(&self) -> Result<Value, InputError> {
        Value::double(*self)
    }
}

/// Any number converts to the nearest `f64`, unless it is too large for one.
impl FromValue for f64 {
    const EXPECTED: &'static str = "a number";

    fn from_value(value: &Value) -> Option<Self> {
        match Scalar::decode(value.tag, &value.text) {
            Some(Scalar::Float(number)) => Some(number.into()),
            Some(Scalar::Double(number)) => Some(number),
            _ => value.to_f64().filter(|number| number.is_finite()),
        }
    }
}

macro_rules! integers {
    ($($type:ty),*) => {$(
        impl ToValue for $type {
            fn to_value(&self) -> Result<Value, InputError> {
                Ok(decode(Tag::Integer, &self.to_string()))
            }
        }

        impl FromValue for $type {
            const EXPECTED: &'static str = concat!("an integer that fits `", stringify!($type), "`");

            fn from_value(value: &Value) -> Option<Self> {
                if value.kind() == ValueKind::Integer { value.text().parse().ok() } else { None }
            }
        }
    )*};
}

integers!(i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize);

fn values<'a>(columns: impl IntoIterator<Item = &'a dyn ToValue>) -> Result<Vec<Value>, InputError> {
    (1..).zip(columns).map(|(n, column)| column.to_value().map_err(|it| within(it, format!("column {n}")))).collect()
}

impl<T: ToValue> ToValues for T {
    fn to_values(&self) -> Result<Vec<Value>, InputError> {
        values([self as &dyn ToValue])
    }
}

impl<T: ToValue> ToValues for &[T] {
    fn to_values(&self) -> Result<Vec<Value>, InputError> {
        values(self.iter().map(|column| column as &dyn ToValue))
    }
}

impl<T: ToValue, const N: usize> ToValues for [T; N] {
    fn to_values(&self) -> Result<Vec<Value>, InputError> {
        self.as_slice().to_values()
    }
}

impl<T: ToValue> ToValues for Vec<T> {
    fn to_values(&self) -> Result<Vec<Value>, InputError> {
        self.as_slice().to_values()
    }
}

impl<T: FromValue> FromValues for T {
    fn from_values(columns: &mut Columns<'_>) -> Result<Self, InputError> {
        columns.read()
    }
}

/// Implements [`ToValues`] and [`FromValues`] for the tuple of the given types, and for each shorter one.
macro_rules! tuples {
    () => {
        tuples!(@one);
    };
    ($type:ident $value:ident $($types:ident $values:ident)*) => {
        tuples!(@one $type $value $($types $values)*);
        tuples!($($types $values)*);
    };
    (@one $($type:ident $value:ident)*) => {
        impl<$($type: ToValue),*> ToValues for ($($type,)*) {
            fn to_values(&self) -> Result<Vec<Value>, InputError> {
                let ($($value,)*) = self;
                values([$($value as &dyn ToValue),*])
            }
        }

        impl<$($type: ToValue),*> ToValues for &($($type,)*) {
            fn to_values(&self) -> Result<Vec<Value>, InputError> {
                (**self).to_values()
            }
        }

        impl<$($type: FromValue),*> FromValues for ($($type,)*) {
            fn from_values(_columns: &mut Columns<'_>) -> Result<Self, InputError> {
                Ok(($(_columns.read::<$type>()?,)*))
            }
        }
    };
}

tuples!(A a B b C c D d E e F f G g H h I i J j K k L l);
