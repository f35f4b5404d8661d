//! Constants and nulls as 32-bit numbers.

mod dictionary;
mod id;
mod texts;

pub use dictionary::{Dictionary, Hashed, Newcomers};
pub use id::{Id, MAX_NULLS};
pub(crate) use id::{PAST_LAST_ID, hash, same};
pub use texts::Texts;
