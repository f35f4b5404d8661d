//! The analysis, as a whole or one part at a time.

use std::sync::{Arc, OnceLock};

use chasekit_engine::{Limit, Limits, Meter, Options};
use chasekit_plan::{Program, RuleSet, order_warnings, rule_set};
use chasekit_syntax::{Atom, Rule};

use super::attempt::Attempt;
use super::plan::When;
use crate::acyclicity::{self, Abstraction, bounded_nesting};
use crate::budget::Budget;
use crate::divergence::{Findings, Search, Witness};
use crate::graph::{Edge, Graph};
use crate::report::{Analysis, explain};
use crate::rules::{Rules, equality};
use crate::saturation::propagation::{Propagation, PropagationFailure, Propagator, Step, path_query};
use crate::saturation::{Saturation, suggestion};
use crate::tree::{TreePlan, TreeRefusal, TreeShape};
use crate::verdict;

/// Analyses the rules of one program. Its constraints play no part in a verdict, and its facts only tell whether a name
/// such as `isInteger` is a predicate or a function.
///
/// Each call has the time, the memory and the budget of the [`Options`] anew. A method that gives a `Result` fails
/// with the limit that kept it from an answer.
#[derive(Debug)]
pub struct Analyzer<'a> {
    program: &'a Program,
    limits: Limits,
    rules: Result<Rules, Limit>,
    graph: OnceLock<Arc<Graph>>,
}

impl<'a> Analyzer<'a> {
    /// An analyser with the default budget.
    pub fn new(program: &'a Program) -> Self {
        Self::with_options(program, Options::new())
    }

    /// An analyser that heeds the budget, timeout, memory limit and cancel token of `options`.
    pub fn with_options(program: &'a Program, options: Options) -> Self {
        Self { program, limits: Limits::of(&options), rules: Rules::new(rule_set(program)), graph: OnceLock::new() }
    }

    /// Runs all criteria, from cheap to dear, and explains the result.
    pub fn analyze(&self) -> Analysis {
        let budget = Budget::new(&self.limits);
        let mut analysis = Analysis::new();
        let graph = || self.shared_graph(&budget).cloned();
        let result =
            self.rules().and_then(|rules| verdict::analyze(self.program, rules, graph, &budget, &mut analysis));
        analysis.stopped_by = result.err();
        if let (Saturation::Stopped(cause), Err(limit)) = (&mut analysis.saturation, result) {
            *cause = limit;
        }
        analysis.shape.refuse_unless_plain(self.program);
        let order_warnings = order_warnings(rule_set(self.program));
        analysis.depends_on_order = !order_warnings.is_empty();
        analysis.explanations = explain::explain(&analysis, self.program);
        analysis.explanations.extend(order_warnings);
        analysis.captions = explain::captions(self.program);
        analysis
    }

    /// Whether the rules are weakly acyclic.
    pub fn is_weakly_acyclic(&self) -> bool {
        self.rules().is_ok_and(passes_weak_acyclicity)
    }

    /// The labelled existential dependency graph. Plain rules are jointly acyclic if it has no cycle.
    ///
    /// # Errors
    /// If a limit other than the budget comes first.
    pub fn graph(&self) -> Result<&Graph, Limit> {
        self.shared_graph(&Budget::new(&self.limits)).map(|graph| &**graph)
    }

    /// The atoms that hold along every chain of nulls that follows `path`, unless that is no path of the graph.
    pub fn path_query(&self, path: &[Edge]) -> Option<Vec<Atom>> {
        Some(path_query(self.rules().ok()?, &steps(self.graph().ok()?, path)?))
    }

    /// Whether `path` is base-propagating.
    pub fn base_propagation(&self, path: &[Edge]) -> Propagation {
        self.propagation(|graph| steps(graph, path), |propagator, path, meter| propagator.base(&path, meter))
    }

    /// Whether `first` followed by `second` is step-propagating for `edge`.
    pub fn step_propagation(&self, first: &[Edge], second: &[Edge], edge: &Edge) -> Propagation {
        let resolve = |graph: &Graph| {
            let whole = steps(graph, &[first, second].concat()).filter(|_| !first.is_empty() && !second.is_empty());
            whole.zip(graph.find_edge(edge).map(|edge| Step::of(edge, graph)))
        };
        self.propagation(resolve, |propagator, (path, edge), meter| {
            let (first, second) = path.split_at(first.len());
            propagator.step(first, second, edge, meter)
        })
    }

    /// Whether the rules are saturating, with E and the least rank, or with the reason why not.
    pub fn saturation(&self) -> Saturation {
        self.saturate().map_or_else(Saturation::Stopped, |(saturation, _)| saturation)
    }

    /// Whether the rules are arboreous and path-guarded, with the order ⪯.
    ///
    /// # Errors
    /// If a limit other than the budget comes first.
    pub fn tree_shape(&self) -> Result<TreeShape, Limit> {
        let (_, mut shape) = self.saturate()?;
        shape.refuse_unless_plain(self.program);
        Ok(shape)
    }

    /// Whether model-faithful acyclicity (MFA) shows that the chase ends.
    ///
    /// # Errors
    /// If a limit comes first.
    pub fn is_mfa(&self) -> Result<bool, Limit> {
        self.has_no_cyclic_null(false)
    }

    /// Whether restricted model-faithful acyclicity (RMFA) shows that the chase ends.
    ///
    /// # Errors
    /// If a limit comes first.
    pub fn is_rmfa(&self) -> Result<bool, Limit> {
        self.has_no_cyclic_null(true)
    }

