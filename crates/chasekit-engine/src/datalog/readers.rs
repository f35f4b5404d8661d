//! Hands new rows to the body atoms that can match them.
//!
//! Rules made from RDF all read one relation, and differ in their constants. A row is looked up by those columns, so
//! its cost follows the atoms that it fits, and not all that there are.

use std::ops::Range;

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::task::Selection;
use crate::join::Clause;
use crate::store::{Columns, News, Rows};
use crate::term::Id;

type Constants = SmallVec<[Id; 4]>;

/// A body atom of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Reader {
    pub rule: usize,
    pub atom: usize,
}

/// New rows for a body atom.
#[derive(Clone, Debug)]
pub(super) struct Wake {
    pub reader: Reader,
    pub rows: Selection,
    /// Whether these are all the rows that the atom can match, because none is old.
    pub is_whole: bool,
}

/// The atoms of one relation that have constants in the same columns.
#[derive(Debug)]
struct Family {
    columns: Columns,
    by_constants: IndexMap<Constants, Vec<Reader>, RandomState>,
}

/// For each relation, the atoms that read it.
#[derive(Debug, Default)]
pub(super) struct Readers(Vec<OfRelation>);

#[derive(Debug, Default)]
struct OfRelation {
    without_constants: Vec<Reader>,
    families: Vec<Family>,
}

impl Readers {
    pub fn add(&mut self, rule: usize, clause: &Clause) {
        for (atom, pattern) in clause.body.iter().enumerate() {
            self.0.resize_with(self.0.len().max(pattern.relation.index() + 1), OfRelation::default);
            let OfRelation { without_constants, families } = &mut self.0[pattern.relation.index()];
            let constant = |(column, &slot)| Some((column, clause.constant(slot)?));
            let (columns, constants): (Columns, Constants) = (0_u32..).zip(&pattern.slots).filter_map(constant).unzip();
            if columns.is_empty() {
                without_constants.push(Reader { rule, atom });
                continue;
            }
            let at = families.iter().position(|family| family.columns == columns).unwrap_or_else(|| {
                families.push(Family { columns, by_constants: IndexMap::default() });
                families.len() - 1
            });
            families[at].by_constants.entry(constants).or_default().push(Reader { rule, atom });
        }
    }

    /// Adds a wake for each atom that some of the new rows fit, and returns the steps that it took. Rows that are
    /// picked one by one go to `listed`.
    #[inline]
    pub fn wake(&self, news: &News, rows: &Rows, listed: &mut Vec<u32>, wakes: &mut Vec<Wake>) -> usize {
        let Some(OfRelation { without_constants, families }) = self.0.get(news.relation.index()) else { return 0 };
        let before = wakes.len();
        let mut wake = |readers: &[Reader], rows: Selection| {
            wakes.extend(readers.iter().map(|&reader| Wake { reader, rows, is_whole: news.rows.start == 0 }));
        };
        wake(without_constants, Selection::of_log(news.rows.clone()));
        for family in families {
            for group in family.sort(rows, news.rows.clone()).chunk_by(|left, right| left.0 == right.0) {
                let start = listed.len();
                listed.extend(group.iter().map(|&(_, number)| number));
                wake(&family.by_constants[group[0].0 as usize], Selection::of_list(start..listed.len()));
            }
        }
        wakes.len() - before + families.len() * news.rows.len()
    }
}

impl Family {
    /// The rows whose constants some atom has, each with the place of those constants, and in that order.
    fn sort(&self, rows: &Rows, numbers: Range<usize>) -> SmallVec<[(u32, u32); 8]> {
        let mut constants = Constants::new();
        let place = |number: usize| {
            constants.clear();
            constants.extend(self.columns.iter().map(|&column| rows.cell(number, column)));
            Some((self.by_constants.get_index_of(&constants)? as u32, number as u32))
        };
        let mut placed: SmallVec<_> = numbers.filter_map(place).collect();
        placed.sort_unstable();
        placed
    }
}
