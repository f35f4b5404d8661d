//! The answers to a query, as rows of ids that are spelt out one at a time.

use std::sync::Arc;

use chasekit_syntax::{Diagnostic, Term, Value};
use indexmap::IndexSet;

use super::Engine;
use crate::store::Rows;
use crate::term::{Id, Values};

/// The certain answers to a query.
#[derive(Clone, Debug)]
pub struct Solution {
    /// One for each term of an answer.
    pub(super) places: Vec<Place>,
    /// A search keeps its answers and hands out clones, which share these.
    pub(super) rows: Arc<Rows>,
    /// What the ids in the rows stand for.
    pub(super) values: Values,
    /// The head of the query.
    pub terms: Vec<Term>,
    /// What was dropped for want of a value.
    pub warnings: Vec<Diagnostic>,
}

/// Where the value for a term of the query's head comes from.
#[derive(Clone, Debug)]
pub(super) enum Place {
    Column(usize),
    Constant(Value),
}

impl Solution {
    /// The answers for a head of variables and constants. `rows` have the values of its distinct variables, in order.
    pub fn new(head: &[Term], rows: Rows, engine: &Engine) -> Self {
        let mut variables: IndexSet<&Term> = IndexSet::new();
        let places = head.iter().map(|term| match term {
            Term::Constant(value) => Place::Constant(value.clone()),
            variable => Place::Column(variables.insert_full(variable).0),
        });
        let rows = Arc::new(rows);
        let values = Values::of(&engine.dictionary);
        Self { places: places.collect(), rows, values, terms: head.to_vec(), warnings: Vec::new() }
    }

    /// No answers.
    pub fn empty(engine: &Engine) -> Self {
        Self::new(&[], Rows::default(), engine)
    }

    /// The number of answers.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there is none.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The number of values in an answer.
    pub fn width(&self) -> usize {
        self.places.len()
    }

    /// The answer with this number.
    pub fn answer(&self, number: usize) -> Vec<Value> {
        spell(&self.places, self.rows.row(number), &self.values)
    }

    /// All answers.
    pub fn answers(&self) -> impl Iterator<Item = Vec<Value>> {
        (0..self.len()).map(|number| self.answer(number))
    }

    /// Keeps the answers that `keep` accepts.
    pub fn retain(&mut self, mut keep: impl FnMut(Vec<Value>) -> bool) {
        Arc::make_mut(&mut self.rows).retain_from(0, |row| keep(spell(&self.places, row, &self.values)));
    }

    /// Replaces the answers by `rows`, which have a column for each term.
    pub(super) fn set_whole_rows(&mut self, rows: Rows) {
        self.places = (0..rows.arity()).map(Place::Column).collect();
        self.rows = Arc::new(rows);
    }
}

fn spell(places: &[Place], row: &[Id], values: &Values) -> Vec<Value> {
    let value = |place: &Place| match place {
        Place::Column(column) => values.value(row[*column]),
        Place::Constant(value) => value.clone(),
    };
    places.iter().map(value).collect()
}
