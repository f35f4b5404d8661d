//! Facts and Datalog rules, with the names that their numbers stand for.

use std::ops::Range;
use std::sync::Arc;

use chasekit_plan::{FlatRule, Predicates};
use chasekit_syntax::Fact;
use chasekit_syntax::document::Functions;
use chasekit_value as value;
use chasekit_value::{Tag, Value};
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::control::{Guard, Limit, Meter};
use crate::datalog::{Datalog, Splitting};
use crate::homomorphism::ReadContext;
use crate::join::{Clause, Matcher, Scratch, Source};
use crate::store::{Cursor, Delta, Mark as Snapshot, RelationId, Role, Rows, Store};
use crate::term::{Classes, Dictionary, Id, Labels};

/// A store of facts with Datalog rules over it, and the names of its predicates and constants. Add all rules before the
/// first call of [`materialise`](Self::materialise).
#[derive(Clone, Debug)]
pub struct Engine {
    /// The relations, with their rows.
    pub(crate) store: Store,
    /// The constants, by their ids.
    pub(crate) dictionary: Dictionary,
    /// The equivalence classes of the terms that EGDs have merged. The store has only their representatives.
    pub(crate) classes: Classes,
    predicates: IndexMap<Arc<str>, RelationId, RandomState>,
    /// Maps each label of a null in the input, such as `_:b`, to the null that stands for it. Only a
    /// [`Database`](super::Database) fills this. An engine that is used by itself treats such labels as constants.
    pub(crate) labels: Labels,
    /// Whether the input is loaded, so that no label changes how a null prints any more.
    pub(crate) has_fixed_numerals: bool,
    pub(crate) datalog: Datalog,
    scratch: Scratch,
    /// The cursor from which [`take_new_rows`](Self::take_new_rows) reads. It follows the relations that
    /// [`add_watched`](Self::add_watched) has made.
    watch: Cursor,
    /// For each relation that [`add_watched`](Self::add_watched) has made, by its index, the `watcher` number that its
    /// new rows are reported with. The entries of other relations are unused.
    watchers: Vec<u32>,
}

/// A range of new rows in a relation that [`Engine::add_watched`] has made, such as new triggers of a TGD.
#[derive(Clone, Debug)]
pub struct NewRows {
    /// The number that was passed to [`Engine::add_watched`] for the relation, such as the index of a TGD.
    pub watcher: u32,
    /// The numbers of the new rows.
    pub rows: Range<u32>,
}

impl Default for Engine {
    fn default() -> Self {
        let mut store = Store::default();
        Self {
            datalog: Datalog::new(&mut store),
            watch: store.cursors_mut().add(),
            store,
            dictionary: Dictionary::default(),
            classes: Classes::default(),
            predicates: IndexMap::default(),
            labels: Labels::default(),
            has_fixed_numerals: false,
            scratch: Scratch::default(),
            watchers: Vec::new(),
        }
    }
}

impl Engine {
    /// An engine without facts, rules or constants, with an empty relation for each of `predicates`. The index of each
    /// relation is the number of its predicate.
    pub fn with_predicates(predicates: &Predicates) -> Self {
        let mut engine = Self::default();
        for (_, name, arity) in predicates.iter() {
            engine.declare(name, arity);
        }
        engine
    }

    /// The id of the constant or labelled null `value` in a rule. It is added to the dictionary if it has none.
    pub(crate) fn constant(&mut self, value: &Value) -> Result<Id, Limit> {
        let (tag, text) = value::encode(value);
        let null = if tag == Tag::Label { self.labels.find(text) } else { None };
        null.map_or_else(|| self.dictionary.intern(tag, text), Ok)
    }

    /// The relations, with their rows.
    #[inline]
    pub fn store(&self) -> &Store {
        &self.store
    }

    /// The constants, by their ids.
    #[inline]
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    /// The equivalence classes of the terms that EGDs have merged.
    #[inline]
    pub fn classes(&self) -> &Classes {
        &self.classes
    }

    /// Adds a row to `relation` without checking any limit, and returns whether the row is new.
    #[inline]
    pub fn insert(&mut self, relation: RelationId, row: impl Iterator<Item = Id> + Clone) -> bool {
        self.store.insert(relation, row)
    }

