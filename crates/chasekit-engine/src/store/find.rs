//! Finds the few rows that an edit or a proof asks for, without a long wait for an index.
//!
//! To build an index takes some fifty times as long as to scan its rows. That is right for a rule, which makes millions
//! of lookups, and wrong for an edit that makes three. So where the relation has no index of its own, a lookup scans
//! the rows that the index on [loan](super::loans) lacks, and adds a share of them to it. No lookup costs much more
//! than a few scans, and a long series of them little more than the index.
//!
//! Invariant: what a lookup gives, and in which order, does not depend on the loans.

use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use super::index::{Columns, Index, Members, Shape};
use super::relation::Relation;
use super::{RelationId, Rows, SetView, Store};
use crate::term::{Id, Row};

/// A relation with no more rows than this is scanned each time. So are the rows that an index of its own lacks.
const FEW_ROWS: usize = 64;
/// A group of no more rows than this is not worth a search for a smaller one.
const SMALL_GROUP: usize = 16;
/// Nor is one that has no more than one row in so many, as it takes less time to try them all than to scan.
const ROWS_PER_TRY: usize = 4096;
/// A lookup adds one row in so many to the index, which takes about as long as the scan.
const SHARE: usize = 64;
/// A key of several columns has to be hashed and compared.
const SHARE_FOR_LONG_KEY: usize = 256;
/// The rows that a scan rules out with one branch.
const ROWS_AT_ONCE: usize = 64;

/// For each column of a relation, the value that a row has to have there, if any.
pub(crate) type Probe = [Option<Id>];

/// The live rows that fit a [`Probe`], and perhaps a few others.
pub(crate) struct Candidates<'a> {
    owner: &'a Relation,
    group: Group<'a>,
    /// The numbers of those that are not in the group.
    others: SmallVec<[u32; 4]>,
}

/// The order of the candidates that [are numbered](Candidates::are_numbered).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    OldestFirst,
    LatestFirst,
}

enum Group<'a> {
    /// All rows of the relation.
    All,
    /// Whole rows, but for the values in one column.
    Values {
        row: Row,
        column: usize,
        values: SetView<'a>,
    },
    Numbers(SetView<'a>),
    Loaned {
        index: Arc<Index>,
        key: Row,
    },
}

impl Candidates<'_> {
    pub fn len(&self) -> usize {
        let in_group = match &self.group {
            Group::All => self.owner.rows().count(),
            Group::Values { values, .. } => values.len(),
            Group::Numbers(_) | Group::Loaned { .. } => self.numbers().len(),
        };
        in_group + self.others.len()
    }

    /// Whether they come by the numbers of their rows.
    pub fn are_numbered(&self) -> bool {
        !matches!(self.group, Group::Values { .. })
    }

    /// The numbers of the rows in the group, which are below those of the others.
    fn numbers(&self) -> SetView<'_> {
        match &self.group {
            Group::All | Group::Values { .. } => SetView::EMPTY,
            Group::Numbers(numbers) => *numbers,
            Group::Loaned { index, key } => index.group(self.owner.rows(), key.iter().copied()),
        }
    }

    /// Calls `visit` with each that has a number below `end`, until it fails.
    pub fn try_for_each<E>(
        &self,
        end: usize,
        order: Order,
        mut visit: impl FnMut(&[Id]) -> Result<(), E>,
    ) -> Result<(), E> {
        let rows = self.owner.rows();
        let end = end.min(rows.len());
        if let Group::Values { row, column, values } = &self.group {
            let mut row = row.clone();
            values.try_for_each(&mut |value: u32| {
                row[*column] = Id(value);
                if self.owner.has_before(&row, end) { visit(&row) } else { Ok(()) }
            })?;
        }
        let mut visit = |number: u32| if (number as usize) < end { visit(rows.row(number as usize)) } else { Ok(()) };
        let scanned = rows.live(0..if let Group::All = self.group { end } else { 0 }).map(|number| number as u32);
        let mut others = scanned.chain(self.others.iter().copied());
        match order {
            Order::OldestFirst => self.numbers().try_for_each(&mut visit).and_then(|()| others.try_for_each(visit)),
            Order::LatestFirst => {
                others.rev().try_for_each(&mut visit)?;
                self.numbers().try_for_each_below(end as u32, &mut visit)
            }
        }
    }
}

/// Whether a row has the values of `probe`.
pub(crate) fn fits(row: &[Id], probe: &Probe) -> bool {
    row.iter().zip(probe).all(|(&id, wanted)| wanted.is_none_or(|wanted| wanted == id))
}

/// The live rows in a range that fit `probe`, which has some value.
fn scan<'a>(rows: &'a Rows, numbers: Range<usize>, probe: &'a Probe) -> impl Iterator<Item = u32> + 'a {
    let wanted = probe.iter().flatten().next().copied();
    let end = numbers.end;
    let parts = numbers.step_by(ROWS_AT_ONCE).map(move |start| start..end.min(start + ROWS_AT_ONCE));
    // This has no branch, so the compiler compares many ids at once.
    let may_fit = move |part: &Range<usize>| {
        wanted.is_none_or(|wanted| rows.ids_of(part.clone()).iter().fold(false, |any, &id| any | (id == wanted)))
    };
    let fitting = parts.filter(may_fit).flatten().filter(|&number| fits(rows.row(number), probe));
    fitting.filter(|&number| rows.is_live(number)).map(|number| number as u32)
}

