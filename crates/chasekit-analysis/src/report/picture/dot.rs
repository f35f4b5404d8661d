//! A picture in the DOT language.

use chasekit_syntax::markup::in_dot;

use super::{Arrow, Picture, Style};

pub(super) fn draw(picture: &Picture) -> String {
    let caption: Vec<String> = picture.caption.iter().map(|line| in_dot(line)).collect();
    let mut lines = vec![
        "digraph lxg {".to_owned(),
        format!("  label=\"{}\";", caption.join("\\n")),
        "  node [shape=box, style=rounded];".to_owned(),
    ];
    let mut numbers = 0_usize..;
    for (at, cluster) in picture.clusters.iter().enumerate() {
        lines.push(format!("  subgraph cluster_{at} {{\n    label=\"{}\";", in_dot(&cluster.title)));
        for ((name, caption), number) in cluster.vertices.iter().zip(&mut numbers) {
            lines.push(format!("    v{number} [label=\"{}\\n{}\"];", in_dot(name), in_dot(caption)));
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
            in_dot(label),
            style.colour()
        ));
    }
    lines.join("\n") + "\n}\n"
}
