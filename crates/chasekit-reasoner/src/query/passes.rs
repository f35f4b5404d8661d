//! The rules that a search runs: the user's, after relevance, magic sets and precedence.

use std::sync::Arc;

use chasekit_engine::{Chase, Database, Guard, Limit, Role};
use chasekit_plan::{Magic, Predicate, RuleSet, magic, relevance};
use chasekit_syntax::Fact;

use super::bounds::Bounds;
use super::precedence::with_precedence;

/// Which optimisations a search for the answers to queries uses. They never change what the certain answers are, but
/// they decide for which queries the search proves its answers complete, and how soon.
#[derive(Clone, Copy, Debug)]
pub struct Strategy {
    /// Whether to leave out the rules and facts that the queries cannot use.
    pub relevance: bool,
    /// Whether to push constants into the Datalog rules, by magic sets.
    pub magic: bool,
    /// For tests: whether to pause the chase very often, and to try a finite model at each pause whatever it costs.
    /// Otherwise small programs would end before any is tried.
    pub is_eager: bool,
}

impl Default for Strategy {
    fn default() -> Self {
        Self { relevance: true, magic: true, is_eager: false }
    }
}

/// The rules of a search, before and after they are rewritten for its queries. The rewriting passes drop irrelevant
/// rules, apply magic sets, and let the rules behind a negated or aggregated predicate run first.
#[derive(Debug)]
pub struct Passes {
    /// The rules that the queries need, whose facts and tables have to be loaded.
    pub relevant: Arc<RuleSet>,
    /// The rules that the chase runs. They are the relevant rules after magic sets, and after [`with_precedence`] has
    /// arranged for negated or aggregated predicates to be completed first.
    pub(super) to_run: Arc<RuleSet>,
    /// The magic facts that hold from the start.
    pub(super) seeds: Vec<Fact>,
    /// Each predicate that magic sets have added, and the predicate that it restricts.
    pub(super) restrictions: Vec<[Predicate; 2]>,
    pub(super) bounds: Bounds,
    /// The predicates that are derived in full, without magic sets, because their magic predicates have cost more than
    /// they saved.
    in_full: Vec<Predicate>,
}

impl Passes {
    pub(super) fn new(set: RuleSet, strategy: Strategy) -> Self {
        let relevant = Arc::new(if strategy.relevance { relevance(&set) } else { set });
        let magic = if strategy.magic { magic(&relevant, &[]) } else { None };
        Self::after_magic(relevant, magic)
    }

    fn after_magic(relevant: Arc<RuleSet>, magic: Option<Magic>) -> Self {
        let (set, seeds, restrictions) = match magic {
            Some(Magic { set, seeds, restrictions }) => (Arc::new(set), seeds, restrictions),
            None => (Arc::clone(&relevant), Vec::new(), Vec::new()),
        };
        let to_run = with_precedence(&set).map_or(set, Arc::new);
        let bounds = Bounds::of(&to_run);
        Self { relevant, to_run, seeds, restrictions, bounds, in_full: Vec::new() }
    }

    /// Rewrites the rules again so that `predicates`, and those of earlier calls, are derived in full instead of being
    /// restricted by magic predicates.
    pub(super) fn want_in_full(&mut self, predicates: Vec<Predicate>) {
        let in_full = [std::mem::take(&mut self.in_full), predicates].concat();
        let rewritten = Self::after_magic(Arc::clone(&self.relevant), magic(&self.relevant, &in_full));
        *self = Self { in_full, ..rewritten };
    }

    /// Whether `other`, which must be for the same program, runs the same rules over the same predicates, with the same
    /// initial magic facts.
    pub(super) fn runs_the_same_as(&self, other: &Self) -> bool {
        self.to_run.rules() == other.to_run.rules()
            && self.seeds == other.seeds
            && self.to_run.predicates().iter().eq(other.to_run.predicates().iter())
    }

    /// Compiles the rewritten rules into a chase over `database`, without running it.
    pub(super) fn chase(&self, mut database: Database, guard: &Guard) -> Result<Chase, Limit> {
        let predicates = self.to_run.predicates();
        // Magic facts are no facts of the user's, and do not count towards the limit on those.
        for &[magic, _] in &self.restrictions {
            database.engine_mut().declare_as(predicates.name(magic), predicates.arity(magic), Role::Hidden);
        }
        Chase::compile(database, &self.to_run, guard)
    }
}
