//! The step for an aggregate, which rests on one match for each tuple of its group.

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::Reason;
use super::prover::{Draft, Node, Prover};
use crate::control::Limit;
use crate::function::{Aggregation, Calculator};
use crate::homomorphism::{AllRows, Bindings, PartialMatch};
use crate::join::{Clause, Slot};
use crate::store::Rows;
use crate::term::{Id, Row};

/// The tuples of one group, each with the registers of a match that gives it.
type Group = IndexMap<Row, Vec<Id>, RandomState>;

/// A body, and how its matches are grouped.
#[derive(Clone, Copy)]
pub(super) struct Aggregate<'a> {
    pub clause: &'a Clause,
    pub aggregation: &'a Aggregation,
    /// The registers that a match adds to its group.
    pub tuple: &'a [Slot],
}

/// The groups that were worked out, by their rows. A part of a key may show only in an expression, so a row can ask for
/// many groups, which the next row would ask for again.
#[derive(Default)]
pub(super) struct Groups(HashMap<(usize, Row), HashMap<Row, Group>>);

impl Prover<'_, '_> {
    /// The step for the group that gives `row`, if there is one.
    pub(super) fn aggregating(
        &mut self,
        aggregate: Aggregate<'_>,
        row: &[Id],
        reason: Reason,
    ) -> Result<Option<Draft>, Limit> {
        let Aggregate { clause, aggregation, .. } = aggregate;
        let row = self.engine.classes.roots(row);
        let key = (std::ptr::from_ref(aggregation).addr(), aggregation.key_columns().map(|it| row[it.0]).collect());
        if !self.groups.0.contains_key(&key) {
            let groups = self.groups_like(aggregate, &row)?;
            self.groups.0.insert(key.clone(), groups);
        }
        let Some(group) = self.groups.0[&key].get(&row) else { return Ok(None) };
        let values = || group.keys().map(|tuple| tuple[aggregation.key_len()]);
        let mut draft = self.matching(clause, &Vec::from_iter(group.values().cloned()), reason);
        draft.aggregated = values().map(|id| self.value(id)).collect();
        if aggregation.orders_names() {
            let names = values().flat_map(|root| self.engine.classes.names_of(&root).to_vec());
            draft.premises.extend(names.flat_map(|name| self.merges_of(name, None)).map(Node::Merge));
        }
        Ok(Some(draft))
    }

    /// The groups whose keys agree with `row`, as far as that shows them, by the rows that they give.
    fn groups_like(&mut self, aggregate: Aggregate<'_>, row: &[Id]) -> Result<HashMap<Row, Group>, Limit> {
        let Aggregate { clause, aggregation, tuple } = aggregate;
        let mut given = Bindings::new(clause);
        let mut by_key: IndexMap<Row, Group, RandomState> = IndexMap::default();
        let mut collect = |registers: &[Id]| {
            let values: Row = tuple.iter().map(|&slot| registers[slot as usize]).collect();
            let group = by_key.entry(values[..aggregation.key_len()].into()).or_default();
            group.entry(values).or_insert_with(|| registers.to_vec());
        };
        if aggregation.key_columns().all(|(column, place)| given.bind(tuple[place], row[column])) {
            let sought = PartialMatch { clause, given, visible: &AllRows };
            self.seeker.each(sought, tuple, self.engine.read_context(), self.meter, &mut collect)?;
        }

        let mut by_row = HashMap::default();
        for mut group in by_key.into_values() {
            group.sort_by(|left, _, right, _| left.iter().map(|id| id.0).cmp(right.iter().map(|id| id.0)));
            let tuples = Rows::from_ids(tuple.len(), group.len(), group.keys().flatten().copied().collect());
            let memory = &mut self.seeker.memory;
            let mut calculator = Calculator { dictionary: &self.engine.dictionary, memory, meter: self.meter };
            if let Some(row) = aggregation.apply(&tuples, &self.engine.classes, &mut calculator)?.0.iter().next() {
                by_row.entry(row.into()).or_insert(group);
            }
        }
        Ok(by_row)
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
