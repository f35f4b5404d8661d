//! The checks that give a rule its meaning: each variable gets a value, and each kind of term is where it may be.

use std::collections::HashSet;
use std::fmt::Display;

use chasekit_diagnostic::wording::nearest;
use chasekit_diagnostic::{DiagnosticBuilder, ErrorCollector, InputError, Span, find_word, invalid, too_large};

use super::scope::Scope;
use super::{Equality, Literal, reading};
use crate::expression::{aggregates, is_simple, variables};
use crate::limits::{MAX_ARITY, MAX_ATOMS};
use crate::value::function::Function;
use crate::value::literal::is_word;
use crate::value::{Tag, encode};
use crate::{Aggregate, Atom, Term};

/// What a rule or a query concludes.
#[derive(Clone, Copy)]
pub(super) struct Conclusion<'a> {
    pub atoms: &'a [Atom],
    pub equalities: &'a [Equality],
    pub is_query: bool,
}

/// An atom, an equality or a literal that a message speaks of.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    span: Option<&'a Span>,
    terms: &'a [Term],
    text: &'a dyn Display,
}

impl<'a> Site<'a> {
    pub fn of_atom(atom: &'a Atom) -> Self {
        Self { span: atom.span(), terms: atom.terms(), text: atom }
    }

    pub fn of_literal(literal: &'a Literal) -> Self {
        Self { span: literal.span(), terms: literal.terms(), text: literal }
    }

    fn of_equality(equality: &'a Equality) -> Self {
        Self { span: equality.span(), terms: equality.sides(), text: equality }
    }

    fn subterms(self) -> impl Iterator<Item = &'a Term> {
        self.terms.iter().flat_map(Term::subterms)
    }

    /// `term` as it is written here. DLGP has no mark before a variable.
    fn written(self, term: &Term) -> String {
        let has_word = |word: &str| self.span.is_some_and(|span| find_word(span, word).text() == word);
        let marked = term.to_string();
        match term.name() {
            Some(name) if !has_word(&marked) && has_word(name) && !has_word(&format!("?{name}")) => name.to_owned(),
            _ => marked,
        }
    }

    /// An error that points at `term`.
    pub fn fault(self, message: String, term: &Term) -> DiagnosticBuilder {
        let place = match term {
            Term::Aggregate(aggregate) => aggregate.span().cloned(),
            _ => self.span.map(|span| find_word(span, &self.written(term))),
        };
        let message = if place.is_some() { message } else { format!("{message}, in `{}`", self.text) };
        invalid(message).at(place.as_ref(), "")
    }
}

/// Checks `head :- body`. A constraint has no head.
pub(super) fn check(head: Option<Conclusion<'_>>, body: &[Literal]) -> Result<(), InputError> {
    check_length(body.iter().map(Literal::span), "body")?;
    body.iter().try_for_each(check_literal)?;
    let scope = Scope::of(body);
    check_conditions(body, &scope)?;
    let Some(Conclusion { atoms, equalities, is_query }) = head else { return Ok(()) };
    let sites: Vec<Site<'_>> =
        atoms.iter().map(Site::of_atom).chain(equalities.iter().map(Site::of_equality)).collect();
    check_length(sites.iter().map(|site| site.span), "head")?;
    atoms.iter().try_for_each(|atom| check_arity(atom.predicate(), atom.terms().len(), atom.span()))?;
    sites.iter().copied().try_for_each(check_head_terms)?;
    if !equalities.is_empty() {
        sites.iter().copied().try_for_each(refuse_aggregate_beside_equality)?;
    }
    check_aggregates(atoms)?;
    check_head_variables(&sites, &scope, is_query)
}

/// The error for a head that only gives values to variables that nothing else has.
pub(super) fn says_nothing(equality: &Equality) -> InputError {
    let [left, right] = equality.sides();
    let variable = if let Term::Existential(_) = left { left } else { right };
    let message = format!("this rule says nothing, as `{}` is in no atom", variable.name().unwrap_or_default());
    Site::of_equality(equality).fault(message, variable).hint("equate terms that the body has").fail()
}

fn refuse_aggregate_beside_equality(site: Site<'_>) -> Result<(), InputError> {
    site.subterms().find(|term| matches!(term, Term::Aggregate(_))).map_or(Ok(()), |aggregate| {
        let error = site.fault("an aggregate and an equality are in one rule".to_owned(), aggregate);
        Err(error.hint("aggregate in one rule, and merge in another").fail())
    })
}

pub(crate) fn check_arity(predicate: &str, arity: usize, span: Option<&Span>) -> Result<(), InputError> {
    if arity <= MAX_ARITY {
        return Ok(());
    }
    let message = format!("`{predicate}` has {arity} arguments, and the limit is {MAX_ARITY}");
    Err(too_large(message).at(span, "").hint("split the predicate in two").fail())
}

