//! The steps that equality brings: why two terms have merged, and which facts that has made of which.

use foldhash::HashMap;

use super::facts::Before;
use super::prover::{Draft, Node, Prover};
use super::{Claim, Reason};
use crate::control::Limit;
use crate::egd::{Egd, Merge};
use crate::homomorphism::Bindings;
use crate::store::{RelationId, Tick};
use crate::term::{Id, Row};

/// The input facts of one relation that have a term which has given way, by their roots.
pub(super) type MergedInputs<'a> = HashMap<Row, Vec<&'a [Id]>>;

impl<'a> Prover<'a, '_> {
    pub(super) fn merges(&self) -> &'a [Merge] {
        self.chase.equality.as_ref().map_or(&[], |equality| &equality.merger.history.merges)
    }

    fn equation(&self, merge: usize) -> &'a Egd {
        let equality = self.chase.equality.as_ref().expect("a merge comes of an equality rule");
        &equality.merger.equations[self.merges()[merge].equation()]
    }

    /// The numbers of the merges that have led from a term to its root, or only as far as `until`.
    pub(super) fn merges_of(&self, mut term: Id, until: Option<Id>) -> impl Iterator<Item = usize> + use<'a> {
        let past = self.past;
        let merges = self.merges();
        let classes = &self.engine.classes;
        std::iter::from_fn(move || {
            let number = past.filter(|_| Some(term) != until)?.lost_in(term)?;
            term = merges[number].winner(classes);
            Some(number)
        })
    }

    /// The root that a term had at some time.
    pub(super) fn root_at(&self, term: Id, tick: Tick) -> Id {
        let merges = self.merges_of(term, None).map(|number| &self.merges()[number]);
        merges.take_while(|merge| merge.tick < tick).last().map_or(term, |merge| merge.winner(&self.engine.classes))
    }

    pub(super) fn former_number(&self, relation: RelationId, row: &[Id]) -> Option<usize> {
        let probe: Vec<Option<Id>> = row.iter().copied().map(Some).collect();
        let mut numbers = self.past?.former(relation, &probe).iter().map(|&number| number as usize);
        numbers.find(|&number| self.engine.store.rows(relation).row(number) == row)
    }

    /// The step for the merge with this number.
    pub(super) fn demand(&mut self, number: usize) -> Result<(Claim, Draft), Limit> {
        let merge = self.merges()[number];
        let equation = self.equation(number);
        let terms = merge.terms(&self.engine.classes);
        let mut given = Bindings::new(&equation.clause);
        equation.terms.into_iter().zip(terms).for_each(|(slot, id)| _ = given.bind(slot, id));
        for past in self.pasts() {
            let before = Before { store: &self.engine.store, tick: Some(merge.tick), row: None, past };
            if let Some(draft) = self.by_match(&equation.clause, given.clone(), &before, Reason::Rule(equation.rule))? {
                return Ok((Claim::Equal(self.value(terms[0]), self.value(terms[1])), draft));
            }
        }
        unreachable!("a merge comes of a match, whose rows are in their logs")
    }

    /// The step that swaps the terms of the fact `from`, as these merges allow.
    fn swapping(&self, relation: RelationId, from: Row, merges: Vec<usize>) -> Option<Draft> {
        let reason = Reason::Merge(self.equation(*merges.last()?).rule);
        Some(Draft::new(reason, std::iter::once(Node::Fact(relation, from)).chain(merges.into_iter().map(Node::Merge))))
    }

    /// The step for a row that a merge before `tick` has made of another.
    pub(super) fn rewritten(&self, relation: RelationId, row: &[Id], tick: Tick) -> Option<Draft> {
        let (merge, number) =
            self.past?.source(relation, row).filter(|&(merge, _)| self.merges()[merge].tick < tick)?;
        self.swapping(relation, self.engine.store.rows(relation).row(number).into(), vec![merge])
    }

    /// The step for a row that is an input fact, stored with the roots that its terms had at `tick`.
    pub(super) fn rewritten_input(&mut self, relation: RelationId, row: &[Id], tick: Tick) -> Option<Draft> {
        let database = &self.chase.database;
        let classes = &self.engine.classes;
        self.past?;
        self.merged_inputs.entry(relation).or_insert_with(|| {
            let mut by_roots = MergedInputs::default();
            for given in database.input_rows(relation).filter(|given| given.iter().any(|&id| classes.root(id) != id)) {
                by_roots.entry(classes.roots(given)).or_default().push(given);
            }
            by_roots
        });
        let is_it = |given: &&&[Id]| given.iter().map(|&id| self.root_at(id, tick)).eq(row.iter().copied());
        let given = *self.merged_inputs[&relation].get(&classes.roots(row))?.iter().find(is_it)?;
        let merges = given.iter().zip(row).flat_map(|(&then, &now)| self.merges_of(then, Some(now)));
        self.swapping(relation, given.into(), merges.collect())
    }

    /// Proves a fact that is held, whose terms need not be roots, and returns the place of its step.
    pub(super) fn under_names(&mut self, relation: RelationId, row: Row) -> Result<usize, Limit> {
        let roots = self.engine.classes.roots(&row);
        let database = &self.chase.database;
        let number = self.former_number(relation, &row);
        if roots == row
            || number.is_some()
            || database.inputs.find(relation, &row, || None, &self.engine.store).is_some()
        {
            return Ok(self.need(Node::Fact(relation, row)));
        }
        let merges = row.iter().flat_map(|&id| self.merges_of(id, None)).collect();
        let draft = self.swapping(relation, roots, merges).expect("a term that is no root has merged");
        Ok(self.conclude_as(Node::Fact(relation, row.clone()), self.claim(relation, &row), draft))
    }
}
