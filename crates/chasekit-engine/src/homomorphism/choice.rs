//! Chooses the atom that a search branches on, and gets its candidates.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::search::{Context, Search};
use crate::control::Limit;
use crate::function::Calculator;
use crate::join::Condition;
use crate::store::{Candidates, Order, Rows};
use crate::term::Id;

/// With more candidates than this, it is worth going backwards through a formula.
pub(super) const MANY_CANDIDATES: usize = 256;

/// An open atom, and rows among which are all that it can match.
pub(super) struct Choice<'a> {
    pub place: usize,
    pub len: usize,
    live: Option<Candidates<'a>>,
    /// The numbers of the others, in order.
    listed: Cow<'a, [u32]>,
}

impl Choice<'_> {
    /// Calls `visit` with each of the rows that has a number below `end`, until it fails.
    pub fn try_for_each<E>(
        &self,
        rows: &Rows,
        end: usize,
        mut visit: impl FnMut(&[Id]) -> Result<(), E>,
    ) -> Result<(), E> {
        // Old rows have short proofs. But among very many, a recursive rule most often goes on from the latest.
        let order = if self.len > MANY_CANDIDATES { Order::LatestFirst } else { Order::OldestFirst };
        self.live.iter().try_for_each(|live| live.try_for_each(end, order, &mut visit))?;
        let mut listed = &self.listed[..self.listed.partition_point(|&number| (number as usize) < end)];
        let next = || if order == Order::LatestFirst { listed.split_off_last() } else { listed.split_off_first() };
        std::iter::from_fn(next).try_for_each(|&number| visit(rows.row(number as usize)))
    }
}

impl<'a> Search<'a, '_> {
    pub fn choose(&mut self) -> Result<Choice<'a>, Limit> {
        let best = self.by_values();
        if best.len <= MANY_CANDIDATES {
            return Ok(best);
        }
        let mut best = self.by_formulas(best)?;
        let atom = &self.atoms[best.place];
        let store = self.context.ground.store;
        let is_cut_off = self.visible.end(atom.relation) < store.rows(atom.relation).len();
        if let Some(live) = best.live.as_mut().filter(|live| is_cut_off && !live.are_numbered()) {
            *live = store.search(atom.relation, &self.probe(atom));
        }
        Ok(best)
    }

    /// The best choice by the values that the atoms have for their arguments.
    fn by_values(&self) -> Choice<'a> {
        let store = self.context.ground.store;
        let visible = self.visible;
        let offer = |best: &mut Option<Choice<'a>>, place: usize, live: Candidates<'a>| {
            let removed = visible.removed(self.atoms[place].relation, &self.probe(&self.atoms[place]));
            let len = live.len() + removed.len();
            if best.as_ref().is_none_or(|best| len < best.len) {
                *best = Some(Choice { place, len, live: Some(live), listed: removed.into() });
            }
        };
        let mut best = None;
        let mut unindexed: SmallVec<[usize; 4]> = SmallVec::new();
        for place in self.open_atoms() {
            match store.find_at_once(self.atoms[place].relation, &self.probe(&self.atoms[place])) {
                Some(live) => offer(&mut best, place, live),
                None => unindexed.push(place),
            }
        }
        for place in unindexed {
            let atom = &self.atoms[place];
            if best.as_ref().is_none_or(|best| store.is_worth_a_search(atom.relation, best.len)) {
                offer(&mut best, place, store.search(atom.relation, &self.probe(atom)));
            }
        }
        best.expect("a search branches only while an atom is open")
    }

    /// A better one if there is any: an atom that has the inputs of a formula whose value is known, with the rows that
    /// give that value.
    fn by_formulas(&mut self, mut best: Choice<'a>) -> Result<Choice<'a>, Limit> {
        let reversible = self.open_conditions().filter_map(|(_, condition)| {
            let Condition::Assign(slot, formula) = condition else { return None };
            let has_inputs =
                |&place: &usize| formula.inputs.iter().all(|input| self.atoms[place].slots.contains(input));
            Some((self.context.bindings.get(*slot)?, formula, self.open_atoms().find(has_inputs)?))
        });
        let reversible: Vec<_> = reversible.collect();
        let Context { seeker, ground, meter, .. } = &mut self.context;
        let mut calculator = Calculator { dictionary: ground.dictionary, memory: &mut seeker.memory, meter };
        let mut fewest = None;
        for (value, formula, place) in reversible {
            let len = seeker.inverses.rows(value, formula, &self.atoms[place], ground.store, &mut calculator)?.len();
            if len < best.len {
                best.len = len;
                fewest = Some((value, formula, place));
            }
        }
        let Some((value, formula, place)) = fewest else { return Ok(best) };
        let atom = &self.atoms[place];
        let removed = self.visible.removed(atom.relation, &vec![None; atom.slots.len()]);
        let counts = |number: &u32| {
            ground.store.rows(atom.relation).is_live(*number as usize) || removed.binary_search(number).is_ok()
        };
        let listed = seeker
            .inverses
            .rows(value, formula, atom, ground.store, &mut calculator)?
            .iter()
            .copied()
            .filter(counts)
            .collect();
        Ok(Choice { place, len: best.len, live: None, listed })
    }
}
