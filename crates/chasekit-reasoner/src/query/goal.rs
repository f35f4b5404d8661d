//! What is known of the answers to one query.
//!
//! Invariant: each certain answer is in `certain` or in `possible`, unless the program is inconsistent.

use chasekit_engine::{Chase, Engine, Limit, Meter, Solution};
use chasekit_syntax::document::Functions;
use chasekit_syntax::{Call, Literal, Query, Term};
use chasekit_value::Value;
use foldhash::HashSet;

use super::bounds::QueryBounds;

/// About the steps and the bytes that it takes to compare one value of an answer.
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
        /// The nesting depth up to which rules made new nulls, before they began to reuse nulls to keep the model
        /// finite. It is the greatest such depth among the models that were needed.
        depth: u32,
    },
    /// A Boolean query holds, and no constraint or equality rule could make the program inconsistent.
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
        /// consistent, no answer outside these and `certain` is certain. It is `None` if no finite model has bounded
        /// the answers.
        possible: Option<Solution>,
    },
}

/// One query of a search, with the lower and the upper bound on its answers.
#[derive(Debug)]
pub(super) struct Goal {
    pub query: Query,
    /// The query with an added condition `NOT(isNull(?x))` for each variable of its head, so that the join drops
    /// answers with nulls early.
    without_nulls: Query,
    pub bounds: QueryBounds,
    /// The lower bound: the answers that were last read off the chase.
    certain: Option<Solution>,
    /// Whether the chase has stood still since `certain` was read off it.
    is_current: bool,
    /// The answers that every finite model so far has had, and that are not in `certain`.
    possible: Option<Solution>,
    /// The greatest [`depth`](super::Approximation::depth) among the finite models that have ruled out some answer. It
    /// is the nesting depth past which a model reuses nulls.
    depth: Option<u32>,
    /// Whether `certain` is from a chase that has ended.
    is_final: bool,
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
        }
    }

    /// Whether the query is known to have no answers but the `certain` ones, if the program is consistent.
    pub fn is_met(&self) -> bool {
        self.is_final || self.holds() || self.possible.as_ref().is_some_and(|possible| possible.is_empty())
    }

    /// Returns all certain answers, or `None` if those that were found are not yet known to be complete.
    pub fn all_answers(&self) -> Option<&Solution> {
        if self.is_met() { self.certain.as_ref() } else { None }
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
    pub fn solve(&self, chase: &Chase, functions: &Functions, meter: &mut Meter<'_>) -> Result<Solution, Limit> {
        let engine = chase.engine();
        if chase.is_ready_for(&self.query, true) || self.bounds.negates_only_datalog && chase.nulls_made() > 0 {
            engine.solve(if chase.nulls_made() > 0 { &self.without_nulls } else { &self.query }, functions, meter)
        } else {
            Ok(Solution::empty(engine))
        }
    }

    /// Reads the certain answers off `chase`, and removes them from the answers that are only possible. It does nothing
    /// if the answers are complete, or if it has been tried since the chase last ran.
    pub fn read_lower_bound(
        &mut self,
        chase: &Chase,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        if self.is_met() || std::mem::replace(&mut self.is_current, true) {
            return Ok(());
        }
        let certain = self.solve(chase, functions, meter)?;
        if let Some(possible) = &mut self.possible {
            let known = tuples(&certain, meter)?;
            possible.retain(|tuple| !known.contains(&tuple));
        }
        self.certain = Some(certain);
        Ok(())
    }

    /// Reads all answers off a chase that has ended.
    pub fn finish(&mut self, chase: &Chase, functions: &Functions, meter: &mut Meter<'_>) -> Result<(), Limit> {
        if !self.is_met() {
            // The tests for nulls can slow a join, and a chase that ends is to cost no more than without a search.
            self.certain = Some(chase.engine().solve(&self.query, functions, meter)?);
            self.possible = None;
            self.is_final = true;
        }
        Ok(())
    }

    /// Narrows the possible answers to those that the query also has in the finite `model`. `depth` is the nesting
    /// depth past which that model reused nulls.
    pub fn read_upper_bound(
        &mut self,
        model: &Engine,
        depth: u32,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let mut found = model.solve(&self.without_nulls, functions, meter)?;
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

    /// What is known of the answers. `consistency` is how the program is known to have a model, if it is.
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
