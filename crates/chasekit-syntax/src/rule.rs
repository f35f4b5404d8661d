//! Rules, constraints and queries. Each is checked when it is made, so one that exists is safe.

use std::collections::HashSet;

use crate::diagnostic::{Draft, Faults, nearest};
use crate::limits::{MAX_ARITY, MAX_ATOMS};
use crate::source::{Place, find_word};
use crate::{Atom, InputError, InputErrorKind, Span, Term, literal};

/// An existential rule, `head :- body`. Without existential variables it is a Datalog rule.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Rule {
    head: Vec<Atom>,
    body: Vec<Atom>,
    pub(crate) label: Option<String>,
    pub(crate) place: Place,
}

impl Rule {
    /// The rule `head :- body`.
    ///
    /// # Errors
    /// If a side is empty or too long, a universal variable of the head is not in the body, an existential variable
    /// is in the body, a term is a null, or a variable's name is not made of letters, digits and underscores.
    pub fn new(head: impl IntoIterator<Item = Atom>, body: impl IntoIterator<Item = Atom>) -> Result<Self, InputError> {
        let (head, body): (Vec<Atom>, Vec<Atom>) = (head.into_iter().collect(), body.into_iter().collect());
        check_body(&body)?;
        check_atoms(&head, "head")?;
        check_safety(&head, &body)?;
        Ok(Self { head, body, label: None, place: Place::default() })
    }

    /// The atoms that the rule derives.
    pub fn head(&self) -> &[Atom] {
        &self.head
    }

    /// The positive atoms that the rule matches.
    pub fn body(&self) -> &[Atom] {
        &self.body
    }

    /// Whether the rule has no existential variable.
    pub fn is_datalog(&self) -> bool {
        !self.head.iter().flat_map(Atom::terms).any(|term| matches!(term, Term::Existential(_)))
    }

    /// The same, with a name for messages and pictures.
    #[must_use]
    pub fn with_label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// The name given by `[label]` in DLGP, or by `#[name("label")]` in `.rls`.
    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// Where the rule was written.
    pub fn span(&self) -> Option<&Span> {
        self.place.0.as_ref()
    }
}

/// A conjunction that must have no match, `:- body`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Constraint {
    body: Vec<Atom>,
    pub(crate) label: Option<String>,
    pub(crate) place: Place,
}

impl Constraint {
    /// The constraint `:- body`.
    ///
    /// # Errors
    /// As for the body in [`Rule::new`].
    pub fn new(body: impl IntoIterator<Item = Atom>) -> Result<Self, InputError> {
        let body: Vec<Atom> = body.into_iter().collect();
        check_body(&body)?;
        Ok(Self { body, label: None, place: Place::default() })
    }

    /// The positive atoms that must not hold together.
    pub fn body(&self) -> &[Atom] {
        &self.body
    }

    /// The same, with a name for messages and pictures.
    #[must_use]
    pub fn with_label(self, label: impl Into<String>) -> Self {
        Self { label: Some(label.into()), ..self }
    }

    /// The name given by `[label]` in DLGP, or by `#[name("label")]` in `.rls`.
    pub fn label(&self) -> Option<&str> {
        self.label.as_deref()
    }

    /// Where the constraint was written.
    pub fn span(&self) -> Option<&Span> {
        self.place.0.as_ref()
    }
}

/// A conjunctive query, `q(?x) :- body`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Query {
    head: Atom,
    body: Vec<Atom>,
}

impl Query {
    /// The query `head :- body`. The terms of `head` make up an answer; its predicate only names the query.
    ///
    /// # Errors
    /// As for [`Rule::new`], and if the head has an existential variable.
    pub fn new(head: Atom, body: impl IntoIterator<Item = Atom>) -> Result<Self, InputError> {
        if let Some(term) = head.terms.iter().find(|term| matches!(term, Term::Existential(_))) {
            let message = format!("the existential variable `{term}` is in the head of a query");
            return Err(fault(message, &head, term).hint("an answer holds constants and variables of the body").fail());
        }
        let rule = Rule::new([head.clone()], body)?;
        Ok(Self { head, body: rule.body })
    }

