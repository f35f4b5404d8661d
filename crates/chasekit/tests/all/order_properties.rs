//! A program that is not refused has one meaning: whatever the order of its statements, and whether it is chased whole
//! or searched for one query.

use std::cell::Cell;

use chasekit::{Chase, Error, Inquiry, Options, Program, Reply};

use crate::support::check;
use crate::support::generator::Dice;
use crate::support::search::{Rows, rows};

/// Rules that make nulls in the second column of `r`. Which triggers are satisfied depends on their order.
const MAKERS: [&str; 8] = [
    "r(?x, !y) :- p(?x)",
    "r(?x, !y), m(!y) :- p(?x)",
    "r(?x, !y), r(?z, !y) :- e(?x, ?z)",
    "r(?x, !y), n(!y) :- e(_, ?x)",
    "r(?x, ?z) :- e(?x, ?y), r(?y, ?z)",
    "r(?x, ?y) :- e(?x, ?y), m(?y)",
    "n(?y) :- r(?x, ?y), m(?x)",
    "?y = ?z :- r(?x, ?y), key(?x, ?z)",
];

/// Bodies that bind `?x`, `?y` and `?z`. Each reads `r`, or what the last rule has derived.
const ATOMS: [&str; 5] = [
    "r(?x, ?y), ?z = ?x",
    "r(?x, ?y), r(?x, ?z)",
    "r(?x, ?y), e(?x, ?z)",
    "last(?x, ?y), p(?z)",
    "last(?x, ?y), r(?z, ?y)",
];

const CONDITIONS: [&str; 20] = [
    "~m(?y)",
    "~n(?y)",
    "~last(?z, ?y)",
    "~r(?z, _)",
    "~last(?x, _)",
    "?y != ?z",
    "?y != a",
    "isNull(?y)",
    "~isIri(?y)",
    "~r(?x, ?local), ?local != ?z",
    "~last(?x, ?other), isIri(?other)",
    "OR(isIri(?y), EQUALITY(?x, ?z))",
    "OR(isNull(?y), EQUALITY(?x, a))",
    "EQUALITY(?y, ?z)",
    "~isNull(?y)",
    "~isNull(?z)",
    "isIri(?y)",
    "?x != a",
    "?x = b",
    "~p(?x)",
];

const HEADS: [&str; 10] = [
    "?x, ?y",
    "?x, ?y",
    "?x, ?z",
    "?x, ?x",
    "?x, isIri(?y)",
    "?x, #count(?y)",
    "?y, #count(?x)",
    "a, #count(?x)",
    "?x, #sum(1, ?z)",
    "?x, !w",
];

/// A rule for `head` that reads `last`. A query gets no existential variable.
fn statement(dice: &mut Dice<'_>, head: &str, last: &str) -> String {
    let terms = dice.pick(&HEADS[..HEADS.len() - usize::from(head == "q")]);
    let mut literals = vec![dice.pick(&ATOMS)];
    for _ in 0..dice.pick(&[1, 1, 2, 2, 3]) {
        let condition = dice.pick(&CONDITIONS);
        if !literals.contains(&condition) {
            literals.push(condition);
        }
    }
    dice.shuffle(&mut literals);
    format!("{head}({terms}) :- {}", literals.join(", ").replace("last", last))
}

fn fact(dice: &mut Dice<'_>) -> String {
    let (first, second) = (dice.pick(&["a", "b", "c"]), dice.pick(&["a", "b", "c", "_:k", "_:l"]));
    match dice.pick(&["p", "p", "m", "n", "e", "e", "r", "r", "key"]) {
        "p" => format!("p({first})"),
        unary @ ("m" | "n") => format!("{unary}({second})"),
        binary => format!("{binary}({first}, {second})"),
    }
}

#[derive(Debug, PartialEq)]
enum Outcome {
    Answers(Rows),
    Inconsistent,
}

/// The outcome of a run, or `None` if a null has made it fail.
fn unless_refused(result: Result<chasekit::Answers, Error>) -> Option<Outcome> {
    match result {
        Ok(answers) => Some(Outcome::Answers(rows(answers))),
        Err(Error::Inconsistent(_) | Error::Clash(_)) => Some(Outcome::Inconsistent),
        Err(Error::Input(error)) if error.to_string().contains("order of triggers") => None,
        Err(error) => panic!("{error}"),
    }
}

/// The outcomes of a chase and of a search, and whether the chase has made nulls.
fn run(program: &Program, query: &str, options: &Options) -> ([Option<Outcome>; 2], bool) {
    let query = program.parse_query(query).unwrap();
    let mut chase = Chase::with_options(program, options.clone());
    let chased = chase.run().and_then(|model| model.answers(&query));
    let has_nulls = chase.facts_so_far().iter().any(|it| it.values().iter().any(|it| chase.origin(it).is_some()));
    let replies = Inquiry::with_options(program, [&query], options.clone()).unwrap().run();
    let searched = replies.map(|mut all: Vec<Reply>| all.remove(0).complete().unwrap());
    ([chased, searched].map(unless_refused), has_nulls)
}

#[test]
fn all_runs_that_are_not_refused_agree_in_any_order_of_facts_and_rules() {
    let (refusals, order_matters) = (Cell::new(0), Cell::new(0));
    let agreements_with_nulls = check(400, |dice| {
        let mut statements = dice.some(2, 4, |dice| dice.pick(&MAKERS).to_owned());
        let mut last = "r";
        for head in &["s", "t"][..dice.below(3)] {
            statements.push(statement(dice, head, last));
            last = head;
        }
        if dice.one_in(8) {
            statements.push(statement(dice, "bad", last));
            statements.push(":- bad(c, _)".to_owned());
        }
        statements.extend(dice.some(3, 8, fact));
        let query = if dice.one_in(2) { statement(dice, "q", last) } else { format!("q(?x) :- {last}(?x, _)") };

        let (mut outcomes, mut if_allowed, mut has_nulls) = (Vec::new(), Vec::new(), false);
        for _ in 0..3 {
            dice.shuffle(&mut statements);
            let text = |attribute: &str| String::from_iter(statements.iter().map(|it| format!("{attribute}{it} .\n")));
            let program: Program = text("").parse().unwrap_or_else(|error| panic!("{error}"));
            let (both, made_nulls) = run(&program, &query, &dice.options());
            has_nulls |= made_nulls && both[0].is_some();
            outcomes.extend(both);
            let allowed = text("#[allow(order)] ").parse().unwrap();
            let ([chased, _], _) = run(&allowed, &format!("#[allow(order)] {query}"), &dice.options());
            // The attribute only lifts a refusal.
            assert!(chased.is_some() && outcomes[outcomes.len() - 2].iter().all(|it| Some(it) == chased.as_ref()));
            if_allowed.push(chased);
        }
        let accepted: Vec<&Outcome> = outcomes.iter().flatten().collect();
        assert!(accepted.iter().all(|it| *it == accepted[0]), "{outcomes:?}\n{}\n{query}", statements.join(" .\n"));
        refusals.set(refusals.get() + u32::from(accepted.len() < outcomes.len()));
        order_matters.set(order_matters.get() + u32::from(if_allowed.iter().any(|it| *it != if_allowed[0])));
        has_nulls && accepted.len() > 1 && matches!(accepted[0], Outcome::Answers(rows) if !rows.is_empty())
    });
    println!(
        "{agreements_with_nulls} agree with nulls, {refusals:?} are refused, {order_matters:?} depend on the order"
    );
    assert!(agreements_with_nulls > 0.1 && refusals.get() > 60 && order_matters.get() > 1);
}
