//! A proof in the DOT language.

use chasekit_syntax::markup::{in_dot, legible};

use super::outline::note;
use super::{Proof, Reason};

/// Graphviz takes no string of more than 16 kB, and a character can take five bytes here.
const LONGEST_TEXT: usize = 1000;

fn label(text: &str) -> String {
    in_dot(&legible(text, LONGEST_TEXT))
}

pub(super) fn draw(proof: &Proof) -> String {
    let mut lines =
        vec!["digraph proof {".to_owned(), "  rankdir=BT;".to_owned(), "  node [shape=box, style=rounded];".to_owned()];
    for (place, step) in proof.steps().iter().enumerate() {
        let style = if let Reason::Input(_) = step.reason() { r##", style=filled, fillcolor="#eef2f7""## } else { "" };
        lines.push(format!(
            "  s{place} [label=\"{}\\n{}\"{style}];",
            label(&step.claim().to_string()),
            label(&note(step))
        ));
        lines.extend(step.premises().iter().map(|premise| format!("  s{premise} -> s{place};")));
        for (number, absence) in step.absent().iter().enumerate() {
            lines.push(format!("  s{place}_{number} [label=\"{}\", style=dashed];", label(&absence.to_string())));
            lines.push(format!("  s{place}_{number} -> s{place} [style=dashed];"));
        }
    }
    // Each line of the caption is a string of its own, for their length.
    let quotes: Vec<String> = proof.statements.values().map(|quote| format!("\"{}\\l\"", label(quote))).collect();
    lines.extend((!quotes.is_empty()).then(|| format!("  label={};", quotes.join(" + "))));
    lines.join("\n") + "\n}\n"
}
