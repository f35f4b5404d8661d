//! The steps that equality brings: why two terms have merged, and which facts that has made of which.

use foldhash::HashMap;

use super::facts::Before;
use super::inference::{Claim, Reason};
use super::prover::{Draft, Node, Prover};
use crate::control::Limit;
use crate::egd::{Egd, Merge};
use crate::homomorphism::{Bindings, PartialMatch};
use crate::store::{RelationId, Timestamp};
use crate::term::{Id, Row};

impl<'a> Prover<'a, '_> {
    /// The merges of the chase, in order. The *number* of a merge is its index here.
    pub(super) fn merges(&self) -> &'a [Merge] {
        self.chase.egds.as_ref().map_or(&[], |egds| &egds.history.merges)
    }

    /// The EGD that has caused the merge with the number `merge`.
    fn egd(&self, merge: usize) -> &'a Egd {
        &self.chase.egds.as_ref().expect("a merge comes of an EGD").triggers.egds[self.merges()[merge].egd()]
    }

    /// The numbers of the merges that have replaced `term`, then its replacement, and so on up to its representative.
    /// If `until` is set, they end as soon as that term is reached.
    pub(super) fn merges_of(&self, mut term: Id, until: Option<Id>) -> impl Iterator<Item = usize> + use<'a> {
        let (replaced, merges, classes) = (self.replaced, self.merges(), &self.engine.classes);
        std::iter::from_fn(move || {
            let number = if Some(term) == until { None } else { replaced?.merge_of(term) }?;
            term = merges[number].winner(classes);
            Some(number)
        })
    }

    /// The representative that `term` had at the time `tick`, that is, after only the merges that came before then.
    pub(super) fn root_at(&self, term: Id, tick: Timestamp) -> Id {
        let merges = self.merges_of(term, None).map(|number| &self.merges()[number]);
        merges.take_while(|merge| merge.tick < tick).last().map_or(term, |merge| merge.winner(&self.engine.classes))
    }

    /// The number of `row` in the log of `relation`, if a merge has replaced that row.
    pub(super) fn replaced_number(&self, relation: RelationId, row: &[Id]) -> Option<usize> {
        let probe: Vec<Option<Id>> = row.iter().copied().map(Some).collect();
        let mut numbers = self.replaced?.matching(relation, &probe).iter().map(|&number| number as usize);
        numbers.find(|&number| self.engine.store.rows(relation).row(number) == row)
    }

    /// Adds the proof step which shows that the two terms of the merge `number` are equal. Its premises are a match of
    /// the EGD's body from before that merge.
    pub(super) fn equate(&mut self, number: usize) -> Result<(), Limit> {
        let merge = self.merges()[number];
        let egd = self.egd(number);
        let terms = merge.terms(&self.engine.classes);
        let mut given = Bindings::new(&egd.clause);
        for (slot, id) in egd.terms.into_iter().zip(terms) {
            given.bind(slot, id);
        }
        for replaced in self.attempts() {
            let before = Before { store: &self.engine.store, tick: Some(merge.tick), row: None, replaced };
            let partial = PartialMatch { clause: &egd.clause, given: given.clone(), visible: &before };
            if let Some(draft) = self.by_match(partial, Reason::Rule(egd.rule))? {
                self.conclude(Node::Merge(number), Claim::Equal(self.value(terms[0]), self.value(terms[1])), draft);
                return Ok(());
            }
        }
        unreachable!("a merge comes of a match, whose rows are in their logs")
    }

    /// Builds the proof step that rewrites the fact `from` of `relation` by replacing terms with equal ones. Its
    /// premises are that fact and the merges with the numbers in `merges`. Returns `None` if `merges` is empty.
    fn swapping(&self, relation: RelationId, from: Row, merges: Vec<usize>) -> Option<Draft> {
        let reason = Reason::Merge(self.egd(*merges.last()?).rule);
        Some(Draft::new(reason, std::iter::once(Node::Fact(relation, from)).chain(merges.into_iter().map(Node::Merge))))
    }

    /// Returns the proof step for `row` of `relation` if a merge before the time `tick` has produced it by rewriting
    /// another row.
    pub(super) fn rewritten(&self, relation: RelationId, row: &[Id], tick: Timestamp) -> Option<Draft> {
        let (merge, number) =
            self.replaced?.source(relation, row).filter(|&(merge, _)| self.merges()[merge].tick < tick)?;
        self.swapping(relation, self.engine.store.rows(relation).row(number).into(), vec![merge])
    }

    /// Returns the proof step for `row` of `relation` if it comes from an input fact whose terms had merged by the time
    /// `tick`. If the user gave `p(a)` and `b` has replaced `a`, the step derives `p(b)` from `p(a)` and `a = b`.
    pub(super) fn rewritten_input(&mut self, relation: RelationId, row: &[Id], tick: Timestamp) -> Option<Draft> {
        let classes = &self.engine.classes;
        self.replaced?;
        self.merged_inputs.entry(relation).or_insert_with(|| {
            let mut by_roots = HashMap::<Row, Vec<_>>::default();
            let has_merged = |given: &&[Id]| given.iter().any(|&id| classes.representative(id) != id);
            for given in self.chase.database.input_rows(relation).filter(has_merged) {
                by_roots.entry(classes.representatives(given)).or_default().push(given);
            }
            by_roots
        });
        let is_it = |given: &&&[Id]| given.iter().map(|&id| self.root_at(id, tick)).eq(row.iter().copied());
        let given = *self.merged_inputs[&relation].get(&classes.representatives(row))?.iter().find(is_it)?;
        let merges = given.iter().zip(row).flat_map(|(&then, &now)| self.merges_of(then, Some(now)));
        self.swapping(relation, given.into(), merges.collect())
    }

    /// Adds a proof step for `row` of `relation`, and returns its index, or `None` if the chase does not have that
    /// fact. `row` may have terms that merges have replaced: if `b` has replaced `a`, this still proves `p(a)`, and not
    /// `p(b)`.
    pub(super) fn under_names(&mut self, relation: RelationId, row: Row) -> Option<usize> {
        let roots = self.engine.classes.representatives(&row);
        if !self.engine.store.contains(relation, roots.iter().copied()) {
            return None;
        }
        let inputs = &self.chase.database.inputs;
        if roots == row || self.replaced_number(relation, &row).is_some() || inputs.is_later(relation, &row) {
            return Some(self.need(Node::Fact(relation, row)));
        }
        let merges = row.iter().flat_map(|&id| self.merges_of(id, None)).collect();
        let draft = self.swapping(relation, roots, merges).expect("a term that is no root has merged");
        Some(self.conclude(Node::Fact(relation, row.clone()), self.claim(relation, &row), draft))
    }
}
