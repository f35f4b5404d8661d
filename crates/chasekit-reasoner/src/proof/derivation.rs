//! A proof: the steps of one derivation, and the statements that they cite.

use std::collections::BTreeMap;
use std::fmt;

use chasekit_diagnostic::markup::legible;
use chasekit_engine::Inference;
use chasekit_plan::Program;
use chasekit_syntax::Query;

use super::outline;
use super::step::{Cited, Step};

/// A derivation of a conclusion from input facts, in the program's own rules. It prints as a proof tree.
///
/// Each claim has one step, however many others rest on it. The proof is one of possibly many, and need not be the
/// shortest.
#[derive(Clone, Debug)]
pub struct Proof {
    steps: Vec<Step>,
    /// For each rule, constraint or query that a step applies, a line with its name, its location and its text.
    statements: BTreeMap<Cited, String>,
}

impl Proof {
    pub(crate) fn new(inferences: Vec<Inference>, program: &Program, query: Option<&Query>) -> Self {
        let (mut steps, mut statements) = (Vec::new(), BTreeMap::new());
        // Many steps cite the same statement, so its quote and its negated atoms are worked out once.
        let mut negations = BTreeMap::new();
        for inference in inferences {
            let mut negated = &[][..];
            if let Some(cited) = Cited::by(&inference.reason) {
                statements.entry(cited).or_insert_with(|| cited.quote(program, query));
                negated = negations.entry(cited).or_insert_with(|| cited.negations(program, query));
            }
            steps.push(Step::new(inference, negated, program));
        }
        Self { steps, statements }
    }

    /// The steps of the proof, each after its premises.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The last step of the proof, whose claim is the one that was asked about.
    pub fn conclusion(&self) -> &Step {
        &self.steps[self.steps.len() - 1]
    }

    /// The proof as a graph in the DOT language of Graphviz, with an arrow from each premise to the step that uses it.
    #[cfg(feature = "pictures")]
    pub fn to_dot(&self) -> String {
        super::dot::draw(&self.steps, self.statements.values())
    }

    /// The proof tree as an SVG image, laid out as the proof prints.
    #[cfg(feature = "pictures")]
    pub fn to_svg(&self) -> String {
        super::svg::draw(&self.steps, self.statements.values())
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        outline::write(&self.steps, f)?;
        for (number, quote) in self.statements.values().enumerate() {
            write!(f, "{}{}", if number == 0 { "\n\n" } else { "\n" }, legible(quote, usize::MAX))?;
        }
        Ok(())
    }
}