impl Relation {
    fn has_before(&self, row: &[Id], end: usize) -> bool {
        end >= self.rows().len() || end > 0 && self.number_of(row).is_some_and(|number| number < end)
    }

    fn number_of(&self, row: &[Id]) -> Option<usize> {
        if !self.contains(row.iter().copied()) {
            return None;
        }
        self.known_number(row).or_else(|| {
            let rows = self.rows();
            let known = if rows.len() > FEW_ROWS { self.loans.number_of(rows, row) } else { Err(0) };
            let probe: SmallVec<[Option<Id>; 2]> = row.iter().copied().map(Some).collect();
            known.map_or_else(|rest| scan(rows, rest..rows.len(), &probe).next().map(|it| it as usize), Some)
        })
    }

    /// The index on loan for the columns that `probe` has values for, after it has taken in its share of rows.
    fn loan(&self, probe: &Probe) -> Option<Arc<Index>> {
        let rows = self.rows();
        let key: Columns = (0..).zip(probe).filter(|(_, id)| id.is_some()).map(|(column, _)| column).collect();
        let share = FEW_ROWS.max(rows.len() / if key.len() == 1 { SHARE } else { SHARE_FOR_LONG_KEY });
        let extend = |index: &mut Index| index.cover(rows, rows.len().min(index.covered() + share.min(index.room())));
        let shape = Shape { key, members: Members::RowNumbers };
        (rows.len() > FEW_ROWS).then(|| self.loans.borrow_with(&shape, rows, extend))
    }

    /// The candidates that one of its own indexes gives, if `probe` has its key.
    fn group_in<'a>(&'a self, index: &'a Index, probe: &Probe) -> Option<Candidates<'a>> {
        let rows = self.rows();
        let shape = index.shape();
        let key: Row = shape.key.iter().map(|&column| probe[column as usize]).collect::<Option<_>>()?;
        if key.is_empty() || rows.len() - index.covered() > FEW_ROWS {
            return None;
        }
        let members = index.group(rows, key.iter().copied());
        let group = match shape.members {
            Members::RowNumbers => Group::Numbers(members),
            Members::Values(column) => {
                let row = probe.iter().map(|id| id.unwrap_or_default()).collect();
                Group::Values { row, column: column as usize, values: members }
            }
        };
        Some(Candidates { owner: self, group, others: scan(rows, index.covered()..rows.len(), probe).collect() })
    }
}

impl Store {
    /// The number of a live row.
    pub(crate) fn number_of(&self, relation: RelationId, row: &[Id]) -> Option<usize> {
        self.relations[relation.index()].number_of(row)
    }

    /// Whether a relation has this row, under a number below `end`.
    pub(crate) fn has_before(&self, relation: RelationId, row: &[Id], end: usize) -> bool {
        let owner = &self.relations[relation.index()];
        owner.contains(row.iter().copied()) && owner.has_before(row, end)
    }

    /// The candidates for a probe that leaves some column open, if they are at hand without a search.
    pub(crate) fn find_at_once(&self, relation: RelationId, probe: &Probe) -> Option<Candidates<'_>> {
        let owner = &self.relations[relation.index()];
        let given = probe.iter().flatten().count();
        if given == 0 {
            return Some(Candidates { owner, group: Group::All, others: SmallVec::new() });
        }
        let groups = owner.indexes().filter_map(|index| {
            owner
                .group_in(index, probe)
                .filter(|group| index.shape().key.len() == given || !self.is_worth_a_search(relation, group.len()))
        });
        groups.min_by_key(Candidates::len)
    }

    /// Whether a [search](Self::search) in a relation may take less time than to try so many rows.
    pub(crate) fn is_worth_a_search(&self, relation: RelationId, tries: usize) -> bool {
        tries > SMALL_GROUP.max(self.rows(relation).count() / ROWS_PER_TRY)
    }

    /// The candidates for a probe that has some value.
    pub(crate) fn search(&self, relation: RelationId, probe: &Probe) -> Candidates<'_> {
        let owner = &self.relations[relation.index()];
        let rows = owner.rows();
        let key: Row = probe.iter().flatten().copied().collect();
        let mut others = SmallVec::new();
        let mut covered = 0;
        match owner.loan(probe) {
            Some(index) if index.covered() == rows.len() => {
                return Candidates { owner, group: Group::Loaned { index, key }, others };
            }
            Some(index) => {
                others = index.group(rows, key.iter().copied()).to_vec().into();
                covered = index.covered();
            }
            None => {}
        }
        others.extend(scan(rows, covered..rows.len(), probe));
        Candidates { owner, group: Group::Numbers(SetView::EMPTY), others }
    }

    /// The numbers of the first live rows that fit `probe`, up to `most` of them.
    pub(crate) fn first_that_fit(&self, relation: RelationId, probe: &Probe, most: usize) -> Vec<u32> {
        let rows = self.rows(relation);
        if probe.iter().all(Option::is_none) {
            return rows.live(0..rows.len()).take(most).map(|number| number as u32).collect();
        }
        let candidates = self.search(relation, probe);
        let mut numbers = Vec::new();
        let mut take = |number: u32| (numbers.len() < most).then(|| numbers.push(number)).ok_or(());
        _ = candidates
            .numbers()
            .try_for_each(&mut take)
            .and_then(|()| candidates.others.iter().copied().try_for_each(take));
        numbers
    }
}
