//! Proofs, in the rules of the user.
//!
//! A run records no derivations. A proof is found afterwards, from the conclusion backwards: each fact gets a match of
//! [earlier](super::rulebook) rows, of which there always is one. So the search never has to go back on a step, and its
//! cost follows the size of the proof.
//!
//! A merge replaces rows by new ones, which may be later than what was derived from the old. So from the first merge
//! on, a proof goes by the time alone, and also through the [former](crate::egd::Past) rows. For
//! `?a = ?b :- boss(?x, ?a), boss(?x, ?b)`:
//!
//! | Step | Claim | Reason |
//! |---|---|---|
//! | 0, 1, 2 | `boss(lee, kim)`, `boss(lee, _:0)`, `rich(_:0)` | Input, of which the last two are former rows |
//! | 3 | `kim = _:0` | The rule, on 0 and 1 |
//! | 4 | `rich(kim)` | The merge of 3, in 2 |

mod aggregate;
mod facts;
mod merges;
mod missing;
mod prover;

use std::fmt;
use std::sync::Arc;

use chasekit_plan::flatten;
use chasekit_syntax::program::Functions;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Fact, Query, Term, Value, print};

use super::Chase;
use crate::control::{Limit, Meter};
use crate::function::Aggregation;
use crate::homomorphism::{AllRows, Bindings, PartialMatch};
use crate::join::{Clause, Slot};
use crate::term::{Id, Row};
use aggregate::Aggregate;
pub use missing::Miss;
use prover::{Draft, Node, Prover};

/// What a step of a proof shows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// A fact holds.
    Fact(Fact),
    /// Two terms are equal, so they merge or clash.
    Equal(Value, Value),
    /// These values are an answer to the query.
    Answer(Vec<Value>),
    /// A constraint is violated.
    Violation,
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fact(fact) => fact.fmt(f),
            Self::Equal(left, right) => write!(f, "{left} = {right}"),
            Self::Answer(values) => write!(f, "answer ({})", print::list(values)),
            Self::Violation => f.write_str("violation"),
        }
    }
}

/// Why a step of a proof holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// It is an input fact, and may have come from a file.
    Input(Option<Arc<str>>),
    /// The rule with this index in the program has a match.
    Rule(usize),
    /// It is the first premise with equal terms swapped, as the others allow. The rule with this index has made the
    /// last of those equal.
    Merge(usize),
    /// The constraint with this index in the program has a match.
    Constraint(usize),
    /// The query has a match.
    Query,
}

/// A step of a proof.
#[derive(Clone, Debug)]
pub struct Inference {
    /// What it shows.
    pub claim: Claim,
    /// Why that holds.
    pub reason: Reason,
    /// The places of earlier steps: facts in the order of the body, and then equalities.
    pub premises: Vec<usize>,
    /// The values of the body's variables. An aggregate has a match for each of its tuples.
    pub matches: Vec<Vec<(String, Value)>>,
    /// The nulls that the rule has made, by their variables.
    pub nulls: Vec<(String, Value)>,
    /// The value that each match gives to the aggregate.
    pub aggregated: Vec<Value>,
}

/// The steps of a proof with the conclusion last, if there is one.
type Proved = Result<Option<Vec<Inference>>, Limit>;

impl Chase {
    /// Proves a fact that is held, under whichever names it is given.
    pub fn prove_fact(&self, fact: &Fact, meter: &mut Meter<'_>) -> Proved {
        let Some((relation, row)) = self.database.locate_as_given(fact) else {
            return Ok(None);
        };
        let mut prover = Prover::new(self, meter);
        let goal = prover.under_names(relation, row)?;
        prover.finish(goal).map(Some)
    }

    /// Proves that the constraint with this index has a match with these values.
    pub fn prove_violation(&self, constraint: usize, values: &[(String, Value)], meter: &mut Meter<'_>) -> Proved {
        let Some((_, clause)) = self.violated().find(|&(index, _)| index == constraint) else { return Ok(None) };
        self.prove_match(clause, values, Claim::Violation, Reason::Constraint(constraint), meter)
    }

