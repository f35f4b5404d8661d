//! The analysis, as a whole or one part at a time.

use std::sync::{Arc, OnceLock};

use chasekit_engine::{Guard, Limit, Limits, Meter, Options, lowered_bytes};
use chasekit_plan::{Program, RuleSet, order_warnings, rule_set};
use chasekit_syntax::{Atom, Rule};

use super::attempt::Attempt;
use super::schedule::When;
use crate::acyclicity::{self, Abstraction};
use crate::budget::Budget;
use crate::divergence::{Findings, Search, Witness};
use crate::graph::{Edge, Graph};
use crate::report::{Analysis, Criterion, explain};
use crate::rules::{Rules, equality};
use crate::saturation::propagation::{Checked, PathEdge, Propagation, Propagator, path_query};
use crate::saturation::{Saturation, suggestion};
use crate::tree::{TreeLayout, TreeRefusal, TreeShape};
use crate::verdict;

/// Analyses whether the chase of one program's rules ends on every database. Its constraints and facts play no part in
/// a verdict.
///
/// The timeout, memory limit and budget of the [`Options`] apply to each call separately. A method that returns a
/// `Result` fails with the limit that kept it from an answer.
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
        Self::under(program, Limits::of(&options))
    }

    fn under(program: &'a Program, mut limits: Limits) -> Self {
        let rules = compile(rule_set(program), &mut limits);
        Self { program, limits, rules, graph: OnceLock::new() }
    }

    /// Runs all criteria, from cheap to expensive, and explains the result.
    pub fn analyze(&self) -> Analysis {
        let mut analysis = Analysis::new();
        analysis.stopped_by = self.run_criteria(&mut analysis).err();
        if let (Saturation::Stopped(cause), Some(limit)) = (&mut analysis.saturation, analysis.stopped_by) {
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

    /// The labelled existential dependency graph. It has an edge from one existential variable to another if a null of
    /// the first can reach the frontier of the second's rule. Plain rules are jointly acyclic if it has no cycle.
    ///
    /// # Errors
    /// If a limit other than the budget comes first.
    pub fn graph(&self) -> Result<&Graph, Limit> {
        self.shared_graph(&Budget::new(&self.limits)).map(|graph| &**graph)
    }

    /// The path query of `path`: the body and head atoms of each rule on it, where each rule takes the null of the one
    /// before. `None` if `path` is not a nonempty path of the [graph](Self::graph), or a limit keeps the graph from
    /// being built.
    pub fn path_query(&self, path: &[Edge]) -> Option<Vec<Atom>> {
        Some(path_query(self.rules().ok()?, &steps(self.graph().ok()?, path)?))
    }

    /// Checks base propagation, a condition of the saturation criterion, on a path of the [graph](Self::graph). Let the
    /// first rule on `path` be applied to a term `x`, and each further rule to the null of the one before. The check
    /// holds if the Datalog rules then derive the first rule's head with the last null in place of `x`.
    pub fn base_propagation(&self, path: &[Edge]) -> Propagation {
        self.propagation(|graph| steps(graph, path), |propagator, path, meter| propagator.base(&path, meter))
    }

    /// Checks step propagation, a condition of the saturation criterion, on two consecutive paths of the
    /// [graph](Self::graph), which stand for one chain of nulls. It holds if the Datalog rules keep the rule that
    /// `edge` leads to satisfied: given its head for the null at the end of `first`, they derive it for the null at the
    /// end of `second`.
    pub fn step_propagation(&self, first: &[Edge], second: &[Edge], edge: &Edge) -> Propagation {
        let resolve = |graph: &Graph| {
            let path = steps(graph, &[first, second].concat())?;
            let edge = PathEdge::of(graph.find_edge(edge)?, graph);
            (!first.is_empty() && !second.is_empty()).then_some((path, edge))
        };
        self.propagation(resolve, |propagator, (path, edge), meter| {
            let (first, second) = path.split_at(first.len());
            propagator.step(first, second, edge, meter)
        })
    }

    /// Decides the saturation criterion for termination, which asks whether the Datalog rules derive enough heads to
    /// stop every cycle of existential rules. If it holds, the result has the best upper bound found on the size of the
    /// chase. If not, it has the reason.
    pub fn saturation(&self) -> Saturation {
        self.saturate().map_or_else(Saturation::Stopped, |analysis| analysis.saturation)
    }

    /// Decides whether the nulls of the rules form a tree, and whether each match of a body lies on one branch of it.
    /// The tree chase needs both.
    ///
    /// # Errors
    /// If a limit other than the budget comes first.
    pub fn tree_shape(&self) -> Result<TreeShape, Limit> {
        let mut shape = self.saturate()?.shape;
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

    /// Searches for a database on which the chase does not end. Returns `None` if none is found within the budget.
    ///
    /// # Errors
    /// If a limit other than the budget comes first.
    pub fn witness(&self) -> Result<Option<Witness>, Limit> {
        self.with_graph(|rules, graph, budget| {
            let open: Vec<usize> = graph.cyclic_components().collect();
            let search = Search::new(self.program, rules, graph, &open)?;
            let mut found = Findings::default();
            let share = budget.whole();
            search.for_spines(&mut found, share)?;
            if found.witness.is_none() {
                search.widely(&mut found, share.of_rest(1))?;
            }
            Ok(found.witness)
        })
    }

    /// Returns Datalog rules that, if added, would make the program meet the saturation criterion for termination.
    /// `None` if it already does, if its rules are not plain, or if no such rules are found within the budget.
    ///
    /// # Errors
    /// If a limit other than the budget comes first.
    pub fn suggestion(&self) -> Result<Option<Vec<Rule>>, Limit> {
        suggestion::suggest(self.rules()?, Budget::new(&self.limits).whole())
    }

    fn rules(&self) -> Result<&Rules, Limit> {
        self.rules.as_ref().map_err(|&limit| limit)
    }

    /// Runs all criteria, and fills in `analysis` as far as the limits allow.
    fn run_criteria(&self, analysis: &mut Analysis) -> Result<(), Limit> {
        let (rules, budget) = (self.rules()?, &Budget::new(&self.limits));
        let is_weakly_acyclic = acyclicity::is_weakly_acyclic(rules);
        analysis.growth = rules.growth.clone();
        analysis.egds = rules.egds;
        analysis.is_weakly_acyclic = is_weakly_acyclic && rules.growth.is_acyclic();
        // The first criterion that holds is recorded at once, so that the verdict survives a limit on later work.
        let conclude = |analysis: &mut Analysis, for_nulls: Option<Criterion>| -> Result<(), Limit> {
            if let (None, Some(for_nulls)) = (analysis.without_egds, for_nulls) {
                analysis.without_egds = Some(for_nulls);
                analysis.criterion = verdict::confirm(for_nulls, rules, budget)?;
            }
            Ok(())
        };
        conclude(analysis, is_weakly_acyclic.then_some(Criterion::WeakAcyclicity))?;
        let graph = self.shared_graph(budget)?;
        analysis.graph = Some(Arc::clone(graph));
        conclude(analysis, graph.is_acyclic().then_some(Criterion::JointAcyclicity))?;
        let mut attempt = Attempt::new(rules, graph, budget, analysis);
        attempt.reported = Some(self.program);
        attempt.run(|when| when != When::LapFails)?;
        conclude(attempt.analysis, attempt.criterion)?;
        attempt.run(|when| when == When::LapFails)
    }

    /// The existential dependency graph of the rules, which is built on first use under the limits of `budget`.
    fn shared_graph(&self, budget: &Budget) -> Result<&Arc<Graph>, Limit> {
        if let Some(graph) = self.graph.get() {
            return Ok(graph);
        }
        let graph = budget.freely(|meter| Graph::new(self.rules()?, meter))?;
        Ok(self.graph.get_or_init(|| Arc::new(graph)))
    }

    /// Runs `work` on the rules and their existential dependency graph, with a fresh budget.
    fn with_graph<T>(&self, work: impl FnOnce(&Rules, &Graph, &Budget) -> Result<T, Limit>) -> Result<T, Limit> {
        let budget = Budget::new(&self.limits);
        work(self.rules()?, self.shared_graph(&budget)?, &budget)
    }

    /// Runs only the saturation criterion and the test of whether the tree chase applies. The rest of the returned
    /// analysis is empty.
    fn saturate(&self) -> Result<Analysis, Limit> {
        let (budget, mut analysis) = (Budget::new(&self.limits), Analysis::new());
        let mut attempt = Attempt::new(self.rules()?, self.shared_graph(&budget)?, &budget, &mut analysis);
        attempt.reported = Some(self.program);
        attempt.run(|when| matches!(when, When::Always | When::Saturating))?;
        Ok(analysis)
    }

    /// Whether the rules are model-faithful acyclic (MFA), or restricted MFA if `blocking` is set. If an EGD can merge
    /// nulls or constants of the rules, the test runs on rewritten rules, in which joins go through an explicit
    /// equality predicate (singularisation).
    fn has_no_cyclic_null(&self, blocking: bool) -> Result<bool, Limit> {
        if !self.rules()?.growth.is_acyclic() {
            return Ok(false);
        }
        let judge = |rules: &Rules, graph: &Graph, budget: &Budget| {
            // Without a cycle no rule is applied below itself, however large the abstract chase would be.
            if graph.is_acyclic() {
                return Ok(true);
            }
            let abstraction = Abstraction { rules, graph, is_summarised: &|_| false };
            let nesting = budget.whole().run(|meter| abstraction.bounded_nesting(blocking, 1, meter))?;
            Ok(nesting.ok_or(Limit::Budget)?.is_some())
        };
        self.with_graph(|rules, graph, budget| match budget.freely(|meter| equality::singular(rules, meter))? {
            None => judge(rules, graph, budget),
            Some(singular) => judge(&singular, &budget.freely(|meter| Graph::new(&singular, meter))?, budget),
        })
    }

    /// Runs a check of base or step propagation, with a fresh budget. `resolve` looks the user's edges up in the
    /// existential dependency graph, and `check` tests what it returns. If it returns `None`, the result is
    /// [`Propagation::NotAPath`].
    fn propagation<P>(
        &self,
        resolve: impl FnOnce(&Graph) -> Option<P>,
        check: impl FnOnce(&mut Propagator<'_>, P, &mut Meter<'_>) -> Checked,
    ) -> Propagation {
        let outcome = self.with_graph(|rules, graph, budget| {
            let Some(path) = resolve(graph) else { return Ok(Propagation::NotAPath) };
            let failure = budget.whole().run(|meter| check(&mut Propagator::new(rules, meter)?, path, meter))?;
            Ok(failure.ok_or(Limit::Budget)?.map_or(Propagation::Holds, Propagation::Fails))
        });
        outcome.unwrap_or_else(Propagation::Stopped)
    }
}

/// Converts the user's edges to [`PathEdge`]s. `None` unless they form a nonempty path of `graph`.
fn steps(graph: &Graph, path: &[Edge]) -> Option<Vec<PathEdge>> {
    let is_path = !path.is_empty() && path.windows(2).all(|pair| pair[0].target == pair[1].source);
    is_path.then(|| path.iter().map(|edge| Some(PathEdge::of(graph.find_edge(edge)?, graph))).collect())?
}

/// Compiles `set` for the criteria, and takes the memory for that off `limits`.
fn compile(set: &RuleSet, limits: &mut Limits) -> Result<Rules, Limit> {
    let bytes = 2 * lowered_bytes(set);
    Guard::new(limits.clone()).claim(bytes)?;
    limits.memory = limits.memory.map(|most| most - bytes);
    Rules::new(set)
}

fn passes_weak_acyclicity(rules: &Rules) -> bool {
    rules.growth.is_acyclic() && acyclicity::is_weakly_acyclic(rules)
}

/// Whether the rules of `set` are weakly acyclic, and no recursion feeds a computed value back, as `p(?x + 1) :- p(?x)`
/// does.
pub fn is_weakly_acyclic(set: &RuleSet) -> bool {
    Rules::new(set).is_ok_and(|rules| passes_weak_acyclicity(&rules))
}

/// Whether some criterion proves that the chase of `set` ends on every database.
pub fn proves_termination(set: &RuleSet, limits: &Limits) -> Result<bool, Limit> {
    let mut limits = limits.clone();
    let rules = compile(set, &mut limits)?;
    Ok(verdict::termination(&rules, &Budget::new(&limits))?.is_some())
}

/// Returns what the tree chase needs to run `program`. The inner error says why the tree chase refuses the program, and
/// the outer one which limit stopped the analysis.
pub fn tree_layout(program: &Program, limits: &Limits) -> Result<Result<TreeLayout, TreeRefusal>, Limit> {
    if let Some(refusal) = TreeRefusal::unless_plain(program) {
        return Ok(Err(refusal));
    }
    let analyzer = Analyzer::under(program, limits.clone());
    let TreeShape { layout, refusal, .. } = analyzer.tree_shape()?;
    Ok(refusal.map_or_else(|| layout.ok_or(TreeRefusal::Undecided), Err))
}
