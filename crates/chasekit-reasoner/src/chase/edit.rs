//! Adds input facts to a chase, and removes them.

use std::sync::Arc;

use chasekit_diagnostic::{InputError, invalid, within};
use chasekit_engine::{Guard, Invalidation, Limits};
use chasekit_plan::{document, edit, rule_set};
use chasekit_syntax::Fact;
use chasekit_syntax::document::arity_clash;
use chasekit_value as value;
use chasekit_value::convert::ToValues;
use chasekit_value::{Tag, Value};

use super::state::Chase;
use crate::Model;
use crate::cap::Cap;
use crate::facts::in_dialect;
use crate::input_nulls::InputNulls;

impl Chase {
    /// Adds an input fact, whose consequences the next run derives. It may have constants, labelled nulls, and nulls
    /// that this chase has made. A null that a chase has made is only a number, so do not pass one from another chase.
    /// After the first run, a label such as `_:3` is the null that prints so, if there is one. For a new null, take a
    /// label that has a letter.
    /// If a later edit takes back the rule application that made the null, the added fact stays, and its null no longer
    /// has any tie to that rule.
    ///
    /// With negation or aggregates, the facts that may no longer follow are taken back at once, with their nulls and
    /// merges. The next run derives again what still does.
    ///
    /// # Errors
    /// If the program has the predicate with another arity, or lacks it and is
    /// [strict](chasekit_plan::Program::set_strict) about unknown predicates. Also if the fact has a numbered null that
    /// this chase lacks, or a null whose merge could falsify a negation or an aggregate that an equality rule depends
    /// on, or if its predicate is new and has the name of a test, such as `isInteger`. Nothing is added then.
    pub fn add_fact(&mut self, fact: Fact) -> Result<(), InputError> {
        let fact = self.state.fit_fact(&fact)?;
        let Model { chase, input, .. } = &mut self.state;
        let (name, arity) = (fact.predicate(), fact.values().len());
        let is_foreign = |value: &&Value| value::encode(value).0 == Tag::Null && chase.database().find(value).is_none();
        if let Some(null) = fact.values().iter().find(is_foreign) {
            let error = invalid(format!("this chase has no null `{null}`, in `{fact}`"));
            return Err(error.hint("make a null of your own with `Value::null`").fail());
        }
        document(&input.program).check_takes_facts(name)?;
        input.nulls.admit(&input.program, &fact)?;
        // DLGP's `@top` gets a rule for each new predicate.
        let changes_rules = !document(&input.program).is_given(name, arity)
            && edit(Arc::make_mut(&mut input.program), |document| document.supply(name, arity, None))?;
        if changes_rules || chase.prepare_insertion(&fact) == Invalidation::All {
            self.restart();
        }
        if changes_rules {
            self.settings.cap = Cap::default();
            self.state.input.nulls = InputNulls::default();
        }
        self.state.input.add(fact, self.state.chase.database());
        self.state.forget_warnings(changes_rules);
        Ok(())
    }

    /// Removes an input fact, and returns whether `fact` was one. It may come from the program, a table or
    /// [`add_fact`](Self::add_fact). Pass it as it was given there, even if equality rules have merged its terms since.
    /// A fact that is only derived cannot be removed, and an input fact that the rules also derive still holds after
    /// the next run.
    ///
    /// The derived facts that may no longer follow are removed at once, with their nulls. The next run derives again
    /// those that still follow, and makes new nulls where some are missing. This is delete and rederive (DRed), whose
    /// cost depends on how much was derived from the fact. Once equality rules have merged terms or equated two
    /// constants that cannot be equal, or if the timeout or the cancel token cuts the removal short, the next run
    /// begins again from the input.
    ///
    /// Until a run has read the tables, any fact of an imported predicate counts as an input fact, as a table may have
    /// it. The removal then takes effect when they are read.
    ///
    /// ```
    /// let program = "mortal(?x) :- human(?x) .  human(socrates) .".parse()?;
    /// let mut chase = chasekit::Chase::from(chasekit::chase(&program)?);
    /// assert!(!chase.remove_fact(&"mortal(socrates)".parse()?)?);
    /// assert!(chase.remove_fact(&"human(socrates)".parse()?)?);
    /// assert!(chase.run()?.facts().is_empty());
    /// # Ok::<(), chasekit::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the program has the predicate with another arity, or lacks it and is
    /// [strict](chasekit_plan::Program::set_strict) about unknown predicates.
    pub fn remove_fact(&mut self, fact: &Fact) -> Result<bool, InputError> {
        let fact = self.state.fit_fact(fact)?;
        let was_waiting = self.state.input.withdraw(&fact, self.state.chase.database());
        let was_loaded = self.remove_loaded(&fact);
        self.state.input.review_nulls(&fact, self.state.chase.database());
        Ok(was_waiting || was_loaded)
    }