    /// Adds `rows` to `relation`. If a limit stops it, only some may have been added, and a call with the same rows
    /// adds the rest.
    pub fn extend(&mut self, relation: RelationId, rows: &Rows, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.store.extend(relation, rows, meter)
    }

    /// Adds an empty relation that belongs to no predicate.
    pub fn add_relation(&mut self, arity: usize, role: Role) -> RelationId {
        self.store.add_relation(arity, role)
    }

    /// Adds a cursor, with which the caller can read the rows that relations gain. It reads no relation until one is
    /// passed to [`follow`](Self::follow).
    pub fn add_cursor(&mut self) -> Cursor {
        self.store.cursors_mut().add()
    }

    /// Subscribes `cursor` to `relation`, so that [`next_delta`](Self::next_delta) yields all its rows, present and
    /// future.
    pub fn follow(&mut self, cursor: Cursor, relation: RelationId) {
        self.store.cursors_mut().follow(cursor, relation);
    }

    /// Returns the rows that `cursor` has not read yet in one of the relations that it was subscribed to with
    /// [`follow`](Self::follow), and marks them as read. Returns `None` if it has read all rows of all of them.
    #[inline]
    pub fn next_delta(&mut self, cursor: Cursor) -> Option<Delta> {
        self.store.cursors_mut().next_delta(cursor)
    }

    /// Claims `bytes` for rules that are about to be compiled, and counts them from now on as memory of the store.
    pub fn claim_for_rules(&mut self, bytes: usize, guard: &Guard) -> Result<(), Limit> {
        self.store.claim_for_rules(bytes, guard)
    }

    /// Reports the size of the store to `guard`, and fails if that exceeds a limit.
    pub fn measure(&mut self, guard: &Guard) -> Result<(), Limit> {
        self.store.measure(guard)
    }

