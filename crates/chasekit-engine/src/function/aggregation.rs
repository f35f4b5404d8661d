//! Turns the distinct tuples of an aggregate into the rows of its atom, one for each group.

use std::sync::Arc;

use chasekit_diagnostic::Diagnostic;
use chasekit_plan::Grouping;
use chasekit_syntax::document::Functions;
use chasekit_syntax::{Aggregate, Term};
use chasekit_value::Value;
use chasekit_value::function::{Accumulator, AggregateKind};
use hashbrown::HashTable;

use super::{Calculator, Formula, NoValueReport, Slot};
use crate::control::Limit;
use crate::stop::Stop;
use crate::store::Rows;
use crate::term::{Classes, Id, hash, same};

/// The number of tuples whose groups are looked up together before their values are aggregated, so that the cache
/// misses overlap.
const BATCH: usize = 1024;

/// A compiled [`Grouping`]: an aggregate such as a sum, the variables that it groups by, and the head atom that takes
/// its result.
#[derive(Clone, Debug)]
pub(crate) struct Aggregation {
    aggregate: Aggregate,
    /// The names of the group-by variables, and then that of the aggregated variable.
    names: Vec<Arc<str>>,
    /// A formula for each argument of the head atom. They are evaluated once for each group, on registers that hold the
    /// group-by values followed by the result of the aggregate.
    arguments: Vec<Formula>,
}

/// The state of an aggregate for one group, such as the sum so far.
struct GroupAggregate {
    /// The index of the group's first tuple in the input of the aggregate.
    first: usize,
    accumulator: Accumulator,
}

/// Counts one kind of loss for a warning: input tuples that an aggregate skips, or groups that give no fact. It keeps
/// the index of the first input tuple concerned, as an example.
#[derive(Clone, Copy, Default)]
struct DropCount {
    count: usize,
    first: Option<usize>,
}

impl DropCount {
    fn add(&mut self, tuple: usize) {
        self.count += 1;
        self.first.get_or_insert(tuple);
    }
}

impl Aggregation {
    /// Compiles `grouping`, whose head atom may call `functions`.
    pub fn compile(grouping: &Grouping, functions: &Functions) -> Self {
        let key = &grouping.tuple[..grouping.key];
        let slot = |variable: &Term| key.iter().position(|it| it == variable).unwrap_or(key.len()) as Slot;
        Self {
            aggregate: grouping.aggregate.clone(),
            names: grouping.tuple[..=grouping.key].iter().filter_map(Term::name).map(Arc::from).collect(),
            arguments: grouping.atom.terms.iter().map(|term| Formula::compile(term, functions, &slot)).collect(),
        }
    }

    /// The number of variables that the aggregate groups by.
    pub fn key_len(&self) -> usize {
        self.names.len() - 1
    }

    /// Whether the aggregate looks at all constants that EGDs have equated with a value, and not only at their
    /// representative. Minimum and maximum do, as their result would otherwise depend on which constant is the
    /// representative.
    pub fn orders_names(&self) -> bool {
        matches!(self.aggregate.kind(), AggregateKind::Min | AggregateKind::Max)
    }

    /// Returns a pair for each column of the head atom that holds a group-by variable: the column, and the position of
    /// that variable in the tuples that are aggregated.
    pub fn key_columns(&self) -> impl Iterator<Item = (usize, usize)> {
        let position = |argument: &Formula| argument.source.name().map(|_| argument.inputs[0] as usize);
        let positions = self.arguments.iter().enumerate().filter_map(move |(column, it)| Some((column, position(it)?)));
        positions.filter(|&(_, position)| position < self.key_len())
    }

    /// The columns of the head atom that hold a constant, each with that constant.
    pub fn constants(&self) -> impl Iterator<Item = (usize, &Value)> {
        let sources = self.arguments.iter().map(|argument| &argument.source).enumerate();
        sources.filter_map(|(column, term)| if let Term::Constant(value) = term { Some((column, value)) } else { None })
    }

