//! One relation: a log of its rows, what keeps them distinct, and the indexes that plans have asked for.

use super::Rows;
use super::index::{Index, Shape};
use super::loans::Loans;
use super::row_table::RowTable;
use super::timeline::Timeline;
use crate::control::Threads;
use crate::term::Id;

/// Tables for fewer rows than this stay in the cache, and are worth keeping.
const MANY_ROWS: usize = 1 << 13;

/// Tells whether a relation has a row. It is always up to date.
#[derive(Clone, Debug)]
#[repr(u8)] // A plain tag is faster to test than a niche.
enum Distinct {
    /// For one or two columns: the values of the last by the first. It serves joins as well.
    Grouped(Index),
    /// For other widths, where a key seldom has several values and its group would cost more than its rows.
    Hashed(RowTable),
}

/// The place of an index in its relation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Shelf {
    /// The one that keeps the rows distinct.
    Primary,
    Secondary(u32),
}

#[derive(Clone, Debug)]
pub(super) struct Relation {
    rows: Rows,
    distinct: Distinct,
    /// These lag behind the rows until somebody needs them.
    secondary: Vec<Index>,
    pub loans: Loans,
    /// There is none before a row comes while the clock runs.
    pub timeline: Option<Box<Timeline>>,
}

impl Relation {
    pub fn new(arity: usize) -> Self {
        let distinct = match arity {
            1 | 2 => Distinct::Grouped(Index::new(Shape::values_of(arity as u32 - 1, arity))),
            _ => Distinct::Hashed(RowTable::default()),
        };
        Self { rows: Rows::new(arity), distinct, secondary: Vec::new(), loans: Loans::default(), timeline: None }
    }

    #[inline]
    pub fn rows(&self) -> &Rows {
        &self.rows
    }

    #[inline(always)]
    pub fn contains(&self, row: impl Iterator<Item = Id> + Clone) -> bool {
        match &self.distinct {
            Distinct::Grouped(index) => index.has_row(row),
            Distinct::Hashed(table) => table.contains(&self.rows, row),
        }
    }

    /// Appends a row unless it is there, and says whether it is new.
    #[inline]
    pub fn insert(&mut self, row: impl Iterator<Item = Id> + Clone) -> bool {
        match &mut self.distinct {
            Distinct::Grouped(index) => {
                let is_new = index.insert_row(&self.rows, row.clone());
                if is_new {
                    self.rows.push(row);
                }
                is_new
            }
            Distinct::Hashed(table) => table.insert(&mut self.rows, row),
        }
    }

    /// As [`insert`](Self::insert) for each row in turn, but on all threads.
    pub fn extend(&mut self, batches: &[&Rows], threads: &Threads) {
        let start = self.rows.len();
        self.rows.append(batches);
        match &mut self.distinct {
            Distinct::Grouped(index) => {
                let repeats = index.cover_together(&self.rows, self.rows.len(), threads);
                self.rows.close_gaps(&repeats);
            }
            Distinct::Hashed(table) => table.absorb(&mut self.rows, start, threads),
        }
    }

    /// Keeps the first `len` rows.
    pub fn truncate(&mut self, len: usize) {
        self.timeline.iter_mut().for_each(|timeline| timeline.truncate(len));
        if self.rows.len() > MANY_ROWS + 4 * len && self.rows.survivors().is_none() {
            return self.rebuild(len);
        }
        match &mut self.distinct {
            Distinct::Grouped(index) => index.truncate(&self.rows, len),
            Distinct::Hashed(table) => table.remove(&self.rows, len..self.rows.len()),
        }
        self.secondary.iter_mut().chain(self.loans.iter_mut()).for_each(|index| index.truncate(&self.rows, len));
        self.loans.numbers_mut().into_iter().for_each(|numbers| numbers.truncate(&self.rows, len));
        self.rows.truncate(len);
    }

    /// Takes a live row out of all indexes, and marks it in the log.
    #[inline]
    pub fn remove(&mut self, number: usize) {
        match &mut self.distinct {
            Distinct::Grouped(index) => index.remove(&self.rows, number..number + 1),
            Distinct::Hashed(table) => table.remove(&self.rows, number..number + 1),
        }
        let others = self.secondary.iter_mut().chain(self.loans.iter_mut());
        others.for_each(|index| index.remove(&self.rows, number..number + 1));
        self.loans.numbers_mut().into_iter().for_each(|numbers| numbers.remove(&self.rows, number));
        self.rows.remove(number);
    }

