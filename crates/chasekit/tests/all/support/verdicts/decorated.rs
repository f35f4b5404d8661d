//! The rules of [`Dice::program`], with conditions, negated atoms, computed values and aggregates added at random.
//!
//! All are safe, but some have a cycle through a negation or an aggregate. In a template, `X` and `Y` each stand for
//! a variable of the body.

use super::Dice;

const CONDITIONS: [&str; 16] = [
    "X != Y",
    "X != a",
    "X = Y",
    "X = a",
    "X = X",
    "X < 3",
    "X >= 0",
    "X < Y",
    "X + 1 != Y",
    "isIri(X)",
    "isNull(X)",
    "NOT(isNull(X))",
    "isInteger(X)",
    "STRLEN(STR(X)) < 2",
    "1 < 2",
    "2 < 1",
];

/// No rule derives `off`, so that negation is often stratified.
const NEGATIONS: [&str; 12] = [
    "~off(X)", "~off(X)", "~off(_)", "~off(a)", "~p(X)", "~q(X)", "~r(X, Y)", "~s(X, _)", "~z()", "~m(X)", "~g(X)",
    "~t(_, X)",
];

/// A value for the head, and what the body gets with it.
const COMPUTED: [(&str, &str); 10] = [
    ("X + 1", ""),
    ("X + 1", ", X < 4"),
    ("X + 1", ", Y < 4"),
    ("X - 1", ", X > -2"),
    ("X - 1", ", X < 4"),
    ("?sum", ", ?sum = X + 1, ?sum <= 3"),
    ("STR(X)", ""),
    ("CONCAT(STR(X), \"a\")", ""),
    ("isNull(X)", ""),
    ("?copy", ", ?copy = X"),
];

const AGGREGATES: [&str; 7] = [
    "size(#count(?x)) :- p(?x) .\n",
    "size(#count(?S)) :- set(?S) .\noff(?x) :- size(?x) .\n",
    "p(#count(?x)) :- off(?x) .\n",
    "r(?x, #count(?y)) :- s(?x, ?y) .\n",
    "q(#max(?y) + 1) :- r(?x, ?y), isInteger(?y) .\n",
    "elem(#sum(?x)) :- g(?x) .\n",
    "size(#count(?x)), p(?x) :- off(?x) .\n",
];

/// Rules, and facts that suit them.
pub fn program(dice: &mut Dice<'_>) -> (String, String) {
    let (rules, facts) = dice.program();
    let mut rules: String = rules.lines().map(|line| decorate(dice, line) + "\n").collect();
    if dice.one_in(5) {
        rules += dice.pick(&AGGREGATES);
    }
    (rules, facts)
}

fn decorate(dice: &mut Dice<'_>, line: &str) -> String {
    let Some((head, body)) = line.trim_end_matches(" .").split_once(" :- ") else { return line.to_owned() };
    let (head, more) = match dice.below(10) {
        0..5 => return line.to_owned(),
        5 | 6 => (head.to_owned(), format!(", {}", dice.pick(&CONDITIONS))),
        7 | 8 => (head.to_owned(), format!(", {}", dice.pick(&NEGATIONS))),
        _ => {
            let (value, more) = dice.pick(&COMPUTED);
            (replace_variable(dice, head, value), more.to_owned())
        }
    };
    let variables: Vec<&str> = body.match_indices('?').map(|(at, _)| &body[at..at + 2]).collect();
    let mut variable = || if variables.is_empty() { "1" } else { dice.pick(&variables) };
    format!("{head} :- {body}{more} .").replace('X', variable()).replace('Y', variable())
}

/// Puts `value` in the place of one universal variable of `head`, all of which have one letter.
fn replace_variable(dice: &mut Dice<'_>, head: &str, value: &str) -> String {
    let places: Vec<usize> = head.match_indices('?').map(|(at, _)| at).collect();
    if places.is_empty() {
        return head.to_owned();
    }
    let at = dice.pick(&places);
    format!("{}{value}{}", &head[..at], &head[at + 2..])
}
