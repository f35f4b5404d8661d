//! JSON Lines: a table with one object in each line, whose keys name the columns.

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use chasekit_diagnostic::{DiagnosticBuilder, InputError, InputErrorKind, invalid};
use chasekit_syntax::Import;
use chasekit_value::Column;
use json_event_parser::{JsonEvent, SliceJsonParser};

use crate::bytes::lines::{self, BOM, Excerpt};
use crate::bytes::{Chunk, Chunker};
use crate::column::{Cell, Form, RecordBatch, RecordSource, Records, Selected, Visit, folded};
use crate::source::{FactSource, Warnings};

/// The column that a key of an object names, if it names one, and how closely.
type Place = Option<(usize, Match)>;

const SKIP_HINT: &str = "correct the line, or import with `skip_bad_rows = true`";

/// Opens the JSON Lines of `import`, which `chunker` reads.
pub(crate) fn open_lines<'a>(import: &'a Import, chunker: Chunker<'a>) -> Result<Box<dyn FactSource + 'a>, InputError> {
    let names = import.columns.iter().flatten().enumerate();
    let key = |(index, name): (usize, &String)| Key {
        name: name.clone(),
        folded: folded(name),
        stated: import.type_of(index),
        is_seen: false.into(),
    };
    let file = Arc::new(File { name: chunker.file.clone(), import: import.clone(), keys: names.map(key).collect() });
    // A key that no object has is a mistake, and no column of missing values. Mostly the first line shows all.
    let mut objects = Objects { file: Arc::clone(&file), chunker };
    let (mut rows, limit) = (0, import.limit.unwrap_or(usize::MAX));
    while let Some(unseen) = file.keys.iter().find(|key| !key.is_seen.load(Relaxed)) {
        match if rows < limit { objects.next_batch()? } else { None } {
            Some(batch) => batch.each(limit - rows, &mut Warnings::default(), |_: &[Cell<'_>], _| {
                rows += 1;
                Ok(())
            })?,
            None if rows == 0 || rows == limit => break,
            None => {
                let error = invalid(format!("no object in {} has the key `{}`", file.name, unseen.name));
                return Err(error.fail_at(import.span.as_ref(), "check the spelling of `columns`"));
            }
        }
    }
    objects.rewind()?;
    let selected = Selected { positions: (0..file.keys.len()).collect(), header: None, suggests_commas: false };
    Ok(Box::new(RecordSource::open(import, &file.name, objects, selected)?))
}

/// What all batches of one file share.
struct File {
    name: String,
    import: Import,
    keys: Vec<Key>,
}

/// A column that is read.
struct Key {
    name: String,
    folded: String,
    stated: Column,
    is_seen: AtomicBool,
}

struct Objects<'a> {
    file: Arc<File>,
    chunker: Chunker<'a>,
}

impl Records for Objects<'_> {
    type Batch = ObjectBatch;

    fn next_batch(&mut self) -> Result<Option<ObjectBatch>, InputError> {
        Ok(self.chunker.next(lines::whole)?.map(|chunk| ObjectBatch { file: Arc::clone(&self.file), chunk }))
    }

    fn is_done(&self) -> bool {
        self.chunker.is_done()
    }

    fn rewind(&mut self) -> Result<(), InputError> {
        self.chunker = self.chunker.reopen(0)?;
        Ok(())
    }
}

struct ObjectBatch {
    file: Arc<File>,
    chunk: Chunk,
}

impl RecordBatch for ObjectBatch {
    fn excerpt(&self) -> Excerpt<'_> {
        self.chunk.excerpt(&self.file.name)
    }

    fn each<'a>(&'a self, most: usize, warnings: &mut Warnings, mut visit: impl Visit<'a>) -> Result<(), InputError> {
        let text = &*self.chunk.text;
        let mut object = Object { file: &self.file, cells: Vec::new(), matches: Vec::new(), recent_keys: Vec::new() };
        let mut taken = 0;
        for (number, range) in (self.chunk.first_line..).zip(lines::split(text.as_bytes())) {
            let line = text[range.clone()].trim_start_matches(BOM);
            if taken == most {
                break;
            } else if line.trim().is_empty() {
                continue;
            }
            let outcome = object.read(line, range.start).and_then(|()| {
                visit(&object.cells, number).map_err(|bad| {
                    invalid(
                        bad.message(&object.cells[bad.position], &format!("`{}`", self.file.keys[bad.position].name)),
                    )
                    .hint(SKIP_HINT)
                })
            });
            match outcome {
                Ok(()) => taken += 1,
                Err(error) => {
                    let error = || error.at(&self.excerpt().span(range), "").fail();
                    if !self.file.import.skip_bad_rows {
                        return Err(error());
                    }
                    warnings.skip(1, 1, error);
                }
            }
        }
        Ok(())
    }
}

