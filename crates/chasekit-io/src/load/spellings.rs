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
    /// The program's predicate positions, grouped so that two are together if the rules copy or compare values between
    /// them. It stays `None` until a table has a number in an unusual spelling, such as `007` for `7`.
    columns: Option<Columns>,
    /// For each group of positions that the rules copy or compare values between, the spellings seen in it. A group is
    /// tracked from its first unusual spelling, such as `007`. Its entry becomes `None` once it has had a warning.
    classes: HashMap<Class, Option<ClassSpellings>>,
    pub warnings: Vec<Diagnostic>,
}

/// The spellings of values that have been seen in one class of positions, between which the rules copy or compare
/// values.
#[derive(Clone, Debug, Default)]
struct ClassSpellings {
    /// The values that some cell has spelled in the normal way, as `7` and not `007`.
    canonical: HashSet<Id>,
    /// For each number that some cell has spelled in an unusual way, such as `007`, the first such cell and its file.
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

    /// Records how one cell of `file` spells the value `id`. `non_canonical` is `None` for the normal spelling (`7`),
    /// and holds any other (`007`). Returns a warning if an earlier cell spelled the same value differently.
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

/// Whether `import` is a table that fills position `column` of its predicate from a column of type `any`, where the
/// form of a cell decides its type. Only there is it worth a warning that `007` and `7` become one number.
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

/// Starts the record of spellings for the predicate positions `columns`. The values that `engine` already has there
/// count as spelled normally (`7`), since no spelling such as `007` has been read there yet. It leaves out a position
/// that some import fills from anything but a table column of type `any`.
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

/// The warning that two spellings, such as `007` and `7`, become one number. The first argument is one of them, found
/// in `file`. `other` is the text that names the second and its location, or `None` if that is the normal spelling.
fn warning(NonCanonical { spelling, line, .. }: &NonCanonical, file: &str, other: Option<String>) -> Diagnostic {
    let canonical =
        literal::number(spelling).map(|number| number.with_text(|_, text| text.to_owned())).unwrap_or_default();
    let other = other.unwrap_or_else(|| format!("`{canonical}`"));
    let message = format!("{file}:{line}: `{spelling}` and {other} are two spellings that become one number");
    let hint = "give the column a `format`: `string` keeps them apart, and `int` or `double` says that they are one";
    DiagnosticBuilder::warning(message).hint(hint).done()
}
