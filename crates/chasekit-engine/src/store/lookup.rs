//! Lookups without a join plan: finds the few rows that an edit or a proof asks for, with no long wait for an index.
//!
//! To build an index takes some fifty times as long as to scan its rows. That is right for a rule, which makes millions
//! of lookups, and wrong for an edit that makes three. So where the relation has no index of its own, a lookup scans
//! the rows that the index in the [shared cache](super::index_cache) lacks, and adds a fraction of them to it. No
//! lookup costs much more than a few scans, and a long series of them little more than the index.
//!
//! Invariant: what a lookup gives, and in which order, does not depend on the state of the cache.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::index::{Columns, Index, Members, Shape};
use super::relation::Relation;
use super::{Rows, SetView};
use crate::term::{Id, Row};

/// A lookup simply scans up to this many rows: a whole small relation, or the newest rows that an index lacks.
const FEW_ROWS: usize = 64;
/// If an index on some of a lookup's bound columns leaves this many rows or fewer, the caller checks each of them. That
/// is cheaper than a search by all bound columns.
const FEW_CANDIDATES: usize = 16;
/// The cost of trying to match one row with a body atom, in rows that a plain scan for one id covers in the same time.
/// It decides whether to try the rows that an index gives, or to narrow them down by a scan first.
const ROWS_PER_TRY: usize = 4096;
/// A lookup by one column that has to scan also adds 1/`INDEXED_FRACTION` of the relation's rows to a cached index.
/// That takes about as long as the scan.
const INDEXED_FRACTION: usize = 64;
/// A lookup by several columns that has to scan also adds 1/`LONG_KEY_FRACTION` of the relation's rows to a cached
/// index. That is less than for one column, as keys have to be hashed and compared.
const LONG_KEY_FRACTION: usize = 256;
/// A scan checks this many rows at once for a wanted id, without branching, and skips them all if none has it.
const SCAN_BLOCK: usize = 64;

/// A selection on a relation: for each column, the value that a row has to have there, if any.
pub(crate) type Probe = [Option<Id>];

/// The result of a lookup in a relation: all rows with the values that a [`Probe`] asks for, and perhaps a few others,
/// so the caller must check each. It has no removed rows.
pub(crate) struct Candidates<'a> {
    owner: &'a Relation,
    source: Source<'a>,
    /// The numbers of matching rows that were found apart from the index in `source`, mostly by scanning the newest
    /// rows, which it lacks. They ascend, and come after all rows from `source`.
    scanned: SmallVec<[u32; 4]>,
}

/// The order in which to visit the rows that a lookup found, by row number. It has no effect if they come from an index
/// that stores a column's values in place of row numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    OldestFirst,
    LatestFirst,
}

