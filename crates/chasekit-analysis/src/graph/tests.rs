use crate::testing::{CHAIN, SEQUENCES, compile};

#[test]
fn the_running_example_has_three_edges_between_two_sets_omega() {
    let (_, graph) = compile(&[SEQUENCES]);
    let edges = graph.edges().map(|edge| format!("{} {} {}", edge.source.name, edge.label, edge.target.name));
    assert_eq!(Vec::from_iter(edges), ["v x w", "w x1 v", "w x2 v"]);
    let expected = [("cat4 part2 up1", 2), ("cat1 cat2 lvl1 part1 up3", 1)];
    for (variable, (omega, confluence)) in graph.variables().zip(expected) {
        let mut positions = Vec::from_iter(graph.reach(variable).map(|it| format!("{}{}", it.predicate, it.index + 1)));
        positions.sort();
        assert_eq!((positions.join(" ").as_str(), graph.confluence(variable)), (omega, confluence));
    }
}

#[test]
fn joint_acyclicity_needs_a_null_at_all_body_positions_of_a_label() {
    assert!(compile(&["r(?y, !z) :- r(?x, ?y), known(?y) ."]).1.is_acyclic());
    assert!(!compile(&[CHAIN]).1.is_acyclic());
}
