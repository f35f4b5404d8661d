use super::propagation::{PathEdge, Propagator};
use super::rank::Ranks;
use super::{ObstacleKind, Saturator};
use crate::testing::{BASE, CHAIN, FAMILIES, SEQUENCES, SETS, STEP, budget, compile, run};

#[test]
fn the_running_example_needs_one_datalog_rule_for_each_kind_of_propagation() {
    for (more, expected) in [(["", ""], [false, false]), ([BASE, ""], [true, false]), ([BASE, STEP], [true, true])] {
        let (rules, graph) = compile(&[SEQUENCES, more[0], more[1]]);
        let steps = Vec::from_iter(graph.edges().map(|edge| PathEdge::of(graph.find_edge(&edge).unwrap(), &graph)));
        let (left, right) = ([steps[0], steps[1]], [steps[0], steps[2]]);
        let mut propagator = run(|meter| Propagator::new(&rules, meter));
        let base = run(|meter| propagator.base(&left, meter));
        let step = run(|meter| propagator.step(&left, &right, steps[0], meter));
        assert_eq!([base.is_none(), step.is_none()], expected, "{more:?}");
    }
}

#[test]
fn saturating_rules_have_a_rank_and_others_an_obstacle() {
    let cases: [(&[&str], _); 6] = [
        (&[SETS], Ok(1)),
        (&[SETS, FAMILIES], Ok(2)),
        (&[SEQUENCES, BASE, STEP], Ok(2)),
        (&[CHAIN], Err(ObstacleKind::BasePropagation)),
        (&[SEQUENCES, BASE], Err(ObstacleKind::StepPropagation)),
        (&[SETS, "elem(?S) :- set(?S) ."], Err(ObstacleKind::Confluence)),
    ];
    for (text, expected) in cases {
        let ((rules, graph), budget) = (compile(text), budget());
        let mut saturator = Saturator::new(&rules, &graph);
        saturator.decide_all(budget.whole()).unwrap();
        let outcome = match saturator.obstacles.pop_first() {
            Some((_, obstacle)) => Err(obstacle.kind()),
            None => Ok(Ranks::least(&mut saturator, budget.whole()).unwrap().greatest()),
        };
        assert_eq!(outcome, expected, "{text:?}");
    }
}