/// Where a lookup gets the rows that may match: the whole relation, or an index. Rows that the index lacks are found by
/// a scan, and kept apart.
enum Source<'a> {
    /// All rows of the relation that are not removed.
    All,
    /// The result of an index that maps all other columns to the values of `column`. It stands for the copies of `row`
    /// that have one of `values` in that column.
    Values { row: Row, column: usize, values: SetView<'a> },
    /// A posting list of row numbers, borrowed from an index that the relation keeps for the joins of rules.
    Numbers(SetView<'a>),
    /// The posting list of row numbers for `key` in `index`, which is from the relation's cache of indexes for queries,
    /// edits and proofs.
    Cached { index: Arc<Index>, key: Row },
}

impl Candidates<'_> {
    /// The number of candidates.
    pub fn len(&self) -> usize {
        let from_source = match &self.source {
            Source::All => self.owner.rows().count(),
            Source::Values { values, .. } => values.len(),
            Source::Numbers(_) | Source::Cached { .. } => self.numbers().len(),
        };
        from_source + self.scanned.len()
    }

    /// Whether the row numbers of these rows are known, so that they can be visited oldest or latest first. They are
    /// not if the rows come from an index that stores a column's values in place of row numbers.
    pub fn are_numbered(&self) -> bool {
        !matches!(self.source, Source::Values { .. })
    }

    /// The numbers of the rows that an index has supplied. It is empty if no index was used, or one that stores a
    /// column's values in place of row numbers.
    fn numbers(&self) -> SetView<'_> {
        match &self.source {
            Source::All | Source::Values { .. } => SetView::EMPTY,
            Source::Numbers(numbers) => *numbers,
            Source::Cached { index, key } => index.postings(self.owner.rows(), key.iter().copied()),
        }
    }

    /// Calls `visit` with each candidate whose row number is below `end`, until it fails.
    pub fn try_for_each<E>(
        &self,
        end: usize,
        order: Order,
        mut visit: impl FnMut(&[Id]) -> Result<(), E>,
    ) -> Result<(), E> {
        let rows = self.owner.rows();
        let end = end.min(rows.len());
        if let Source::Values { row, column, values } = &self.source {
            let mut row = row.clone();
            values.try_for_each(&mut |value: u32| {
                row[*column] = Id(value);
                if self.owner.is_before(&row, end) { visit(&row) } else { Ok(()) }
            })?;
        }
        let mut visit = |number: u32| if (number as usize) < end { visit(rows.row(number as usize)) } else { Ok(()) };
        let all = rows.live(0..if let Source::All = self.source { end } else { 0 }).map(|number| number as u32);
        let mut later = all.chain(self.scanned.iter().copied());
        match order {
            Order::OldestFirst => self.numbers().try_for_each(&mut visit).and_then(|()| later.try_for_each(visit)),
            Order::LatestFirst => {
                later.rev().try_for_each(&mut visit)?;
                self.numbers().try_for_each_below(end as u32, &mut visit)
            }
        }
    }
}

/// Whether `row` has the values that `probe` asks for.
pub(crate) fn fits(row: &[Id], probe: &Probe) -> bool {
    row.iter().zip(probe).all(|(&id, wanted)| wanted.is_none_or(|wanted| wanted == id))
}

/// Scans the rows with `numbers`, and yields the numbers of those that are not removed and have the values that `probe`
/// asks for. `probe` must bind some column.
fn scan<'a>(rows: &'a Rows, numbers: Range<usize>, probe: &'a Probe) -> impl Iterator<Item = u32> + 'a {
    let wanted = probe.iter().flatten().next().copied();
    let end = numbers.end;
    let blocks = numbers.step_by(SCAN_BLOCK).map(move |start| start..end.min(start + SCAN_BLOCK));
    // This has no branch, so the compiler compares many ids at once.
    let may_fit = move |block: &Range<usize>| {
        wanted.is_none_or(|wanted| rows.ids_of(block.clone()).iter().fold(false, |any, &id| any | (id == wanted)))
    };
    let fitting = blocks.filter(may_fit).flatten().filter(|&number| fits(rows.row(number), probe));
    fitting.filter(|&number| rows.is_live(number)).map(|number| number as u32)
}

impl Relation {
    /// Whether the relation has `row`, under a row number below `end`.
    pub fn contains_before(&self, row: &[Id], end: usize) -> bool {
        self.contains(row.iter().copied()) && self.is_before(row, end)
    }

    /// Whether `row`, which the relation must have, has a row number below `end`. The number is looked up only if `end`
    /// is neither 0 nor past the last row.
    fn is_before(&self, row: &[Id], end: usize) -> bool {
        end >= self.rows().len() || end > 0 && self.number_of(row).is_some_and(|number| number < end)
    }

    /// The row number of `row`, if the relation has it.
    pub fn number_of(&self, row: &[Id]) -> Option<usize> {
        if !self.contains(row.iter().copied()) {
            return None;
        }
        self.hashed_number_of(row).or_else(|| {
            let rows = self.rows();
            let known = if rows.len() > FEW_ROWS { self.cache.number_of(rows, row) } else { Err(0) };
            let probe: SmallVec<[Option<Id>; 2]> = row.iter().copied().map(Some).collect();
            known.map_or_else(|rest| scan(rows, rest..rows.len(), &probe).next().map(|it| it as usize), Some)
        })
    }

