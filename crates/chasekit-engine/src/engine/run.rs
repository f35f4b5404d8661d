//! Compiles and joins clauses on an engine that is only read.

use std::borrow::Cow;

use chasekit_diagnostic::Diagnostic;
use chasekit_plan::{Condition, FlatAtom, FlatRule, Predicate, is_generated, lower};
use chasekit_syntax::document::Functions;
use chasekit_syntax::{Fact, Query, Term};
use chasekit_value as value;
use chasekit_value::Value;
use chasekit_value::function::Forms;

use super::solution::{AnswerTerm, Solution};
use super::state::Engine;
use crate::control::{Limit, Meter};
use crate::function::{NoValueReport, Outcomes};
use crate::join::{Break, Clause, Facts, Flow, Goal, PartialFormula, Scratch, Slot, Source, found, plan};
use crate::store::{MAX_ROWS, QueryCatalog, RowSet, Rows};
use crate::term::{Dictionary, Id, MAX_NULLS, Provisional, Row};

/// The number of new answers after which their memory is reported to the guard.
const ANSWERS_PER_CLAIM: usize = 1024;
/// The steps that are charged for each new answer to a query. It is more than a row costs, as adding the answer to the
/// hash set that removes duplicates takes a CPU cache miss and makes that set grow.
const STEPS_PER_ANSWER: usize = 16;

/// One match of a body: a homomorphism from it into the facts.
#[derive(Clone, Debug)]
pub struct Match {
    /// The fact that each positive atom of the body matches.
    pub facts: Vec<Fact>,
    /// The name and the value of each variable that the body binds.
    pub bindings: Vec<(String, Value)>,
}

/// Whether a query returns the answers that have nulls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Nulls {
    /// Answers with nulls are dropped, so only the certain answers are left.
    Dropped,
    /// Answers with nulls are returned too.
    Kept,
}

impl Nulls {
    #[inline]
    pub(super) fn allows(self, row: &[Id]) -> bool {
        self == Self::Kept || Id::are_constants(row)
    }
}

/// Whether each null of `row` is a missing value.
pub(super) fn lacks_only_values(row: &[Id], dictionary: &Dictionary) -> bool {
    row.iter().all(|&id| !id.is_null() || dictionary.is_missing(id))
}

/// The evaluation of one query on an engine that other threads may be reading.
pub(crate) struct QueryRun<'a, 'm> {
    pub(super) engine: &'a Engine,
    pub(super) scratch: Scratch,
    pub(super) meter: &'a mut Meter<'m>,
    /// Whether some row has given no answer only because it has a missing value.
    pub(super) has_dropped_missing: bool,
}

impl Engine {
    /// The id of the representative of `value`. A value that the dictionary lacks gets a temporary id in `provisional`,
    /// so the engine does not change.
    pub(crate) fn root_of(&self, value: &Value, provisional: &mut Provisional) -> Result<Id, Limit> {
        let (tag, text) = value::encode(value);
        let null = self.find_null(tag, text, MAX_NULLS);
        let id = null.map_or_else(|| provisional.intern(value::Encoding::new(tag, text), &self.dictionary), Ok)?;
        Ok(self.classes.representative(id))
    }

    /// Lowers `query` to a flat rule in which the number of each predicate is the index of its relation. A predicate
    /// that has no relation, or one of another arity, becomes [`Predicate::UNKNOWN`].
    pub(crate) fn lower_query(&self, query: &Query) -> FlatRule {
        lower(query.into(), &|atom| {
            let relation = self.find(atom.predicate()).filter(|&it| self.store.rows(it).arity() == atom.terms().len());
            relation.map_or(Predicate::UNKNOWN, Predicate::from)
        })
    }

