//! Recursions that count in the first column of `c`: some towards a bound, and many that only seem to.
//!
//! Those that end do so within a few thousand facts, on a database with numbers from -3 to 4.

use super::Dice;

/// The next count, and what the body needs for it.
type Step = (&'static str, &'static str);

const UP: [Step; 4] = [("?x + 1", ""), ("1 + ?x", ""), ("?x + 2", ""), ("?x - -1", "")];
const DOWN: [Step; 3] = [("?x - 1", ""), ("?x - 2", ""), ("?x + -1", "")];

/// Steps that stand still or turn round for some counts.
const UNSTEADY: [Step; 6] =
    [("?x + 0", ""), ("?x * 2", ""), ("?x / 2", ""), ("1 - ?x", ""), ("ABS(?x) + 1", ""), ("REM(?x + 1, 3)", "")];

/// Steps with several results for one count.
const BRANCHING: [Step; 5] = [
    ("?x + ?s", ", step(?s)"),
    ("?x + ?s", ", step(?s), ?s > 0"),
    ("?x + ?s", ", step(?s), ?s >= 0"),
    ("?x + ?s", ", c(?s, _)"),
    ("?x + ?s", ", c(?s, _), ?s >= 1"),
];

/// `NEXT` stands for the next count.
const ABOVE: [&str; 6] =
    [", ?x < 4", ", ?x <= 3", ", 4 > ?x", ", NEXT < 5", ", limit(?l), ?x < ?l", ", ?x < 4, ?x > -3"];
const BELOW: [&str; 5] = [", ?x > -3", ", -2 <= ?x", ", NEXT >= -3", ", limit(?l), ?x > ?l", ", ?x < 4, ?x > -3"];

/// Conditions of other kinds, few of which bound a count.
const DOUBTFUL: [&str; 12] = [
    "",
    "",
    ", ?x != 3",
    ", ?y < 4",
    ", ?x < ?y",
    ", ?x < ?x + 1",
    ", c(?l, _), ?x <= ?l",
    ", NOT(NUMLESS(?x, 0))",
    ", OR(NUMLESS(?x, 4), isInteger(?x))",
    ", ~limit(?x)",
    ", ~limit(?l), ?l < ?x",
    ", limit(?x)",
];

/// Rules that reset the count, or move something else that a bound relies on.
const OTHERS: [&str; 10] = [
    "c(0, ?y) :- c(?x, ?y), ?x >= 3 .\n",
    "c(0, ?y + 1) :- c(?x, ?y), ?x >= 3 .\n",
    "c(0, ?y + 1) :- c(?x, ?y), ?x >= 3, ?y < 2 .\n",
    "c(?x, ?y + 1) :- c(?x, ?y), ?x < 4 .\n",
    "c(?y, ?x) :- c(?x, ?y) .\n",
    "c(?x, ?y) :- c(?x, _), c(_, ?y), isInteger(?y) .\n",
    "limit(?x + 1) :- c(?x, _) .\n",
    "limit(#max(?s)) :- step(?s), isInteger(?s) .\n",
    "step(?x) :- c(?x, _) .\n",
    "seen(?x, !n) :- c(?x, _) .\n",
];

/// Recursions in which text grows, or a value is made from a null.
const TEXTS: [&str; 11] = [
    "w(CONCAT(?t, \"a\")) :- w(?t) .\n",
    "w(CONCAT(?t, \"a\")) :- w(?t), STRLEN(?t) < 5 .\n",
    "w(CONCAT(?t, \"a\")) :- w(?t), STRLEN(?t) > 0 .\n",
    "w(CONCAT(?t, \"a\")) :- w(?t), STRSTARTS(?t, \"a\") .\n",
    "w(CONCAT(?t, \"\")) :- w(?t) .\n",
    "w(f\"{?t}0\") :- w(?t) .\n",
    "w(STR(?t)) :- w(?t) .\n",
    "name(?t, !n) :- w(?t) .\nw(STR(?n)) :- name(_, ?n) .\n",
    "w(!n), name(STR(?t), !n) :- w(?t) .\n",
    "w(!n), name(isNull(?t), !n) :- w(?t) .\n",
    "name(?t, !n) :- w(?t) .\nw(isNull(?n)) :- name(_, ?n) .\n",
];

/// Rules, and facts that start them.
pub fn program(dice: &mut Dice<'_>) -> (String, String) {
    let facts = "c(0, 0) . c(-2, 1) . limit(3) . step(1) . w(\"a\") .\n".to_owned();
    if dice.one_in(10) {
        return (dice.pick(&TEXTS).to_owned(), facts);
    }
    let makes_nulls = dice.one_in(4);
    let mut rules = counter(dice, makes_nulls);
    match dice.below(4) {
        2 => rules += dice.pick(&OTHERS),
        3 => rules += &counter(dice, false),
        _ => {}
    }
    (rules, facts)
}

fn step_and_bound(dice: &mut Dice<'_>, makes_nulls: bool) -> (Step, &'static str) {
    let (step, bound) = match dice.below(8) {
        3 | 4 => (dice.pick(&DOWN), dice.pick(&BELOW)),
        5 => (dice.pick(&UNSTEADY), dice.pick(&ABOVE)),
        // A null for each path through branching steps would be too many.
        6 | 7 if !makes_nulls => (dice.pick(&BRANCHING), dice.pick(&ABOVE)),
        _ => (dice.pick(&UP), dice.pick(&ABOVE)),
    };
    match dice.below(8) {
        4 => (step, dice.pick(&ABOVE)),
        5 => (step, dice.pick(&BELOW)),
        6 | 7 => (step, dice.pick(&DOUBTFUL)),
        _ => (step, bound),
    }
}

fn counter(dice: &mut Dice<'_>, makes_nulls: bool) -> String {
    let ((next, needs), bound) = step_and_bound(dice, makes_nulls);
    let (second, link) = if makes_nulls { ("!n", ", link(?y, !n)") } else { (dice.pick(&["?y", "?y", "?y + 1"]), "") };
    let (written, assigned) = (bound.replace("NEXT", next), bound.replace("NEXT", "?next"));
    match dice.below(6) {
        0..3 => format!("c({next}, {second}){link} :- c(?x, ?y){needs}{written} .\n"),
        3 => format!("c(?next, {second}){link} :- c(?x, ?y){needs}, ?next = {next}{assigned} .\n"),
        // The bound is in the rule before the step, or in the one after it.
        4 => format!("d(?x, ?y) :- c(?x, ?y){needs}{written} .\nc({next}, {second}){link} :- d(?x, ?y){needs} .\n"),
        _ => format!("d({next}, {second}){link} :- c(?x, ?y){needs} .\nc(?x, ?y) :- d(?x, ?y){needs}{written} .\n"),
    }
}