fn check_length<'a>(mut spans: impl ExactSizeIterator<Item = Option<&'a Span>>, side: &str) -> Result<(), InputError> {
    let len = spans.len();
    if len == 0 {
        let message = format!("the {side} has no atoms");
        return Err(invalid(message).hint("give it at least one atom").fail());
    }
    let Some(span) = spans.nth(MAX_ATOMS) else { return Ok(()) };
    let message = format!("the {side} has {len} atoms, and the limit is {MAX_ATOMS}");
    let error = too_large(message).at(span, "the first atom too many");
    Err(error.hint("split the rule with a helper predicate").fail())
}

fn check_term(term: &Term, site: Site<'_>) -> Result<(), InputError> {
    match term {
        Term::Constant(value) if encode(value).0 == Tag::Null => {
            let error = site.fault(format!("the null `{term}` belongs to a chase"), term);
            return Err(error.hint("use a variable here").fail());
        }
        Term::Call(_) | Term::Aggregate(_) => refuse_nulls(term.subterms(), site, "an expression")?,
        _ => {}
    }
    if term.name().is_some_and(|name| !is_word(name)) {
        let error = site.fault(format!("`{term}` is not a name for a variable"), term);
        return Err(error.hint("use letters, digits and underscores").fail());
    }
    Ok(())
}

/// A labelled null is known to a chase by its number, so its label only serves where terms are matched.
pub(super) fn refuse_nulls<'a>(
    mut terms: impl Iterator<Item = &'a Term>,
    site: Site<'_>,
    place: &str,
) -> Result<(), InputError> {
    terms.find(|term| matches!(term, Term::Constant(value) if value.is_null())).map_or(Ok(()), |null| {
        let error = site.fault(format!("the null `{null}` is in {place}"), null);
        Err(error.hint("use a variable here, and match the null in an atom").fail())
    })
}

/// Fails if an atom that is read as a test has a null.
pub(crate) fn check_rival(atom: &Atom) -> Result<(), InputError> {
    refuse_nulls(atom.terms().iter(), Site::of_atom(atom), "an expression")
}

fn check_literal(literal: &Literal) -> Result<(), InputError> {
    let site = Site::of_literal(literal);
    if let Some(atom) = literal.atom() {
        check_arity(atom.predicate(), atom.terms().len(), atom.span())?;
    }
    if matches!(literal, Literal::Test(call) if Function::built_in(call.name()).is_some_and(|it| !it.is_test())) {
        let error = invalid(format!("`{literal}` is never true or false"));
        return Err(error.at(literal.span(), "").hint("compare it with something").fail());
    }
    // It may yet turn into that atom, so its nulls are refused only once that is known.
    if let Some(atom) = reading::written(literal) {
        return check_literal(atom);
    }
    if let Literal::Test(_) = literal {
        refuse_nulls(site.subterms(), site, "an expression")?;
    }
    for term in site.subterms() {
        check_term(term, site)?;
        let (message, hint) = match term {
            Term::Existential(_) => {
                (format!("the existential variable `{term}` is in a body"), "variables of a body start with `?`")
            }
            Term::Aggregate(_) => {
                (format!("the aggregate `{term}` is in a body"), "derive it in the head of a rule of its own")
            }
            _ => continue,
        };
        return Err(site.fault(message, term).hint(hint).fail());
    }
    Ok(())
}

fn check_head_terms(site: Site<'_>) -> Result<(), InputError> {
    site.subterms().try_for_each(|term| check_term(term, site))?;
    let mut nested = site.terms.iter().filter(|term| !is_simple(term)).flat_map(Term::subterms);
    nested.find(|term| matches!(term, Term::Existential(_))).map_or(Ok(()), |term| {
        let error = site.fault(format!("the existential variable `{term}` is in an expression"), term);
        Err(error.hint("nothing can be computed from a null that is yet to be made").fail())
    })
}

/// Each variable that nothing binds has to be local to one negated atom, and to stand by itself wherever it occurs.
fn check_conditions(body: &[Literal], scope: &Scope<'_>) -> Result<(), InputError> {
    for (place, literal) in body.iter().enumerate() {
        let negation = if let Literal::Negative(_) = literal { Some(place) } else { scope.negation_of(literal) };
        for term in literal.terms() {
            for name in variables(term).filter(|name| !scope.binds(name)) {
                let home = scope.home(name);
                let problem = match home {
                    None => "has no value",
                    Some(_) if !is_simple(term) => "is only in a negated atom, and cannot be in an expression",
                    Some(_) if home != negation => "links two negated atoms",
                    Some(_) => continue,
                };
                let site = Site::of_literal(literal);
                let variable = Term::variable(name);
                let written = site.written(&variable);
                let hint = if home.is_none() { unbound_hint(&written, scope) } else { BIND_HINT.to_owned() };
                let message = format!("unsafe rule: the variable `{written}` {problem}");
                return Err(site.fault(message, &variable).hint(hint).fail());
            }
        }
    }
    Ok(())
}