    /// Compiles the query `flat` without changing the engine. Returns `None` if a positive atom has a predicate or a
    /// constant that no fact has.
    pub(crate) fn compile_asked(
        &self,
        flat: &FlatRule,
        functions: &Functions,
        provisional: &mut Provisional,
    ) -> Result<Option<Clause>, Limit> {
        if !flat.body.iter().all(|atom| self.knows(atom)) {
            return Ok(None);
        }
        // A negated atom that can have no match always holds.
        let mut flat = Cow::Borrowed(flat);
        if !flat.negated().all(|atom| self.knows(atom)) {
            flat.to_mut().conditions.retain(|it| !matches!(it, Condition::Absent(atom, _) if !self.knows(atom)));
        }
        let source = Source { names_merge: self.classes.merged_constants() > 0, ..Source::new(&flat, true, functions) };
        Clause::compile(source, |value| self.root_of(value, provisional)).map(Some)
    }

    /// Whether the predicate of `atom` has a relation in this engine, and each of its constants has an id or may have a twin. If not, the
    /// atom can have no match.
    fn knows(&self, atom: &FlatAtom) -> bool {
        let is_known = |term: &Term| {
            let Term::Constant(value) = term else { return true };
            let (tag, text) = value::encode(value);
            let may_have_twin = Forms::of(value::Encoding::new(tag, text)).may_twin(self.dictionary.forms());
            may_have_twin || self.find_null(tag, text, MAX_NULLS).or_else(|| self.dictionary.find(tag, text)).is_some()
        };
        atom.predicate != Predicate::UNKNOWN && atom.terms.iter().all(is_known)
    }
}

impl<'a, 'm> QueryRun<'a, 'm> {
    pub fn new(engine: &'a Engine, meter: &'a mut Meter<'m>) -> Self {
        Self { engine, scratch: Scratch::default(), meter, has_dropped_missing: false }
    }

    pub(super) fn value(&self, id: Id) -> Value {
        self.scratch.memory.provisional.value(id, &self.engine.dictionary)
    }

    pub(super) fn compile(&mut self, flat: &FlatRule, functions: &Functions) -> Result<Option<Clause>, Limit> {
        self.engine.compile_asked(flat, functions, &mut self.scratch.memory.provisional)
    }

    /// The registers of one match of the body of `clause`, if it has any.
    pub fn first(&mut self, clause: &Clause) -> Result<Option<Vec<Id>>, Limit> {
        let mut first = None;
        self.each_match(clause, &clause.bound_variables(), |registers, _| {
            first = Some(registers.to_vec());
            Err(Break::Found)
        })?;
        Ok(first)
    }

    /// One match of the body of `clause`, if it has any. Merged terms are given as users see them: as one of the equal
    /// constants, or else as the oldest of the equal nulls.
    pub fn first_match(&mut self, clause: &Clause) -> Result<Option<Match>, Limit> {
        let Some(registers) = self.first(clause)? else { return Ok(None) };
        let engine = self.engine;
        let registers: Vec<Id> = registers.into_iter().map(|id| engine.classes.name(id)).collect();
        let named = clause.body.iter().filter_map(|atom| Some((engine.name(atom.relation)?, atom)));
        let bound = clause.bound_variables().into_iter().map(|slot| slot as usize);
        let names = bound.filter(|&slot| !is_generated(&clause.names[slot]));
        Ok(Some(Match {
            facts: named.map(|(name, atom)| engine.fact(name, atom.row(&registers))).collect(),
            bindings: names.map(|slot| (clause.names[slot].to_string(), self.value(registers[slot]))).collect(),
        }))
    }

