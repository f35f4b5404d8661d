//! Random guarded programs, most of which do not end. In each body, the first atom has all variables.

use super::generator::{Dice, occurring};

const PREDICATES: [(&str, usize); 8] = [("p", 1), ("q", 1), ("t", 1), ("r", 2), ("s", 2), ("r", 2), ("s", 2), ("u", 3)];
const GUARDS: [&str; 10] = [
    "p(?x)",
    "q(?x)",
    "r(?x, ?y)",
    "s(?x, ?y)",
    "r(?y, ?x)",
    "s(?y, ?x)",
    "r(?x, ?y)",
    "r(?x, ?x)",
    "u(?x, ?y, ?z)",
    "u(?y, ?x, ?x)",
];
/// Each is endless alone.
const LOOPS: [&str; 7] = [
    "r(?x, !v), p(!v) :- p(?x) .",
    "r(?y, !v) :- r(?x, ?y) .",
    "s(!v, ?x), q(!v) :- p(?x) .  r(?x, !v), p(!v) :- q(?x) .",
    "r(?x, !v), s(?x, !n), p(!v), p(!n) :- p(?x) .",
    "u(?y, ?z, !v) :- u(?x, ?y, ?z) .  u(?x, ?y, !v) :- r(?x, ?y) .",
    "s(?y, !v) :- r(?x, ?y) .  r(?y, !v), q(?y) :- s(?x, ?y) .",
    "u(?x, ?y, !v), r(?x, !v) :- r(?x, ?y) .",
];

pub fn atom(dice: &mut Dice<'_>, terms: &[&str]) -> String {
    let (name, arity) = dice.pick(&PREDICATES);
    format!("{name}({})", (0..arity).map(|_| dice.pick(terms)).collect::<Vec<_>>().join(", "))
}

pub fn rule(dice: &mut Dice<'_>) -> String {
    let guard = dice.pick(&GUARDS);
    let mut terms = [occurring(guard, &["?x", "?y", "?z"]).repeat(8), vec!["a"]].concat();
    let body = [vec![guard.to_owned()], dice.some(0, 1, |dice| atom(dice, &terms))].concat();
    if dice.one_in(3) {
        terms.extend(["!v"; 10]);
    }
    format!("{} :- {} .\n", dice.some(1, 2, |dice| atom(dice, &terms)).join(", "), body.join(", "))
}

pub fn rules(dice: &mut Dice<'_>) -> String {
    format!("{}\n{}", dice.pick(&LOOPS), dice.some(1, 6, rule).concat())
}

pub fn facts(dice: &mut Dice<'_>) -> String {
    format!("p(a) . r(b, c) .\n{}", dice.some(0, 4, |dice| atom(dice, &["a", "b", "c", "d"]) + " .\n").concat())
}

/// One to five atoms that hang together, often in a cycle or a fork.
pub fn body(dice: &mut Dice<'_>) -> String {
    const VARIABLES: [&str; 6] = ["?x", "?y", "?z", "?w", "?m", "?k"];
    let mut known = 1;
    let atom = |dice: &mut Dice<'_>| {
        let (name, arity) = dice.pick(&PREDICATES);
        let mut terms = vec![dice.pick(&VARIABLES[..known])];
        for _ in 1..arity {
            let is_new = known < VARIABLES.len() && !dice.one_in(3);
            known += usize::from(is_new);
            let old = if dice.one_in(12) { "a" } else { dice.pick(&VARIABLES[..known]) };
            terms.push(if is_new { VARIABLES[known - 1] } else { old });
        }
        dice.shuffle(&mut terms);
        format!("{name}({})", terms.join(", "))
    };
    dice.some(1, 5, atom).join(", ")
}

pub fn query(dice: &mut Dice<'_>) -> String {
    let body = body(dice);
    let answers: Vec<&str> =
        occurring(&body, &["?x", "?y", "?z", "?w"]).into_iter().filter(|_| dice.one_in(3)).collect();
    format!("q({}) :- {body} .", answers.join(", "))
}
