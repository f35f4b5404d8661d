//! The parts of the analysis, one by one.

use chasekit::analysis::{Criterion, DatabaseVerdict, Edge, ObstacleKind, Propagation, Saturation};
use chasekit::{Analyzer, Chase, Dialect, Limit, Options, Program, Verdict, analyze, analyze_database};

use crate::support::{case, case_text, parse};

const NULL_TWICE: &str = "p(!u, !u), p(?y, ?x) :- p(?x, ?y) .";
const ENDS_BY_FAIRNESS: &str = "r(?y, !z) :- r(?x, ?y) .  s(!t) :- r(?x, ?y) .  r(?y, ?y) :- r(?x, ?y), s(?t) .";
const COMPETING: &str = "r(?y, !z) :- r(?x, ?y) .  r(?y, !z), r(?y, !w) :- r(?x, ?y) .";

fn verdict(rules: &str) -> Verdict {
    Analyzer::with_options(&parse(rules), Options::new().budget(10_000_000)).analyze().verdict()
}

#[test]
fn the_running_example_has_the_graph_of_the_paper() {
    let program = case("sequences");
    let analyzer = Analyzer::new(&program);
    let graph = analyzer.graph().unwrap();
    let edges: Vec<String> = graph
        .edges()
        .map(|edge| format!("{} {} {}", edge.source().name(), edge.label(), edge.target().name()))
        .collect();
    assert_eq!(edges, ["v x w", "w x1 v", "w x2 v"]);
    let [v, w] = graph.variables().collect::<Vec<_>>()[..] else { panic!() };
    let mut reach: Vec<String> = graph.reach(w).map(|it| format!("{}{}", it.predicate(), it.index() + 1)).collect();
    reach.sort();
    assert_eq!(reach, ["cat1", "cat2", "lvl1", "part1", "up3"]);
    assert_eq!((graph.confluence(v), graph.confluence(w), graph.components().len()), (2, 1, 1));
}

#[test]
fn propagation_is_checked_for_given_paths() {
    let (good, bad) = (case("sequences"), case("sequences-no-propagation"));
    let (good, bad) = (Analyzer::new(&good), Analyzer::new(&bad));
    let edges: Vec<Edge> = good.graph().unwrap().edges().collect();
    let (left, right) = ([edges[0].clone(), edges[1].clone()], [edges[0].clone(), edges[2].clone()]);
    assert_eq!(good.path_query(&left).unwrap().len(), 6);
    assert!(matches!(good.base_propagation(&left), Propagation::Holds));
    assert!(matches!(good.step_propagation(&left, &right, &edges[0]), Propagation::Holds));
    let Propagation::Fails(failure) = bad.base_propagation(&left) else { panic!() };
    assert_eq!(failure.missing().to_string(), "up(?v_2, ?z2_1, ?w_1)");
    assert!(matches!(good.base_propagation(&edges[1..]), Propagation::NotAPath));
    assert!(matches!(good.step_propagation(&[], &left, &edges[0]), Propagation::NotAPath));
}

#[test]
fn the_order_on_positions_follows_the_tree() {
    let program = case("sets");
    let shape = Analyzer::new(&program).tree_shape().unwrap();
    assert!(shape.precedes("su", 1, 2) && shape.precedes("su", 0, 2) && !shape.precedes("su", 2, 1));
    assert_eq!((shape.affected_positions().len(), shape.space_complexity().unwrap().as_str()), (3, "PSpace"));
}

#[test]
fn each_obstacle_is_named() {
    let unlike = "a(!v), e(?x, !v) :- a(?x) .  b(!w), e(?x, !w) :- b(?x) .  a(!u), f(?x, !u) :- b(?x) .  b(!t), f(?x, !t) :- a(?x) .";
    let programs = [
        (case("confluent"), ObstacleKind::Confluence, 0),
        (parse(unlike), ObstacleKind::UnlikeCycles, 0),
        (case("sets-no-base"), ObstacleKind::BasePropagation, 1),
        (case("sets-no-step"), ObstacleKind::StepPropagation, 2),
    ];
    for (program, kind, laps) in programs {
        let Saturation::NotSaturating(obstacle) = Analyzer::new(&program).saturation() else { panic!("{program}") };
        assert_eq!((obstacle.kind(), obstacle.laps().len()), (kind, laps), "{program}");
        assert_eq!(obstacle.cycle()[0].source(), obstacle.cycle()[obstacle.cycle().len() - 1].target());
    }
}

