//! Answers without a finished chase: replies, limits, and the rest of the language.

use std::time::Duration;

use chasekit::{
    CancelToken, Completeness, Dialect, Error, Inquiry, Limit, Open, Options, Program, Query, Reply, query,
};
use chasekit_reasoner::query::Strategy;

use crate::support::search::{guard, loaded};
use crate::support::{parse, sorted};

const PEOPLE: &str = "parent(?x, !y), person(!y) :- person(?x) .  person(ada) . person(ben) .";
/// Each of `a` and `b` is later than itself in every finite model.
const TIME: &str = "next(?y, !z) :- next(?x, ?y) .  later(?x, ?y) :- next(?x, ?y) .  next(a, b) . odd(c) .
    later(?x, ?z) :- later(?x, ?y), next(?y, ?z) .  odd(?x) :- later(?x, ?y), later(?y, ?y) .";

fn inquiry(text: &str, queries: &[&str], options: Options) -> Inquiry {
    let queries: Vec<Query> = queries.iter().map(|query| query.parse().unwrap()).collect();
    Inquiry::with_options(&parse(text), &queries, options).unwrap()
}

fn ask(text: &str, query: &str) -> Result<Reply, Error> {
    Ok(inquiry(text, &[query], Options::new().max_facts(20_000).max_nulls(200)).run()?.remove(0))
}

fn complete(text: &str, query: &str) -> Vec<String> {
    sorted(ask(text, query).unwrap().complete().unwrap())
}

fn open(text: &str, query: &str) -> Box<Open> {
    ask(text, query).unwrap().complete().unwrap_err()
}

#[test]
fn a_reply_says_how_it_was_shown_to_be_complete() {
    let proof = |text: &str| match query(&parse(PEOPLE), &text.parse().unwrap()).unwrap() {
        Reply::Complete { proof, .. } => proof,
        Reply::Open(open) => panic!("{open}"),
    };
    assert_eq!(proof("q(?x) :- stranger(?x)"), Completeness::FinishedChase);
    assert_eq!(proof("q() :- parent(ada, ?y), parent(?y, _)"), Completeness::Holds);
    assert!(matches!(proof("q(?x) :- parent(?x, _)"), Completeness::FiniteModel { depth: 1, .. }));
    let cousins = "q() :- parent(ada, ?p), parent(?p, ?g), parent(ben, ?u), parent(?u, ?g), parent(?g, ?g)";
    assert!(matches!(proof(cousins), Completeness::FiniteModel { .. }));
}

#[test]
fn an_open_reply_keeps_certain_and_possible_answers_apart() {
    let open = open(TIME, "q(?x) :- odd(?x)");
    assert_eq!([sorted(open.certain()), sorted(open.possible().unwrap())], [vec!["c"], vec!["a", "b"]]);
    assert_eq!(open.to_string(), "the query is open: 1 answer is certain, and 2 more are open");
    assert_eq!(Error::from(open).limit(), Some(Limit::Facts));
}

#[test]
fn a_constraint_is_violated_below_or_shown_to_hold_above_or_leaves_the_query_open() {
    let violated = ask(&format!("{PEOPLE} :- parent(?x, ?y), parent(?y, ?z) ."), "q(?x) :- other(?x)");
    assert!(matches!(violated, Err(Error::Inconsistent(_))), "{violated:?}");
    assert_eq!(
        complete(&format!("{PEOPLE} :- parent(?x, ?y), parent(?y, ?x) ."), "q(?x) :- person(?x)"),
        ["ada", "ben"]
    );
    let open = open(&format!("{TIME} :- later(?x, ?x) ."), "q() :- next(a, b)");
    assert!(!open.is_proved_consistent() && open.certain().len() == 1 && open.possible().unwrap().is_empty(), "{open}");
}

