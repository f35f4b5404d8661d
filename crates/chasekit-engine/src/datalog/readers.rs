//! Hands new rows to the body atoms that can match them.
//!
//! Rules made from RDF all read one relation, and differ in their constants. A row is looked up by those columns, so
//! its cost follows the atoms that it fits, and not all that there are.
//!
//! Rules made from an ontology read a class by the thousand, as in `c(x) :- a(x), b(x)`. There `b` is a *gate* for the
//! new rows of `a`: if none passes, the rule is not even looked at.

use std::ops::Range;

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::task::Selection;
use crate::join::{Clause, Pattern};
use crate::store::{Columns, Delta, RelationId, Rows, Store};
use crate::term::Id;

/// More new rows than this make up for a task, so they are not tried at the gates first.
const MOST_GATED_ROWS: usize = 32;
/// Further gates would seldom stop what the first ones let through.
const GATES: usize = 2;

type Constants = SmallVec<[Id; 4]>;

/// A body atom of a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Reader {
    pub rule: usize,
    pub atom: usize,
}

/// Another atom of the rule, which a row has to have a match in.
#[derive(Clone, Copy, Debug)]
struct Gate {
    relation: RelationId,
    /// If the atom has one column, where the row has its value. Else any row of the atom counts as a match.
    column: Option<u16>,
}

impl Gate {
    #[inline]
    fn admits(self, row: &[Id], store: &Store) -> bool {
        match self.column {
            Some(column) => store.contains(self.relation, std::iter::once(row[usize::from(column)])),
            None => !store.rows(self.relation).is_empty(),
        }
    }
}

#[derive(Clone, Debug)]
struct Listener {
    reader: Reader,
    gates: SmallVec<[Gate; GATES]>,
}

impl Listener {
    fn new(reader: Reader, body: &[Pattern]) -> Self {
        let own = &body[reader.atom];
        let gate = |other: &Pattern| {
            let column = own.slots.iter().position(|&slot| other.slots[..] == [slot]);
            Gate { relation: other.relation, column: column.map(|column| column as u16) }
        };
        let others = body.iter().filter(|other| other.relation != own.relation).map(gate);
        let narrow = others.clone().filter(|gate| gate.column.is_some());
        let wide = others.filter(|gate| gate.column.is_none());
        Self { reader, gates: narrow.chain(wide).take(GATES).collect() }
    }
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
#[derive(Clone, Debug)]
struct Family {
    columns: Columns,
    by_constants: IndexMap<Constants, Vec<Listener>, RandomState>,
}

/// For each relation, the atoms that read it.
#[derive(Clone, Debug, Default)]
pub(super) struct Readers(Vec<OfRelation>);

#[derive(Clone, Debug, Default)]
struct OfRelation {
    without_constants: Vec<Listener>,
    families: Vec<Family>,
}

impl Readers {
    pub fn add(&mut self, rule: usize, clause: &Clause) {
        for (atom, pattern) in clause.body.iter().enumerate() {
            self.0.resize_with(self.0.len().max(pattern.relation.index() + 1), OfRelation::default);
            let OfRelation { without_constants, families } = &mut self.0[pattern.relation.index()];
            let constant = |(column, &slot)| Some((column, clause.constant(slot)?));
            let (columns, constants): (Columns, Constants) = (0_u32..).zip(&pattern.slots).filter_map(constant).unzip();
            let listener = Listener::new(Reader { rule, atom }, &clause.body);
            if columns.is_empty() {
                without_constants.push(listener);
                continue;
            }
            let at = families.iter().position(|family| family.columns == columns).unwrap_or_else(|| {
                families.push(Family { columns, by_constants: IndexMap::default() });
                families.len() - 1
            });
            families[at].by_constants.entry(constants).or_default().push(listener);
        }
    }

    /// Adds a wake for each atom that some of the new rows fit, and returns the steps that it took. Rows that are
    /// picked one by one go to `listed`.
    #[inline(always)]
    pub fn wake(&self, news: &Delta, store: &Store, listed: &mut Vec<u32>, wakes: &mut Vec<Wake>) -> usize {
        let Some(OfRelation { without_constants, families }) = self.0.get(news.relation.index()) else { return 0 };
        let rows = store.rows(news.relation);
        let mut steps = families.len() * news.rows.len();
        let mut wake = |listeners: &[Listener], selection: Selection, listed: &[u32]| {
            for Listener { reader, gates } in listeners {
                let passes = |number: usize| gates.iter().all(|gate| gate.admits(rows.row(number), store));
                if selection.len() > MOST_GATED_ROWS || selection.numbers(listed).any(passes) {
                    wakes.push(Wake { reader: *reader, rows: selection, is_whole: news.rows.start == 0 });
                }
            }
            steps += listeners.len() * (1 + selection.len().min(MOST_GATED_ROWS) / 2);
        };
        let live = Selection::of_live(rows, news.rows.clone(), listed);
        wake(without_constants, live, listed);
        for family in families {
            for group in family.classify(rows, news.rows.clone()).chunk_by(|left, right| left.0 == right.0) {
                let start = listed.len();
                listed.extend(group.iter().map(|&(_, number)| number));
                wake(&family.by_constants[group[0].0 as usize], Selection::of_list(start..listed.len()), listed);
            }
        }
        steps
    }
}

impl Family {
    /// The rows whose constants some atom has, each with the place of those constants, and in that order.
    fn classify(&self, rows: &Rows, numbers: Range<usize>) -> SmallVec<[(u32, u32); 8]> {
        let mut constants = Constants::new();
        let place = |number: usize| {
            constants.clear();
            constants.extend(self.columns.iter().map(|&column| rows.cell(number, column)));
            Some((self.by_constants.get_index_of(&constants)? as u32, number as u32))
        };
        let mut placed: SmallVec<_> = rows.live(numbers).filter_map(place).collect();
        placed.sort_unstable();
        placed
    }
}
