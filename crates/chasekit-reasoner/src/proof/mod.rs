//! Why a fact holds, or does not: what [`Model::why`](crate::Model::why) and its siblings return.

#[cfg(feature = "pictures")]
mod dot;
mod miss;
mod outline;
mod step;
#[cfg(feature = "pictures")]
mod svg;

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use chasekit_engine::Inference;
pub use chasekit_engine::{Claim, Reason};
use chasekit_syntax::{Program, Query};
pub use miss::Miss;
use step::Cited;
pub use step::{Absence, Step};

/// Steps that lead from input facts to a conclusion, in the program's own rules. It prints as a tree.
///
/// Each claim has one step, however many others rest on it. It is one of the proofs, and need not be the shortest.
#[derive(Clone, Debug)]
pub struct Proof {
    steps: Vec<Step>,
    /// Where each rule, constraint or query that a step cites is written, and what it says.
    statements: BTreeMap<Cited, String>,
}

impl Proof {
    pub(crate) fn new(inferences: Vec<Inference>, program: &Program, query: Option<&Query>) -> Self {
        let cited: BTreeSet<Cited> = inferences.iter().filter_map(|inference| Cited::by(&inference.reason)).collect();
        let statements = cited.iter().map(|&it| (it, it.quote(program, query))).collect();
        let negations: BTreeMap<Cited, Vec<Absence>> =
            cited.iter().map(|&it| (it, it.negations(program, query))).collect();
        let step = |inference: Inference| {
            let own = Cited::by(&inference.reason).map_or(&[][..], |cited| &negations[&cited]);
            Step::new(inference, own, program)
        };
        let steps = inferences.into_iter().map(step).collect();
        Self { steps, statements }
    }

    /// The steps, each after its premises.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The last step, which shows what was asked.
    pub fn conclusion(&self) -> &Step {
        &self.steps[self.steps.len() - 1]
    }

    /// The steps as a graph in the DOT language of Graphviz, with an arrow from each premise.
    #[cfg(feature = "pictures")]
    pub fn to_dot(&self) -> String {
        dot::draw(self)
    }

    /// The tree that it prints as, as an SVG image.
    #[cfg(feature = "pictures")]
    pub fn to_svg(&self) -> String {
        svg::draw(self)
    }
}

impl fmt::Display for Proof {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        outline::write(self, f)
    }
}