const BIND_HINT: &str = "use it in a positive atom, or derive what is to be negated by a rule of its own";

/// A hint at the bound variable that may have been meant, with the same mark as the `written` one.
fn misspelling(written: &str, scope: &Scope<'_>) -> Option<String> {
    let (mark, name) = written.split_at(usize::from(written.starts_with('?')));
    let mut bound: Vec<&str> = scope.bound().collect();
    bound.sort_unstable();
    nearest(name, bound).filter(|_| name.len() > 2).map(|near| format!("did you mean `{mark}{near}`?"))
}

fn unbound_hint(written: &str, scope: &Scope<'_>) -> String {
    misspelling(written, scope)
        .unwrap_or_else(|| format!("make it an argument of a positive atom, or assign to it with `{written} = …`"))
}

fn check_head_variables(head: &[Site<'_>], scope: &Scope<'_>, is_query: bool) -> Result<(), InputError> {
    let statement = if is_query { "query" } else { "rule" };
    let mut reported: HashSet<&Term> = HashSet::new();
    let mut errors = ErrorCollector::default();
    for (site, term) in head.iter().flat_map(|&site| site.subterms().map(move |term| (site, term))) {
        let error = match term {
            _ if errors.is_full() => break,
            Term::Variable(name) if scope.home(name).is_some() && reported.insert(term) => {
                let message =
                    format!("unsafe {statement}: the variable `{term}` of the head is only in a negated atom");
                site.fault(message, term).hint("use it in a positive atom too")
            }
            Term::Variable(name) if !scope.binds(name) && reported.insert(term) => {
                let written = site.written(term);
                let message = format!("unsafe {statement}: the variable `{written}` of the head is not in the body");
                let hint = match misspelling(&written, scope) {
                    Some(hint) => hint,
                    None if is_query => "use it in the body, or leave it out of the head".to_owned(),
                    None => format!("use it in the body, or write `!{name}` to have the rule make a new individual"),
                };
                site.fault(message, term).hint(hint)
            }
            Term::Existential(name) if (scope.binds(name) || scope.home(name).is_some()) && reported.insert(term) => {
                site.fault(format!("`?{name}` and `!{name}` are in one rule"), term).hint("rename one of them")
            }
            _ => continue,
        };
        errors.keep::<()>(Err(error.fail()));
    }
    errors.finish()
}

fn check_aggregates(head: &[Atom]) -> Result<(), InputError> {
    let mut all = head.iter().flat_map(|atom| atom.terms().iter().flat_map(aggregates).map(move |it| (atom, it)));
    let Some((atom, aggregate)) = all.next() else { return Ok(()) };
    let fault = |atom: &Atom, aggregate: &Aggregate, message: String, hint: &str| {
        Err(Site::of_atom(atom).fault(message, &aggregate.clone().into()).hint(hint).fail())
    };
    if let Some((atom, second)) = all.next() {
        return fault(atom, second, "this rule has a second aggregate".to_owned(), "give each a rule of its own");
    }
    if let Some(term) = head.iter().flat_map(Atom::terms).find(|term| matches!(term, Term::Existential(_))) {
        let message = format!("an aggregate and the existential variable `{term}` are in one rule");
        return fault(atom, aggregate, message, "aggregate in one rule, and make the null in another");
    }
    refuse_nulls(atom.terms().iter(), Site::of_atom(atom), "an atom with an aggregate")?;
    let value = aggregate.value();
    if value.name().is_some() && atom.terms().iter().any(|term| group_key(term).contains(&value)) {
        let message = format!("`{value}` is aggregated, and also tells the groups apart");
        return fault(atom, aggregate, message, "each group would have one value; leave it out of one of the two");
    }
    Ok(())
}

/// What an argument of the atom with the aggregate adds to the key of a group: itself, or the variables beside the
/// aggregate.
pub fn group_key(argument: &Term) -> Vec<&Term> {
    fn beside(term: &Term) -> Vec<&Term> {
        match term {
            Term::Variable(_) => vec![term],
            Term::Call(call) => call.arguments().iter().flat_map(beside).collect(),
            _ => Vec::new(),
        }
    }
    if aggregates(argument).next().is_some() { beside(argument) } else { vec![argument] }
}
