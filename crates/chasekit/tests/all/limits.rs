//! Limits, cancellation and progress. No test here measures time: each would hang if its limit did not hold.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use chasekit::{Analyzer, CancelToken, Chase, Error, Limit, Options, Program, TreeChase, Verdict, chase};

use crate::support::{case, case_text, listed, parse};

fn limit(program: &Program, options: Options) -> Option<Limit> {
    Chase::with_options(program, options).run().err().and_then(|error| error.limit())
}

fn numbers(count: usize, rules: &str) -> Program {
    parse(&((0..count).map(|number| format!("n({number}) .\n")).collect::<String>() + rules))
}

fn many_sets() -> Program {
    numbers(14, &(case_text("sets") + "elem(?x) :- n(?x) ."))
}

/// Cancels at the first report of progress, so from inside the work.
fn cancelled_midway() -> Options {
    let token = CancelToken::new();
    Options::new().cancel_token(token.clone()).on_progress(move |_| token.cancel())
}

#[test]
fn every_limit_holds_inside_one_huge_join() {
    let product = numbers(20_000, "all(?x, ?y, ?z) :- n(?x), n(?y), n(?z) .");
    for threads in [1, 2] {
        let options = || Options::new().threads(threads);
        assert_eq!(limit(&product, options().timeout(Duration::from_millis(100))), Some(Limit::Time));
        assert_eq!(limit(&product, options().max_memory(20_000_000)), Some(Limit::Memory));
        assert_eq!(limit(&product, cancelled_midway().threads(threads)), Some(Limit::Cancelled));
        let mut chase = Chase::with_options(&product, options().max_facts(100_000));
        assert_eq!(chase.run().unwrap_err().limit(), Some(Limit::Facts));
        assert_eq!(chase.facts_so_far().len(), 100_000);
    }
}

#[test]
fn a_body_with_too_many_matches_to_hold_still_meets_the_limit_on_nulls() {
    let product = numbers(20_000, "all(?x, ?y, ?z, !w) :- n(?x), n(?y), n(?z) .");
    assert_eq!(limit(&product, Options::new().max_nulls(100).max_memory(400_000_000)), Some(Limit::Nulls));
}

#[test]
fn a_search_that_overflows_loses_no_trigger() {
    // Of 2,250,000 triggers, only the last 1500 need a null.
    let rules = "left(?x, !w), right(?y, !w) :- n(?x), n(?y) .  right(?y, all) :- n(?y) .";
    let early: String = (0..1499).map(|number| format!("left({number}, all) .")).collect();
    assert_eq!(chase(&numbers(1500, &(early + rules))).unwrap().facts().null_count(), 1500);
}

#[test]
fn limits_hold_inside_a_query() {
    let (model, query) =
        (chase(&numbers(20_000, "")).unwrap(), "q(?x, ?y, ?z) :- n(?x), n(?y), n(?z) .".parse().unwrap());
    assert_eq!(model.answers_with(&query, &cancelled_midway()).unwrap_err().limit(), Some(Limit::Cancelled));
    assert_eq!(
        model.answers_with(&query, &Options::new().max_memory(9_000_000)).unwrap_err().limit(),
        Some(Limit::Memory)
    );
}

#[test]
fn limits_hold_in_the_analysis() {
    let wide = "u(?b, ?c, ?d, ?e, ?f, ?g, ?h, ?i, ?j, ?k, ?l, ?m, ?z) :- u(?a, ?b, ?c, ?d, ?e, ?f, ?g, ?h, ?i, ?j, ?k, ?l, ?m), r(?z, ?y) .
        u(?x, ?x, ?x, ?x, ?x, ?x, ?x, ?x, ?x, ?x, ?x, ?x, ?y) :- r(?x, ?y) .
        r(?y, !z), r(!w, !z), r(!v, !z) :- r(?x, ?y) .";
    let program = parse(wide);
    let stopped_by = |options: Options| {
        let analysis = Analyzer::with_options(&program, options.budget(u64::MAX)).analyze();
        assert_eq!(analysis.verdict(), Verdict::Unknown);
        analysis.stopped_by()
    };
    assert_eq!(stopped_by(Options::new().timeout(Duration::from_millis(50))), Some(Limit::Time));
    assert_eq!(stopped_by(Options::new().max_memory(5_000_000)), Some(Limit::Memory));
    assert_eq!(stopped_by(cancelled_midway()), Some(Limit::Cancelled));
}

