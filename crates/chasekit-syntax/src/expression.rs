//! Traversal of nested terms, and substitution in them.

use chasekit_value::Value;

use crate::{Aggregate, Call, Term};

/// Whether `term` is a variable or a constant.
pub fn is_simple(term: &Term) -> bool {
    !matches!(term, Term::Call(_) | Term::Aggregate(_))
}

/// The name of each universal variable in `term`, as often as it occurs.
pub fn variables(term: &Term) -> impl Iterator<Item = &str> {
    term.subterms().filter(|term| matches!(term, Term::Variable(_))).filter_map(Term::name)
}

/// The aggregates in `term`.
pub fn aggregates(term: &Term) -> impl Iterator<Item = &Aggregate> {
    term.subterms().filter_map(|term| if let Term::Aggregate(aggregate) = term { Some(aggregate) } else { None })
}

/// The calls in `term`, the outer ones first.
pub fn calls(term: &Term) -> impl Iterator<Item = &Call> {
    term.subterms().filter_map(|term| if let Term::Call(call) = term { Some(call) } else { None })
}

/// Returns `term` with subterms replaced, from the outside in. Where `replace` returns a term, that takes the place of
/// the whole subterm. The arguments of aggregates are left as they are.
pub fn substitute(term: &Term, replace: &impl Fn(&Term) -> Option<Term>) -> Term {
    replace(term).unwrap_or_else(|| match term {
        Term::Call(call) => {
            let arguments = call.arguments().iter().map(|argument| substitute(argument, replace));
            Call::unchecked(call.name(), arguments.collect(), call.span()).into()
        }
        _ => term.clone(),
    })
}

/// Returns `term` with its constants replaced, inside aggregates too. `new` returns the replacement for a constant, or
/// `None` to keep it.
pub(crate) fn with_values(term: &Term, new: &dyn Fn(&Value) -> Option<Value>) -> Term {
    let all = |terms: &[Term]| terms.iter().map(|term| with_values(term, new)).collect();
    match term {
        Term::Constant(value) => new(value).map_or_else(|| term.clone(), Term::Constant),
        Term::Call(call) => Call::unchecked(call.name(), all(call.arguments()), call.span()).into(),
        Term::Aggregate(old) => Aggregate::unchecked(old.kind(), all(term.arguments()), old.span().cloned()).into(),
        Term::Variable(_) | Term::Existential(_) => term.clone(),
    }
}
