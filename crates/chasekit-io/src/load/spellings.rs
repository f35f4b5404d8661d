//! Warns where two spellings become one value, as the cells `007` and `7` do.
//!
//! It costs nothing until a number is not written in its shortest way. All earlier values of that number's
//! [class](super::columns) were, and are in the store. From then on, each value of the class is looked at.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use chasekit_engine::{Engine, Id};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::value::literal;
use chasekit_syntax::{Column, Diagnostic, Format, Import, Program, program};
use foldhash::{HashMap, HashSet};

use super::columns::{Class, Columns};
use super::import::AcceptedBatch;
use crate::source::NonCanonical;

const MOST_WARNINGS: usize = 10;

/// What has been seen of the spellings of numbers.
#[derive(Clone, Debug, Default)]
pub(super) struct Spellings {
    columns: Option<Columns>,
    /// The classes with a respelt number. One that has had its warning is no longer followed.
    classes: HashMap<Class, Option<Seen>>,
    pub warnings: Vec<Diagnostic>,
}

#[derive(Clone, Debug, Default)]
struct Seen {
    canonical: HashSet<Id>,
    /// The first other spelling of each value, with its place.
    non_canonical: HashMap<Id, Spelling>,
}

#[derive(Clone, Debug)]
struct Spelling {
    spelling: Box<str>,
    file: Arc<str>,
    line: usize,
}

impl Seen {
    /// Adds a cell. If its value was seen in another spelling, returns one that is not the shortest, and the other.
    fn add(
        &mut self,
        id: Id,
        non_canonical: Option<&NonCanonical>,
        batch: &AcceptedBatch<'_>,
    ) -> Option<(Spelling, Option<Spelling>)> {
        let Some(NonCanonical { spelling, line, .. }) = non_canonical else {
            let is_new = self.canonical.insert(id);
            return if is_new { Some((self.non_canonical.get(&id)?.clone(), None)) } else { None };
        };
        let here = || Spelling { spelling: spelling.clone(), file: Arc::clone(&batch.file), line: *line };
        match self.non_canonical.entry(id) {
            _ if self.canonical.contains(&id) => Some((here(), None)),
            Entry::Occupied(first) => (first.get().spelling != *spelling).then(|| (here(), Some(first.get().clone()))),
            Entry::Vacant(entry) => {
                entry.insert(here());
                None
            }
        }
    }
}

/// Whether a column of a table is read as `any`. In the others, the user has said what the cells mean.
fn is_untyped(import: &Import, column: usize) -> bool {
    let mut kept = import.columns.iter().flatten().copied().filter(|&it| it != Column::Skip);
    import.format == Format::Table && kept.nth(column).unwrap_or(import.default_column) == Column::Any
}

impl Spellings {
    pub fn bytes(&self) -> usize {
        self.classes
            .values()
            .flatten()
            .map(|seen| 5 * seen.canonical.capacity() + 80 * seen.non_canonical.capacity())
            .sum()
    }

    /// Looks at the blocks of a wave. Those of all earlier waves are in `engine`.
    pub fn check(&mut self, batches: &[AcceptedBatch<'_>], program: &Program, engine: &Engine) {
        if self.columns.is_none() && batches.iter().all(|batch| batch.non_canonical.is_empty()) {
            return;
        }
        let columns = self.columns.get_or_insert_with(|| Columns::of(program));
        let classes_of = |batch: &AcceptedBatch<'_>| -> Vec<Class> {
            (0..batch.rows.arity()).map(|column| columns.class(&batch.import.predicate, column)).collect()
        };
        let classes: Vec<Vec<Class>> = batches.iter().map(classes_of).collect();
        for (batch, classes) in batches.iter().zip(&classes) {
            for class in batch.non_canonical.iter().map(|non_canonical| classes[non_canonical.cell % classes.len()]) {
                self.classes.entry(class).or_insert_with(|| Some(stored(columns.members(class), program, engine)));
            }
        }
        for (batch, classes) in batches.iter().zip(&classes) {
            for (column, class) in classes.iter().enumerate().filter(|&(column, _)| is_untyped(batch.import, column)) {
                let Some(followed) = self.classes.get_mut(class) else { continue };
                let Some((spelling, other)) = followed.as_mut().and_then(|seen| first_clash(seen, batch, column))
                else {
                    continue;
                };
                *followed = None;
                if self.warnings.len() < MOST_WARNINGS {
                    self.warnings.push(warning(&spelling, other));
                }
            }
        }
    }
}

/// The values that the store has in these columns.
fn stored<'a>(columns: impl Iterator<Item = (&'a str, usize)>, program: &Program, engine: &Engine) -> Seen {
    let mut seen = Seen::default();
    for (predicate, column) in columns {
        let mut imports = program::imports(program).iter().filter(|import| import.predicate == predicate);
        if let Some(relation) = engine.find(predicate)
            && imports.all(|import| is_untyped(import, column))
        {
            seen.canonical.extend(engine.store.rows(relation).iter().filter_map(|row| row.get(column)));
        }
    }
    seen
}

fn first_clash(seen: &mut Seen, batch: &AcceptedBatch<'_>, column: usize) -> Option<(Spelling, Option<Spelling>)> {
    let arity = batch.rows.arity();
    let mut non_canonical = batch.non_canonical.iter().filter(|it| it.cell % arity == column).peekable();
    let mut rows = batch.rows.iter().enumerate();
    rows.find_map(|(number, row)| seen.add(row[column], non_canonical.next_if(|it| it.cell / arity == number), batch))
}

fn warning(Spelling { spelling, file, line }: &Spelling, other: Option<Spelling>) -> Diagnostic {
    let canonical = literal::number(spelling).map(|(_, text)| text).unwrap_or_default();
    let other = other.map_or(format!("`{canonical}`"), |it| format!("`{}` in {}:{}", it.spelling, it.file, it.line));
    let message = format!("{file}:{line}: `{spelling}` and {other} are two spellings that become one number");
    let hint = "give the column a `format`: `string` keeps them apart, and `int` or `double` says that they are one";
    Draft::warning(message).hint(hint).done()
}
