//! A program, and how much of its data has reached a database.

use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, InputError, invalid};
use chasekit_engine::{Database, Id, Limit, Meter};
use chasekit_plan::{Program, document, rule_set, take_facts};
use chasekit_syntax::document::StatedFacts;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Fact, Query};
use chasekit_value::Value;
use indexmap::{IndexMap, IndexSet};

use crate::error::Halt;
use crate::input_nulls::InputNulls;

/// A program, with those of its facts and tables that a database has not loaded yet.
#[derive(Clone, Debug)]
pub(crate) struct Input {
    /// The program, with the facts of its text taken out. Those are held apart, so that they can be freed once they are
    /// loaded.
    pub program: Arc<Program>,
    /// Why the program cannot be run, if its parts misread one another. Each load fails with it.
    fault: Option<InputError>,
    stated: Arc<StatedFacts>,
    /// How many of the facts that are written in the program have been loaded, counted from the first.
    loaded: usize,
    /// The queue of facts to load, such as those that the user has added since the last run. The facts that are written
    /// in the program only move here if some fact is removed before they are loaded. Each has its source file, if any.
    pending: IndexMap<Fact, Option<Arc<str>>>,
    /// The facts that the user has removed before all tables were read. A table may still bring them, so they are
    /// removed from the database after each load.
    pub withdrawn: IndexSet<Fact>,
    #[cfg(feature = "files")]
    loader: chasekit_io::Loader,
    /// Whether all tables have been loaded.
    has_tables: bool,
    pub nulls: InputNulls,
    pub warnings: Vec<Diagnostic>,
}

