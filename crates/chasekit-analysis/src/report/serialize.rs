//! An analysis as data, in the form that `docs/command-line.md` gives for `analyze --json`.

use chasekit_syntax::Rule;
use serde::Serialize;
use serde::ser::{SerializeStruct, Serializer};

use super::{Analysis, Criterion};
use crate::divergence::Witness;
use crate::graph::{Edge, Graph, Variable};
use crate::saturation::{ObstacleKind, Ranking, Saturation};
use crate::tree::TreeRefusal;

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
    let edge =
        |it: &'a Edge| EdgeReport { source: variable(&it.source), label: &it.label, target: variable(&it.target) };
    edges.iter().map(edge).collect()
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

fn unguarded(refusal: &TreeRefusal) -> Option<Unguarded<'_>> {
    let TreeRefusal::NotPathGuarded { rule, variables } = refusal else { return None };
    Some(Unguarded { rule: rule + 1, variables })
}

/// The numbers of the rules with the given indices, counted from 1.
fn numbers(rules: &[usize]) -> Vec<usize> {
    rules.iter().map(|rule| rule + 1).collect()
}

impl Serialize for Analysis {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let size = |graph: &Graph| Size { vertices: graph.variables().len(), edges: graph.edges().len() };
        let texts = |rules: &[Rule]| rules.iter().map(Rule::to_string).collect::<Vec<_>>();
        let witness = |it: &Witness| WitnessReport { database: it.database_text(), rules: numbers(it.rules()) };
        let mut report = serializer.serialize_struct("Report", 18)?;
        report.serialize_field("verdict", &self.verdict().to_string())?;
        report.serialize_field("criterion", &self.criterion.map(criterion))?;
        report.serialize_field("weakly_acyclic", &self.is_weakly_acyclic)?;
        report.serialize_field("jointly_acyclic", &self.is_jointly_acyclic())?;
        report.serialize_field("saturating", &self.is_saturating())?;
        report.serialize_field("rank", &self.rank())?;
        report.serialize_field("rank_is_least", &self.ranking().map(Ranking::is_least))?;
        report.serialize_field("arboreous", &self.shape.is_arboreous())?;
        report.serialize_field("path_guarded", &self.shape.is_path_guarded())?;
        report.serialize_field("tree_chase", &self.shape.refusal().is_none())?;
        report.serialize_field("graph", &self.graph().map(size))?;
        report.serialize_field("components", &self.ranking().map(cyclic_components))?;
        report.serialize_field("obstacle", &obstacle(&self.saturation))?;
        report.serialize_field("unguarded", &self.shape.refusal().and_then(unguarded))?;
        report.serialize_field("suggestion", &self.suggestion().map(texts))?;
        report.serialize_field("witness", &self.witness().map(witness))?;
        report.serialize_field("unbounded_cycles", &self.unbounded_cycles().map(numbers).collect::<Vec<_>>())?;
        report.serialize_field("may_depend_on_order", &self.may_depend_on_order())?;
        report.end()
    }
}
