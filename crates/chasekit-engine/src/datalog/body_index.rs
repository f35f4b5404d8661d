//! Finds the body atoms that the rows of a delta can match.
//!
//! Rules made from RDF all read one relation, and differ in their constants. A row is looked up by those columns, so
//! its cost follows the atoms that it fits, and not all that there are.
//!
//! Rules made from an ontology read a class by the thousand, as in `c(x) :- a(x), b(x)`. There a few new rows of `a`
//! are first *semi-joined* with `b`: if none passes, the rule is not even looked at.

use std::ops::Range;

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::selection::Selection;
use crate::join::{Clause, Pattern};
use crate::store::{Columns, Delta, RelationId, Rows, Store};
use crate::term::Id;

/// If a body atom has at most this many new rows, they are first tested cheaply against other atoms of the body, and
/// the join is skipped if none passes. More rows are worth the cost of starting a join anyway.
const MOST_SEMI_JOINED_ROWS: usize = 32;
/// The most other atoms that a new row for a body atom is tested against before its join starts. Further tests would
/// seldom reject a row that has passed these.
const SEMI_JOINS: usize = 2;

/// The constants of a body atom, in the order of their columns.
type Constants = SmallVec<[Id; 4]>;

/// Names a body atom by the number of its rule and its index in that rule's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct BodyAtom {
    pub rule: usize,
    pub index: usize,
}

/// A body atom with the new rows that it may match.
#[derive(Clone, Debug)]
pub(super) struct DeltaAtom {
    pub atom: BodyAtom,
    pub rows: Selection,
    /// Whether the atom's relation has no rows from before this round, or its rule is just starting. `rows` are then
    /// all the rows that the atom can match.
    pub is_whole: bool,
}

/// A cheap test before a join starts from a new row: whether one other atom of the same body can match too. In `c(x) :-
/// a(x), b(x)`, the new row `a(1)` passes only if `b(1)` is a fact.
#[derive(Clone, Copy, Debug)]
struct SemiJoin {
    /// The relation of the body atom that is tested for a match.
    relation: RelationId,
    /// If the tested atom is unary, the column of the new row whose value has to be a fact of `relation`. With `None`,
    /// the test is only that `relation` is not empty.
    column: Option<u16>,
}

impl SemiJoin {
    #[inline]
    fn admits(self, row: &[Id], store: &Store) -> bool {
        match self.column {
            Some(column) => store.contains(self.relation, std::iter::once(row[usize::from(column)])),
            None => !store.rows(self.relation).is_empty(),
        }
    }
}

/// A body atom, with the cheap tests against other atoms of its body (semi-joins) that some new row has to pass for a
/// join to start.
#[derive(Clone, Debug)]
struct Occurrence {
    atom: BodyAtom,
    semi_joins: SmallVec<[SemiJoin; SEMI_JOINS]>,
}

impl Occurrence {
    fn new(atom: BodyAtom, body: &[Pattern]) -> Self {
        let own = &body[atom.index];
        let semi_join = |other: &Pattern| {
            let column = own.slots.iter().position(|&slot| other.slots[..] == [slot]);
            SemiJoin { relation: other.relation, column: column.map(|column| column as u16) }
        };
        let others = body.iter().filter(|other| other.relation != own.relation).map(semi_join);
        // A test on a value rules out more than a test for emptiness, so it goes first.
        let on_values = others.clone().filter(|it| it.column.is_some());
        let on_emptiness = others.filter(|it| it.column.is_none());
        Self { atom, semi_joins: on_values.chain(on_emptiness).take(SEMI_JOINS).collect() }
    }
}

/// The body atoms over one relation that have constants in exactly these `columns`, indexed by those constants.
#[derive(Clone, Debug)]
struct ConstantIndex {
    columns: Columns,
    by_constants: IndexMap<Constants, Vec<Occurrence>, RandomState>,
}