#[test]
fn a_constraint_that_negates_a_finite_part_does_not_wait_for_the_endless_one() {
    let rules = format!("{PEOPLE} staff(ben) .  badge(?x, !b) :- staff(?x) .");
    let violated = ask(&format!("{rules} :- staff(_), ~badge(ada, _) ."), "q(?x) :- parent(?x, _)");
    assert!(matches!(violated, Err(Error::Inconsistent(_))), "{violated:?}");
    assert_eq!(complete(&format!("{rules} :- staff(?x), ~badge(?x, _) ."), "q(?x) :- parent(?x, _)"), ["ada", "ben"]);
}

#[test]
fn a_clash_counts_only_below_and_names_the_users_rule() {
    let rules =
        "unused(?x) :- person(?x) .  near(?y) :- parent(ada, ?y) .  ?x = ?y :- parent(?x, ?z), parent(?y, ?z) .";
    // In each finite model, some chain runs into itself, and the key then merges it all the way back.
    assert!(ask(&format!("{PEOPLE} {rules}"), "q() :- near(ben)").is_ok());
    let shared = format!("{PEOPLE} {rules} parent(ada, cy) . parent(ben, cy) .");
    let Err(Error::Clash(clash)) = ask(&shared, "q() :- near(ben)") else { panic!("cy has two children") };
    assert!(clash.rule() == 3 && clash.to_string().contains("rule 4 equates"), "{clash}");
}

#[test]
fn the_bounds_meet_where_only_a_finite_model_merges_names_or_only_a_late_rule_does() {
    let names = |rules: &str| {
        let text = format!("next(Y, Z) :- next(X, Y).  next(a, b).  r(c).  {rules}");
        let program = Program::parse_as(&text, Dialect::Dlgp).unwrap();
        query(&program, &"q(d, ?x, ?x) :- r(?x)".parse().unwrap()).unwrap().complete().map(sorted).unwrap()
    };
    assert_eq!(names("d = e :- next(X, X)."), ["d, c, c"]);
    assert_eq!(names("d = e :- next(b, X), next(X, Y), next(Y, Z)."), ["d, c, c", "e, c, c"]);
}

#[test]
fn an_equality_rule_is_relevant_to_every_query() {
    let rules = "p(?x, !y) :- a(?x) .  ?y = ?c :- p(?x, ?y), k(?x, ?c) .  k(?x, c) :- a(?x) .  a(b) .";
    assert_eq!(complete(rules, "q(?y) :- p(b, ?y)"), ["c"]);
}

#[test]
fn negation_and_aggregates_over_a_finite_part_leave_the_answers_complete() {
    let rules = format!("{PEOPLE} died(ben, 1900) .  dead(?x) :- died(?x, _) .");
    assert_eq!(complete(&rules, "q(?x) :- parent(?x, _), ~dead(?x)"), ["ada"]);
    assert_eq!(complete(&rules, "q(?x, ?y) :- person(?x), person(?y), ?x != ?y"), ["ada, ben", "ben, ada"]);
    let badges = format!("{PEOPLE} staff(ben) .  badge(?x, !b) :- staff(?x) .");
    assert_eq!(complete(&badges, "q(?x) :- parent(?x, _), ~badge(?x, _)"), ["ada"]);
    let counted = format!("{rules} graves(#count(?x)) :- dead(?x) .  person(cy) :- graves(1) .");
    assert_eq!(complete(&counted, "q(?x) :- parent(?x, _)"), ["ada", "ben", "cy"]);
}

#[test]
fn over_an_endless_part_they_leave_them_open() {
    // No finite model may stand in for the chase here: in each, someone is their own ancestor.
    for (rules, query, obstacle) in [
        ("", "q(?x) :- person(?x), ~dead(?x), ~parent(?x, ?x)", "parent(?x, ?x)"),
        ("", "q(#count(?x)) :- person(?x)", "#count(?x)"),
        ("looped() :- parent(?x, ?x) .  sound(ada) :- ~dead(ada), ~looped() .", "q(?x) :- sound(?x)", "looped()"),
        ("far(?x) :- parent(?x, ?y), ?x != ?y, rare(?y) .", "q(?x) :- far(?x)", "?x != ?y"),
        ("?y = ?z :- parent(?x, ?y), parent(?x, ?z) .", "q(?x) :- person(?x), ~dead(?x)", "dead(?x)"),
    ] {
        let open = open(&format!("{PEOPLE} {rules}"), query);
        assert!(open.certain().is_empty() && open.possible().is_none(), "{rules} {query}");
        assert_eq!(open.obstacle().unwrap().span().unwrap().text(), obstacle);
    }
}

