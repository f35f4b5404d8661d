//! The steps that a proof is made of.

use std::fmt;
use std::sync::Arc;

use chasekit_diagnostic::list;
use chasekit_syntax::Fact;
use chasekit_value::Value;

/// What a step of a proof shows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Claim {
    /// The fact holds.
    Fact(Fact),
    /// The two terms are equal, so they merge or clash.
    Equal(Value, Value),
    /// The values are an answer to the query.
    Answer(Vec<Value>),
    /// A constraint is violated.
    Violation,
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Fact(fact) => fact.fmt(f),
            Self::Equal(left, right) => write!(f, "{left} = {right}"),
            Self::Answer(values) => write!(f, "answer ({})", list(values)),
            Self::Violation => f.write_str("violation"),
        }
    }
}

/// Why a step of a proof holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// The claim is an input fact. If it came from a file, this is the name of that file.
    Input(Option<Arc<str>>),
    /// The claim follows by a match of the rule with this index in the program.
    Rule(usize),
    /// The claim is the first premise with some terms replaced by equal ones, and the other premises are those
    /// equalities: `p(b)` follows from `p(a)` and `a = b`. The number is the index in the program of the equality rule
    /// (EGD) that gave the last of them.
    Merge(usize),
    /// The body of the constraint with this index in the program has a match.
    Constraint(usize),
    /// The body of the query has a match.
    Query,
}

/// A step of a proof.
#[derive(Clone, Debug)]
pub struct Inference {
    /// What the step shows.
    pub claim: Claim,
    /// Why the claim of the step holds.
    pub reason: Reason,
    /// The indexes of the earlier steps that this step rests on: facts in the order of the body, and then equalities.
    pub premises: Vec<usize>,
    /// The values of the variables in the match of the rule's, constraint's or query's body that the step uses. A step
    /// for an aggregate has several matches, one for each tuple that is aggregated.
    pub matches: Vec<Vec<(String, Value)>>,
    /// The nulls that the rule has made in this step, each with the name of its existential variable.
    pub nulls: Vec<(String, Value)>,
    /// For a step with an aggregate, the value that each match contributes to it.
    pub aggregated: Vec<Value>,
}