    /// A database on which the chase does not end, if one is found within the budget.
    ///
    /// # Errors
    /// If another limit comes first.
    pub fn witness(&self) -> Result<Option<Witness>, Limit> {
        self.with_graph(|rules, graph, budget| {
            let open: Vec<usize> = graph.cyclic_components().collect();
            let search = Search::new(self.program, rules, graph, &open)?;
            let mut found = Findings::default();
            let start = budget.spent();
            search.for_spines(&mut found, budget, budget.steps)?;
            if found.witness.is_none() {
                search.widely(&mut found, budget, budget.steps.saturating_sub(budget.spent() - start))?;
            }
            Ok(found.witness)
        })
    }

    /// Datalog rules that would make the program saturating, if it is not and some are found within the budget.
    ///
    /// # Errors
    /// If another limit comes first.
    pub fn suggestion(&self) -> Result<Option<Vec<Rule>>, Limit> {
        let budget = Budget::new(&self.limits);
        suggestion::suggest(self.rules()?, &budget, budget.steps)
    }

    fn rules(&self) -> Result<&Rules, Limit> {
        self.rules.as_ref().map_err(|&limit| limit)
    }

    fn shared_graph(&self, budget: &Budget) -> Result<&Arc<Graph>, Limit> {
        if let Some(graph) = self.graph.get() {
            return Ok(graph);
        }
        let graph = budget.freely(|meter| Graph::new(self.rules()?, meter))?;
        Ok(self.graph.get_or_init(|| Arc::new(graph)))
    }

    fn with_graph<T>(&self, work: impl FnOnce(&Rules, &Graph, &Budget) -> Result<T, Limit>) -> Result<T, Limit> {
        let budget = Budget::new(&self.limits);
        work(self.rules()?, self.shared_graph(&budget)?, &budget)
    }

    fn saturate(&self) -> Result<(Saturation, TreeShape), Limit> {
        self.with_graph(|rules, graph, budget| {
            let mut attempt = Attempt::new(rules, graph, budget, Some(self.program));
            attempt.run(|when| matches!(when, When::Always | When::Saturating))?;
            Ok((attempt.saturation, attempt.shape))
        })
    }

    fn has_no_cyclic_null(&self, blocking: bool) -> Result<bool, Limit> {
        if !self.rules()?.growth.is_acyclic() {
            return Ok(false);
        }
        let judge = |rules: &Rules, graph: &Graph, budget: &Budget| {
            // Without a cycle no rule is applied below itself, however large the abstract chase would be.
            if graph.is_acyclic() {
                return Ok(true);
            }
            let abstraction = Abstraction { blocking, nesting: 1, is_summarised: &|_| false };
            let nesting = budget.within(budget.steps, |meter| bounded_nesting(rules, graph, abstraction, meter))?;
            Ok(nesting.ok_or(Limit::Budget)?.is_some())
        };
        self.with_graph(|rules, graph, budget| match budget.freely(|meter| equality::singular(rules, meter))? {
            None => judge(rules, graph, budget),
            Some(singular) => judge(&singular, &budget.freely(|meter| Graph::new(&singular, meter))?, budget),
        })
    }

    fn propagation<P>(
        &self,
        resolve: impl FnOnce(&Graph) -> Option<P>,
        check: impl FnOnce(&mut Propagator<'_>, P, &mut Meter<'_>) -> Result<Option<PropagationFailure>, Limit>,
    ) -> Propagation {
        let outcome = self.with_graph(|rules, graph, budget| {
            let Some(path) = resolve(graph) else { return Ok(Propagation::NotAPath) };
            let failure =
                budget.within(budget.steps, |meter| check(&mut Propagator::new(rules, meter)?, path, meter))?;
            Ok(failure.ok_or(Limit::Budget)?.map_or(Propagation::Holds, Propagation::Fails))
        });
        outcome.unwrap_or_else(Propagation::Stopped)
    }
}

fn steps(graph: &Graph, path: &[Edge]) -> Option<Vec<Step>> {
    let is_path = !path.is_empty() && path.windows(2).all(|pair| pair[0].target == pair[1].source);
    is_path.then(|| path.iter().map(|edge| Some(Step::of(graph.find_edge(edge)?, graph))).collect())?
}

fn passes_weak_acyclicity(rules: &Rules) -> bool {
    rules.growth.is_acyclic() && acyclicity::is_weakly_acyclic(rules)
}

/// Whether the rules of `set` are weakly acyclic, and compute no value along a cycle.
pub fn is_weakly_acyclic(set: &RuleSet) -> bool {
    Rules::new(set).is_ok_and(|rules| passes_weak_acyclicity(&rules))
}

/// Whether some criterion proves that the chase of `set` ends on every database.
pub fn proves_termination(set: &RuleSet, limits: &Limits) -> Result<bool, Limit> {
    Ok(verdict::termination(&Rules::new(set)?, &Budget::new(limits))?.is_some())
}

/// What the tree chase needs to run `program`, or why it cannot.
pub fn tree_plan(program: &Program, limits: &Limits) -> Result<Result<TreePlan, TreeRefusal>, Limit> {
    if let Some(refusal) = TreeRefusal::unless_plain(program) {
        return Ok(Err(refusal));
    }
    let analyzer =
        Analyzer { program, limits: limits.clone(), rules: Rules::new(rule_set(program)), graph: OnceLock::new() };
    let TreeShape { plan, refusal, .. } = analyzer.tree_shape()?;
    Ok(refusal.map_or_else(|| plan.ok_or(TreeRefusal::Undecided), Err))
}
