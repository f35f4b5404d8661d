//! Finds a column in each predicate of a recursion that bounds how often the recursion goes round.
//!
//! In `fact(n + 1, f * (n + 1)) :- fact(n, f), n < 20`, nothing bounds `f`. But the first column is a *counter*:
//!
//! 1. From no atom of a body to an atom of its head does it go back.
//! 2. Each cycle of predicates on which a value or a null is created moves it on.
//! 3. Each cycle that moves it on meets a bound, which is a comparison or a table.

use chasekit_plan::{FlatAtom, Predicate};
use chasekit_syntax::Term;
use foldhash::fast::RandomState;
use indexmap::IndexSet;
use petgraph::algo::kosaraju_scc;

use super::cycles::{Flows, NodeGraph};
use super::steps::{Direction, IsSteady, Recursive, Steps};

/// The most columns of a recursion's first predicate that are tried as its counter, a column that moves towards a
/// bound.
const MOST_COLUMNS: usize = 32;

/// Whether adding to a recursion's counter, the column that moves towards a bound, is known to change its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Counter {
    /// The counter may be a double so large that adding to it changes nothing, as with `1e300 + 1`.
    MayStall,
    /// The counter may stall, but only as a float or a double, and all that the recursion computes is then one too, as
    /// with `f * (n + 1)`. There are finitely many of those.
    Rounds,
    /// Each addition changes the counter, as it cannot be lost to rounding. The amount is an integer, and the rule
    /// tests that the counter is an integer, or compares it with constants that keep it within ±2³¹.
    Strict,
}

/// A pair of one body atom and one head atom of the same rule, both with predicates of the recursion. It is an edge
/// from the first predicate to the second, along which a counting column is followed.
struct Link<'a> {
    rule: usize,
    atoms: [&'a FlatAtom; 2],
    /// The indices of the two atoms' predicates among those of the recursion.
    predicates: [usize; 2],
    /// Whether the head atom has an existential variable, or a value that is computed from the recursion's own values.
    creates: bool,
}

/// How the value in the counter column changes from the body atom of a [`Link`] to its head atom: whether it strictly
/// moves on, whether the rule bounds it, and what rounding can do to it.
#[derive(Clone, Copy)]
struct Move {
    advances: bool,
    is_bounded: bool,
    /// Whether rounding cannot hold the counter still.
    is_strict: bool,
    /// Whether all that the link creates is a float or a double if the counter is one.
    rounds_along: bool,
}

/// The search for a *counter* in one recursion: a column of each predicate that moves towards a bound, and so limits
/// how often the recursion goes round.
struct CounterSearch<'a> {
    recursion: &'a [Recursive<'a>],
    is_given: IsSteady<'a>,
    links: Vec<Link<'a>>,
    /// For each predicate, the indices of the `links` whose body atom has that predicate.
    leaving: Vec<Vec<usize>>,
}