#[test]
fn the_largest_rules_fit_the_stack_and_the_budget() {
    let atoms: Vec<String> = (0..512).map(|at| format!("e(?x{at}, ?x{})", at + 1)).collect();
    let model =
        chase(&parse(&format!("far(?x0, ?x512) :- {} . e(a, b) . e(b, a) . e(b, b) .", atoms.join(", ")))).unwrap();
    assert_eq!(model.facts().count("far"), 4);
    let terms: Vec<String> = (0..1024).map(|at| format!("?x{at}")).collect();
    let wide = parse(&format!("p({}, !z) :- p({}) .", terms[1..].join(", "), terms.join(", ")));
    assert!(!Analyzer::with_options(&wide, Options::new().budget(10_000_000)).analyze().terminates());
}

#[test]
fn limits_hold_in_the_tree_chase() {
    let limit = |options: Options| TreeChase::with_options(&many_sets(), options).unwrap().run().unwrap_err().limit();
    assert_eq!(limit(Options::new().max_nulls(1000)), Some(Limit::Nulls));
    assert_eq!(limit(Options::new().max_facts(60)), Some(Limit::Facts));
    assert_eq!(limit(Options::new().timeout(Duration::from_millis(300))), Some(Limit::Time));
    assert_eq!(limit(cancelled_midway()), Some(Limit::Cancelled));
}

#[test]
fn the_memory_limit_points_to_the_tree_chase_only_where_it_helps() {
    for (program, helps) in [(many_sets(), true), (case("endless-chain"), false)] {
        let error = Chase::with_options(&program, Options::new().max_memory(3_000_000)).run().unwrap_err();
        assert!(matches!(error, Error::Stopped(stopped) if stopped.suits_tree_chase() == helps), "{error}");
        assert_eq!(error.to_string().contains("tree chase"), helps);
    }
}

#[test]
fn without_limits_an_endless_chase_stops_at_the_cap_and_a_finite_one_passes_it() {
    let wide = |name: &str| format!("{name}({})", (0..100).map(|at| format!("!v{at}")).collect::<Vec<_>>().join(", "));
    let endless = chase(&parse(&format!("r(?y, !v0), {} :- r(?x, ?y) . r(a, b) .", wide("w")))).unwrap_err();
    assert!(
        matches!(endless.error(), Error::Stopped(it) if it.limit() == Limit::Runaway && it.nulls() == Options::DEFAULT_NULLS)
    );
    assert!(endless.to_string().contains("max_nulls(u64::MAX)"), "{endless}");
    assert!(endless.to_string().contains("set a limit such as `Options::max_facts`"), "{endless}");
    let finite = chase(&numbers(10_001, &format!("r(?x, !v0), {} :- n(?x) .", wide("w")))).unwrap();
    assert_eq!(finite.facts().null_count(), 1_000_100);
}

#[test]
fn an_endless_counter_stops_at_the_cap_and_a_bounded_one_passes_it() {
    let counter = |bound: &str| numbers(1000, &format!("n(?x + 1000) :- n(?x){bound} ."));
    for options in [Options::new(), Options::new().max_nulls(5)] {
        assert_eq!(limit(&counter(""), options), Some(Limit::Runaway));
    }
    assert_eq!(limit(&counter(""), Options::new().max_facts(1_100_000)), Some(Limit::Facts));
    assert_eq!(chase(&counter(", ?x < 1100000")).unwrap().facts().len(), 1_101_000);
}

#[test]
fn a_text_that_grows_without_end_stops_the_run() {
    let doubling = parse("w(CONCAT(?t, ?t)) :- w(?t) . w(\"a\") .");
    assert_eq!(limit(&doubling, Options::new()), Some(Limit::TextSize));
    let adding = parse(&format!("w(CONCAT(?t, \"{}\")) :- w(?t) . w(\"a\") .", "b".repeat(500)));
    assert_eq!(limit(&adding, Options::new()), Some(Limit::Runaway));
}

#[test]
fn limits_hold_while_values_are_computed_and_aggregated() {
    for head in ["all(f\"{?x} and {?y}\")", "all(?x, #count(?y * ?x))"] {
        let product = numbers(20_000, &format!("{head} :- n(?x), n(?y) ."));
        assert_eq!(limit(&product, Options::new().max_memory(20_000_000)), Some(Limit::Memory), "{head}");
        assert_eq!(limit(&product, cancelled_midway()), Some(Limit::Cancelled), "{head}");
    }
}

