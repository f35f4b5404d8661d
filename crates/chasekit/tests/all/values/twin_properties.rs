//! Random joins on numbers of several kinds, against the same joins on the numbers alone.

use std::collections::BTreeSet;

use chasekit::{Chase, Error, Fact, Program};

use crate::support::generator::Dice;
use crate::support::{check, parse, sorted};

/// Bodies over `p(?i, ?x)` and `r(?j, ?y)`. The first are sure to have a result. The others join on terms.
const BY_VALUE: [&str; 8] = [
    "p(?i, ?x), r(?j, ?y), ?x = ?y",
    "p(?i, ?x), r(?j, ?y), ?x != ?y",
    "p(?i, ?x), r(?j, ?y), ?y = ?x + 1",
    "p(?i, ?x), r(?j, ?y), ?x + 0.5 = ?y - 0.5",
    "p(?i, ?x), r(?j, _), ~r(_, ?y), EQUALITY(?y, ?x)",
    "p(?i, ?x), r(?j, ?y), ?x = 2, ?y = 1.0",
    "p(?i, ?x), p(?j, ?z), r(_, ?y), ?y = ?x, ?y = ?z",
    "out(?i, ?k), p(?k, ?x), r(?j, ?y), ?y = ?x * 2",
];
const BY_TERM: [&str; 5] = [
    "p(?i, ?x), r(?j, ?x)",
    "p(?i, ?x), r(?j, ?x + 1)",
    "p(?i, ?x), r(?j, _), ~r(_, ?x)",
    "p(?i, 2), r(?j, _)",
    "out(?i, ?k), p(?k, ?x), r(?j, ?x)",
];

/// A random fact, and the same fact with its number as a decimal.
fn fact(dice: &mut Dice<'_>, kinds: &[&str]) -> [Fact; 2] {
    let (predicate, name, number) = (dice.pick(&["p", "r"]), dice.pick(&["a", "b", "c", "d"]), dice.below(4));
    [dice.pick(kinds), ".0"].map(|kind| format!("{predicate}({name}, {number}{kind})").parse().unwrap())
}

fn rows(chase: &mut Chase) -> Result<Vec<String>, Error> {
    chase.run()?.answers(&"q(?i, ?j) :- out(?i, ?j) .".parse().unwrap()).map(sorted)
}

#[test]
fn joins_go_by_the_value_or_are_refused_also_after_edits() {
    let refused = check(400, |dice| {
        let is_by_value = dice.one_in(2);
        let mut body = || if is_by_value { dice.pick(&BY_VALUE) } else { dice.pick(&BY_TERM) };
        let rules = format!("out(a, b) . out(?i, ?j) :- {} .  out(?i, ?j) :- {} .", body(), body());
        let kinds = dice.pick(&[&["", ".0", "e0", "f"][..], &["", "", "", ".0"], &["e0"]]);
        let mut live = Chase::with_options(&parse(&rules), dice.options());
        let mut held: BTreeSet<[Fact; 2]> = BTreeSet::new();
        let mut was_refused = false;
        for _ in 0..8 {
            let pair = fact(dice, kinds);
            if dice.one_in(4)
                && let Some([old, _]) = held.pop_first()
            {
                live.remove_fact(&old).unwrap();
            } else {
                live.add_fact(pair[0].clone()).unwrap();
                held.insert(pair);
            }
            let with_facts = |rules: &str, side: usize| -> Program {
                parse(&held.iter().fold(rules.to_owned(), |text, pair| format!("{text} {} .", pair[side])))
            };
            // With decimals alone there are no two equal terms.
            let expected = rows(&mut Chase::new(&with_facts(&rules.replace("?i, 2)", "?i, 2.0)"), 1))).unwrap();
            let program = with_facts(&rules, 0);
            let asked = chasekit::query(&program, &"q(?i, ?j) :- out(?i, ?j) .".parse().unwrap());
            for found in [rows(&mut live), asked.map(|reply| sorted(reply.complete().unwrap()))] {
                match found {
                    Ok(found) => assert_eq!(found, expected, "{program}"),
                    Err(error) => {
                        assert!(!is_by_value && error.to_string().contains("are two terms"), "{program}{error}");
                        was_refused = true;
                    }
                }
            }
        }
        was_refused
    });
    assert!((0.1..0.5).contains(&refused), "{refused}");
}
