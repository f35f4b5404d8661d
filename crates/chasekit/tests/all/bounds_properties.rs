//! The two bounds on programs that do not end, against the rules and against a chase that is cut off far down.

use std::cell::Cell;

use chasekit::{Chase, Completeness, Inquiry, Options, Program, Query, Reply};
use chasekit_reasoner::query::{Approximation, Strategy};

use crate::support::equality::generate as equality;
use crate::support::generator::Dice;
use crate::support::naive::{self, Instance};
use crate::support::search::{Rows, guard, loaded, rows};
use crate::support::{check, guarded, null_free, parse};

/// What a search may hold. The finite models that settle a query have a few hundred facts.
const MOST_FACTS: u64 = 20_000;

fn limited(most: u64) -> Options {
    Options::new().max_facts(most).max_nulls(most)
}

fn is_endless(program: &Program) -> bool {
    Chase::with_options(program, limited(1500)).run().is_err_and(|error| error.limit().is_some())
}

#[test]
fn each_approximation_of_an_endless_chase_satisfies_every_rule() {
    let share = check(300, |dice| {
        let key = if dice.one_in(3) { "?y = ?z :- s(?x, ?y), s(?x, ?z) ." } else { "" };
        let rules = if dice.one_in(3) { equality::rules(dice).replace("_:n", "a") } else { guarded::rules(dice) + key };
        let program = parse(&(rules + &guarded::facts(dice)));
        let approximation = Approximation {
            depth: dice.below(3) as u32,
            period: 1 + dice.below(3) as u32,
            history: dice.below(3),
            by_facts: dice.one_in(2),
            by_family: dice.one_in(2),
            has_spares: dice.one_in(2),
        };
        let whole = Strategy { relevance: false, magic: false, is_eager: false };
        let Ok(Some(finite)) =
            loaded(&program, &"q() :- p(?x)".parse().unwrap(), whole).finite_model(approximation, &guard(300))
        else {
            return false;
        };
        let model: Instance = finite.engine().stored_facts().collect();
        assert!(program.facts().iter().all(|fact| model.contains(fact)), "{approximation:?}\n{program}");
        assert!(naive::is_model(program.rules(), &model), "{approximation:?}\n{program}");
        is_endless(&program)
    });
    assert!(share > 0.4, "{share}");
}

/// The answers after so many facts, unless the program is inconsistent by then.
fn cut_off(program: &Program, query: &Query, most_facts: u64) -> Option<Rows> {
    let mut program = program.clone();
    // A chase that has not ended has no answers to a query that negates. A rule starts once it can.
    if !query.is_plain() {
        // Unlike the query, the rule also has the matches with a null in an answer.
        let rule: chasekit::Rule = query.to_string().replacen("q(", "asked(", 1).parse().unwrap();
        program.add_rule(rule.allow_order()).unwrap();
    }
    let mut chase = Chase::with_options(&program, limited(most_facts));
    if chase.run().is_err_and(|error| error.limit().is_none()) {
        None
    } else if query.is_plain() {
        Some(rows(chase.answers_so_far(query).unwrap()))
    } else {
        Some(null_free(chase.facts_so_far().of("asked")).iter().map(|fact| fact.values().to_vec()).collect())
    }
}

/// Holds the reply to a query against a far deeper chase, and returns it unless the program is inconsistent.
fn checked_reply(program: &Program, query: &Query) -> Option<Reply> {
    let reply =
        Inquiry::with_options(program, [query], limited(MOST_FACTS)).unwrap().run().ok().map(|mut all| all.remove(0));
    let agrees = |deep: Option<Rows>| match (&reply, deep) {
        (Some(Reply::Complete { answers, .. }), Some(deep)) => rows(answers.clone()) == deep,
        (Some(Reply::Open(open)), Some(deep)) => {
            let certain = rows(open.certain());
            let is_bound = |possible: Rows| possible.is_disjoint(&certain) && deep.is_subset(&(&possible | &certain));
            certain.is_subset(&deep) && open.possible().map(rows).is_none_or(is_bound)
        }
        (Some(Reply::Open(open)), None) => !open.is_proved_consistent(),
        (reply, deep) => reply.is_none() && deep.is_none(),
    };
    // The whole chase may spend its facts on what the query has no use for, or never leave such a stratum.
    let of_relevant_rules = || {
        let relevant = chasekit_plan::restrict(
            program,
            chasekit_plan::relevance(&crate::support::search::lowered(program, query)).into(),
        );
        cut_off(&parse(&relevant.to_string()), query, 10 * MOST_FACTS)
    };
    assert!(agrees(cut_off(program, query, MOST_FACTS)) || agrees(of_relevant_rules()), "{reply:?}\n{program}{query}");
    reply
}

fn is_by_model(reply: &Reply) -> bool {
    matches!(reply, Reply::Complete { proof: Completeness::FiniteModel { .. }, .. })
}

