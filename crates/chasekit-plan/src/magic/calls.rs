//! Passes values sideways: which columns of each atom in a body are known by the time that it is matched.
//!
//! With `?x` given, the body `path(?y, ?z), edge(?x, ?y), far(?w)` makes these calls:
//!
//! | Atom | Known columns | Through |
//! |---|---|---|
//! | `edge(?x, ?y)` | The first | |
//! | `path(?y, ?z)` | The first | `edge(?x, ?y)` |
//! | `far(?w)` | None | |
//!
//! The variables of a call all come from one earlier atom, or all from those that are given. So no demand is a
//! product of two relations.

use chasekit_syntax::{Atom, Term};
use foldhash::HashMap;

use super::patterns::Columns;
use crate::upstream::computes;

/// Each call joins its sources anew, so a long body would cost the square of its length.
const MOST_SOURCES: usize = 6;

/// One atom of a body.
#[derive(Debug)]
pub(super) struct Call<'a> {
    pub atom: &'a Atom,
    pub columns: Columns,
    /// The atoms that lead from what is given, or from a constant, to the variables in those columns.
    pub sources: Vec<&'a Atom>,
}

/// Terms whose values are known once some atoms are matched.
struct Source<'a, 'b> {
    terms: &'b [Term],
    atoms: Vec<&'a Atom>,
}

/// A call for each atom of `body`. Where there is a choice, those whose predicate `is_dear` come last.
pub(super) fn calls<'a>(body: &'a [Atom], given: &[Term], is_dear: impl Fn(&str) -> bool) -> Vec<Call<'a>> {
    let mut sources = vec![Source { terms: given, atoms: Vec::new() }];
    let mut first_source: HashMap<&str, usize> = given.iter().filter_map(Term::name).map(|name| (name, 0)).collect();
    let mut waiting: Vec<(&Atom, bool)> = body.iter().map(|atom| (atom, is_dear(atom.predicate()))).collect();
    let mut calls = Vec::new();
    let rank = |&(atom, is_dear): &(&Atom, bool), known: &HashMap<&str, usize>| {
        let is_linked = atom.terms().iter().filter_map(Term::name).any(|name| known.contains_key(name));
        (!is_linked, !atom.terms().iter().any(is_constant), is_dear)
    };
    while let Some(next) = (0..waiting.len()).min_by_key(|&at| rank(&waiting[at], &first_source)) {
        let (atom, _) = waiting.remove(next);
        let candidates = atom.terms().iter().filter_map(|term| first_source.get(term.name()?));
        let best = candidates.min_by_key(|&&at| (std::cmp::Reverse(known_columns(atom, sources[at].terms).len()), at));
        let call = call(atom, best.map(|&at| &sources[at]));
        // An atom that nothing restricts would only demand all that there is.
        if !call.columns.is_empty() && !computes(atom) && call.sources.len() < MOST_SOURCES {
            atom.terms()
                .iter()
                .filter_map(Term::name)
                .for_each(|it| _ = first_source.entry(it).or_insert(sources.len()));
            sources.push(Source { terms: atom.terms(), atoms: [&call.sources[..], &[atom]].concat() });
        }
        calls.push(call);
    }
    calls
}

fn call<'a>(atom: &'a Atom, source: Option<&Source<'a, '_>>) -> Call<'a> {
    let by_constants = Call { atom, columns: known_columns(atom, &[]), sources: Vec::new() };
    let Some(source) = source else { return by_constants };
    let columns = known_columns(atom, source.terms);
    // To test `path(?y, n5)` for many `?y`, it is better to work back from `n5` once than forward from each.
    let is_test = columns.len() == atom.terms().len() && !by_constants.columns.is_empty() && !source.atoms.is_empty();
    if is_test { by_constants } else { Call { atom, columns, sources: source.atoms.clone() } }
}

/// The columns of `atom` that have a constant, or a variable among `known`.
fn known_columns(atom: &Atom, known: &[Term]) -> Columns {
    let is_known = |term: &Term| is_constant(term) || term.name().is_some() && known.contains(term);
    (0..atom.terms().len()).filter(|&column| is_known(&atom.terms()[column])).collect()
}

fn is_constant(term: &Term) -> bool {
    matches!(term, Term::Constant(_))
}
