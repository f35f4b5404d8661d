//! Loads the imported tables of a program into a database.
//!
//! The work goes in waves. All threads read and parse some blocks of several tables. Then one gives ids to their new
//! constants, while the others store the rows of the wave before. The waves are the same for any number of threads, and
//! so are the ids and the order of the rows.

mod columns;
mod kinds;
mod spellings;
mod table;

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use chasekit_engine::{Batch, Database, Dictionary, Engine, Limit, Meter, RelationId, Rows, Sources, Store, Threads};
use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::{Diagnostic, Import, InputError, Program, print, program};

use crate::LoadError;
use crate::block::Parsed;
use spellings::Spellings;
use table::{Accepted, Files, Located, Table};

/// The most tables that are open at once.
const OPEN_TABLES: usize = 16;
/// About the number of blocks in a wave.
const WAVE: usize = 16;

/// The number of a table, and one of its blocks.
type Turn = (usize, Result<Parsed, InputError>);

/// Rows that the store has yet to take.
struct Ready {
    relation: RelationId,
    file: Arc<str>,
    rows: Rows,
}

/// Loads tables, and keeps what it needs to load them again after a stop.
#[derive(Clone, Debug, Default)]
pub struct Loader {
    files: Files,
    spellings: Spellings,
}

impl Loader {
    /// Adds the rows of each import, and returns what had to be guessed or left out.
    pub fn load(
        &mut self,
        program: &Program,
        database: &mut Database,
        meter: &mut Meter<'_>,
    ) -> Result<Vec<Diagnostic>, LoadError> {
        program::check_tops(program)?;
        let guard = meter.guard();
        // To a reader, a stop looks like a file that cannot be read.
        let mut warnings =
            self.waves(program, database, meter).map_err(|error| guard.check().map_or_else(Into::into, |()| error))?;
        warnings.extend(std::mem::take(self).spellings.warnings);
        warnings.extend(kinds::warnings(program, &database.engine));
        Ok(warnings)
    }

    fn waves(
        &mut self,
        program: &Program,
        database: &mut Database,
        meter: &mut Meter<'_>,
    ) -> Result<Vec<Diagnostic>, LoadError> {
        let guard = meter.guard();
        let mut waiting = program::imports(program).iter();
        let mut tables: Vec<Table<'_>> = Vec::new();
        let mut first_imports: HashMap<&str, &Import> = HashMap::new();
        let mut batches: Vec<Ready> = Vec::new();
        let mut warnings = Vec::new();
        let mut empty = Vec::new();
        while waiting.len() > 0 || !tables.is_empty() || !batches.is_empty() {
            guard.check()?;
            let next = waiting.by_ref().take(OPEN_TABLES - tables.len()).map(|import| self.files.locate(import));
            let next: Vec<Located<'_>> = next.collect::<Result<_, _>>()?;
            let next = next.into_iter().map(|it| (arity(it.import, program, &database.engine), it)).collect();
            for table in guard.threads().map(next, |(arity, located)| Table::open(located, arity, guard)) {
                let mut table = table?;
                let first = first_imports.entry(&table.import.predicate).or_insert(table.import);
                table.declare(first, &mut database.engine)?;
                tables.push(table);
            }

            let mut parsed = parse_wave(&mut tables, &database.engine.dictionary, guard.threads());
            admit_and_store(&mut parsed, &batches, database, meter)?;
            let accept = |(number, parsed): Turn| tables[number].accept(parsed?, database);
            let accepted: Vec<Accepted<'_>> = parsed.into_iter().map(accept).collect::<Result<_, _>>()?;
            self.spellings.look_at(&accepted, program, &database.engine);
            batches = accepted
                .into_iter()
                .filter_map(|it| Some(Ready { relation: it.relation?, file: it.file, rows: it.rows }))
                .collect();
            guard.measured_rest(0, database.name_bytes() + self.spellings.bytes())?;

            for table in tables.extract_if(.., |table| table.is_done()) {
                empty.extend(table.is_empty().then(|| (table.import, Arc::clone(&table.file))));
                warnings.extend(table.into_warnings()?);
            }
        }
        warnings.extend(emptiness_warning(&empty));
        Ok(warnings)
    }
}

/// The arity that the rules, another table or an export give the predicate of `import`.
fn arity(import: &Import, program: &Program, engine: &Engine) -> Option<usize> {
    let mut exports = program::exports(program).iter().filter(|export| export.predicate == import.predicate);
    engine.arity(&import.predicate).or_else(|| exports.find_map(crate::export::required_arity))
}

fn emptiness_warning(tables: &[(&Import, Arc<str>)]) -> Option<Diagnostic> {
    const MOST_LISTED: usize = 20;
    Some(match tables {
        [] => return None,
        [(import, file)] => {
            Draft::warning(format!("{file} is empty: it has no rows")).at(import.span.as_ref(), "").done()
        }
        _ => {
            let files = print::some_of(tables.iter().map(|(_, file)| file), MOST_LISTED);
            Draft::warning(format!("{} tables are empty: {files}", tables.len())).done()
        }
    })
}

/// The next blocks, in order.
fn parse_wave(tables: &mut [Table<'_>], dictionary: &Dictionary, threads: &Threads) -> Vec<Turn> {
    // With a limit on rows, what comes after them may be broken or endless, so such a table gives one block at a time.
    let turns = (0..WAVE / tables.len().max(1)).flat_map(|turn| (0..tables.len()).map(move |number| (turn, number)));
    let turns = turns.filter(|&(turn, number)| turn == 0 || tables[number].import.limit.is_none());
    let turns: Vec<usize> = turns.map(|(_, number)| number).collect();
    let tables: Vec<Mutex<(usize, &mut Table<'_>)>> = tables.iter_mut().map(|table| Mutex::new((0, table))).collect();
    let take_turn = |number: usize| {
        let (place, block) = {
            let (count, table) = &mut *tables[number].lock().unwrap_or_else(PoisonError::into_inner);
            *count += 1;
            (*count, table.next_block().transpose()?)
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
    batches: &[Ready],
    database: &mut Database,
    meter: &mut Meter<'_>,
) -> Result<(), Limit> {
    let Database { engine: Engine { store, dictionary, .. }, sources, .. } = database;
    let admit = || parsed.iter_mut().flat_map(|(_, block)| block).try_for_each(|block| block.admit(dictionary));
    let (stored, admitted) = meter.guard().threads().join(|| store_by_file(batches, store, sources, meter), admit);
    stored.and(admitted)
}

/// Stores as many batches at once as have one file for each relation, and notes which that is.
fn store_by_file(
    mut batches: &[Ready],
    store: &mut Store,
    sources: &mut Sources,
    meter: &mut Meter<'_>,
) -> Result<(), Limit> {
    while !batches.is_empty() {
        let is_rival = |&at: &usize| {
            batches[..at].iter().any(|it| it.relation == batches[at].relation && it.file != batches[at].file)
        };
        let now;
        (now, batches) = batches.split_at((1..batches.len()).find(is_rival).unwrap_or(batches.len()));
        now.iter().for_each(|it| sources.begin(it.relation, store.rows(it.relation).len(), Some(&it.file)));
        store.extend_all(&now.iter().map(|it| (it.relation, &it.rows)).collect::<Vec<Batch<'_>>>(), meter)?;
    }
    Ok(())
}
