//! Loads the imported tables of a program into a database.
//!
//! The work goes in waves. All threads read and parse some blocks of several tables. Then one gives ids to their new
//! constants, while the others store the rows of the wave before. The waves are the same for any number of threads, and
//! so are the ids and the order of the rows.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use chasekit_engine::{Batch, Database, Dictionary, Engine, Limit, Meter, RelationId, Rows, Threads};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::limits::MAX_ARITY;
use chasekit_syntax::value::Tag;
use chasekit_syntax::{Diagnostic, Import, InputError, InputErrorKind, program};

use crate::table::{Oddities, Parsed, Reader};

/// The most tables that are open at once.
const OPEN_TABLES: usize = 16;
/// About the number of blocks in a wave.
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

/// The number of a table, and one of its blocks.
type Turn = (usize, Result<Parsed, InputError>);

struct Table<'a> {
    import: &'a Import,
    reader: Reader<'a>,
    relation: RelationId,
    rows_left: u64,
    oddities: Oddities,
}

/// Adds the rows of each import, and returns what had to be guessed or left out.
pub fn load(imports: &[Import], database: &mut Database, meter: &mut Meter<'_>) -> Result<Vec<Diagnostic>, LoadError> {
    let guard = meter.guard();
    let (mut waiting, mut tables, mut warnings) = (imports.iter(), Vec::<Table<'_>>::new(), Vec::new());
    let mut first_imports = HashMap::new();
    let mut batches: Vec<(RelationId, Rows)> = Vec::new();
    while waiting.len() > 0 || !tables.is_empty() || !batches.is_empty() {
        guard.check()?;
        let engine = &database.engine;
        let arity = |import: &Import| engine.arity(&import.predicate);
        let next: Vec<_> =
            waiting.by_ref().take(OPEN_TABLES - tables.len()).map(|import| (import, arity(import))).collect();
        for (import, reader) in guard.threads().map(next, |(import, arity)| (import, Reader::open(import, arity))) {
            let first: &Import = first_imports.entry(import.predicate.as_str()).or_insert(import);
            tables.extend(Table::new(import, reader?, first, database)?);
        }

        let mut parsed = parse_wave(&mut tables, &database.engine.dictionary, guard.threads());
        admit_and_store(&mut parsed, &batches, &mut database.engine, meter)?;
        let accept = |(number, parsed): Turn| tables[number].accept(parsed?, database);
        batches = parsed.into_iter().map(accept).collect::<Result<_, _>>()?;
        guard.measured_rest(0, database.name_bytes())?;

        let is_done = |table: &mut Table<'_>| table.rows_left == 0 || table.reader.is_done();
        warnings.extend(tables.extract_if(.., is_done).flat_map(Table::warnings));
    }
    Ok(warnings)
}

/// The next blocks, in order.
fn parse_wave(tables: &mut [Table<'_>], dictionary: &Dictionary, threads: &Threads) -> Vec<Turn> {
    // With a limit on rows, what comes after them may be broken or endless, so such a table gives one block at a time.
    let turns = (0..WAVE / tables.len().max(1)).flat_map(|turn| (0..tables.len()).map(move |number| (turn, number)));
    let turns = turns.filter(|&(turn, number)| turn == 0 || tables[number].import.limit.is_none());
    let turns: Vec<usize> = turns.map(|(_, number)| number).collect();
    let readers: Vec<Mutex<(usize, &mut Reader<'_>)>> =
        tables.iter_mut().map(|it| Mutex::new((0, &mut it.reader))).collect();
    let take_turn = |number: usize| {
        let (place, block) = {
            let (count, reader) = &mut *readers[number].lock().unwrap_or_else(PoisonError::into_inner);
            *count += 1;
            (*count, reader.next_block().transpose()?)
        };
        Some((number, place, block.map(|block| block.parse(dictionary))))
    };
    let mut parsed: Vec<_> = threads.map(turns, take_turn).into_iter().flatten().collect();
    parsed.sort_by_key(|&(number, place, _)| (number, place));
    parsed.into_iter().map(|(number, _, parsed)| (number, parsed)).collect()
}

/// Gives ids to the new constants of `parsed`, and stores `batches` meanwhile.
fn admit_and_store(
    parsed: &mut [Turn],
    batches: &[(RelationId, Rows)],
    engine: &mut Engine,
    meter: &mut Meter<'_>,
) -> Result<(), Limit> {
    let Engine { store, dictionary, .. } = engine;
    let batches: Vec<Batch<'_>> = batches.iter().map(|(relation, rows)| (*relation, rows)).collect();
    let admit = || parsed.iter_mut().flat_map(|(_, block)| block).try_for_each(|block| block.admit(dictionary));
    let (stored, admitted) = meter.guard().threads().join(|| store.extend_all(&batches, meter), admit);
    stored.and(admitted)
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
        Ok(Some(Self {
            import,
            reader,
            relation,
            rows_left: import.limit.unwrap_or(u64::MAX),
            oddities: Oddities::default(),
        }))
    }

    /// The rows of the next block that are within the limit, with their nulls numbered.
    fn accept(&mut self, parsed: Parsed, database: &mut Database) -> Result<(RelationId, Rows), LoadError> {
        let Parsed { mut rows, nulls, oddities, evidence, fault, .. } = parsed;
        self.reader.evidence.add(evidence, &self.reader.file)?;
        self.oddities = self.oddities.or(oddities);
        rows.truncate(usize::try_from(self.rows_left).unwrap_or(usize::MAX));
        self.rows_left -= rows.len() as u64;
        if let Some(fault) = fault.filter(|_| self.rows_left > 0) {
            return Err(fault.into());
        }
        let cells = rows.len() * rows.arity();
        for (place, label) in nulls.into_iter().take_while(|&(place, _)| place < cells) {
            rows.ids_mut()[place] = database.intern(Tag::Label, &label)?;
        }
        Ok((self.relation, rows))
    }

    fn warnings(self) -> Vec<Diagnostic> {
        let Reader { file, evidence, warnings, .. } = self.reader;
        warnings.into_iter().chain(evidence.warning(&file)).chain(self.oddities.warnings(&file)).collect()
    }
}