#[test]
fn the_cheapest_criterion_is_reported() {
    let programs = [
        (case("already-satisfied"), Criterion::WeakAcyclicity),
        (parse("r(?y, !z) :- r(?x, ?y), known(?y) ."), Criterion::JointAcyclicity),
        (case("sets"), Criterion::Saturation),
        (case("constants-block"), Criterion::Mfa),
        (case("symmetry-blocks"), Criterion::Rmfa),
        (parse(&(case_text("sets") + &case_text("symmetry-blocks"))), Criterion::ByComponent),
        (parse(NULL_TWICE), Criterion::SymbolicChase),
        (parse(&(case_text("sets") + NULL_TWICE)), Criterion::ByComponent),
        (parse(ENDS_BY_FAIRNESS), Criterion::Fairness),
        (parse(&(case_text("sets") + ENDS_BY_FAIRNESS)), Criterion::ByComponent),
        (
            parse(&(case_text("sets") + &case_text("symmetry-blocks") + "country(?S) :- set(?S) .")),
            Criterion::ByComponent,
        ),
    ];
    for (program, criterion) in programs {
        assert_eq!(analyze(&program).criterion(), Some(criterion), "{program}");
    }
}

#[test]
fn rmfa_neither_blocks_on_equal_constants_nor_overlooks_those_of_the_rules() {
    let traps = [
        "r(?y, !z) :- r(?x, ?y) .",
        "r(?y, !z, k) :- r(?x, ?y, k) .",
        "p(!z, ?a), e(?x, !z) :- p(?x, ?a), link(?a, ?b) .  e(?x, ?x) :- p(?x, ?a), link(?a, ?a) .",
    ];
    for program in traps.map(parse) {
        assert_eq!(Analyzer::new(&program).is_rmfa(), Ok(false), "{program}");
        assert_eq!(analyze(&program).verdict(), Verdict::Diverges, "{program}");
    }
}

#[test]
fn rules_whose_heads_imply_each_other_diverge_together() {
    let ties = [
        "r(?x, !z), a(!z) :- a(?x) .  a(!z), r(?x, !z) :- a(?x) .",
        "r(?x, !y), a(!y) :- a(?x) .  r(?x, !y), b(!y) :- b(?x) .  a(?x) :- b(?x) .  b(?x) :- a(?x) .",
    ];
    ties.iter().for_each(|text| assert_eq!(analyze(&parse(text)).verdict(), Verdict::Diverges, "{text}"));
}

#[test]
fn the_symbolic_chase_splits_on_equalities_and_remembers_premises() {
    let programs = [
        // The second fact of the head has a trigger only if y and z are one.
        "p(?y, ?y, !t), p(!t, ?z, ?y), p(?y, ?y, ?y) :- p(?y, ?z, ?z) .",
        // An edge is turned round only at a loop, and that loop satisfies its trigger.
        "p(?x, !u), p(!u, ?z) :- p(?z, ?x) .  p(?x, ?y) :- p(?y, ?x), p(?y, ?y) .",
    ];
    for program in programs.map(parse) {
        assert_eq!(analyze(&program).criterion(), Some(Criterion::SymbolicChase), "{program}");
    }
}

#[test]
fn fairness_does_not_count_on_a_rule_that_may_never_match() {
    let unsure = ENDS_BY_FAIRNESS.replace("s(!t) :- r(?x, ?y)", "s(!t) :- r(?x, ?y), ?x = ?y");
    let conditional = ENDS_BY_FAIRNESS.replace("s(!t) :- r(?x, ?y)", "s(!t) :- r(?x, ?y), isInteger(?x)");
    for rules in [unsure, conditional] {
        let program = parse(&format!("{rules} r(a, b) ."));
        assert!(Chase::with_options(&program, Options::new().max_nulls(200)).run().is_err(), "{rules}");
        assert_ne!(verdict(&rules), Verdict::Terminates, "{rules}");
        assert!(!analyze_database(&program, &Options::new().budget(2_000_000)).unwrap().terminates(), "{rules}");
    }
}

