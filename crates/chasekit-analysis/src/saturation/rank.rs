//! Rank, and the bounds that it gives (Definition 23 and Theorem 25 of the paper).

use chasekit_engine::Limit;
use foldhash::HashMap;

use super::search::{EdgeSet, Saturator};
use crate::budget::Share;
use crate::graph::{Edge, Graph, Variable, VertexId};

/// A strongly connected component of the existential dependency graph, for rules that meet the saturation criterion.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Component {
    pub(crate) variables: Vec<Variable>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) rank: usize,
    confluence: usize,
}

impl Component {
    /// The existential variables in the component.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The edges that the saturation criterion has chosen to break all cycles of the component. The paper calls them E.
    pub fn saturating_edges(&self) -> &[Edge] {
        &self.edges
    }

    /// The component's rank k: the number of its nulls is at most k-fold exponential in the size of the database.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The greatest confluence of an existential variable in the component. The confluence of a variable is the number
    /// of frontier variables through which its rule can get nulls of the same component.
    pub fn confluence(&self) -> usize {
        self.confluence
    }
}

/// A bound on the size of the chase, for rules that meet the saturation criterion. Each component of the existential
/// dependency graph has a *rank* k: it makes at most k-fold exponentially many nulls. Each also lists the edges at
/// which the criterion breaks its cycles, as the rank depends on those.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ranking {
    components: Vec<Component>,
    is_least: bool,
}

impl Ranking {
    /// The rank of the rules. At rank 0 the chase has polynomial size, and each further rank adds an exponential.
    pub fn rank(&self) -> usize {
        self.components.iter().map(Component::rank).max().unwrap_or(0)
    }

    /// Whether the rank is known to be the lowest that any choice of cycle-breaking edges gives. It is false if the
    /// budget cut that search short. The rank is a valid upper bound in either case.
    pub fn is_least(&self) -> bool {
        self.is_least
    }

    /// The strongly connected components of the existential dependency graph, each before those that it has an edge to.
    pub fn components(&self) -> &[Component] {
        &self.components
    }

    /// How the size of the chase can grow with the database, such as `polynomial` or `doubly exponential`.
    pub fn size_bound(&self) -> String {
        match self.rank() {
            0 => "polynomial".to_owned(),
            1 => "exponential".to_owned(),
            2 => "doubly exponential".to_owned(),
            rank => format!("{rank}-fold exponential"),
        }
    }

    /// The data complexity of Boolean queries, such as `PTime` or `2-ExpTime`.
    pub fn time_complexity(&self) -> String {
        complexity(self.rank(), "Time")
    }

    /// Builds the public form of `ranks`, with the cycle-breaking edges that `saturator` now holds for each component.
    pub(crate) fn new(saturator: &Saturator<'_>, ranks: &Ranks) -> Self {
        let Saturator { graph, sets, .. } = saturator;
        let component = |(number, variables): (usize, Vec<&Variable>)| Component {
            variables: variables.into_iter().cloned().collect(),
            edges: sets.get(&number).iter().flat_map(|it| &it.edges).map(|&edge| graph.edge(edge)).collect(),
            rank: ranks.of_component[number],
            confluence: graph.component_confluence(number),
        };
        Self { components: graph.components().enumerate().map(component).collect(), is_least: ranks.is_least }
    }
}

/// The name of the complexity class with `exponentials` exponentials in `resource`, which is `Time` or `Space`.
pub(crate) fn complexity(exponentials: usize, resource: &str) -> String {
    match exponentials {
        0 => format!("P{resource}"),
        1 => format!("Exp{resource}"),
        _ => format!("{exponentials}-Exp{resource}"),
    }
}

/// The rank of each component of the existential dependency graph, computed in topological order. A component of rank k
/// has at most k-fold exponentially many nulls.
#[derive(Debug, Default)]
pub(crate) struct Ranks {
    pub of_component: Vec<usize>,
    /// For each group of frontier variables that have the same body positions, the greatest rank of a component whose
    /// nulls can reach those variables. Only the components that are already ranked count.
    before_classes: Vec<usize>,
    /// For each rule, the greatest rank of a component whose nulls can reach the rule's frontier. Only the components
    /// that are already ranked count. A rule is absent if the result is 0.
    before_rules: HashMap<usize, usize>,
    is_least: bool,
}

