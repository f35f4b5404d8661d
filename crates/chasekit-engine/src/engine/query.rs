//! Queries on the facts as they are. Several threads can ask at once.

use std::borrow::Cow;

use chasekit_diagnostic::{Diagnostic, InputError};
use chasekit_plan::{Condition, FlatAtom, FlatRule, Predicate, check_no_function_reads_names, is_generated, lower};
use chasekit_syntax::document::Functions;
use chasekit_syntax::{Fact, Query, Term};
use chasekit_value as value;
use chasekit_value::Value;

use super::solution::{AnswerTerm, Solution};
use super::state::Engine;
use crate::control::{Limit, Meter};
use crate::function::{Aggregation, Calculator, NoValueReport};
use crate::join::{Break, Clause, Dropped, Facts, Flow, Goal, Scratch, Slot, Source, found, plan};
use crate::stop::Stop;
use crate::store::{MAX_ROWS, QueryCatalog, RowSet, Rows};
use crate::term::{Id, MAX_NULLS, Provisional, Row};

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
    fn allows(self, row: &[Id]) -> bool {
        self == Self::Kept || Id::are_constants(row)
    }
}

/// The evaluation of one query on an engine that other threads may be reading.
struct QueryRun<'a, 'm> {
    engine: &'a Engine,
    scratch: Scratch,
    meter: &'a mut Meter<'m>,
}

impl Engine {
    /// Fails if EGDs have merged some IRIs, and `query` calls a function whose result could depend on which of several
    /// equal IRIs it gets. Only one of them is stored, so such a query could miss answers.
    pub fn check_names_unseen(&self, query: &Query) -> Result<(), InputError> {
        if self.classes.merged_constants() > 0 { check_no_function_reads_names(query.into()) } else { Ok(()) }
    }

    /// The certain answers to `query`, which are those without nulls. The query must have passed the checks for safety
    /// and for unknown functions.
    pub fn solve(&self, query: &Query, functions: &Functions, meter: &mut Meter<'_>) -> Result<Solution, Stop> {
        self.solve_with(query, Nulls::Dropped, functions, meter)
    }

    /// The answers to `query`, which must have passed the checks for safety and for unknown functions. `nulls` says
    /// whether answers with nulls are included.
    pub fn solve_with(
        &self,
        query: &Query,
        nulls: Nulls,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<Solution, Stop> {
        self.store.report(meter.guard())?;
        let flat = self.lower_query(query);
        let mut run = QueryRun::new(self, meter);
        // A match yields the terms of the head, or the tuple of the aggregate.
        let terms = flat.head.grouping().map_or_else(|| &flat.head.atoms()[0].terms[..], |grouping| &grouping.tuple);
        let mut solution = Solution::new(terms, Rows::default(), self);
        solution.terms = query.head().terms().to_vec();
        let Some(clause) = run.compile(&flat, functions)? else { return Ok(solution) };
        match flat.head.grouping() {
            None => solution.rows = run.distinct(&clause, &frontier(&clause), nulls, usize::MAX)?.into(),
            Some(grouping) => {
                let tuples = run.distinct(&clause, &clause.slots_of(&grouping.tuple), Nulls::Kept, usize::MAX)?;
                let aggregation = Aggregation::compile(grouping, functions);
                let memory = &mut run.scratch.memory;
                let mut calculator = Calculator { dictionary: &self.dictionary, memory, meter: run.meter };
                let (mut rows, warnings) = aggregation.apply(&tuples, &self.classes, &mut calculator)?;
                // Two groups give one row if their keys differ only in a variable beside the aggregate.
                let mut distinct = RowSet::new(rows.arity());
                rows.retain_from(0, |row| nulls.allows(row) && distinct.insert(row));
                solution.set_whole_rows(rows);
                solution.warnings = warnings;
            }
        }
        // A Boolean query has one answer at most, whatever else its constants are called.
        let renamed = if nulls == Nulls::Kept { self.classes.merges() } else { self.classes.merged_constants() };
        if renamed > 0 && !query.is_boolean() {
            solution.set_whole_rows(run.under_each_name(&solution)?);
        }
        solution.warnings.splice(..0, run.losses(&clause)?);
        solution.values = run.scratch.memory.provisional.values(&self.dictionary);
        Ok(solution)
    }

    /// Whether `query` has an answer without nulls. The search stops at the first such answer, unless the query has an
    /// aggregate. The query must have passed the checks for safety and for unknown functions.
    pub fn holds(&self, query: &Query, functions: &Functions, meter: &mut Meter<'_>) -> Result<bool, Stop> {
        let flat = self.lower_query(query);
        if flat.head.grouping().is_some() {
            return Ok(!self.solve(query, functions, meter)?.is_empty());
        }
        let mut run = QueryRun::new(self, meter);
        let Some(clause) = run.compile(&flat, functions)? else { return Ok(false) };
        Ok(!run.distinct(&clause, &frontier(&clause), Nulls::Dropped, 1)?.is_empty())
    }

    /// The certain answers to the compiled `query`: the distinct rows of values for its answer variables that have no
    /// nulls. The body must have only positive atoms.
    pub fn certain_answers(&self, query: &Clause, meter: &mut Meter<'_>) -> Result<Rows, Limit> {
        self.store.report(meter.guard())?;
        QueryRun::new(self, meter).distinct(query, &frontier(query), Nulls::Dropped, usize::MAX)
    }

    /// One match of the body of `clause`, if it has any.
    pub fn first_match(&self, clause: &Clause, meter: &mut Meter<'_>) -> Result<Option<Match>, Limit> {
        self.first_match_in(clause, QueryRun::new(self, meter))
    }

    /// One match of the body of `query`, if it has any. The query must have passed the checks for safety and for
    /// unknown functions.
    pub(crate) fn first_match_of(
        &self,
        query: &Query,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<Option<Match>, Limit> {
        let mut run = QueryRun::new(self, meter);
        run.compile(&self.lower_query(query), functions)?.map_or(Ok(None), |it| self.first_match_in(&it, run))
    }

    /// Uses `run` to find one match of the body of `clause`, if it has any. Merged terms are given as users see them:
    /// as one of the equal constants, or else as the oldest of the equal nulls.
    fn first_match_in(&self, clause: &Clause, mut run: QueryRun<'_, '_>) -> Result<Option<Match>, Limit> {
        let bound = clause.bound_variables();
        let mut first = None;
        run.each_match(clause, &bound, |registers, _| {
            first = Some(registers.to_vec());
            Err(Break::Found)
        })?;
        let Some(registers) = first else { return Ok(None) };
        let registers: Vec<Id> = registers.into_iter().map(|id| self.classes.name(id)).collect();
        let named = clause.body.iter().filter_map(|atom| Some((self.name(atom.relation)?, atom)));
        let names = bound.iter().map(|&slot| slot as usize).filter(|&slot| !is_generated(&clause.names[slot]));
        Ok(Some(Match {
            facts: named.map(|(name, atom)| self.fact(name, atom.row(&registers))).collect(),
            bindings: names.map(|slot| (clause.names[slot].to_string(), run.value(registers[slot]))).collect(),
        }))
    }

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
        Clause::compile(Source::new(&flat, true, functions), |value| self.root_of(value, provisional)).map(Some)
    }

    /// Whether the predicate of `atom` has a relation in this engine, and each of its constants has an id. If not, the
    /// atom can have no match.
    fn knows(&self, atom: &FlatAtom) -> bool {
        let is_known = |term: &Term| {
            let Term::Constant(value) = term else { return true };
            let (tag, text) = value::encode(value);
            self.find_null(tag, text, MAX_NULLS).or_else(|| self.dictionary.find(tag, text)).is_some()
        };
        atom.predicate != Predicate::UNKNOWN && atom.terms.iter().all(is_known)
    }
}

fn frontier(clause: &Clause) -> Vec<Slot> {
    (0..clause.frontier as Slot).collect()
}

impl<'a, 'm> QueryRun<'a, 'm> {
    fn new(engine: &'a Engine, meter: &'a mut Meter<'m>) -> Self {
        Self { engine, scratch: Scratch::default(), meter }
    }

