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
use super::table::Accepted;
use crate::block::Respelt;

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
    shortest: HashSet<Id>,
    /// The first other spelling of each value, with its place.
    respelt: HashMap<Id, Place>,
}

#[derive(Clone, Debug)]
struct Place {
    spelling: Box<str>,
    file: Arc<str>,
    line: usize,
}

impl Seen {
    /// Adds a cell. If its value was seen in another spelling, returns one that is not the shortest, and the other.
    fn add(&mut self, id: Id, respelt: Option<&Respelt>, block: &Accepted<'_>) -> Option<(Place, Option<Place>)> {
        let Some(Respelt { spelling, line, .. }) = respelt else {
            return self.shortest.insert(id).then(|| self.respelt.get(&id)).flatten().map(|it| (it.clone(), None));
        };
        let here = || Place { spelling: spelling.clone(), file: Arc::clone(&block.file), line: *line };
        match self.respelt.entry(id) {
            _ if self.shortest.contains(&id) => Some((here(), None)),
            Entry::Occupied(first) => (first.get().spelling != *spelling).then(|| (here(), Some(first.get().clone()))),
            Entry::Vacant(entry) => {
                entry.insert(here());
                None
            }
        }
    }
}

/// Whether a column of a table is read as `any`. In the others, the user has said what the cells mean.
fn is_open(import: &Import, column: usize) -> bool {
    let mut kept = import.columns.iter().flatten().copied().filter(|&it| it != Column::Skip);
    import.format == Format::Table && kept.nth(column).unwrap_or(import.default_column) == Column::Any
}

impl Spellings {
    pub fn bytes(&self) -> usize {
        self.classes.values().flatten().map(|seen| 5 * seen.shortest.capacity() + 80 * seen.respelt.capacity()).sum()
    }

    /// Looks at the blocks of a wave. Those of all earlier waves are in `engine`.
    pub fn look_at(&mut self, blocks: &[Accepted<'_>], program: &Program, engine: &Engine) {
        if self.columns.is_none() && blocks.iter().all(|block| block.respelt.is_empty()) {
            return;
        }
        let columns = self.columns.get_or_insert_with(|| Columns::of(program));
        let classes_of = |block: &Accepted<'_>| -> Vec<Class> {
            (0..block.rows.arity()).map(|column| columns.class(&block.import.predicate, column)).collect()
        };
        let classes: Vec<Vec<Class>> = blocks.iter().map(classes_of).collect();
        for (block, classes) in blocks.iter().zip(&classes) {
            for class in block.respelt.iter().map(|respelt| classes[respelt.cell % classes.len()]) {
                self.classes.entry(class).or_insert_with(|| Some(stored(columns.members(class), program, engine)));
            }
        }
        for (block, classes) in blocks.iter().zip(&classes) {
            for (column, class) in classes.iter().enumerate().filter(|&(column, _)| is_open(block.import, column)) {
                let Some(followed) = self.classes.get_mut(class) else { continue };
                let Some((place, other)) = followed.as_mut().and_then(|seen| first_clash(seen, block, column)) else {
                    continue;
                };
                *followed = None;
                self.warnings.extend((self.warnings.len() < MOST_WARNINGS).then(|| warning(&place, other)));
            }
        }
    }
}

/// The values that the store has in these columns.
fn stored<'a>(columns: impl Iterator<Item = (&'a str, usize)>, program: &Program, engine: &Engine) -> Seen {
    let mut seen = Seen::default();
    for (predicate, column) in columns {
        let mut imports = program::imports(program).iter().filter(|import| import.predicate == predicate);
        if let Some(relation) = engine.find(predicate).filter(|_| imports.all(|import| is_open(import, column))) {
            seen.shortest.extend(engine.store.rows(relation).iter().filter_map(|row| row.get(column)));
        }
    }
    seen
}

fn first_clash(seen: &mut Seen, block: &Accepted<'_>, column: usize) -> Option<(Place, Option<Place>)> {
    let arity = block.rows.arity();
    let mut respelt = block.respelt.iter().filter(|it| it.cell % arity == column).peekable();
    let mut rows = block.rows.iter().enumerate();
    rows.find_map(|(number, row)| seen.add(row[column], respelt.next_if(|it| it.cell / arity == number), block))
}

fn warning(Place { spelling, file, line }: &Place, other: Option<Place>) -> Diagnostic {
    let shortest = literal::number(spelling).map(|(_, text)| text).unwrap_or_default();
    let other = other.map_or(format!("`{shortest}`"), |it| format!("`{}` in {}:{}", it.spelling, it.file, it.line));
    let message = format!("{file}:{line}: `{spelling}` and {other} are two spellings that become one number");
    let hint = "give the column a `format`: `string` keeps them apart, and `int` or `double` says that they are one";
    Draft::warning(message).hint(hint).done()
}
