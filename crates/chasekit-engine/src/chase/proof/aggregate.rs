//! The step for an aggregate, which rests on one match for each tuple of its group.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::Reason;
use super::prover::{Draft, Node, Prover};
use crate::control::Limit;
use crate::function::{Aggregation, Calculator};
use crate::join::{Clause, Slot};
use crate::seek::{Bindings, Everything, Sought};
use crate::store::Rows;
use crate::term::{Id, Row};

/// The tuples of one group, each with the registers of a match that gives it.
type Group = IndexMap<Row, Vec<Id>, RandomState>;

impl Prover<'_, '_> {
    /// The step for the group that gives `row`, if there is one. `tuple` has the registers that a match adds to it.
    pub(super) fn aggregating(
        &mut self,
        clause: &Clause,
        aggregation: &Aggregation,
        tuple: &[Slot],
        row: &[Id],
        reason: Reason,
    ) -> Result<Option<Draft>, Limit> {
        let classes = &self.engine.classes;
        let (row, key_len) = (classes.roots(row), aggregation.key_len());
        let mut given = Bindings::new(clause);
        if !aggregation.key_columns().all(|(column, place)| given.bind(tuple[place], row[column])) {
            return Ok(None);
        }
        // A part of the key may show only in an expression, so there can be several groups.
        let mut groups: IndexMap<Row, Group, RandomState> = IndexMap::default();
        let mut collect = |registers: &[Id]| {
            let values: Row = tuple.iter().map(|&slot| registers[slot as usize]).collect();
            groups.entry(values[..key_len].into()).or_default().entry(values).or_insert_with(|| registers.to_vec());
        };
        self.seeker.each(
            Sought { clause, given, horizon: &Everything },
            tuple,
            self.engine.ground(),
            self.meter,
            &mut collect,
        )?;

        for mut group in groups.into_values() {
            group.sort_by(|left, _, right, _| left.iter().map(|id| id.0).cmp(right.iter().map(|id| id.0)));
            let tuples = Rows::from_ids(tuple.len(), group.len(), group.keys().flatten().copied().collect());
            let memory = &mut self.seeker.memory;
            let mut calculator = Calculator { dictionary: &self.engine.dictionary, memory, meter: self.meter };
            if aggregation.apply(&tuples, classes, &mut calculator)?.0.iter().any(|result| *result == row[..]) {
                let aggregated = group.keys().map(|values| self.value(values[key_len])).collect();
                let matches: Vec<Vec<Id>> = group.into_values().collect();
                return Ok(Some(Draft { aggregated, ..self.matching(clause, &matches, reason) }));
            }
        }
        Ok(None)
    }

    /// `draft`, with the merges that have led from the constants in the atom of an aggregate to the terms of `row`.
    pub(super) fn with_constants_of(&self, aggregation: &Aggregation, row: &[Id], mut draft: Draft) -> Option<Draft> {
        for (column, constant) in aggregation.constants() {
            let mut term = self.chase.database.find(constant)?;
            for number in self.merges_of(term, Some(row[column])) {
                term = self.merges()[number].winner(&self.engine.classes);
                draft.premises.push(Node::Merge(number));
            }
            if term != row[column] {
                return None;
            }
        }
        Some(draft)
    }
}
