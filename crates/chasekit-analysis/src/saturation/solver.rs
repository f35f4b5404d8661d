//! A backtracking search for a set of choices that satisfies some clauses, and learns a clause from each set that
//! fails.

use chasekit_engine::{Limit, Meter};
use foldhash::HashSet;

use crate::graph::{EdgeId, VertexId};

/// A Boolean variable in the search for a set E of edges that breaks all cycles of a component.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Choice {
    /// The edges of the existential dependency graph that lead to this vertex are in the cycle-breaking set E, except
    /// for those that are [`Excluded`](Self::Excluded).
    Target(VertexId),
    /// This edge is not in the cycle-breaking set E. It is an exception to [`Target`](Self::Target), which puts all
    /// edges into a vertex in E, and is only made for an edge that comes from another such vertex.
    Excluded(EdgeId),
}

/// A Boolean constraint in the search for the cycle-breaking edges E: if all variables in `given` are true, at least
/// one in `one_of` must be.
#[derive(Clone, Debug, Default)]
pub(super) struct Implication {
    pub given: Vec<Choice>,
    pub one_of: Vec<Choice>,
}

/// A point to which the solver can backtrack: the Boolean variables that would each satisfy a violated constraint if
/// made true, and the index of the one that is being tried.
struct Branch {
    options: Vec<Choice>,
    current: usize,
}

/// Returns a set of [`Choice`]s to make true that satisfies the Boolean clauses in `fixed` and `learned`, and for which
/// `find_conflict` returns `None`. The result is `None` if there is no such set.
///
/// A conflict is a clause that the set violates and every solution satisfies. It is added to `learned`. Sets grow only
/// as far as they are forced to, so small solutions come first.
pub(super) fn solve<'m>(
    fixed: &[Implication],
    learned: &mut Vec<Implication>,
    meter: &mut Meter<'m>,
    mut find_conflict: impl FnMut(&HashSet<Choice>, &mut Meter<'m>) -> Result<Option<Implication>, Limit>,
) -> Result<Option<HashSet<Choice>>, Limit> {
    let (mut chosen, mut excluded) = (HashSet::<Choice>::default(), HashSet::<Choice>::default());
    let mut branches: Vec<Branch> = Vec::new();
    loop {
        meter.tick(fixed.iter().chain(&*learned).map(|r| 1 + r.given.len() + r.one_of.len()).sum())?;
        let is_violated = |r: &&Implication| {
            r.given.iter().all(|c| chosen.contains(c)) && !r.one_of.iter().any(|c| chosen.contains(c))
        };
        let options = |r: &Implication| Vec::from_iter(r.one_of.iter().copied().filter(|c| !excluded.contains(c)));
        // The violated clause with the fewest options goes first: one option is a forced move, and none a dead end.
        match fixed.iter().chain(&*learned).filter(is_violated).map(options).min_by_key(Vec::len) {
            None => match find_conflict(&chosen, meter)? {
                None => return Ok(Some(chosen)),
                Some(mut conflict) => {
                    let mut seen = HashSet::default();
                    conflict.one_of.retain(|&choice| seen.insert(choice));
                    learned.push(conflict);
                }
            },
            Some(options) if !options.is_empty() => {
                chosen.insert(options[0]);
                branches.push(Branch { options, current: 0 });
            }
            Some(_) => loop {
                // Backtrack. An option that has failed stays excluded while its siblings are tried, so that no set is
                // visited twice.
                let Some(Branch { options, current }) = branches.last_mut() else { return Ok(None) };
                chosen.remove(&options[*current]);
                excluded.insert(options[*current]);
                *current += 1;
                if let Some(&next) = options.get(*current) {
                    chosen.insert(next);
                    break;
                }
                for choice in options {
                    excluded.remove(choice);
                }
                branches.pop();
            },
        }
    }
}
