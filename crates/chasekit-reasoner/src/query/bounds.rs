//! Which rules may use nulls again, and for which queries the result is an upper bound.
//!
//! A finite model is an upper bound if the chase maps into it, and that map keeps the matches of the query. Both hold
//! for plain rules. Beyond those:
//!
//! | The program or the query | Then |
//! |---|---|
//! | Computes, or tests in a way that no null passes | All is well, as the map keeps constants |
//! | Negates or aggregates a predicate | The rules behind that get new nulls only, so that its facts are exact |
//! | Sees a null as a value, or sees merges | There is no upper bound |

use chasekit_plan::{Heads, NullPositions, Upstream};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Program, Query, program};

use crate::query::sight::Sight;

/// What holds for one program and its queries.
#[derive(Debug)]
pub(crate) struct Bounds {
    /// For each rule, whether it may use nulls again.
    pub may_reuse: Vec<bool>,
    pub of_queries: Vec<Standing>,
}

/// How a query stands to the two bounds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Standing {
    /// Whether the folds are upper bounds for it.
    pub is_bounded: bool,
    /// Whether all that it negates or aggregates is final before the first null.
    pub awaits_only_datalog: bool,
}

impl Bounds {
    pub fn of(program: &Program, queries: &[Query]) -> Self {
        let is_plain =
            program::statements(program).all(Statement::has_plain_terms) && queries.iter().all(Query::is_plain);
        let positions = if is_plain { NullPositions::default() } else { NullPositions::of(program) };
        let may_reuse = may_reuse(program, &positions);
        let standing = |query: &Query| {
            let makers = awaited_makers(program, [query.into()]);
            let is_bounded =
                Sight::in_query(query, program, &positions).is_none() && !makers.iter().any(|&rule| may_reuse[rule]);
            Standing { is_bounded, awaits_only_datalog: makers.is_empty() && !program::has_equality(program) }
        };
        Self { of_queries: queries.iter().map(standing).collect(), may_reuse }
    }
}

fn may_reuse(program: &Program, positions: &NullPositions) -> Vec<bool> {
    let rules = program.rules();
    if Sight::in_program(program, positions).next().is_some() {
        return vec![false; rules.len()];
    }
    let mut may_reuse: Vec<bool> = rules.iter().map(|rule| !rule.is_datalog()).collect();
    for exact in awaited_makers(program, program::statements(program)) {
        may_reuse[exact] = false;
    }
    may_reuse
}

/// The existential rules behind what `statements` negate or aggregate.
fn awaited_makers<'a>(program: &'a Program, statements: impl IntoIterator<Item = Statement<'a>>) -> Vec<usize> {
    let awaited: Vec<&Atom> = statements.into_iter().flat_map(Statement::awaited).collect();
    if awaited.is_empty() {
        return Vec::new();
    }
    let mut upstream = Upstream::new(program.rules(), Heads::Whole);
    upstream.add_atoms(awaited);
    upstream.makers().collect()
}
