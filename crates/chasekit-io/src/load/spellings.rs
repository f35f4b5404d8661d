//! Warns where two spellings become one value, as the cells `007` and `7` do.
//!
//! The check costs nothing until a number is not written in its canonical form. All earlier values of that number's
//! [class](super::columns) were canonical, and are in the store. From then on, each value of the class is tracked.

use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder};
use chasekit_engine::{Engine, Id};
use chasekit_syntax::{Document, Format, Import};
use chasekit_value::{Column, literal};
use foldhash::{HashMap, HashSet};

use super::columns::{Class, Columns};
use super::import::AcceptedBatch;
use crate::source::NonCanonical;

const MOST_WARNINGS: usize = 10;

/// Tracks how the numbers in the imported tables are spelled, to warn where two spellings become one value.
#[derive(Clone, Debug, Default)]
pub(super) struct Spellings {
    /// The partition of the program's positions into classes between which the rules copy or compare values. It is
    /// computed when the first number in a non-canonical spelling, such as `007`, is read.
    columns: Option<Columns>,
    /// The spellings seen in each class of positions (those that the rules copy or compare values between) that has a
    /// non-canonical number such as `007`. The entry is `None` once a warning has been made for the class.
    classes: HashMap<Class, Option<ClassSpellings>>,
    pub warnings: Vec<Diagnostic>,
}

/// The spellings of values that have been seen in one class of positions, between which the rules copy or compare
/// values.
#[derive(Clone, Debug, Default)]
struct ClassSpellings {
    /// The values that have been seen in their canonical spelling.
    canonical: HashSet<Id>,
    /// The first non-canonical spelling of each value, with its file.
    non_canonical: HashMap<Id, (NonCanonical, Arc<str>)>,
}

impl ClassSpellings {
    /// Records how each cell in position `column` of `batch` is spelled. Stops at the first cell whose value was seen
    /// before in another spelling, such as `007` after `7`, and returns a warning about it.
    fn add_column(&mut self, batch: &AcceptedBatch<'_>, column: usize) -> Option<Diagnostic> {
        let (rows, arity) = (&batch.facts.rows, batch.facts.rows.arity());
        let mut non_canonical = batch.non_canonical.iter().filter(|it| it.cell % arity == column).peekable();
        rows.iter().enumerate().find_map(|(number, row)| {
            self.add(row[column], non_canonical.next_if(|it| it.cell / arity == number), &batch.facts.file)
        })
    }

    /// Records the spelling of a cell of `file` whose value is `id`. `non_canonical` is that spelling, or `None` if the
    /// cell has the canonical one. Returns a warning if the value was seen before in another spelling.
    fn add(&mut self, id: Id, non_canonical: Option<&NonCanonical>, file: &Arc<str>) -> Option<Diagnostic> {
        let Some(here) = non_canonical else {
            let is_new = self.canonical.insert(id);
            let (first, file) = if is_new { self.non_canonical.get(&id)? } else { return None };
            return Some(warning(first, file, None));
        };
        if self.canonical.contains(&id) {
            return Some(warning(here, file, None));
        }
        let (first, first_file) = self.non_canonical.entry(id).or_insert_with(|| (here.clone(), Arc::clone(file)));
        let other = || format!("`{}` in {first_file}:{}", first.spelling, first.line);
        (first.spelling != here.spelling).then(|| warning(here, file, Some(other())))
    }
}

/// Whether `import` is a table that reads position `column` of its predicate with the type `any`. Skipped columns are
/// not counted. Only such columns are checked for spellings, as in all others the user has said what the cells mean.
fn is_untyped(import: &Import, column: usize) -> bool {
    let mut kept = import.columns.iter().flatten().copied().filter(|&it| it != Column::Skip);
    import.format == Format::Table && kept.nth(column).unwrap_or(import.default_column) == Column::Any
}

impl Spellings {
    /// An estimate of the memory that the tracked spellings take.
    pub fn bytes(&self) -> usize {
        let tracked = self.classes.values().flatten();
        tracked.map(|seen| 5 * seen.canonical.capacity() + 80 * seen.non_canonical.capacity()).sum()
    }

    /// Adds a warning where a value in `batches` has been seen in another spelling, such as `007` and `7`, in positions
    /// that the rules copy or compare values between. `engine` must hold the rows of all earlier batches, and not yet
    /// those of `batches`.
    pub fn check(&mut self, batches: &[AcceptedBatch<'_>], program: &Document, engine: &Engine) {
        if self.columns.is_none() && batches.iter().all(|batch| batch.non_canonical.is_empty()) {
            return;
        }
        let columns = self.columns.get_or_insert_with(|| Columns::of(program));
        let classes_of = |batch: &AcceptedBatch<'_>| -> Vec<Class> {
            (0..batch.facts.rows.arity()).map(|column| columns.class(&batch.import.predicate, column)).collect()
        };
        let classes: Vec<Vec<Class>> = batches.iter().map(classes_of).collect();
        // First start to track each new class, as a canonical spelling can come earlier in this wave than the other.
        for (batch, classes) in batches.iter().zip(&classes) {
            for class in batch.non_canonical.iter().map(|non_canonical| classes[non_canonical.cell % classes.len()]) {
                self.classes.entry(class).or_insert_with(|| Some(stored(columns.members(class), program, engine)));
            }
        }
        for (batch, classes) in batches.iter().zip(&classes) {
            for (column, class) in classes.iter().enumerate().filter(|&(column, _)| is_untyped(batch.import, column)) {
                let Some(followed) = self.classes.get_mut(class) else { continue };
                let Some(clash) = followed.as_mut().and_then(|seen| seen.add_column(batch, column)) else { continue };
                *followed = None;
                if self.warnings.len() < MOST_WARNINGS {
                    self.warnings.push(clash);
                }
            }
        }
    }
}

/// Collects the values that `engine` has at the positions `columns`, and records each as seen in its canonical
/// spelling. A position is left out if some import fills it from anything but a table column of type `any`.
fn stored<'a>(columns: impl Iterator<Item = (&'a str, usize)>, program: &Document, engine: &Engine) -> ClassSpellings {
    let mut seen = ClassSpellings::default();
    for (predicate, column) in columns {
        let mut imports = program.imports().iter().filter(|import| import.predicate == predicate);
        if let Some(relation) = engine.find(predicate)
            && imports.all(|import| is_untyped(import, column))
        {
            seen.canonical.extend(engine.store().rows(relation).iter().filter_map(|row| row.get(column)));
        }
    }
    seen
}

/// The warning that a number in `file`, such as `007`, has the same value as another spelling. `other` describes that
/// other spelling and where it is. If it is `None`, the message names the canonical spelling.
fn warning(NonCanonical { spelling, line, .. }: &NonCanonical, file: &str, other: Option<String>) -> Diagnostic {
    let canonical = literal::number(spelling).map(|(_, text)| text).unwrap_or_default();
    let other = other.unwrap_or_else(|| format!("`{canonical}`"));
    let message = format!("{file}:{line}: `{spelling}` and {other} are two spellings that become one number");
    let hint = "give the column a `format`: `string` keeps them apart, and `int` or `double` says that they are one";
    DiagnosticBuilder::warning(message).hint(hint).done()
}
