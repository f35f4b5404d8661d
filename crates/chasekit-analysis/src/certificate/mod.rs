//! Certificates of saturation, and their text form (`docs/analysis.md`).

mod checker;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use chasekit_diagnostic::{DiagnosticBuilder, InputError, InputErrorKind, Source, unsupported};
use chasekit_engine::{Guard, Limit, Limits, Options};
use chasekit_plan::Program;

use crate::graph::{Edge, Variable};
use crate::saturation::{Component, Ranking};
use checker::{Claim, Rejection};

const MAGIC: &str = "chasekit-certificate";
const VERSION: &str = "1";

/// A stored proof that the chase of some rules ends on every database, by the criterion of
/// [saturation](crate::Criterion::Saturation). For each component of the dependency graph it has the edges E that break
/// its cycles, and its [rank](crate::Analysis::rank).
///
/// It prints as versioned text, and parses from that. It names rules by their numbers, so it holds for one order of
/// them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    claims: Vec<Claim>,
}

/// What the checker says of a [`Certificate`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub enum Verification {
    /// The certificate is correct: the rules meet the saturation criterion, so their chase ends, and they have the
    /// stated ranks.
    Valid,
    /// The certificate does not prove termination with the stated ranks. The text gives the reason.
    Invalid(String),
    /// A limit stopped the checker before it had an answer.
    Stopped(Limit),
}

impl Verification {
    /// Whether the checker accepted the certificate.
    pub fn is_valid(&self) -> bool {
        *self == Self::Valid
    }
}

impl Ranking {
    /// Returns this proof of termination as a [`Certificate`], which can be stored as text and checked later without a
    /// search.
    pub fn certificate(&self) -> Certificate {
        let claim = |it: &Component| Claim { rank: it.rank, variables: it.variables.clone(), edges: it.edges.clone() };
        Certificate { claims: self.components().iter().map(claim).collect() }
    }
}

impl Certificate {
    /// The rank that the certificate claims for the rules. At rank k, the size of the chase is at most k-fold
    /// exponential in that of the database.
    pub fn rank(&self) -> usize {
        self.claims.iter().map(|claim| claim.rank).max().unwrap_or(0)
    }

    /// Checks that the certificate proves termination, and the stated ranks, for the rules of `program`. The checker
    /// shares no code with the analysis that found the proof, or with the engine's joins.
    pub fn verify(&self, program: &Program) -> Verification {
        self.verify_with(program, &Options::new())
    }

    /// Checks the certificate against the rules of `program` as [`verify`](Self::verify) does, under the timeout,
    /// memory limit and cancel token of `options`.
    pub fn verify_with(&self, program: &Program, options: &Options) -> Verification {
        let guard = Guard::new(Limits::of(options));
        match checker::check(&self.claims, program.rules(), &mut guard.meter()) {
            Ok(()) => Verification::Valid,
            Err(Rejection::Invalid(reason)) => Verification::Invalid(reason),
            Err(Rejection::Stopped(limit)) => Verification::Stopped(limit),
        }
    }
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let written = |variable: &Variable| format!("{}:{}", variable.rule + 1, variable.name);
        writeln!(f, "{MAGIC} {VERSION}")?;
        for Claim { rank, variables, edges } in &self.claims {
            writeln!(f, "component {rank} {}", variables.iter().map(written).collect::<Vec<_>>().join(" "))?;
            for Edge { source, label, target } in edges {
                writeln!(f, "edge {} {label} {}", written(source), written(target))?;
            }
        }
        writeln!(f, "end")
    }
}

impl FromStr for Certificate {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        parse_certificate(&Source::new("<certificate>", text))
    }
}

/// Parses one `component` or `edge` line of a certificate, which is split into `words`, and adds it to `claims`.
/// Returns `None` if the line is malformed or of another kind.
fn read_line(words: &[&str], claims: &mut Vec<Claim>) -> Option<()> {
    let variable = |word: &&str| {
        let (rule, name) = word.split_once(':')?;
        Some(Variable { rule: rule.parse::<usize>().ok()?.checked_sub(1)?, name: name.into() })
    };
    match words {
        ["component", rank, variables @ ..] => {
            let variables = variables.iter().map(variable).collect::<Option<_>>()?;
            claims.push(Claim { rank: rank.parse().ok()?, variables, edges: Vec::new() });
        }
        ["edge", source, label, target] => {
            let edge = Edge { source: variable(source)?, target: variable(target)?, label: (*label).into() };
            claims.last_mut()?.edges.push(edge);
        }
        _ => return None,
    }
    Some(())
}

/// Parses the certificate in `text`. Errors name its file and line.
pub fn parse_certificate(text: &Arc<Source>) -> Result<Certificate, InputError> {
    let mut claims = Vec::<Claim>::new();
    let syntax_error = |message: &str| DiagnosticBuilder::error(InputErrorKind::Syntax, message);
    let mut offset = 0;
    let mut has_begun = false;
    let mut has_ended = false;
    for line in text.text().split_inclusive('\n') {
        let span = chasekit_diagnostic::span(text, offset..offset + line.trim_end().len());
        offset += line.len();
        let words: Vec<&str> = line.trim_start_matches('\u{feff}').split_whitespace().collect();
        match words[..] {
            [] => {}
            [MAGIC, VERSION] if !has_begun => has_begun = true,
            [MAGIC, _, ..] if !has_begun => {
                let message = "the certificate has another version than 1";
                return Err(unsupported(message).fail_at(&span, "use a newer chasekit"));
            }
            ["end"] if has_begun && !has_ended => has_ended = true,
            _ if has_begun && !has_ended && read_line(&words, &mut claims).is_some() => {}
            _ => {
                let hint = "after `chasekit-certificate 1` come lines `component RANK RULE:NAME…` and `edge RULE:NAME LABEL RULE:NAME`, and then `end`";
                return Err(syntax_error("this line does not belong in a certificate").fail_at(&span, hint));
            }
        }
    }
    if has_ended {
        return Ok(Certificate { claims });
    }
    let error = syntax_error("the certificate is cut off: it has no line `end`");
    Err(error.fail_at(&chasekit_diagnostic::span(text, offset..offset), "export it again"))
}
