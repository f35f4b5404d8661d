//! The parts of the analysis, one by one.

use chasekit::analysis::{Criterion, DatabaseVerdict, Edge, ObstacleKind, Propagation, Saturation};
use chasekit::{Analyzer, Chase, Dialect, Limit, Options, Program, Verdict, analyze, analyze_database};

use crate::support::{case, case_text, parse};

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
}

#[test]
fn the_own_database_is_judged_alone() {
    let verdict = |text: &str| analyze_database(&parse(text), &Options::new().budget(2_000_000)).unwrap();
    assert!(matches!(verdict(&case_text("head-blocks-itself")), DatabaseVerdict::Finished { facts: 5, nulls: 2, .. }));
    assert!(matches!(verdict(&(case_text("head-blocks-itself") + "symbol(two) .")), DatabaseVerdict::Diverges { .. }));
    assert_eq!(verdict("r(?y, !z) :- r(?x, ?y) . other(a) ."), DatabaseVerdict::Proved(Criterion::WeakAcyclicity));
    assert!(verdict("r(?y, !z) :- r(?x, ?y) . r(a, a) .").terminates());
    assert!(!verdict(&case_text("confluent")).terminates());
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
