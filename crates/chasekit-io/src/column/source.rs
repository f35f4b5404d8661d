//! A source of facts on top of any file that has records of cells.

use std::sync::{Arc, Mutex, PoisonError};

use chasekit_diagnostic::{InputError, Span, invalid};
use chasekit_engine::{Dictionary, Threads};
use chasekit_syntax::Import;
use chasekit_value::limits::MAX_TOKEN_BYTES;
use chasekit_value::{Column, literal};

use super::Cell;
use super::reader::ColumnReader;
use super::survey::{Doubt, Survey};
use crate::bytes::lines::{Excerpt, shown};
use crate::source::{EncodedBatch, Encoder, FactSource, PaddedCell, RowBatch, Warnings};

/// The most batches that the threads survey in one parallel pass.
const SURVEY_BATCHES: usize = 16;

/// A file of records, such as a CSV file, which is cut into batches that any thread can parse.
pub(crate) trait Records: Send {
    type Batch: RecordBatch;

    /// Takes the next batch. The batches must be the same after a [`rewind`](Self::rewind).
    fn next_batch(&mut self) -> Result<Option<Self::Batch>, InputError>;

    fn is_done(&self) -> bool;

    /// Goes back to the first record.
    fn rewind(&mut self) -> Result<(), InputError>;

    /// Takes the warnings that belong to no batch.
    fn take_warnings(&mut self) -> Warnings {
        Warnings::default()
    }
}

/// Consecutive records of a file, not yet parsed.
pub(crate) trait RecordBatch: Send + 'static {
    fn excerpt(&self) -> Excerpt<'_>;

    /// Calls `visit` with the cells and the line of each record, until it has accepted `most` of them. A record that is
    /// malformed, or that `visit` rejects, is an error. With `skip_bad_rows` it is counted in `warnings` instead.
    fn each<'a>(&'a self, most: usize, warnings: &mut Warnings, visit: impl Visit<'a>) -> Result<(), InputError>;
}

/// A function that takes the cells of a record, and the number of its line.
pub(crate) trait Visit<'a>: FnMut(&[Cell<'a>], usize) -> Result<(), BadCell> {}

impl<'a, F: FnMut(&[Cell<'a>], usize) -> Result<(), BadCell>> Visit<'a> for F {}

/// A cell that has no value in its column.
pub(crate) struct BadCell {
    /// The index of the cell in its record.
    pub position: usize,
    /// The type of the column.
    pub column: Column,
}

impl BadCell {
    /// The message about `cell`, which is this one, in the column called `label`.
    pub fn message(&self, cell: &Cell<'_>, label: &str) -> String {
        if cell.text.len() > MAX_TOKEN_BYTES {
            return format!("a cell is longer than 1 MiB, in column {label}");
        }
        format!("`{}` is not {}, in column {label}", shown(&cell.text), self.column.expected())
    }
}

/// Which cells of its records an import takes.
pub(crate) struct Selected {
    /// For each argument of the predicate, the index of its cell.
    pub positions: Vec<usize>,
    /// The names in the header, if the file has one and is read by position.
    pub header: Option<Vec<String>>,
    /// Whether the file is like those of countries that write a decimal comma.
    pub suggests_commas: bool,
}

/// For each argument of a predicate, the index of its cell in a record and how that is read.
type Readers = Arc<[(usize, ColumnReader)]>;

/// The facts that an import takes from a file of records.
pub(crate) struct RecordSource<R> {
    records: R,
    readers: Readers,
    header: Option<Vec<String>>,
}

impl<R: Records> RecordSource<R> {
    /// The source for `import`, whose `selected` cells are in `records`, the file named `file`. If some are plain values,
    /// this reads the whole file once, on all `threads`.
    pub fn open(
        import: &Import,
        file: &str,
        mut records: R,
        selected: Selected,
        threads: &Threads,
    ) -> Result<Self, InputError> {
        let readers = selected.positions.iter().enumerate();
        let mut readers: Vec<_> = readers.map(|(index, &at)| (at, ColumnReader::new(import, index))).collect();
        if readers.iter().any(|(_, reader)| reader.needs_survey()) {
            let surveys = survey(&mut records, &readers, import.limit, threads)?;
            let suggests_commas = selected.suggests_commas || surveys.iter().any(Survey::has_decimal_commas);
            for (index, ((position, reader), survey)) in readers.iter_mut().zip(surveys).enumerate() {
                if reader.needs_survey() {
                    let label =
                        import.columns.as_ref().map_or((*position + 1).to_string(), |it| format!("`{}`", it[index]));
                    let reading = survey.reading(reader.stated, suggests_commas);
                    reader.reading = reading.map_err(|doubt| doubt.into_error(file, &label, import.span.as_ref()))?;
                }
            }
            records.rewind()?;
        }
        Ok(Self { records, readers: readers.into(), header: selected.header })
    }
}

