//! What `chasekit explain --json` prints.

use std::collections::BTreeMap;

use chasekit::Value;
use chasekit::proof::{Miss, Reason, Step};
use serde::Serialize;

use super::Finding;

#[derive(Serialize)]
pub struct Report<'a> {
    holds: Option<bool>,
    steps: Vec<StepReport<'a>>,
    misses: Vec<MissReport<'a>>,
}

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

impl<'a> Report<'a> {
    pub(super) fn of(finding: &'a Finding) -> Self {
        let (holds, steps, misses): (_, &[Step], &[Miss]) = match finding {
            Finding::Holds(proof) => (Some(true), proof.steps(), &[]),
            Finding::DoesNotHold(misses) => (Some(false), &[], misses),
            Finding::Unknown => (None, &[], &[]),
        };
        let miss = |miss: &'a Miss| MissReport {
            rule: miss.rule() + 1,
            literal: miss.literal().map(ToString::to_string),
            culprit: miss.culprit().map(ToString::to_string),
            bindings: by_name(miss.bindings()),
        };
        Self { holds, steps: steps.iter().map(StepReport::of).collect(), misses: misses.iter().map(miss).collect() }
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
