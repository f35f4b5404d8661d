//! The state of a chase, and what can be read from it between two runs.

use chasekit_diagnostic::{Diagnostic, InputError};
use chasekit_plan::{Occurrence, use_undone_by_egds};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Query, Term};
use foldhash::HashSet;

use super::agenda::Agenda;
use super::applications::{Application, Applications, Origin};
use super::dropped::Drops;
use super::rules::{CompiledRules, RuleKind};
use super::strata::Strata;
use crate::control::{Limit, Meter};
use crate::egd::{Clash, EgdRewriter};
use crate::engine::{Database, Engine};
use crate::join::Clause;
use crate::term::Id;

/// A Datalog-first restricted chase, which a limit can stop and a later run resumes.
///
/// Its input is fixed by the first run. To change it afterwards, use a [`MaintainedChase`](crate::MaintainedChase).
#[derive(Clone, Debug)]
pub struct Chase {
    /// The facts so far.
    pub(crate) database: Database,
    pub(crate) rules: CompiledRules,
    /// The EGDs, if the program has any.
    pub(crate) egds: Option<EgdRewriter>,
    pub(crate) strata: Strata,
    pub(crate) agenda: Agenda,
    pub(crate) applications: Applications,
    pub(crate) drops: Drops,
    /// The fault that the last run has ended on, if any.
    pub(crate) fault: Option<InputError>,
    /// If that fault is a formula that only gets the wrong type, the number of its compiled rule, and its expression.
    pub(super) mistyped: Option<(usize, Term)>,
    pub(crate) twin_check: TwinCheck,
    /// The memory that the caller holds for this chase, which counts towards the limit on memory.
    pub(crate) caller_bytes: usize,
}

/// What the check of a chase for twins remembers, so that it looks at no rule again whose relations are as they were.
#[derive(Clone, Debug, Default)]
pub(crate) struct TwinCheck {
    /// For each compiled rule and then each EGD, the sum of the versions of its relations when it last passed.
    pub passed: Vec<u64>,
    /// The steps that the run had taken at the last check.
    pub steps: u64,
}

impl Default for Chase {
    fn default() -> Self {
        Self::without_rules(Database::default(), 1)
    }
}

impl Chase {
    /// A chase of `database` that has no rules yet. `strata` is the number of its strata.
    pub(super) fn without_rules(mut database: Database, strata: usize) -> Self {
        Self {
            rules: CompiledRules::new(&mut database.engine.store),
            drops: Drops::new(&mut database.engine.store),
            database,
            egds: None,
            strata: Strata::new(strata),
            agenda: Agenda::default(),
            applications: Applications::default(),
            fault: None,
            mistyped: None,
            twin_check: TwinCheck::default(),
            caller_bytes: 0,
        }
    }

    /// The facts so far, in a [`Database`], which also knows which of them are input and which number the next null
    /// gets.
    pub fn database(&self) -> &Database {
        &self.database
    }

    /// The database, to load input facts into before the first run.
    pub fn database_mut(&mut self) -> &mut Database {
        &mut self.database
    }

    /// Consumes the chase, and returns its database with the facts so far.
    pub fn into_database(self) -> Database {
        self.database
    }

    /// The facts so far, to read or to query.
    pub fn engine(&self) -> &Engine {
        &self.database.engine
    }

    /// The number of nulls that rules have made, and that no edit has taken back.
    pub fn nulls_made(&self) -> u64 {
        self.applications.nulls
    }

    /// The number of distinct nulls in the facts, those of the input included. Returns `None` if an edit may have
    /// removed the last fact with some input null, as only a scan of all facts can then tell the number.
    pub fn nulls_held(&self) -> Option<usize> {
        let database = &self.database;
        if database.may_have_lost_nulls {
            return None;
        }
        let mut held = database.engine.labels.len() + self.nulls_made() as usize;
        if held != database.nulls as usize {
            held += database.adopted.iter().filter(|&&null| self.origin(null).is_none()).count();
        }
        Some(held.saturating_sub(database.engine.classes.merged_nulls()))
    }

    /// About how many distinct values the expressions in the rules have computed. They are counted only while
    /// [`Guard::allow_computed`](crate::Guard::allow_computed) sets a bound on their number.
    pub fn values_computed(&self) -> u64 {
        self.engine().datalog.computed().max(self.rules.trigger_search.computed())
    }

