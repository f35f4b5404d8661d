//! The answers to a query, as rows of ids that are spelt out one at a time.

use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, InputError};
use chasekit_syntax::Term;
use chasekit_value::Value;
use indexmap::IndexSet;

use super::state::Engine;
use crate::store::Rows;
use crate::term::{Id, Values};

/// The distinct answers to a query, as rows of ids. It needs no engine to turn them into values.
#[derive(Clone, Debug)]
pub struct Solution {
    /// For each term in the head of the query, where its value comes from.
    pub(super) sources: Vec<AnswerTerm>,
    /// A row for each answer. Clones of the solution share the rows, so that it is cheap to keep a solution and hand
    /// out clones of it.
    pub(super) rows: Arc<Rows>,
    /// The values that the ids in the rows stand for.
    pub(super) values: Values,
    /// The terms in the head of the query.
    pub terms: Vec<Term>,
    /// The warnings about matches that gave no answer because an expression or an aggregate was undefined, such as `1 /
    /// ?x` for `?x = 0`.
    pub warnings: Vec<Diagnostic>,
    /// The expressions of the query that have had the wrong type in some match.
    pub typing: Box<Typing>,
}

/// The expressions of a query that have had the wrong type in some match.
#[derive(Clone, Debug, Default)]
pub struct Typing {
    /// Those that have had the right type in another.
    pub mixed: Vec<Term>,
    /// Those that have not, each with the error that this is unless a later match has.
    pub wrong: Vec<(Term, InputError)>,
}

impl Typing {
    /// Fails if an expression has only had the wrong type. Call it once the query can get no more matches.
    pub(super) fn check(&self) -> Result<(), InputError> {
        self.wrong.first().map_or(Ok(()), |(_, error)| Err(error.clone()))
    }
}

/// Where the value for a term in the head of a query comes from: a column of the answer's row, or the query itself.
#[derive(Clone, Debug)]
pub(super) enum AnswerTerm {
    Column(usize),
    Constant(Value),
}

impl Solution {
    /// The answers to a query whose `head` has only variables and constants. Each of `rows` has the values of the
    /// distinct variables, in order, as ids of `engine`.
    pub fn new(head: &[Term], rows: Rows, engine: &Engine) -> Self {
        let mut variables: IndexSet<&Term> = IndexSet::new();
        let sources = head.iter().map(|term| match term {
            Term::Constant(value) => AnswerTerm::Constant(value.clone()),
            variable => AnswerTerm::Column(variables.insert_full(variable).0),
        });
        let rows = Arc::new(rows);
        let values = Values::of(&engine.dictionary);
        Self {
            sources: sources.collect(),
            rows,
            values,
            terms: head.to_vec(),
            warnings: Vec::new(),
            typing: Box::default(),
        }
    }

    /// A solution without answers.
    pub fn empty(engine: &Engine) -> Self {
        Self::new(&[], Rows::default(), engine)
    }

    /// The number of answers.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there is no answer.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The number of values in an answer.
    pub fn width(&self) -> usize {
        self.sources.len()
    }

    /// The values of the answer with the index `number`.
    pub fn answer(&self, number: usize) -> Vec<Value> {
        spell(&self.sources, self.rows.row(number), &self.values)
    }

    /// The values of each answer, in order.
    pub fn answers(&self) -> impl Iterator<Item = Vec<Value>> {
        (0..self.len()).map(|number| self.answer(number))
    }

    /// Keeps the answers that `keep` accepts.
    pub fn retain(&mut self, mut keep: impl FnMut(Vec<Value>) -> bool) {
        Arc::make_mut(&mut self.rows).retain_from(0, |row| keep(spell(&self.sources, row, &self.values)));
    }

    /// Replaces the answers by `rows`, which have a column for each term in the head of the query, even for a constant
    /// or a repeated variable.
    pub(super) fn set_whole_rows(&mut self, rows: Rows) {
        self.sources = (0..rows.arity()).map(AnswerTerm::Column).collect();
        self.rows = Arc::new(rows);
    }
}

fn spell(sources: &[AnswerTerm], row: &[Id], values: &Values) -> Vec<Value> {
    let value = |source: &AnswerTerm| match source {
        AnswerTerm::Column(column) => values.value(row[*column]),
        AnswerTerm::Constant(value) => value.clone(),
    };
    sources.iter().map(value).collect()
}
