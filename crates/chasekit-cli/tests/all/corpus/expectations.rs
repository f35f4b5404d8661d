//! Holds a run against what the comments of its case expect.

use super::case::{Case, Command};
use crate::Run;

/// The exit code of a run that has refused its input.
const BAD_INPUT: i32 = 1;
/// The exit code of a run that a limit has stopped.
const STOPPED: i32 = 3;

/// Fails with what was expected.
pub fn check(case: &Case, command: &Command<'_>, run: &Run) -> Result<(), String> {
    match *command {
        Command::Run(_) => expect(!run.err.contains("panicked"), "no panic".to_owned()),
        Command::Ask(_) => check_answers(case, run),
        Command::Say(word) => {
            let warns = run.code == 0 && run.err.contains("warning") && run.err.contains(word);
            expect(warns, format!("a warning with `{word}`"))
        }
        Command::Verdict(verdicts) => {
            let is_right = run.code == 0 && verdicts.split(" or ").any(|it| run.out.starts_with(&format!("{it}:")));
            expect(is_right, format!("the verdict {verdicts}"))
        }
    }
}

fn check_answers(case: &Case, run: &Run) -> Result<(), String> {
    let is_refused = |word: &&str| run.code == BAD_INPUT && run.out.is_empty() && run.err.contains(word);
    if let Some(word) = case.all("refuse").first() {
        return expect(is_refused(word), format!("an error with `{word}`"));
    }
    let rows = unquoted(run.out.lines());
    let wanted = unquoted(case.all("get"));
    let forbidden = unquoted(case.all("never"));
    let code = case.all("exit").first().map_or(0, |code| code.parse().unwrap());
    let is_right = if forbidden.is_empty() {
        run.code == code && rows == wanted
    } else {
        [code, STOPPED].contains(&run.code) && !forbidden.iter().any(|row| rows.contains(row))
    };
    let is_excused = case.all("or refuse").iter().any(is_refused);
    expect(is_right || is_excused, format!("exit code {code} and {wanted:?}, without {forbidden:?}"))
}

/// `rows` without their quotation marks, in order.
fn unquoted<'a>(rows: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    let mut rows: Vec<String> = rows.into_iter().map(|row| row.replace('"', "")).collect();
    rows.sort_unstable();
    rows
}

fn expect(is_right: bool, wanted: String) -> Result<(), String> {
    if is_right { Ok(()) } else { Err(wanted) }
}