#[test]
fn on_endless_guarded_rules_98_in_100_queries_are_complete_with_the_answers_of_a_far_deeper_chase() {
    let open = Cell::new(0);
    let by_models = check(400, |dice| {
        let program = parse(&(guarded::rules(dice) + &guarded::facts(dice)));
        let query = guarded::query(dice).parse().unwrap();
        let Some(reply) = is_endless(&program).then(|| checked_reply(&program, &query).unwrap()) else { return false };
        open.set(open.get() + u32::from(matches!(reply, Reply::Open(_))));
        is_by_model(&reply)
    });
    // Those that relevance or one match has settled do not even count as complete here.
    let open = f64::from(open.get()) / f64::from(crate::support::cases(400));
    println!("{by_models} of the cases are complete by a model, and {open} are open");
    assert!(by_models > 0.5 && open <= 0.02 * (by_models + open), "{by_models} {open}");
}

const EXTRAS: [&str; 11] = [
    "?y = ?z :- s(?x, ?y), s(?x, ?z) .",
    "?y = ?z :- r(?y, ?x), r(?z, ?x) .",
    "?x = a :- t(?x), q(?x) .",
    "r(?x, ?z) :- r(?x, ?y), s(?y, ?z) .",
    "p(?x) :- given(?x), ~left(?x) .  left(?x) :- pair(?x, _) .",
    "t(?x) :- r(?x, ?y), isIri(?y) .",
    "own(?x, !v) :- given(?x) .  q(?x) :- pair(?x, _), ~own(?x, _) .",
    "own(?x, !v) :- given(?x) .  own(?y, ?v) :- own(?x, ?v), pair(?x, ?y) .",
    "last(?x) :- given(?x), ~s(?x, _) .  t(?x) :- last(?x) .",
    "level(?x, 0) :- given(?x) .  level(?y, ?n + 1) :- level(?x, ?n), r(?x, ?y), ?n < 3 .  t(?x) :- level(?x, 3) .",
    "size(#count(?x)) :- given(?x) .  t(?x) :- size(2), p(?x) .",
];

fn mixed_program(dice: &mut Dice<'_>) -> Option<Program> {
    let extras = dice.some(0, 2, |dice| dice.pick(&EXTRAS).to_owned()).join("\n");
    let constraint = if dice.one_in(2) { format!(":- {} .", guarded::body(dice)) } else { String::new() };
    let text = guarded::rules(dice) + &extras + &constraint + &guarded::facts(dice) + &equality::given_facts(dice);
    text.replace("_:", "").parse().ok()
}

fn mixed_query(dice: &mut Dice<'_>, program: &Program) -> Query {
    // Beside an equality rule, a condition waits for the end of the chase.
    let may_have_condition = program.rules().iter().all(|rule| rule.equalities().is_empty());
    let query = if may_have_condition && dice.one_in(2) {
        let body = guarded::body(dice);
        format!("q(?x) :- {body}, {}", dice.pick(&["~given(?x)", "~left(?x)", "~own(?x, _)", "?x != a"]))
    } else {
        guarded::query(dice)
    };
    query.parse().unwrap()
}

#[test]
fn with_constraints_keys_and_conditions_no_reply_differs_from_a_far_deeper_chase() {
    let share = check(200, |dice| {
        let Some(program) = mixed_program(dice) else { return false };
        checked_reply(&program, &mixed_query(dice, &program)).is_some_and(|reply| is_by_model(&reply))
    });
    assert!(share > 0.15, "{share}");
}

#[test]
fn queries_that_share_a_search_which_stops_and_goes_on_get_the_answers_that_each_gets_alone() {
    let share = check(100, |dice| {
        let Some(program) = mixed_program(dice) else { return false };
        let queries: Vec<Query> = (0..3).map(|_| mixed_query(dice, &program)).collect();
        let alone = |query: &Query| {
            let replies = Inquiry::with_options(&program, [query], limited(MOST_FACTS)).unwrap().run();
            replies.ok()?.remove(0).complete().ok().map(rows)
        };
        let Some(expected) = queries.iter().map(alone).collect::<Option<Vec<Rows>>>() else { return false };
        let mut inquiry = Inquiry::new(&program, &queries).unwrap();
        for most in [dice.below(30) as u64, MOST_FACTS] {
            inquiry.set_options(limited(most));
            for (reply, expected) in inquiry.run().unwrap().into_iter().zip(&expected) {
                let agrees = match reply.complete() {
                    Ok(answers) => rows(answers) == *expected,
                    Err(open) => most < MOST_FACTS && rows(open.certain()).is_subset(expected),
                };
                assert!(agrees, "{most} {queries:?}\n{program}");
            }
        }
        true
    });
    assert!(share > 0.25, "{share}");
}
