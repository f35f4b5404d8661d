//! Loads the imports of a program into a database, from any [`FactSource`](crate::source::FactSource).
//!
//! The work goes in *waves*. All threads take and encode some batches of several sources. Then one thread interns their
//! new constants, while the others store the rows of the wave before. The waves are the same for any number of threads,
//! and so are the ids and the order of the rows.

mod classes;
mod flow;
mod headers;
mod import;
mod kinds;
mod numbers;

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, InputError, some_of};
use chasekit_engine::{Database, Dictionary, Engine, Meter, Threads};
use chasekit_syntax::{Document, Import};

use crate::error::LoadError;
use crate::open::Resolver;
use crate::source::{EncodedBatch, NamedSource};
use headers::Headers;
use import::OpenImport;

/// The most sources that are open at once.
const OPEN_SOURCES: usize = 16;
/// The most batches that the threads parse in one parallel pass (a *wave*) of the loader. The number is divided equally
/// among the sources that are open.
const WAVE_BATCHES: usize = 16;

/// The batches of rows that the threads have parsed in one parallel pass of the loader. Each comes with the index of
/// its import in the list of those being read. They are sorted by that index, and then by their order in the file.
type Wave = Vec<(usize, Result<EncodedBatch, InputError>)>;

/// Loads the imports of a program. If a limit stops the loading, it keeps what a second attempt needs, such as a copy
/// of the bytes that were read from pipes.
#[derive(Clone, Debug, Default)]
pub struct Loader {
    resolver: Resolver,
    /// For each import, the numbers of the missing values of each batch.
    missing: Vec<Vec<Range<u32>>>,
}

impl Loader {
    /// Adds the rows of each import of `program` to `database`. Fails if a cell has been read in a way that can give
    /// the rules a wrong result. Returns warnings, as on rows that were skipped.
    pub fn load(
        &mut self,
        program: &Document,
        database: &mut Database,
        meter: &mut Meter<'_>,
    ) -> Result<Vec<Diagnostic>, LoadError> {
        program.check_tops()?;
        let guard = meter.guard();
        let resolve = |import, arity| self.resolver.resolve(import, arity, guard);
        self.missing.resize(program.imports().len(), Vec::new());
        let loaded = load_waves(program, resolve, &mut self.missing, database, meter);
        // A source reports a stop as a failed read, so the guard's reason comes first.
        let mut warnings =
            loaded.map_err(|error| guard.check().and_then(|()| guard.claim(0)).map_or_else(Into::into, |()| error))?;
        warnings.extend(kinds::check(program, database.engine())?);
        *self = Self::default();
        Ok(warnings)
    }
}

