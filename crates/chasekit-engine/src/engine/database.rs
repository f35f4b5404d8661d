//! The input of a chase: an engine, and the numbering of its nulls.

use std::sync::Arc;

use chasekit_syntax::value::{self, Tag};
use chasekit_syntax::{Fact, Program, Value};
use foldhash::HashSet;

use super::Engine;
use super::inputs::{Given, Inputs};
use super::sources::Sources;
use crate::control::{Limit, Meter};
use crate::store::{RelationId, Rows};
use crate::term::{Dictionary, Id, MAX_NULLS, Row};

/// About how much of a dictionary is copied in the time of a step.
const BYTES_PER_STEP: usize = 64;

/// An engine that takes facts from outside. Nulls of the input and nulls of the chase are numbered together.
#[derive(Clone, Debug, Default)]
pub struct Database {
    /// The facts and the Datalog rules.
    pub engine: Engine,
    /// The number of the next null.
    pub nulls: u32,
    /// The nulls without a label that input facts have, which some rule has made.
    pub(super) adopted: HashSet<Id>,
    /// Whether some of those, or of the nulls with a label, may be in no fact any more.
    pub(crate) may_have_lost_nulls: bool,
    pub(crate) inputs: Inputs,
    /// Where the input facts are from.
    pub sources: Sources,
}

/// How much a [`Database`] held at some time.
#[derive(Clone, Debug)]
pub struct Extent {
    /// For each predicate.
    rows: Vec<usize>,
    nulls: u32,
}

/// Rows that were read from a file, or from another source of facts.
#[derive(Debug)]
pub struct FileBatch {
    /// The relation that gets the rows.
    pub relation: RelationId,
    /// The name of the source, which proofs give for these facts.
    pub file: Arc<str>,
    /// The rows, whose constants are in the dictionary.
    pub rows: Rows,
}

impl Database {
    /// The facts and the Datalog rules.
    #[inline]
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The engine, for a caller that adds rules and derived rows itself, as the tree chase does.
    #[inline]
    pub fn engine_mut(&mut self) -> &mut Engine {
        &mut self.engine
    }

    /// The engine alone, without the numbering of the nulls.
    pub fn into_engine(self) -> Engine {
        self.engine
    }

    /// The number that the next new null gets.
    pub fn next_null(&self) -> u32 {
        self.nulls
    }

    /// Adds `batches` as input facts, before the first run. Meanwhile another thread runs `intern`, which may add the
    /// constants of the next batches to the dictionary. After a stop, pass the same batches again.
    pub fn add_batches(
        &mut self,
        mut batches: &[FileBatch],
        intern: impl FnOnce(&mut Dictionary) -> Result<(), Limit> + Send,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let Engine { store, dictionary, .. } = &mut self.engine;
        let threads = meter.guard().threads();
        let store_all = || {
            while !batches.is_empty() {
                // A file is recorded as a range of rows, so batches go in together only while each relation has one file.
                let has_other_file = |&at: &usize| {
                    batches[..at].iter().any(|it| it.relation == batches[at].relation && it.file != batches[at].file)
                };
                let together;
                (together, batches) =
                    batches.split_at((1..batches.len()).find(has_other_file).unwrap_or(batches.len()));
                for batch in together {
                    self.sources.begin(batch.relation, store.rows(batch.relation).len(), Some(&batch.file));
                }
                store.extend_all(&Vec::from_iter(together.iter().map(|it| (it.relation, &it.rows))), meter)?;
            }
            Ok(())
        };
        let (stored, interned) = threads.join(store_all, || intern(dictionary));
        stored.and(interned)
    }

    /// No facts, and a relation for each predicate of `program`.
    pub fn new(program: &Program) -> Self {
        let mut database = Self::default();
        program.predicates().for_each(|(name, arity)| _ = database.engine.declare(name, arity));
        database
    }

