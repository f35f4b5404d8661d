//! A check for a test suite: an edit that makes the rules loop, or raises their rank, fails it with the reason.

use chasekit::{Program, analyze};

const RULES: &str = include_str!("rules/sets.rls");

fn check(rules: &str) -> Result<(), String> {
    let program: Program = rules.parse().map_err(|error| format!("{error}"))?;
    let analysis = analyze(&program);
    if analysis.terminates() && analysis.rank() <= Some(1) { Ok(()) } else { Err(analysis.to_string()) }
}

fn main() -> std::process::ExitCode {
    let outcome = check(RULES);
    println!("{}", outcome.as_ref().map_or_else(String::as_str, |()| "the rules terminate"));
    u8::from(outcome.is_err()).into()
}

#[test]
fn the_rules_stay_terminating() {
    check(RULES).unwrap_or_else(|report| panic!("{report}"));
}

#[test]
fn the_check_notices_sets_of_sets() {
    assert!(check(&format!("{RULES} elem(?S) :- set(?S) .")).unwrap_err().contains("not saturating"));
}
