//! A bound on what a block of statements expands to.
//!
//! One long prefix or subject can stand in every triple of a block, and the limit on memory is only checked between
//! blocks.

use chasekit_syntax::InputErrorKind;
use oxrdf::{Quad, TermRef};

use super::error::StatementError;
use super::term::graph_name;

/// The bytes that a block may still expand to.
pub(super) struct ExpansionBudget(usize);

impl ExpansionBudget {
    pub fn for_text(text: &str) -> Self {
        Self(text.len().saturating_mul(256).clamp(16 << 20, 256 << 20))
    }

    pub fn take(&mut self, bytes: usize) -> Result<(), StatementError> {
        let message = "written out in full, the statements here are more than 256 times as long, or over 256 MiB";
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| StatementError::fatal(InputErrorKind::TooLarge, message))?;
        Ok(())
    }

    #[inline]
    pub fn take_quad(&mut self, quad: &Quad) -> Result<(), StatementError> {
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
