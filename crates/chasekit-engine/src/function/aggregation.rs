//! Turns the distinct tuples of an aggregate into the rows of its atom, one for each group.

use std::sync::Arc;

use chasekit_plan::Grouping;
use chasekit_syntax::function::Accumulator;
use chasekit_syntax::program::Functions;
use chasekit_syntax::{Aggregate, AggregateKind, Diagnostic, Term, Value};
use hashbrown::HashTable;

use super::{Calculator, Formula, Loss, Slot};
use crate::control::Limit;
use crate::store::Rows;
use crate::term::{Classes, Id, hash, same};

/// The tuples whose groups are found before any is added to, so that the waits for memory overlap.
const BATCH: usize = 1024;

/// A compiled [`Grouping`].
#[derive(Clone, Debug)]
pub(crate) struct Aggregation {
    aggregate: Aggregate,
    /// The variables of the key, and then that of the value.
    names: Vec<Arc<str>>,
    /// The arguments of the atom. Their registers hold the key, and then the result.
    arguments: Vec<Formula>,
}

struct Group {
    /// The number of its first tuple.
    first: usize,
    accumulator: Accumulator,
}

/// How often something went wrong, and the number of the first tuple with which it did.
#[derive(Clone, Copy, Default)]
struct Mishaps {
    count: usize,
    first: Option<usize>,
}

impl Mishaps {
    fn note(&mut self, tuple: usize) {
        self.count += 1;
        self.first.get_or_insert(tuple);
    }
}

impl Aggregation {
    pub fn compile(grouping: &Grouping, functions: &Functions) -> Self {
        let key = &grouping.tuple[..grouping.key];
        let slot = |variable: &Term| key.iter().position(|it| it == variable).unwrap_or(key.len()) as Slot;
        Self {
            aggregate: grouping.aggregate.clone(),
            names: grouping.tuple[..=grouping.key].iter().filter_map(Term::name).map(Arc::from).collect(),
            arguments: grouping.atom.terms().iter().map(|term| Formula::compile(term, functions, &slot)).collect(),
        }
    }

    pub fn key_len(&self) -> usize {
        self.names.len() - 1
    }

    /// Whether it takes in each name of a value. Else its result would depend on which of them is the root.
    pub fn orders_names(&self) -> bool {
        matches!(self.aggregate.kind(), AggregateKind::Min | AggregateKind::Max)
    }

    /// The columns of the atom that are variables of the key, each with the place of that in a tuple.
    pub fn key_columns(&self) -> impl Iterator<Item = (usize, usize)> {
        let place = |argument: &Formula| argument.source.name().map(|_| argument.inputs[0] as usize);
        let places = self.arguments.iter().enumerate().filter_map(move |(column, it)| Some((column, place(it)?)));
        places.filter(|&(_, place)| place < self.key_len())
    }

    /// Those that are constants.
    pub fn constants(&self) -> impl Iterator<Item = (usize, &Value)> {
        let sources = self.arguments.iter().map(|argument| &argument.source).enumerate();
        sources.filter_map(|(column, term)| if let Term::Constant(value) = term { Some((column, value)) } else { None })
    }

    /// The rows, in the order in which their groups first came, and a warning for each kind of loss.
    pub fn apply(
        &self,
        tuples: &Rows,
        classes: &Classes,
        calculator: &mut Calculator<'_, '_>,
    ) -> Result<(Rows, Vec<Diagnostic>), Limit> {
        let (groups, skipped) = self.group(tuples, classes, calculator)?;
        let mut rows = Rows::new(self.arguments.len());
        let mut dropped = Mishaps::default();
        let mut registers = Vec::new();
        let mut row = Vec::new();
        for Group { first, accumulator } in groups {
            calculator.meter.tick(self.arguments.len())?;
            row.clear();
            if let Some(result) = accumulator.finish() {
                registers.clear();
                registers.extend_from_slice(&tuples.row(first)[..self.key_len()]);
                registers.push(classes.root(calculator.id(&result)?));
                for argument in &self.arguments {
                    row.extend(argument.id(&registers, calculator)?.map(|id| classes.root(id)));
                }
            }
            if row.len() == self.arguments.len() { rows.push(row.iter().copied()) } else { dropped.note(first) }
        }
        let aggregate = Term::Aggregate(self.aggregate.clone());
        let with_arithmetic = self.arguments.iter().map(|it| &it.source).find(|it| matches!(it, Term::Call(_)));
        let loss = |expression, mishaps: Mishaps, columns: usize| {
            let tuple = tuples.row(mishaps.first?);
            let value = |&id: &Id| calculator.datum(id).to_value();
            let example = self.names[..columns].iter().map(|name| &**name).zip(tuple.iter().map(value)).collect();
            Some(Loss { expression, count: mishaps.count, example })
        };
        let skipped = loss(&aggregate, skipped, self.names.len()).map(|loss| loss.of_summands());
        let dropped = loss(with_arithmetic.unwrap_or(&aggregate), dropped, self.key_len()).map(|loss| loss.of_groups());
        Ok((rows, skipped.into_iter().chain(dropped).collect()))
    }

    /// The groups, and the values that they did not take.
    fn group(
        &self,
        tuples: &Rows,
        classes: &Classes,
        calculator: &mut Calculator<'_, '_>,
    ) -> Result<(Vec<Group>, Mishaps), Limit> {
        let mut keys = Keys { rows: Rows::new(self.key_len()), table: HashTable::new() };
        let bytes_per_group = size_of::<Group>() + size_of::<Id>() * (2 + self.key_len() + self.arguments.len());
        let mut groups: Vec<Group> = Vec::new();
        let mut skipped = Mishaps::default();
        let orders_names = self.orders_names() && classes.merges() > 0;
        let mut numbers = Vec::with_capacity(BATCH);
        for start in (0..tuples.len()).step_by(BATCH) {
            let batch = start..tuples.len().min(start + BATCH);
            calculator.meter.tick(2 * batch.len())?;
            numbers.clear();
            numbers.extend(batch.clone().map(|tuple| keys.number(&tuples.row(tuple)[..self.key_len()])));
            calculator.meter.guard().claim((keys.rows.len() - groups.len()) * bytes_per_group)?;
            for (tuple, &group) in batch.zip(&numbers) {
                if group == groups.len() {
                    groups.push(Group { first: tuple, accumulator: Accumulator::new(self.aggregate.kind()) });
                }
                let accumulator = &mut groups[group].accumulator;
                let value = &tuples.row(tuple)[self.key_len()];
                if orders_names {
                    calculator.meter.tick(classes.names_of(value).len())?;
                    classes.names_of(value).iter().for_each(|&name| _ = accumulator.add(|| calculator.datum(name)));
                } else if !accumulator.add(|| calculator.datum(*value)) {
                    skipped.note(tuple);
                }
            }
        }
        Ok((groups, skipped))
    }
}

/// Numbers the keys of the groups. They are kept side by side, as their tuples lie far apart.
struct Keys {
    rows: Rows,
    table: HashTable<u32>,
}

impl Keys {
    #[inline]
    fn number(&mut self, key: &[Id]) -> usize {
        let Self { rows, table } = self;
        let hash_of = |key: &[Id]| hash(key.iter().copied());
        let is_it = |&number: &u32| same(key, rows.row(number as usize).iter().copied());
        let entry = table.entry(hash_of(key), is_it, |&number| hash_of(rows.row(number as usize)));
        let number = *entry.or_insert(rows.len() as u32).get() as usize;
        if number == rows.len() {
            rows.push(key.iter().copied());
        }
        number
    }
}
