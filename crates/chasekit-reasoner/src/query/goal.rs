//! What is known of the answers to one query.
//!
//! Invariant: each certain answer is in `certain` or in `possible`, unless the program is inconsistent.

use chasekit_diagnostic::InputError;
use chasekit_engine::{Chase, Engine, Limit, Meter, Nulls, Solution, Stop};
use chasekit_syntax::document::Functions;
use chasekit_syntax::{Call, Literal, Query, Term};
use chasekit_value::Value;
use foldhash::HashSet;

use super::bounds::QueryBounds;

/// The steps that are counted for each value of an answer, when answers are put in a hash set to be compared.
const STEPS_PER_VALUE: usize = 16;
const BYTES_PER_VALUE: usize = 96;

/// How it was shown that a query has no certain answers beyond those that were found.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Completeness {
    /// The chase of the rules that the query needs ran to its end.
    FinishedChase,
    /// Finite models of the program have ruled out all other answers. A certain answer holds in every model, and each
    /// other answer is missing from at least one of these.
    #[non_exhaustive]
    FiniteModel {
        /// How deeply the finite models nested their nulls before they reused them, at most. A null that is made from
        /// input terms has depth 1, one that is made from such a null has depth 2, and so on.
        depth: u32,
    },
    /// The query is Boolean and holds, so it can have no further answer. The program has no constraint or equality rule
    /// that could make it inconsistent.
    Holds,
}

/// What a search has found for a query.
#[derive(Debug)]
pub enum Finding {
    /// All certain answers.
    Complete(Solution, Completeness),
    /// Some of the certain answers, of which there may be more.
    Open {
        /// The answers that are known to be certain.
        certain: Solution,
        /// The further answers that may be certain, as every finite model so far has them. If the program is
        /// consistent, no answer outside these and `certain` is certain. It is `None` if the query has not been
        /// evaluated on any finite model.
        possible: Option<Solution>,
    },
}

/// One query, with what is known of its certain answers so far. Those that the chase has found are a lower bound, and
/// those that all finite models so far have in common are an upper bound.
#[derive(Debug)]
pub(super) struct Goal {
    pub query: Query,
    /// The query with an added condition `NOT(isNull(?x))` for each variable of its head, so that the join drops
    /// answers with nulls early.
    without_nulls: Query,
    pub bounds: QueryBounds,
    /// The answers that the query had in the chase when it was last evaluated there, all of which are certain. It is
    /// `None` before the first evaluation.
    certain: Option<Solution>,
    /// Whether an evaluation of the query on the chase has been tried since the chase last ran. Another would then find
    /// nothing new.
    is_current: bool,
    /// The undecided answers: every finite model so far has them, but the chase has not found them yet. It is `None`
    /// until the query has been evaluated on a finite model.
    possible: Option<Solution>,
    /// The greatest nesting depth up to which a finite model made new nulls before it reused them, among the models
    /// that have ruled out some answer. It is reported to the user as part of why the answers are complete.
    depth: Option<u32>,
    /// Whether the query has been evaluated on a chase that has ended, so that all its answers are known.
    is_final: bool,
    /// The fault that the query has met on the chase, if any.
    fault: Option<InputError>,
}

impl Goal {
    pub fn new(query: Query, bounds: QueryBounds) -> Self {
        let without_nulls = without_nulls(&query);
        Self {
            query,
            without_nulls,
            bounds,
            certain: None,
            is_current: false,
            possible: None,
            depth: None,
            is_final: false,
            fault: None,
        }
    }

    /// Whether all certain answers to the query are known to have been found, provided that the program is consistent.
    pub fn is_met(&self) -> bool {
        self.is_final || self.holds() || self.possible.as_ref().is_some_and(|possible| possible.is_empty())
    }

    /// Returns all certain answers, or `None` if those that were found are not yet known to be complete.
    pub fn all_answers(&self) -> Option<&Solution> {
        if self.is_met() { self.certain.as_ref() } else { None }
    }

    pub fn fault(&self) -> Option<&InputError> {
        self.fault.as_ref()
    }

    fn holds(&self) -> bool {
        self.query.is_boolean() && self.certain.as_ref().is_some_and(|certain| !certain.is_empty())
    }

    pub fn wants_model(&self) -> bool {
        self.bounds.is_bounded && !self.is_met()
    }

    pub fn has_upper_bound(&self) -> bool {
        self.possible.is_some()
    }

    pub fn chase_has_moved(&mut self) {
        self.is_current = false;
    }

    /// Returns the answers without nulls that the query has in `chase`, whose input must be fully loaded. The result is
    /// empty while further facts or merges could still undo an answer, as with a negated predicate that can still grow.
    pub fn solve(&self, chase: &Chase, functions: &Functions, meter: &mut Meter<'_>) -> Result<Solution, Stop> {
        // A rule that has only had the wrong type may yet be a fault, so what it lacks is not sure to be missing.
        let has_datalog_facts = chase.nulls_made() > 0 && chase.mistyped_rules().next().is_none();
        if chase.is_ready_for(&self.query, true) || self.bounds.negates_only_datalog && has_datalog_facts {
            self.solve_as(
                if chase.nulls_made() > 0 { &self.without_nulls } else { &self.query },
                chase,
                functions,
                meter,
            )
        } else {
            Ok(Solution::empty(chase.engine()))
        }
    }

