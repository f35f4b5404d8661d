//! Loads the imported tables of a program into a database.
//!
//! The work goes in waves: read some blocks of several tables, parse them, store them. Each phase is spread over the
//! threads, but the waves are the same for any number of them, and so is the order of the rows.

use std::collections::HashMap;

use chasekit_engine::{Database, Limit, Meter, RelationId, Rows};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::limits::MAX_ARITY;
use chasekit_syntax::value::Tag;
use chasekit_syntax::{Diagnostic, Import, InputError, InputErrorKind, program};

use crate::table::{Block, Parsed, Reader};

/// The most tables that are open at once, and about the number of blocks in a wave.
const WAVE: usize = 16;

/// Why loading did not finish.
#[derive(Debug)]
pub enum LoadError {
    /// A table is missing or broken.
    Input(InputError),
    /// A limit was reached. Loading again adds the rest.
    Stopped(Limit),
}

impl From<InputError> for LoadError {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl From<Limit> for LoadError {
    fn from(limit: Limit) -> Self {
        Self::Stopped(limit)
    }
}

struct Table<'a> {
    import: &'a Import,
    reader: Reader<'a>,
    relation: RelationId,
    rows_left: u64,
    empty_row: Option<usize>,
}

/// Adds the rows of each import, and returns what had to be guessed or left out.
pub fn load(imports: &[Import], database: &mut Database, meter: &mut Meter<'_>) -> Result<Vec<Diagnostic>, LoadError> {
    let guard = meter.guard();
    let (mut waiting, mut tables, mut warnings) = (imports.iter(), Vec::<Table<'_>>::new(), Vec::new());
    let mut first_imports = HashMap::new();
    while waiting.len() > 0 || !tables.is_empty() {
        guard.check()?;
        let engine = &database.engine;
        let arity = |import: &Import| engine.arity(&import.predicate);
        let next: Vec<_> = waiting.by_ref().take(WAVE - tables.len()).map(|import| (import, arity(import))).collect();
        for (import, reader) in guard.threads().map(next, |(import, arity)| (import, Reader::open(import, arity))) {
            let first: &Import = first_imports.entry(import.predicate.as_str()).or_insert(import);
            tables.extend(Table::new(import, reader?, first, database)?);
        }

        let share = WAVE / tables.len().max(1);
        let read = guard.threads().map(tables.iter_mut().collect(), |table| table.blocks(share));
        let mut blocks: Vec<(usize, Block)> = Vec::new();
        for (number, of_table) in read.into_iter().enumerate() {
            blocks.extend(of_table?.into_iter().map(|block| (number, block)));
        }
        let dictionary = &database.engine.dictionary;
        let parsed = guard.threads().map(blocks, |(number, block)| (number, block.parse(dictionary)));
        let accept = |(number, parsed): (usize, Result<Parsed, Limit>)| tables[number].accept(parsed?, database);
        let batches: Vec<(RelationId, Rows)> = parsed.into_iter().map(accept).collect::<Result<_, _>>()?;
        guard.measured_rest(0, database.name_bytes())?;
        let batches: Vec<(RelationId, &Rows)> = batches.iter().map(|(relation, rows)| (*relation, rows)).collect();
        database.engine.store.extend_all(&batches, meter)?;

        let is_done = |table: &mut Table<'_>| table.rows_left == 0 || table.reader.is_done();
        warnings.extend(tables.extract_if(.., is_done).flat_map(Table::warnings));
    }
    Ok(warnings)
}

impl<'a> Table<'a> {
    /// Declares the predicate, unless the table has no rows to tell its arity. `first` is its first import.
    fn new(
        import: &'a Import,
        reader: Reader<'a>,
        first: &Import,
        database: &mut Database,
    ) -> Result<Option<Self>, InputError> {
        let Some(arity) = reader.layout().map(|layout| layout.arity) else { return Ok(None) };
        if arity > MAX_ARITY {
            let message = format!("{}:1: the row has {arity} cells, and the limit is {MAX_ARITY}", reader.file);
            return Err(Draft::error(InputErrorKind::TooLarge, message).hint("split the table in two").fail());
        }
        let relation = database.engine.declare(&import.predicate, arity);
        let known = database.engine.store.rows(relation).arity();
        if known != arity {
            let (here, first) = ((arity, import.span.as_ref()), (known, first.span.as_ref()));
            return Err(program::arity_clash(&import.predicate, here, first));
        }
        Ok(Some(Self { import, reader, relation, rows_left: import.limit.unwrap_or(u64::MAX), empty_row: None }))
    }

    fn blocks(&mut self, most: usize) -> Result<Vec<Block>, InputError> {
        // With a limit on rows, what comes after them may be broken or endless.
        let most = if self.import.limit.is_some() { 1 } else { most };
        std::iter::from_fn(|| self.reader.next_block().transpose()).take(most).collect()
    }

    /// The rows of the next block that are within the limit, with their nulls numbered.
    fn accept(&mut self, parsed: Parsed, database: &mut Database) -> Result<(RelationId, Rows), LoadError> {
        let Parsed { mut rows, nulls, empty_row, evidence, fault } = parsed;
        self.reader.evidence.add(evidence, &self.reader.file)?;
        self.empty_row = self.empty_row.or(empty_row);
        rows.truncate(usize::try_from(self.rows_left).unwrap_or(usize::MAX));
        self.rows_left -= rows.len() as u64;
        if let Some(fault) = fault.filter(|_| self.rows_left > 0) {
            return Err(fault.into());
        }
        let cells = rows.len() * rows.arity();
        for (place, label) in nulls.into_iter().take_while(|&(place, _)| place < cells) {
            rows.set(place, database.intern(Tag::Label, &label)?);
        }
        Ok((self.relation, rows))
    }

    fn warnings(self) -> impl Iterator<Item = Diagnostic> {
        let Reader { file, evidence, warnings, .. } = self.reader;
        let empty = self.empty_row.map(|line| {
            let warning = Draft::warning(format!("{file}:{line}: rows whose cells are all empty are left out"));
            warning.hint("write `\"\"` for a cell that is the empty string").done()
        });
        warnings.into_iter().chain(evidence.warning(&file)).chain(empty)
    }
}