#[test]
#[cfg(feature = "regex")]
fn a_chase_can_be_cancelled_between_any_two_patterns() {
    let (token, calls) = (CancelToken::new(), Arc::new(AtomicU64::new(0)));
    let (stop, count) = (token.clone(), Arc::clone(&calls));
    let mut program = numbers(100, "");
    let pattern = move |number: &[chasekit::Value]| {
        count.fetch_add(1, Ordering::Relaxed);
        stop.cancel();
        Some(chasekit::Value::string(number[0].text()))
    };
    program.add_function("pattern", 1, pattern).unwrap();
    program.add_rule("q(?x) :- n(?x), REGEX(\"a\", pattern(?x)) .".parse().unwrap()).unwrap();
    assert_eq!(limit(&program, Options::new().cancel_token(token)), Some(Limit::Cancelled));
    assert_eq!(calls.load(Ordering::Relaxed), 1);
}

#[test]
fn a_cancelled_chase_resumes_to_the_same_result() {
    let program = numbers(4, &(case_text("sets") + "elem(?x) :- n(?x) ."));
    let (token, expected) = (CancelToken::new(), listed(chase(&program).unwrap().facts()));
    let mut chase = Chase::with_options(&program, Options::new().cancel_token(token.clone()));
    token.cancel();
    assert_eq!(chase.run().unwrap_err().limit(), Some(Limit::Cancelled));
    token.reset();
    // A batch of triggers that is cut off begins again, so the time has to grow until one fits.
    for micros in std::iter::successors(Some(0), |micros| Some(micros + micros / 16 + 50)) {
        chase.set_options(Options::new().cancel_token(token.clone()).timeout(Duration::from_micros(micros)));
        if chase.run().is_ok() {
            break;
        }
    }
    assert!(listed(chase.facts_so_far()) == expected);
}

#[test]
fn progress_reports_the_facts_and_nulls() {
    let (token, seen) = (CancelToken::new(), Arc::new(AtomicU64::new(0)));
    let (stop, report) = (token.clone(), Arc::clone(&seen));
    let options = Options::new().cancel_token(token).max_nulls(u64::MAX).on_progress(move |progress| {
        if report.fetch_max(progress.facts().min(progress.nulls()), Ordering::Relaxed) > 0 {
            stop.cancel();
        }
    });
    let mut chase = Chase::with_options(&case("endless-chain"), options);
    assert_eq!(chase.run().unwrap_err().limit(), Some(Limit::Cancelled));
    assert!((1..=chase.facts_so_far().len() as u64).contains(&seen.load(Ordering::Relaxed)));
}

#[test]
fn a_chase_whose_rules_were_not_compiled_takes_edits_and_resumes() {
    let program = numbers(2, &(0..2000).map(|at| format!("p{at}(?x) :- n(?x) .")).collect::<String>());
    let token = CancelToken::new();
    token.cancel();
    for (options, limit) in
        [(Options::new().max_memory(1_000_000), Limit::Memory), (Options::new().cancel_token(token), Limit::Cancelled)]
    {
        let mut chase = Chase::with_options(&program, options);
        assert_eq!(chase.run().unwrap_err().limit(), Some(limit));
        assert!(chase.add("n", (1, 2)).is_err());
        chase.add("n", 7).unwrap();
        assert!(chase.remove("n", 0).unwrap());
        chase.set_options(Options::new());
        let model = chase.run().unwrap();
        assert_eq!((model.facts().len(), model.changes().added().count()), (2 * 2001, 2 * 2001));
    }
}

#[test]
fn a_trial_without_room_for_its_clone_stops_and_leaves_the_chase_whole() {
    let program = numbers(40, "all(?x, ?y, ?z) :- n(?x), n(?y), n(?z) .");
    let mut chase = Chase::from(chase(&program).unwrap());
    chase.set_options(Options::new().max_memory(2_000_000));
    let absent = "q() :- ~n(1) .".parse().unwrap();
    for (predicate, limit) in [("n", None), ("new", Some(Limit::Memory))] {
        chase.trial(|chase| {
            chase.add(predicate, 40).unwrap();
            assert_eq!(chase.run().err().and_then(|error| error.limit()), limit);
            assert!(chase.answers_so_far(&absent).unwrap().is_empty());
        });
        assert_eq!(chase.model().unwrap().facts().len(), 40 + 40 * 40 * 40);
    }
}
