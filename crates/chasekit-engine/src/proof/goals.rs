//! The four kinds of conclusion: a fact, a violation, a clash, and an answer to a query.

use chasekit_syntax::document::Functions;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Fact, Query, Term};
use chasekit_value::Value;

use super::facts::Aggregate;
use super::inference::{Claim, Inference, Reason};
use super::prover::{Attempt, Node, Prover};
use crate::control::Limit;
use crate::function::Aggregation;
use crate::homomorphism::{AllRows, Bindings, PartialMatch};
use crate::join::{Clause, Slot};
use crate::term::{Id, Row};

/// The steps of a proof with the conclusion last, or `None` if the conclusion does not hold.
type Proved = Result<Option<Vec<Inference>>, Limit>;

impl Prover<'_, '_> {
    /// Returns a proof of `fact`, or `None` if the chase does not have that fact. If terms have merged, `fact` may use
    /// any of the equal terms, and not only the representative.
    pub fn prove_fact(mut self, fact: &Fact) -> Proved {
        let goal = self.chase.database.row_as_given(fact).and_then(|(relation, row)| self.under_names(relation, row));
        goal.map(|goal| self.finish(goal)).transpose()
    }

    /// Proves that the body of the constraint with the index `constraint` has a match that gives its variables `values`.
    pub fn prove_violation(self, constraint: usize, values: &[(String, Value)]) -> Proved {
        let Some((_, clause)) = self.chase.violated().find(|&(index, _)| index == constraint) else { return Ok(None) };
        self.prove_match(clause, values, Claim::Violation, Reason::Constraint(constraint))
    }

    /// If the chase has failed because an EGD equates two constants that cannot be equal, returns a proof of that
    /// equality. Otherwise it returns `None`.
    pub fn prove_clash(self) -> Proved {
        let Some(clash) = self.chase.clash(self.meter)? else { return Ok(None) };
        let mut egds = self.chase.egds.iter().flat_map(|egds| &egds.triggers.egds);
        let Some(egd) = egds.find(|it| (it.rule, it.equality) == (clash.rule, clash.equality)) else { return Ok(None) };
        let [left, right] = clash.constants.map(|id| self.engine.dictionary.value(id));
        self.prove_match(&egd.clause, &clash.cause.bindings, Claim::Equal(left, right), Reason::Rule(clash.rule))
    }

    /// Returns a proof of `claim` whose last step has the facts of a match of the body of `clause` as its premises. The
    /// match must give the variables named in `values` those values. Returns `None` if there is no such match.
    fn prove_match(mut self, clause: &Clause, values: &[(String, Value)], claim: Claim, reason: Reason) -> Proved {
        let mut given = Bindings::new(clause);
        for (name, value) in values {
            let Some(slot) = clause.names.iter().position(|own| **own == **name) else { return Ok(None) };
            given.bind(slot as Slot, self.root(value)?);
        }
        let partial = PartialMatch { clause, given, visible: &AllRows };
        let Some(draft) = self.by_match(partial, reason)? else { return Ok(None) };
        let goal = self.conclude(Node::Conclusion, claim, draft);
        self.finish(goal).map(Some)
    }

    /// Returns a proof that `answer` is an answer to `query`, or `None` if it is not. The answer may have nulls. The
    /// query must have passed the checks for safety and for unknown functions.
    pub fn prove_answer(mut self, query: &Query, answer: &[Value], functions: &Functions) -> Proved {
        let flat = self.engine.lower_query(query);
        let compiled = self.engine.compile_asked(&flat, functions, &mut self.search.memory.provisional)?;
        let (Some(clause), true) = (compiled, answer.len() == query.head().terms().len()) else { return Ok(None) };
        let row: Row = answer.iter().map(|value| self.root(value)).collect::<Result<_, _>>()?;
        let draft = match flat.head.grouping() {
            None => self.answering(&clause, &flat.head.atoms()[0].terms, &row)?,
            Some(grouping) => {
                let aggregation = &Aggregation::compile(grouping, functions);
                let tuple = &clause.slots_of(&grouping.tuple);
                self.aggregating(Aggregate { clause: &clause, aggregation, tuple }, &row, Reason::Query)?
            }
        };
        let Some(mut draft) = draft else { return Ok(None) };
        // The match is on representatives, and the query and the answer may have other names for those.
        let terms = Statement::from(query).terms().flat_map(Term::subterms);
        let constants = terms.filter_map(|term| if let Term::Constant(value) = term { Some(value) } else { None });
        let named: Vec<Id> = constants.chain(answer).filter_map(|value| self.chase.database.find(value)).collect();
        draft.premises.extend(named.into_iter().flat_map(|id| self.merges_of(id, None)).map(Node::Merge));
        let goal = self.conclude(Node::Conclusion, Claim::Answer(answer.to_vec()), draft);
        self.finish(goal).map(Some)
    }

    /// Looks for a match of the query `clause` that gives the answer `row`, and returns the proof step for that match.
    /// `head` has the terms in the head of the query.
    fn answering(&mut self, clause: &Clause, head: &[Term], row: &[Id]) -> Attempt {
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
        self.by_match(PartialMatch { clause, given, visible: &AllRows }, Reason::Query)
    }
}
