//! Programs with equality rules, over the predicates of the plain generator.

use super::super::generator::{Dice, occurring};

/// The usual shapes of a key, for `?y = ?z`.
const KEYS: [&str; 16] = [
    "r(?x, ?y), r(?x, ?z)",
    "s(?y, ?x), s(?z, ?x)",
    "r(?x, ?y), s(?x, ?z)",
    "r(?x, ?y), r(?z, ?x)",
    "p(?x), r(?x, ?y), r(?x, ?z)",
    "r(?x, ?y), q(?y), r(?x, ?z), q(?z)",
    "u(?x, ?w, ?y), u(?x, ?w, ?z)",
    "u(?x, ?y, ?w), u(?x, ?v, ?z)",
    "u(?x, a, ?y), u(?x, a, ?z)",
    "u(?x, ?x, ?y), s(?x, ?z), z()",
    "r(?x, ?v), s(?v, ?y), r(?x, ?w), s(?w, ?z)",
    "r(?y, ?x), s(?y, ?w), r(?z, ?x), s(?z, ?w)",
    "r(?x, ?y), s(?x, ?w), r(?w, ?z)",
    "r(?y, ?x), s(?y, ?w), u(?x, ?w, ?z)",
    "p(?y), q(?z)",
    "s(?y, ?z)",
];

/// Rules that make a chain, or make one if their nulls merge.
const MAKERS: [&str; 8] = [
    "r(?x, !v), p(!v) :- p(?x) .",
    "r(?x, !v), q(!v) :- p(?x) .",
    "s(?x, !v), p(!v) :- q(?x) .",
    "s(!v, ?x), q(!v) :- q(?x) .",
    "r(?x, !v), s(?x, !n), p(!v), q(!n) :- p(?x), q(?x) .",
    "r(?y, !v), s(?y, !n) :- r(?x, ?y), s(?w, ?y) .",
    "r(?x, !v), s(!v, b) :- s(?x, a) .",
    "u(?x, ?y, !v), r(!v, !n) :- r(?x, ?y), p(?y) .",
];

/// What a merge could undo, on the variables `?x` and `?y`.
const CONDITIONS: [&str; 11] = [
    "~q(?x)",
    "~given(?y)",
    "~given(?x)",
    "~s(?x, _)",
    "~r(?y, ?x)",
    "?x != ?y",
    "?x != a",
    "isNull(?x)",
    "~given(?g), ?g = ?x",
    "~given(?g), ?g != ?y",
    "isIri(?y), ~given(?y)",
];

fn equality_rule(dice: &mut Dice<'_>) -> String {
    let body = if dice.one_in(3) { dice.plain_body(3) } else { dice.pick(&KEYS).to_owned() };
    let terms = [occurring(&body, &["?x", "?y", "?z", "?w"]).repeat(4), vec!["a", "b", "_:n"]].concat();
    let random = |dice: &mut Dice<'_>| format!("{} = {}", dice.pick(&terms), dice.pick(&terms));
    let mut head = vec![if KEYS.contains(&body.as_str()) { "?y = ?z".to_owned() } else { random(dice) }];
    match dice.below(8) {
        5 => head.push(random(dice)),
        6 => head.push(dice.plain_atom(&terms)),
        7 => head.push(dice.plain_atom(&[&terms[..], &["!e"; 4]].concat())),
        _ => {}
    }
    format!("{} :- {body} .\n", head.join(", "))
}

/// Plain rules, and one to three equality rules.
pub fn rules(dice: &mut Dice<'_>) -> String {
    let plain = match dice.below(3) {
        0 => dice.plain_rules(true),
        1 => dice.some(1, 3, |dice| format!("{}\n", dice.pick(&MAKERS))).concat(),
        _ => format!("{}\n{}", dice.pick(&MAKERS), dice.plain_rules(false)),
    };
    let most = dice.pick(&[1, 1, 3]);
    plain + &dice.some(1, most, equality_rule).concat()
}

/// Rules without existential variables, of which some negate, compare or count. They need not have strata.
pub fn rules_with_conditions(dice: &mut Dice<'_>) -> String {
    let rule = |dice: &mut Dice<'_>| {
        let body =
            dice.pick(&["r(?x, ?y)", "s(?x, ?y)", "pair(?x, ?y)", "pair(?x, ?y)", "out(?x, ?y)", "p(?x), q(?y)"]);
        let head =
            dice.pick(&["out(?x, ?y)", "last(?x, b)", "last(?y, ?x)", "r(?x, ?y)", "p(?y)", "n(?x, #count(?y))"]);
        format!("#[allow(order)] {head} :- {body}, {} .\n", dice.pick(&CONDITIONS))
    };
    let rules = dice.some(1, 3, rule).concat() + &dice.some(1, 2, equality_rule).concat();
    rules.replace("!e", "b")
}

/// Facts that are mostly about nulls, so that not every key clashes.
pub fn facts(dice: &mut Dice<'_>, most: usize) -> String {
    let terms = dice.pick(&[&["a", "_:n", "_:m", "_:k", "_:j"][..], &["a", "b", "c", "_:n", "_:m", "_:k", "_:j", "1"]]);
    dice.some(most / 2, most, |dice| dice.plain_atom(terms) + " .\n").concat()
}

/// Facts of the predicates that only [`rules_with_conditions`] read, now and then with a null.
pub fn given_facts(dice: &mut Dice<'_>) -> String {
    let terms = dice.pick(&[&["a", "b", "c"][..], &["a", "b", "c"], &["a", "b", "_:n"]]);
    let fact = |dice: &mut Dice<'_>| match dice.below(3) {
        0 => format!("given({}) .\n", dice.pick(terms)),
        _ => format!("pair({}, {}) .\n", dice.pick(terms), dice.pick(&["a", "b", "_:m", "_:k"])),
    };
    dice.some(1, 5, fact).concat()
}
