//! A program after the passes for some queries.

use chasekit_engine::{Chase, Database, Limit, Role};
use chasekit_plan::{Demand, Magic, magic, relevance};
use chasekit_syntax::{Fact, Program, Query, Value, program};

use crate::query::Strategy;
use crate::query::bounds::Bounds;
use crate::query::precedence::awaiting_rules;

/// What is run for some queries.
#[derive(Debug)]
pub struct Plan {
    relevant: Program,
    /// For each of its rules, the index in the user's program.
    origins: Vec<usize>,
    /// The labelled nulls of all rules. They get their numbers as in the whole chase, since `#min` can tell.
    named_nulls: Vec<Value>,
    queries: Vec<Query>,
    /// The predicates whose demands have turned out to be of no use.
    in_full: Vec<String>,
    /// What is run, unless that is the relevant program itself.
    rewritten: Option<Magic>,
    pub(crate) bounds: Bounds,
}

impl Plan {
    pub(crate) fn new(mut program: Program, queries: Vec<Query>, strategy: Strategy) -> Self {
        let named_nulls = program::named_nulls(&program).cloned().collect();
        let origins =
            if strategy.relevance { relevance(&mut program, &queries) } else { (0..program.rules().len()).collect() };
        let magic = if strategy.magic { magic(&program, &queries, &[]) } else { None };
        let rewritten = with_precedence(magic, &program, &queries);
        let bounds = Bounds::of(rewritten.as_ref().map_or(&program, |it| &it.program), &queries);
        Self { relevant: program, origins, named_nulls, queries, in_full: Vec::new(), rewritten, bounds }
    }

    pub(crate) fn demands(&self) -> &[Demand] {
        self.rewritten.as_ref().map_or(&[], |it| &it.helpers)
    }

    /// Does without the demands on these predicates from now on.
    pub(crate) fn want_in_full(&mut self, predicates: Vec<String>) {
        self.in_full.extend(predicates);
        let magic = magic(&self.relevant, &self.queries, &self.in_full);
        self.rewritten = with_precedence(magic, &self.relevant, &self.queries);
        self.bounds = Bounds::of(self.to_run(), &self.queries);
    }

    /// The queries.
    pub fn queries(&self) -> &[Query] {
        &self.queries
    }

    /// The rules, facts and tables that the queries need.
    pub fn relevant(&self) -> &Program {
        &self.relevant
    }

    /// The index in [`relevant`](Self::relevant) of a rule that is run, and that in the user's program.
    ///
    /// # Panics
    /// If a pass has made the rule up.
    pub(crate) fn origin(&self, rule: usize) -> [usize; 2] {
        let relevant = self.rewritten.as_ref().map_or(Some(rule), |it| it.origins[rule]);
        self.origin_of_relevant(relevant.expect("the rule comes from one of the user's"))
    }

    /// The same for a rule of the relevant program.
    pub(crate) fn origin_of_relevant(&self, rule: usize) -> [usize; 2] {
        [rule, self.origins[rule]]
    }

    /// Whether two plans for one program have the same rules and facts.
    pub(crate) fn runs_the_same_as(&self, other: &Self) -> bool {
        self.to_run().rules() == other.to_run().rules()
            && self.seeds() == other.seeds()
            && self.relevant.predicates().eq(other.relevant.predicates())
    }

    pub(crate) fn to_run(&self) -> &Program {
        self.rewritten.as_ref().map_or(&self.relevant, |it| &it.program)
    }

    pub(crate) fn seeds(&self) -> &[Fact] {
        self.rewritten.as_ref().map_or(&[], |it| &it.seeds)
    }

    /// A chase of what is run. Demands are no facts of the user's, and do not count towards the limit on those.
    pub(crate) fn chase(&self, mut database: Database) -> Result<Chase, Limit> {
        self.demands().iter().for_each(|it| _ = database.engine.declare_as(&it.name, it.arity, Role::Hidden));
        self.to_run().predicates().for_each(|(name, arity)| _ = database.engine.declare(name, arity));
        database.number_nulls(self.named_nulls.iter())?;
        Chase::compile(database, self.to_run())
    }
}

/// `magic`, or else `relevant`, with the rules that let what queries and constraints await go first. It is none if
/// that is `relevant` as it is.
fn with_precedence(magic: Option<Magic>, relevant: &Program, queries: &[Query]) -> Option<Magic> {
    let awaiting = awaiting_rules(magic.as_ref().map_or(relevant, |magic| &magic.program), queries);
    if awaiting.is_empty() {
        return magic;
    }
    let mut rewritten = magic.unwrap_or_else(|| Magic {
        program: relevant.clone(),
        origins: (0..relevant.rules().len()).map(Some).collect(),
        seeds: Vec::new(),
        helpers: Vec::new(),
    });
    rewritten.origins.extend(awaiting.iter().map(|_| None));
    program::rewrite_rules(&mut rewritten.program, |rules| rules.into_iter().chain(awaiting).collect());
    Some(rewritten)
}
