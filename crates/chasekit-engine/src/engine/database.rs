//! The input of a chase: an engine, and the numbering of its nulls.

use std::ops::Range;
use std::sync::Arc;

use chasekit_plan::RuleSet;
use chasekit_syntax::Fact;
use chasekit_value as value;
use chasekit_value::{Tag, Value};
use foldhash::{HashMap, HashSet};

use super::inputs::{InputFact, Inputs};
use super::state::Engine;
use crate::control::{Limit, Meter};
use crate::store::{RelationId, Renumbering, Rows};
use crate::term::{Dictionary, Id, MAX_NULLS, Row, TermMap, numeral};

/// About how many bytes of a dictionary are copied in the time of one step.
const BYTES_PER_STEP: usize = 64;

/// An [`Engine`] that takes input facts, and tells them from derived ones. It numbers the nulls of the input and those
/// of the chase with one counter.
#[derive(Clone, Debug, Default)]
pub struct Database {
    /// The facts and the Datalog rules.
    pub(crate) engine: Engine,
    /// The number that the next new null gets.
    pub(crate) nulls: u32,
    /// One more than the greatest number of a null that an input fact has had, or 0.
    input_nulls_end: u32,
    /// The nulls that a rule has made and that the user has then put into input facts, say by copying one from an
    /// answer. They have only a number, unlike the nulls that the input names by a label such as `_:b`.
    pub(crate) adopted: HashSet<Id>,
    /// Whether some null that came with the input may be in no fact any more.
    pub(crate) may_have_lost_nulls: bool,
    pub(crate) inputs: Inputs,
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
    /// A database without facts, with a relation for each predicate of `set`.
    pub fn new(set: &RuleSet) -> Self {
        Self { engine: Engine::with_predicates(set.predicates()), ..Self::default() }
    }

    /// The engine that holds the facts of this database and its Datalog rules.
    #[inline]
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// The engine, for a caller that adds rules and derived rows itself, as the tree chase does.
    #[inline]
    pub fn engine_mut(&mut self) -> &mut Engine {
        &mut self.engine
    }

    /// The number that the next new null gets.
    pub fn next_null(&self) -> u32 {
        self.nulls
    }

    /// Adds `batches` as input facts, before the first run. The closure `intern` runs in parallel with that, so the
    /// caller can use it to add the constants of its next batches to the dictionary. After a limit, call this again
    /// with the same batches.
    pub fn add_batches(
        &mut self,
        mut batches: &[FileBatch],
        intern: impl FnOnce(&mut Dictionary) -> Result<(), Limit> + Send,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let Engine { store, dictionary, .. } = &mut self.engine;
        debug_assert!(!self.inputs.is_sealed);
        let threads = meter.guard().threads();
        let store_all = || {
            while !batches.is_empty() {
                // A file is recorded as a range of rows, so batches go in together only while each relation has one file.
                let mut files = HashMap::default();
                let has_other_file =
                    |it: &FileBatch| *files.entry(it.relation).or_insert(Arc::clone(&it.file)) != it.file;
                let end = batches.iter().position(has_other_file).unwrap_or(batches.len());
                let together = batches.split_off(..end).unwrap_or_default();
                for batch in together {
                    self.inputs.begin_file(batch.relation, store, Some(&batch.file));
                }
                store.load(&Vec::from_iter(together.iter().map(|it| (it.relation, &it.rows))), meter)?;
            }
            Ok(())
        };
        let (stored, interned) = threads.join(store_all, || intern(dictionary));
        stored.and(interned)
    }

