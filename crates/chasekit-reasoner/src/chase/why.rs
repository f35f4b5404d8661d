//! Asks a chase or a model for proofs.

use chasekit_engine::{Inference, Limit, Meter, Options};
use chasekit_syntax::value::{self, Tag};
use chasekit_syntax::{Fact, Query, Value, parse, program};

use super::Chase;
use crate::proof::{Miss, Proof};
use crate::{Error, Model, Violation};

impl Model {
    /// A proof of `fact`, unless it does not hold. It takes no run, and threads can ask at once.
    ///
    /// A null is given by its label, or as facts have it or print it. So `_:3` is the null with that number, even if
    /// the input has such a label.
    ///
    /// ```
    /// let program = "mortal(?x) :- human(?x) .  human(socrates) .".parse()?;
    /// let proof = chasekit::chase(&program)?.why(&"mortal(socrates)".parse()?)?.unwrap();
    /// assert_eq!(proof.conclusion().premises(), [0]);
    /// assert_eq!(proof.steps()[0].claim().to_string(), "human(socrates)");
    /// # Ok::<(), chasekit::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the predicate has another arity, or is not in a [strict](chasekit_syntax::Program::set_strict) program.
    pub fn why(&self, fact: &Fact) -> Result<Option<Proof>, Error> {
        self.why_with(fact, &Options::new())
    }

    /// A proof that `query` has a match which gives `answer`, unless it has none. The answer may have nulls.
    ///
    /// # Errors
    /// As for [`answers`](Self::answers).
    pub fn why_answer(&self, query: &Query, answer: &[Value]) -> Result<Option<Proof>, Error> {
        self.why_answer_with(query, answer, &Options::new())
    }

    /// For a fact that does not hold, each rule that could derive it and the first literal that fails. For one that
    /// holds, there are none.
    ///
    /// # Errors
    /// As for [`why`](Self::why).
    pub fn why_not(&self, fact: &Fact) -> Result<Vec<Miss>, Error> {
        self.why_not_with(fact, &Options::new())
    }

    fn why_with(&self, fact: &Fact, options: &Options) -> Result<Option<Proof>, Error> {
        let fact = self.as_printed(fact)?;
        self.prove(None, options, |meter| self.chase.prove_fact(&fact, meter))
    }

    fn why_answer_with(&self, query: &Query, answer: &[Value], options: &Options) -> Result<Option<Proof>, Error> {
        let query = self.fit(query)?;
        let program = &self.input.program;
        if !self.chase.is_ready_for(&query, self.input.is_loaded()) {
            return Ok(None);
        }
        let answer: Vec<Value> =
            answer.iter().map(|it| self.numbered(parse::constant_in(program.dialect(), it))).collect();
        self.prove(Some(&query), options, |meter| {
            self.chase.prove_answer(&query, &answer, program::functions(program), meter)
        })
    }

    fn why_not_with(&self, fact: &Fact, options: &Options) -> Result<Vec<Miss>, Error> {
        let fact = self.as_printed(fact)?;
        let program = &self.input.program;
        if self.chase.database.locate(&fact).is_some() {
            return Ok(Vec::new());
        }
        let misses = self.under(options, |meter| self.chase.misses(program, &fact, meter))?;
        Ok(misses.into_iter().map(|miss| Miss::new(miss, program)).collect())
    }

    fn prove(
        &self,
        query: Option<&Query>,
        options: &Options,
        search: impl FnOnce(&mut Meter<'_>) -> Result<Option<Vec<Inference>>, Limit>,
    ) -> Result<Option<Proof>, Error> {
        Ok(self.under(options, search)?.map(|steps| Proof::new(steps, &self.input.program, query)))
    }

    fn as_printed(&self, fact: &Fact) -> Result<Fact, Error> {
        let fact = self.fit_fact(fact)?;
        Ok(Fact::new(fact.predicate(), fact.values().iter().map(|value| self.numbered(value.clone()))))
    }

    /// The null that prints as `value`, if that is a label of digits.
    fn numbered(&self, value: Value) -> Value {
        let database = &self.chase.database;
        let is_label = value::encode(&value).0 == Tag::Label;
        let null = is_label.then(|| database.find(&value::decode(Tag::Null, value.text()))).flatten();
        null.map_or(value, |null| database.engine.dictionary.value(null))
    }
}

/// These take the facts so far, and heed the timeout, the memory limit and the cancel token of the options.
impl Chase {
    /// As [`Model::why`], for the facts that are known. So it works after a stop, a violation or a clash.
    ///
    /// # Errors
    /// As for `Model::why`, and if a limit comes first.
    pub fn why(&self, fact: &Fact) -> Result<Option<Proof>, Error> {
        self.state.why_with(fact, &self.options)
    }

    /// As [`Model::why_answer`], for the [answers that are known](Self::answers_so_far).
    ///
    /// # Errors
    /// As for `Model::why_answer`, and if a limit comes first.
    pub fn why_answer(&self, query: &Query, answer: &[Value]) -> Result<Option<Proof>, Error> {
        self.state.why_answer_with(query, answer, &self.options)
    }

    /// As [`Model::why_not`], unless the chase has no [model](Self::model), so that the fact may yet follow.
    ///
    /// # Errors
    /// As for `Model::why_not`, and if a limit comes first.
    pub fn why_not(&self, fact: &Fact) -> Result<Option<Vec<Miss>>, Error> {
        self.model().map(|model| model.why_not_with(fact, &self.options)).transpose()
    }

    /// A proof of a violation that a run of this chase has reported, unless an edit has taken it back.
    ///
    /// # Errors
    /// If a limit comes first.
    pub fn why_violation(&self, violation: &Violation) -> Result<Option<Proof>, Error> {
        let values: Vec<(String, Value)> =
            violation.bindings().map(|(name, it)| (name.to_owned(), it.clone())).collect();
        let chase = &self.state.chase;
        self.state.prove(None, &self.options, |meter| chase.prove_violation(violation.constraint(), &values, meter))
    }

    /// A proof that the two constants of the [clash](crate::Clash) are equal, if the chase has ended on one.
    ///
    /// # Errors
    /// If a limit comes first.
    pub fn why_clash(&self) -> Result<Option<Proof>, Error> {
        self.state.prove(None, &self.options, |meter| self.state.chase.prove_clash(meter))
    }
}