    /// The facts and constants, for a homomorphism search.
    pub(crate) fn read_context(&self) -> ReadContext<'_> {
        ReadContext { store: &self.store, dictionary: &self.dictionary }
    }

    /// The id of the null that the value with `tag` and `text` stands for: the null of the input with that label, or
    /// else the one that prints so, if its number is less than `end`. Text only names a null by how it prints once the
    /// numerals are fixed.
    pub(super) fn find_null(&self, tag: Tag, text: &str, end: u32) -> Option<Id> {
        let printed = || self.dictionary.null_printed_as(text).filter(|null| null.null_number() < Some(end));
        match tag {
            Tag::Label if self.has_fixed_numerals => self.labels.find(text).or_else(printed),
            Tag::Label => self.labels.find(text),
            Tag::Null => printed(),
            _ => None,
        }
    }

    /// The relation of `predicate`. If there is none yet, this adds a relation of facts with `arity` columns.
    pub fn declare(&mut self, predicate: &str, arity: usize) -> RelationId {
        self.declare_as(predicate, arity, Role::Facts)
    }

    /// The relation of `predicate`. If there is none yet, this adds one with `arity` columns and this `role`.
    pub fn declare_as(&mut self, predicate: &str, arity: usize, role: Role) -> RelationId {
        self.find(predicate).unwrap_or_else(|| {
            let relation = self.store.add_relation(arity, role);
            self.predicates.insert(predicate.into(), relation);
            relation
        })
    }

    /// The relation of a predicate, if it has one.
    pub fn find(&self, predicate: &str) -> Option<RelationId> {
        self.predicates.get(predicate).copied()
    }

    /// The arity of a predicate, if it has a relation.
    pub fn arity(&self, predicate: &str) -> Option<usize> {
        self.find(predicate).map(|relation| self.store.rows(relation).arity())
    }

    /// The name and the relation of each predicate, in the order in which they were declared.
    pub fn predicates(&self) -> impl ExactSizeIterator<Item = (&str, RelationId)> {
        self.predicates.iter().map(|(name, &relation)| (&**name, relation))
    }

    /// The name of the predicate that `relation` belongs to, if it belongs to one.
    pub fn name(&self, relation: RelationId) -> Option<&str> {
        let at = self.predicates.binary_search_by(|_, other| other.cmp(&relation)).ok()?;
        self.predicates.get_index(at).map(|(name, _)| &**name)
    }

    /// The value that users see for the term `id`, after the merges so far: a constant that it is equal to, or else the
    /// oldest such null. That need not be the stored representative.
    pub fn present_name(&self, id: Id) -> Value {
        self.dictionary.value(self.classes.name(id))
    }

    /// The facts of all predicates as they are stored, so with the representatives of merged terms.
    pub fn stored_facts(&self) -> impl Iterator<Item = Fact> {
        self.predicates().flat_map(move |(name, relation)| {
            self.store.rows(relation).iter().map(move |row| self.fact(name, row.iter().copied()))
        })
    }

    /// The fact of `predicate` with the values that the ids in `row` stand for.
    pub fn fact(&self, predicate: &str, row: impl IntoIterator<Item = Id>) -> Fact {
        Fact::new(predicate, row.into_iter().map(|id| self.dictionary.value(id)))
    }

    /// Compiles the plain rule or constraint `rule` to a clause, without adding it to the engine. The engine must have
    /// been made by [`with_predicates`](Self::with_predicates) from the rule set of `rule`.
    pub fn compile(&mut self, rule: &FlatRule) -> Result<Clause, Limit> {
        Clause::compile(Source::new(rule, false, &Functions::default()), |value| self.constant(value))
    }

    /// Compiles the plain `query` to a clause without a head, whose frontier is the distinct answer variables, in order.
    pub fn compile_query(&mut self, query: &FlatRule) -> Result<Clause, Limit> {
        Clause::compile(Source::new(query, true, &Functions::default()), |value| self.constant(value))
    }

    /// Adds the Datalog rule `clause`, whose head has only constants and variables of its body.
    pub fn add_datalog(&mut self, clause: Clause) {
        self.datalog.add(clause, Splitting::Never, &mut self.store);
    }

    /// Adds a hidden relation whose new rows [`take_new_rows`](Self::take_new_rows) reports, such as that for the
    /// triggers of a TGD. `watcher` is a number of the caller's choice, which identifies the relation in those reports.
    pub fn add_watched(&mut self, arity: usize, watcher: usize) -> RelationId {
        let relation = self.store.add_relation(arity, Role::Matches);
        self.store.cursors_mut().follow(self.watch, relation);
        self.watchers.resize(relation.index() + 1, watcher as u32);
        relation
    }

    /// Returns the rows that the relations made by [`add_watched`](Self::add_watched) have gained since the last call,
    /// or since a snapshot was restored.
    #[inline]
    pub fn take_new_rows(&mut self) -> impl Iterator<Item = NewRows> {
        std::iter::from_fn(|| {
            let Delta { relation, rows } = self.store.cursors_mut().next_delta(self.watch)?;
            Some(NewRows { watcher: self.watchers[relation.index()], rows: rows.start as u32..rows.end as u32 })
        })
    }

    /// Whether the trigger of the TGD `clause` with the values `frontier` is satisfied: some values of the existential
    /// variables make all head atoms facts. `matcher` caches the join plan, so use it with one clause and one engine
    /// only.
    #[inline]
    pub fn head_holds(
        &mut self,
        matcher: &mut Matcher,
        clause: &Clause,
        frontier: &[Id],
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let Some(test) = matcher.prepare(clause, &mut self.store, &self.dictionary, meter)? else { return Ok(false) };
        test.holds(frontier, &mut self.scratch, meter)
    }

    /// Applies the Datalog rules until a fixpoint. If a limit stops it, the next call resumes.
    #[inline]
    pub fn materialise(&mut self, meter: &mut Meter<'_>) -> Result<(), Limit> {
        self.datalog.materialise(&mut self.store, &mut self.dictionary, meter)
    }

    /// Takes a snapshot of the facts, which must be materialised. Snapshots nest: restore the latest first.
    ///
    /// It takes constant time, as an engine only ever adds rows.
    pub fn snapshot(&mut self) -> Snapshot {
        self.store.mark()
    }

    /// Drops every row that was added since `snapshot`.
    pub fn restore(&mut self, snapshot: Snapshot) {
        self.restore_keeping(snapshot, |_, _| false);
    }

    /// Drops the rows that were added since `snapshot`, except those that `keep` accepts. The rows that are left must be
    /// a fixpoint of the Datalog rules.
    pub fn restore_keeping(&mut self, snapshot: Snapshot, keep: impl FnMut(RelationId, &[Id]) -> bool) {
        self.datalog.abandon_round();
        self.store.rollback(snapshot, keep);
    }
}
