//! A program, and how much of its data has reached a database.

use std::sync::Arc;

use chasekit_engine::{Database, Meter};
use chasekit_syntax::program::{self, Stated};
use chasekit_syntax::{Diagnostic, Fact, Program, Value};
use indexmap::{IndexMap, IndexSet};

use crate::error::Halt;
use crate::input_nulls::InputNulls;

#[derive(Clone, Debug)]
pub(crate) struct Input {
    /// Without its facts, which are in `stated` until all have been loaded.
    pub program: Arc<Program>,
    stated: Arc<Stated>,
    /// The number of those that have been.
    loaded: usize,
    /// The other facts that have not been loaded, each with its file.
    pending: IndexMap<Fact, Option<Arc<str>>>,
    /// The facts that were removed before their tables were read.
    pub withdrawn: IndexSet<Fact>,
    #[cfg(feature = "files")]
    loader: chasekit_io::Loader,
    has_tables: bool,
    pub nulls: InputNulls,
    pub warnings: Vec<Diagnostic>,
}

impl Input {
    pub fn new(program: &Program) -> Self {
        let mut program = program.clone();
        Self {
            stated: program::take_facts(&mut program),
            program: Arc::new(program),
            loaded: 0,
            pending: IndexMap::new(),
            withdrawn: IndexSet::new(),
            #[cfg(feature = "files")]
            loader: chasekit_io::Loader::default(),
            has_tables: false,
            nulls: InputNulls::default(),
            warnings: Vec::new(),
        }
    }

    pub fn has_tables(&self) -> bool {
        self.has_tables
    }

    pub fn is_loaded(&self) -> bool {
        self.pending.is_empty() && self.has_tables
    }

    /// Keeps a fact for the next load.
    pub fn add(&mut self, fact: Fact) {
        self.withdrawn.swap_remove(&fact);
        self.pending.entry(fact).or_default();
    }

    /// Keeps a fact from being loaded, and says whether it would have been. A table that has not been read may have any.
    pub fn withdraw(&mut self, fact: &Fact, database: &Database) -> bool {
        self.list_stated();
        let waiting = self.pending.len();
        self.pending.swap_remove(fact);
        if fact.values().iter().any(Value::is_null) {
            // A null can be given by its label or by its number.
            let is_same = |(left, right): (&Value, &Value)| {
                left == right || database.find(left).is_some_and(|it| database.find(right) == Some(it))
            };
            self.pending.retain(|other, _| {
                other.predicate() != fact.predicate() || !other.values().iter().zip(fact.values()).all(is_same)
            });
        }
        let may_be_in_table = !self.has_tables && self.program.imports().any(|(name, _)| name == fact.predicate());
        may_be_in_table && self.withdrawn.insert(fact.clone()) || self.pending.len() < waiting
    }

    /// Puts the stated facts that have not been loaded in front of the pending ones, where they can be looked up.
    fn list_stated(&mut self) {
        let stated = std::mem::take(&mut self.stated);
        let unloaded = stated.facts().iter().enumerate().skip(std::mem::take(&mut self.loaded));
        if unloaded.len() > 0 {
            let first = unloaded.map(|(place, fact)| (fact.clone(), stated.file(place).cloned()));
            for (fact, file) in first.chain(std::mem::take(&mut self.pending)) {
                self.pending.entry(fact).or_insert(file);
            }
        }
    }

    /// Forgets the facts that were added since all were loaded.
    pub fn forget_pending(&mut self) {
        self.pending = IndexMap::new();
    }

    /// Adds what the database lacks. After an error, the next call goes on.
    pub fn load(&mut self, database: &mut Database, meter: &mut Meter<'_>) -> Result<(), Halt> {
        program::check_tests(&self.program).map_err(Halt::Input)?;
        while let Some(fact) = self.stated.facts().get(self.loaded) {
            // A program that is cut down to some queries keeps the facts of the predicates that it has lost.
            // Their nulls get numbers all the same, so that the others have those of the whole chase.
            if self.program.arity(fact.predicate()).is_some() {
                database.add_fact_from(fact, self.stated.file(self.loaded), meter)?;
            } else {
                database.number_nulls(fact.values().iter())?;
            }
            self.loaded += 1;
        }
        self.stated = Arc::default();
        let mut pending = std::mem::take(&mut self.pending).into_iter();
        while let Some((fact, file)) = pending.next() {
            if let Err(limit) = database.add_fact_from(&fact, file.as_ref(), meter) {
                self.pending = std::iter::once((fact, file)).chain(pending).collect();
                return Err(limit.into());
            }
        }
        if !self.has_tables {
            self.warnings = self.tables(database, meter)?;
            self.has_tables = true;
        }
        self.nulls.check(&self.program, &database.engine).map_err(Halt::Input)
    }

    #[cfg(feature = "files")]
    fn tables(&mut self, database: &mut Database, meter: &mut Meter<'_>) -> Result<Vec<Diagnostic>, Halt> {
        Ok(self.loader.load(&self.program, database, meter)?)
    }

    #[cfg(not(feature = "files"))]
    fn tables(&self, _: &mut Database, _: &mut Meter<'_>) -> Result<Vec<Diagnostic>, Halt> {
        use chasekit_syntax::{InputErrorKind, diagnostic::Draft};

        let Some(import) = program::imports(&self.program).first() else { return Ok(Vec::new()) };
        let error = Draft::error(InputErrorKind::Unsupported, "this build of chasekit cannot read files");
        Err(Halt::Input(error.at(import.span.as_ref(), "").hint("turn on its `files` feature").fail()))
    }
}
