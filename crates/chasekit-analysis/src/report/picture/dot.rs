//! A picture in the DOT language.

use chasekit_syntax::markup::in_dot;

use super::{Arrow, Picture, Style};
use crate::report::Analysis;

impl Analysis {
    /// The graph in the DOT language of Graphviz, with its components, their ranks, and E in bold.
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
