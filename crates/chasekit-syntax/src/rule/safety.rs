//! The safety checks of a rule: each variable is bound, and each kind of term is where it may be.

use std::collections::HashSet;
use std::fmt::Display;

use chasekit_diagnostic::{
    DiagnosticBuilder, ErrorCollector, InputError, Span, find_word, invalid, nearest, too_large,
};
use chasekit_value::function::Function;
use chasekit_value::{Tag, encode, is_word};

use super::scope::Scope;
use super::{Equality, Literal};
use crate::expression::{aggregates, is_simple, variables};
use crate::limits::{MAX_ARITY, MAX_ATOMS};
use crate::{Aggregate, Atom, Term};

/// The head of a rule or a query, borrowed for the safety checks.
#[derive(Clone, Copy)]
pub(super) struct Conclusion<'a> {
    pub atoms: &'a [Atom],
    pub equalities: &'a [Equality],
    pub is_query: bool,
}

/// The atom, equality or literal that an error message is about.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    span: Option<&'a Span>,
    terms: &'a [Term],
    text: &'a dyn Display,
}

impl<'a> Subject<'a> {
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

    /// Prints `term` for a message, the way the user wrote it in this atom, equality or literal. So a variable that was
    /// written `X` in DLGP prints as `X`, and not as `?X` or `!X`.
    fn written(self, term: &Term) -> String {
        let has_word = |word: &str| self.span.is_some_and(|span| find_word(span, word).text() == word);
        let marked = term.to_string();
        match term.name() {
            Some(name) if !has_word(&marked) && has_word(name) && !has_word(&format!("?{name}")) => name.to_owned(),
            _ => marked,
        }
    }

    /// Starts an error with `message` that points at `term` within this atom, equality or literal. If that has no span,
    /// as it was built from code, its printed form is appended to the message instead.
    pub fn error_at(self, message: String, term: &Term) -> DiagnosticBuilder {
        let span = match term {
            Term::Aggregate(aggregate) => aggregate.span().cloned(),
            _ => self.span.map(|span| find_word(span, &self.written(term))),
        };
        let message = if span.is_some() { message } else { format!("{message}, in `{}`", self.text) };
        invalid(message).at(span.as_ref(), "")
    }

    /// Fails if one of `terms`, from this atom, equality or literal, is a null such as `_:n`. It is called where nulls
    /// are not allowed, and `context` names that place for the message, as in "an expression". A chase replaces the
    /// label `n` by a number, so an atom can match the null, but nothing can be computed from its label.
    pub fn refuse_nulls(self, terms: impl IntoIterator<Item = &'a Term>, context: &str) -> Result<(), InputError> {
        let is_null = |term: &&Term| matches!(term, Term::Constant(value) if value.is_null());
        let Some(null) = terms.into_iter().find(is_null) else { return Ok(()) };
        let error = self.error_at(format!("the null `{null}` is in {context}"), null);
        Err(error.hint("use a variable here, and match the null in an atom").fail())
    }
}

/// Fails unless `head :- body` is safe and within the size limits. A constraint has no `head`.
pub(super) fn check(head: Option<Conclusion<'_>>, body: &[Literal]) -> Result<(), InputError> {
    check_length(body.iter().map(Literal::span), "body")?;
    body.iter().try_for_each(check_literal)?;
    let scope = Scope::of(body);
    check_conditions(body, &scope)?;
    let Some(Conclusion { atoms, equalities, is_query }) = head else { return Ok(()) };
    let subjects: Vec<Subject<'_>> =
        atoms.iter().map(Subject::of_atom).chain(equalities.iter().map(Subject::of_equality)).collect();
    check_length(subjects.iter().map(|subject| subject.span), "head")?;
    atoms.iter().try_for_each(|atom| check_arity(atom.predicate(), atom.terms().len(), atom.span()))?;
    subjects.iter().copied().try_for_each(check_head_terms)?;
    if !equalities.is_empty()
        && let Some((subject, aggregate)) = head_terms(&subjects).find(|(_, term)| matches!(term, Term::Aggregate(_)))
    {
        let error = subject.error_at("an aggregate and an equality are in one rule".to_owned(), aggregate);
        return Err(error.hint("aggregate in one rule, and merge in another").fail());
    }
    check_aggregates(atoms)?;
    check_head_variables(&subjects, &scope, is_query)
}

/// The error for a rule such as `!y = ?x :- p(?x)`, which derives nothing: its head has no atom, and `equality` only
/// gives a value to an existential variable.
pub(super) fn says_nothing(equality: &Equality) -> InputError {
    let [left, right] = equality.sides();
    let variable = if let Term::Existential(_) = left { left } else { right };
    let message = format!("this rule says nothing, as `{}` is in no atom", variable.name().unwrap_or_default());
    Subject::of_equality(equality).error_at(message, variable).hint("equate terms that the body has").fail()
}

