//! Pictures of the graph. This module picks what to show; the two below it draw that.

mod dot;
mod svg;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use chasekit_syntax::markup;
use petgraph::graph::NodeIndex;
use petgraph::visit::EdgeRef;

use crate::{Analysis, Edge, Graph, Saturation};

const MOST_VERTICES: usize = 16;
const MOST_EDGES: usize = 48;
const LONGEST_NAME: usize = 40;

/// What an edge means for the verdict.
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

struct Cluster {
    title: String,
    /// The name and the caption of each vertex. Vertices are numbered across all clusters.
    vertices: Vec<(String, String)>,
}

/// All edges of one style between two vertices.
struct Arrow {
    source: usize,
    target: usize,
    style: Style,
    label: String,
}

#[derive(Default)]
struct Picture {
    caption: Vec<String>,
    clusters: Vec<Cluster>,
    arrows: Vec<Arrow>,
}

impl Analysis {
    /// The graph in the DOT language of Graphviz, with its components, their ranks, and E in bold.
    ///
    /// Of a large graph it shows only the part that matters to the verdict.
    pub fn to_dot(&self) -> String {
        dot::draw(&Picture::of(self))
    }

    /// What [`to_dot`](Self::to_dot) shows, as an SVG image.
    pub fn to_svg(&self) -> String {
        svg::draw(&Picture::of(self))
    }
}

/// A name that is short and has no character that a picture cannot hold.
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
        picture.caption.extend((!marked.is_empty()).then(|| legend.to_owned()));
        let mut shown = relevant(analysis, graph, &marked);
        shown.sort_by_key(|&vertex| (graph.inner[vertex].component, vertex));
        for members in shown.chunk_by(|&a, &b| graph.inner[a].component == graph.inner[b].component) {
            let component = graph.inner[members[0]].component;
            let rank = analysis.ranking().map(|ranking| format!("rank {}, ", ranking.components()[component].rank));
            let title = format!("{}confluence {}", rank.unwrap_or_default(), graph.component_confluence(component));
            let vertex = |&vertex: &NodeIndex| {
                let variable = &graph.inner[vertex].variable;
                (
                    format!("!{}", legible(&variable.name)),
                    format!("rule {}: {}", variable.rule + 1, legible(&analysis.captions[variable.rule])),
                )
            };
            picture.clusters.push(Cluster { title, vertices: members.iter().map(vertex).collect() });
        }

        let marked: HashSet<&Edge> = marked.into_iter().collect();
        let mut arrows: BTreeMap<(Style, usize, usize), BTreeSet<String>> = BTreeMap::new();
        for (source, edge) in
            shown.iter().enumerate().flat_map(|(at, &vertex)| graph.inner.edges(vertex).map(move |e| (at, e)))
        {
            if let Some(target) = shown.iter().position(|&vertex| vertex == edge.target()) {
                let edge = graph.edge(edge.id());
                let style = if marked.contains(&edge) { style } else { Style::Plain };
                arrows.entry((style, source, target)).or_default().insert(format!("?{}", edge.label));
            }
        }
        let drawn: usize = arrows.values().take(MOST_EDGES).map(BTreeSet::len).sum();
        for ((style, source, target), labels) in arrows.into_iter().take(MOST_EDGES) {
            picture.arrows.push(Arrow { source, target, style, label: legible(&Vec::from_iter(labels).join(", ")) });
        }
        let (vertices, edges) = (graph.inner.node_count(), graph.inner.edge_count());
        if shown.len() < vertices || drawn < edges {
            picture
                .caption
                .push(format!("showing {} of {vertices} vertices and {drawn} of {edges} edges", shown.len()));
        }
        picture
    }
}

/// All vertices of a small graph. Of a large one, those of the loop, of the marked edges, of the components of the
/// greatest rank, or else of a longest path.
fn relevant(analysis: &Analysis, graph: &Graph, marked: &[&Edge]) -> Vec<NodeIndex> {
    if graph.inner.node_count() <= MOST_VERTICES && graph.inner.edge_count() <= 2 * MOST_EDGES {
        return graph.inner.node_indices().collect();
    }
    let looping = analysis.witness().map_or(&[][..], |witness| witness.rules());
    let mut wanted: Vec<NodeIndex> =
        graph.inner.node_indices().filter(|&v| looping.contains(&graph.inner[v].variable.rule)).collect();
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
    let mut seen = HashSet::new();
    wanted.into_iter().filter(|&vertex| seen.insert(vertex)).take(MOST_VERTICES).collect()
}

/// In a graph without cycles, the path along which nulls nest deepest.
fn longest_path(graph: &Graph) -> Vec<NodeIndex> {
    let mut onward: Vec<(usize, Option<NodeIndex>)> = vec![(0, None); graph.inner.node_count()];
    for &vertex in graph.components.iter().rev().flatten() {
        let best = graph.inner.neighbors(vertex).map(|next| (onward[next.index()].0 + 1, Some(next))).max();
        onward[vertex.index()] = best.unwrap_or_default();
    }
    let start = graph.inner.node_indices().max_by_key(|vertex| onward[vertex.index()].0);
    std::iter::successors(start, |vertex| onward[vertex.index()].1).take(MOST_VERTICES).collect()
}