#[test]
fn a_query_that_is_only_too_hard_has_no_obstacle() {
    assert!(open(TIME, "q(?x) :- odd(?x), ~dead(?x)").obstacle().is_none());
    assert!(open("n(0) .  n(?x + 1) :- n(?x), ~dead(?x) .", "q(?x) :- n(?x)").obstacle().is_none());
}

#[test]
fn what_only_another_query_needs_leaves_none_open() {
    let rules = format!(
        "{PEOPLE} n(0) .  n(?x + 1) :- n(?x) .  demand1_of_known(ben) .  known(?x) :- parent(?x, _) .
         age(ada, 0) .  due(1 / ?n) :- age(?x, ?n), parent(?x, _) ."
    );
    let queries = ["q(?x) :- n(?x), demand1_of_known(_)", "q(?x) :- known(?x), known(ada)", "q(?n) :- due(?n)"];
    for constraint in ["", ":- parent(?x, ?x) ."] {
        let mut inquiry = inquiry(&format!("{rules} {constraint}"), &queries, Options::new().max_facts(1000));
        for _ in 0..2 {
            let [count, known, due] = inquiry.run().unwrap().try_into().unwrap();
            assert!(count.complete().unwrap_err().is_proved_consistent());
            assert_eq!(sorted(known.complete().unwrap()), ["ada", "ben"]);
            assert!(due.complete().unwrap().is_empty());
            assert!(inquiry.warnings()[0].message().contains("no value"));
        }
    }
}

#[test]
fn nor_do_the_demands_of_another_query() {
    let edges: String = (0..100).map(|node| format!("edge({node}, {}) .", node + 1)).collect();
    let rules = edges + "path(?x, ?y) :- edge(?x, ?y) .  path(?x, ?z) :- path(?x, ?y), edge(?y, ?z) .";
    let queries = ["q(?y) :- path(0, ?y)", "q(?y) :- path(98, ?y)"];
    let replies = inquiry(&rules, &queries, Options::new().max_facts(106)).run().unwrap();
    let counts: Vec<_> = replies.into_iter().map(|reply| reply.complete().ok().map(|it| it.len())).collect();
    assert_eq!(counts, [None, Some(2)]);
}

#[test]
fn what_only_another_query_needs_hides_no_inconsistency_and_is_no_obstacle() {
    let ask = |rules: &str| {
        let text = format!("unused(?x) :- n(?x) .  n(0) .  n(?x + 1) :- n(?x) .  {PEOPLE} {rules}");
        inquiry(&text, &["q(?x) :- n(?x)", "q(?x) :- odd(?x)"], Options::new().max_facts(500)).run()
    };
    assert!(matches!(ask(":- parent(ada, _) ."), Err(Error::Inconsistent(_))));
    let clashing = ask("?x = ?y :- parent(?x, _), parent(?y, _) .");
    assert!(matches!(&clashing, Err(Error::Clash(clash)) if clash.rule() == 3), "{clashing:?}");
    let replies = ask(&format!("{TIME} #[allow(order)] n(0) :- parent(?x, ?y), ?x != ?y .")).unwrap();
    let has_obstacle = |reply: Reply| reply.complete().unwrap_err().obstacle().is_some();
    assert_eq!(replies.into_iter().map(has_obstacle).collect::<Vec<_>>(), [true, false]);
}

#[test]
fn an_inquiry_without_queries_checks_consistency_or_fails_at_its_limit() {
    let check = |rules: &str| inquiry(rules, &[], Options::new().max_nulls(50)).run();
    assert!(check(&format!("{PEOPLE} :- parent(?x, ?x) .")).unwrap().is_empty());
    assert_eq!(check(&format!("{TIME} :- later(?x, ?x) .")).unwrap_err().limit(), Some(Limit::Nulls));
}

