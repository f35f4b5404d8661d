//! The passes and the two bounds on programs that end, against the whole chase.

use std::cell::Cell;

use chasekit::{Chase, Completeness, Error, Options, Program, Query};
use chasekit_reasoner::query::{Finding, Strategy};

use crate::support::equality::generate as equality;
use crate::support::generator::{Dice, occurring};
use crate::support::search::{guard, loaded, rows};
use crate::support::{check, check_with_rolls, guarded, parse, stratified};

/// With each pass on and off, and with the bounds forced or not, a search finds what the whole chase does. Counts the
/// results that a finite model has shown to be complete.
fn agrees_with_the_whole_chase(program: &Program, query: &str, by_models: &Cell<u32>) -> bool {
    let query: Query = program.parse_query(query).unwrap();
    let mut chase = Chase::with_options(program, Options::new().max_facts(400).max_nulls(400));
    let expected = match chase.run().and_then(|model| model.answers(&query)) {
        Ok(answers) => Some(rows(answers)),
        Err(Error::Inconsistent(_) | Error::Clash(_)) => None,
        Err(_) => return false,
    };
    // A rule that is allowed to look at nulls may tell the nulls of a search from those of the whole chase.
    if !chasekit_plan::order_warnings(chasekit_plan::rule_set(program)).is_empty() {
        return false;
    }
    for flags in 0..8 {
        let strategy = Strategy { relevance: flags & 1 == 0, magic: flags & 2 == 0, is_eager: flags & 4 == 0 };
        let mut search = loaded(program, &query, strategy);
        let outcome = search.run(&guard(4000));
        assert!(search.fault().is_none() || expected.is_none(), "{:?}\n{program}{query}", search.fault());
        let found = match search.findings().next().unwrap() {
            _ if search.chase.is_inconsistent() => None,
            Finding::Complete(answers, proof) => {
                by_models
                    .set(by_models.get() + u32::from(flags == 0 && matches!(proof, Completeness::FiniteModel { .. })));
                Some(answers.answers().collect())
            }
            Finding::Open { .. } => panic!("{outcome:?} {strategy:?}\n{program}{query}"),
        };
        assert_eq!(found, expected, "{strategy:?}\n{program}{query}");
    }
    expected.is_some_and(|rows| !rows.is_empty())
}

#[test]
fn on_plain_rules_that_end_each_strategy_gives_the_answers_of_the_whole_chase() {
    let by_models = Cell::new(0);
    let share = check(500, |dice| {
        let (rules, facts) = dice.program();
        let query = if rules.contains("su(") { dice.tree_query() } else { dice.plain_query() };
        let constraint = if dice.one_in(4) { format!(":- {} .", dice.plain_body(3)) } else { String::new() };
        agrees_with_the_whole_chase(&parse(&(rules + &facts + &constraint)), &query, &by_models)
    });
    assert!(share > 0.12 && by_models.get() > 100, "{share} {by_models:?}");
}

#[test]
fn so_it_does_on_datalog_with_many_constants() {
    let terms = ["?x", "?y", "?z", "?x", "?y", "a", "b"];
    let share = check(600, |dice| {
        let rule = |dice: &mut Dice<'_>| {
            let body = dice.some(1, 3, |dice| guarded::atom(dice, &terms[..6])).join(", ");
            let known = [occurring(&body, &terms[..3]).repeat(4), vec!["b"]].concat();
            format!("{} :- {body} .\n", dice.some(1, 2, |dice| guarded::atom(dice, &known)).join(", "))
        };
        let facts = dice.some(6, 14, |dice| guarded::atom(dice, &["a", "b", "c", "d", "e"]) + " .\n").concat();
        let program = parse(&(dice.some(2, 6, rule).concat() + &facts));
        let body = dice.some(1, 2, |dice| guarded::atom(dice, &["?x", "?y", "a", "b", "c"])).join(", ");
        let query = format!("q({}) :- {body}", occurring(&body, &terms[..2]).join(", "));
        let has_magic =
            chasekit_plan::magic(&crate::support::search::lowered(&program, &query.parse().unwrap()), &[]).is_some();
        agrees_with_the_whole_chase(&program, &query, &Cell::new(0)) && has_magic
    });
    assert!(share > 0.06, "{share}");
}