    /// Expands the answers of `solution`, which have only representatives, into the answers that users see. If the IRIs
    /// `a` and `b` have merged, the answer `(a, c)` gives `(a, c)` and `(b, c)`. Each position of the head is expanded
    /// independently, even if it is a constant or repeats a variable.
    pub(super) fn under_each_name(&mut self, solution: &Solution) -> Result<Rows, Limit> {
        let classes = &self.engine.classes;
        let (engine, provisional) = (self.engine, &mut self.scratch.memory.provisional);
        let mut roots = |row: &[Id]| -> Result<Row, Limit> {
            let root = |source: &AnswerTerm| match source {
                AnswerTerm::Column(column) => Ok(row[*column]),
                AnswerTerm::Constant(value) => engine.root_of(value, provisional),
            };
            solution.sources.iter().map(root).collect()
        };
        // The answers are counted first, as their number is a product that may not fit in memory.
        let mut count: usize = 0;
        for row in solution.rows.iter() {
            self.meter.tick(1)?;
            count = count.saturating_add(classes.count_named(&roots(row)?));
        }
        if count > MAX_ROWS {
            return Err(Limit::Capacity);
        }
        self.meter.guard().claim(count * solution.width() * size_of::<Id>())?;
        let mut named = Rows::new(solution.width());
        for row in solution.rows.iter() {
            for row in classes.named_rows(&roots(row)?) {
                self.meter.tick(1)?;
                named.push(row.iter().copied());
            }
        }
        Ok(named)
    }

    /// A warning for each expression in `clause` that was undefined in some matches, such as `1 / ?x` for `?x = 0`.
    /// Those matches have given no answer.
    pub(super) fn losses(&mut self, clause: &Clause) -> Result<Vec<Diagnostic>, Limit> {
        let mut warnings = Vec::new();
        for formula in if self.scratch.memory.lacked_value { PartialFormula::all(clause) } else { Vec::new() } {
            let dropped = formula.matches_with(Outcomes::NO_VALUE);
            let rows = self.distinct(&dropped, &formula.columns(), Nulls::Kept, NoValueReport::MOST_COUNTED + 1)?;
            warnings.extend(formula.warning(&rows, |id| self.value(id)));
        }
        Ok(warnings)
    }

    /// The distinct rows of the values that matches of `clause` give to the registers `columns`. It returns only rows
    /// that `nulls` allows, and stops at `most` of them.
    pub(super) fn distinct(
        &mut self,
        clause: &Clause,
        columns: &[Slot],
        nulls: Nulls,
        most: usize,
    ) -> Result<Rows, Limit> {
        let mut rows = RowSet::new(columns.len());
        let mut row = vec![Id::default(); columns.len()];
        let (mut claimed, mut has_dropped_missing) = (0, false);
        let dictionary = &self.engine.dictionary;
        self.each_match(clause, columns, |registers, meter| {
            for (id, &slot) in row.iter_mut().zip(columns) {
                *id = registers[slot as usize];
            }
            if !nulls.allows(&row) {
                has_dropped_missing |= lacks_only_values(&row, dictionary);
            } else if rows.insert(&row) && rows.rows().len().is_multiple_of(ANSWERS_PER_CLAIM) {
                if rows.rows().len() > MAX_ROWS {
                    return Err(Limit::Capacity.into());
                }
                meter.guard().claim(rows.bytes().saturating_sub(claimed))?;
                claimed = rows.bytes();
                meter.tick(ANSWERS_PER_CLAIM * STEPS_PER_ANSWER)?;
            }
            if rows.rows().len() < most { Ok(()) } else { Err(Break::Found) }
        })?;
        self.has_dropped_missing |= has_dropped_missing;
        Ok(rows.into_rows())
    }

    /// Calls `emit` with the registers of matches of the body of `clause`. Matches that agree on the `needed` registers
    /// may be reported only once. Returns whether `emit` stopped the search with [`Break::Found`].
    pub(super) fn each_match(
        &mut self,
        clause: &Clause,
        needed: &[Slot],
        emit: impl FnMut(&[Id], &mut Meter<'m>) -> Flow,
    ) -> Result<bool, Limit> {
        let Engine { store, dictionary, .. } = self.engine;
        if clause.body.iter().any(|atom| store.rows(atom.relation).count() == 0) {
            return Ok(false);
        }
        let mut reader = QueryCatalog::new(store);
        let plan = plan(Goal { needed, ..Goal::of_body(clause) }, &mut reader, self.meter)?;
        let facts = Facts::all(reader.view(self.meter)?, dictionary);
        self.scratch.begin(&plan, clause, &[]);
        found(self.scratch.run(&plan, facts, self.meter, emit))
    }
}