/// Loads the imports of `program` into `database`, a few batches at a time, and returns the warnings of their sources.
/// `resolve` is called for each import in order, with the arity of its predicate if that is known, and returns a
/// function that opens the source. `missing` is that of the [`Loader`].
fn load_waves<'a, Open: FnOnce() -> Result<NamedSource<'a>, InputError> + Send>(
    program: &'a Document,
    mut resolve: impl FnMut(&'a Import, Option<usize>) -> Result<Open, InputError>,
    missing: &'a mut [Vec<Range<u32>>],
    database: &mut Database,
    meter: &mut Meter<'_>,
) -> Result<Vec<Diagnostic>, LoadError> {
    let guard = meter.guard();
    let imports = program.imports();
    let mut waiting = imports.iter().zip(missing);
    let mut open = Vec::new();
    let mut ready = Vec::new();
    let mut warnings = Vec::new();
    let (mut empty, mut padded, mut headers) = (Vec::new(), Vec::new(), Headers::default());
    while waiting.len() > 0 || !open.is_empty() || !ready.is_empty() {
        guard.check()?;
        // Sources are opened in parallel, but declared in order, which fixes the relations' numbers and the first error.
        let mut resolved = Vec::new();
        for (import, missing) in waiting.by_ref().take(OPEN_SOURCES - open.len()) {
            resolved.push((import, missing, resolve(import, known_arity(import, program, database.engine()))?));
        }
        let opened = guard
            .threads()
            .map(resolved, |(import, numbers, open)| Ok::<_, InputError>(OpenImport::new(import, numbers, open()?)));
        for import in opened {
            let mut import = import?;
            import.declare(imports, database)?;
            headers.add(import.import, &import.source)?;
            open.push(import);
        }

        // Storing needs no dictionary, so the last wave is stored while this one is interned.
        let mut wave = encode_wave(&mut open, database.engine().dictionary(), guard.threads());
        let mut encoded = wave.iter_mut().flat_map(|(_, batch)| batch);
        database.add_batches(&ready, |dictionary| encoded.try_for_each(|batch| batch.intern(dictionary)), meter)?;
        ready.clear();
        for (index, batch) in wave {
            open[index].accept(batch?)?;
        }
        for import in &mut open {
            import.release(database, &mut ready)?;
        }
        guard.measured_rest(0, database.name_bytes() + open.iter().map(|import| import.held_bytes).sum::<usize>())?;

        for mut done in open.extract_if(.., |import| import.is_done()) {
            if done.rows == 0 && done.rows_left() > 0 {
                empty.push((done.import, Arc::clone(&done.source.name)));
            }
            let mut all = done.source.facts.take_warnings();
            all.add(done.warnings);
            padded.extend(done.padded.into_iter().map(|cell| (done.import, cell)));
            warnings.extend(all.into_diagnostics(&done.source.name));
        }
    }
    numbers::check(program, &padded, database.engine())?;
    warnings.extend(emptiness_warning(&empty));
    Ok(warnings)
}

/// The arity that the rules, an earlier import or an export give the predicate of `import`.
fn known_arity(import: &Import, program: &Document, engine: &Engine) -> Option<usize> {
    let mut exports = program.exports().iter().filter(|export| export.predicate == import.predicate);
    engine.arity(&import.predicate).or_else(|| exports.find_map(crate::export::required_arity))
}

/// One warning that covers all imports without rows, or `None` if there are none. `empty` lists those imports, each
/// with the name of its source.
fn emptiness_warning(empty: &[(&Import, Arc<str>)]) -> Option<Diagnostic> {
    const MOST_LISTED: usize = 20;
    let files = some_of(empty.iter().map(|(_, file)| file), MOST_LISTED);
    let (message, span) = match empty {
        [] => return None,
        [(import, file)] => (format!("{file} is empty: it has no rows"), import.span.as_ref()),
        _ => (format!("{} tables are empty: {files}", empty.len()), None),
    };
    Some(DiagnosticBuilder::warning(message).at(span, "").done())
}

/// Reads the next few batches from each of the imports in `open`, and parses them into rows of ids, on all threads. The
/// result is in the same order for any number of threads.
fn encode_wave(open: &mut [OpenImport<'_>], dictionary: &Dictionary, threads: &Threads) -> Wave {
    // The tasks go round the imports, so that threads seldom wait for the same source.
    let mut tasks = Vec::new();
    for round in 0..WAVE_BATCHES / open.len().max(1) {
        // What follows the rows of a `limit` may be malformed or endless, so such an import gives one batch a wave.
        tasks.extend((0..open.len()).filter(|&index| round == 0 || open[index].import.limit.is_none()));
    }
    let open: Vec<Mutex<(usize, &mut OpenImport<'_>)>> = open.iter_mut().map(|it| Mutex::new((0, it))).collect();
    let take_and_encode = |index: usize| {
        // Tasks get the lock in any order, so a batch is numbered under it. Encoding, the bulk of the work, needs none.
        let (sequence, batch) = {
            let (taken, import) = &mut *open[index].lock().unwrap_or_else(PoisonError::into_inner);
            *taken += 1;
            (*taken, import.next_batch().transpose()?)
        };
        Some((index, sequence, batch.map(|batch| batch.encode(dictionary))))
    };
    let mut wave: Vec<_> = threads.map(tasks, take_and_encode).into_iter().flatten().collect();
    wave.sort_by_key(|&(index, sequence, _)| (index, sequence));
    wave.into_iter().map(|(index, _, batch)| (index, batch)).collect()
}

#[cfg(test)]
mod tests {
    use chasekit_engine::{Guard, Limits};
    use chasekit_value::Tag;

    use super::*;
    use crate::source::{FactSource, RowBatch, ValueBatch};

    /// A source in memory, which yields one row of one name in each batch.
    struct Names<'a>(&'a Import, std::slice::Iter<'a, String>);

    impl FactSource for Names<'_> {
        fn arity(&self) -> Option<usize> {
            Some(1)
        }

        fn next_batch(&mut self, most_rows: usize) -> Result<Option<Box<dyn RowBatch>>, InputError> {
            let mut batch = ValueBatch::new(self.0, 1, most_rows);
            batch.push(&[chasekit_value::Encoding::Text(Tag::Iri, self.1.next().unwrap())]);
            Ok(Some(Box::new(batch)))
        }

        fn is_done(&self) -> bool {
            self.1.len() == 0
        }
    }

    #[test]
    fn a_source_that_is_no_file_loads_in_order_over_several_waves() {
        let names: Vec<String> = (0..3 * WAVE_BATCHES).map(|number| format!("n{number}")).collect();
        let mut program = Document::new();
        program.add_import(Import::new("p", "nowhere")).unwrap();
        let resolve = |import, _| {
            let facts = Box::new(Names(import, names.iter()));
            Ok(move || Ok(NamedSource { name: "memory".into(), null_scope: None, facts }))
        };
        let (mut database, guard) = (Database::default(), Guard::new(Limits::default()));
        load_waves(&program, resolve, &mut [Vec::new()], &mut database, &mut guard.meter()).unwrap();
        assert!(database.engine().stored_facts().map(|fact| fact.values()[0].to_string()).eq(names));
    }
}
