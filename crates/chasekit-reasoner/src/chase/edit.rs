//! Adds input facts to a chase, and removes them.

use std::sync::Arc;

use crate::cap::Cap;
use chasekit_engine::{Guard, Invalidation, Limits};
use chasekit_syntax::diagnostic::{Draft, within};
use chasekit_syntax::value::{self, Tag};
use chasekit_syntax::{Fact, InputError, InputErrorKind, ToValues, Value, program};

use super::Chase;
use crate::Model;
use crate::facts::in_dialect;
use crate::input_nulls::InputNulls;

impl Chase {
    /// Adds a fact for the next run. It may have constants, labelled nulls, and nulls that this chase has made. Such a
    /// null is only a number, so do not pass one from another chase. If an edit takes it back, the fact stays, and is
    /// about a null of its own from then on.
    ///
    /// With negation or aggregates, the facts that may no longer follow are taken back at once, with their nulls and
    /// merges. The next run derives again what still does.
    ///
    /// # Errors
    /// If the predicate has another arity or is new to a [strict](chasekit_syntax::Program::set_strict) program, this chase has
    /// no null of that number, or a merge of the null could undo what an equality rule depends on. Nothing is added
    /// then.
    pub fn add_fact(&mut self, fact: Fact) -> Result<(), InputError> {
        let fact = self.state.fit_fact(&fact)?;
        let Model { chase, input, .. } = &mut self.state;
        let (name, arity) = (fact.predicate(), fact.values().len());
        let is_foreign = |value: &&Value| value::encode(value).0 == Tag::Null && chase.database.find(value).is_none();
        if let Some(null) = fact.values().iter().find(is_foreign) {
            let error = Draft::error(InputErrorKind::Invalid, format!("this chase has no null `{null}`, in `{fact}`"));
            return Err(error.hint("make a null of your own with `Value::null`").fail());
        }
        input.nulls.admit(&input.program, &fact)?;
        // The rules change if what was a test is a predicate from now on.
        let changes_rules = !program::is_given(&input.program, name, arity)
            && program::supply(Arc::make_mut(&mut input.program), name, arity, None)?;
        if chase.database.engine.find(name).is_none() {
            self.leave_checkpoints();
        }
        self.reopen();
        if changes_rules || self.state.chase.expect(&fact) == Invalidation::All {
            self.begin_again();
        }
        if changes_rules {
            self.cap = Cap::default();
            self.state.input.nulls = InputNulls::default();
        }
        self.state.input.add(fact, &self.state.chase.database);
        self.state.forget_warnings(changes_rules);
        Ok(())
    }

    /// Takes back an input fact for the next run, and says whether it was one. It may be from the program, a table or
    /// [`add_fact`](Self::add_fact), and is named as it was given there, whatever has merged since. A fact that is only
    /// derived cannot be removed, and one that is also derived stays.
    ///
    /// The facts that may no longer follow are taken back at once, with their nulls. The next run derives again what
    /// still does, and makes new nulls where some are missing. The cost follows what has rested on the fact. Once terms
    /// have merged or clashed, or if the timeout or the cancel token cuts this short, the next run begins again from
    /// the input.
    ///
    /// Before a run has read the tables of its predicate, any fact counts as an input fact.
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
    /// If the predicate has another arity, or is not in a [strict](chasekit_syntax::Program::set_strict) program.
    pub fn remove_fact(&mut self, fact: &Fact) -> Result<bool, InputError> {
        let fact = self.state.fit_fact(fact)?;
        let was_waiting = self.state.input.withdraw(&fact, &self.state.chase.database);
        let was_loaded = self.remove_loaded(&fact);
        self.state.input.review_nulls(&fact, &self.state.chase.database);
        Ok(was_waiting || was_loaded)
    }

    /// [Adds](Self::add_fact) the fact `predicate(values…)`, from a tuple of Rust values.
    ///
    /// # Errors
    /// As for `add_fact`, and if some column has no value.
    pub fn add(&mut self, predicate: &str, values: impl ToValues) -> Result<(), InputError> {
        self.add_fact(Fact::from_tuple(predicate, values)?)
    }

    /// [Adds](Self::add) a fact for each row.
    ///
    /// # Errors
    /// As for `add`, with the number of the row. The rows before it stay added.
    pub fn add_all(&mut self, predicate: &str, rows: impl IntoIterator<Item: ToValues>) -> Result<(), InputError> {
        let add = |(number, row)| {
            self.add(predicate, row).map_err(|it| within(it, format_args!("row {number} of `{predicate}`")))
        };
        (1_usize..).zip(rows).try_for_each(add)
    }

    /// [Removes](Self::remove_fact) the fact `predicate(values…)`, given as a tuple of Rust values.
    ///
    /// # Errors
    /// As for `remove_fact`, and if some column has no value.
    pub fn remove(&mut self, predicate: &str, values: impl ToValues) -> Result<bool, InputError> {
        self.remove_fact(&Fact::from_tuple(predicate, values)?)
    }

    fn remove_loaded(&mut self, fact: &Fact) -> bool {
        let Some(given) = self.state.chase.database.find_input(fact) else { return false };
        self.reopen();
        let guard = Guard::new(Limits::of(&self.options));
        if self.state.chase.remove(&given, &mut guard.meter()) == Invalidation::All {
            self.begin_again();
        }
        self.state.forget_warnings(false);
        true
    }

    /// Takes out what the tables have brought of the facts that were removed before. After a stop they bring it again.
    pub(super) fn remove_withdrawn(&mut self) {
        let withdrawn = std::mem::take(&mut self.state.input.withdrawn);
        withdrawn.iter().for_each(|fact| _ = self.remove_loaded(fact));
        if !self.state.input.has_tables() {
            self.state.input.withdrawn = withdrawn;
        }
    }

    /// Drops all but the input facts, and compiles the rules anew.
    fn begin_again(&mut self) {
        self.leave_checkpoints();
        let Model { chase, input, .. } = &mut self.state;
        let compiled = std::mem::take(chase).with_rules_of(&input.program);
        self.broken = self.broken.or(compiled.as_ref().err().copied());
        *chase = compiled.unwrap_or_default();
    }
}

impl Model {
    /// `fact` with its constants as the program knows them, unless its predicate does not fit.
    pub(crate) fn fit_fact(&self, fact: &Fact) -> Result<Fact, InputError> {
        let program = &self.input.program;
        let name = fact.predicate();
        let arity = fact.values().len();
        program::check_spelling(program, name, None)?;
        match self.chase.database.engine.arity(name) {
            Some(known) if known != arity => Err(program::arity_clash(name, (arity, None), (known, None))),
            _ => Ok(in_dialect(fact, program)),
        }
    }
}