#[test]
fn a_query_that_costs_far_more_than_the_chase_is_asked_while_that_is_small() {
    let atoms: Vec<String> = (0..200).map(|at| format!("parent(?x{at}, ?x{})", at + 1)).collect();
    let reply = query(&parse(PEOPLE), &format!("q(?x0) :- {}", atoms.join(", ")).parse().unwrap()).unwrap();
    assert_eq!(sorted(reply.complete().unwrap()), ["ada", "ben"]);
}

#[test]
fn a_boolean_query_ends_an_endless_count_as_soon_as_it_holds() {
    let program = parse("n(0) .  n(?x + 1) :- n(?x) .");
    assert_eq!(query(&program, &"q() :- n(1000)".parse().unwrap()).unwrap().complete().unwrap().len(), 1);
}

#[test]
fn dropped_matches_are_told_of_although_the_chase_has_not_ended() {
    let rules = format!("{PEOPLE} age(ada, 0) .  due(?x, 1 / ?n) :- age(?x, ?n), parent(?x, _) .");
    let mut inquiry = inquiry(&rules, &["q(?x) :- due(?x, _)"], Options::new());
    assert!(inquiry.run().unwrap().remove(0).complete().unwrap().is_empty());
    assert!(inquiry.warnings().iter().any(|it| it.to_string().contains("no value")), "{:?}", inquiry.warnings());
    let answers = query(&parse(&rules), &"q(?x) :- due(?x, _)".parse().unwrap()).unwrap().complete().unwrap();
    assert!(answers.warnings()[0].message().contains("no value"), "{:?}", answers.warnings());
}

#[test]
fn a_rule_that_serves_two_demands_warns_once() {
    let rules = "e(1, 0) . e(3, 0) . e(2, a) .  s(?x, ?y) :- e(?x, ?y), ?x / ?y >= 0 .";
    let mut inquiry = inquiry(rules, &["q(?x, ?y) :- s(2, ?x), s(?y, 0)"], Options::new());
    assert!(inquiry.run().unwrap().remove(0).complete().unwrap().is_empty());
    assert_eq!(inquiry.warnings().len(), 1, "{:?}", inquiry.warnings());
}

#[test]
fn several_queries_get_a_reply_each_and_a_run_goes_on_where_the_last_has_stopped() {
    let queries = ["q(?x) :- person(?x)", "q(?x) :- odd(?x)", "q(?x) :- parent(?x, ?y), parent(?y, ?z), parent(?z, _)"];
    let mut inquiry = inquiry(&format!("{PEOPLE} {TIME}"), &queries, Options::new().max_facts(2));
    let mut run = |options: Option<Options>| {
        options.into_iter().for_each(|options| inquiry.set_options(options));
        inquiry.run().unwrap().into_iter().map(|reply| reply.complete().ok().map(|it| it.len())).collect::<Vec<_>>()
    };
    assert_eq!(run(None), [None, None, None]);
    assert_eq!(run(Some(Options::new().max_nulls(1))), [Some(2), None, None]);
    assert_eq!(run(Some(Options::new().max_nulls(100))), [Some(2), None, Some(2)]);
    assert_eq!(inquiry.answers_so_far().unwrap().into_iter().map(sorted).nth(1).unwrap(), ["c"]);
}

/// Steps stand in for the clock.
#[test]
fn many_short_runs_settle_a_query_as_one_long_run_does() {
    let mut search = loaded(&parse(PEOPLE), &"q(?x) :- parent(?x, _)".parse().unwrap(), Strategy::default());
    let short_run = |_: &u32| {
        let guard = guard(1_000_000);
        guard.allow_steps(10_000);
        search.run(&guard).is_ok()
    };
    assert!((0..200).find(short_run).is_some_and(|runs| runs > 5));
}

