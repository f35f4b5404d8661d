//! Tells the input facts from the derived ones, so that either can be taken back.
//!
//! The rows that a relation had when the rules began are the start of its log, so one number marks them all. Only the
//! facts that are given later, and those that are withdrawn, are listed. Where nothing is derived or merged, the start
//! is the whole log.

use foldhash::HashMap;

use crate::store::{RelationId, Renumbering, Role, RowSet, Set, Store};
use crate::term::{Classes, Id, Row};

const WHOLE_LOG: u32 = u32::MAX;

/// An input fact, as it was given.
#[derive(Clone, Debug)]
pub struct Given {
    pub(crate) relation: RelationId,
    pub(crate) row: Row,
    /// Its number, if it is in the start of its log. It may have been given later as well.
    pub(crate) number: Option<usize>,
}

/// What has to be undone on the way back to a checkpoint.
#[derive(Clone, Debug)]
enum Edit {
    Added(RelationId, Row),
    Removed(RelationId, Row),
    Withdrawn(RelationId, u32),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Inputs {
    /// For each of the first relations, the length of its start, whether a merge has removed those rows or not.
    starts: Vec<u32>,
    /// Whether the predicates that come later have no start, as merges can add to their logs.
    lists_all: bool,
    /// The numbers of the rows in a start that are input no more.
    withdrawn: HashMap<RelationId, Set>,
    /// The facts that came when the rules had begun. They may have been derived before.
    later: HashMap<RelationId, RowSet>,
    edits: Vec<Edit>,
}

impl Inputs {
    /// Ends the start of some relations, or of all facts that there are or will be, with the rows that they have now.
    pub fn close(&mut self, relations: impl Iterator<Item = RelationId>, are_all: bool, store: &Store) {
        self.starts = store.relations_after(0).map(|relation| self.start_by_role(relation, store)).collect();
        self.lists_all = are_all;
        relations.for_each(|relation| self.starts[relation.index()] = store.rows(relation).len() as u32);
    }

    fn start_by_role(&self, relation: RelationId, store: &Store) -> u32 {
        if store.role(relation) == Role::Facts && !self.lists_all { WHOLE_LOG } else { 0 }
    }

    fn start(&self, relation: RelationId, store: &Store) -> u32 {
        self.starts.get(relation.index()).copied().unwrap_or_else(|| self.start_by_role(relation, store))
    }

    /// The numbers of the input facts in the start of a log.
    pub fn first_numbers(&self, relation: RelationId, store: &Store) -> impl Iterator<Item = usize> {
        let end = store.rows(relation).len().min(self.start(relation, store) as usize);
        let withdrawn = self.withdrawn.get(&relation);
        (0..end).filter(move |&number| withdrawn.is_none_or(|set| !set.view().contains(number as u32)))
    }

    /// The numbers of the other rows there.
    pub fn withdrawn(&self, relation: RelationId) -> impl Iterator<Item = usize> {
        self.withdrawn.get(&relation).into_iter().flat_map(|set| set.view().to_vec()).map(|number| number as usize)
    }

    /// The input facts that are not known by their numbers.
    pub fn later_rows(&self, relation: RelationId) -> impl Iterator<Item = &[Id]> {
        self.later.get(&relation).into_iter().flat_map(|later| later.rows().iter())
    }

    /// The input fact that `row` is. Its `number` in the log is only asked for if that matters.
    pub fn find(
        &self,
        relation: RelationId,
        row: &[Id],
        number: impl FnOnce() -> Option<usize>,
        store: &Store,
    ) -> Option<Given> {
        let start = self.start(relation, store) as usize;
        let is_withdrawn =
            |number: usize| self.withdrawn.get(&relation).is_some_and(|it| it.view().contains(number as u32));
        let number = (start > 0).then(number).flatten().filter(|&number| number < start && !is_withdrawn(number));
        let is_later = || self.later.get(&relation).is_some_and(|later| later.contains(row));
        (number.is_some() || is_later()).then(|| Given { relation, row: row.into(), number })
    }

