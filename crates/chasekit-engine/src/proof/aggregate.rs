//! The step for an aggregate, which rests on one match for each tuple of its group.

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::inference::Reason;
use super::prover::{Attempt, Draft, Node, Prover, Tuples};
use crate::control::Limit;
use crate::function::{Aggregation, Calculator};
use crate::homomorphism::{AllRows, Bindings, PartialMatch};
use crate::join::{Clause, Slot};
use crate::store::Rows;
use crate::term::{Id, Row};

/// The body of a rule or a query with an aggregate, and how its matches are grouped.
#[derive(Clone, Copy)]
pub(super) struct Aggregate<'a> {
    pub clause: &'a Clause,
    pub aggregation: &'a Aggregation,
    /// The registers whose values a match adds to its group: the key, and then the aggregated terms.
    pub tuple: &'a [Slot],
}

impl Prover<'_, '_> {
    /// The step for the group of `aggregate` that gives `row`, if there is such a group.
    pub(super) fn aggregating(&mut self, aggregate: Aggregate<'_>, row: &[Id], reason: Reason) -> Attempt {
        let Aggregate { clause, aggregation, .. } = aggregate;
        let row = self.engine.classes.representatives(row);
        let key = (std::ptr::from_ref(aggregation).addr(), aggregation.key_columns().map(|it| row[it.0]).collect());
        if !self.groups.contains_key(&key) {
            let groups = self.groups_like(aggregate, &row)?;
            self.groups.insert(key.clone(), groups);
        }
        let Some(group) = self.groups[&key].get(&row) else { return Ok(None) };
        let values = || group.keys().map(|tuple| tuple[aggregation.key_len()]);
        let mut draft = self.matching(clause, &Vec::from_iter(group.values().cloned()), reason);
        draft.aggregated = values().map(|id| self.value(id)).collect();
        // The least or greatest name of a class may be any that has merged into it.
        if aggregation.orders_names() {
            let names = values().flat_map(|root| self.engine.classes.names_of(&root).to_vec());
            draft.premises.extend(names.flat_map(|name| self.merges_of(name, None)).map(Node::Merge));
        }
        Ok(Some(draft))
    }

    /// Each group of `aggregate` whose key agrees with the key columns of `row`, by the row that the group gives.
    fn groups_like(&mut self, aggregate: Aggregate<'_>, row: &[Id]) -> Result<HashMap<Row, Tuples>, Limit> {
        let Aggregate { clause, aggregation, tuple } = aggregate;
        let mut given = Bindings::new(clause);
        let mut by_key: IndexMap<Row, Tuples, RandomState> = IndexMap::default();
        let mut collect = |registers: &[Id]| {
            let values: Row = tuple.iter().map(|&slot| registers[slot as usize]).collect();
            let group = by_key.entry(values[..aggregation.key_len()].into()).or_default();
            group.entry(values).or_insert_with(|| registers.to_vec());
        };
        if aggregation.key_columns().all(|(column, at)| given.bind(tuple[at], row[column])) {
            let partial = PartialMatch { clause, given, visible: &AllRows };
            self.search.each(partial, tuple, self.engine.read_context(), self.meter, &mut collect)?;
        }

        let mut by_row = HashMap::default();
        for mut group in by_key.into_values() {
            // The order of the premises must not depend on the order of the search.
            group.sort_by(|left, _, right, _| left.iter().map(|id| id.0).cmp(right.iter().map(|id| id.0)));
            let tuples = Rows::from_ids(tuple.len(), group.len(), group.keys().flatten().copied().collect());
            let memory = &mut self.search.memory;
            let mut calculator = Calculator { dictionary: &self.engine.dictionary, memory, meter: self.meter };
            if let Some(row) = aggregation.apply(&tuples, &self.engine.classes, &mut calculator)?.0.iter().next() {
                by_row.entry(row.into()).or_insert(group);
            }
        }
        Ok(by_row)
    }

    /// Adds to the premises of `draft` the merges that have led from each constant in the head atom of `aggregation` to
    /// the term that `row` has in its column. Returns `None` if no merges lead there.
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
