//! Proofs and misses as data, in the form that `docs/command-line.md` gives for `explain --json`.

use std::collections::BTreeMap;

use chasekit_value::Value;
use serde::{Serialize, Serializer};

use super::{Miss, Proof, Reason, Step};

/// The serialized form of a step of a proof. Rules and constraints are numbered from 1, as in messages.
#[derive(Serialize)]
struct StepReport<'a> {
    fact: String,
    rule: Option<usize>,
    premises: &'a [usize],
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    file: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    constraint: Option<usize>,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    nulls: BTreeMap<&'a str, String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    absent: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    aggregated: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    wording: Option<&'a str>,
}

/// The serialized form of a [`Miss`], which says why one rule does not derive a fact. The rule is numbered from 1, as
/// in messages.
#[derive(Serialize)]
struct MissReport<'a> {
    rule: usize,
    literal: Option<String>,
    culprit: Option<String>,
    bindings: BTreeMap<&'a str, String>,
}

fn by_name<'a>(bindings: impl Iterator<Item = (&'a str, &'a Value)>) -> BTreeMap<&'a str, String> {
    bindings.map(|(name, value)| (name, value.to_string())).collect()
}

/// A proof serializes as the list of its steps: the `steps` of `chasekit explain --json`.
impl Serialize for Proof {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.steps().iter().map(StepReport::of))
    }
}

/// A `Miss` serializes as one entry of the list `misses` in the output of `chasekit explain --json`.
impl Serialize for Miss {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (literal, culprit) = (self.literal().map(ToString::to_string), self.culprit().map(ToString::to_string));
        MissReport { rule: self.rule() + 1, literal, culprit, bindings: by_name(self.bindings()) }.serialize(serializer)
    }
}

impl<'a> StepReport<'a> {
    fn of(step: &'a Step) -> Self {
        let (kind, rule) = match *step.reason() {
            Reason::Input(_) => ("input", None),
            Reason::Rule(rule) => ("rule", Some(rule + 1)),
            Reason::Merge(rule) => ("merge", Some(rule + 1)),
            Reason::Constraint(_) => ("constraint", None),
            _ => ("query", None),
        };
        Self {
            fact: step.claim().to_string(),
            rule,
            premises: step.premises(),
            kind,
            file: if let Reason::Input(file) = step.reason() { file.as_deref() } else { None },
            constraint: if let Reason::Constraint(index) = step.reason() { Some(index + 1) } else { None },
            nulls: by_name(step.nulls()),
            absent: step.absent().iter().map(ToString::to_string).collect(),
            aggregated: step.aggregated().iter().map(ToString::to_string).collect(),
            wording: step.wording(),
        }
    }
}