/// How well a key of an object fits the name of a column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Match {
    None,
    /// It differs in letter case or spacing.
    Folded,
    Exact,
}

/// The cells of one object, which is read again for each line.
struct Object<'a> {
    file: &'a File,
    cells: Vec<Cell<'a>>,
    /// For each cell, how well the key fits that it has come from.
    matches: Vec<Match>,
    /// The keys of the line before, each with its column. Most lines have the same.
    recent_keys: Vec<(Cow<'a, str>, Place)>,
}

impl<'a> Object<'a> {
    /// Reads the cells from `line`, which is at the offset `at` of its chunk.
    fn read(&mut self, line: &'a str, at: usize) -> Result<(), DiagnosticBuilder> {
        let keys = &self.file.keys;
        self.cells.clear();
        self.cells.resize_with(keys.len(), || Cell::null(at));
        self.matches.clear();
        self.matches.resize(keys.len(), Match::None);
        let syntax = |what: &str, hint| {
            DiagnosticBuilder::error(InputErrorKind::Syntax, format!("this is not JSON Lines: {what}")).hint(hint)
        };
        let (mut depth, mut members, mut column) = (0_usize, 0, None);
        for event in SliceJsonParser::new(line.as_bytes()) {
            let event = event.map_err(|error| {
                syntax(error.message(), "each line has to be one whole object; import other JSON as `json`")
            })?;
            let (text, form) = match (event, depth) {
                (JsonEvent::StartObject, 0) => (Cow::Borrowed(""), None),
                (_, 0) => {
                    return Err(syntax(
                        "the line is no object",
                        "import an array as `json`, or put each object in a line of its own",
                    ));
                }
                (JsonEvent::ObjectKey(key), 1) => {
                    column = self.column_of(key, members)?;
                    members += 1;
                    continue;
                }
                (JsonEvent::StartArray | JsonEvent::StartObject, _) => (Cow::Borrowed(""), None),
                (JsonEvent::EndArray | JsonEvent::EndObject, _) => {
                    depth -= 1;
                    continue;
                }
                (JsonEvent::Number(digits), _) => (digits, Some(Form::Literal)),
                (JsonEvent::Boolean(truth), _) => {
                    (Cow::Borrowed(if truth { "true" } else { "false" }), Some(Form::Literal))
                }
                // No date has an escape, so that is how an export keeps a text from being read as one.
                (JsonEvent::String(Cow::Owned(text)), _) => (text.into(), Some(Form::String)),
                (JsonEvent::String(text), _) => (text, Some(Form::StringOrDate)),
                _ => (Cow::Borrowed(""), Some(Form::Null)),
            };
            match (column.take(), form) {
                (Some(index), None) => {
                    let hint = "a cell is a string, a number, a Boolean or null; import nested data as `json`";
                    return Err(invalid(format!("`{}` is an array or an object", keys[index].name)).hint(hint));
                }
                (Some(index), Some(form)) => self.cells[index] = Cell { text, written: at..at, form },
                (None, _) => depth += usize::from(form.is_none()),
            }
        }
        for (cell, key) in self.cells.iter_mut().zip(keys) {
            // A string is parsed where the import asks for another type.
            if matches!(cell.form, Form::String | Form::StringOrDate)
                && !matches!(key.stated, Column::Any | Column::String | Column::Text)
            {
                cell.form = Form::Quoted;
            }
        }
        Ok(())
    }

    /// The column that takes the value of `key`, which is member number `member` of its object, if any does.
    fn column_of(&mut self, key: Cow<'a, str>, member: usize) -> Result<Option<usize>, DiagnosticBuilder> {
        let keys = &self.file.keys;
        if self.recent_keys.get(member).is_none_or(|(recent, _)| *recent != key) {
            let exact = keys.iter().position(|it| it.name == key).map(|index| (index, Match::Exact));
            let loose = Some(folded(&key)).filter(|name| !name.is_empty());
            let found =
                exact.or_else(|| Some((keys.iter().position(|it| Some(&it.folded) == loose.as_ref())?, Match::Folded)));
            if let Some((index, _)) = found {
                keys[index].is_seen.store(true, Relaxed);
            }
            self.recent_keys.truncate(member);
            self.recent_keys.push((key, found));
        }
        let Some((index, fit)) = self.recent_keys[member].1.filter(|&(index, fit)| fit >= self.matches[index]) else {
            return Ok(None);
        };
        if std::mem::replace(&mut self.matches[index], fit) == fit {
            return Err(invalid(format!("the object has the key `{}` twice", keys[index].name)).hint(SKIP_HINT));
        }
        Ok(Some(index))
    }
}
