//! The analysis against brute force, and its verdicts against real chases.

use std::collections::BTreeSet;

use chasekit::{Analysis, Analyzer, Chase, Limit, Options, Program, Verdict};

use crate::support::brute_force::{self, Findings};
use crate::support::{check, naive, parse};

fn analyzer(program: &Program) -> Analyzer<'_> {
    Analyzer::with_options(program, Options::new().budget(3_000_000))
}

fn is_cyclic_and_saturating(analysis: &Analysis) -> bool {
    analysis.rank().is_some_and(|rank| rank > 0)
}

#[test]
fn the_generator_often_reaches_cyclic_saturating_rules() {
    let share = check(200, |dice| is_cyclic_and_saturating(&analyzer(&parse(&dice.tree_rules())).analyze()));
    assert!(share > 0.5, "{share}");
}

#[test]
fn the_search_for_e_agrees_with_trying_every_set() {
    let share = check(300, |dice| {
        let program = parse(&dice.program().0);
        let Some(expected) = brute_force::analyze(program.rules()) else { return false };
        let analysis = analyzer(&program).analyze();
        let (graph, shape) = (analysis.graph().unwrap(), analysis.tree_shape());
        let (vertices, edges) = (graph.variables().len(), graph.edges().len());
        let found = Findings {
            vertices,
            edges,
            rank: analysis.rank(),
            arboreous: shape.is_arboreous(),
            path_guarded: shape.is_path_guarded(),
        };
        assert_eq!(found, expected, "{program}");
        assert_eq!(graph.edges().collect::<BTreeSet<_>>().len(), edges, "{program}");
        assert!(!analysis.is_weakly_acyclic() || graph.is_acyclic(), "{program}");
        !graph.is_acyclic()
    });
    assert!(share > 0.4, "{share}");
}

#[test]
fn rules_that_terminate_finish_on_random_databases() {
    let share = check(400, |dice| {
        let (rules, facts) = dice.program();
        let analysis = analyzer(&parse(&rules)).analyze();
        // From rank 2 on, a finite chase can be too large to run.
        if !analysis.terminates() || analysis.rank() > Some(1) {
            return false;
        }
        for facts in [facts, dice.plain_facts(12)] {
            let program = parse(&(rules.clone() + &facts));
            let mut chase = Chase::with_options(&program, Options::new().max_nulls(3000));
            if chase.run().is_err() {
                // A chase may be large for its breadth, but one that never ends gets ever deeper.
                assert!(newest_depth(&chase) < 16, "{program}{analysis}");
            }
        }
        !analysis.is_jointly_acyclic()
    });
    assert!(share > 0.25, "{share}");
}

fn newest_depth(chase: &Chase) -> usize {
    let number = |null: &chasekit::Value| null.text().parse::<u32>().unwrap();
    let newest = |values: Vec<chasekit::Value>| values.into_iter().filter(|value| value.is_null()).max_by_key(number);
    let start = newest(chase.facts_so_far().iter().flat_map(|fact| fact.values().to_vec()).collect());
    std::iter::successors(start, |null| newest(chase.origin(null)?.frontier().map(|(_, it)| it.clone()).collect()))
        .count()
}

#[test]
fn no_criterion_accepts_rules_that_have_a_witness() {
    let share = check(300, |dice| {
        let program = parse(&dice.program().0);
        let analyzer = analyzer(&program);
        let has_witness = analyzer.witness().unwrap().is_some();
        let proofs = [analyzer.analyze().terminates(), analyzer.is_mfa() == Ok(true), analyzer.is_rmfa() == Ok(true)];
        assert!(!has_witness || proofs == [false; 3], "{program}");
        has_witness
    });
    assert!(share > 0.05, "{share}");
}

#[test]
fn the_chase_of_a_witness_outgrows_a_cap_in_two_orders() {
    let share = check(300, |dice| {
        let rules = parse(&dice.program().0);
        let analysis = analyzer(&rules).analyze();
        let Some(witness) = analysis.witness() else { return false };
        assert_eq!(analysis.verdict(), Verdict::Diverges);
        let program = parse(
            &(rules.rules().iter().map(|rule| format!("{rule}\n")).collect::<String>() + &witness.database_text()),
        );
        let outcome = Chase::with_options(&program, Options::new().max_nulls(400).max_facts(20_000)).finish();
        assert!(matches!(outcome.unwrap_err().error().limit(), Some(Limit::Nulls | Limit::Facts)), "{program}");
        assert!(naive::chase(program.rules(), witness.database(), 50).is_none(), "{program}");
        true
    });
    assert!(share > 0.05, "{share}");
}

#[test]
fn suggestions_are_datalog_and_make_the_rules_saturating() {
    let share = check(200, |dice| {
        let mut program = parse(&dice.program().0);
        let Some(suggestion) = analyzer(&program).suggestion().unwrap() else { return false };
        for rule in suggestion {
            assert!(rule.is_datalog());
            program.add_rule(rule).unwrap();
        }
        assert_eq!(chasekit::analyze(&program).is_saturating(), Some(true), "{program}");
        true
    });
    assert!(share > 0.05, "{share}");
}
