//! The store against a plain oracle: an ordered set of rows for each relation.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use indexmap::IndexSet;

use super::*;
use crate::control::{Limits, Meter, Thresholds};
use crate::testing::{Row, guard, listed};

/// A store and its *oracle*, a plain ordered set of rows for each relation. A test applies the same random operations
/// to both, and compares them.
struct Harness {
    store: Store,
    oracle: Vec<IndexSet<Row>>,
    /// The open marks, each with the lengths that the relations had when it was set.
    marks: Vec<(Mark, Vec<usize>)>,
    cursor: Cursor,
    seen: Vec<usize>,
    rng: Rng,
    values: u32,
    nulls: u32,
    /// Whether the test removes rows and truncates relations. If so, it goes back by checkpoints, which can undo that.
    /// If not, it goes back by marks, which only undo added rows.
    removes: bool,
    /// For each checkpoint that the store can return to, the rows that each relation should have then.
    checkpoints: Vec<Vec<IndexSet<Row>>>,
}

fn ids(row: &[u32]) -> impl Iterator<Item = Id> + Clone {
    row.iter().copied().map(Id)
}

impl Harness {
    /// A store whose relations 0 to 4 each have their number as arity. Relation 4 is hidden.
    fn new(seed: u64, values: u32, removes: bool) -> Self {
        let mut store = Store::default();
        store.next_timestamp();
        let cursor = store.cursors_mut().add();
        for arity in 0..5 {
            let relation = store.add_relation(arity, if arity < 4 { Role::Facts } else { Role::Hidden });
            store.cursors_mut().follow(cursor, relation);
        }
        let (marks, checkpoints) = Default::default();
        let (oracle, seen) = (vec![IndexSet::new(); 5], vec![0; 5]);
        Self { store, oracle, marks, cursor, seen, rng: Rng::with_seed(seed), values, nulls: 1, removes, checkpoints }
    }

    /// A random row of `arity` constants, small integers and recent nulls.
    fn draw(&mut self, arity: usize) -> Row {
        self.nulls += u32::from(self.rng.usize(..8) == 0);
        let mut value = || match self.rng.usize(..6) {
            0 => Id::null(self.nulls - self.rng.u32(..self.nulls.min(4))).0,
            1 => Id::of_integer(self.rng.i64(0..self.values.into()) * 1000).unwrap().0,
            2 => 0,
            _ => self.rng.u32(..self.values),
        };
        (0..arity).map(|_| value()).collect()
    }

    fn insert(&mut self) {
        for _ in 0..self.rng.usize(..30) {
            let arity = self.rng.usize(..5);
            let row = self.draw(arity);
            assert_eq!(self.store.insert(RelationId(arity as u32), ids(&row)), self.oracle[arity].insert(row));
        }
    }

    fn extend(&mut self, most_rows: usize, meter: &mut Meter<'_>) {
        let mut batches = Vec::new();
        for _ in 0..4 {
            let arity = self.rng.usize(..5);
            let mut rows = Rows::new(arity);
            for _ in 0..self.rng.usize(..most_rows) {
                let row = self.draw(arity);
                rows.push(ids(&row));
                self.oracle[arity].insert(row);
            }
            batches.push((RelationId(arity as u32), rows));
        }
        let batches: Vec<Batch<'_>> = batches.iter().map(|(relation, rows)| (*relation, rows)).collect();
        self.store.extend_all(&batches, meter).unwrap();
    }

    /// Removes some rows. In the oracle each is replaced by a row that is too long, so that the others keep their
    /// numbers.
    fn remove(&mut self) {
        let arity = self.rng.usize(1..5);
        let (first, odds) = (self.rng.usize(..=self.oracle[arity].len()), self.rng.usize(1..6));
        for number in first..self.oracle[arity].len() {
            if self.oracle[arity][number].len() == arity && self.rng.usize(..odds) == 0 {
                self.store.remove(RelationId(arity as u32), number);
                self.oracle[arity].replace_index(number, vec![number as u32; 5]).unwrap();
            }
        }
    }

    fn cut(&mut self) {
        let arity = self.rng.usize(..5);
        let len = self.oracle[arity].len() - self.rng.usize(..=self.oracle[arity].len()) / self.rng.usize(1..4);
        self.store.cut(RelationId(arity as u32), len);
        self.oracle[arity].truncate(len);
        self.seen[arity] = len;
    }

    /// The rows that the test's relation with `arity` columns should have, with their numbers. Removed rows are left
    /// out.
    fn live(&self, arity: usize) -> impl Iterator<Item = (u32, &Row)> {
        (0..).zip(&self.oracle[arity]).filter(move |(_, row)| row.len() == arity)
    }

    fn mark(&mut self) {
        self.marks.push((self.store.mark(), self.oracle.iter().map(IndexSet::len).collect()));
    }

