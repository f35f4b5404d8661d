//! Chooses the atom that a search branches on, and gets its candidates.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::search::{Branch, Context, MANY_CANDIDATES, Search};
use crate::control::Limit;
use crate::function::Calculator;
use crate::join::Condition;
use crate::store::{Candidates, Order, Rows};
use crate::term::Id;

/// The atom that a homomorphism search matches next, with its *candidates*: a superset of the rows that it can match.
pub(super) struct Choice<'a> {
    /// The index of the atom in the body.
    pub index: usize,
    /// The number of rows that the search may have to try for the atom.
    pub len: usize,
    /// The candidate rows that an index or a scan of the store has found. None of them is a removed row.
    live: Option<Candidates<'a>>,
    /// The ascending numbers of rows to try besides those from the store's own indexes and scans. They are removed rows
    /// that the search may still match, or the rows found by inverting an assignment such as `y = x + 1` for a known
    /// `y`.
    listed: Cow<'a, [u32]>,
}

impl Choice<'_> {
    /// Calls `visit` with each row that the atom may match and whose number in `rows` is below `end`, until `visit`
    /// returns an error.
    pub fn try_for_each(&self, rows: &Rows, end: usize, mut visit: impl FnMut(&[Id]) -> Branch) -> Branch {
        // Old rows have short proofs. But among very many, a recursive rule most often goes on from the latest.
        let order = if self.len > MANY_CANDIDATES { Order::LatestFirst } else { Order::OldestFirst };
        if let Some(live) = &self.live {
            live.try_for_each(end, order, &mut visit)?;
        }
        let mut listed = &self.listed[..self.listed.partition_point(|&number| (number as usize) < end)];
        let next = || if order == Order::LatestFirst { listed.split_off_last() } else { listed.split_off_first() };
        std::iter::from_fn(next).try_for_each(|&number| visit(rows.row(number as usize)))
    }
}

impl<'a> Search<'a, '_> {
    /// Chooses the unmatched atom with the fewest candidate rows, and returns it with those rows.
    pub fn choose(&mut self) -> Result<Choice<'a>, Limit> {
        let best = self.by_values();
        if best.len <= MANY_CANDIDATES {
            return Ok(best);
        }
        let mut best = self.by_formulas(best)?;
        let atom = &self.atoms[best.index];
        let store = self.context.facts.store;
        // If only older rows are visible, candidates with numbers spare a search for the age of each.
        let is_cut_off = self.visible.end(atom.relation) < store.rows(atom.relation).len();
        if let Some(live) = best.live.as_mut().filter(|live| is_cut_off && !live.are_numbered()) {
            *live = store.relation(atom.relation).search(&self.probe(atom));
        }
        Ok(best)
    }

    /// Looks up the rows of each unmatched atom by its bound arguments, and returns the atom with the fewest, together
    /// with those rows. An atom without a suitable index is considered only if scanning it is likely to pay.
    fn by_values(&self) -> Choice<'a> {
        let store = self.context.facts.store;
        let visible = self.visible;
        let offer = |best: &mut Option<Choice<'a>>, index: usize, live: Candidates<'a>| {
            let removed = visible.removed(self.atoms[index].relation, &self.probe(&self.atoms[index]));
            let len = live.len() + removed.len();
            if best.as_ref().is_none_or(|best| len < best.len) {
                *best = Some(Choice { index, len, live: Some(live), listed: removed.into() });
            }
        };
        let mut best = None;
        let mut unindexed: SmallVec<[usize; 4]> = SmallVec::new();
        for index in self.open_atoms() {
            match store.relation(self.atoms[index].relation).indexed_candidates(&self.probe(&self.atoms[index])) {
                Some(live) => offer(&mut best, index, live),
                None => unindexed.push(index),
            }
        }
        // An atom without an index takes a scan, which pays only if the best so far has many candidates.
        for index in unindexed {
            let atom = &self.atoms[index];
            if best.as_ref().is_none_or(|best| store.relation(atom.relation).is_worth_a_search(best.len)) {
                offer(&mut best, index, store.relation(atom.relation).search(&self.probe(atom)));
            }
        }
        best.expect("a search branches only while an atom is open")
    }

    /// Looks for an atom with fewer candidate rows than `best` by using an assignment backwards. If `y` is bound in
    /// `p(x), y = x + 1`, the candidates for `p(x)` are the rows for which `x + 1` has that value. Returns the atom
    /// with the fewest, or else `best`.
    fn by_formulas(&mut self, mut best: Choice<'a>) -> Result<Choice<'a>, Limit> {
        let reversible = self.open_conditions().filter_map(|(_, condition)| {
            let Condition::Assign(slot, formula) = condition else { return None };
            let has_inputs =
                |&index: &usize| formula.inputs.iter().all(|input| self.atoms[index].slots.contains(input));
            let mut equivalents =
                self.open_conditions().filter_map(|(_, it)| it.bound_and_free(|other| other == *slot));
            let bindings = &self.context.bindings;
            let value = bindings.get(*slot).or_else(|| equivalents.find_map(|[_, other]| bindings.get(other)))?;
            Some((value, formula, self.open_atoms().find(has_inputs)?))
        });
        let reversible: Vec<_> = reversible.collect();
        let Context { shared, facts, meter, .. } = &mut self.context;
        let mut calculator = Calculator { dictionary: facts.dictionary, memory: &mut shared.memory, meter };
        let mut fewest = None;
        for (value, formula, index) in reversible {
            let len = shared.inverses.rows(value, formula, &self.atoms[index], facts.store, &mut calculator)?.len();
            if len < best.len {
                best.len = len;
                fewest = Some((value, formula, index));
            }
        }
        let Some((value, formula, index)) = fewest else { return Ok(best) };
        let atom = &self.atoms[index];
        let removed = self.visible.removed(atom.relation, &vec![None; atom.slots.len()]);
        let is_visible = |number: &u32| {
            facts.store.rows(atom.relation).is_live(*number as usize) || removed.binary_search(number).is_ok()
        };
        let numbers = shared.inverses.rows(value, formula, atom, facts.store, &mut calculator)?;
        Ok(Choice { index, len: best.len, live: None, listed: numbers.iter().copied().filter(is_visible).collect() })
    }
}
