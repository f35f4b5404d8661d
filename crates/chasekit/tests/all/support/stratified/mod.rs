//! Random stratified programs in the whole rule language, and a naive evaluation to hold the engine against.
//!
//! The programs have a syntax tree and an arithmetic of their own, and reach the library only as text. The fuzz
//! targets include this module, so it must not use proptest.

mod body;
pub mod checks;
mod evaluate;
mod functions;
mod generate;
mod print;
mod scope;
mod syntax;

use super::generator::Dice;

/// The text of a program, and of a query about it.
pub fn program_and_query(dice: &mut Dice<'_>) -> (String, String) {
    let case = generate::case(dice);
    (case.to_string(), case.query.to_string())
}
