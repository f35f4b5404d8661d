//! Verdicts on recursions that compute, and on loops with conditions.

use chasekit::analysis::Criterion;
use chasekit::{Analysis, Verdict, analyze};

use crate::support::parse;

fn analysis(rules: &str) -> Analysis {
    analyze(&parse(rules))
}

#[test]
fn a_recursion_that_counts_towards_a_bound_terminates() {
    let bounded = [
        "n(?x + 1) :- n(?x), ?x < 100 .",
        "n(?y) :- n(?x), ?y = ?x - 2, 0 <= ?y .",
        "n(?x + 1) :- n(?x), limit(?m), ?x < 2 * ?m .",
        "a(?x + 1) :- b(?x) .  b(?x) :- a(?x), ?x < 9 .",
        "n(?x + 1) :- n(?x), ?x < 9 .  n(?x - 1) :- n(?x), ?x > 0 .",
        "d(?b, ?t + ?w) :- d(?a, ?t), e(?a, ?b, ?w), ?w > 0, ?t < 60 .",
        "c(?i + 1, 0) :- c(?i, _), ?i < 9 .  c(?i, ?j + 1) :- c(?i, ?j), ?j < ?i .",
        "fact(?n + 1, ?f * (?n + 1)) :- fact(?n, ?f), ?n < 20 .",
        "fib(?n + 2, ?a + ?b) :- fib(?n, ?a), fib(?n + 1, ?b), 0 <= ?n, ?n < 50 .",
        "n(?x + 0.01) :- n(?x), ?x < 1.5 .",
        "day(?d + DURATION(\"P1D\")) :- day(?d), end(?e), ?d < ?e .",
        "n(?t + 60 * 60) :- n(?t), ?t < 86400 .",
        "total(?i + 1, ?s + ?v) :- total(?i, ?s), value(?i, ?v), isInteger(?i) .",
        "fib(?n, ?a + ?b) :- number(?n), fib(?n - 1, ?a), fib(?n - 2, ?b), isInteger(?n) .",
        "at(?n + 1, !y), next(?x, !y) :- at(?n, ?x), ?n < 9, isInteger(?n) .",
        "at(?n + 1, !y), next(?x, !y) :- at(?n, ?x), ?n < 9, ?n >= 0 .",
        "w(?n + 1, CONCAT(?t, \"a\")) :- w(?n, ?t), ?n < 9, isInteger(?n) .",
    ];
    for rules in bounded {
        let analysis = analysis(rules);
        assert_eq!(analysis.criterion(), Some(Criterion::Counting), "{rules}\n{analysis}");
        assert!(!analysis.is_weakly_acyclic() && !analysis.is_jointly_acyclic(), "{rules}");
    }
}

#[test]
fn values_that_feed_no_cycle_need_no_bound() {
    let acyclic = [
        "q(?x * ?x) :- p(?x) .  r(#sum(?x)) :- q(?x) .",
        "n(?x + 1) :- n(?x), allowed(?x) .",
        "n(?y) :- n(?x), allowed(?y), ?y = ?x * 2 .",
        "flag(NOT(?x)) :- flag(?x) .",
    ];
    for rules in acyclic {
        assert_eq!(analysis(rules).criterion(), Some(Criterion::WeakAcyclicity), "{rules}");
    }
}