    /// Makes a null for each labelled null among `values`, such as `_:b`, that is new to this database. Call it before
    /// compiling the rules that mention them, as those would otherwise treat the label as a constant.
    pub fn number_nulls<'a>(&mut self, values: impl Iterator<Item = &'a Value>) -> Result<(), Limit> {
        for null in values.filter(|value| value.is_null()) {
            self.intern_label(null.text())?;
        }
        Ok(())
    }

    /// Whether `value` is a null whose label is a numeral, such as `_:3`, and so looks as nulls print.
    pub fn has_numeral_label(value: &Value) -> bool {
        matches!(value::encode(value), (Tag::Label, label) if numeral(label).is_some())
    }

    /// Declares that the input is loaded, so that each null keeps the numeral that it prints as. From now on,
    /// [`find`](Self::find) takes a label such as `_:3` for the null that prints so. The caller must add a label that
    /// is a numeral only if that finds none, and before any other new null.
    pub fn fix_numerals(&mut self) {
        self.engine.has_fixed_numerals = true;
    }

    /// Returns the id of `value`, and assigns one if the value is new. A numbered null, such as `_:3`, must be one that
    /// this database has made.
    fn intern(&mut self, value: &Value) -> Result<Id, Limit> {
        let (tag, text) = value::encode(value);
        if !matches!(tag, Tag::Label | Tag::Null) {
            return self.engine.dictionary.intern(tag, text);
        }
        let numbered = if tag == Tag::Null { self.find(value) } else { None };
        let Some(id) = numbered else { return self.intern_label(text) };
        if let Some(number) = id.null_number().filter(|&number| !self.engine.labels.has(number)) {
            self.adopted.insert(id);
            self.input_nulls_end = self.input_nulls_end.max(number + 1);
        }
        Ok(id)
    }

    /// The id of the null with each of `labels`, which gets a number if it is new. The labels are looked up in one
    /// batch.
    pub fn intern_labels<'a>(&mut self, labels: impl Iterator<Item = &'a str> + Clone) -> Result<Vec<Id>, Limit> {
        let known = self.engine.labels.find_all(labels.clone());
        labels.zip(known).map(|(label, id)| id.map_or_else(|| self.intern_label(label), Ok)).collect()
    }

    /// Makes `count` missing values, and returns their numbers.
    pub fn add_missing(&mut self, count: usize) -> Result<Range<u32>, Limit> {
        let end =
            u32::try_from(self.nulls as usize + count).ok().filter(|&end| end <= MAX_NULLS).ok_or(Limit::Capacity)?;
        let first = std::mem::replace(&mut self.nulls, end);
        self.engine.labels.add_unlabelled(first..end);
        for number in first..end {
            self.engine.dictionary.add_input_null(number);
            self.engine.dictionary.add_missing(number);
            self.input_nulls_end = end;
        }
        Ok(first..end)
    }

    /// The id of the null with `label`, which gets the next number if it is new.
    fn intern_label(&mut self, label: &str) -> Result<Id, Limit> {
        if self.nulls == MAX_NULLS {
            return self.engine.labels.find(label).ok_or(Limit::Capacity);
        }
        let id = self.engine.labels.intern(label, self.nulls)?;
        if id == Id::null(self.nulls) {
            self.engine.dictionary.add_input_null(self.nulls);
            if value::null::is_missing_label(label) {
                self.engine.dictionary.add_missing(self.nulls);
            }
            self.engine.dictionary.keep_label(self.nulls, label);
            self.nulls += 1;
            self.input_nulls_end = self.nulls;
        }
        Ok(id)
    }

    /// The id of `value`, if this database has given it one.
    pub fn find(&self, value: &Value) -> Option<Id> {
        let (tag, text) = value::encode(value);
        match tag {
            Tag::Label | Tag::Null => self.engine.find_null(tag, text, self.nulls),
            _ => self.engine.dictionary.find(tag, text),
        }
    }

    /// Adds `fact` as an input fact, and returns whether it is new. Its predicate must be new, or have the same arity.
    pub fn add_fact(&mut self, fact: &Fact, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        self.add_fact_from(fact, None, meter)
    }

    /// Adds `fact` as an input fact that came from `file`, and returns whether it is new. Its predicate must be new, or
    /// have the same arity.
    pub fn add_fact_from(
        &mut self,
        fact: &Fact,
        file: Option<&Arc<str>>,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let relation = self.engine.declare(fact.predicate(), fact.values().len());
        let row: Vec<Id> = fact.values().iter().map(|value| self.intern(value)).collect::<Result<_, _>>()?;
        let Engine { store, classes, .. } = &mut self.engine;
        self.inputs.begin_file(relation, store, file);
        let roots = row.iter().map(|&id| classes.representative(id));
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

    /// If the database holds `fact`, returns the row that stores it, in which each term is replaced by its
    /// representative.
    pub fn locate(&self, fact: &Fact) -> Option<Row> {
        let (relation, row) = self.row_as_given(fact)?;
        let roots = self.engine.classes.representatives(&row);
        self.engine.store.contains(relation, roots.iter().copied()).then_some(roots)
    }

    /// The relation of `fact` and the ids of its values, which are not replaced by their representatives. Returns
    /// `None` if the predicate or a value is unknown, or the arity differs. The database need not hold the fact.
    pub(crate) fn row_as_given(&self, fact: &Fact) -> Option<(RelationId, Row)> {
        let relation = self.engine.find(fact.predicate())?;
        let row: Row = fact.values().iter().map(|value| self.find(value)).collect::<Option<_>>()?;
        (self.engine.store.rows(relation).arity() == row.len()).then_some((relation, row))
    }

    /// Looks for `fact` among the input facts, in the form in which they were given, whatever has merged since.
    pub fn find_input(&self, fact: &Fact) -> Option<InputFact> {
        let (relation, row) = self.row_as_given(fact)?;
        let store = &self.engine.store;
        let number = match self.engine.classes.merges() {
            // To look up a number may take a scan.
            _ if self.inputs.prefix(relation, store) == 0 => None,
            0 => store.relation(relation).number_of(&row).filter(|&it| self.inputs.is_in_prefix(relation, it, store)),
            // A merge may have removed the row as it was given, and no index has it then.
            _ => self.inputs.prefix_numbers(relation, store).find(|&it| store.rows(relation).row(it) == &row[..]),
        };
        (number.is_some() || self.inputs.is_later(relation, &row)).then_some(InputFact { relation, row, number })
    }

    /// The input facts of `relation`, with the terms that they were given with, even if those have merged since. A fact
    /// that was given again after the first run may be yielded twice.
    pub fn input_rows(&self, relation: RelationId) -> impl Iterator<Item = &[Id]> {
        let store = &self.engine.store;
        let prefix = self.inputs.prefix_numbers(relation, store).map(move |number| store.rows(relation).row(number));
        prefix.chain(self.inputs.later_rows(relation))
    }

    /// The input facts of all predicates, with the terms that they were given with, even if those have merged since. A
    /// fact that was given again after the first run may be yielded twice.
    pub fn all_input_rows(&self) -> impl Iterator<Item = &[Id]> {
        self.engine.predicates().flat_map(|(_, relation)| self.input_rows(relation))
    }

    /// Returns a new database with only the input facts of the predicates that `keep` accepts. It has the same ids for
    /// all terms, but no rules or merges, and no record of source files or of changes.
    ///
    /// The copy is for a second chase that runs beside this one, so its time and memory count towards the limits of
    /// `meter`.
    pub fn copy_inputs(&self, keep: impl Fn(&str) -> bool, meter: &mut Meter<'_>) -> Result<Self, Limit> {
        meter.guard().measured_rest(0, self.name_bytes())?;
        meter.tick(self.name_bytes() / BYTES_PER_STEP)?;
        let store = &self.engine.store;
        let mut engine = Engine::default();
        (engine.dictionary, engine.labels) = (self.engine.dictionary.clone(), self.engine.labels.clone());
        for (name, old) in self.engine.predicates().filter(|(name, _)| keep(name)) {
            let new = engine.declare_as(name, store.rows(old).arity(), store.relation(old).role());
            for row in self.input_rows(old) {
                engine.store.insert(new, row.iter().copied());
                engine.store.measure_if_due(meter.guard())?;
                meter.tick(1 + store.rows(old).steps_per_row())?;
            }
        }
        let (nulls, adopted) = (self.input_nulls_end, self.adopted.clone());
        Ok(Self { engine, nulls, input_nulls_end: nulls, adopted, ..Self::default() })
    }

    /// Turns this database into one with only its input facts, for a new chase with the rules of `set`. The old rules,
    /// the merges and the derived facts are dropped, and the predicates of `set` get the first relations.
    ///
    /// It keeps the ids of terms, the source files of facts and the counter of nulls. [`Engine::changes`] still
    /// compares with the same earlier facts.
    pub(crate) fn into_inputs_for(self, set: &RuleSet) -> Self {
        let mut new = Self::new(set);
        let store = &self.engine.store;
        for (name, old) in self.engine.predicates() {
            let relation = new.engine.declare(name, store.rows(old).arity());
            let mut last_file = None;
            let prefix = self.inputs.prefix_numbers(old, store);
            let prefix = prefix.map(|number| (store.rows(old).row(number), self.inputs.file_of(old, number)));
            for (row, file) in prefix.chain(self.inputs.later_rows(old).map(|row| (row, None))) {
                // Addresses are compared, as this runs for each row.
                if std::mem::replace(&mut last_file, file).map(Arc::as_ptr) != file.map(Arc::as_ptr) {
                    new.inputs.begin_file(relation, &new.engine.store, file);
                }
                new.engine.store.insert(relation, row.iter().copied());
            }
            new.engine.store.inherit_change_log(relation, store, old);
        }
        new.engine.has_fixed_numerals = self.engine.has_fixed_numerals;
        new.engine.classes = self.engine.classes.unmerged();
        (new.engine.dictionary, new.engine.labels) = (self.engine.dictionary, self.engine.labels);
        Self { engine: new.engine, inputs: new.inputs, ..self }
    }

    /// Drops the removed rows and the unused constants and labels, and returns how the rows were numbered anew. No
    /// terms may have merged.
    ///
    /// The terms in `fixed` keep their ids. The terms in the rows `other` are kept too, and their ids are updated in
    /// place.
    pub(crate) fn compact(&mut self, fixed: &[Id], other: &mut [&mut Row]) -> Renumbering {
        let engine = &mut self.engine;
        let mut is_used: TermMap<bool> = TermMap::default();
        let rows = engine.store.kept_rows().chain(other.iter().map(|row| &row[..])).chain([fixed]);
        let terms = rows.flatten().copied().chain(engine.classes.old_terms());
        for id in terms.filter(|id| !id.is_inline()) {
            *is_used.entry(id) = true;
        }

        // Constants stay in order, so one keeps its id if all before it are kept.
        let constants = engine.dictionary.len() as u32;
        let last_fixed = fixed.iter().map(|id| id.0).filter(|&number| number < constants).max();
        let new_ids = engine.dictionary.retain(|id| Some(id.0) <= last_fixed || is_used.get(id));
        let rename = |id: Id| new_ids.get(id.0 as usize).copied().unwrap_or(id);
        engine.labels.retain(|null| is_used.get(null));
        for number in engine.labels.numbers() {
            engine.dictionary.add_input_null(number);
        }
        self.adopted.retain(|&null| is_used.get(null));

        let renumbering = engine.store.compact(rename);
        engine.classes.rename(rename);
        self.inputs.renumber(&renumbering, rename, &engine.store);
        for id in other.iter_mut().flat_map(|row| row.iter_mut()) {
            *id = rename(*id);
        }
        renumbering
    }

    /// The number of nulls that have occurred in input facts: the labelled ones, and those that a rule made and the
    /// user then put into an input fact.
    pub(crate) fn input_nulls(&self) -> usize {
        self.engine.labels.len() + self.adopted.len()
    }

    /// About how many bytes of memory the constants and the labels of nulls take.
    pub fn name_bytes(&self) -> usize {
        self.engine.dictionary.bytes() + self.engine.labels.bytes()
    }
}
