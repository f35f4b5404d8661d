//! The [flow of nulls](chasekit_plan::flow) through the clauses, in which each frontier variable passes nulls on.

use chasekit_engine::Clause;
use chasekit_plan::flow::{self, Flow, Flows};

use super::compiled::Rules;

/// The flows of all clauses of `rules`. The frontier variables of existential rules are their labels.
pub(crate) fn flows(rules: &Rules) -> Vec<Flow> {
    let mut flows = Flows::default();
    for (rule, clause) in rules.clauses.iter().enumerate() {
        let both = rules.positions(clause, &clause.body).into_iter().zip(rules.positions(clause, &clause.head));
        for (label, (from, to)) in (0..).zip(both).take(clause.frontier) {
            let flow = flows.add(from, to);
            if !clause.is_datalog() {
                flow.labels.push((rule, label));
            }
        }
    }
    flows.finish()
}

/// For each existential variable of `clause`, the positions at which its nulls start.
pub(crate) fn first_positions(rules: &Rules, clause: &Clause) -> Vec<Vec<usize>> {
    rules.positions(clause, &clause.head).drain(clause.existentials()).collect()
}

/// For each position, whether some null that a rule has made can get there.
pub(crate) fn positions_of_nulls(rules: &Rules) -> Vec<bool> {
    let start: Vec<usize> = rules.existential().flat_map(|(_, it)| first_positions(rules, it)).flatten().collect();
    flow::reachable(rules.position_count(), flows(rules), &start)
}
