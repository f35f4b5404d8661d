//! Sideways information passing: which columns of each atom in a body are bound by the time that it is matched.
//!
//! With `?x` given, the body `path(?y, ?z), edge(?x, ?y), far(?w)` makes these calls:
//!
//! | Atom | Bound columns | Through |
//! |---|---|---|
//! | `edge(?x, ?y)` | The first | |
//! | `path(?y, ?z)` | The first | `edge(?x, ?y)` |
//! | `far(?w)` | None | |
//!
//! The bound variables of a call all come from one earlier atom, or all from those that are given. So no magic predicate
//! is a product of two relations.

use chasekit_syntax::Term;
use foldhash::HashMap;

use crate::rules::{FlatAtom, Predicate};
use crate::upstream::computes;

/// The most body atoms that a magic rule joins to bind the columns of one atom. Each atom gets a magic rule of its own,
/// so without this bound a long body would cost the square of its length.
const MOST_SOURCES: usize = 6;

/// An adornment: the bound columns of an atom, in ascending order.
pub(super) type Adornment = Vec<usize>;

/// One body atom as magic sets see it: with the columns that are bound by the time that it is matched, and the atoms
/// that bind them.
#[derive(Debug)]
pub(super) struct Call<'a> {
    pub atom: &'a FlatAtom,
    pub bound: Adornment,
    /// The earlier body atoms that must be joined to get values for this atom's bound variables. They form the body of
    /// its magic rule. In `edge(?x, ?y), path(?y, ?z)` with `?x` given, the call of `path` has `edge(?x, ?y)` here.
    pub sources: Vec<&'a FlatAtom>,
}

/// One place from which a later body atom can get bound variables: `terms` have values once `atoms` are joined. They
/// are the arguments of an earlier body atom, or the head's bound arguments, which need no atoms.
struct Source<'a, 'b> {
    terms: &'b [Term],
    atoms: Vec<&'a FlatAtom>,
}

/// Chooses an order in which to match the atoms of `body`, and returns each with the columns that are bound at its
/// turn. The terms in `given` are bound from the start. Where there is a choice, atoms whose predicate passes
/// `is_derived` come last, so that the others bind as many of their columns as possible.
pub(super) fn calls<'a>(body: &'a [FlatAtom], given: &[Term], is_derived: impl Fn(Predicate) -> bool) -> Vec<Call<'a>> {
    let mut sources = vec![Source { terms: given, atoms: Vec::new() }];
    let mut first_source: HashMap<&str, usize> = given.iter().filter_map(Term::name).map(|name| (name, 0)).collect();
    let mut waiting: Vec<(&FlatAtom, bool)> = body.iter().map(|atom| (atom, is_derived(atom.predicate))).collect();
    let mut calls = Vec::new();
    let rank = |&(atom, is_derived): &(&FlatAtom, bool), known: &HashMap<&str, usize>| {
        let is_linked = atom.terms.iter().filter_map(Term::name).any(|name| known.contains_key(name));
        (!is_linked, !atom.terms.iter().any(is_constant), is_derived)
    };
    while let Some(next) = (0..waiting.len()).min_by_key(|&at| rank(&waiting[at], &first_source)) {
        let (atom, _) = waiting.remove(next);
        // Of the sources that bind the most columns, the earliest has the fewest atoms to join.
        let candidates = atom.terms.iter().filter_map(|term| first_source.get(term.name()?));
        let best = candidates.min_by_key(|&&at| (std::cmp::Reverse(bound_columns(atom, sources[at].terms).len()), at));
        let call = call(atom, best.map(|&at| &sources[at]));
        // An atom that nothing restricts would only pass on all that there is.
        if !call.bound.is_empty() && !computes(atom) && call.sources.len() < MOST_SOURCES {
            for name in atom.terms.iter().filter_map(Term::name) {
                first_source.entry(name).or_insert(sources.len());
            }
            sources.push(Source { terms: &atom.terms, atoms: [&call.sources[..], &[atom]].concat() });
        }
        calls.push(call);
    }
    calls
}

fn call<'a>(atom: &'a FlatAtom, source: Option<&Source<'a, '_>>) -> Call<'a> {
    let by_constants = Call { atom, bound: bound_columns(atom, &[]), sources: Vec::new() };
    let Some(source) = source else { return by_constants };
    let bound = bound_columns(atom, source.terms);
    // To test `path(?y, n5)` for many `?y`, it is better to work back from `n5` once than forward from each.
    let is_test = bound.len() == atom.terms.len() && !by_constants.bound.is_empty() && !source.atoms.is_empty();
    if is_test { by_constants } else { Call { atom, bound, sources: source.atoms.clone() } }
}

/// The columns of `atom` that have a constant, or a variable among `known`.
fn bound_columns(atom: &FlatAtom, known: &[Term]) -> Adornment {
    (0..atom.terms.len())
        .filter(|&column| is_constant(&atom.terms[column]) || known.contains(&atom.terms[column]))
        .collect()
}

pub(super) fn is_constant(term: &Term) -> bool {
    matches!(term, Term::Constant(_))
}
