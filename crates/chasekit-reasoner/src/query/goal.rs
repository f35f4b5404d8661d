//! What is known of the answers to one query.
//!
//! Invariant: each certain answer is in `certain` or in `possible`, unless the program is inconsistent.

use chasekit_engine::{Chase, Engine, Limit, Meter, Solution};
use chasekit_syntax::program::Functions;
use chasekit_syntax::{Call, Literal, Query, Term, Value};
use foldhash::HashSet;

use crate::query::bounds::Standing;

/// About the steps and the bytes that it takes to compare one value of an answer.
const STEPS_PER_VALUE: usize = 16;
const BYTES_PER_VALUE: usize = 96;

/// How it was shown that there are no more answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Completeness {
    /// The chase of all that the query needs ran to its end.
    FinishedChase,
    /// Finite models of the program have no other answer in common. Every certain answer holds in every model.
    #[non_exhaustive]
    FiniteModel {
        /// How deeply nulls were nested in the deepest of them before some were used again.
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
    /// Some.
    Open {
        /// Those that are known.
        certain: Solution,
        /// The others that are not ruled out for a consistent program, unless nothing is ruled out.
        possible: Option<Solution>,
    },
}

#[derive(Debug)]
pub(crate) struct Goal {
    pub query: Query,
    without_nulls: Query,
    pub standing: Standing,
    certain: Option<Solution>,
    /// Whether the chase has stood still since those were read off it.
    is_current: bool,
    /// The answers that each fold has had, and that are not among those.
    possible: Option<Solution>,
    /// The greatest depth of a fold that has ruled some out.
    depth: Option<u32>,
    /// Whether `certain` is from a chase that has ended.
    is_final: bool,
}

impl Goal {
    pub fn new(query: Query, standing: Standing) -> Self {
        let without_nulls = without_nulls(&query);
        Self {
            query,
            without_nulls,
            standing,
            certain: None,
            is_current: false,
            possible: None,
            depth: None,
            is_final: false,
        }
    }

    /// Whether no answer is missing, if the program is consistent.
    pub fn is_met(&self) -> bool {
        self.is_final || self.holds() || self.possible.as_ref().is_some_and(|possible| possible.is_empty())
    }

    /// The answers, if there are some and none is missing.
    pub fn all_answers(&self) -> Option<&Solution> {
        self.certain.as_ref().filter(|_| self.is_met())
    }

    fn holds(&self) -> bool {
        self.query.is_boolean() && self.certain.as_ref().is_some_and(|certain| !certain.is_empty())
    }

    pub fn wants_fold(&self) -> bool {
        self.standing.is_bounded && !self.is_met()
    }

    pub fn has_upper_bound(&self) -> bool {
        self.possible.is_some()
    }

    pub fn chase_has_moved(&mut self) {
        self.is_current = false;
    }

    /// The answers in a chase that has its input. There are none while one of them could still be undone.
    pub fn solve(&self, chase: &Chase, functions: &Functions, meter: &mut Meter<'_>) -> Result<Solution, Limit> {
        let engine = &chase.database.engine;
        if chase.is_ready_for(&self.query, true) || self.standing.awaits_only_datalog && chase.nulls_made() > 0 {
            engine.solve(if chase.nulls_made() > 0 { &self.without_nulls } else { &self.query }, functions, meter)
        } else {
            Ok(Solution::empty(engine))
        }
    }

    /// Reads the certain answers off the chase, unless that has been tried since it last moved.
    pub fn look_below(&mut self, chase: &Chase, functions: &Functions, meter: &mut Meter<'_>) -> Result<(), Limit> {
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
            self.certain = Some(chase.database.engine.solve(&self.query, functions, meter)?);
            self.possible = None;
            self.is_final = true;
        }
        Ok(())
    }

    /// Rules out what is no answer in a fold of this depth.
    pub fn look_above(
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

    /// What is known, if this is how the program is known to be consistent.
    pub fn finding(&self, consistency: Option<Completeness>, engine: &Engine) -> Finding {
        let none = || Solution::empty(engine);
        let certain = self.certain.clone().unwrap_or_else(none);
        let Some(consistency) = consistency.filter(|_| self.is_met()) else {
            return Finding::Open {
                certain,
                possible: if self.is_met() { Some(none()) } else { self.possible.clone() },
            };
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

/// `query` with a test that each variable of its head is no null. Without the tests, the pairs of nulls that a product or
/// a shared null makes would be dropped only one by one.
fn without_nulls(query: &Query) -> Query {
    let is_no_null = |term: &Term| Ok(Literal::Test(Call::new("NOT", [Call::new("isNull", [term.clone()])?.into()])?));
    let variables = query.head().terms().iter().filter(|term| matches!(term, Term::Variable(_)));
    let literals: Result<Vec<Literal>, _> =
        query.literals().into_iter().map(Ok).chain(variables.map(is_no_null)).collect();
    literals.and_then(|all| Query::from_literals(query.head().clone(), all)).unwrap_or_else(|_| query.clone())
}

/// Two chases give other ids to the values that they compute, so answers are compared as values.
fn tuples(solution: &Solution, meter: &mut Meter<'_>) -> Result<HashSet<Vec<Value>>, Limit> {
    let width = solution.width().max(1);
    meter.guard().claim(solution.len() * width * BYTES_PER_VALUE)?;
    solution.answers().map(|tuple| meter.tick(width * STEPS_PER_VALUE).map(|()| tuple)).collect()
}
