//! Turns the distinct tuples of an aggregate into the rows of its atom, one for each group.

use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, InputError, invalid};
use chasekit_plan::Grouping;
use chasekit_syntax::document::Functions;
use chasekit_syntax::{Aggregate, Term};
use chasekit_value::Value;
use chasekit_value::function::{Accumulator, AggregateKind, Datum, Failure, Refusal};
use hashbrown::HashTable;

use super::twins::{twin_rows, twins_error};
use super::{Calculator, Formula, NoValueReport, Refused, Slot, cells};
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
    has_empty_group: bool,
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
    /// How many of them were lost to a value of the wrong type.
    ill_typed: usize,
    first: Option<usize>,
}

impl DropCount {
    fn add(&mut self, tuple: usize, failure: Failure) {
        self.count += 1;
        self.ill_typed += usize::from(failure == Failure::WrongType);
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
            has_empty_group: grouping.has_empty_group(),
            names: grouping.tuple[..=grouping.key].iter().filter_map(Term::name).map(Arc::from).collect(),
            arguments: grouping
                .atom
                .terms
                .iter()
                .map(|term| Formula::compile(term, functions, Refused::default(), &slot))
                .collect(),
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

    /// Whether the aggregate has a result without any tuple: it counts or adds, and has no groups.
    pub fn has_empty_group(&self) -> bool {
        self.has_empty_group
    }

    /// Groups the distinct `tuples` by their key and aggregates each group. Returns the rows of the head atom, in the
    /// order in which their groups first came. Also returns up to two warnings: for values that a sum skipped as
    /// non-numbers, and for groups that give no row because a head expression has no value.
    pub fn apply(
        &self,
        tuples: &Rows,
        classes: &Classes,
        calculator: &mut Calculator<'_, '_>,
    ) -> Result<(Rows, Vec<Diagnostic>), Stop> {
        let mut groups = self.group(tuples, classes, calculator)?;
        self.check_order_of_cells(&mut groups, tuples, calculator)?;
        let Groups { keys, aggregates, skipped, .. } = groups;
        // A minimum is the same however often it is counted, so only its keys have to be apart.
        self.check_twins(if self.orders_names() { &keys } else { tuples }, calculator)?;
        let mut rows = Rows::new(self.arguments.len());
        let mut dropped = DropCount::default();
        let mut registers = Vec::new();
        let mut row = Vec::new();
        let aggregate = Term::Aggregate(self.aggregate.clone());
        let with_arithmetic = self.arguments.iter().map(|it| &it.source).find(|it| matches!(it, Term::Call(_)));
        for (group, GroupAggregate { first, accumulator }) in aggregates.into_iter().enumerate() {
            calculator.meter.tick(self.arguments.len())?;
            let result = match accumulator.finish() {
                Ok(result) => result,
                Err(failure) if failure.is_error() => return Err(self.failure(&aggregate, failure).into()),
                // The group has only nulls, which are missing values, or summands that have their own warning.
                Err(_) => continue,
            };
            registers.clear();
            registers.extend_from_slice(keys.row(group));
            registers.push(classes.representative(calculator.id(result.encoded())?));
            row.clear();
            for argument in &self.arguments {
                if let Some(id) = argument.id(&registers, calculator)? {
                    row.push(classes.representative(id));
                } else if let Err(failure) = argument.evaluate(&registers, calculator)? {
                    if failure.is_error() {
                        return Err(self.failure(&argument.source, failure).into());
                    }
                    dropped.add(first, failure);
                    break;
                }
            }
            if row.len() == self.arguments.len() {
                rows.push(row.iter().copied());
            }
        }
        let is_all_skipped = || tuples.iter().filter(|tuple| !tuple[self.key_len()].is_null()).count() == skipped.count;
        if skipped.count > 0 && is_all_skipped() || dropped.count > 0 && dropped.ill_typed == keys.len() {
            let expression = if dropped.count > 0 { with_arithmetic.unwrap_or(&aggregate) } else { &aggregate };
            return Err(self.failure(expression, Failure::WrongType).into());
        }
        let report = |expression, drops: DropCount, columns: usize| {
            let first = drops.first?;
            let binding =
                |column: usize| (&*self.names[column], calculator.datum(tuples.row(first)[column]).to_value());
            Some(NoValueReport { expression, count: drops.count, example: (0..columns).map(binding).collect() })
        };
        let skipped = report(&aggregate, skipped, self.names.len()).map(|report| report.of_summands());
        let dropped =
            report(with_arithmetic.unwrap_or(&aggregate), dropped, self.key_len()).map(|report| report.of_groups());
        Ok((rows, skipped.into_iter().chain(dropped).collect()))
    }

    /// The error that `expression`, which is the aggregate or has it, has no value.
    fn failure(&self, expression: &Term, failure: Failure) -> InputError {
        invalid(format!("`{expression}` has no value, as {failure}")).fail_at(self.aggregate.span(), failure.hint())
    }

    /// Fails if two of `rows` are equal by value. They would count as two tuples, or two groups.
    fn check_twins(&self, rows: &Rows, calculator: &mut Calculator<'_, '_>) -> Result<(), Stop> {
        let Some(pair) = twin_rows(rows, self.key_len(), calculator)? else { return Ok(()) };
        let what = format!("`{}` would keep them apart", self.aggregate.kind());
        Err(twins_error(&pair.map(|id| calculator.datum(id).to_value()), &what, self.aggregate.span()).into())
    }

    /// Groups `tuples` by their leading columns, which hold the group-by values, and aggregates the next column within
    /// each group.
    fn group(&self, tuples: &Rows, classes: &Classes, calculator: &mut Calculator<'_, '_>) -> Result<Groups, Stop> {
        let mut groups = Groups { keys: Rows::new(self.key_len()), ..Groups::default() };
        let start_group = |first| GroupAggregate { first, accumulator: Accumulator::new(self.aggregate.kind()) };
        if self.has_empty_group() {
            groups.number(&[]);
            groups.aggregates.push(start_group(0));
        }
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
                    groups.aggregates.push(start_group(tuple));
                }
                let accumulator = &mut groups.aggregates[group].accumulator;
                let value = &tuples.row(tuple)[self.key_len()];
                if calculator.dictionary.is_missing(*value) && self.aggregate.kind() == AggregateKind::Count {
                    continue;
                }
                let mut names = std::slice::from_ref(value);
                if orders_names {
                    names = classes.names_of(value);
                    calculator.meter.tick(names.len())?;
                }
                for &name in names {
                    match accumulator.add(|| calculator.datum(name)) {
                        Ok(()) => {}
                        Err(Refusal::Skipped)
                            if cells::is_unread_number(&calculator.datum(name), calculator.dictionary) =>
                        {
                            return Err(self.misread(&calculator.datum(name), Failure::TextForNumber).into());
                        }
                        Err(Refusal::Skipped) => groups.skipped.add(tuple, Failure::WrongType),
                        Err(Refusal::Mismatch(other, failure)) => {
                            return Err(self
                                .mismatch([other, calculator.datum(name)].map(|it| it.to_value()), failure)
                                .into());
                        }
                    }
                }
            }
        }
        Ok(groups)
    }

    /// Fails if the minimum or maximum of one of the `groups` of `tuples` is a cell that was ordered as text, and has
    /// beaten another against the order of the numbers or dates that they spell.
    fn check_order_of_cells(
        &self,
        groups: &mut Groups,
        tuples: &Rows,
        calculator: &mut Calculator<'_, '_>,
    ) -> Result<(), Stop> {
        let dictionary = calculator.dictionary;
        let mut extremes = groups.aggregates.iter().filter_map(|group| group.accumulator.extreme());
        if !extremes.any(|extreme| cells::may_be_misordered(extreme, dictionary)) {
            return Ok(());
        }
        for tuple in tuples.iter() {
            calculator.meter.tick(4)?;
            let (group, value) = (groups.number(&tuple[..self.key_len()]), calculator.datum(tuple[self.key_len()]));
            let extreme = groups.aggregates[group].accumulator.extreme();
            if extreme.is_some_and(|extreme| cells::are_misordered(extreme, &value, dictionary)) {
                return Err(self.misread(&value, Failure::MisorderedCells).into());
            }
        }
        Ok(())
    }

    /// The error that the aggregate cannot take `cell`, which its table has read as the wrong kind.
    fn misread(&self, cell: &Datum, failure: Failure) -> InputError {
        let message = format!("`{}` gets `{}`, but {failure}", self.aggregate.kind(), cell.to_value().text());
        invalid(message).fail_at(self.aggregate.span(), failure.hint())
    }

    /// The error that two `values` of one group cannot be compared, or added.
    fn mismatch(&self, [first, second]: [Value; 2], failure: Failure) -> InputError {
        let kind = self.aggregate.kind();
        let cause = if self.orders_names() { "have no order" } else { "cannot be added" };
        let hint = match failure {
            Failure::WrongType => {
                "keep to one kind with a test such as `isNumeric(?x)`, or convert them, as with `STR`"
            }
            other => other.hint(),
        };
        invalid(format!("`{kind}` gets `{first}` and `{second}`, which {cause}")).fail_at(self.aggregate.span(), hint)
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
