//! Dictionary encoding of constants and nulls as 32-bit ids, and the union-find of the terms that EGDs have merged.

mod blocks;
mod classes;
mod dictionary;
mod id;
mod labels;
mod map;
mod numerals;
mod page;
mod provisional;
mod row;
mod texts;
mod twins;

pub use classes::Classes;
pub use dictionary::{Dictionary, Hashed, PendingConstants};
pub(crate) use id::PAST_LAST_ID;
pub use id::{Id, MAX_NULLS};
pub(crate) use labels::Labels;
pub(crate) use map::TermMap;
pub(crate) use numerals::numeral;
pub(crate) use provisional::Provisional;
pub use provisional::Values;
pub use row::Row;
pub(crate) use row::{hash, same, unrolled};
pub use texts::Texts;
pub(crate) use twins::Equals;
