//! The input of a chase: an engine, and the numbering of its nulls.

use chasekit_syntax::value::{self, Tag};
use chasekit_syntax::{Fact, Program, Value};
use foldhash::HashMap;

use super::Engine;
use crate::control::{Limit, Meter};
use crate::term::{Id, MAX_NULLS};

/// An engine that takes facts from outside. Nulls of the input and nulls of the chase are numbered together.
#[derive(Debug, Default)]
pub struct Database {
    /// The facts and the Datalog rules.
    pub engine: Engine,
    /// The number of the next null.
    pub nulls: u32,
    labels: HashMap<Box<str>, Id>,
}

impl Database {
    /// No facts, and a relation for each predicate of `program`.
    pub fn new(program: &Program) -> Self {
        let mut database = Self::default();
        program.predicates().for_each(|(name, arity)| _ = database.engine.declare(name, arity));
        database
    }

    /// The id of an encoded value. A numbered null must be one of this database.
    pub fn intern(&mut self, tag: Tag, text: &str) -> Result<Id, Limit> {
        if !matches!(tag, Tag::Label | Tag::Null) {
            return self.engine.dictionary.intern(tag, text);
        }
        if let Some(id) = self.find_encoded(tag, text) {
            return Ok(id);
        }
        if self.nulls == MAX_NULLS {
            return Err(Limit::Capacity);
        }
        self.labels.insert(text.into(), Id::null(self.nulls));
        self.nulls += 1;
        Ok(Id::null(self.nulls - 1))
    }

    /// The id of a value, if it has one.
    pub fn find(&self, value: &Value) -> Option<Id> {
        let (tag, text) = value::encode(value);
        self.find_encoded(tag, text)
    }

    fn find_encoded(&self, tag: Tag, text: &str) -> Option<Id> {
        match tag {
            Tag::Null => text.parse().ok().filter(|&number| number < self.nulls).map(Id::null),
            Tag::Label => self.labels.get(text).copied(),
            _ => self.engine.dictionary.find(tag, text),
        }
    }

    /// Adds a fact, whose predicate is new or has this arity, and says whether it is new.
    pub fn add_fact(&mut self, fact: &Fact, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let relation = self.engine.declare(fact.predicate(), fact.values().len());
        let encoded = fact.values().iter().map(value::encode);
        let row: Vec<Id> = encoded.map(|(tag, text)| self.intern(tag, text)).collect::<Result<_, _>>()?;
        let store = &mut self.engine.store;
        if store.contains(relation, row.iter().copied()) {
            return Ok(false);
        }
        if store.facts() >= meter.guard().most_facts() {
            return Err(Limit::Facts);
        }
        meter.tick(8)?;
        store.measure_if_due(meter.guard())?;
        Ok(store.insert(relation, row.iter().copied()))
    }

    /// About how much memory the names take.
    pub fn name_bytes(&self) -> usize {
        self.engine.dictionary.bytes() + 64 * self.labels.len()
    }
}
