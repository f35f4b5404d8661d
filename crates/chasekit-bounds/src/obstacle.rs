//! Tells the user which place keeps finite models from [bounding](crate::bounds) a query.

use chasekit_engine::Chase;
use chasekit_plan::{Heads, NullPositions, Upstream};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Diagnostic, Program, Query, Rule, Span, program};

/// A note on the first such place in `query`, or else in `program`, whose `chase` has not ended.
pub(crate) fn obstacle(program: &Program, query: &Query, chase: &Chase) -> Option<Diagnostic> {
    // Without nulls, the only model in sight is the chase.
    if program.rules().iter().all(Rule::is_datalog) {
        return None;
    }
    let statements = || std::iter::once(Statement::from(query)).chain(program::statements(program));
    let positions = NullPositions::of(program);

    let of_query = positions.first_sight(query.into(), query.head().terms());
    if let Some((what, span)) =
        of_query.or_else(|| program::statements(program).find_map(|it| positions.first_sight(it, &[])))
    {
        return Some(note(span.as_ref(), format!("{what} sees nulls as values")));
    }
    if let Some(sight) = statements().filter(|_| program::has_equality(program)).find_map(program::merge_sight) {
        return Some(note(sight.span, format!("a merge could undo what {} finds", sight.what)));
    }
    if program::merges_names(program)
        && let Err(refusal) = program::check_names_unseen(query.into())
    {
        return Some(note(refusal.diagnostics()[0].span(), "this sees one name, and names may yet merge".to_owned()));
    }
    let atom = first_behind_nulls(program, statements().flat_map(Statement::awaited), chase)?;
    let message = "no finite model can bound the answers before the existential rules behind this have ended";
    Some(Draft::note(message).at(atom.span(), "").done())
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

fn note(span: Option<&Span>, cause: String) -> Diagnostic {
    Draft::note(format!("no finite model can bound the answers: {cause}")).at(span, "").done()
}
