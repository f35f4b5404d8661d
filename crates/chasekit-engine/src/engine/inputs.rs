//! Tells the input facts from the derived ones, so that either can be taken back.
//!
//! The rows that a relation had at the first run are the *input prefix* of its log, so one number marks them all.
//! Only the facts that are given later, and those that are withdrawn, are listed. Where nothing is derived or merged,
//! the prefix is the whole log.

use std::sync::Arc;

use chasekit_syntax::file_runs::FileRuns;
use foldhash::HashMap;

use super::state::Engine;
use crate::store::{RelationId, Renumbering, Role, RowSet, Set, Store};
use crate::term::{Classes, Id, Row};

/// The first rows of each relation are its input facts, and [`Inputs`] records how many those are. This value in place
/// of that count means that all rows are input facts, including any that are added later.
const WHOLE_LOG: u32 = u32::MAX;

/// An input fact of a database, with the ids that it was given with, whatever has merged since.
#[derive(Clone, Debug)]
pub struct InputFact {
    pub(crate) relation: RelationId,
    pub(crate) row: Row,
    /// The row number of the fact, if it is among the input facts that come first in its relation, before any derived
    /// row. It is `None` if the fact was only given later. Such facts are listed by value, and a fact can be of both
    /// kinds.
    pub(crate) number: Option<usize>,
}

/// A change to the input facts, which has to be undone on the way back to a checkpoint.
#[derive(Clone, Debug)]
pub(crate) enum Edit {
    Added(RelationId, Row),
    Removed(RelationId, Row),
    Withdrawn(RelationId, u32),
}

/// Records which rows of a store are input facts, and which file each came from.
#[derive(Clone, Debug, Default)]
pub(crate) struct Inputs {
    /// For each relation that existed at the first run, the length of its *input prefix*: the number of its leading
    /// rows that were given as input. Rows that a merge has removed count too. It is [`WHOLE_LOG`] if the relation can
    /// only ever have input facts.
    prefixes: Vec<u32>,
    /// Whether the first run has begun. Before that, all rows are input facts.
    pub is_sealed: bool,
    /// Whether the program has EGDs. A merge adds rewritten rows, so even a relation that no rule derives can then have
    /// rows that are not input facts.
    has_egds: bool,
    /// For each relation, the row numbers of the facts that were input facts until the user removed them from the
    /// input.
    withdrawn: HashMap<RelationId, Set>,
    /// For each relation, the input facts that were added after the first run began. They may have been derived before.
    later: HashMap<RelationId, RowSet>,
    /// For each relation, the file that each range of its rows came from.
    files: HashMap<RelationId, FileRuns>,
    /// The changes since the first checkpoint of the store.
    pub undo_log: Vec<Edit>,
}

impl Inputs {
    /// Records that the rows which `engine` has now are input facts, to tell them from those that are derived later.
    /// Call it before the first run.
    ///
    /// `is_derived` tells whether rules derive facts of a relation, and `has_egds` whether merges can add rows to any
    /// relation. In a relation of facts that neither can add to, all later rows count as input too.
    pub fn seal(&mut self, engine: &mut Engine, has_egds: bool, is_derived: impl Fn(RelationId) -> bool) {
        let store = &engine.store;
        self.is_sealed = true;
        self.prefixes = store.relations().ids_from(0).map(|relation| self.prefix(relation, store)).collect();
        self.has_egds = has_egds;
        for (_, relation) in engine.predicates() {
            if has_egds || is_derived(relation) || store.relation(relation).role() != Role::Facts {
                self.prefixes[relation.index()] = store.rows(relation).len() as u32;
            }
        }
        // The order of the derived rows matters to DRed and to proofs, so the clock of the store starts here.
        engine.store.next_timestamp();
    }

    /// The length of the *input prefix* of `relation`: the number of its leading rows that were given as input. Returns
    /// [`WHOLE_LOG`] if all its rows are input.
    pub fn prefix(&self, relation: RelationId, store: &Store) -> u32 {
        let is_all_input = || !self.is_sealed || store.relation(relation).role() == Role::Facts && !self.has_egds;
        self.prefixes.get(relation.index()).copied().unwrap_or_else(|| if is_all_input() { WHOLE_LOG } else { 0 })
    }

    /// Records that the rows which are added to `relation` from now on come from `file`. `None` means that they come
    /// from no file.
    pub fn begin_file(&mut self, relation: RelationId, store: &Store, file: Option<&Arc<str>>) {
        if self.files.get(&relation).and_then(FileRuns::last_file) != file {
            self.files.entry(relation).or_default().begin(store.rows(relation).len(), file.cloned());
        }
    }

    /// The file that the row `number` of `relation` came from, if it came from one.
    pub fn file_of(&self, relation: RelationId, number: usize) -> Option<&Arc<str>> {
        self.files.get(&relation)?.file_of(number)
    }

    /// The row numbers of the input facts that come first in `relation`, before any derived row, without those that the
    /// user has since removed. Input facts that were added after those are in [`later_rows`](Self::later_rows).
    pub fn prefix_numbers(&self, relation: RelationId, store: &Store) -> impl Iterator<Item = usize> {
        let end = store.rows(relation).len().min(self.prefix(relation, store) as usize);
        let withdrawn = self.withdrawn.get(&relation);
        (0..end).filter(move |&number| withdrawn.is_none_or(|set| !set.view().contains(number as u32)))
    }

