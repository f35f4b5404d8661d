//! The functional forms of SPARQL: the functions that can have a value although an argument has none.

use super::datum::{Datum, Outcome};
use super::failure::Failure::{self, WrongType};

fn truth(argument: &Outcome) -> Result<bool, Failure> {
    argument.as_ref().map_err(|&failure| failure)?.to_bool()
}

/// `IF`. It has no value if the chosen branch is a null, as no function gives one.
pub(super) fn choose(arguments: &[Outcome]) -> Outcome {
    let [condition, then, otherwise] = arguments else { return Err(WrongType) };
    let chosen = if truth(condition)? { then } else { otherwise }.clone()?;
    if chosen.is_null() { Err(WrongType) } else { Ok(chosen) }
}

/// `COALESCE`: the first argument that has a value and is no null.
pub(super) fn coalesce(arguments: &[Outcome]) -> Outcome {
    let mut last = WrongType;
    for argument in arguments {
        match argument {
            Ok(datum) if datum.is_null() => {}
            Err(failure) if !failure.is_error() => last = *failure,
            _ => return argument.clone(),
        }
    }
    Err(last)
}

/// `OR` if `DECISIVE` is true, and `AND` if it is false, in three-valued logic. One argument with that value settles the
/// result. Otherwise all need a value.
pub(super) fn connect<const DECISIVE: bool>(arguments: &[Outcome]) -> Outcome {
    if arguments.iter().any(|argument| truth(argument) == Ok(DECISIVE)) {
        return Ok(DECISIVE.into());
    }
    let failures = arguments.iter().filter_map(|argument| truth(argument).err());
    failures.min_by_key(|failure| !failure.is_error()).map_or(Ok(Datum::from(!DECISIVE)), Err)
}