/// Fails if `arity`, with which `predicate` is used at `span`, is past [`MAX_ARITY`].
pub(crate) fn check_arity(predicate: &str, arity: usize, span: Option<&Span>) -> Result<(), InputError> {
    if arity <= MAX_ARITY {
        return Ok(());
    }
    let message = format!("`{predicate}` has {arity} arguments, and the limit is {MAX_ARITY}");
    Err(too_large(message).fail_at(span, "split the predicate in two"))
}

fn check_length<'a>(mut spans: impl ExactSizeIterator<Item = Option<&'a Span>>, side: &str) -> Result<(), InputError> {
    let len = spans.len();
    if len == 0 {
        return Err(invalid(format!("the {side} has no atoms")).hint("give it at least one atom").fail());
    }
    let Some(span) = spans.nth(MAX_ATOMS) else { return Ok(()) };
    let message = format!("the {side} has {len} atoms, and the limit is {MAX_ATOMS}");
    Err(too_large(message).at(span, "the first atom too many").hint("split the rule with a helper predicate").fail())
}

fn check_term(term: &Term, subject: Subject<'_>) -> Result<(), InputError> {
    match term {
        Term::Constant(value) if encode(value).0 == Tag::Null => {
            let error = subject.error_at(format!("the null `{term}` belongs to a chase"), term);
            return Err(error.hint("use a variable here").fail());
        }
        Term::Call(_) | Term::Aggregate(_) => subject.refuse_nulls(term.subterms(), "an expression")?,
        _ => {}
    }
    if term.name().is_some_and(|name| !is_word(name)) {
        let error = subject.error_at(format!("`{term}` is not a name for a variable"), term);
        return Err(error.hint("use letters, digits and underscores").fail());
    }
    Ok(())
}

fn check_literal(literal: &Literal) -> Result<(), InputError> {
    let subject = Subject::of_literal(literal);
    if let Some(atom) = literal.atom() {
        check_arity(atom.predicate(), atom.terms().len(), atom.span())?;
    }
    if matches!(literal, Literal::Test(call) if Function::built_in(call.name()).is_some_and(|it| !it.is_test())) {
        let error = invalid(format!("`{literal}` is never true or false"));
        return Err(error.fail_at(literal.span(), "compare it with something"));
    }
    if let Literal::Test(_) = literal {
        subject.refuse_nulls(subject.subterms(), "an expression")?;
    }
    for term in subject.subterms() {
        check_term(term, subject)?;
        let (message, hint) = match term {
            Term::Existential(_) => {
                (format!("the existential variable `{term}` is in a body"), "variables of a body start with `?`")
            }
            Term::Aggregate(_) => {
                (format!("the aggregate `{term}` is in a body"), "derive it in the head of a rule of its own")
            }
            _ => continue,
        };
        return Err(subject.error_at(message, term).hint(hint).fail());
    }
    Ok(())
}

fn check_head_terms(subject: Subject<'_>) -> Result<(), InputError> {
    subject.subterms().try_for_each(|term| check_term(term, subject))?;
    let mut nested = subject.terms.iter().filter(|term| !is_simple(term)).flat_map(Term::subterms);
    let Some(term) = nested.find(|term| matches!(term, Term::Existential(_))) else { return Ok(()) };
    let error = subject.error_at(format!("the existential variable `{term}` is in an expression"), term);
    Err(error.hint("nothing can be computed from a null that is yet to be made").fail())
}

/// Checks the variables of `body` that no positive atom or assignment binds, according to `scope`. Fails unless each is
/// an argument of exactly one negated atom, and is inside no expression.
fn check_conditions(body: &[Literal], scope: &Scope<'_>) -> Result<(), InputError> {
    for (index, literal) in body.iter().enumerate() {
        let negation = if let Literal::Negative(_) = literal { Some(index) } else { scope.negation_of(literal) };
        for term in literal.terms() {
            for name in variables(term).filter(|name| !scope.binds(name)) {
                let local_to = scope.negated_atom_of(name);
                let problem = match local_to {
                    None => "has no value",
                    Some(_) if !is_simple(term) => "is only in a negated atom, and cannot be in an expression",
                    Some(_) if local_to != negation => "links two negated atoms",
                    Some(_) => continue,
                };
                let subject = Subject::of_literal(literal);
                let variable = Term::variable(name);
                let written = subject.written(&variable);
                let advice = format!("make it an argument of a positive atom, or assign to it with `{written} = …`");
                let hint = if local_to.is_some() {
                    "use it in a positive atom, or derive what is to be negated by a rule of its own".to_owned()
                } else {
                    misspelling(&written, scope).unwrap_or(advice)
                };
                let message = format!("unsafe rule: the variable `{written}` {problem}");
                return Err(subject.error_at(message, &variable).hint(hint).fail());
            }
        }
    }
    Ok(())
}

