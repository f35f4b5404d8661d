//! Random series of additions, removals, stops and trials, against a fresh chase. And the proofs on their way, against
//! the checker.

use std::cell::Cell;

use chasekit::{Options, Program};
use chasekit_engine::Thresholds;

use crate::support::equality::generate;
use crate::support::generator::Dice;
use crate::support::live::{Case, Session};
use crate::support::{cases, check_with_rolls, parse, stratified};

const ROLLS: usize = 2500;

fn plain(dice: &mut Dice<'_>) -> Option<Case> {
    let is_existential = !dice.one_in(3);
    let constraint = if dice.one_in(4) { format!(":- {} .\n", dice.plain_body(3)) } else { String::new() };
    let text = dice.plain_rules(is_existential) + &dice.plain_rules(false) + &constraint + &dice.plain_facts(20);
    Case::new(&parse(&text), dice.plain_query().parse().unwrap())
}

fn whole_language(dice: &mut Dice<'_>) -> Option<Case> {
    let (program, query) = stratified::program_and_query(dice);
    Case::new(&parse(&program), query.parse().unwrap())
}

fn with_names(text: &str, dice: &mut Dice<'_>) -> Option<Case> {
    let mut program: Program = text.parse().ok()?;
    program.set_unique_names(dice.one_in(2)).ok()?;
    Case::new(&program, dice.plain_query().parse().unwrap())
}

fn equality(dice: &mut Dice<'_>) -> Option<Case> {
    // With few facts, a removal often finds that nothing has merged.
    let most = dice.pick(&[6, 16]);
    with_names(&(generate::rules(dice) + &generate::facts(dice, most)), dice)
}

fn equality_with_conditions(dice: &mut Dice<'_>) -> Option<Case> {
    with_names(
        &(generate::rules_with_conditions(dice) + &generate::facts(dice, 10) + &generate::given_facts(dice)),
        dice,
    )
}

/// Returns the share of the cases in which an edit has taken back a derived fact.
fn edits(cases: u32, case: fn(&mut Dice<'_>) -> Option<Case>) -> f64 {
    check_with_rolls(cases, ROLLS, |dice| case(dice).is_some_and(|case| Session::play(&case, false, dice).losses > 0))
}

/// Returns the mean number of steps that were checked in a case, apart from input facts and rewritten ones.
fn proofs(cases: u32, case: fn(&mut Dice<'_>) -> Option<Case>) -> usize {
    let (played, inferences) = (Cell::new(0), Cell::new(0));
    check_with_rolls(cases, ROLLS, |dice| {
        played.set(played.get() + 1);
        case(dice).map(|case| inferences.set(inferences.get() + Session::play(&case, true, dice).inferences)).is_some()
    });
    inferences.get() / played.get()
}

#[test]
fn edits_of_plain_programs_give_what_a_fresh_chase_does() {
    let share = edits(300, plain);
    assert!(share > 0.3, "{share}");
}

#[test]
fn edits_under_negation_and_aggregates_give_what_a_fresh_chase_does() {
    let share = edits(200, whole_language);
    assert!(share > 0.3, "{share}");
}

#[test]
fn edits_under_equality_give_what_a_fresh_chase_does() {
    let shares = [edits(300, equality), edits(300, equality_with_conditions)];
    assert!(shares.iter().all(|&share| share > 0.1), "{shares:?}");
}

#[test]
fn edits_give_the_same_rows_and_nulls_on_any_number_of_threads() {
    let mut rng = fastrand::Rng::with_seed(8);
    let mut played = 0;
    for case in [plain, whole_language, equality].into_iter().cycle().take(cases(30) as usize) {
        let bytes: Vec<u8> = (0..ROLLS).map(|_| rng.u8(..)).collect();
        let on = |threads: usize| {
            let dice = &mut Dice::new(&bytes).with_options(Thresholds::LOW.apply_to(Options::new().threads(threads)));
            case(dice).map(|case| Session::play(&case, false, dice))
        };
        let expected = on(1);
        assert_eq!(on(3), expected);
        played += usize::from(expected.is_some());
    }
    assert!(played > 20, "{played}");
}

#[test]
fn the_checker_accepts_the_proofs_of_plain_programs() {
    let mean = proofs(150, plain);
    assert!(mean > 20, "{mean}");
}

#[test]
fn the_checker_accepts_the_proofs_with_negation_and_aggregates() {
    let mean = proofs(100, whole_language);
    assert!(mean > 20, "{mean}");
}

#[test]
fn the_checker_accepts_the_proofs_with_merges_and_clashes() {
    let means = [proofs(200, equality), proofs(200, equality_with_conditions)];
    assert!(means.iter().all(|&mean| mean > 5), "{means:?}");
}