    fn value(&self, id: Id) -> Value {
        self.scratch.memory.provisional.value(id, &self.engine.dictionary)
    }

    fn compile(&mut self, flat: &FlatRule, functions: &Functions) -> Result<Option<Clause>, Limit> {
        self.engine.compile_asked(flat, functions, &mut self.scratch.memory.provisional)
    }

    /// Expands the answers of `solution`, which have only representatives, into the answers that users see. If the IRIs
    /// `a` and `b` have merged, the answer `(a, c)` gives `(a, c)` and `(b, c)`. Each position of the head is expanded
    /// independently, even if it is a constant or repeats a variable.
    fn under_each_name(&mut self, solution: &Solution) -> Result<Rows, Limit> {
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
    fn losses(&mut self, clause: &Clause) -> Result<Vec<Diagnostic>, Limit> {
        let mut warnings = Vec::new();
        for dropped in if self.scratch.memory.lacked_value { Dropped::all(clause) } else { Vec::new() } {
            let rows =
                self.distinct(&dropped.clause, &dropped.columns, Nulls::Kept, NoValueReport::MOST_COUNTED + 1)?;
            warnings.extend(dropped.warning(&rows, |id| self.value(id)));
        }
        Ok(warnings)
    }

    /// The distinct rows of the values that matches of `clause` give to the registers `columns`. It returns only rows
    /// that `nulls` allows, and stops at `most` of them.
    fn distinct(&mut self, clause: &Clause, columns: &[Slot], nulls: Nulls, most: usize) -> Result<Rows, Limit> {
        let mut rows = RowSet::new(columns.len());
        let mut row = vec![Id::default(); columns.len()];
        let mut claimed = 0;
        self.each_match(clause, columns, |registers, meter| {
            for (id, &slot) in row.iter_mut().zip(columns) {
                *id = registers[slot as usize];
            }
            if nulls.allows(&row) && rows.insert(&row) && rows.rows().len().is_multiple_of(ANSWERS_PER_CLAIM) {
                if rows.rows().len() > MAX_ROWS {
                    return Err(Limit::Capacity.into());
                }
                meter.guard().claim(rows.bytes().saturating_sub(claimed))?;
                claimed = rows.bytes();
                meter.tick(ANSWERS_PER_CLAIM * STEPS_PER_ANSWER)?;
            }
            if rows.rows().len() < most { Ok(()) } else { Err(Break::Found) }
        })?;
        Ok(rows.into_rows())
    }

    /// Calls `emit` with the registers of matches of the body of `clause`. Matches that agree on the `needed` registers
    /// may be reported only once. Returns whether `emit` stopped the search with [`Break::Found`].
    fn each_match(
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