    /// Uses the existing indexes to find a superset of the rows that have the values in `probe`. Returns `None` if none
    /// is selective enough; then use [`Self::search`]. An index qualifies if its key is all columns that `probe` gives
    /// a value for, or if it leaves few rows.
    ///
    /// `probe` must leave some column open. If it leaves all open, the result is all rows.
    pub fn indexed_candidates(&self, probe: &Probe) -> Option<Candidates<'_>> {
        let bound = probe.iter().flatten().count();
        if bound == 0 {
            return Some(Candidates { owner: self, source: Source::All, scanned: SmallVec::new() });
        }
        let usable = self.indexes().filter_map(|index| {
            let candidates = self.candidates_in(index, probe)?;
            (index.shape.key.len() == bound || !self.is_worth_a_search(candidates.len())).then_some(candidates)
        });
        usable.min_by_key(Candidates::len)
    }

    /// Uses `index` to find a superset of the rows that have the values in `probe`, and scans the newest rows, which it
    /// lacks. Returns `None` if those are many, if the index has no key column, or if `probe` has no value for one.
    fn candidates_in<'a>(&'a self, index: &'a Index, probe: &Probe) -> Option<Candidates<'a>> {
        let rows = self.rows();
        let key: Row = index.shape.key.iter().map(|&column| probe[column as usize]).collect::<Option<_>>()?;
        if key.is_empty() || rows.len() - index.len() > FEW_ROWS {
            return None;
        }
        let postings = index.postings(rows, key.iter().copied());
        let source = match index.shape.members {
            Members::RowNumbers => Source::Numbers(postings),
            Members::Values(column) => {
                let row = probe.iter().map(|id| id.unwrap_or_default()).collect();
                Source::Values { row, column: column as usize, values: postings }
            }
        };
        Some(Candidates { owner: self, source, scanned: scan(rows, index.len()..rows.len(), probe).collect() })
    }

    /// Whether [`Self::search`], which finds exactly the fitting rows but may have to scan, could be faster than trying
    /// `candidates` rows one by one.
    pub fn is_worth_a_search(&self, candidates: usize) -> bool {
        candidates > FEW_CANDIDATES.max(self.rows().count() / ROWS_PER_TRY)
    }

    /// Returns exactly the rows that fit `probe`, which must bind some column. They come from a cached index on the
    /// bound columns, which each call extends, and from a scan of the rows that it still lacks.
    pub fn search(&self, probe: &Probe) -> Candidates<'_> {
        let rows = self.rows();
        let key: Row = probe.iter().flatten().copied().collect();
        let mut scanned = SmallVec::new();
        let mut indexed = 0;
        if rows.len() > FEW_ROWS {
            let columns: Columns = (0..).zip(probe).filter(|(_, id)| id.is_some()).map(|(column, _)| column).collect();
            let more = FEW_ROWS.max(rows.len() / if key.len() == 1 { INDEXED_FRACTION } else { LONG_KEY_FRACTION });
            let index = self.cache.index(&Shape { key: columns, members: Members::RowNumbers }, rows, |index| {
                index.extend(rows, rows.len().min(index.len() + more.min(index.spare_capacity())));
            });
            if index.len() == rows.len() {
                return Candidates { owner: self, source: Source::Cached { index, key }, scanned };
            }
            // The posting list is copied, as holding on to an unfinished index would make the next search clone it.
            scanned = index.postings(rows, key.iter().copied()).to_vec().into();
            indexed = index.len();
        }
        scanned.extend(scan(rows, indexed..rows.len(), probe));
        Candidates { owner: self, source: Source::Numbers(SetView::EMPTY), scanned }
    }

    /// The numbers of the oldest rows that have the values that `probe` asks for, up to `most` of them.
    pub fn first_matches(&self, probe: &Probe, most: usize) -> Vec<u32> {
        if probe.iter().all(Option::is_none) {
            return self.rows().live(0..self.rows().len()).take(most).map(|number| number as u32).collect();
        }
        let candidates = self.search(probe);
        let mut numbers = Vec::new();
        // The error only ends the walk through a long posting list.
        _ = candidates.numbers().try_for_each(&mut |number| {
            numbers.push(number);
            if numbers.len() < most { Ok(()) } else { Err(()) }
        });
        numbers.into_iter().chain(candidates.scanned).take(most).collect()
    }
}