#[test]
fn competing_triggers_diverge_unless_a_merge_or_a_condition_may_stop_them() {
    let analysis = analyze(&parse(&format!("{COMPETING} s(!t) :- r(?x, ?y) .")));
    assert_eq!(analysis.witness().unwrap().rules(), [0, 1]);
    assert!(analysis.to_string().contains("in any order of triggers, some of the rules 1 and 2 are applied for ever"));
    assert_eq!(verdict(&format!("{COMPETING} ?x = ?y :- other(?x, ?y) .")), Verdict::Diverges);
    assert_eq!(verdict(&format!("{COMPETING} ?x = ?y :- r(?x, ?y) .")), Verdict::Unknown);
    assert_eq!(verdict(&format!("{COMPETING} r(?y, ?y) :- r(?x, ?y), ?x != ?y .")), Verdict::Unknown);
    let on = |facts: &str| analyze_database(&parse(&format!("{COMPETING} {facts}")), &Options::new().budget(2_000_000));
    assert!(matches!(on("r(a, b) .").unwrap(), DatabaseVerdict::Diverges { .. }));
    assert!(on("r(a, b) . r(b, a) .").unwrap().terminates());
}

#[test]
fn the_report_allows_for_a_loop_that_never_gets_its_turn() {
    let caveat = "for ever, unless other rules already run for ever";
    let computing = analyze(&parse(&format!(r#"n(CONCAT(?x, "a")) :- n(?x) . {COMPETING}"#))).to_string();
    assert!(computing.contains(caveat), "{computing}");
    assert!(!analyze(&parse(COMPETING)).to_string().contains(caveat));
}

#[test]
fn a_long_ring_diverges() {
    let ring: String = (0..300).map(|at| format!("r{}(?y, !z) :- r{at}(?x, ?y) .\n", (at + 1) % 300)).collect();
    let analysis = Analyzer::with_options(&parse(&ring), Options::new().budget(30_000_000)).analyze();
    assert_eq!(analysis.witness().unwrap().rules().len(), 300);
    assert!(analysis.to_string().contains("23, 24 and 276 more are applied"), "{analysis}");
}

#[test]
fn the_report_says_when_the_order_seems_to_decide() {
    let analysis = analyze(&parse("r(?y, !z) :- r(?x, ?y) .  r(?y, ?y), s(!t) :- r(?x, ?y) ."));
    assert_eq!(analysis.verdict(), Verdict::Unknown);
    assert!(analysis.to_string().contains("seems to depend on the order of triggers"), "{analysis}");
    assert!(!analyze(&parse(COMPETING)).to_string().contains("seems to depend"));
}

#[test]
fn a_witness_can_be_pasted_under_a_base() {
    let programs = [
        (
            "@base <http://e.org/> . r(?y, !z) :- r(?x, ?y) . r(?y, ?y) :- r(c1, ?y) . r(c2, c2) :- r(?x, ?y) .",
            Dialect::Rls,
        ),
        ("@base <http://e.org/> . <r>(?y, !z, <k>) :- <r>(?x, ?y, <k>) .", Dialect::Rls),
        ("@base <http://e.org/>\nr(Y, Z) :- r(X, Y). r(Y, Y) :- r(c1, Y). r(c2, c2) :- r(X, Y).", Dialect::Dlgp),
    ];
    for (rules, dialect) in programs {
        let analysis = analyze(&Program::parse_as(rules, dialect).unwrap());
        let pasted = Program::parse_as(&format!("{rules}\n{}", analysis.witness().unwrap().database_text()), dialect);
        assert!(Chase::with_options(&pasted.unwrap(), Options::new().max_nulls(99)).run().is_err(), "{analysis}");
    }
}

#[test]
fn edges_are_counted_without_being_listed() {
    let dense: String = (0..3000).map(|at| format!("p(!y), e{at}(?x, !y) :- p(?x) .\n")).collect();
    let program = parse(&dense);
    let analyzer = Analyzer::with_options(&program, Options::new().max_memory(8 << 20));
    let graph = analyzer.graph().unwrap();
    let mut edges = graph.edges();
    assert_eq!(edges.nth(3001).unwrap().to_string(), "!y (rule 2) -?x-> !y (rule 2)");
    assert_eq!((edges.len(), graph.components().len()), (9_000_000 - 3002, 1));
}

#[test]
fn a_wide_rule_has_the_labels_of_all_its_frontier() {
    let variables = |mark: char| (0..300).map(|at| format!("{mark}{at}")).collect::<Vec<_>>().join(", ");
    let (nulls, frontier) = (variables('v').replace('v', "!v"), variables('x').replace('x', "?x"));
    let shifted = format!("p(?y, {frontier}) :- p({frontier}, ?y) .");
    let program = parse(&format!("p({nulls}, a), q({frontier}) :- p({frontier}, a) . {shifted}"));
    let analyzer = Analyzer::new(&program);
    let graph = analyzer.graph().unwrap();
    assert_eq!(graph.edges().len(), 300 * 300 * 300);
    assert!(graph.variables().all(|variable| graph.confluence(variable) == 300));
}

#[test]
fn a_witness_is_in_the_syntax_of_the_input_and_avoids_constraints() {
    let rules = "<Has>(X, Y), a(Y) :- a(X).  ! :- a(X), <Has>(X, Y).  r(X, Y), b(Y) :- b(X).";
    let analysis = analyze(&Program::parse_as(rules, Dialect::Dlgp).unwrap());
    let witness = analysis.witness().unwrap();
    assert_eq!((witness.database_text().as_str(), witness.rules()), ("b(c1) .\n", &[1][..]));
    let program = Program::parse_as(&(rules.to_owned() + &witness.database_text()), Dialect::Dlgp).unwrap();
    assert_eq!(
        Chase::with_options(&program, Options::new().max_nulls(99)).run().unwrap_err().limit(),
        Some(Limit::Nulls)
    );
}

#[test]
fn a_used_up_budget_is_not_a_no() {
    let program = case("sequences");
    let analysis = Analyzer::with_options(&program, Options::new().budget(0)).analyze();
    assert_eq!((analysis.verdict(), analysis.is_saturating(), analysis.stopped_by()), (Verdict::Unknown, None, None));
    assert_eq!(analysis.graph().unwrap().edges().len(), 3);
    assert!(analysis.to_string().contains("raise it with `--budget`"), "{analysis}");
}

#[test]
fn the_own_database_is_judged_alone() {
    let verdict = |text: &str| analyze_database(&parse(text), &Options::new().budget(2_000_000)).unwrap();
    assert!(matches!(verdict(&case_text("head-blocks-itself")), DatabaseVerdict::Finished { facts: 5, nulls: 2, .. }));
    assert!(matches!(verdict(&(case_text("head-blocks-itself") + "symbol(two) .")), DatabaseVerdict::Diverges { .. }));
    assert_eq!(verdict("r(?y, !z) :- r(?x, ?y) . other(a) ."), DatabaseVerdict::Proved(Criterion::WeakAcyclicity));
    assert!(verdict("r(?y, !z) :- r(?x, ?y) . r(a, a) .").terminates());
    assert!(!verdict(&case_text("confluent")).terminates());
    assert!(verdict(&case_text("head-blocks-itself")).to_string().contains("in chasekit's order of triggers"));
    assert!(!verdict("r(?y, !z) :- r(?x, ?y) . r(a, a) .").to_string().contains("order"));
}

#[cfg(feature = "pictures")]
#[test]
fn pictures_keep_names_as_text_and_stay_small() {
    let label = r#"#[name(e"<b>\u0022&\u005C\u0001")] "#;
    let analysis = analyze(&parse(&format!(
        "{label}set(!T), su(?x, ?S, !T), su(?x, !T, !T) :- elem(?x), set(?S) . su(?y, ?T, ?T) :- su(?x, ?S, ?T), su(?y, ?S, ?S) ."
    )));
    let (dot, svg) = (analysis.to_dot(), analysis.to_svg());
    assert!(
        dot.contains("rule 1: <b>\\\"&amp;\\\\\u{fffd}\"") && dot.contains("style=bold") && dot.contains("rank 1"),
        "{dot}"
    );
    assert!(svg.contains(">rule 1: &lt;b&gt;\"&amp;\\\u{fffd}</text>") && svg.contains("rank 1"), "{svg}");

    let chain: String = (0..300).map(|at| format!("e(?x, !y), p{}(!y) :- p{at}(?x) .\n", at + 1)).collect();
    let dot = analyze(&parse(&(chain + "loop(?y, !z) :- loop(?x, ?y) ."))).to_dot();
    assert!(dot.contains("rule 301") && dot.contains("showing 1 of 301 vertices"), "{dot}");
}
