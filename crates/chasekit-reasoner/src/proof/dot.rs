//! A proof in the DOT language.

use chasekit_diagnostic::markup::{in_dot, legible};

use super::outline::note;
use super::{Reason, Step};

/// The most characters in a label. Graphviz takes no string of more than 16 kB, and an escaped character can take five
/// bytes.
const LONGEST_TEXT: usize = 1000;

fn label(text: &str) -> String {
    in_dot(&legible(text, LONGEST_TEXT))
}

/// Returns the DOT graph of a proof with these `steps`. `quotes` has a line of text for each rule, constraint or query
/// that the steps use, and those lines become the caption.
pub(super) fn draw<'a>(steps: &[Step], quotes: impl Iterator<Item = &'a String>) -> String {
    let mut lines =
        vec!["digraph proof {".to_owned(), "  rankdir=BT;".to_owned(), "  node [shape=box, style=rounded];".to_owned()];
    for (index, step) in steps.iter().enumerate() {
        let style = if let Reason::Input(_) = step.reason() { r##", style=filled, fillcolor="#eef2f7""## } else { "" };
        let (claim, note) = (label(&step.claim().to_string()), label(&note(step)));
        lines.push(format!("  s{index} [label=\"{claim}\\n{note}\"{style}];"));
        lines.extend(step.premises().iter().map(|premise| format!("  s{premise} -> s{index};")));
        for (number, absence) in step.absent().iter().enumerate() {
            lines.push(format!("  s{index}_{number} [label=\"{}\", style=dashed];", label(&absence.to_string())));
            lines.push(format!("  s{index}_{number} -> s{index} [style=dashed];"));
        }
    }
    // Each line of the caption is a string of its own, for their length.
    let quotes: Vec<String> = quotes.map(|quote| format!("\"{}\\l\"", label(quote))).collect();
    if !quotes.is_empty() {
        lines.push(format!("  label={};", quotes.join(" + ")));
    }
    lines.join("\n") + "\n}\n"
}
