//! An analysis as data, in the form that `docs/command-line.md` gives for `analyze --json`.

use serde::{Serialize, Serializer};

use super::{Analysis, Criterion};
use crate::graph::{Edge, Variable};
use crate::saturation::rank::Ranking;
use crate::saturation::{ObstacleKind, Saturation};
use crate::tree::TreeRefusal;

#[derive(Serialize)]
struct Report<'a> {
    verdict: String,
    criterion: Option<&'static str>,
    weakly_acyclic: bool,
    jointly_acyclic: bool,
    saturating: Option<bool>,
    rank: Option<usize>,
    rank_is_least: Option<bool>,
    arboreous: bool,
    path_guarded: bool,
    tree_chase: bool,
    graph: Option<Size>,
    components: Option<Vec<ComponentReport<'a>>>,
    obstacle: Option<ObstacleReport<'a>>,
    unguarded: Option<Unguarded<'a>>,
    suggestion: Option<Vec<String>>,
    witness: Option<WitnessReport>,
    unbounded_cycles: Vec<Vec<usize>>,
    may_depend_on_order: bool,
}

#[derive(Serialize)]
struct Size {
    vertices: usize,
    edges: usize,
}

#[derive(Serialize)]
struct VariableReport<'a> {
    rule: usize,
    name: &'a str,
}

#[derive(Serialize)]
struct EdgeReport<'a> {
    source: VariableReport<'a>,
    label: &'a str,
    target: VariableReport<'a>,
}

#[derive(Serialize)]
struct ComponentReport<'a> {
    variables: Vec<VariableReport<'a>>,
    rank: usize,
    confluence: usize,
    saturating_edges: Vec<EdgeReport<'a>>,
}

#[derive(Serialize)]
struct ObstacleReport<'a> {
    kind: &'static str,
    cycle: Vec<EdgeReport<'a>>,
    laps: Vec<Vec<EdgeReport<'a>>>,
    missing: Option<String>,
}

#[derive(Serialize)]
struct Unguarded<'a> {
    rule: usize,
    variables: &'a [String; 2],
}

#[derive(Serialize)]
struct WitnessReport {
    database: String,
    rules: Vec<usize>,
}

fn criterion(criterion: Criterion) -> &'static str {
    match criterion {
        Criterion::WeakAcyclicity => "weak_acyclicity",
        Criterion::JointAcyclicity => "joint_acyclicity",
        Criterion::Saturation => "saturation",
        Criterion::Mfa => "mfa",
        Criterion::Rmfa => "rmfa",
        Criterion::BoundedNesting => "bounded_nesting",
        Criterion::ByComponent => "by_component",
        Criterion::Counting => "counting",
        Criterion::SymbolicChase => "symbolic_chase",
        Criterion::Fairness => "fairness",
    }
}

fn variable(variable: &Variable) -> VariableReport<'_> {
    VariableReport { rule: variable.rule + 1, name: &variable.name }
}

fn edges<'a>(edges: &'a [Edge]) -> Vec<EdgeReport<'a>> {
    let ends = |edge: &'a Edge| (variable(&edge.source), edge.label(), variable(&edge.target));
    edges.iter().map(ends).map(|(source, label, target)| EdgeReport { source, label, target }).collect()
}

fn cyclic_components(ranking: &Ranking) -> Vec<ComponentReport<'_>> {
    let cyclic = ranking.components().iter().filter(|component| component.confluence() > 0);
    let reports = cyclic.map(|component| ComponentReport {
        variables: component.variables.iter().map(variable).collect(),
        rank: component.rank,
        confluence: component.confluence(),
        saturating_edges: edges(&component.edges),
    });
    reports.collect()
}

fn obstacle(saturation: &Saturation) -> Option<ObstacleReport<'_>> {
    let Saturation::NotSaturating(obstacle) = saturation else { return None };
    let kind = match obstacle.kind() {
        ObstacleKind::Confluence => "confluence",
        ObstacleKind::UnlikeCycles => "unlike_cycles",
        ObstacleKind::BasePropagation => "base_propagation",
        ObstacleKind::StepPropagation => "step_propagation",
    };
    let missing = obstacle.failure().map(|failure| failure.missing().to_string());
    Some(ObstacleReport { kind, cycle: edges(obstacle.cycle()), laps: obstacle.laps().map(edges).collect(), missing })
}

/// The numbers of the rules with the given indices, counted from 1.
fn numbers(rules: &[usize]) -> Vec<usize> {
    rules.iter().map(|rule| rule + 1).collect()
}

impl Serialize for Analysis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let report = Report {
            verdict: self.verdict().to_string(),
            criterion: self.criterion.map(criterion),
            weakly_acyclic: self.is_weakly_acyclic,
            jointly_acyclic: self.is_jointly_acyclic(),
            saturating: self.is_saturating(),
            rank: self.rank(),
            rank_is_least: self.ranking().map(|ranking| ranking.is_least()),
            arboreous: self.shape.is_arboreous(),
            path_guarded: self.shape.is_path_guarded(),
            tree_chase: self.shape.refusal().is_none(),
            graph: self.graph().map(|graph| Size { vertices: graph.variables().len(), edges: graph.edges().len() }),
            components: self.ranking().map(cyclic_components),
            obstacle: obstacle(&self.saturation),
            unguarded: match self.shape.refusal() {
                Some(TreeRefusal::NotPathGuarded { rule, variables }) => Some(Unguarded { rule: rule + 1, variables }),
                _ => None,
            },
            suggestion: self.suggestion().map(|rules| rules.iter().map(ToString::to_string).collect()),
            witness: self
                .witness()
                .map(|it| WitnessReport { database: it.database_text(), rules: numbers(it.rules()) }),
            unbounded_cycles: self.unbounded_cycles().map(numbers).collect(),
            may_depend_on_order: self.may_depend_on_order(),
        };
        report.serialize(serializer)
    }
}