    /// Numbers the labelled nulls among `values`. Call it before compiling the statements that have them.
    pub fn number_nulls<'a>(&mut self, values: impl Iterator<Item = &'a Value>) -> Result<(), Limit> {
        values.filter(|value| value.is_null()).try_for_each(|null| self.intern(Tag::Label, null.text()).map(drop))
    }

    /// The id of an encoded value. A numbered null must be one of this database.
    pub fn intern(&mut self, tag: Tag, text: &str) -> Result<Id, Limit> {
        if !matches!(tag, Tag::Label | Tag::Null) {
            return self.engine.dictionary.intern(tag, text);
        }
        let numbered = if tag == Tag::Null { self.find_encoded(tag, text) } else { None };
        let Some(id) = numbered else { return self.intern_label(text) };
        let is_adopted = id.null_number().is_some_and(|number| !self.engine.labels.has(number));
        self.adopted.extend(is_adopted.then_some(id));
        Ok(id)
    }

    /// As [`intern`](Self::intern) for the labels of some nulls, but faster.
    pub fn intern_labels<'a>(&mut self, labels: impl Iterator<Item = &'a str> + Clone) -> Result<Vec<Id>, Limit> {
        let known = self.engine.labels.find_all(labels.clone());
        labels.zip(known).map(|(label, id)| id.map_or_else(|| self.intern_label(label), Ok)).collect()
    }

    fn intern_label(&mut self, label: &str) -> Result<Id, Limit> {
        if self.nulls == MAX_NULLS {
            return self.engine.labels.find(label).ok_or(Limit::Capacity);
        }
        let id = self.engine.labels.intern(label, self.nulls)?;
        self.nulls += u32::from(id == Id::null(self.nulls));
        Ok(id)
    }

    /// The id of a value, if it has one.
    pub fn find(&self, value: &Value) -> Option<Id> {
        let (tag, text) = value::encode(value);
        self.find_encoded(tag, text)
    }

    fn find_encoded(&self, tag: Tag, text: &str) -> Option<Id> {
        match tag {
            Tag::Label | Tag::Null => self.engine.find_null(tag, text, self.nulls),
            _ => self.engine.dictionary.find(tag, text),
        }
    }

    /// Adds a fact, whose predicate is new or has this arity, and says whether it is new.
    pub fn add_fact(&mut self, fact: &Fact, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        self.add_fact_from(fact, None, meter)
    }

    /// The same, for a fact that may be from a file.
    pub fn add_fact_from(
        &mut self,
        fact: &Fact,
        file: Option<&Arc<str>>,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let relation = self.engine.declare(fact.predicate(), fact.values().len());
        let encoded = fact.values().iter().map(value::encode);
        let row: Vec<Id> = encoded.map(|(tag, text)| self.intern(tag, text)).collect::<Result<_, _>>()?;
        self.attribute(relation, file);
        let Engine { store, classes, .. } = &mut self.engine;
        let roots = row.iter().map(|&id| classes.root(id));
        let is_new = !store.contains(relation, roots.clone());
        if is_new {
            if store.facts() >= meter.guard().most_facts() {
                return Err(Limit::Facts);
            }
            meter.tick(8)?;
            store.measure_if_due(meter.guard())?;
            store.insert(relation, roots);
        }
        self.inputs.add(relation, &row, store);
        Ok(is_new)
    }

    /// The row of a fact, if that is held.
    pub fn locate(&self, fact: &Fact) -> Option<Row> {
        self.locate_as_given(fact).map(|(_, row)| self.engine.classes.roots(&row))
    }

    /// The relation of a fact and the ids of its values, which need not be roots, if the fact is held.
    pub(crate) fn locate_as_given(&self, fact: &Fact) -> Option<(RelationId, Row)> {
        let (relation, row) = self.row_as_given(fact)?;
        let roots = row.iter().map(|&id| self.engine.classes.root(id));
        self.engine.store.contains(relation, roots).then_some((relation, row))
    }

    /// The same, whether it is held or not, if its predicate and values are known.
    fn row_as_given(&self, fact: &Fact) -> Option<(RelationId, Row)> {
        let relation = self.engine.find(fact.predicate())?;
        let row: Row = fact.values().iter().map(|value| self.find(value)).collect::<Option<_>>()?;
        (self.engine.store.rows(relation).arity() == row.len()).then_some((relation, row))
    }

    /// The input fact that `fact` is, in the form in which it was given, whatever has merged since.
    pub fn find_input(&self, fact: &Fact) -> Option<Given> {
        let (relation, row) = self.row_as_given(fact)?;
        let store = &self.engine.store;
        let number = || match self.engine.classes.merges() {
            0 => store.number_of(relation, &row),
            _ => self.inputs.first_numbers(relation, store).find(|&it| store.rows(relation).row(it) == &row[..]),
        };
        self.inputs.find(relation, &row, number, store)
    }

    /// The input facts of a relation, as they were given. One may come twice.
    pub fn input_rows(&self, relation: RelationId) -> impl Iterator<Item = &[Id]> {
        let store = &self.engine.store;
        let first = self.inputs.first_numbers(relation, store).map(move |number| store.rows(relation).row(number));
        first.chain(self.inputs.later_rows(relation))
    }

    /// Puts the rows that a relation gets from now on down to `file`.
    fn attribute(&mut self, relation: RelationId, file: Option<&Arc<str>>) {
        self.sources.begin(relation, self.engine.store.rows(relation).len(), file);
    }

    /// Takes back all rows of a relation but its input facts.
    pub(crate) fn restore(&mut self, relation: RelationId) {
        self.inputs.restore(relation, &mut self.engine.store, &self.engine.classes);
    }

    /// A database for `program` with the same ids, and only the input facts.
    pub(crate) fn into_inputs_for(self, program: &Program) -> Self {
        let mut new = Self::new(program);
        let store = &self.engine.store;
        for (name, old) in self.engine.predicates() {
            let log = store.rows(old);
            let relation = new.engine.declare(name, log.arity());
            let first = self.inputs.first_numbers(old, store).map(|it| (log.row(it), self.sources.of(old, it)));
            let mut last_file = None;
            for (row, file) in first.chain(self.inputs.later_rows(old).map(|row| (row, None))) {
                if std::mem::replace(&mut last_file, file).map(Arc::as_ptr) != file.map(Arc::as_ptr) {
                    new.attribute(relation, file);
                }
                new.engine.store.insert(relation, row.iter().copied());
            }
            new.engine.store.inherit_ledger(relation, store, old);
        }
        let Engine { classes, dictionary, labels, .. } = self.engine;
        let engine = Engine { classes: classes.unmerged(), dictionary, labels, ..new.engine };
        Self { engine, inputs: new.inputs, sources: new.sources, ..self }
    }

    /// How much it holds now.
    pub fn extent(&self) -> Extent {
        let rows = self.engine.predicates().map(|(_, relation)| self.engine.store.rows(relation).len());
        Extent { rows: rows.collect(), nulls: self.nulls }
    }

    /// The rows that it had then, of all predicates.
    pub fn rows_up_to<'a>(&'a self, extent: &'a Extent) -> impl Iterator<Item = &'a [Id]> {
        let logs = self.engine.predicates().map(|(_, relation)| self.engine.store.rows(relation));
        logs.zip(&extent.rows).flat_map(|(log, &len)| (0..len).map(|number| log.row(number)))
    }

    /// A database without rules, with the facts and ids that this one had before its first merge. No row may have been
    /// taken back since.
    pub fn copy_up_to(&self, extent: &Extent, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        self.copy_part_up_to(extent, |_| true, meter)
    }

    /// The same, with only the predicates that `keep` accepts.
    pub fn copy_part_up_to(
        &self,
        extent: &Extent,
        keep: impl Fn(&str) -> bool,
        meter: &mut Meter<'_>,
    ) -> Result<Self, Limit> {
        meter.guard().measured_rest(0, self.name_bytes())?;
        meter.tick(self.name_bytes() / BYTES_PER_STEP)?;
        let Engine { store, dictionary, labels, .. } = &self.engine;
        let mut engine = Engine { dictionary: dictionary.clone(), labels: labels.clone(), ..Engine::default() };
        for ((name, old), &len) in self.engine.predicates().zip(&extent.rows).filter(|((name, _), _)| keep(name)) {
            let log = store.rows(old);
            let new = engine.declare_as(name, log.arity(), store.role(old));
            for number in 0..len {
                engine.store.insert(new, log.row(number).iter().copied());
                engine.store.measure_if_due(meter.guard())?;
                meter.tick(1 + log.steps_per_row())?;
            }
        }
        Ok(Self { engine, nulls: extent.nulls, adopted: self.adopted.clone(), ..Self::default() })
    }

    /// The number of nulls that have a label.
    pub(crate) fn labelled_nulls(&self) -> usize {
        self.engine.labels.len()
    }

    /// The number of nulls that the input has brought, with a label or without.
    pub(crate) fn input_nulls(&self) -> usize {
        self.labelled_nulls() + self.adopted.len()
    }

    /// The nulls without a label that input facts have.
    pub(crate) fn adopted_nulls(&self) -> impl Iterator<Item = Id> {
        self.adopted.iter().copied()
    }

    /// About how much memory the names take.
    pub fn name_bytes(&self) -> usize {
        self.engine.dictionary.bytes() + self.engine.labels.bytes()
    }
}
