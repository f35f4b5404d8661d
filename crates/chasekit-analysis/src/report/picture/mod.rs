//! Pictures of the graph. This module picks what to show, and writes it in the DOT language. [`svg`] draws it.

mod svg;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use chasekit_diagnostic::markup;
use chasekit_diagnostic::markup::in_dot;
use indexmap::IndexSet;

use crate::graph::{Edge, Graph, VertexId};
use crate::report::Analysis;
use crate::saturation::Saturation;

const MOST_VERTICES: usize = 16;
const MOST_EDGES: usize = 48;
const LONGEST_NAME: usize = 40;

/// How an edge of the dependency graph is drawn: as one that the proof of saturation uses to break cycles, as one on a
/// cycle that fails that criterion, or as any other.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Style {
    Saturating,
    Failing,
    Plain,
}

impl Style {
    fn colour(self) -> &'static str {
        match self {
            Self::Saturating => "#0b62c4",
            Self::Failing => "#c4320b",
            Self::Plain => "#666666",
        }
    }
}

/// The box in a picture for one strongly connected component of the dependency graph, with those of its vertices that
/// are shown.
struct Cluster {
    title: String,
    /// The name and the caption of each vertex. Vertices are numbered across all clusters.
    vertices: Vec<(String, String)>,
}

/// One arrow in a picture of the dependency graph. It stands for all edges from `source` to `target` that are drawn in
/// the same style.
struct Arrow {
    source: usize,
    target: usize,
    style: Style,
    label: String,
}

/// The content of a picture of the existential dependency graph: its caption, boxes and arrows, without coordinates.
#[derive(Default)]
struct Picture {
    caption: Vec<String>,
    clusters: Vec<Cluster>,
    arrows: Vec<Arrow>,
}

/// `name`, shortened, and without the characters that a picture cannot hold.
fn legible(name: &str) -> String {
    markup::legible(name, LONGEST_NAME)
}

impl Picture {
    fn of(analysis: &Analysis) -> Self {
        let mut picture = Self { caption: vec![format!("verdict: {}", analysis.verdict())], ..Self::default() };
        let Some(graph) = analysis.graph() else { return picture };
        let (marked, style, legend): (Vec<&Edge>, _, _) = match &analysis.saturation {
            Saturation::Saturating(ranking) => {
                (ranking.components().iter().flat_map(|it| &it.edges).collect(), Style::Saturating, "bold: the edges E")
            }
            Saturation::NotSaturating(obstacle) => {
                (obstacle.cycle().iter().collect(), Style::Failing, "dashed: a cycle that is not saturating")
            }
            Saturation::Stopped(_) | Saturation::NotPlain => (Vec::new(), Style::Plain, ""),
        };
        if !marked.is_empty() {
            picture.caption.push(legend.to_owned());
        }
        let mut shown = relevant(analysis, graph, &marked);
        shown.sort_by_key(|&vertex| (graph.vertices[vertex].component, vertex));
        for members in shown.chunk_by(|&a, &b| graph.vertices[a].component == graph.vertices[b].component) {
            let component = graph.vertices[members[0]].component;
            let rank = analysis.ranking().map(|ranking| format!("rank {}, ", ranking.components()[component].rank));
            let title = format!("{}confluence {}", rank.unwrap_or_default(), graph.component_confluence(component));
            let vertex = |&vertex: &VertexId| {
                let variable = &graph.vertices[vertex].variable;
                let caption = legible(&analysis.captions[variable.rule]);
                (format!("!{}", legible(&variable.name)), format!("rule {}: {caption}", variable.rule + 1))
            };
            picture.clusters.push(Cluster { title, vertices: members.iter().map(vertex).collect() });
        }

        let marked: HashSet<&Edge> = marked.into_iter().collect();
        let mut arrows: BTreeMap<(Style, usize, usize), BTreeSet<String>> = BTreeMap::new();
        for (source, &from) in shown.iter().enumerate() {
            for (target, &to) in shown.iter().enumerate() {
                for edge in graph.edges_between(from, to).map(|id| graph.edge(id)) {
                    let style = if marked.contains(&edge) { style } else { Style::Plain };
                    arrows.entry((style, source, target)).or_default().insert(format!("?{}", edge.label));
                }
            }
        }
        let drawn: usize = arrows.values().take(MOST_EDGES).map(BTreeSet::len).sum();
        for ((style, source, target), labels) in arrows.into_iter().take(MOST_EDGES) {
            picture.arrows.push(Arrow { source, target, style, label: legible(&Vec::from_iter(labels).join(", ")) });
        }
        let (vertices, edges) = (graph.vertices.len(), graph.edges().len());
        if shown.len() < vertices || drawn < edges {
            let shown = shown.len();
            picture.caption.push(format!("showing {shown} of {vertices} vertices and {drawn} of {edges} edges"));
        }
        picture
    }
}