    /// The row numbers of the facts of `relation` that were input facts until the user removed them from the input.
    /// Only the input facts that came before any derived row of the relation are covered.
    pub fn withdrawn(&self, relation: RelationId) -> impl Iterator<Item = usize> {
        self.withdrawn.get(&relation).into_iter().flat_map(|set| set.view().to_vec()).map(|number| number as usize)
    }

    /// The input facts of `relation` that were added after the first run began, and so may lie among derived rows. It
    /// yields nothing if neither rules nor merges can add to the relation, as all its rows then count as input anyway.
    pub fn later_rows(&self, relation: RelationId) -> impl Iterator<Item = &[Id]> {
        self.later.get(&relation).into_iter().flat_map(|later| later.rows().iter())
    }

    /// Whether the row `number` is among the input facts that come first in `relation`, before any derived row, and the
    /// user has not removed it from the input since.
    pub fn is_in_prefix(&self, relation: RelationId, number: usize, store: &Store) -> bool {
        let is_withdrawn = || self.withdrawn.get(&relation).is_some_and(|set| set.view().contains(number as u32));
        number < self.prefix(relation, store) as usize && !is_withdrawn()
    }

    /// Whether `row` is an input fact of `relation` that was added after the first run began. It is always false if
    /// neither rules nor merges can add to the relation, as all its rows then count as input without being listed.
    pub fn is_later(&self, relation: RelationId, row: &[Id]) -> bool {
        self.later.get(&relation).is_some_and(|later| later.contains(row))
    }

    /// Records `row` as an input fact of `relation`. The row must have been inserted into `store` already.
    pub fn add(&mut self, relation: RelationId, row: &[Id], store: &Store) {
        if self.prefix(relation, store) != WHOLE_LOG && self.list(relation, row) && store.has_checkpoint() {
            self.undo_log.push(Edit::Added(relation, row.into()));
        }
    }

    fn list(&mut self, relation: RelationId, row: &[Id]) -> bool {
        self.later.entry(relation).or_insert_with(|| RowSet::new(row.len())).insert(row)
    }

    fn unlist(&mut self, relation: RelationId, row: &[Id]) -> bool {
        self.later.get_mut(&relation).is_some_and(|later| later.remove(row))
    }

    /// Records that a fact is no longer an input fact. Its row stays in the store.
    pub fn withdraw(&mut self, InputFact { relation, row, number }: &InputFact, store: &Store) {
        if self.unlist(*relation, row) && store.has_checkpoint() {
            self.undo_log.push(Edit::Removed(*relation, row.clone()));
        }
        if let Some(number) = *number {
            self.withdrawn.entry(*relation).or_default().insert(number as u32);
            if store.has_checkpoint() {
                self.undo_log.push(Edit::Withdrawn(*relation, number as u32));
            }
        }
    }

    /// Undoes the latest changes to the input facts, until only the first `kept` entries of the undo log are left.
    pub fn undo(&mut self, kept: usize) {
        for edit in self.undo_log.split_off(kept).into_iter().rev() {
            match edit {
                Edit::Added(relation, row) => _ = self.unlist(relation, &row),
                Edit::Removed(relation, row) => _ = self.list(relation, &row),
                Edit::Withdrawn(relation, number) => self.withdrawn.entry(relation).or_default().remove(number),
            }
        }
    }

    /// Drops the derived rows of `relation` from `store`. Its input facts stay, with each term replaced by its
    /// representative in `classes`.
    pub fn reset_relation(&self, relation: RelationId, store: &mut Store, classes: &Classes) {
        store.cut(relation, self.prefix(relation, store) as usize);
        for number in self.withdrawn(relation) {
            if store.rows(relation).is_live(number) {
                store.remove(relation, number);
            }
        }
        let mut lost: Vec<Row> = Vec::new();
        if classes.merges() > 0 {
            // The rewritten form of an input fact comes after the prefix, so the cut has dropped it.
            let log = store.rows(relation);
            let merged = self.prefix_numbers(relation, store).filter(|&number| !log.is_live(number));
            lost.extend(merged.map(|number| Row::from_slice(log.row(number))));
        }
        for row in lost.iter().map(|row| &row[..]).chain(self.later_rows(relation)) {
            store.insert(relation, row.iter().map(|&id| classes.representative(id)));
        }
    }

    /// Updates this record after `store` was compacted. `renumbering` gives the new row numbers, and `rename` the new
    /// id of each term.
    pub fn renumber(&mut self, renumbering: &Renumbering, rename: impl Fn(Id) -> Id, store: &Store) {
        let prefixes = store.relations().ids_from(0).zip(&mut self.prefixes);
        for (relation, prefix) in prefixes.filter(|(_, prefix)| **prefix != WHOLE_LOG) {
            *prefix = renumbering.kept_before(relation, *prefix as usize) as u32;
        }
        for (&relation, runs) in &mut self.files {
            runs.renumber(|number| renumbering.kept_before(relation, number));
        }
        for (&relation, set) in &mut self.withdrawn {
            let kept = set.view().to_vec().into_iter().filter(|&number| renumbering.is_kept(relation, number as usize));
            let kept: Vec<u32> = kept.map(|it| renumbering.kept_before(relation, it as usize) as u32).collect();
            *set = Set::of_sorted(&kept);
        }
        for later in self.later.values_mut() {
            later.rename(&rename);
        }
    }

    pub fn bytes(&self) -> usize {
        let lists = self.later.values().map(RowSet::bytes).chain(self.withdrawn.values().map(Set::bytes));
        lists.sum::<usize>() + size_of_val(self.undo_log.as_slice())
    }
}
