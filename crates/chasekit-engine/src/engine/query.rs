//! Queries on the facts as they are. Several threads can ask at once.

use chasekit_diagnostic::{DiagnosticBuilder, InputError};
use chasekit_plan::check_no_function_reads_names;
use chasekit_syntax::Query;
use chasekit_syntax::document::Functions;

use super::run::{Match, Nulls, QueryRun, lacks_only_values};
use super::solution::Solution;
use super::state::Engine;
use crate::control::{Limit, Meter};
use crate::function::{Aggregation, Calculator};
use crate::join::{Clause, Slot};
use crate::stop::Stop;
use crate::store::{RowSet, Rows};

impl Engine {
    /// Fails if EGDs have merged some IRIs, and `query` calls a function whose result could depend on which of several
    /// equal IRIs it gets. Only one of them is stored, so such a query could miss answers.
    pub fn check_names_unseen(&self, query: &Query, functions: &Functions) -> Result<(), InputError> {
        if self.classes.merged_constants() > 0 {
            check_no_function_reads_names(query.into(), functions)
        } else {
            Ok(())
        }
    }

    /// The answers to `query`, which must have passed the checks for safety and for unknown functions. `nulls` says
    /// whether answers with nulls are included.
    ///
    /// `is_final` says that the query can get no more matches. An expression that has only had the wrong type is then a
    /// fault. Before that, the query just has no answers yet.
    pub fn solve(
        &self,
        query: &Query,
        nulls: Nulls,
        is_final: bool,
        functions: &Functions,
        meter: &mut Meter<'_>,
    ) -> Result<Solution, Stop> {
        self.store.report(meter.guard())?;
        if is_final {
            self.check_lookalikes(query)?;
        }
        let flat = self.lower_query(query);
        let mut run = QueryRun::new(self, meter);
        // A match yields the terms of the head, or the tuple of the aggregate.
        let terms = flat.head.grouping().map_or_else(|| &flat.head.atoms()[0].terms[..], |grouping| &grouping.tuple);
        let mut solution = Solution::new(terms, Rows::default(), self);
        solution.terms = query.head().terms().to_vec();
        let clause = run.compile_checked(&flat, functions)?;
        match (flat.head.grouping(), &clause) {
            (None, None) => return Ok(solution),
            (None, Some(clause)) => solution.rows = run.distinct(clause, &frontier(clause), nulls, usize::MAX)?.into(),
            (Some(grouping), _) => {
                // A count has a result even if the body can have no match.
                let tuples_of = |it: &Clause| run.distinct(it, &it.slots_of(&grouping.tuple), Nulls::Kept, usize::MAX);
                let tuples = clause.as_ref().map_or_else(|| Ok(Rows::new(grouping.tuple.len())), tuples_of)?;
                let aggregation = Aggregation::compile(grouping, functions);
                let memory = &mut run.scratch.memory;
                let mut calculator = Calculator { dictionary: &self.dictionary, memory, meter: run.meter };
                let (mut rows, warnings) = aggregation.apply(&tuples, &self.classes, &mut calculator)?;
                // Two groups give one row if their keys differ only in a variable beside the aggregate.
                let mut distinct = RowSet::new(rows.arity());
                let mut dropped = rows.iter().filter(|row| !nulls.allows(row));
                run.has_dropped_missing = dropped.any(|row| lacks_only_values(row, &self.dictionary));
                drop(dropped);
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
        if let Some(clause) = &clause {
            *solution.typing = run.check_formulas(clause)?;
            solution.warnings.splice(..0, run.losses(clause)?);
        }
        if run.has_dropped_missing {
            let warning =
                DiagnosticBuilder::warning("rows with a missing value are no certain answers, and are left out");
            let hint = "to see them, give the value a default, as in `COALESCE(?x, \"\")`";
            solution.warnings.push(warning.at(query.head().span(), "").hint(hint).done());
        }
        if is_final {
            solution.typing.check()?;
        } else if !solution.typing.wrong.is_empty() {
            solution.rows = Rows::default().into();
        }
        solution.values = run.scratch.memory.provisional.values(&self.dictionary);
        Ok(solution)
    }

    /// Whether `query`, which can get no more matches, has an answer without nulls. The search stops at the first such
    /// answer, unless the query has an aggregate. The query must have passed the checks for safety and for unknown
    /// functions.
    pub fn holds(&self, query: &Query, functions: &Functions, meter: &mut Meter<'_>) -> Result<bool, Stop> {
        self.check_lookalikes(query)?;
        let flat = self.lower_query(query);
        if flat.head.grouping().is_some() {
            return Ok(!self.solve(query, Nulls::Dropped, true, functions, meter)?.is_empty());
        }
        let mut run = QueryRun::new(self, meter);
        let Some(clause) = run.compile_checked(&flat, functions)? else { return Ok(false) };
        let holds = !run.distinct(&clause, &frontier(&clause), Nulls::Dropped, 1)?.is_empty();
        run.check_formulas(&clause)?.check()?;
        Ok(holds)
    }

    /// The certain answers to the compiled `query`: the distinct rows of values for its answer variables that have no
    /// nulls. The body must have only positive atoms.
    pub fn certain_answers(&self, query: &Clause, meter: &mut Meter<'_>) -> Result<Rows, Limit> {
        self.store.report(meter.guard())?;
        QueryRun::new(self, meter).distinct(query, &frontier(query), Nulls::Dropped, usize::MAX)
    }

    /// One match of the body of `clause`, if it has any.
    pub fn first_match(&self, clause: &Clause, meter: &mut Meter<'_>) -> Result<Option<Match>, Limit> {
        QueryRun::new(self, meter).first_match(clause)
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
        run.compile(&self.lower_query(query), functions)?.map_or(Ok(None), |it| run.first_match(&it))
    }
}

fn frontier(clause: &Clause) -> Vec<Slot> {
    (0..clause.frontier as Slot).collect()
}
