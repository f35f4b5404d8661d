//! Lets a finite part of the chase go first, if a query or a constraint negates or aggregates it.
//!
//! Beside an endless chase, `q(?x) :- person(?x), ~badge(?x, _)` could never be sure that no more badges come. A rule
//! that negates `badge` gives its existential rules a stratum of their own, which ends. So one is added that never
//! fires: `awaits() :- awaits(), ~badge(?x1, ?x2)`.

use chasekit_analysis::Analyzer;
use chasekit_plan::{Heads, Upstream, goals};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Literal, Program, Query, Rule, Term, program};
use foldhash::HashSet;

/// Each awaited predicate costs a pass over the rules. Those past so many wait for the end, as in any chase.
const MOST_AWAITED: usize = 32;

/// Such a rule for each awaited predicate whose nulls are sure to end, while the program makes others too.
pub(crate) fn awaiting_rules(program: &Program, queries: &[Query]) -> Vec<Rule> {
    let all_makers = program.rules().iter().filter(|rule| !rule.is_datalog()).count();
    // A merge can change any fact, so nothing is final before the end.
    if all_makers < 2 || program::has_equality(program) {
        return Vec::new();
    }
    let never = Atom::new(program::fresh_predicate("awaits", program), []);
    let awaiting = |atom: &Atom| {
        let variables = (1..=atom.terms().len()).map(|number| Term::variable(format!("x{number}")));
        let body = [never.clone().into(), Literal::Negative(Atom::new(atom.predicate(), variables))];
        Rule::from_literals([never.clone()], body).expect("its variables are local to the negation")
    };
    let mut seen = HashSet::default();
    let awaited = goals(program, queries).flat_map(Statement::awaited).filter(|atom| seen.insert(atom.predicate()));
    awaited.take(MOST_AWAITED).filter(|atom| can_go_first(atom, program, all_makers)).map(awaiting).collect()
}

fn can_go_first(atom: &Atom, program: &Program, all_makers: usize) -> bool {
    let mut upstream = Upstream::new(program.rules(), Heads::Whole);
    upstream.add_atoms([atom]);
    let makers = upstream.makers().count();
    if makers == 0 || makers == all_makers {
        return false;
    }
    let mut part = program.clone();
    program::rewrite_rules(&mut part, |_| upstream.rules().map(|(_, rule)| rule.clone()).collect());
    Analyzer::new(&part).is_weakly_acyclic()
}
