//! Asks a chase or a model for proofs.

use chasekit_engine::{Inference, Limit, Options, Prover};
use chasekit_plan::{document, rule_set};
use chasekit_syntax::{Fact, Query};
use chasekit_value::Value;
use chasekit_value::cell::constant_in;

use super::state::Chase;
use crate::proof::{Miss, Proof};
use crate::{Error, Model, Violation};

impl Model {
    /// Returns a proof of `fact`, or `None` if it does not hold. This does not run the chase again, and several threads
    /// can call it at once.
    ///
    /// Pass a null by its label in the input, as the value that a fact of this model has, or as it prints.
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
    /// If the program has the predicate with another arity, or lacks it and is
    /// [strict](chasekit_plan::Program::set_strict) about unknown predicates.
    pub fn why(&self, fact: &Fact) -> Result<Option<Proof>, Error> {
        self.why_with(fact, &Options::new())
    }

    /// Returns a proof that `answer` is an answer to `query` in this model, or `None` if it is not. The answer may have
    /// nulls.
    ///
    /// # Errors
    /// If the query uses a predicate with the wrong arity, an unknown function, or an unknown predicate where the
    /// program is [strict](chasekit_plan::Program::set_strict) about those.
    pub fn why_answer(&self, query: &Query, answer: &[Value]) -> Result<Option<Proof>, Error> {
        self.why_answer_with(query, answer, &Options::new())
    }

    /// Explains why `fact` does not hold. Returns a [`Miss`] for each rule whose head matches the fact, with the first
    /// literal of its body that fails. The list is empty if the fact holds.
    ///
    /// # Errors
    /// If the program has the predicate with another arity, or lacks it and is
    /// [strict](chasekit_plan::Program::set_strict) about unknown predicates.
    pub fn why_not(&self, fact: &Fact) -> Result<Vec<Miss>, Error> {
        self.why_not_with(fact, &Options::new())
    }

    fn why_with(&self, fact: &Fact, options: &Options) -> Result<Option<Proof>, Error> {
        let fact = self.fit_fact(fact)?;
        if !self.facts().contains(&fact) {
            return Ok(None);
        }
        self.prove(None, options, |prover| prover.prove_fact(&fact))
    }

    fn why_answer_with(&self, query: &Query, answer: &[Value], options: &Options) -> Result<Option<Proof>, Error> {
        let query = self.fit(query)?;
        let program = &self.input.program;
        if !self.chase.is_ready_for(&query, self.input.is_loaded()) {
            return Ok(None);
        }
        self.under(options, |meter| self.check_nulls(&query, meter))?;
        let answer: Vec<Value> = answer.iter().map(|it| constant_in(program.dialect(), it)).collect();
        self.prove(Some(&query), options, |prover| prover.prove_answer(&query, &answer, document(program).functions()))
    }

    fn why_not_with(&self, fact: &Fact, options: &Options) -> Result<Vec<Miss>, Error> {
        let fact = self.fit_fact(fact)?;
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
}

/// Proofs over the facts so far. They heed the timeout, the memory limit and the cancel token of the options.
impl Chase {
    /// Returns a proof of `fact`, or `None` if it is not among the facts so far. It also works after a run has failed
    /// on a limit, a violated constraint or two constants that cannot be equal. [`Model::why`] has an example, and says
    /// how to pass a null.
    ///
    /// # Errors
    /// If a limit is reached, or the program has the predicate with another arity, or lacks it and is set to refuse
    /// unknown predicates.
    pub fn why(&self, fact: &Fact) -> Result<Option<Proof>, Error> {
        self.state.why_with(fact, &self.settings.options)
    }

    /// Returns a proof that `answer` is an answer to `query`, or `None` if the facts so far do not establish that, as
    /// for [`answers_so_far`](Self::answers_so_far). The answer may have nulls.
    ///
    /// # Errors
    /// If a limit is reached, or the query uses a predicate with the wrong arity, an unknown function, or an unknown
    /// predicate where the program is set to refuse those.
    pub fn why_answer(&self, query: &Query, answer: &[Value]) -> Result<Option<Proof>, Error> {
        self.state.why_answer_with(query, answer, &self.settings.options)
    }

    /// Explains why `fact` does not hold. Returns a [`Miss`] for each rule whose head matches the fact, with the first
    /// literal of its body that fails. It is `None` if the chase is not [finished](Self::model), as the fact may yet be
    /// derived.
    ///
    /// # Errors
    /// If a limit is reached, or the program has the predicate with another arity, or lacks it and is set to refuse
    /// unknown predicates.
    pub fn why_not(&self, fact: &Fact) -> Result<Option<Vec<Miss>>, Error> {
        self.model().map(|model| model.why_not_with(fact, &self.settings.options)).transpose()
    }

    /// Returns a proof of a constraint violation that a run of this chase has reported, or `None` if an edit has since
    /// removed the violation.
    ///
    /// # Errors
    /// If a limit is reached.
    pub fn why_violation(&self, violation: &Violation) -> Result<Option<Proof>, Error> {
        let values: Vec<(String, Value)> =
            violation.bindings().map(|(name, it)| (name.to_owned(), it.clone())).collect();
        self.state.prove(None, &self.settings.options, |prover| prover.prove_violation(violation.constraint(), &values))
    }

    /// If the chase has stopped because an equality rule equates two constants that cannot be equal (a
    /// [`Clash`](crate::Clash)), returns a proof of that equality. Otherwise returns `None`.
    ///
    /// # Errors
    /// If a limit is reached.
    pub fn why_clash(&self) -> Result<Option<Proof>, Error> {
        self.state.prove(None, &self.settings.options, |prover| prover.prove_clash())
    }
}