    /// The name of the query, and the terms of an answer.
    pub fn head(&self) -> &Atom {
        &self.head
    }

    /// The positive atoms to match.
    pub fn body(&self) -> &[Atom] {
        &self.body
    }

    /// Whether the query has no answer variables, and so is either true or false.
    pub fn is_boolean(&self) -> bool {
        self.head.terms.iter().all(|term| term.name().is_none())
    }
}

fn fault(message: String, atom: &Atom, term: &Term) -> Draft {
    let place = atom.span().map(|span| find_word(span, &term.to_string()));
    let message = if place.is_some() { message } else { format!("{message}, in `{atom}`") };
    Draft::error(InputErrorKind::Invalid, message).at(place.as_ref(), "")
}

pub(crate) fn check_arity(predicate: &str, arity: usize, span: Option<&Span>) -> Result<(), InputError> {
    if arity <= MAX_ARITY {
        return Ok(());
    }
    let message = format!("`{predicate}` has {arity} arguments, and the limit is {MAX_ARITY}");
    Err(Draft::error(InputErrorKind::TooLarge, message).at(span, "").hint("split the predicate in two").fail())
}

fn check_atoms(atoms: &[Atom], side: &str) -> Result<(), InputError> {
    if atoms.is_empty() {
        let message = format!("the {side} has no atoms");
        return Err(Draft::error(InputErrorKind::Invalid, message).hint("give it at least one atom").fail());
    }
    if let Some(atom) = atoms.get(MAX_ATOMS) {
        let message = format!("the {side} has {} atoms, and the limit is {MAX_ATOMS}", atoms.len());
        let error = Draft::error(InputErrorKind::TooLarge, message).at(atom.span(), "the first atom too many");
        return Err(error.hint("split the rule with a helper predicate").fail());
    }
    for atom in atoms {
        check_arity(&atom.predicate, atom.terms.len(), atom.span())?;
        for term in &atom.terms {
            if matches!(term, Term::Constant(value) if value.is_null()) {
                let error = fault(format!("the null `{term}` is outside a fact"), atom, term);
                return Err(error.hint("use a variable here").fail());
            }
            if term.name().is_some_and(|name| !literal::is_word(name)) {
                let error = fault(format!("`{term}` is not a name for a variable"), atom, term);
                return Err(error.hint("use letters, digits and underscores").fail());
            }
        }
    }
    Ok(())
}

fn occurrences(atoms: &[Atom]) -> impl Iterator<Item = (&Atom, &Term)> {
    atoms.iter().flat_map(|atom| atom.terms.iter().map(move |term| (atom, term)))
}

fn check_body(body: &[Atom]) -> Result<(), InputError> {
    check_atoms(body, "body")?;
    match occurrences(body).find(|(_, term)| matches!(term, Term::Existential(_))) {
        Some((atom, term)) => Err(fault(format!("the existential variable `{term}` is in a body"), atom, term)
            .hint("variables of a body start with `?`")
            .fail()),
        None => Ok(()),
    }
}

fn check_safety(head: &[Atom], body: &[Atom]) -> Result<(), InputError> {
    let names = || occurrences(body).filter_map(|(_, term)| term.name());
    let bound: HashSet<&str> = names().collect();
    let mut reported: HashSet<&Term> = HashSet::new();
    let mut faults = Faults::default();
    for (atom, term) in occurrences(head) {
        let error = match term {
            _ if faults.is_full() => break,
            Term::Variable(name) if !bound.contains(&**name) && reported.insert(term) => {
                let message = format!("unsafe rule: the variable `{term}` of the head is not in the body");
                fault(message, atom, term).hint(match nearest(name, names()).filter(|_| name.len() > 2) {
                    Some(near) => format!("did you mean `?{near}`?"),
                    None => format!("use it in the body, or write `!{name}` to have a rule make a new individual"),
                })
            }
            Term::Existential(name) if bound.contains(&**name) && reported.insert(term) => {
                fault(format!("`?{name}` and `!{name}` are in one rule"), atom, term).hint("rename one of them")
            }
            _ => continue,
        };
        faults.keep::<()>(Err(error.fail()));
    }
    faults.finish()
}
