//! Asks a chase or a model for proofs.

use chasekit_engine::{Inference, Limit, Options, Prover};
use chasekit_plan::{document, rule_set};
use chasekit_syntax::{Fact, Query};
use chasekit_value as value;
use chasekit_value::cell::constant_in;
use chasekit_value::{Tag, Value};

use super::state::Chase;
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
    /// If the predicate has another arity, or is not in a [strict](chasekit_plan::Program::set_strict) program.
    pub fn why(&self, fact: &Fact) -> Result<Option<Proof>, Error> {
        self.why_with(fact, &Options::new())
    }

    /// A proof that `query` has a match which gives `answer`, unless it has none. The answer may have nulls.
    ///
    /// # Errors
    /// If the query uses a predicate at another arity, an unknown function, or a predicate that a
    /// [strict](chasekit_plan::Program::set_strict) program lacks.
    pub fn why_answer(&self, query: &Query, answer: &[Value]) -> Result<Option<Proof>, Error> {
        self.why_answer_with(query, answer, &Options::new())
    }

    /// For a fact that does not hold, each rule that could derive it and the first literal that fails. For one that
    /// holds, there are none.
    ///
    /// # Errors
    /// If the predicate has another arity, or is not in a [strict](chasekit_plan::Program::set_strict) program.
    pub fn why_not(&self, fact: &Fact) -> Result<Vec<Miss>, Error> {
        self.why_not_with(fact, &Options::new())
    }

    fn why_with(&self, fact: &Fact, options: &Options) -> Result<Option<Proof>, Error> {
        let fact = self.as_printed(fact)?;
        self.prove(None, options, |prover| prover.prove_fact(&fact))
    }

    fn why_answer_with(&self, query: &Query, answer: &[Value], options: &Options) -> Result<Option<Proof>, Error> {
        let query = self.fit(query)?;
        let program = &self.input.program;
        if !self.chase.is_ready_for(&query, self.input.is_loaded()) {
            return Ok(None);
        }
        let answer: Vec<Value> = answer.iter().map(|it| self.numbered(constant_in(program.dialect(), it))).collect();
        self.prove(Some(&query), options, |prover| prover.prove_answer(&query, &answer, document(program).functions()))
    }

    fn why_not_with(&self, fact: &Fact, options: &Options) -> Result<Vec<Miss>, Error> {
        let fact = self.as_printed(fact)?;
        let program = &self.input.program;
        if self.chase.database().locate(&fact).is_some() {
            return Ok(Vec::new());
        }
        let misses = self.under(options, |meter| {
            chasekit_engine::Miss::all(&fact, rule_set(program), self.chase.database(), meter)
        })?;
        Ok(misses.into_iter().map(|miss| Miss::new(miss, program)).collect())
    }

    fn prove(
        &self,
        query: Option<&Query>,
        options: &Options,
        search: impl FnOnce(Prover<'_, '_>) -> Result<Option<Vec<Inference>>, Limit>,
    ) -> Result<Option<Proof>, Error> {
        let steps = self.under(options, |meter| search(self.chase.prover(meter)))?;
        Ok(steps.map(|steps| Proof::new(steps, &self.input.program, query)))
    }

    /// `fact`, checked against the program, with each label such as `_:3` read as the null that prints so.
    fn as_printed(&self, fact: &Fact) -> Result<Fact, Error> {
        let fact = self.fit_fact(fact)?;
        Ok(Fact::new(fact.predicate(), fact.values().iter().map(|value| self.numbered(value.clone()))))
    }

    /// The null that prints as `value`, if `value` is a label of digits and there is such a null. Else `value` itself.
    fn numbered(&self, value: Value) -> Value {
        let database = self.chase.database();
        let is_label = value::encode(&value).0 == Tag::Label;
        let null = is_label.then(|| database.find(&value::decode(Tag::Null, value.text()))).flatten();
        null.map_or(value, |null| database.engine().dictionary().value(null))
    }
}

/// Proofs over the facts so far. They heed the timeout, the memory limit and the cancel token of the options.
impl Chase {
    /// A proof of `fact`, unless it is not among the facts that are known. It works after a stop, a violation or a clash
    /// too. [`Model::why`] has an example, and says how to name a null.
    ///
    /// # Errors
    /// If a limit comes first, or the predicate has another arity or is not in a strict program.
    pub fn why(&self, fact: &Fact) -> Result<Option<Proof>, Error> {
        self.state.why_with(fact, &self.settings.options)
    }

    /// A proof that `query` has a match which gives `answer`, unless it has none among the
    /// [answers that are known](Self::answers_so_far). The answer may have nulls.
    ///
    /// # Errors
    /// If a limit comes first, or the query uses a predicate at another arity, an unknown function, or a predicate that
    /// a strict program lacks.
    pub fn why_answer(&self, query: &Query, answer: &[Value]) -> Result<Option<Proof>, Error> {
        self.state.why_answer_with(query, answer, &self.settings.options)
    }

    /// For a fact that does not hold, each rule that could derive it and the first literal that fails. It is `None` if
    /// the chase has no [model](Self::model), as the fact may yet follow.
    ///
    /// # Errors
    /// If a limit comes first, or the predicate has another arity or is not in a strict program.
    pub fn why_not(&self, fact: &Fact) -> Result<Option<Vec<Miss>>, Error> {
        self.model().map(|model| model.why_not_with(fact, &self.settings.options)).transpose()
    }

    /// A proof of a violation that a run of this chase has reported, unless an edit has taken it back.
    ///
    /// # Errors
    /// If a limit comes first.
    pub fn why_violation(&self, violation: &Violation) -> Result<Option<Proof>, Error> {
        let values: Vec<(String, Value)> =
            violation.bindings().map(|(name, it)| (name.to_owned(), it.clone())).collect();
        self.state.prove(None, &self.settings.options, |prover| prover.prove_violation(violation.constraint(), &values))
    }

    /// A proof that the two constants of the [clash](crate::Clash) are equal, if the chase has ended on one.
    ///
    /// # Errors
    /// If a limit comes first.
    pub fn why_clash(&self) -> Result<Option<Proof>, Error> {
        self.state.prove(None, &self.settings.options, |prover| prover.prove_clash())
    }
}
