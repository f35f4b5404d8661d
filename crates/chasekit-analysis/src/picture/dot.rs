//! A picture in the DOT language.

use super::{Arrow, Picture, Style};

/// Graphviz reads backslashes and character entities inside a quoted label.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}

pub(super) fn draw(picture: &Picture) -> String {
    let caption: Vec<String> = picture.caption.iter().map(|line| escape(line)).collect();
    let mut lines = vec![
        "digraph lxg {".to_owned(),
        format!("  label=\"{}\";", caption.join("\\n")),
        "  node [shape=box, style=rounded];".to_owned(),
    ];
    let mut numbers = 0_usize..;
    for (at, cluster) in picture.clusters.iter().enumerate() {
        lines.push(format!("  subgraph cluster_{at} {{\n    label=\"{}\";", escape(&cluster.title)));
        for ((name, caption), number) in cluster.vertices.iter().zip(&mut numbers) {
            lines.push(format!("    v{number} [label=\"{}\\n{}\"];", escape(name), escape(caption)));
        }
        lines.push("  }".to_owned());
    }
    for Arrow { source, target, style, label } in &picture.arrows {
        let line = match style {
            Style::Saturating => "bold",
            Style::Failing => "dashed",
            Style::Plain => "solid",
        };
        lines.push(format!(
            "  v{source} -> v{target} [label=\"{}\", style={line}, color=\"{}\"];",
            escape(label),
            style.colour()
        ));
    }
    lines.join("\n") + "\n}\n"
}