    /// Takes note of a fact that the store has got.
    pub fn add(&mut self, relation: RelationId, row: &[Id], store: &Store) {
        if self.start(relation, store) != WHOLE_LOG && self.list(relation, row) && store.has_checkpoint() {
            self.edits.push(Edit::Added(relation, row.into()));
        }
    }

    fn list(&mut self, relation: RelationId, row: &[Id]) -> bool {
        self.later.entry(relation).or_insert_with(|| RowSet::new(row.len())).insert(row)
    }

    fn unlist(&mut self, relation: RelationId, row: &[Id]) -> bool {
        self.later.get_mut(&relation).is_some_and(|later| later.remove(row))
    }

    /// Makes a fact no input. Its row stays in the store.
    pub fn withdraw(&mut self, Given { relation, row, number }: &Given, store: &Store) {
        let removed = self.unlist(*relation, row).then(|| Edit::Removed(*relation, row.clone()));
        let withdrawn = number.map(|number| {
            self.withdrawn.entry(*relation).or_default().insert(number as u32);
            Edit::Withdrawn(*relation, number as u32)
        });
        self.edits.extend(removed.into_iter().chain(withdrawn).filter(|_| store.has_checkpoint()));
    }

    /// The number of edits since the first checkpoint of the store.
    pub fn edits(&self) -> usize {
        self.edits.len()
    }

    /// Undoes all but so many of those.
    pub fn undo_edits(&mut self, kept: usize) {
        for edit in self.edits.split_off(kept).into_iter().rev() {
            match edit {
                Edit::Added(relation, row) => _ = self.unlist(relation, &row),
                Edit::Removed(relation, row) => _ = self.list(relation, &row),
                Edit::Withdrawn(relation, number) => self.withdrawn.entry(relation).or_default().remove(number),
            }
        }
    }

    /// Keeps all of them for good.
    pub fn keep_edits(&mut self) {
        self.edits = Vec::new();
    }

    /// Leaves only the input facts in a relation that rules derive, as the merges so far have made them.
    pub fn restore(&self, relation: RelationId, store: &mut Store, classes: &Classes) {
        store.cut(relation, self.start(relation, store) as usize);
        for number in self.withdrawn(relation) {
            if store.rows(relation).is_live(number) {
                store.remove(relation, number);
            }
        }
        if classes.merges() > 0 {
            let log = store.rows(relation);
            let merged = self.first_numbers(relation, store).filter(|&number| !log.is_live(number));
            let rewritten: Vec<Row> = merged.map(|number| classes.roots(log.row(number))).collect();
            rewritten.iter().for_each(|row| _ = store.insert(relation, row.iter().copied()));
        }
        self.later_rows(relation).for_each(|row| _ = store.insert(relation, row.iter().map(|&id| classes.root(id))));
    }

    /// Follows a store that was compacted.
    pub fn renumber(&mut self, renumbering: &Renumbering, rename: impl Fn(Id) -> Id, store: &Store) {
        for (relation, start) in store.relations_after(0).zip(&mut self.starts).filter(|it| *it.1 != WHOLE_LOG) {
            *start = renumbering.kept_before(relation, *start as usize) as u32;
        }
        for (&relation, set) in &mut self.withdrawn {
            let kept = set.view().to_vec().into_iter().filter(|&number| renumbering.is_kept(relation, number as usize));
            *set =
                Set::of_sorted(&Vec::from_iter(kept.map(|it| renumbering.kept_before(relation, it as usize) as u32)));
        }
        self.later.values_mut().for_each(|later| later.rename(&rename));
    }

    pub fn bytes(&self) -> usize {
        let lists = self.later.values().map(RowSet::bytes).chain(self.withdrawn.values().map(Set::bytes));
        lists.sum::<usize>() + size_of_val(self.edits.as_slice())
    }
}