impl Input {
    pub fn new(program: &Program) -> Self {
        let mut program = program.clone();
        Self {
            fault: document(&program).check_whole().err(),
            stated: take_facts(&mut program),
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

    /// Queues `fact` for the next load into `database`, and cancels an earlier removal of it.
    pub fn add(&mut self, fact: Fact, database: &Database) {
        self.withdrawn.swap_remove(&fact);
        let fact = self.with_numerals(fact, database);
        self.withdrawn.swap_remove(&fact);
        self.pending.entry(fact).or_default();
    }

    /// Keeps `fact` from being loaded, and returns whether it was waiting to be loaded. Until the tables have been
    /// read, any fact of an imported predicate counts as waiting, as a table may have it.
    pub fn withdraw(&mut self, fact: &Fact, database: &Database) -> bool {
        if !self.stated.facts().is_empty() {
            let stated = std::mem::take(&mut self.stated);
            let loaded = std::mem::take(&mut self.loaded);
            let unloaded = stated.facts().iter().enumerate().skip(loaded);
            self.put_first(unloaded.map(|(index, fact)| (fact.clone(), stated.file(index).cloned())), database);
        }
        let fact = self.with_numerals(fact.clone(), database);
        let was_pending = self.pending.swap_remove(&fact).is_some();
        let may_be_in_table = !self.has_tables && self.program.imports().any(|(name, _)| name == fact.predicate());
        may_be_in_table && self.withdrawn.insert(fact) || was_pending
    }

    /// Returns `fact` with each labelled null that `database` has, such as `_:b`, in the form in which it prints, such
    /// as `_:3`. A caller may write a null in either way, and this makes the two compare equal. Until the tables are
    /// loaded a null has only its label.
    fn with_numerals(&self, fact: Fact, database: &Database) -> Fact {
        if !self.has_tables || !fact.values().iter().any(Value::is_null) {
            return fact;
        }
        let printed = |value: &Value| {
            let null = database.find(value).filter(|id| id.is_null());
            null.map_or_else(|| value.clone(), |id| database.engine().dictionary().value(id))
        };
        Fact::new(fact.predicate(), fact.values().iter().map(printed))
    }

    /// Puts `facts` at the front of the queue of facts to load. In the whole queue, it replaces each labelled null by
    /// the numbered null that `database` has for it by now, if any.
    fn put_first(&mut self, facts: impl Iterator<Item = (Fact, Option<Arc<str>>)>, database: &Database) {
        for (fact, file) in facts.chain(std::mem::take(&mut self.pending)) {
            self.pending.entry(self.with_numerals(fact, database)).or_insert(file);
        }
    }

    /// Updates the record of which columns of the input have nulls, after the fact `removed` was taken out of the
    /// input. That fact may have had the only null of some column.
    pub fn review_nulls(&mut self, removed: &Fact, database: &Database) {
        let name = removed.predicate();
        self.nulls.review(removed, |column| {
            let mut loaded =
                database.engine().find(name).into_iter().flat_map(|relation| database.input_rows(relation));
            loaded.any(|row| row[column].is_null())
                || self.pending.keys().any(|fact| fact.predicate() == name && fact.values()[column].is_null())
        });
    }

    /// Loads the facts and tables that `database` lacks, and then fails if [`check_nulls`](Self::check_nulls) finds
    /// that the nulls of the input make the program unstratifiable. After an error, the next call resumes the load.
    pub fn load(&mut self, database: &mut Database, meter: &mut Meter<'_>) -> Result<(), Halt> {
        self.load_unchecked(database, meter)?;
        self.check_nulls(database)
    }

    /// Fails if the nulls among the input facts in `database` make the program unstratifiable. That happens if an EGD
    /// depends on a rule with, say, `~left(?y)`, where `?y` can be such a null: merging it could make the negation
    /// false.
    pub fn check_nulls(&mut self, database: &Database) -> Result<(), Halt> {
        self.nulls.check(&self.program, database.engine()).map_err(Halt::Input)
    }

    /// Loads the facts and tables that `database` lacks, without calling [`check_nulls`](Self::check_nulls). After an
    /// error, the next call resumes the load.
    pub fn load_unchecked(&mut self, database: &mut Database, meter: &mut Meter<'_>) -> Result<(), Halt> {
        self.fault.clone().map_or(Ok(()), Err).map_err(Halt::Input)?;
        self.load_stated(database, meter).inspect_err(|_| self.put_first(std::iter::empty(), database))?;
        if self.has_tables {
            // A new label such as `_:7` comes first, or else another new null could get that numeral.
            database.number_nulls(
                self.pending.keys().flat_map(Fact::values).filter(|it| Database::has_numeral_label(it)),
            )?;
        }
        let mut pending = std::mem::take(&mut self.pending).into_iter();
        while let Some((fact, file)) = pending.next() {
            if let Err(limit) = database.add_fact_from(&fact, file.as_ref(), meter) {
                self.put_first(std::iter::once((fact, file)).chain(pending), database);
                return Err(limit.into());
            }
        }
        if !self.has_tables {
            self.warnings = self.tables(database, meter)?;
            self.has_tables = true;
        }
        Ok(())
    }

    /// Fails if `query` has a null such as `_:3` that neither the rules nor the input facts in `database` have. It
    /// would be copied from the result of some chase, and a run for a query makes other nulls than that.
    pub fn check_numerals(&self, query: &Query, database: &Database) -> Result<(), Halt> {
        for null in Statement::from(query).constants().filter(|it| Database::has_numeral_label(it)) {
            let is_in_facts = |id: Id| database.all_input_rows().any(|row| row.contains(&id));
            let is_in_rules = rule_set(&self.program).labelled_nulls().any(|it| it == null);
            if !is_in_rules && !database.find(null).is_some_and(is_in_facts) {
                let error = invalid(format!("the input that this query can use has no null `{null}`"));
                let hint = "a null of a result has its number in that chase alone; write its label, or a variable";
                return Err(Halt::Input(error.fail_at(query.head().span(), hint)));
            }
        }
        Ok(())
    }

    fn load_stated(&mut self, database: &mut Database, meter: &mut Meter<'_>) -> Result<(), Limit> {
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
        Ok(())
    }

    #[cfg(feature = "files")]
    fn tables(&mut self, database: &mut Database, meter: &mut Meter<'_>) -> Result<Vec<Diagnostic>, Halt> {
        Ok(self.loader.load(document(&self.program), database, meter)?)
    }

    #[cfg(not(feature = "files"))]
    fn tables(&self, _: &mut Database, _: &mut Meter<'_>) -> Result<Vec<Diagnostic>, Halt> {
        let Some(import) = document(&self.program).imports().first() else { return Ok(Vec::new()) };
        let error = chasekit_diagnostic::unsupported("this build of chasekit cannot read files");
        Err(Halt::Input(error.fail_at(import.span.as_ref(), "turn on its `files` feature")))
    }
}