/// Returns a "did you mean" hint with the bound variable of `scope` whose name is closest to that of the unbound
/// variable `written`, if one is close. The hint puts a `?` before the name only if `written` starts with one.
fn misspelling(written: &str, scope: &Scope<'_>) -> Option<String> {
    let (mark, name) = written.split_at(usize::from(written.starts_with('?')));
    let mut bound: Vec<&str> = scope.bound.iter().copied().collect();
    bound.sort_unstable();
    // Any two short names are near to each other.
    if name.len() > 2 { nearest(name, bound).map(|near| format!("did you mean `{mark}{near}`?")) } else { None }
}

/// Each term of `head`, nested ones included, with the atom or equality that it is in.
fn head_terms<'a>(head: &[Subject<'a>]) -> impl Iterator<Item = (Subject<'a>, &'a Term)> {
    head.iter().flat_map(|&subject| subject.subterms().map(move |term| (subject, term)))
}

fn check_head_variables(head: &[Subject<'_>], scope: &Scope<'_>, is_query: bool) -> Result<(), InputError> {
    let statement = if is_query { "query" } else { "rule" };
    let mut reported: HashSet<&Term> = HashSet::new();
    let mut errors = ErrorCollector::default();
    for (subject, term) in head_terms(head) {
        let (Term::Variable(name) | Term::Existential(name)) = term else { continue };
        let (is_bound, is_local) = (scope.binds(name), scope.negated_atom_of(name).is_some());
        let is_existential = matches!(term, Term::Existential(_));
        // A universal variable has to be bound, and the name of an existential one must not be in the body at all.
        let is_safe = if is_existential { !is_bound && !is_local } else { is_bound };
        if is_safe || errors.is_full() || !reported.insert(term) {
            continue;
        }
        let error = if is_existential {
            subject.error_at(format!("`?{name}` and `!{name}` are in one rule"), term).hint("rename one of them")
        } else if is_local {
            let message = format!("unsafe {statement}: the variable `{term}` of the head is only in a negated atom");
            subject.error_at(message, term).hint("use it in a positive atom too")
        } else {
            let written = subject.written(term);
            let message = format!("unsafe {statement}: the variable `{written}` of the head is not in the body");
            let hint = match misspelling(&written, scope) {
                Some(hint) => hint,
                None if is_query => "use it in the body, or leave it out of the head".to_owned(),
                None => format!("use it in the body, or write `!{name}` to have the rule make a new individual"),
            };
            subject.error_at(message, term).hint(hint)
        };
        errors.push(error.fail());
    }
    errors.finish()
}

fn check_aggregates(head: &[Atom]) -> Result<(), InputError> {
    let mut all = head.iter().flat_map(|atom| atom.terms().iter().flat_map(aggregates).map(move |it| (atom, it)));
    let Some((atom, aggregate)) = all.next() else { return Ok(()) };
    let refuse = |atom: &Atom, aggregate: &Aggregate, message: String, hint: &str| {
        Err(Subject::of_atom(atom).error_at(message, &aggregate.clone().into()).hint(hint).fail())
    };
    if let Some((atom, second)) = all.next() {
        return refuse(atom, second, "this rule has a second aggregate".to_owned(), "give each a rule of its own");
    }
    if let Some(term) = head.iter().flat_map(Atom::terms).find(|term| matches!(term, Term::Existential(_))) {
        let message = format!("an aggregate and the existential variable `{term}` are in one rule");
        return refuse(atom, aggregate, message, "aggregate in one rule, and make the null in another");
    }
    Subject::of_atom(atom).refuse_nulls(atom.terms(), "an atom with an aggregate")?;
    let value = aggregate.value();
    if value.name().is_some() && atom.terms().iter().any(|term| group_key(term).contains(&value)) {
        let message = format!("`{value}` is aggregated, and also tells the groups apart");
        return refuse(atom, aggregate, message, "each group would have one value; leave it out of one of the two");
    }
    Ok(())
}

/// Returns the GROUP BY terms that `argument` contributes, where it is an argument of a head atom with an aggregate. In
/// `p(?g, #sum(?x) + ?y)`, the first argument has no aggregate, and so contributes itself. The second contributes its
/// variables outside the aggregate, here `?y`.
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
