//! The rules that a search runs: the user's, after relevance, magic sets and precedence.

use std::sync::Arc;

use chasekit_engine::{Chase, Database, Limit, Role};
use chasekit_plan::{Magic, Predicate, RuleSet, magic, relevance};
use chasekit_syntax::Fact;
use chasekit_value::Value;

use super::bounds::Bounds;
use super::precedence::with_precedence;

/// Which means a search uses. Answers do not depend on it, but it decides which come out complete, and how soon.
#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    /// Whether to leave out what the queries cannot use.
    pub relevance: bool,
    /// Whether to push constants into the Datalog rules, by magic sets.
    pub magic: bool,
    /// Whether to try finite models from the first fact on, even if the chase is about to end.
    pub is_eager: bool,
}

impl Default for Strategy {
    fn default() -> Self {
        Self { relevance: true, magic: true, is_eager: false }
    }
}

/// A rule set before and after the passes for its queries.
#[derive(Debug)]
pub struct Passes {
    /// The rules that the queries need, whose facts and tables have to be loaded.
    pub relevant: Arc<RuleSet>,
    /// The rules that the chase runs: the relevant ones after magic sets and precedence.
    pub(super) to_run: Arc<RuleSet>,
    /// The magic facts that hold from the start.
    pub(super) seeds: Vec<Fact>,
    /// Each predicate that magic sets have added, and the predicate that it restricts.
    pub(super) restrictions: Vec<[Predicate; 2]>,
    pub(super) bounds: Bounds,
    /// The labelled nulls of all rules. They get their numbers as in the whole chase, since `#min` can tell.
    labelled_nulls: Vec<Value>,
    /// The predicates whose magic predicates have turned out to be of no use.
    in_full: Vec<Predicate>,
}

impl Passes {
    pub(super) fn new(set: RuleSet, strategy: Strategy) -> Self {
        let labelled_nulls = set.labelled_nulls().cloned().collect();
        let relevant = Arc::new(if strategy.relevance { relevance(&set) } else { set });
        let magic = if strategy.magic { magic(&relevant, &[]) } else { None };
        Self { labelled_nulls, ..Self::after_magic(relevant, magic) }
    }

    fn after_magic(relevant: Arc<RuleSet>, magic: Option<Magic>) -> Self {
        let (set, seeds, restrictions) = match magic {
            Some(Magic { set, seeds, restrictions }) => (Arc::new(set), seeds, restrictions),
            None => (Arc::clone(&relevant), Vec::new(), Vec::new()),
        };
        let to_run = with_precedence(&set).map_or(set, Arc::new);
        let bounds = Bounds::of(&to_run);
        Self { relevant, to_run, seeds, restrictions, bounds, labelled_nulls: Vec::new(), in_full: Vec::new() }
    }

    /// Does without magic predicates for `predicates` from now on.
    pub(super) fn want_in_full(&mut self, predicates: Vec<Predicate>) {
        let in_full = [std::mem::take(&mut self.in_full), predicates].concat();
        let rewritten = Self::after_magic(Arc::clone(&self.relevant), magic(&self.relevant, &in_full));
        *self = Self { labelled_nulls: std::mem::take(&mut self.labelled_nulls), in_full, ..rewritten };
    }

    /// Whether `other`, which is for the same program, has the same rules, seeds and predicates.
    pub(super) fn runs_the_same_as(&self, other: &Self) -> bool {
        self.to_run.rules() == other.to_run.rules()
            && self.seeds == other.seeds
            && self.to_run.predicates().iter().eq(other.to_run.predicates().iter())
    }

    /// A chase of the rules to run, on `database`.
    pub(super) fn chase(&self, mut database: Database) -> Result<Chase, Limit> {
        let predicates = self.to_run.predicates();
        // Magic facts are no facts of the user's, and do not count towards the limit on those.
        for &[magic, _] in &self.restrictions {
            database.engine_mut().declare_as(predicates.name(magic), predicates.arity(magic), Role::Hidden);
        }
        database.number_nulls(self.labelled_nulls.iter())?;
        Chase::compile(database, &self.to_run)
    }
}
