//! A proof as a tree of lines, for the terminal and for SVG.
//!
//! ```text
//! path(a, c)  by rule 2
//! ├─ path(a, b)  by rule 1
//! │  └─ edge(a, b)  input
//! ├─ edge(b, c)  input
//! └─ no closed(b)
//! ```
//!
//! A step with premises is unfolded once. It gets a mark if it comes up again, or if it lies so deep that it is
//! unfolded in a tree of its own. So the size of the outline follows that of the proof.

use std::collections::VecDeque;
use std::fmt;

use chasekit_diagnostic::markup::legible;
use chasekit_diagnostic::{list, some_of};

use super::step::Cited;
use super::{Absence, Reason, Step};

/// The most levels that a printed proof tree is indented, so that it fits a screen. The proof of a step at this depth
/// is printed further down, as a tree of its own.
const DEEPEST: usize = 16;
/// The most aggregated values that are listed beside a step of a printed proof. The facts that they come from are all
/// shown as its premises.
const MOST_AGGREGATED: usize = 10;

/// One line of a printed proof tree. It shows a step, or that no fact matches a negated atom.
pub(super) struct Line {
    pub depth: usize,
    /// Whether the line is the last child of its parent.
    pub is_last: bool,
    pub claim: String,
    pub note: String,
}

/// A child of a step in a proof tree: a premise, by its index among the steps, or a negated atom that no fact matches.
enum Child<'a> {
    Step(usize),
    Absence(&'a Absence),
}

/// Why `step` holds, in a few words, such as "by rule 2".
pub(super) fn note(step: &Step) -> String {
    let mut note = match (step.reason(), Cited::by(step.reason())) {
        (Reason::Input(Some(file)), _) => format!("input from {file}"),
        (Reason::Merge(rule), _) => format!("after a merge by {}", Cited::Rule(*rule)),
        (_, Some(cited)) => format!("by {cited}"),
        (_, None) => "input".to_owned(),
    };
    if step.nulls().len() > 0 {
        let nulls = step.nulls().map(|(name, null)| format!("{null} for !{name}"));
        note += &format!(", which makes {}", list(nulls));
    }
    if !step.aggregated().is_empty() {
        note += &format!(", which aggregates {}", some_of(step.aggregated().iter(), MOST_AGGREGATED));
    }
    if let Some(wording) = step.wording() {
        note += &format!(": {wording}");
    }
    note
}

fn children(step: &Step) -> Vec<Child<'_>> {
    step.premises().iter().copied().map(Child::Step).chain(step.absent().iter().map(Child::Absence)).collect()
}

/// Lays out the proof with these `steps` as indented lines, in pre-order. The tree of the conclusion is first. A step
/// that lies too deep to be unfolded in place gets a tree of its own after that.
pub(super) fn lines(steps: &[Step]) -> Vec<Line> {
    let mut uses = vec![0_usize; steps.len()];
    for &premise in steps.iter().flat_map(Step::premises) {
        uses[premise] += 1;
    }
    let mut marks: Vec<Option<usize>> = vec![None; steps.len()];
    let mut next_mark = 1_usize..;
    let mut lines = Vec::new();
    let mut roots = VecDeque::from([steps.len() - 1]);
    // The stack is explicit, as a proof can be deeper than the call stack. An entry is (child, depth, is_last).
    let mut stack: Vec<(Child<'_>, usize, bool)> = Vec::new();
    while let Some((child, depth, is_last)) = stack.pop().or_else(|| Some((Child::Step(roots.pop_front()?), 0, true))) {
        let index = match child {
            Child::Step(index) => index,
            Child::Absence(absence) => {
                lines.push(Line { depth, is_last, claim: absence.to_string(), note: String::new() });
                continue;
            }
        };
        // A marked step is unfolded elsewhere, unless it is here as the root of its own tree.
        let is_repeat = depth > 0 && marks[index].is_some();
        let below = if is_repeat { Vec::new() } else { children(&steps[index]) };
        let is_deferred = depth == DEEPEST && !below.is_empty();
        // A leaf is as short as a reference to it, so it is repeated and needs no mark.
        if marks[index].is_none() && !below.is_empty() && (uses[index] > 1 || is_deferred) {
            marks[index] = next_mark.next();
        }
        let note = match marks[index] {
            Some(mark) if is_repeat || is_deferred => format!("see [{mark}]"),
            Some(mark) => format!("{} [{mark}]", note(&steps[index])),
            None => note(&steps[index]),
        };
        lines.push(Line { depth, is_last, claim: steps[index].claim().to_string(), note });
        if is_deferred {
            roots.push_back(index);
        } else {
            stack.extend(below.into_iter().rev().enumerate().map(|(from_end, it)| (it, depth + 1, from_end == 0)));
        }
    }
    lines
}

/// Prints the proof trees for `steps`.
pub(super) fn write(steps: &[Step], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    // For each level above the line, whether its last line is past.
    let mut has_ended: Vec<bool> = Vec::new();
    for (number, Line { depth, is_last, claim, note }) in lines(steps).into_iter().enumerate() {
        f.write_str(match (number, depth) {
            (0, _) => "",
            (_, 0) => "\n\n",
            _ => "\n",
        })?;
        has_ended.truncate(depth);
        for &has_ended in has_ended.iter().skip(1) {
            f.write_str(if has_ended { "   " } else { "│  " })?;
        }
        if depth > 0 {
            f.write_str(if is_last { "└─ " } else { "├─ " })?;
        }
        has_ended.push(is_last);
        f.write_str(legible(&format!("{claim}  {note}"), usize::MAX).trim_end())?;
    }
    Ok(())
}