/// No time is measured: the search would not end if the limit did not hold.
#[test]
fn time_memory_and_cancellation_stop_a_search_that_cannot_end() {
    let token = CancelToken::new();
    let cancelled = Options::new().max_nulls(u64::MAX).cancel_token(token.clone()).on_progress(move |_| token.cancel());
    for (options, limit) in [
        (Options::new().timeout(Duration::from_millis(100)), Limit::Time),
        (Options::new().max_memory(2_000_000), Limit::Memory),
        (cancelled, Limit::Cancelled),
    ] {
        let open = inquiry(TIME, &["q(?x) :- odd(?x)"], options).run().unwrap().remove(0).complete().unwrap_err();
        assert_eq!((open.stopped().limit(), sorted(open.certain())), (limit, vec!["c".to_owned()]));
    }
}

#[test]
fn pairs_of_nulls_that_share_a_null_are_not_listed_one_by_one() {
    let people: String = (0..30_000).map(|number| format!("person(p{number}) .")).collect();
    let mut siblings = inquiry(&(people + PEOPLE), &["q(?x, ?y) :- parent(?x, ?p), parent(?y, ?p)"], Options::new());
    let reply = siblings.run().unwrap().remove(0);
    assert_eq!(reply.complete().unwrap().len(), 30_002);
}

/// The whole chase has over 10^18 nulls.
#[test]
fn a_chase_that_ends_but_is_far_too_large_is_overtaken() {
    let elements: String = (0..20).map(|number| format!("elem({number}) .")).collect();
    let rules = "set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) .
        su(?y, ?T, ?T) :- su(?x, ?S, ?T), su(?y, ?S, ?S) .  set(empty) .";
    let pairs = "q(?x, ?y) :- su(?x, ?S, ?S), su(?y, ?S, ?S)";
    // A limit on memory leaves the finite models no last turn.
    let mut inquiry = inquiry(&(elements + rules), &[pairs], Options::new().max_memory(200_000_000));
    assert_eq!(inquiry.run().unwrap().remove(0).complete().unwrap().len(), 400);
}

#[test]
fn pairs_of_nulls_in_the_chase_are_not_listed_either() {
    let rules = "next(?x, !y), node(!y) :- node(?x) .  node(a) .";
    let reply = query(&parse(rules), &"q(?x, ?y) :- next(?x, _), next(?y, _)".parse().unwrap()).unwrap();
    assert_eq!(sorted(reply.complete().unwrap()), ["a, a"]);
}

#[test]
fn a_finite_model_with_spare_nulls_repeats_no_term_by_chance() {
    let rules = "p(!u, ?y, !u, ?x) :- p(?x, ?y, _, _) .  p(!u, !u, !v, ?y), r(?y, ?x, ?w, ?y) :- p(?x, ?y, _, ?w) .
        r(!u, ?x, !u, ?z) :- r(?x, _, ?z, _) .  r(!u, !u, !u, ?z) :- r(_, _, ?z, _) .
        p(?x, ?w, !v, ?z), p(!u, ?x, !v, a) :- r(?x, ?w, ?z, ?w), p(?z, ?w, ?x, ?z) .
        p(b, a, e, a) . p(e, b, e, d) . p(d, d, b, c) . r(e, e, e, e) . r(c, a, b, a) .";
    assert!(complete(rules, "q() :- p(_, _, ?x, ?x)").is_empty());
}

#[test]
fn a_finite_model_tells_of_dropped_matches_that_the_chase_has_yet_to_reach() {
    let rules = "level(root, 40) .  fee(0) .  due(1 / ?v) :- level(_, 0), fee(?v) .
        left(?x, !y), right(?x, !z), level(!y, ?n - 1), level(!z, ?n - 1) :- level(?x, ?n), ?n > 0 .";
    let mut inquiry = inquiry(rules, &["q(?v) :- due(?v), left(_, _), right(_, _)"], Options::new());
    assert!(inquiry.run().unwrap().remove(0).complete().unwrap().is_empty());
    assert!(inquiry.warnings()[0].to_string().contains("`1 / ?v` has no value"), "{:?}", inquiry.warnings());
}

