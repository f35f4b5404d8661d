//! A source of facts on top of any file that has records of cells.

use std::sync::{Arc, Mutex, PoisonError};

use chasekit_diagnostic::{InputError, Span, invalid};
use chasekit_engine::Dictionary;
use chasekit_syntax::Import;
use chasekit_value::limits::MAX_TOKEN_BYTES;
use chasekit_value::{Column, literal};

use super::Cell;
use super::reader::ColumnReader;
use super::records::{BadCell, RecordBatch, Records, Selected};
use super::survey::{Doubt, Reading, Survey};
use crate::bytes::lines::shown;
use crate::source::{EncodedBatch, Encoder, FactSource, PaddedCell, RowBatch, Warnings};

/// For each argument of a predicate, the index of its cell in a record and how that is read.
type Readers = Arc<[(usize, ColumnReader)]>;

/// The facts that an import takes from a file of records.
///
/// The reading of a column depends on all its cells, but mostly the first batch shows it. So the file is read that way,
/// and surveyed as it is. Only if the whole survey gives another reading is the file read a second time.
pub(crate) struct RecordSource<'a, R: Records> {
    import: &'a Import,
    file: String,
    records: R,
    /// The first batch, from when it has been surveyed until it is handed out.
    first: Option<R::Batch>,
    readers: Readers,
    selected: Selected,
    /// What all batches have shown so far, as long as the readings are those of the first.
    findings: Option<Arc<Mutex<Findings>>>,
}

/// What some records have shown of their columns.
struct Findings {
    surveys: Vec<Survey>,
    /// Whether some cell had no value in the reading of its column.
    has_misfit: bool,
}

impl Findings {
    fn new(columns: usize) -> Self {
        Self { surveys: vec![Survey::default(); columns], has_misfit: false }
    }

    fn merge(&mut self, other: Self) {
        self.has_misfit |= other.has_misfit;
        for (survey, other) in self.surveys.iter_mut().zip(other.surveys) {
            survey.merge(other);
        }
    }
}

impl<'a, R: Records> RecordSource<'a, R> {
    /// The source for `import`, whose `selected` cells are in `records`, the file named `file`.
    pub fn open(import: &'a Import, file: &str, records: R, selected: Selected) -> Result<Self, InputError> {
        let readers = selected.positions.iter().enumerate().map(|(index, &at)| (at, ColumnReader::new(import, index)));
        let mut source = Self {
            import,
            file: file.to_owned(),
            records,
            first: None,
            readers: readers.collect(),
            selected,
            findings: None,
        };
        if source.readers.iter().any(|(_, reader)| reader.needs_survey()) {
            source.first = source.records.next_batch()?;
            let surveys = source.survey_first()?;
            let is_final = source.records.is_done();
            source.choose_readings(&surveys, is_final)?;
            source.findings = (!is_final).then(|| Arc::new(Mutex::new(Findings::new(surveys.len()))));
        }
        Ok(source)
    }

    fn survey_first(&self) -> Result<Vec<Survey>, InputError> {
        let mut surveys = vec![Survey::default(); self.readers.len()];
        let Some(batch) = &self.first else { return Ok(surveys) };
        batch.each(self.import.limit.unwrap_or(usize::MAX), &mut Warnings::default(), |cells: &[Cell<'_>], line| {
            for ((position, reader), survey) in self.readers.iter().zip(&mut surveys) {
                reader.survey(&cells[*position], line, survey);
            }
            Ok(())
        })?;
        Ok(surveys)
    }

    /// Gives each column the reading that its survey shows, and returns whether one has changed. A doubt is an error if
    /// the `surveys` are final. Otherwise it leaves the column unread, as do surveys without any value.
    fn choose_readings(&mut self, surveys: &[Survey], are_final: bool) -> Result<bool, InputError> {
        let suggests_commas = self.selected.suggests_commas || surveys.iter().any(Survey::has_decimal_commas);
        let mut has_changed = false;
        for (index, ((position, reader), survey)) in
            Arc::make_mut(&mut self.readers).iter_mut().zip(surveys).enumerate()
        {
            let reading = match survey.reading(reader.stated, suggests_commas) {
                _ if !reader.needs_survey() => continue,
                Ok(reading) if !survey.is_empty() || reader.stated != Column::Any => reading,
                Err(doubt) if are_final => {
                    let name = self.import.columns.as_ref().map(|names| format!("`{}`", names[index]));
                    let label = name.unwrap_or((*position + 1).to_string());
                    return Err(doubt.into_error(&self.file, &label, self.import.span.as_ref()));
                }
                _ => Reading::of(Column::Skip),
            };
            has_changed |= std::mem::replace(&mut reader.reading, reading) != reading;
        }
        Ok(has_changed)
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

impl<R: Records> FactSource for RecordSource<'_, R> {
    fn arity(&self) -> Option<usize> {
        Some(self.readers.len())
    }

    fn next_batch(&mut self, most_rows: usize) -> Result<Option<Box<dyn RowBatch>>, InputError> {
        let next = if self.first.is_some() { self.first.take() } else { self.records.next_batch()? };
        let (readers, findings) = (Arc::clone(&self.readers), self.findings.clone());
        Ok(next.map(|records| Box::new(Batch { records, readers, findings, most_rows }) as Box<dyn RowBatch>))
    }

    fn is_done(&self) -> bool {
        self.first.is_none() && self.records.is_done()
    }

    fn is_provisional(&self) -> bool {
        self.findings.is_some()
    }

    fn confirm(&mut self) -> Result<bool, InputError> {
        let Some(findings) = self.findings.take() else { return Ok(true) };
        let findings = findings.lock().unwrap_or_else(PoisonError::into_inner);
        if self.choose_readings(&findings.surveys, true)? || findings.has_misfit {
            return self.records.rewind().map(|()| false);
        }
        Ok(true)
    }

    fn header(&self) -> Option<&[String]> {
        self.selected.header.as_deref()
    }

    fn take_warnings(&mut self) -> Warnings {
        self.records.take_warnings()
    }
}

struct Batch<B> {
    records: B,
    readers: Readers,
    /// Where the survey of this batch goes, if the readings are provisional.
    findings: Option<Arc<Mutex<Findings>>>,
    most_rows: usize,
}

impl<B: RecordBatch> RowBatch for Batch<B> {
    fn encode(self: Box<Self>, dictionary: &Dictionary) -> EncodedBatch {
        let excerpt = self.records.excerpt();
        let mut encoder = Encoder::new(dictionary, self.readers.len(), excerpt.text.len());
        let (mut warnings, mut padded) = (Warnings::default(), Vec::<PaddedCell>::new());
        let mut own = Findings::new(self.readers.len());
        let outcome = self.records.each(self.most_rows, &mut warnings, |cells: &[_], line| {
            for (argument, (&(position, ref reader), survey)) in self.readers.iter().zip(&mut own.surveys).enumerate() {
                let cell: &Cell<'_> = &cells[position];
                if cell.text.len() > MAX_TOKEN_BYTES || !reader.push(cell, line, &mut encoder, survey) {
                    if self.findings.is_none() {
                        encoder.abandon_row();
                        return Err(BadCell { position, column: reader.reading.column });
                    }
                    // The second pass has the reading by which this is an error, if it is one.
                    own.has_misfit = true;
                    encoder.push_missing();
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
        if let Some(findings) = &self.findings {
            findings.lock().unwrap_or_else(PoisonError::into_inner).merge(own);
        }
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
