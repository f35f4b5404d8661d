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
    /// The classes of the program's positions. They are computed at the first non-canonical number.
    columns: Option<Columns>,
    /// The spellings in each class that has a non-canonical number. The entry is `None` once the class has had its
    /// warning.
    classes: HashMap<Class, Option<ClassSpellings>>,
    pub warnings: Vec<Diagnostic>,
}

/// The spellings that have been seen in one class of positions.
#[derive(Clone, Debug, Default)]
struct ClassSpellings {
    /// The values that have been seen in their canonical spelling.
    canonical: HashSet<Id>,
    /// The first non-canonical spelling of each value, with its file.
    non_canonical: HashMap<Id, (NonCanonical, Arc<str>)>,
}

impl ClassSpellings {
    /// Records the cells in `column` of `batch`, up to the first whose value was seen in another spelling. Returns the
    /// warning for that cell.
    fn add_column(&mut self, batch: &AcceptedBatch<'_>, column: usize) -> Option<Diagnostic> {
        let (rows, arity) = (&batch.facts.rows, batch.facts.rows.arity());
        let mut non_canonical = batch.non_canonical.iter().filter(|it| it.cell % arity == column).peekable();
        rows.iter().enumerate().find_map(|(number, row)| {
            self.add(row[column], non_canonical.next_if(|it| it.cell / arity == number), &batch.facts.file)
        })
    }

    /// Records a cell of `file` with the value `id`, which is canonical unless `non_canonical` is given. Returns a
    /// warning if the value was seen in another spelling.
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

/// Whether `import` reads its kept `column` as a table's column of type `any`. In all others, the user has said what
/// the cells mean.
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

    /// Checks the `batches` of one wave for clashing spellings. The rows of all earlier waves must be in `engine`, and
    /// these not.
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

/// The values that `engine` has at the positions `columns`, all taken as canonical. Positions that an import has typed
/// are left out.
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

/// The warning that a non-canonical number in `file` has the same value as the spelling that `other` describes, or else
/// as the canonical spelling.
fn warning(NonCanonical { spelling, line, .. }: &NonCanonical, file: &str, other: Option<String>) -> Diagnostic {
    let canonical = literal::number(spelling).map(|(_, text)| text).unwrap_or_default();
    let other = other.unwrap_or_else(|| format!("`{canonical}`"));
    let message = format!("{file}:{line}: `{spelling}` and {other} are two spellings that become one number");
    let hint = "give the column a `format`: `string` keeps them apart, and `int` or `double` says that they are one";
    DiagnosticBuilder::warning(message).hint(hint).done()
}