impl Ranks {
    /// Computes the least rank of each component, that is, the fewest exponentials that bound the number of its nulls,
    /// as far as `share` allows. The cycle-breaking edges that give this rank are stored in `saturator`, which must
    /// already have some valid set of them for every cyclic component.
    ///
    /// Lowering the rank of a component never raises that of a later one, so they are minimised one at a time.
    pub fn least(saturator: &mut Saturator<'_>, share: Share<'_>) -> Result<Self, Limit> {
        let graph = saturator.graph;
        let before_classes = vec![0; graph.class_count()];
        let mut ranks = Self { before_classes, is_least: true, ..Self::default() };
        let mut of_omegas = vec![0; graph.omega_count()];
        for component in 0..graph.components.len() {
            let mut rank = ranks.given(graph, component, saturator.sets.get(&component));
            // No set E gives less than the ranks that come in, or than the component's confluence forces.
            let floor = ranks.given(graph, component, None).max(graph.component_confluence(component).min(2));
            while rank > floor {
                let avoid = ranks.targets_above(graph, component, rank - 1);
                let lower = share.run(|meter| saturator.find(component, &avoid, meter))?;
                ranks.is_least &= lower.is_some();
                let Some(set) = lower.flatten() else { break };
                rank = ranks.given(graph, component, Some(&set));
                saturator.sets.insert(component, set);
            }
            ranks.of_component.push(rank);
            for &vertex in &graph.components[component] {
                // Vertices with the same Ω have the same outgoing edges, so one of them is enough.
                let of_omega = &mut of_omegas[graph.vertices[vertex].omega];
                if rank > *of_omega {
                    *of_omega = rank;
                    ranks.pass_on(rank, vertex, graph);
                }
            }
        }
        Ok(ranks)
    }

    /// Records that the nulls of `source` have the rank `rank`, for each rule and frontier variable that they can
    /// reach. The ranks of later components are computed from these records.
    fn pass_on(&mut self, rank: usize, source: VertexId, graph: &Graph) {
        for class in graph.classes_after(source) {
            if rank > self.before_classes[class] {
                self.before_classes[class] = rank;
                for &(rule, _) in graph.labels(class) {
                    let before = self.before_rules.entry(rule).or_default();
                    *before = rank.max(*before);
                }
            }
        }
    }

    /// The greatest rank k of any component. The chase of the rules has at most k-fold exponential size.
    pub fn greatest(&self) -> usize {
        self.of_component.iter().copied().max().unwrap_or(0)
    }

    /// Computes the rank of `component` if its cycles are broken by the edges in `set`. The earlier components must
    /// have their ranks already. If `set` is `None`, it returns the greatest rank of an earlier component with an edge
    /// into this one.
    fn given(&self, graph: &Graph, component: usize, set: Option<&EdgeSet>) -> usize {
        let rules = graph.components[component].iter().map(|&vertex| graph.vertices[vertex].variable.rule);
        let inputs = rules.filter_map(|rule| self.before_rules.get(&rule).copied());
        let targets = set.into_iter().flat_map(|set| &set.targets).map(|&target| self.as_target(graph, target));
        inputs.chain(targets).max().unwrap_or(0)
    }

    /// The rank that the component of the existential variable `target` has at least, if its cycles are broken at an
    /// edge into `target`. That is the greatest rank of a null in the edge's context (the rule's other frontier
    /// variables), plus 1 if the component has confluence 1, or else plus 2. `target` itself must have confluence 1.
    fn as_target(&self, graph: &Graph, target: VertexId) -> usize {
        let vertex = &graph.vertices[target];
        let contexts = graph.labels_into(target).iter().filter(|(_, label)| !vertex.labels.contains(label));
        let context_rank = contexts.map(|&(class, _)| self.before_classes[class]).max().unwrap_or(0);
        context_rank + graph.component_confluence(vertex.component).min(2)
    }

    /// The existential variables of `component` at which breaking a cycle would make its rank exceed `rank`. Each is
    /// wrapped in a list of one, so that the result can be passed to [`Saturator::find`] as the variables to avoid.
    pub fn targets_above(&self, graph: &Graph, component: usize, rank: usize) -> Vec<Vec<VertexId>> {
        let possible = graph.components[component].iter().filter(|&&vertex| graph.vertices[vertex].labels.len() == 1);
        possible.filter(|&&vertex| self.as_target(graph, vertex) > rank).map(|&vertex| vec![vertex]).collect()
    }
}
