//! A view of the facts that a run holds.

use std::borrow::Cow;
use std::collections::HashSet;

use chasekit_engine::{Database, Id, RelationId};
use chasekit_plan::Program;
use chasekit_syntax::Fact;
use chasekit_value::Value;
use chasekit_value::cell::constant_in;

/// A view of facts that follow from a program. The view of a finished chase has all its facts, and one from a
/// `facts_so_far` method may lack some. The view of a tree chase has only the facts without nulls.
///
/// Their order is the same on every run, and has no meaning beyond that. If equality rules have merged IRIs, a fact is
/// listed once with each of them.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub(crate) database: &'a Database,
    pub(crate) program: &'a Program,
    /// Whether the view leaves out the facts that have nulls.
    pub(crate) null_free: bool,
    /// The number of distinct nulls in the facts, if the chase has kept count. With `None`, finding it takes a scan of
    /// all facts.
    pub(crate) nulls: Option<usize>,
}

impl<'a> Facts<'a> {
    /// The number of facts, those of the input included.
    pub fn len(self) -> usize {
        self.predicates().map(|(_, count)| count).fold(0, usize::saturating_add)
    }

    /// Whether there is no fact.
    pub fn is_empty(self) -> bool {
        self.iter().next().is_none()
    }

    /// The number of nulls in these facts, those of the input included.
    pub fn null_count(self) -> usize {
        self.nulls.unwrap_or_else(|| {
            let rows = self.database.engine().predicates().flat_map(|(_, relation)| self.stored_rows(relation));
            rows.flatten().filter(|id| id.is_null()).collect::<HashSet<&Id>>().len()
        })
    }

    /// The name of each predicate, with its number of facts.
    pub fn predicates(self) -> impl Iterator<Item = (&'a str, usize)> {
        self.database.engine().predicates().map(move |(name, _)| (name, self.count(name)))
    }

    /// The number of facts of `predicate`. Give its full name, with any prefix expanded.
    pub fn count(self, predicate: &str) -> usize {
        let engine = self.database.engine();
        let Some(relation) = engine.find(predicate) else { return 0 };
        if !self.null_free && engine.classes().merged_constants() == 0 {
            return engine.store().rows(relation).count();
        }
        self.stored_rows(relation).map(|row| engine.classes().count_named(row)).fold(0, usize::saturating_add)
    }

    /// The facts of `predicate`. Give its full name, with any prefix expanded.
    pub fn of(self, predicate: &str) -> impl Iterator<Item = Fact> + use<'a> {
        let engine = self.database.engine();
        engine.find(predicate).into_iter().flat_map(move |relation| {
            let name = engine.name(relation).unwrap_or_default();
            self.rows(relation).map(move |row| engine.fact(name, row.iter().copied()))
        })
    }

    /// All facts, predicate by predicate.
    pub fn iter(self) -> impl Iterator<Item = Fact> + use<'a> {
        self.database.engine().predicates().flat_map(move |(name, _)| self.of(name))
    }

    /// Whether `fact` is among these facts. A null that has merged with another term counts as that term.
    pub fn contains(self, fact: &Fact) -> bool {
        self.database.locate(&in_dialect(fact, self.program)).is_some_and(|row| self.shows(&row))
    }

    /// Whether `value` is a missing value of these facts: the null of an empty cell, or of a `None`.
    pub fn is_missing(self, value: &Value) -> bool {
        value.is_null()
            && self.database.find(value).is_some_and(|id| self.database.engine().dictionary().is_missing(id))
    }

    pub(crate) fn rows(self, relation: RelationId) -> impl Iterator<Item = Cow<'a, [Id]>> {
        self.stored_rows(relation).flat_map(move |row| self.database.engine().classes().named_rows(row))
    }

    fn stored_rows(self, relation: RelationId) -> impl Iterator<Item = &'a [Id]> {
        self.database.engine().store().rows(relation).iter().filter(move |row| self.shows(row))
    }

    fn shows(self, row: &[Id]) -> bool {
        !self.null_free || Id::are_constants(row)
    }
}

/// Returns `fact` with its constants in the form that they have in the dialect of `program`. Only ChaseBench changes
/// any: there, `"a"` and `a` are one constant.
pub(crate) fn in_dialect(fact: &Fact, program: &Program) -> Fact {
    Fact::new(fact.predicate(), fact.values().iter().map(|value| constant_in(program.dialect(), value)))
}

impl<'a> IntoIterator for Facts<'a> {
    type Item = Fact;
    type IntoIter = Box<dyn Iterator<Item = Fact> + Send + 'a>;

    fn into_iter(self) -> Self::IntoIter {
        Box::new(self.iter())
    }
}

/// Shows the number of facts of each predicate, as the facts themselves may be millions.
impl std::fmt::Debug for Facts<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_map().entries(self.predicates()).finish()
    }
}
