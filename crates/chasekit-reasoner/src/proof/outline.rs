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

use chasekit_syntax::markup::legible;
use chasekit_syntax::print;

use super::step::Cited;
use super::{Proof, Reason, Step};

/// Lines that are indented further would not fit a screen.
const DEEPEST: usize = 16;
/// The facts of an aggregate's values follow it in any case.
const MOST_AGGREGATED: usize = 10;

pub(super) struct Line {
    pub depth: usize,
    /// Whether no line follows on its level, under the same step.
    pub is_last: bool,
    pub claim: String,
    pub note: String,
}

/// What stands under a step.
#[derive(Clone, Copy)]
enum Branch {
    Step(usize),
    /// The absence with this place in the step with that.
    Absence {
        step: usize,
        absence: usize,
    },
}

/// Why a step holds, in a few words.
pub(super) fn note(step: &Step) -> String {
    let mut note = match (step.reason(), Cited::by(step.reason())) {
        (Reason::Input(Some(file)), _) => format!("input from {file}"),
        (Reason::Merge(rule), _) => format!("after a merge by {}", Cited::Rule(*rule)),
        (_, Some(cited)) => format!("by {cited}"),
        (_, None) => "input".to_owned(),
    };
    if step.nulls().len() > 0 {
        note +=
            &format!(", which makes {}", print::list(step.nulls().map(|(name, null)| format!("{null} for !{name}"))));
    }
    if !step.aggregated().is_empty() {
        note += &format!(", which aggregates {}", print::some_of(step.aggregated().iter(), MOST_AGGREGATED));
    }
    if let Some(wording) = step.wording() {
        note += &format!(": {wording}");
    }
    note
}

fn branches(steps: &[Step], place: usize) -> Vec<Branch> {
    let absences = (0..steps[place].absent().len()).map(|absence| Branch::Absence { step: place, absence });
    steps[place].premises().iter().copied().map(Branch::Step).chain(absences).collect()
}

/// The lines of all trees, that of the conclusion first.
pub(super) fn lines(proof: &Proof) -> Vec<Line> {
    let steps = proof.steps();
    let mut uses = vec![0_usize; steps.len()];
    steps.iter().flat_map(Step::premises).for_each(|&premise| uses[premise] += 1);
    let mut marks: Vec<Option<usize>> = vec![None; steps.len()];
    let mut next_mark = 1_usize..;
    let mut lines = Vec::new();
    let mut roots = VecDeque::from([steps.len() - 1]);
    let mut stack: Vec<(Branch, usize, bool)> = Vec::new();
    while let Some((branch, depth, is_last)) = stack.pop().or_else(|| Some((Branch::Step(roots.pop_front()?), 0, true)))
    {
        let place = match branch {
            Branch::Step(place) => place,
            Branch::Absence { step, absence } => {
                lines.push(Line {
                    depth,
                    is_last,
                    claim: steps[step].absent()[absence].to_string(),
                    note: String::new(),
                });
                continue;
            }
        };
        let is_known = depth > 0 && marks[place].is_some();
        let below = if is_known { Vec::new() } else { branches(steps, place) };
        let is_put_off = depth == DEEPEST && !below.is_empty();
        if marks[place].is_none() && !below.is_empty() && (uses[place] > 1 || is_put_off) {
            marks[place] = next_mark.next();
        }
        let note = match marks[place] {
            Some(mark) if is_known || is_put_off => format!("see [{mark}]"),
            Some(mark) => format!("{} [{mark}]", note(&steps[place])),
            None => note(&steps[place]),
        };
        lines.push(Line { depth, is_last, claim: steps[place].claim().to_string(), note });
        if is_put_off {
            roots.push_back(place);
        } else {
            stack.extend(below.into_iter().rev().enumerate().map(|(from_end, it)| (it, depth + 1, from_end == 0)));
        }
    }
    lines
}

pub(super) fn write(proof: &Proof, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    // For each level above the line, whether its last line is past.
    let mut has_ended: Vec<bool> = Vec::new();
    for (number, Line { depth, is_last, claim, note }) in lines(proof).into_iter().enumerate() {
        f.write_str(match (number, depth) {
            (0, _) => "",
            (_, 0) => "\n\n",
            _ => "\n",
        })?;
        has_ended.truncate(depth);
        has_ended.iter().skip(1).try_for_each(|&has_ended| f.write_str(if has_ended { "   " } else { "│  " }))?;
        if depth > 0 {
            f.write_str(if is_last { "└─ " } else { "├─ " })?;
        }
        has_ended.push(is_last);
        f.write_str(legible(&format!("{claim}  {note}"), usize::MAX).trim_end())?;
    }
    if !proof.statements.is_empty() {
        writeln!(f)?;
    }
    proof.statements.values().try_for_each(|quote| write!(f, "\n{}", legible(quote, usize::MAX)))
}