impl Doubt {
    /// The error about the column `label` of `file`, which the directive at `import` reads.
    fn into_error(self, file: &str, label: &str, import: Option<&Span>) -> InputError {
        let Self { example, cause, hint } = self;
        let message = format!("{file}:{}: in column {label}, `{}` {cause}", example.line, shown(&example.text));
        invalid(message).fail_at(import, hint)
    }
}

/// Surveys the columns of `records` that `readers` read, in all records or in the first `limit`.
fn survey<R: Records>(
    records: &mut R,
    readers: &[(usize, ColumnReader)],
    limit: Option<usize>,
    threads: &Threads,
) -> Result<Vec<Survey>, InputError> {
    let mut surveys = vec![Survey::default(); readers.len()];
    let mut left = limit.unwrap_or(usize::MAX);
    while left > 0 && !records.is_done() {
        // What follows the rows of a `limit` may be malformed or endless.
        let count = if limit.is_some() { 1 } else { SURVEY_BATCHES };
        let source = Mutex::new((0, &mut *records));
        let take_and_survey = |()| {
            // Tasks get the lock in any order, so a batch is numbered under it.
            let (number, batch) = {
                let (taken, records) = &mut *source.lock().unwrap_or_else(PoisonError::into_inner);
                *taken += 1;
                (*taken, records.next_batch().transpose()?)
            };
            Some((number, batch.and_then(|batch| survey_batch(&batch, readers, left))))
        };
        let mut parts: Vec<_> = threads.map(vec![(); count], take_and_survey).into_iter().flatten().collect();
        parts.sort_by_key(|&(number, _)| number);
        for (_, part) in parts {
            let (rows, later) = part?;
            left -= rows;
            for (survey, later) in surveys.iter_mut().zip(later) {
                survey.merge(later);
            }
        }
    }
    Ok(surveys)
}

/// Surveys at most `most` records of `batch`, and returns their number with the survey of each column.
fn survey_batch(
    batch: &impl RecordBatch,
    readers: &[(usize, ColumnReader)],
    most: usize,
) -> Result<(usize, Vec<Survey>), InputError> {
    let (mut rows, mut surveys) = (0, vec![Survey::default(); readers.len()]);
    batch.each(most, &mut Warnings::default(), |cells: &[Cell<'_>], line| {
        for ((position, reader), survey) in readers.iter().zip(&mut surveys) {
            if let Some(notation) = &reader.notation
                && reader.needs_survey()
                && !reader.is_missing(&cells[*position])
            {
                survey.add(&cells[*position], line, reader.stated, notation);
            }
        }
        rows += 1;
        Ok(())
    })?;
    Ok((rows, surveys))
}

impl<R: Records> FactSource for RecordSource<R> {
    fn arity(&self) -> Option<usize> {
        Some(self.readers.len())
    }

    fn next_batch(&mut self, most_rows: usize) -> Result<Option<Box<dyn RowBatch>>, InputError> {
        let Some(records) = self.records.next_batch()? else { return Ok(None) };
        Ok(Some(Box::new(Batch { records, readers: Arc::clone(&self.readers), most_rows })))
    }

    fn is_done(&self) -> bool {
        self.records.is_done()
    }

    fn header(&self) -> Option<&[String]> {
        self.header.as_deref()
    }

    fn take_warnings(&mut self) -> Warnings {
        self.records.take_warnings()
    }
}

struct Batch<B> {
    records: B,
    readers: Readers,
    most_rows: usize,
}

impl<B: RecordBatch> RowBatch for Batch<B> {
    fn encode(self: Box<Self>, dictionary: &Dictionary) -> EncodedBatch {
        let excerpt = self.records.excerpt();
        let mut encoder = Encoder::new(dictionary, self.readers.len(), excerpt.text.len());
        let (mut warnings, mut padded) = (Warnings::default(), Vec::<PaddedCell>::new());
        let outcome = self.records.each(self.most_rows, &mut warnings, |cells: &[_], _| {
            for (argument, &(position, ref reader)) in self.readers.iter().enumerate() {
                let cell: &Cell<'_> = &cells[position];
                if cell.text.len() > MAX_TOKEN_BYTES || !reader.push(cell, &mut encoder) {
                    encoder.abandon_row();
                    return Err(BadCell { position, column: reader.reading.column });
                }
                if reader.reading.column == Column::Any
                    && is_padded(&cell.text)
                    && padded.iter().all(|it| it.argument != argument)
                {
                    padded.push(PaddedCell { argument, span: excerpt.span(cell.written.clone()) });
                }
            }
            encoder.end_row();
            Ok(())
        });
        let mut encoded = encoder.finish(warnings, outcome.err());
        encoded.padded = padded;
        encoded
    }
}

/// Whether `text` is an integer that starts with a plus or a needless zero.
#[inline]
fn is_padded(text: &str) -> bool {
    matches!(text.as_bytes(), [b'+' | b'0', _, ..]) && literal::integer(text).is_some()
}
