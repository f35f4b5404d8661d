//! A bound on the size that a batch of statements expands to.
//!
//! One long prefix or subject can stand in every triple of a batch, and the limit on memory is only checked between
//! waves of batches.

use chasekit_syntax::InputErrorKind;
use oxrdf::{Quad, TermRef};

use super::error::RdfError;
use super::term::graph_name;

/// The number of bytes that the terms of a batch may still take once they are written out in full.
pub(super) struct ExpansionBudget(usize);

impl ExpansionBudget {
    /// The budget for a batch with this `text`: 256 times its length, but between 16 and 256 MiB.
    pub fn for_text(text: &str) -> Self {
        Self(text.len().saturating_mul(256).clamp(16 << 20, 256 << 20))
    }

    /// Takes `bytes` from the budget, or fails if it has fewer.
    pub fn take(&mut self, bytes: usize) -> Result<(), RdfError> {
        let message = "written out in full, the statements here are more than 256 times as long, or over 256 MiB";
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| RdfError::fatal(InputErrorKind::TooLarge, message))?;
        Ok(())
    }

    /// Takes the length of the terms of `quad` from the budget, or fails if it has less.
    #[inline]
    pub fn take_quad(&mut self, quad: &Quad) -> Result<(), RdfError> {
        let triple = [quad.subject.as_ref().into(), quad.predicate.as_ref().into(), quad.object.as_ref()];
        self.take(graph_name(quad).map_or(0, length) + triple.map(length).iter().sum::<usize>())
    }
}

#[inline]
fn length(term: TermRef<'_>) -> usize {
    match term {
        TermRef::NamedNode(node) => node.as_str().len(),
        TermRef::BlankNode(node) => node.as_str().len(),
        TermRef::Literal(literal) => literal.value().len() + literal.datatype().as_str().len(),
        #[allow(unreachable_patterns, reason = "another crate can turn on RDF 1.2 in `oxrdf`")]
        _ => 0,
    }
}