    /// The rule application that made `null`. Returns `None` for a null of the input, and if an edit has undone the
    /// application.
    pub fn origin(&self, null: Id) -> Option<Origin<'_>> {
        let store = &self.engine().store;
        let (application, variable) = self.applications.of_null(null, &self.rules.tgds, store)?;
        let rule = &self.rules.tgds[application.tgd as usize];
        Some(Origin { rule, variable, frontier: store.rows(rule.triggers).row(application.trigger as usize) })
    }

    /// Returns the TGD application that has added the fact `row` for `atom`, which is a head atom of that TGD. It is
    /// looked up by the null in `row`, so the result is `None` if `atom` has no existential variable. It is also `None`
    /// if an edit has removed the trigger.
    ///
    /// `now` maps each term of the application before it is compared with `row`, so that the caller can account for
    /// merges.
    pub(crate) fn application_of(&self, atom: Occurrence, row: &[Id], now: impl Fn(Id) -> Id) -> Option<Application> {
        let (tgds, store) = (&self.rules.tgds, &self.engine().store);
        let pattern = &tgds[atom.rule].clause.head[atom.atom];
        let (application, _) = self.applications.of_null(row[tgds[atom.rule].null_column(pattern)?], tgds, store)?;
        let is_its_fact = || pattern.row(&application.registers(tgds, store)).map(now).eq(row.iter().copied());
        (application.tgd as usize == atom.rule && is_its_fact()).then_some(application)
    }

    /// The two constants that an EGD equates and that cannot be equal, if the chase has failed on such a pair.
    pub fn clash(&self, meter: &mut Meter<'_>) -> Result<Option<Clash>, Limit> {
        self.egds.as_ref().map_or(Ok(None), |egds| egds.clash(self.engine(), meter))
    }

    /// The [fault](crate::Stop::Fault) that the last run has ended on, if any. The facts so far all follow from the
    /// program even then, but others are missing.
    pub fn fault(&self) -> Option<&InputError> {
        self.fault.as_ref()
    }

    /// Whether the chase has found a violated constraint, or an EGD that equates two constants which cannot be equal.
    pub fn is_inconsistent(&self) -> bool {
        self.has_clash() || self.violated().next().is_some()
    }

    /// Whether the chase has failed because an EGD equates two constants that cannot be equal. [`clash`](Self::clash)
    /// returns them.
    pub fn has_clash(&self) -> bool {
        self.egds.as_ref().is_some_and(EgdRewriter::has_clash)
    }

    /// Whether an EGD has merged two terms or failed on two constants, or an EGD trigger is waiting to be applied.
    pub(crate) fn has_equated_terms(&self) -> bool {
        self.egds.as_ref().is_some_and(|egds| !egds.is_idle())
    }

    /// The index and the body of each constraint that is known to be violated.
    pub fn violated(&self) -> impl Iterator<Item = (usize, &Clause)> {
        let constraints = self.rules.constraints.iter().enumerate();
        let violated = constraints.filter(|(_, (_, flag))| self.engine().store.rows(*flag).count() > 0);
        violated.map(|(index, (body, _))| (index, body))
    }

    /// A warning for each expression or aggregate that was undefined in some match, such as `1 / ?x` for `?x = 0`, as
    /// of the last run that ended.
    pub fn warnings(&self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        for (number, rule) in self.rules.all.iter().enumerate() {
            warnings.extend(self.drops.warnings(number, self.engine()));
            if let RuleKind::Aggregate(index) = rule.kind {
                warnings.extend_from_slice(&self.rules.aggregators[index].warnings);
            }
        }
        // The compiled rules of one EGD share its expressions.
        let mut seen = HashSet::default();
        warnings.retain(|warning| seen.insert(warning.to_string()));
        warnings
    }

    /// Whether each match that `query` has now is sure to remain a match for the rest of the chase. For that, each
    /// predicate that it negates or aggregates must be final. If a merge could undo a match, as of `?x != ?y`, then no
    /// more terms may merge either, and no EGD may have failed.
    ///
    /// `is_loaded` says whether the whole input has been loaded. Until it has, nothing is final.
    pub fn is_ready_for(&self, query: &Query, is_loaded: bool) -> bool {
        let query = Statement::from(query);
        let sees_merges = self.egds.is_some() && use_undone_by_egds(query).is_some();
        query.negative_dependencies().all(|atom| is_loaded && self.is_final(atom.predicate()))
            && (!sees_merges || is_loaded && self.strata.are_merges_final() && !self.has_clash())
    }

    /// Whether `query` can get no more matches. `is_loaded` says whether the whole input has been loaded.
    pub fn has_all_matches_of(&self, query: &Query, is_loaded: bool) -> bool {
        let is_final = |atom: &Atom| self.is_final(atom.predicate());
        is_loaded && self.strata.are_merges_final() && Statement::from(query).read_atoms().all(is_final)
    }

    /// Whether `predicate` has all the facts that it will ever have, given that the whole input is loaded.
    pub fn is_final(&self, predicate: &str) -> bool {
        self.engine().find(predicate).is_none_or(|relation| self.strata.is_final(relation))
    }

    /// Abandons each semi-naive round that a limit has left unfinished, so that rows can be removed. The next run joins
    /// the deltas of those rounds again.
    pub(crate) fn interrupt(&mut self) {
        let Engine { store, datalog, .. } = &mut self.database.engine;
        for datalog in [datalog, &mut self.rules.trigger_search] {
            datalog.interrupt(store);
            datalog.forget_computed();
        }
        self.drops.interrupt(store);
    }
}