    /// Evaluates `query`, which has the same answers as that of this goal, on `chase`.
    fn solve_as(
        &self,
        query: &Query,
        chase: &Chase,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<Solution, Stop> {
        chase.engine().check_nulls(&self.query, &self.bounds.nullable, functions, meter)?;
        chase.engine().solve(query, Nulls::Dropped, chase.has_all_matches_of(query, true), functions, meter)
    }

    /// Evaluates the query on `chase`, and records the answers as certain and no longer undecided. It does nothing if
    /// the answers are complete, or if it has been called since the chase last ran.
    pub fn read_lower_bound(
        &mut self,
        chase: &Chase,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        if self.is_met() || std::mem::replace(&mut self.is_current, true) {
            return Ok(());
        }
        let Some(certain) = self.unless_fault(self.solve(chase, functions, meter))? else { return Ok(()) };
        if let Some(possible) = &mut self.possible {
            let known = tuples(&certain, meter)?;
            possible.retain(|tuple| !known.contains(&tuple));
        }
        self.certain = Some(certain);
        Ok(())
    }

    /// Evaluates the query on a `chase` that has ended, and records that those are all its answers.
    pub fn finish(&mut self, chase: &Chase, functions: &Functions, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if !self.is_met() {
            // The tests for nulls can slow a join, and a chase that ends is to cost no more than without a search.
            self.certain = self.unless_fault(self.solve_as(&self.query, chase, functions, meter))?;
            self.possible = None;
            self.is_final = true;
        }
        Ok(())
    }

    /// Returns the answers of an evaluation on the chase, or records its fault and returns `None`.
    fn unless_fault(&mut self, outcome: Result<Solution, Stop>) -> Result<Option<Solution>, Limit> {
        Ok(Stop::catch_fault(outcome)?.map_err(|fault| self.fault = Some(fault)).ok())
    }

    /// Evaluates the query on the finite `model`, and rules out each undecided answer that the model lacks. `depth` is
    /// the nesting depth past which that model reused nulls, and `chase` is the chase as far as it has come.
    pub fn read_upper_bound(
        &mut self,
        model: &Engine,
        chase: &Chase,
        depth: u32,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        // A fault may be in a match that the chase lacks, so it only makes this model useless.
        let outcome = model.solve(&self.without_nulls, Nulls::Dropped, false, functions, meter);
        let Ok(mut found) = Stop::catch_fault(outcome)? else { return Ok(()) };
        if !found.typing.wrong.is_empty() {
            // What never gets the right type in the model gets it in no match of the chase either.
            let Some(so_far) = self.unless_fault(self.solve(chase, functions, meter))? else { return Ok(()) };
            let is_always_wrong = |(own, _): &(Term, _)| found.typing.wrong.iter().any(|(other, _)| other == own);
            self.fault = so_far.typing.wrong.into_iter().find(is_always_wrong).map(|(_, error)| error);
            return Ok(());
        }
        // The chase may lack the matches with the right type, and would then end on a fault.
        if !chase.engine().are_well_typed(&found.typing.mixed, &self.query, functions, meter)? {
            return Ok(());
        }
        if let Some(possible) = &mut self.possible {
            let before = possible.len();
            let found = tuples(&found, meter)?;
            possible.retain(|tuple| found.contains(&tuple));
            self.depth = self.depth.max((possible.len() < before).then_some(depth));
            return Ok(());
        }
        if let Some(certain) = &self.certain {
            let known = tuples(certain, meter)?;
            found.retain(|tuple| !known.contains(&tuple));
        }
        // They tell of matches that need not be in the chase.
        found.warnings.clear();
        self.possible = Some(found);
        self.depth = Some(depth);
        Ok(())
    }

    /// Returns the answers found so far, and whether they are complete. `consistency` says how the program was shown to
    /// have a model. Without that, the answers never count as complete.
    pub fn finding(&self, consistency: Option<Completeness>, engine: &Engine) -> Finding {
        let none = || Solution::empty(engine);
        let certain = self.certain.clone().unwrap_or_else(none);
        let Some(consistency) = consistency.filter(|_| self.is_met()) else {
            let possible = if self.is_met() { Some(none()) } else { self.possible.clone() };
            return Finding::Open { certain, possible };
        };
        let model = if let Completeness::FiniteModel { depth } = consistency { Some(depth) } else { None };
        let proof = match self.depth.filter(|_| !self.holds()).max(model) {
            _ if self.is_final => Completeness::FinishedChase,
            Some(depth) => Completeness::FiniteModel { depth },
            None => consistency,
        };
        Finding::Complete(certain, proof)
    }
}

/// Returns `query` with an added condition `NOT(isNull(?x))` for each variable of its head, so that the join discards a
/// null as soon as it is bound. Otherwise a cross product or a reused null could yield very many answers with nulls, to
/// be dropped one by one.
fn without_nulls(query: &Query) -> Query {
    let is_no_null = |term: &Term| Ok(Literal::Test(Call::new("NOT", [Call::new("isNull", [term.clone()])?.into()])?));
    let variables = query.head().terms().iter().filter(|term| matches!(term, Term::Variable(_)));
    let literals: Result<Vec<Literal>, _> =
        query.literals().into_iter().map(Ok).chain(variables.map(is_no_null)).collect();
    literals.and_then(|all| Query::from_literals(query.head().clone(), all)).unwrap_or_else(|_| query.clone())
}

/// The answers of `solution` as values. Two chases give different ids to the values that they compute, so ids cannot be
/// compared.
fn tuples(solution: &Solution, meter: &mut Meter<'_>) -> Result<HashSet<Vec<Value>>, Limit> {
    let width = solution.width().max(1);
    meter.guard().claim(solution.len() * width * BYTES_PER_VALUE)?;
    solution.answers().map(|tuple| meter.tick(width * STEPS_PER_VALUE).map(|()| tuple)).collect()
}