/// The body atoms of all rules that read one relation.
#[derive(Clone, Debug, Default)]
struct Occurrences {
    without_constants: Vec<Occurrence>,
    with_constants: Vec<ConstantIndex>,
}

/// For each relation, the body atoms that read it.
#[derive(Clone, Debug, Default)]
pub(super) struct BodyIndex(Vec<Occurrences>);

impl BodyIndex {
    /// Adds the body atoms of `clause`, which is the rule with the number `rule`.
    pub fn add(&mut self, rule: usize, clause: &Clause) {
        for (index, pattern) in clause.body.iter().enumerate() {
            self.0.resize_with(self.0.len().max(pattern.relation.index() + 1), Occurrences::default);
            let Occurrences { without_constants, with_constants } = &mut self.0[pattern.relation.index()];
            let constant = |(column, &slot)| Some((column, clause.constant(slot)?));
            let (columns, constants): (Columns, Constants) = (0_u32..).zip(&pattern.slots).filter_map(constant).unzip();
            let occurrence = Occurrence::new(BodyAtom { rule, index }, &clause.body);
            if columns.is_empty() {
                without_constants.push(occurrence);
                continue;
            }
            let at = with_constants.iter().position(|it| it.columns == columns).unwrap_or(with_constants.len());
            if at == with_constants.len() {
                with_constants.push(ConstantIndex { columns, by_constants: IndexMap::default() });
            }
            with_constants[at].by_constants.entry(constants).or_default().push(occurrence);
        }
    }

    /// Adds to `found` each body atom that some rows of `delta` may match, together with those rows. Where they are no
    /// contiguous range, their numbers are appended to `listed`. Returns the steps that this took.
    #[inline(always)]
    pub fn look_up(&self, delta: &Delta, store: &Store, listed: &mut Vec<u32>, found: &mut Vec<DeltaAtom>) -> usize {
        let Some(occurrences) = self.0.get(delta.relation.index()) else { return 0 };
        let rows = store.rows(delta.relation);
        let mut steps = occurrences.with_constants.len() * delta.rows.len();
        let mut offer = |occurrences: &[Occurrence], selection: Selection, listed: &[u32]| {
            for Occurrence { atom, semi_joins } in occurrences {
                // A row that fails now is not lost: when its partner comes, that is a delta, and joins it as an old
                // row.
                let passes = |number: usize| semi_joins.iter().all(|it| it.admits(rows.row(number), store));
                if selection.len() > MOST_SEMI_JOINED_ROWS || selection.numbers(listed).any(passes) {
                    found.push(DeltaAtom { atom: *atom, rows: selection, is_whole: delta.rows.start == 0 });
                }
            }
            steps += occurrences.len() * (1 + selection.len().min(MOST_SEMI_JOINED_ROWS) / 2);
        };
        let live = Selection::of_live(rows, delta.rows.clone(), listed);
        offer(&occurrences.without_constants, live, listed);
        for index in &occurrences.with_constants {
            for bucket in index.classify(rows, delta.rows.clone()).chunk_by(|left, right| left.0 == right.0) {
                let selection = Selection::list(bucket.iter().map(|&(_, number)| number), listed);
                offer(&index.by_constants[bucket[0].0 as usize], selection, listed);
            }
        }
        steps
    }
}

impl ConstantIndex {
    /// Finds the rows in the range `numbers` that are not removed and that match the constants of some body atom.
    /// Returns a sorted list of pairs: the position of those constants in `by_constants`, and the number of the row.
    fn classify(&self, rows: &Rows, numbers: Range<usize>) -> SmallVec<[(u32, u32); 8]> {
        let mut constants = Constants::new();
        let mut pairs = SmallVec::new();
        for number in rows.live(numbers) {
            constants.clear();
            constants.extend(self.columns.iter().map(|&column| rows.cell(number, column)));
            if let Some(position) = self.by_constants.get_index_of(&constants) {
                pairs.push((position as u32, number as u32));
            }
        }
        pairs.sort_unstable();
        pairs
    }
}