#[test]
fn a_minimum_passes_over_nulls_whatever_their_numbers() {
    for unused in ["other(_:b) .", "other(_:b) :- never(_) ."] {
        let rules =
            format!("{unused} value(_:a, 1) . value(_:b, 2) . value(c, 3) .  least(#min(?x)) :- value(?x, _) .");
        assert_eq!(complete(&rules, "q(?v) :- least(?x), value(?x, ?v)"), ["3"]);
    }
}

/// There would be 479 million of them.
#[test]
fn magic_facts_that_outnumber_the_facts_by_far_are_given_up() {
    let terms =
        |name: &str, order: &[usize]| order.iter().map(|at| format!("{name}{at}")).collect::<Vec<_>>().join(", ");
    let all: Vec<usize> = (0..12).collect();
    let rule = |order: Vec<usize>| format!("p({}) :- p({}) .", terms("?x", &all), terms("?x", &order));
    let rules = rule([&[1, 0], &all[2..]].concat()) + &rule([&all[1..], &[0]].concat());
    let text = format!("{rules} p({}) .", terms("a", &[0; 12]));
    assert!(complete(&text, &format!("q() :- p({})", terms("c", &all))).is_empty());
}

#[test]
fn a_chase_that_begins_again_without_a_wide_magic_predicate_loses_no_answer() {
    let edges: String = (0..400).map(|node| format!("edge({node}, {}) .", node + 1)).collect();
    let rules =
        "same(?x, ?y) :- edge(?x, ?y) .  same(?y, ?x) :- same(?x, ?y) .  same(?x, ?z) :- same(?x, ?y), same(?y, ?z) .";
    let program = parse(&format!("{edges} {rules} {PEOPLE}"));
    let reply = query(&program, &"q(?y) :- same(0, ?y), parent(ada, _)".parse().unwrap()).unwrap();
    assert_eq!(reply.complete().unwrap().len(), 401);
}

#[test]
fn demands_do_not_count_as_facts() {
    let edges: String = (0..50).map(|node| format!("edge({node}, {}) .", node + 1)).collect();
    let rules = edges + "path(?x, ?z) :- edge(?x, ?y), path(?y, ?z) .  path(?x, end) :- edge(?x, 50) .";
    let reply = inquiry(&rules, &["q(?z) :- path(0, ?z)"], Options::new().max_facts(51)).run().unwrap().remove(0);
    assert_eq!(sorted(reply.complete().unwrap()), ["end"]);
}

#[test]
fn a_query_needs_no_announcement_and_is_checked_against_all_rules() {
    let program = Program::parse_as("@top t\n@facts\np(a).\n@rules\nr(X, Y), p(Y) :- p(X).", Dialect::Dlgp).unwrap();
    let reply = query(&program, &program.parse_query("q(?x) :- t(?x)").unwrap()).unwrap();
    assert_eq!(sorted(reply.complete().unwrap()), ["a"]);
    let error = query(&parse(PEOPLE), &"q(?x) :- parent(?x)".parse().unwrap()).unwrap_err();
    assert!(error.to_string().contains("arity"), "{error}");
}

#[test]
fn a_reply_is_the_same_on_any_number_of_threads() {
    let people: String =
        (0..5000).map(|number| format!("person(p{number}) . knows(p{number}, p{}) .", number / 7)).collect();
    let text = format!("{PEOPLE} {people} knows(?p, ?y) :- knows(?x, ?y), parent(?x, ?p) .");
    let on = |threads: usize| {
        let query = "q(?x, ?y) :- parent(?x, ?p), parent(?p, ?g), knows(?g, ?y)";
        let reply = inquiry(&text, &[query], Options::new().threads(threads)).run().unwrap().remove(0);
        let Reply::Complete { answers, proof, .. } = reply else { panic!("{reply:?}") };
        (answers.collect::<Vec<_>>(), proof)
    };
    let one = on(1);
    assert!(one.0.len() == 5000 && one == on(3));
}
