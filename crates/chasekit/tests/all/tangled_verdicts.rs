//! Verdicts on small tangled programs, against chases in many orders of triggers.

use std::cell::RefCell;
use std::collections::BTreeMap;

use chasekit::analysis::Criterion;
use chasekit::{Analysis, Analyzer, Chase, Options, Program, Verdict};

use crate::support::generator::Dice;
use crate::support::orders::{Chases, Course, Order};
use crate::support::tangled::Tangle;
use crate::support::{cases, check_with_rolls, parse};

/// No chase of these rules that ends is so deep: at most three rules nest, each at most five times.
const DEEP: usize = 18;
const MOST_FACTS: usize = 70;

fn analyzer(rules: &Program) -> Analyzer<'_> {
    Analyzer::with_options(rules, Options::new().budget(4_000_000))
}

fn fair_orders(dice: &mut Dice<'_>) -> Vec<Order> {
    vec![Order::Forward, Order::Backward, Order::Shuffled(dice.below(256) as u64)]
}

/// What has settled the rules, with all older proofs as one kind.
fn kind(analysis: &Analysis) -> &'static str {
    match (analysis.verdict(), analysis.criterion()) {
        (Verdict::Unknown, _) => "unknown",
        (_, Some(Criterion::SymbolicChase | Criterion::Fairness)) => "symbolic",
        _ if analysis.to_string().contains("in any order of triggers") => "last",
        _ => "other",
    }
}

fn assert_ends(tangle: &Tangle, analysis: &Analysis, dice: &mut Dice<'_>) {
    let needs_fairness = matches!(analysis.criterion(), Some(Criterion::Fairness | Criterion::ByComponent));
    for _ in 0..if kind(analysis) == "other" { 1 } else { 8 } {
        let program = parse(&(tangle.rules.concat() + &tangle.database(dice)));
        let chases = Chases::of(&program);
        for order in fair_orders(dice).into_iter().chain((!needs_fairness).then_some(Order::DeepestFirst)) {
            assert_ne!(chases.run(order, DEEP, MOST_FACTS), Course::GrowsDeep, "{order:?}\n{program}{analysis}");
        }
    }
    assert_eq!(analyzer(&tangle.program()).witness(), Ok(None), "{}", tangle.program());
}

fn assert_never_ends(tangle: &Tangle, witness: &str, dice: &mut Dice<'_>) {
    let program = parse(&(tangle.rules.concat() + witness));
    let chases = Chases::of(&program);
    for order in fair_orders(dice) {
        assert_ne!(chases.run(order, DEEP, MOST_FACTS / 2), Course::Ends, "{order:?}\n{program}");
    }
    assert!(!chases.a_short_one_ends(40, MOST_FACTS / 2), "{program}");
    let mut rules = tangle.rules.clone();
    dice.shuffle(&mut rules);
    let shuffled = parse(&(rules.concat() + witness));
    assert!(Chase::with_options(&shuffled, Options::new().max_nulls(100).max_facts(600)).run().is_err(), "{shuffled}");
}

#[test]
fn no_verdict_is_contradicted_in_any_order_and_few_are_unknown() {
    const CASES: u32 = 400;
    let counts = RefCell::new(BTreeMap::<&str, u32>::new());
    let share = check_with_rolls(CASES, 1200, |dice| {
        let Some(tangle) = Tangle::roll(dice) else { return false };
        let analysis = analyzer(&tangle.program()).analyze();
        *counts.borrow_mut().entry(kind(&analysis)).or_default() += 1;
        match analysis.witness() {
            Some(witness) => assert_never_ends(&tangle, &witness.database_text(), dice),
            // Saturating rules can nest as deep as they have contexts.
            None if analysis.terminates() && analysis.rank().is_none() => assert_ends(&tangle, &analysis, dice),
            None => {}
        }
        true
    });
    let percent = |kind: &str| 100.0 * f64::from(*counts.borrow().get(kind).unwrap_or(&0)) / f64::from(cases(CASES));
    println!("{counts:?}");
    assert!(share > 0.8 && percent("symbolic") > 1.0 && percent("last") > 1.0, "{share} {counts:?}");
    assert!(percent("unknown") < 7.0, "{counts:?}");
}

/// A spine is looked for before the symbolic chase, and could hide a wrong proof. None has a rule with a condition.
#[test]
fn no_criterion_accepts_rules_that_would_have_a_witness_but_for_a_condition() {
    let share = check_with_rolls(200, 1200, |dice| {
        let Some(tangle) = Tangle::roll(dice) else { return false };
        let options = Options::new().budget(1_000_000);
        if Analyzer::with_options(&tangle.program(), options).witness().unwrap().is_none() {
            return false;
        }
        let guard = |rule: &String| if rule.contains('!') { rule.replace(" .", ", 1 < 2 .") } else { rule.clone() };
        let guarded = parse(&tangle.rules.iter().map(guard).collect::<String>());
        assert_eq!(analyzer(&guarded).analyze().verdict(), Verdict::Unknown, "{guarded}");
        true
    });
    assert!(share > 0.15, "{share}");
}

#[test]
fn the_reference_chases_tell_orders_apart() {
    let chases =
        |facts: &str| Chases::of(&parse(&format!("r(?y, !z) :- r(?x, ?y) . r(?y, ?y), s(!t) :- r(?x, ?y) . {facts}")));
    assert_eq!(chases("r(a, b) .").run(Order::Forward, DEEP, 200), Course::GrowsDeep);
    assert_eq!(chases("r(a, b) .").run(Order::Forward, DEEP, 5), Course::GrowsWide);
    assert_eq!(chases("r(a, b) .").run(Order::Backward, DEEP, 200), Course::Ends);
    assert!(chases("r(a, b) .").a_short_one_ends(3, 200) && !chases("r(a, b) .").a_short_one_ends(1, 200));
}
