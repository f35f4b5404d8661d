//! Rank, and the bounds that it gives (Definition 23 and Theorem 25 of the paper).

use chasekit_engine::Limit;
use foldhash::HashMap;

use super::{Cut, Saturator};
use crate::budget::{Budget, Share};
use crate::graph::{Edge, Graph, Variable, VertexId};

/// A strongly connected component of saturating rules.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Component {
    pub(crate) variables: Vec<Variable>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) rank: usize,
    confluence: usize,
}

impl Component {
    /// Its existential variables.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The edges E that break its cycles.
    pub fn saturating_edges(&self) -> &[Edge] {
        &self.edges
    }

    /// Its rank: the number of its nulls is at most this many times exponential in the size of the database.
    pub fn rank(&self) -> usize {
        self.rank
    }

    /// The greatest confluence of its variables.
    pub fn confluence(&self) -> usize {
        self.confluence
    }
}

/// The sets E and the ranks of saturating rules.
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

    /// Whether no choice of E gives a lower rank. If the budget cut that search short, the rank is an upper bound.
    pub fn is_least(&self) -> bool {
        self.is_least
    }

    /// The components, each before those that it has an edge to.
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

    pub(crate) fn new(graph: &Graph, ranks: &Ranks, cut: impl Fn(usize) -> Option<Cut>) -> Self {
        let component = |(number, variables): (usize, Vec<&Variable>)| Component {
            variables: variables.into_iter().cloned().collect(),
            edges: cut(number).unwrap_or_default().edges.into_iter().map(|edge| graph.edge(edge)).collect(),
            rank: ranks.of_component[number],
            confluence: graph.component_confluence(number),
        };
        Self { components: graph.components().enumerate().map(component).collect(), is_least: ranks.is_least }
    }
}

pub(crate) fn complexity(exponentials: usize, resource: &str) -> String {
    match exponentials {
        0 => format!("P{resource}"),
        1 => format!("Exp{resource}"),
        _ => format!("{exponentials}-Exp{resource}"),
    }
}

#[derive(Debug)]
pub(crate) struct Ranks {
    pub of_component: Vec<usize>,
    /// For each gate of the graph, the greatest rank so far from which edges come through it.
    before_gates: Vec<usize>,
    /// The same for all gates of a rule, where that is not 0.
    before_rules: HashMap<usize, usize>,
    is_least: bool,
}

impl Ranks {
    /// Gives each component its least rank, and a set E for it. All components must be known to be saturating.
    ///
    /// A rank only grows with the ranks before it, so the least for each component in turn is the least for all.
    pub fn least(saturator: &mut Saturator<'_>, budget: &Budget, steps: u64) -> Result<Self, Limit> {
        let graph = saturator.graph;
        let share = Share::new(budget, steps);
        let mut ranks = Self {
            of_component: Vec::new(),
            before_gates: vec![0; graph.gate_count()],
            before_rules: HashMap::default(),
            is_least: true,
        };
        let mut of_omegas = vec![0; graph.omega_count()];
        for component in 0..graph.components.len() {
            let mut rank = ranks.given(graph, component, saturator.cuts.get(&component));
            let floor = ranks.given(graph, component, None).max(graph.component_confluence(component).min(2));
            while rank > floor {
                let avoid = ranks.targets_above(graph, component, rank - 1);
                let lower = share.part(1, |meter| saturator.find(component, &avoid, meter))?;
                ranks.is_least &= lower.is_some();
                let Some(cut) = lower.flatten() else { break };
                rank = ranks.given(graph, component, Some(&cut));
                saturator.cuts.insert(component, cut);
            }
            ranks.of_component.push(rank);
            for &vertex in &graph.components[component] {
                let of_omega = &mut of_omegas[graph.vertices[vertex].omega];
                if rank > *of_omega {
                    *of_omega = rank;
                    ranks.pass_on(rank, vertex, graph);
                }
            }
        }
        Ok(ranks)
    }

    /// Takes note that edges of this rank leave a vertex.
    fn pass_on(&mut self, rank: usize, source: VertexId, graph: &Graph) {
        for gate in graph.gates_after(source) {
            if rank > self.before_gates[gate] {
                self.before_gates[gate] = rank;
                for &(rule, _) in graph.labels(gate) {
                    let before = self.before_rules.entry(rule).or_default();
                    *before = rank.max(*before);
                }
            }
        }
    }

    pub fn greatest(&self) -> usize {
        self.of_component.iter().copied().max().unwrap_or(0)
    }

    /// The rank of a component under a set E, from the ranks of the components before it.
    fn given(&self, graph: &Graph, component: usize, cut: Option<&Cut>) -> usize {
        let rules = graph.components[component].iter().map(|&vertex| graph.vertices[vertex].variable.rule);
        let inputs = rules.filter_map(|rule| self.before_rules.get(&rule).copied());
        let targets = cut.into_iter().flat_map(|cut| &cut.targets).map(|&target| self.as_target(graph, target));
        inputs.chain(targets).max().unwrap_or(0)
    }

    /// The rank that a variable of confluence 1 forces as a target of E: that of its contexts, plus 1 or 2.
    fn as_target(&self, graph: &Graph, target: VertexId) -> usize {
        let vertex = &graph.vertices[target];
        let contexts = graph.entries(target).iter().filter(|(_, label)| !vertex.labels.contains(label));
        let context_rank = contexts.map(|&(gate, _)| self.before_gates[gate]).max().unwrap_or(0);
        context_rank + graph.component_confluence(vertex.component).min(2)
    }

    /// The variables that as targets would lift a component above `rank`, each in a list of its own.
    pub fn targets_above(&self, graph: &Graph, component: usize, rank: usize) -> Vec<Vec<VertexId>> {
        let possible = graph.components[component].iter().filter(|&&vertex| graph.vertices[vertex].labels.len() == 1);
        possible.filter(|&&vertex| self.as_target(graph, vertex) > rank).map(|&vertex| vec![vertex]).collect()
    }
}
