//! Tells the user which place keeps finite models from [bounding](crate::query::bounds) a query.

use chasekit_engine::Chase;
use chasekit_plan::{Heads, NullPositions, Upstream};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Diagnostic, Program, Query, Rule, program};

use crate::query::sight::{Seen, Sight};

/// A note on the first such place in `query`, or else in `program`, whose `chase` has not ended.
pub(crate) fn obstacle(program: &Program, query: &Query, chase: &Chase) -> Option<Diagnostic> {
    // Without nulls, the only model in sight is the chase.
    if program.rules().iter().all(Rule::is_datalog) {
        return None;
    }
    let positions = NullPositions::of(program);
    let in_query = Sight::in_query(query, program, &positions);
    // A rule or a constraint that sees one name is an error of its own.
    let in_program = Sight::in_program(program, &positions).filter(|sight| sight.seen != Seen::OneName);
    if let Some(sight) = in_query.into_iter().chain(in_program).min_by_key(|sight| sight.seen) {
        return Some(note(sight));
    }
    let statements = std::iter::once(Statement::from(query)).chain(program::statements(program));
    let atom = first_behind_nulls(program, statements.flat_map(Statement::awaited), chase)?;
    let message = "no finite model can bound the answers before the existential rules behind this have ended";
    Some(Draft::note(message).at(atom.span(), "all its facts are needed first").done())
}

/// The first of `awaited` that is not final, and depends on an existential rule.
fn first_behind_nulls<'a>(
    program: &'a Program,
    awaited: impl Iterator<Item = &'a Atom>,
    chase: &Chase,
) -> Option<&'a Atom> {
    let mut upstream = Upstream::new(program.rules(), Heads::Whole);
    awaited.filter(|atom| !chase.is_final(atom.predicate())).find(|&atom| {
        upstream.add_atoms([atom]);
        upstream.makers().next().is_some()
    })
}

fn note(Sight { seen, what, span }: Sight) -> Diagnostic {
    let cause = match seen {
        Seen::Nulls => format!("{what} sees nulls as values"),
        Seen::Merges => format!("a merge could undo what {what} finds"),
        Seen::OneName => "this sees one name, and names may yet merge".to_owned(),
    };
    Draft::note(format!("no finite model can bound the answers: {cause}")).at(span.as_ref(), "").done()
}
