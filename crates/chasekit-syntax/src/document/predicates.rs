//! The predicates of a program: their arities, and whether anything gives them facts.

use std::sync::Arc;

use chasekit_diagnostic::{InputError, Span, invalid, nearest};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::rule::check_arity;
use crate::{Atom, Document};

/// What a [`Use`] does with its predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Read,
    /// A fact or a table has it.
    Given,
    /// A head has it.
    Derived,
}

#[derive(Clone, Copy)]
pub(super) struct Use<'a> {
    pub name: &'a Arc<str>,
    pub arity: usize,
    pub span: Option<&'a Span>,
    pub role: Role,
}

pub(super) fn uses<'a>(
    atoms: impl Iterator<Item = &'a Atom> + Clone,
    role: Role,
) -> impl Iterator<Item = Use<'a>> + Clone {
    atoms.map(move |atom| Use { name: &atom.predicate, arity: atom.terms.len(), span: atom.span(), role })
}

#[derive(Clone, Debug)]
struct Predicate {
    arity: usize,
    first_use: Option<Span>,
    /// For each role, whether some use has it.
    roles: [bool; 3],
}

#[derive(Clone, Debug, Default)]
pub(super) struct Predicates(IndexMap<Arc<str>, Predicate, RandomState>);

impl Predicates {
    /// The name and arity of each, in the order of first use.
    pub fn iter(&self) -> impl Iterator<Item = (&str, usize)> + Clone {
        self.0.iter().map(|(name, predicate)| (&**name, predicate.arity))
    }

    pub fn arity(&self, name: &str) -> Option<usize> {
        self.0.get(name).map(|predicate| predicate.arity)
    }

    /// The copy of `name` that is kept here.
    pub fn shared_name(&self, name: &str) -> Option<Arc<str>> {
        self.0.get_key_value(name).map(|(name, _)| Arc::clone(name))
    }

    fn has_role(&self, name: &str, role: Role) -> bool {
        self.0.get(name).is_some_and(|predicate| predicate.roles[role as usize])
    }

    pub fn is_read(&self, name: &str) -> bool {
        self.has_role(name, Role::Read)
    }

    pub fn is_derived(&self, name: &str) -> bool {
        self.has_role(name, Role::Derived)
    }

    pub fn is_supplied(&self, name: &str, arity: usize) -> bool {
        self.arity(name) == Some(arity) && (self.has_role(name, Role::Given) || self.is_derived(name))
    }

    pub fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        self.0.retain(|name, _| keep(name));
    }

    /// Records all of `uses` or none, and says whether a predicate has gained a role.
    pub fn declare<'a>(&mut self, uses: impl Iterator<Item = Use<'a>> + Clone) -> Result<bool, InputError> {
        let mut new: HashMap<&str, (usize, Option<&Span>)> = HashMap::default();
        let mut has_news = false;
        for Use { name, arity, span, role } in uses.clone() {
            check_arity(name, arity, span)?;
            let known = self.0.get(name);
            let first = match known {
                Some(predicate) => (predicate.arity, predicate.first_use.as_ref()),
                None => *new.entry(name).or_insert((arity, span)),
            };
            if first.0 != arity {
                return Err(arity_clash(name, (arity, span), first));
            }
            has_news |= known.is_none_or(|predicate| !predicate.roles[role as usize]);
        }
        for Use { name, arity, span, role } in uses.filter(|_| has_news) {
            let fresh = || Predicate { arity, first_use: span.cloned(), roles: [false; 3] };
            self.0.entry(Arc::clone(name)).or_insert_with(fresh).roles[role as usize] = true;
        }
        Ok(has_news)
    }
}

/// The error for a predicate that is used at two arities.
pub fn arity_clash(name: &str, here: (usize, Option<&Span>), first: (usize, Option<&Span>)) -> InputError {
    let message = format!("the predicate `{name}` is used with arity {} and with arity {}", first.0, here.0);
    invalid(message)
        .at(here.1, format!("arity {} here", here.0))
        .at(first.1, format!("arity {} here", first.0))
        .hint("a predicate has one arity; add or drop an argument, or rename one of the two")
        .fail()
}

impl Document {
    /// Makes it an error, which suggests the nearest name, if a query or a fact that is added or removed from now on
    /// has a predicate that is not in the document. A chase of the program is strict too.
    pub fn set_strict(&mut self, is_strict: bool) {
        self.is_strict = is_strict;
    }

    /// Fails if no atom, fact, import or export has the whole name `predicate`, which is written at `span`.
    pub fn check_predicate_at(&self, predicate: &str, span: Option<&Span>) -> Result<(), InputError> {
        let tables = self.imports.iter().map(|it| &it.predicate).chain(self.exports.iter().map(|it| &it.predicate));
        let names = self.predicates.iter().map(|(name, _)| name).chain(tables.map(String::as_str));
        if self.arity(predicate).is_some() || names.clone().any(|name| name == predicate) {
            return Ok(());
        }
        let advice =
            if names.clone().next().is_some() { "check its spelling and prefix" } else { "the program is empty" };
        let hint = nearest(predicate, names).map_or(advice.to_owned(), |near| format!("did you mean `{near}`?"));
        Err(invalid(format!("the program has no predicate `{predicate}`")).at(span, "").hint(hint).fail())
    }
}

impl Document {
    /// Fails if the document is strict, and has no such predicate.
    pub fn check_spelling(&self, predicate: &str, span: Option<&Span>) -> Result<(), InputError> {
        if self.is_strict { self.check_predicate_at(predicate, span) } else { Ok(()) }
    }

    /// Whether the document knows that a predicate gets facts from outside, so that one more changes nothing in it.
    pub fn is_given(&self, name: &str, arity: usize) -> bool {
        self.arity(name) == Some(arity) && self.predicates.has_role(name, Role::Given)
    }
}
