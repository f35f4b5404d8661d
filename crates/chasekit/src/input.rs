//! A program, and how much of its data has reached a database.

use std::collections::VecDeque;
use std::sync::Arc;

use chasekit_engine::{Database, Meter};
use chasekit_syntax::{Diagnostic, Fact, Program, program};

use crate::error::Halt;
use crate::input_nulls::InputNulls;

#[derive(Debug)]
pub(crate) struct Input {
    /// Without its facts, which are in `stated` until all have been loaded.
    pub program: Program,
    stated: Arc<Vec<Fact>>,
    /// The number of those that have been.
    loaded: usize,
    /// The facts that were added later, and have not been loaded.
    pub pending: VecDeque<Fact>,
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
            program,
            loaded: 0,
            pending: VecDeque::new(),
            #[cfg(feature = "files")]
            loader: chasekit_io::Loader::default(),
            has_tables: false,
            nulls: InputNulls::default(),
            warnings: Vec::new(),
        }
    }

    pub fn is_loaded(&self) -> bool {
        self.pending.is_empty() && self.has_tables
    }

    /// Adds what the database lacks. After an error, the next call goes on.
    pub fn load(&mut self, database: &mut Database, meter: &mut Meter<'_>) -> Result<(), Halt> {
        program::check_tests(&self.program).map_err(Halt::Input)?;
        while let Some(fact) = self.stated.get(self.loaded) {
            // A program that is cut down to some queries keeps the facts of the predicates that it has lost.
            // Their nulls get numbers all the same, so that the others have those of the whole chase.
            if self.program.arity(fact.predicate()).is_some() {
                database.add_fact(fact, meter)?;
            } else {
                database.number_nulls(fact.values().iter())?;
            }
            self.loaded += 1;
        }
        self.stated = Arc::default();
        while let Some(fact) = self.pending.front() {
            database.add_fact(fact, meter)?;
            self.pending.pop_front();
        }
        self.pending.shrink_to_fit();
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