    /// Proves that the two constants of the [clash](Self::clash) are equal.
    pub fn prove_clash(&self, meter: &mut Meter<'_>) -> Proved {
        let (Some(equality), Some(clash)) = (&self.equality, self.clash(meter)?) else { return Ok(None) };
        let mut equations = equality.merger.equations.iter();
        let Some(equation) = equations.find(|it| (it.rule, it.equality) == (clash.rule, clash.equality)) else {
            return Ok(None);
        };
        let [left, right] = clash.constants.map(|id| self.database.engine.dictionary.value(id));
        self.prove_match(
            &equation.clause,
            &clash.cause.bindings,
            Claim::Equal(left, right),
            Reason::Rule(clash.rule),
            meter,
        )
    }

    fn prove_match(
        &self,
        clause: &Clause,
        values: &[(String, Value)],
        claim: Claim,
        reason: Reason,
        meter: &mut Meter<'_>,
    ) -> Proved {
        let mut prover = Prover::new(self, meter);
        let mut given = Bindings::new(clause);
        for (name, value) in values {
            let Some(slot) = clause.names.iter().position(|own| **own == **name) else { return Ok(None) };
            given.bind(slot as Slot, prover.root(value)?);
        }
        let Some(registers) = prover.first(PartialMatch { clause, given, visible: &AllRows })? else { return Ok(None) };
        let draft = prover.matching(clause, &[registers], reason);
        let goal = prover.conclude(claim, draft);
        prover.finish(goal).map(Some)
    }

    /// Proves that a checked query has a match that gives `answer`, which may have nulls.
    pub fn prove_answer(
        &self,
        query: &Query,
        answer: &[Value],
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Proved {
        let mut prover = Prover::new(self, meter);
        let flat = flatten(query.into());
        let compiled = self.database.engine.compile_asked(&flat, functions, &mut prover.seeker.memory.provisional)?;
        let Some(clause) = compiled.filter(|_| answer.len() == query.head().terms().len()) else { return Ok(None) };
        let row: Row = answer.iter().map(|value| prover.root(value)).collect::<Result<_, _>>()?;
        let draft = match &flat.grouping {
            None => prover.answering(&clause, flat.head[0].terms(), &row)?,
            Some(grouping) => {
                let aggregation = &Aggregation::compile(grouping, functions);
                let tuple = &clause.slots_of(&grouping.tuple);
                prover.aggregating(Aggregate { clause: &clause, aggregation, tuple }, &row, Reason::Query)?
            }
        };
        let Some(mut draft) = draft else { return Ok(None) };
        // The match is on roots, and the query and the answer may have other names for those.
        let terms = Statement::from(query).terms().flat_map(Term::subterms);
        let constants = terms.filter_map(|term| if let Term::Constant(value) = term { Some(value) } else { None });
        let named: Vec<Id> = constants.chain(answer).filter_map(|value| self.database.find(value)).collect();
        draft.premises.extend(named.into_iter().flat_map(|id| prover.merges_of(id, None)).map(Node::Merge));
        let goal = prover.conclude(Claim::Answer(answer.to_vec()), draft);
        prover.finish(goal).map(Some)
    }
}

impl Prover<'_, '_> {
    /// A match of a query that gives the terms of its `head` the values in `row`.
    fn answering(&mut self, clause: &Clause, head: &[Term], row: &[Id]) -> Result<Option<Draft>, Limit> {
        let mut given = Bindings::new(clause);
        for (term, &id) in head.iter().zip(row) {
            let fits = match term {
                Term::Constant(value) => self.root(value)? == id,
                variable => given.bind(clause.slots_of(std::slice::from_ref(variable))[0], id),
            };
            if !fits {
                return Ok(None);
            }
        }
        let registers = self.first(PartialMatch { clause, given, visible: &AllRows })?;
        Ok(registers.map(|registers| self.matching(clause, &[registers], Reason::Query)))
    }
}
