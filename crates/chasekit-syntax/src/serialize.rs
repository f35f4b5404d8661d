//! With serde, the parts of a program are strings in `.rls` syntax, and are checked again when they are read.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Atom, Constraint, Fact, Literal, Query, Rule, Term};

macro_rules! as_text {
    ($($type:ty),*) => {$(
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
            }
        }
    )*};
}

as_text!(Term, Atom, Literal, Fact, Rule, Constraint, Query);