    fn rollback(&mut self) {
        let Some((mark, lens)) = self.marks.pop() else { return };
        let modulus = self.rng.u32(1..4);
        let keeps = |first: Option<u32>| first.is_some_and(|first| first % modulus == 1);
        self.store.rollback(mark, |_, row| keeps(row.first().map(|id| id.0)));
        for (rows, len) in self.oracle.iter_mut().zip(lens) {
            let later = rows.split_off(len);
            rows.extend(later.into_iter().filter(|row| keeps(row.first().copied())));
        }
        self.seen = self.oracle.iter().map(IndexSet::len).collect();
    }

    /// At random, saves the store's state in a checkpoint or returns to the latest one. If there is none to return to,
    /// it frees the space of removed rows instead.
    fn save_or_restore(&mut self) {
        if self.rng.usize(..3) == 0 {
            self.check_deltas();
            self.store.set_checkpoint();
            return self.checkpoints.push(self.oracle.clone());
        }
        if let Some(oracle) = self.checkpoints.pop() {
            self.store.return_to_checkpoint();
            self.oracle = oracle;
        } else {
            self.check_deltas();
            self.store.compact(|id| id);
            for arity in 0..5 {
                self.oracle[arity].retain(|row| row.len() == arity);
            }
        }
        self.seen = self.oracle.iter().map(IndexSet::len).collect();
    }

    /// Checks that the store finds the number of a row, and the rows with given values in all columns but one, as the
    /// test's plain sets of rows do.
    fn check_lookups(&mut self) {
        let arity = self.rng.usize(1..5);
        let (relation, end) = (RelationId(arity as u32), self.rng.usize(..=2 * self.oracle[arity].len()));
        for order in [Order::OldestFirst, Order::LatestFirst].repeat(6) {
            let known = self.rng.choice(0..self.oracle[arity].len()).map(|number| self.oracle[arity][number].clone());
            let row = known.filter(|row| row.len() == arity).unwrap_or_else(|| self.draw(arity));
            let mut probe: Vec<Option<Id>> = ids(&row).map(Some).collect();
            assert_eq!(
                self.store.relation(relation).number_of(&Vec::from_iter(ids(&row))),
                self.oracle[arity].get_index_of(&row)
            );
            probe[self.rng.usize(..arity)] = None;
            let is_wanted = |row: &[Id]| fits(row, &probe);
            let expected = self
                .live(arity)
                .filter(|(number, row)| (*number as usize) < end && is_wanted(&Vec::from_iter(ids(row))));
            let mut found = BTreeSet::new();
            let owner = self.store.relation(relation);
            let candidates = owner.indexed_candidates(&probe).unwrap_or_else(|| owner.search(&probe));
            let add = |row: &[Id]| {
                let is_duplicate = is_wanted(row) && !found.insert(Vec::from_iter(row.iter().map(|id| id.0)));
                if is_duplicate { Err(()) } else { Ok(()) }
            };
            candidates.try_for_each(end, order, add).unwrap();
            assert_eq!(found, expected.map(|(_, row)| row.clone()).collect());
        }
    }

    fn check_deltas(&mut self) {
        while let Some(Delta { relation, rows }) = self.store.cursors_mut().next_delta(self.cursor) {
            assert!(!rows.is_empty());
            assert_eq!(std::mem::replace(&mut self.seen[relation.index()], rows.end), rows.start);
        }
        assert_eq!(self.seen, Vec::from_iter(self.oracle.iter().map(IndexSet::len)));
    }

    fn check_rows(&mut self) {
        for arity in 0..5 {
            let relation = RelationId(arity as u32);
            assert!(listed(self.store.rows(relation)).iter().eq(self.live(arity).map(|(_, row)| row)));
            assert!(self.live(arity).all(|(_, row)| self.store.contains(relation, ids(row))));
            for _ in 0..20 {
                let row = self.draw(arity);
                assert_eq!(self.store.contains(relation, ids(&row)), self.oracle[arity].contains(&row));
            }
        }
        assert_eq!(self.store.facts(), (0..4).map(|arity| self.live(arity).count() as u64).sum::<u64>());
    }