#[test]
fn a_cycle_without_a_bound_is_shown() {
    let endless: [(&str, &[usize]); 21] = [
        ("n(?x + 1) :- n(?x) .", &[0]),
        ("n(?x + 1) :- n(?x), ?x > 0 .", &[0]),
        ("n(?x + 1) :- n(?x), ?x != 9 .", &[0]),
        ("n(?x + 1) :- n(?x), n(?m), ?x <= ?m .", &[0]),
        ("n(?x + 1) :- n(?x), ~stop(?m), ?m < ?x .", &[0]),
        ("d(?b, ?t + ?w) :- d(?a, ?t), e(?a, ?b, ?w), ?t < 60 .", &[0]),
        ("n(?x + 1) :- n(?x), limit(?m), ?x < ?m .  limit(?x + 1) :- n(?x) .", &[0]),
        ("q() :- n(1) .  a(?x + 1) :- n(?x) .  n(?x) :- a(?x) .", &[1, 2]),
        ("name(?t, !n) :- w(?t) .  w(STR(?n)) :- name(_, ?n) .", &[0, 1]),
        ("n(!y), label(!y, STR(?x)) :- n(?x) .", &[0]),
        ("n(!y), label(!y, ?t) :- m(?x), ?t = f\"child of {?x}\" .  m(?x) :- n(?x) .", &[0, 1]),
        ("n(!y), label(!y, ?t) :- m(?t) .  m(fullStr(?x)) :- n(?x) .", &[0, 1]),
        ("total(?i, ?s + ?v) :- total(?i, ?s), value(?i, ?v) .", &[0]),
        ("n(?x + 1) :- n(?x), ?x < DOUBLE(\"INF\") .", &[0]),
        ("n(?x + 1 - 1.00000000000000000001) :- n(?x), ?x < 9 .", &[0]),
        ("n(?x + ?w - 0.00000000000000000001) :- n(?x), step(?w), ?w > 0, ?x < 9 .", &[0]),
        // A date drops the hours, so this one goes back a day.
        ("day(?d + DURATION(\"PT23H\") - DURATION(\"PT1H\")) :- day(?d), end(?e), ?d < ?e .", &[0]),
        ("day(?d + DURATION(\"PT1H\"), ?n + 1) :- day(?d, ?n), end(?e), ?d < ?e .", &[0]),
        // Adding 1 leaves 1e300 as it is, and integers do not run out.
        ("total(?i + 1, ?s + ?v) :- total(?i, ?s), value(?i, ?v) .", &[0]),
        ("c(?n + 1, ?f * 2) :- c(?n, ?f), ?n < 20 .", &[0]),
        ("w(?n + 1, CONCAT(?t, \"a\")) :- w(?n, ?t), ?n < 1e301 .", &[0]),
    ];
    for (rules, cycle) in endless {
        let analysis = analysis(rules);
        assert_eq!(analysis.verdict(), Verdict::Unknown, "{rules}");
        assert_eq!(analysis.unbounded_cycles().collect::<Vec<_>>(), [cycle], "{rules}");
        assert!(analysis.to_string().contains("computed from its own results"), "{analysis}");
    }
}

#[test]
fn a_counter_bounds_nulls_only_if_it_is_an_integer() {
    let analysis = analysis("at(?n + 1, !y), next(?x, !y) :- at(?n, ?x), ?n < 9 .");
    assert_eq!(analysis.verdict(), Verdict::Unknown);
    assert!(analysis.to_string().contains("isInteger"), "{analysis}");
}

#[test]
fn a_loop_diverges_only_if_its_conditions_hold_and_nothing_may_block_it() {
    let cases = [
        ("r(?y, !z) :- r(?x, ?y), ~off(?y) .", Verdict::Diverges),
        ("r(?y, !z) :- r(?x, ?y) .  n(#count(?x)) :- r(?x, _) .", Verdict::Diverges),
        ("r(?y, !z) :- r(?x, ?y), NOT(isNull(?y)) .", Verdict::Terminates),
        ("r(?y, !z) :- r(?x, ?y), isNull(?y) .", Verdict::Unknown),
        ("r(?y, !z) :- r(?x, ?y), ?y < 3 .", Verdict::Terminates),
        ("r(?y, !z) :- r(?x, ?y), ~contains(?x, ?y) .", Verdict::Diverges),
        ("r(?y, !z) :- r(?x, ?y), ~CONTAINS(?x, ?y) .", Verdict::Terminates),
        // The second rule satisfies each trigger, unless its condition fails.
        ("r(?y, !z) :- r(?x, ?y) .  r(?y, ?y) :- r(?x, ?y), ?x != ?y .", Verdict::Unknown),
        ("r(?y, !z) :- r(?x, ?y) .  r(?y, ?w) :- r(?x, ?y), ?w = ?y .", Verdict::Terminates),
    ];
    for (rules, verdict) in cases {
        assert_eq!(analysis(rules).verdict(), verdict, "{rules}");
    }
}

#[test]
fn the_report_says_where_the_order_of_triggers_may_matter() {
    let analysis = |rule: &str| analysis(&format!("boss(?x, !y) :- emp(?x) . {rule}"));
    let counted = analysis("n(#count(?y)) :- boss(_, ?y) .");
    assert!(counted.terminates() && counted.may_depend_on_order() && counted.to_string().contains("order"));
    assert!(!analysis("n(#count(?x)) :- boss(?x, _) .").may_depend_on_order());
}