    /// Groups the distinct `tuples` by their key and aggregates each group. Returns the rows of the head atom, in the
    /// order in which their groups first came. Also returns up to two warnings: for values that a sum skipped as
    /// non-numbers, and for groups that give no row because the result or a head expression has no value.
    pub fn apply(
        &self,
        tuples: &Rows,
        classes: &Classes,
        calculator: &mut Calculator<'_, '_>,
    ) -> Result<(Rows, Vec<Diagnostic>), Stop> {
        let Groups { aggregates, skipped, .. } = self.group(tuples, classes, calculator)?;
        let mut rows = Rows::new(self.arguments.len());
        let mut dropped = DropCount::default();
        let mut registers = Vec::new();
        let mut row = Vec::new();
        for GroupAggregate { first, accumulator } in aggregates {
            calculator.meter.tick(self.arguments.len())?;
            row.clear();
            if let Ok(result) = accumulator.finish() {
                registers.clear();
                registers.extend_from_slice(&tuples.row(first)[..self.key_len()]);
                registers.push(classes.representative(calculator.id(result.encoded())?));
                for argument in &self.arguments {
                    row.extend(argument.id(&registers, calculator)?.map(|id| classes.representative(id)));
                }
            }
            if row.len() == self.arguments.len() { rows.push(row.iter().copied()) } else { dropped.add(first) }
        }
        let aggregate = Term::Aggregate(self.aggregate.clone());
        let with_arithmetic = self.arguments.iter().map(|it| &it.source).find(|it| matches!(it, Term::Call(_)));
        let report = |expression, drops: DropCount, columns: usize| {
            let tuple = tuples.row(drops.first?);
            let value = |&id: &Id| calculator.datum(id).to_value();
            let example = self.names[..columns].iter().map(|name| &**name).zip(tuple.iter().map(value)).collect();
            Some(NoValueReport { expression, count: drops.count, example })
        };
        let skipped = report(&aggregate, skipped, self.names.len()).map(|report| report.of_summands());
        let dropped =
            report(with_arithmetic.unwrap_or(&aggregate), dropped, self.key_len()).map(|report| report.of_groups());
        Ok((rows, skipped.into_iter().chain(dropped).collect()))
    }

    /// Groups `tuples` by their leading columns, which hold the group-by values, and aggregates the next column within
    /// each group.
    fn group(&self, tuples: &Rows, classes: &Classes, calculator: &mut Calculator<'_, '_>) -> Result<Groups, Limit> {
        let mut groups = Groups { keys: Rows::new(self.key_len()), ..Groups::default() };
        let bytes_per_group =
            size_of::<GroupAggregate>() + size_of::<Id>() * (2 + self.key_len() + self.arguments.len());
        let orders_names = self.orders_names() && classes.merges() > 0;
        let mut numbers = Vec::with_capacity(BATCH);
        for start in (0..tuples.len()).step_by(BATCH) {
            let batch = start..tuples.len().min(start + BATCH);
            calculator.meter.tick(2 * batch.len())?;
            numbers.clear();
            numbers.extend(batch.clone().map(|tuple| groups.number(&tuples.row(tuple)[..self.key_len()])));
            calculator.meter.guard().claim((groups.keys.len() - groups.aggregates.len()) * bytes_per_group)?;
            for (tuple, &group) in batch.zip(&numbers) {
                if group == groups.aggregates.len() {
                    let accumulator = Accumulator::new(self.aggregate.kind());
                    groups.aggregates.push(GroupAggregate { first: tuple, accumulator });
                }
                let accumulator = &mut groups.aggregates[group].accumulator;
                let value = &tuples.row(tuple)[self.key_len()];
                if orders_names {
                    calculator.meter.tick(classes.names_of(value).len())?;
                    for &name in classes.names_of(value) {
                        _ = accumulator.add(|| calculator.datum(name));
                    }
                } else if accumulator.add(|| calculator.datum(*value)).is_err() {
                    groups.skipped.add(tuple);
                }
            }
        }
        Ok(groups)
    }
}

/// The groups of an aggregate, numbered in the order in which they first came.
#[derive(Default)]
struct Groups {
    /// The group-by values of each group. They are copied here so that a lookup need not visit the input tuples, which
    /// lie far apart in memory.
    keys: Rows,
    /// The numbers of the groups, by the hash of their key.
    table: HashTable<u32>,
    aggregates: Vec<GroupAggregate>,
    /// Counts the tuples whose value the aggregate could not use, as a sum cannot use a text.
    skipped: DropCount,
}

impl Groups {
    /// The number of the group with this `key`. A new key gets the next number.
    #[inline]
    fn number(&mut self, key: &[Id]) -> usize {
        let Self { keys: rows, table, .. } = self;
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