    /// Checks an index of a random shape against the oracle, as a rule or a query sees it.
    fn check_index(&mut self, meter: &mut Meter<'_>) {
        let arity = self.rng.usize(1..5);
        let relation = RelationId(arity as u32);
        let shape = if self.rng.bool() {
            Shape::values_of(self.rng.u32(..arity as u32), arity)
        } else {
            Shape { key: (0..arity as u32).filter(|_| self.rng.bool()).collect(), members: Members::RowNumbers }
        };
        let key_of = |row: &Row| -> Row { shape.key.iter().map(|&column| row[column as usize]).collect() };
        let mut lists: BTreeMap<Row, BTreeSet<u32>> = BTreeMap::new();
        for (number, row) in self.live(arity) {
            let member = if let Members::Values(column) = shape.members { row[column as usize] } else { number };
            lists.entry(key_of(row)).or_default().insert(member);
        }
        for _ in 0..20 {
            lists.entry(key_of(&self.draw(arity))).or_default();
        }
        let check = |view: View<'_>, index: IndexId| {
            for (key, members) in &lists {
                assert!(view.postings(index, ids(key)).to_vec().iter().eq(members), "{shape:?} at {key:?}");
            }
        };
        if self.rng.bool() {
            let index = self.store.index(relation, shape.clone());
            self.store.catch_up(&[index], meter).unwrap();
            check(self.store.view(), index);
        } else {
            let mut catalog = QueryCatalog::new(&self.store);
            let index = catalog.index(relation, shape.clone());
            check(catalog.view(meter).unwrap(), index);
        }
    }

    /// Takes `steps` random steps with batches of up to `most_rows` rows, and returns the most rows that a relation
    /// had.
    fn take_steps(&mut self, steps: usize, most_rows: usize, meter: &mut Meter<'_>) -> usize {
        let mut longest = 0;
        for _ in 0..steps {
            match self.rng.usize(..if self.removes { 13 } else { 10 }) {
                0 | 1 => self.insert(),
                2 | 3 => self.extend(most_rows, meter),
                4 if self.removes => self.remove(),
                5 if self.removes => self.cut(),
                4 => self.mark(),
                5 => self.rollback(),
                6 => self.check_deltas(),
                7 => self.check_rows(),
                10 | 11 => self.save_or_restore(),
                12 => self.check_lookups(),
                _ => self.check_index(meter),
            }
            longest = self.oracle.iter().map(IndexSet::len).fold(longest, usize::max);
        }
        self.check_rows();
        longest
    }
}

#[test]
fn small_relations_act_as_plain_sets_under_marks_and_under_checkpoints() {
    // The low thresholds take even these relations through the sharded and parallel paths.
    let low = Guard::new(Limits { threads: Some(2), thresholds: Thresholds::LOW, ..Limits::default() });
    for seed in 0..60 {
        for (removes, guard) in [(false, &guard(1)), (true, &guard(1)), (seed % 2 == 0, &low)] {
            Harness::new(seed, [3, 20, 500][seed as usize % 3], removes).take_steps(200, 12, &mut guard.meter());
        }
    }
}

#[test]
fn relations_in_many_shards_act_as_plain_sets_on_any_number_of_threads() {
    for (seed, values, threads) in [(1, 40, 3), (2, 600, 1), (3, 100_000, 2)] {
        for (removes, steps, least) in [(false, 80, 30_000), (true, 90, 20_000)] {
            let longest = Harness::new(seed, values, removes).take_steps(steps, 24_000, &mut guard(threads).meter());
            assert!(longest > least, "{longest}");
        }
    }
}

/// Follows the example in the documentation of the module `trail`, and checks the recorded lengths after each step.
#[test]
fn a_row_that_an_inner_rollback_keeps_is_dropped_by_the_outer_one() {
    let mut store = Store::default();
    let p = store.add_relation(1, Role::Facts);
    let add = |store: &mut Store, numbers: std::ops::Range<u32>| {
        for number in numbers {
            store.insert(p, ids(&[number]));
        }
    };
    let state = |store: &Store| (store.facts(), store.undo.trail.state(p));
    add(&mut store, 0..2);
    let outer = store.mark();
    assert_eq!(state(&store), (2, (vec![], 0)));
    let inner = store.mark();
    add(&mut store, 2..5);
    assert_eq!(state(&store), (5, (vec![2], 2)));
    store.rollback(inner, |_, row| row == [Id(3)]);
    assert_eq!(state(&store), (3, (vec![2], 1)));
    store.rollback(outer, |_, _| false);
    assert_eq!(state(&store), (2, (vec![], 0)));
}

#[test]
fn a_bulk_of_rows_stops_exactly_at_the_limit_on_facts() {
    let mut store = Store::default();
    let relation = store.add_relation(1, Role::Facts);
    let rows = Rows::from_ids(1, 20_000, (0..20_000).map(|number| Id(number / 2)).collect());
    let extend = |store: &mut Store, most: u64| {
        let guard = Guard::new(Limits { facts: Some(most), ..Limits::default() });
        store.extend_all(&[(relation, &rows)], &mut guard.meter())
    };
    assert_eq!((extend(&mut store, 9_999), store.facts()), (Err(Limit::Facts), 9_999));
    assert_eq!((extend(&mut store, 10_000), store.facts()), (Ok(()), 10_000));
}

#[test]
fn an_index_that_a_stopped_query_left_unfinished_is_finished_by_the_next() {
    let mut store = Store::default();
    let relation = store.add_relation(2, Role::Facts);
    for number in 0..300_000 {
        store.insert(relation, ids(&[number, number % 2]));
    }
    let odd_ones = |guard: &Guard| {
        let mut catalog = QueryCatalog::new(&store);
        let index = catalog.index(relation, Shape::values_of(0, 2));
        catalog.view(&mut guard.meter()).map(|view| view.postings(index, ids(&[1])).len())
    };
    let hurried = guard(1);
    hurried.allow_steps(10);
    assert_eq!(odd_ones(&hurried), Err(Limit::Budget));
    assert_eq!(odd_ones(&guard(1)), Ok(150_000));
}