    /// [Adds](Self::add_fact) the fact `predicate(values…)`, from a tuple of Rust values.
    ///
    /// # Errors
    /// If an element of `values` cannot be converted, such as a `SystemTime` out of range, or
    /// [`add_fact`](Self::add_fact) refuses the fact.
    pub fn add(&mut self, predicate: &str, values: impl ToValues) -> Result<(), InputError> {
        self.add_fact(Fact::from_tuple(predicate, values)?)
    }

    /// [Adds](Self::add) a fact of `predicate` for each of `rows`, which are tuples of Rust values.
    ///
    /// # Errors
    /// If [`add`](Self::add) refuses a row. The error has the number of that row, and the rows before it stay added.
    pub fn add_all(&mut self, predicate: &str, rows: impl IntoIterator<Item: ToValues>) -> Result<(), InputError> {
        for (number, row) in (1_usize..).zip(rows) {
            self.add(predicate, row).map_err(|it| within(it, format_args!("row {number} of `{predicate}`")))?;
        }
        Ok(())
    }

    /// [Removes](Self::remove_fact) the fact `predicate(values…)`, given as a tuple of Rust values.
    ///
    /// # Errors
    /// If an element of `values` cannot be converted, such as a `SystemTime` out of range, or
    /// [`remove_fact`](Self::remove_fact) refuses the fact.
    pub fn remove(&mut self, predicate: &str, values: impl ToValues) -> Result<bool, InputError> {
        self.remove_fact(&Fact::from_tuple(predicate, values)?)
    }

    /// Removes `fact` if the database has it as an input fact, together with the derived facts that may no longer
    /// follow. Returns whether it was an input fact.
    fn remove_loaded(&mut self, fact: &Fact) -> bool {
        let Some(given) = self.state.chase.database().find_input(fact) else { return false };
        let guard = Guard::new(Limits::of(&self.settings.options));
        if self.state.chase.remove(&given, &mut guard.meter()) == Invalidation::All {
            self.restart();
        }
        self.state.forget_warnings(false);
        true
    }

    /// Carries out the removals that the user asked for before the tables were read, by deleting those facts from the
    /// database. They are remembered until all tables are loaded, as a resumed load may add the facts again.
    pub(super) fn remove_withdrawn(&mut self) {
        let withdrawn = std::mem::take(&mut self.state.input.withdrawn);
        for fact in &withdrawn {
            self.remove_loaded(fact);
        }
        if !self.state.input.has_tables() {
            self.state.input.withdrawn = withdrawn;
        }
    }

    /// Drops all but the input facts, and compiles the rules anew.
    fn restart(&mut self) {
        // A stop would lose the input, and the new rules only take the place of the old.
        let error = self.state.chase.restart(rule_set(&self.state.input.program), &Guard::new(Limits::none())).err();
        self.settings.compile_error = self.settings.compile_error.or(error);
    }
}

impl Model {
    /// Returns `fact` with its constants in the form that they have in the program's dialect: in ChaseBench, `"a"` and
    /// `a` are one constant. Fails if its predicate has another arity, or if the program is strict, and so refuses new
    /// predicates, and lacks this one.
    pub(crate) fn fit_fact(&self, fact: &Fact) -> Result<Fact, InputError> {
        let program = &self.input.program;
        let (name, arity) = (fact.predicate(), fact.values().len());
        document(program).check_spelling(name, None)?;
        match self.chase.engine().arity(name).or_else(|| program.arity(name)) {
            Some(known) if known != arity => Err(arity_clash(name, (arity, None), (known, None))),
            _ => Ok(in_dialect(fact, program)),
        }
    }
}