/// Picks the vertices that a picture of `graph` shows. A small graph is shown whole. In a large one, the rules that are
/// proved to be applied for ever come first. Then come the cyclic components, by falling rank, or the targets of the
/// `marked` edges if there are no ranks. If that gives none, a longest path is shown.
fn relevant(analysis: &Analysis, graph: &Graph, marked: &[&Edge]) -> Vec<VertexId> {
    if graph.vertices.len() <= MOST_VERTICES && graph.edges().len() <= 2 * MOST_EDGES {
        return (0..graph.vertices.len()).collect();
    }
    let looping = analysis.witness().map_or(&[][..], |witness| witness.rules());
    let mut wanted: Vec<VertexId> =
        (0..graph.vertices.len()).filter(|&v| looping.contains(&graph.vertices[v].variable.rule)).collect();
    let mut cyclic: Vec<usize> = graph.cyclic_components().collect();
    if let Some(ranking) = analysis.ranking() {
        cyclic.sort_by_key(|&component| std::cmp::Reverse(ranking.components()[component].rank));
    } else if !marked.is_empty() {
        cyclic.clear();
        wanted.extend(marked.iter().filter_map(|edge| graph.find(&edge.target)));
    }
    wanted.extend(cyclic.into_iter().flat_map(|component| &graph.components[component]));
    if wanted.is_empty() {
        wanted = longest_path(graph);
    }
    IndexSet::<VertexId>::from_iter(wanted).into_iter().take(MOST_VERTICES).collect()
}

/// The first [`MOST_VERTICES`] vertices of a longest path of `graph`, which must have no cycle. Nulls nest deepest
/// along that path.
fn longest_path(graph: &Graph) -> Vec<VertexId> {
    // The longest path on from each vertex and label class: its length, and the vertex that comes next.
    let mut after_vertices: Vec<(usize, Option<VertexId>)> = vec![(0, None); graph.vertices.len()];
    let mut after_classes = vec![(0, None); graph.class_count()];
    for &vertex in graph.components.iter().rev().flatten() {
        after_vertices[vertex] =
            graph.classes_after(vertex).map(|class| after_classes[class]).max().unwrap_or_default();
        for &(class, _) in graph.labels_into(vertex) {
            after_classes[class] = after_classes[class].max((after_vertices[vertex].0 + 1, Some(vertex)));
        }
    }
    let start = (0..graph.vertices.len()).max_by_key(|&vertex| after_vertices[vertex].0);
    std::iter::successors(start, |&vertex| after_vertices[vertex].1).take(MOST_VERTICES).collect()
}

impl Analysis {
    /// The existential dependency graph in the DOT language of Graphviz, with its components and their
    /// [ranks](Self::rank). The edges at which the proof of saturation breaks the cycles are bold.
    ///
    /// Of a large graph it shows only the part that matters to the verdict.
    pub fn to_dot(&self) -> String {
        let picture = Picture::of(self);
        let caption = picture.caption.iter().map(|line| in_dot(line)).collect::<Vec<_>>().join("\\n");
        let mut text = format!("digraph lxg {{\n  label=\"{caption}\";\n  node [shape=box, style=rounded];\n");
        let mut numbers = 0_usize..;
        for (at, cluster) in picture.clusters.iter().enumerate() {
            text += &format!("  subgraph cluster_{at} {{\n    label=\"{}\";\n", in_dot(&cluster.title));
            for ((name, caption), number) in cluster.vertices.iter().zip(&mut numbers) {
                text += &format!("    v{number} [label=\"{}\\n{}\"];\n", in_dot(name), in_dot(caption));
            }
            text += "  }\n";
        }
        for Arrow { source, target, style, label } in &picture.arrows {
            let line = match style {
                Style::Saturating => "bold",
                Style::Failing => "dashed",
                Style::Plain => "solid",
            };
            let (label, colour) = (in_dot(label), style.colour());
            text += &format!("  v{source} -> v{target} [label=\"{label}\", style={line}, color=\"{colour}\"];\n");
        }
        text + "}\n"
    }
}