/// Looks for a *counter* in `recursion`: a column of each predicate that moves towards a bound, as the first does in
/// `fact(n + 1, f * (n + 1)) :- fact(n, f), n < 20`. Prefers a [`Counter::Strict`] one. Each column of one predicate is
/// tried, and the columns of the others follow from it greedily.
pub(super) fn find(recursion: &[Recursive<'_>], flows: &Flows<'_>) -> Option<Counter> {
    let is_given = flows.given_variables();
    let search = CounterSearch::new(recursion, &is_given);
    let first = search.links.first()?;
    let columns = 0..first.atoms[0].terms.len().min(MOST_COLUMNS);
    let attempts = columns.flat_map(|column| Direction::BOTH.map(|direction| (column, direction)));
    attempts.filter_map(|(column, direction)| search.judge(&search.moves(column, direction)?)).max()
}

impl<'a> CounterSearch<'a> {
    fn new(recursion: &'a [Recursive<'a>], is_given: IsSteady<'a>) -> Self {
        let mut names: IndexSet<Predicate, RandomState> = IndexSet::default();
        let mut links = Vec::new();
        for (rule, own) in recursion.iter().enumerate() {
            for atoms in own.body.iter().flat_map(|from| own.head.iter().map(move |to| [from, to])) {
                let predicates = atoms.map(|atom| names.insert_full(atom.predicate).0);
                links.push(Link { rule, atoms, predicates, creates: atoms[1].terms.iter().any(|it| own.creates(it)) });
            }
        }
        let mut leaving = vec![Vec::new(); names.len()];
        for (number, link) in links.iter().enumerate() {
            leaving[link.predicates[0]].push(number);
        }
        Self { recursion, is_given, links, leaving }
    }

    /// Takes `first_column` of the first predicate as the counter, and picks a matching column in each other predicate.
    /// Returns how the counter changes from the body atom to the head atom of each link. Returns `None` if no choice
    /// was found in which it only stays or moves in `direction`.
    fn moves(&self, first_column: usize, direction: Direction) -> Option<Vec<Move>> {
        let mut columns = vec![None; self.leaving.len()];
        let mut moves = vec![None; self.links.len()];
        columns[0] = Some(first_column);
        let mut open = vec![(0, first_column)];
        while let Some((predicate, from)) = open.pop() {
            for &number in &self.leaving[predicate] {
                let link = &self.links[number];
                let next = link.predicates[1];
                let mut candidates = columns[next].map_or(0..link.atoms[1].terms.len(), |known| known..known + 1);
                let (to, found) =
                    candidates.find_map(|to| Some((to, self.move_along(link, [from, to], direction)?)))?;
                moves[number] = Some(found);
                if columns[next].replace(to).is_none() {
                    open.push((next, to));
                }
            }
        }
        moves.into_iter().collect()
    }

    /// How the value changes from column `columns[0]` of the body atom of `link` to column `columns[1]` of its head
    /// atom. Returns `None` unless the second is the first plus an amount that never goes against `direction`.
    fn move_along(&self, link: &Link<'a>, columns: [usize; 2], direction: Direction) -> Option<Move> {
        let rule = &self.recursion[link.rule];
        let steps = Steps { rule, number: link.rule, is_steady: self.is_given, looks_through_atoms: true };
        let [old, new] = [0, 1].map(|side| &link.atoms[side].terms[columns[side]]);
        let (before, after) = (steps.of(old)?, steps.of(new)?);
        let offset = after.offset.minus(before.offset);
        let advance = if old == new { 0.0 } else { offset.advance(direction) };
        let cannot_stall = steps.is_integer(before.root) || advance > 0.0 && steps.is_small(before.root);
        let is_strict = old == new || offset.is_integer && cannot_stall;
        let mut created = link.atoms[1].terms.iter().filter(|term| rule.creates(term));
        let rounds_along =
            (old == new || offset.is_integer) && created.all(|term| steps.rounds_with(term, before.root));
        (before.root == after.root && advance >= 0.0).then(|| Move {
            advances: advance > 0.0,
            is_bounded: steps.is_bounded(before.root, direction) || steps.is_steady_term(&Term::variable(before.root)),
            is_strict,
            rounds_along,
        })
    }

    /// Checks that a candidate counter column bounds the recursion. `moves` says how it changes along each [`Link`],
    /// from a body atom to a head atom. Each cycle that creates a value or a null must advance it, and each cycle that
    /// advances it must compare it with a bound. Returns `None` if not, and else whether rounding can stall it.
    fn judge(&self, moves: &[Move]) -> Option<Counter> {
        let creating_advances = self.each_cycle_through(|it| self.links[it].creates, |it| moves[it].advances);
        let advancing_is_bounded = self.each_cycle_through(|it| moves[it].advances, |it| moves[it].is_bounded);
        let counter = match moves {
            _ if moves.iter().all(|it| it.is_strict) => Counter::Strict,
            _ if moves.iter().all(|it| it.rounds_along) => Counter::Rounds,
            _ => Counter::MayStall,
        };
        (creating_advances && advancing_is_bounded).then_some(counter)
    }

    /// Whether each cycle of predicates that has a link accepted by `is_special` also has one accepted by `is_remedy`.
    /// Both take the index of a link.
    fn each_cycle_through(&self, is_special: impl Fn(usize) -> bool, is_remedy: impl Fn(usize) -> bool) -> bool {
        let others = || (0..self.links.len()).filter(|&number| !is_remedy(number));
        let graph = NodeGraph::from_edges(others().map(|number| <(usize, usize)>::from(self.links[number].predicates)));
        let mut part_of = vec![0; self.leaving.len()];
        for (number, part) in kosaraju_scc(&graph).into_iter().enumerate() {
            for predicate in part {
                part_of[predicate] = number;
            }
        }
        others().filter(|&number| is_special(number)).all(|number| {
            let [from, to] = self.links[number].predicates;
            part_of[from] != part_of[to]
        })
    }
}
