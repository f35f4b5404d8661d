//! The parts of a statement that are not monotone under equality: an EGD can undo what they have found.
//!
//! Negation, an aggregate, `!=` and a function that looks at nulls all treat two terms as different, until an EGD
//! equates them. These are questions about what the user wrote, and their answers go into messages.

use chasekit_diagnostic::{InputError, Span, unsupported};
use chasekit_syntax::document::Functions;
use chasekit_syntax::expression::calls;
use chasekit_syntax::rule::{Scope, Statement};
use chasekit_syntax::{Atom, Call, Comparator, Literal, Term};
use chasekit_value::ValueKind;
use chasekit_value::function::OnNull;

use crate::on_null::on_null;
use crate::rules::{FlatRule, RuleSet};

/// A negation, an aggregate, a `!=` or a function call whose result can change when terms are merged, or when the chase
/// makes other nulls.
#[derive(Clone, Debug)]
pub struct NonMonotoneUse {
    /// The kind of construct, in the words of a message: "negation", "an aggregate" and so on.
    pub what: &'static str,
    /// Where it is written.
    pub span: Option<Span>,
}

impl NonMonotoneUse {
    pub(crate) fn new(what: &'static str, span: Option<&Span>) -> Self {
        Self { what, span: span.cloned() }
    }
}

/// Finds the first negation, aggregate, `!=` or function call in `statement` whose result can change when an EGD merges
/// terms. `is_mergeable` tells whether a term can be replaced in a merge, and `gains_facts` whether a merge can give an
/// atom's predicate new facts.
pub(crate) fn first_use(
    statement: Statement<'_>,
    is_mergeable: &dyn Fn(&Term) -> bool,
    gains_facts: &dyn Fn(&Atom) -> bool,
) -> Option<NonMonotoneUse> {
    if let Some(aggregate) = statement.aggregate()
        && (statement.atoms().iter().any(gains_facts) || statement.terms().any(is_mergeable))
    {
        return Some(NonMonotoneUse::new("an aggregate", aggregate.span()));
    }
    let literals = statement.literals();
    let scope = Scope::of(&literals);
    for literal in statement.conditions().filter(|literal| !statement.is_redundant(literal)) {
        let has_mergeable_argument = literal.terms().iter().any(is_mergeable);
        let has_mergeable_subterm = || literal.terms().iter().flat_map(Term::subterms).any(is_mergeable);
        let what = match literal {
            // Any match that a test inside a negation gains is one that the rule loses.
            _ if scope.negation_around(literal).is_some() && has_mergeable_subterm() => "negation",
            Literal::Negative(atom) if has_mergeable_argument || gains_facts(atom) => "negation",
            Literal::Comparison(it) if has_mergeable_argument && it.comparator() == Comparator::NotEqual => "`!=`",
            // A test that no null passes can only gain matches.
            Literal::Test(call) if has_mergeable_argument && on_null(call) == OnNull::Inspects => "a function",
            _ => continue,
        };
        return Some(NonMonotoneUse::new(what, literal.span()));
    }
    let sees = |call: &&Call| match call.name().eq_ignore_ascii_case("COALESCE") {
        // It passes over an argument that has no value for a null, and may have one after a merge.
        true => call.arguments().iter().flat_map(Term::subterms).any(is_mergeable),
        false => on_null(call) != OnNull::NoValue && call.arguments().iter().any(is_mergeable),
    };
    statement.terms().flat_map(calls).find(sees).map(|call| NonMonotoneUse::new("a function", call.span()))
}

/// Finds the first negation, aggregate, `!=` or function call in `statement` whose result could change if an EGD merged
/// two terms. It assumes that any variable or constant can be merged.
pub fn use_undone_by_egds(statement: Statement<'_>) -> Option<NonMonotoneUse> {
    let is_mergeable = |term: &Term| matches!(term, Term::Variable(_) | Term::Constant(_));
    if statement.has_plain_terms() { None } else { first_use(statement, &is_mergeable, &|_| true) }
}

/// Whether `set` has an EGD, and `rule` has a negation, an aggregate, a `!=` or a function call whose result a merge
/// could change. `rule` must be in `set`.
pub(crate) fn is_undone_by_egds(rule: &FlatRule, set: &RuleSet) -> bool {
    set.has_egds() && set.written(rule).and_then(use_undone_by_egds).is_some()
}

/// Fails if `statement` calls a function that depends on how an IRI is spelt, such as `STR`. This is for programs in
/// which EGDs can merge IRIs, where the function would see only one of the merged names.
pub fn check_no_function_reads_names(statement: Statement<'_>, functions: &Functions) -> Result<(), InputError> {
    let is_name = |term: &Term| matches!(term, Term::Constant(value) if value.kind() == ValueKind::Iri);
    let handles_names = |call: &&Call| {
        functions.get(call.name()).is_none_or(|it| it.handles_names())
            || on_null(call) == OnNull::Inspects && call.arguments().iter().any(is_name)
    };
    let Some(call) = statement.tests().chain(statement.terms().flat_map(calls)).find(handles_names) else {
        return Ok(());
    };
    let message = format!("the function `{}` is not supported where names merge", call.name());
    let hint = "make names unique, with `@una` or `--unique-names yes`, or do without it; `=` and `!=` compare names";
    Err(unsupported(message).at(call.span(), "this would see only one name").hint(hint).fail())
}
