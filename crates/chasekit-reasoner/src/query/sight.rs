//! The places in a statement that can tell a finite model from the chase.
//!
//! A finite model uses one null where the chase has several, and so may merge terms that the chase keeps apart. A
//! statement that sees either can lose a match there.

use chasekit_plan::NullPositions;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Program, Query, Span, Term, program};

/// What such a place sees. A statement with several kinds is reported for the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Seen {
    /// Nulls, as values.
    Nulls,
    /// Something that a merge could undo.
    Merges,
    /// One name, where names merge.
    OneName,
}

/// One such place.
#[derive(Debug)]
pub(crate) struct Sight {
    pub seen: Seen,
    /// What stands there, in words.
    pub what: &'static str,
    pub span: Option<Span>,
}

impl Sight {
    /// The first in a query. A null in an answer is dropped anyway, so it is no matter what sees that.
    pub fn in_query(query: &Query, program: &Program, positions: &NullPositions) -> Option<Self> {
        Self::first(query.into(), query.head().terms(), program, positions)
    }

    /// The first in each rule and constraint that has any.
    pub fn in_program(program: &Program, positions: &NullPositions) -> impl Iterator<Item = Self> {
        program::statements(program).filter_map(|statement| Self::first(statement, &[], program, positions))
    }

    fn first(statement: Statement<'_>, answer: &[Term], program: &Program, positions: &NullPositions) -> Option<Self> {
        if let Some((what, span)) = positions.first_sight(statement, answer) {
            return Some(Self { seen: Seen::Nulls, what, span });
        }
        if program::has_equality(program)
            && let Some(sight) = program::merge_sight(statement)
        {
            return Some(Self { seen: Seen::Merges, what: sight.what, span: sight.span.cloned() });
        }
        if program::merges_names(program)
            && let Err(refusal) = program::check_names_unseen(statement)
        {
            let span = refusal.diagnostics()[0].span().cloned();
            return Some(Self { seen: Seen::OneName, what: "a function", span });
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAKES_NULLS: &str = "boss(?x, !y) :- emp(?x) .";
    const MERGES: &str = "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .";

    fn seen(rules: &[&str], query: &str) -> Option<Seen> {
        let program: Program = rules.join("\n").parse().unwrap();
        Sight::in_query(&query.parse().unwrap(), &program, &NullPositions::of(&program)).map(|sight| sight.seen)
    }

    #[test]
    fn a_null_in_the_answer_is_no_matter() {
        assert_eq!(seen(&[MAKES_NULLS], "q(?x) :- boss(?x, ?y), ?x != ?y"), Some(Seen::Nulls));
        assert_eq!(seen(&[MAKES_NULLS], "q(?x, ?y) :- boss(?x, ?y), ?x != ?y"), None);
    }

    #[test]
    fn nulls_are_reported_before_merges() {
        assert_eq!(seen(&[MAKES_NULLS, MERGES], "q(?x) :- boss(?x, ?y), ?x != ?y"), Some(Seen::Nulls));
        assert_eq!(seen(&[MAKES_NULLS, MERGES], "q(?x, ?y) :- boss(?x, ?y), ?x != ?y"), Some(Seen::Merges));
    }
}