    /// Brings back a removed row, which no live row repeats.
    pub fn revive(&mut self, number: usize) {
        self.rows.revive(number);
        match &mut self.distinct {
            Distinct::Grouped(index) => index.revive(&self.rows, number),
            Distinct::Hashed(table) => table.revive(&self.rows, number),
        }
        self.secondary.iter_mut().chain(self.loans.iter_mut()).for_each(|index| index.revive(&self.rows, number));
        self.loans.numbers_mut().into_iter().for_each(|numbers| numbers.revive(&self.rows, number));
    }

    /// Starts afresh with the first `len` rows, which costs less than to take out very many one by one.
    fn rebuild(&mut self, len: usize) {
        let old = std::mem::replace(self, Self::new(self.rows.arity()));
        self.keep_shelves_of(&old);
        old.rows.iter().take(len).for_each(|row| _ = self.insert(row.iter().copied()));
        self.timeline = old.timeline;
    }

    /// Adds an empty index for each that `other` has beyond those here, as plans know indexes by their place.
    pub fn keep_shelves_of(&mut self, other: &Self) {
        let missing = other.secondary.iter().skip(self.secondary.len());
        self.secondary.extend(missing.map(|index| Index::new(index.shape().clone())));
    }

    /// The relation of the live rows, with `rename` applied to each id. Its indexes have the rows that these have.
    pub fn compacted(&self, rename: impl Fn(Id) -> Id, kept_before: impl Fn(usize) -> usize) -> Self {
        let mut new = Self::new(self.rows.arity());
        new.keep_shelves_of(self);
        self.rows.iter().for_each(|row| _ = new.insert(row.iter().map(|&id| rename(id))));
        for (index, old) in new.secondary.iter_mut().zip(&self.secondary) {
            index.cover(&new.rows, kept_before(old.covered()));
        }
        new.timeline = self.timeline.as_ref().map(|old| Box::new(old.renumbered(new.rows.len(), kept_before)));
        new
    }

    /// The number of a live row, if it is known without a search.
    pub fn known_number(&self, row: &[Id]) -> Option<usize> {
        match &self.distinct {
            Distinct::Grouped(_) => None,
            Distinct::Hashed(table) => table.number_of(&self.rows, row),
        }
    }

    /// Its own indexes.
    pub fn indexes(&self) -> impl Iterator<Item = &Index> {
        let primary = if let Distinct::Grouped(index) = &self.distinct { Some(index) } else { None };
        primary.into_iter().chain(&self.secondary)
    }

    /// The index of this shape, if there is one.
    pub fn find_index(&self, shape: &Shape) -> Option<Shelf> {
        if matches!(&self.distinct, Distinct::Grouped(index) if index.shape() == shape) {
            return Some(Shelf::Primary);
        }
        self.secondary.iter().position(|index| index.shape() == shape).map(|at| Shelf::Secondary(at as u32))
    }

    /// Adds an index that covers no row yet.
    pub fn add_index(&mut self, shape: Shape) -> Shelf {
        self.secondary.push(Index::new(shape));
        Shelf::Secondary(self.secondary.len() as u32 - 1)
    }

    #[inline(always)]
    pub fn index(&self, shelf: Shelf) -> &Index {
        match (shelf, &self.distinct) {
            (Shelf::Secondary(at), _) => &self.secondary[at as usize],
            (Shelf::Primary, Distinct::Grouped(index)) => index,
            (Shelf::Primary, Distinct::Hashed(_)) => unreachable!("only `find_index` names a primary index"),
        }
    }

    /// The rows, and the indexes that may lag behind them.
    #[inline]
    pub fn secondary_mut(&mut self) -> (&Rows, &mut [Index]) {
        (&self.rows, &mut self.secondary)
    }

    /// How many more rows the indexes are sure to have room for.
    pub fn room(&self) -> usize {
        self.indexes().map(Index::room).min().unwrap_or(usize::MAX)
    }

    pub fn bytes(&self) -> usize {
        let distinct = match &self.distinct {
            Distinct::Grouped(index) => index.bytes(),
            Distinct::Hashed(table) => table.bytes(),
        };
        let secondary: usize = self.secondary.iter().map(Index::bytes).sum();
        let timeline = self.timeline.as_deref().map_or(0, Timeline::bytes);
        self.rows.bytes() + distinct + secondary + self.loans.bytes() + timeline
    }
}