#[test]
fn so_it_does_on_recursions_that_can_nearly_be_factored() {
    const RECURSIONS: [&str; 8] = [
        "u(?x, ?z, ?k) :- r(?x, ?y), u(?y, ?z, ?k)",
        "u(?x, ?z, ?k) :- u(?x, ?y, ?k), r(?y, ?z)",
        "u(?x, ?z, ?k) :- u(?x, ?y, ?k), u(?y, ?z, ?k)",
        "u(?x, ?z, ?k) :- u(?x, ?y, ?w), u(?y, ?z, ?k)",
        "u(?x, ?z, ?k) :- u(?x, ?y, ?w), s(?y, ?v), u(?v, ?z, ?k)",
        "u(?x, ?z, ?k) :- r(?x, ?y), s(?z, ?w), u(?y, ?w, ?k)",
        "u(?x, ?z, ?k) :- s(?x, ?z), t(?k)",
        "u(?x, ?z, ?k) :- near(?x, ?y), u(?y, ?z, ?k)",
    ];
    const CONDITIONS: [&str; 6] = [", p(?x)", ", ~q(?z)", ", ?x != ?z", ", ~q(?k)", ", p(?z)", ", ~s(?x, _)"];
    let share = check(1000, |dice| {
        let rule = |dice: &mut Dice<'_>| {
            let condition = if dice.one_in(6) { dice.pick(&CONDITIONS) } else { "" };
            let rule = format!("{}{condition} .\n", dice.pick(&RECURSIONS));
            let (old, new) = (dice.pick(&["?x", "?z", "?k", "?y"]), dice.pick(&["?x", "?z", "a"]));
            if dice.one_in(5) { rule.replace(old, new) } else { rule }
        };
        let near = dice.pick(&["near(?x, ?y) :- s(?y, ?x) .", "near(?x, ?y) :- u(?x, ?y, _) ."]);
        let facts = dice.some(10, 20, |dice| guarded::atom(dice, &["a", "b", "c", "d", "e"]) + " .\n").concat();
        let program = parse(&(dice.some(1, 3, rule).concat() + near + &facts));
        let body = dice.pick(&["u(a, ?x, ?y)", "u(?x, b, ?y)", "u(a, ?x, c), p(?y)", "u(a, ?x, _), u(?y, b, _)"]);
        let query = format!("q(?x, ?y) :- {body}");
        let magic = chasekit_plan::magic(&crate::support::search::lowered(&program, &query.parse().unwrap()), &[]);
        let is_factored = magic.is_some_and(|it| it.set.predicates().iter().any(|(_, name, _)| name.contains("via")));
        agrees_with_the_whole_chase(&program, &query, &Cell::new(0)) && is_factored
    });
    assert!(share > 0.03, "{share}");
}

#[test]
fn so_it_does_in_the_whole_language() {
    let share = check_with_rolls(800, 1500, |dice| {
        let (text, query) = stratified::program_and_query(dice);
        agrees_with_the_whole_chase(&parse(&text), &query, &Cell::new(0))
    });
    assert!(share > 0.2, "{share}");
}

#[test]
fn so_it_does_with_equality_rules() {
    let by_models = Cell::new(0);
    let share = check(600, |dice| {
        let conditions = if dice.one_in(3) { equality::rules_with_conditions(dice) } else { String::new() };
        let text = equality::rules(dice) + &conditions + &equality::facts(dice, 12) + &equality::given_facts(dice);
        let Ok(mut program) = text.parse::<Program>() else { return false };
        let query = if dice.one_in(4) { "q(?y) :- last(a, ?y)".to_owned() } else { dice.plain_query() };
        program.set_unique_names(dice.one_in(2)).is_ok() && agrees_with_the_whole_chase(&program, &query, &by_models)
    });
    assert!(share > 0.08 && by_models.get() > 30, "{share} {by_models:?}");
}
