//! The predicates of a program: their arities, and whether anything gives them facts.

use std::sync::Arc;

use chasekit_diagnostic::{InputError, Span, invalid};
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::Atom;
use crate::rule::check_arity;

/// What a [`Use`] does with its predicate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// A body or a declaration has the predicate.
    Read,
    /// A fact or a table gives the predicate facts.
    Given,
    /// The head of a rule has the predicate.
    Derived,
}

/// One occurrence of a predicate, in an atom, a fact or a directive.
#[derive(Clone, Copy)]
pub(crate) struct Use<'a> {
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

/// The predicates of a document by name, in the order of first use.
#[derive(Clone, Debug, Default)]
pub(crate) struct Predicates(IndexMap<Arc<str>, Predicate, RandomState>);

impl Predicates {
    /// The name and arity of each predicate, in the order of first use.
    pub fn iter(&self) -> impl Iterator<Item = (&str, usize)> + Clone {
        self.0.iter().map(|(name, predicate)| (&**name, predicate.arity))
    }

    pub fn arity(&self, name: &str) -> Option<usize> {
        self.0.get(name).map(|predicate| predicate.arity)
    }

    /// The table's own copy of the predicate `name`, which facts share to save memory.
    pub fn shared_name(&self, name: &str) -> Option<Arc<str>> {
        self.0.get_key_value(name).map(|(name, _)| Arc::clone(name))
    }

    pub fn has_role(&self, name: &str, role: Role) -> bool {
        self.0.get(name).is_some_and(|predicate| predicate.roles[role as usize])
    }

    pub fn is_read(&self, name: &str) -> bool {
        self.has_role(name, Role::Read)
    }

    pub fn is_derived(&self, name: &str) -> bool {
        self.has_role(name, Role::Derived)
    }

    /// Whether the predicate `name` has `arity`, and gets facts from a fact, a table or a rule.
    pub fn is_supplied(&self, name: &str, arity: usize) -> bool {
        self.arity(name) == Some(arity) && (self.has_role(name, Role::Given) || self.is_derived(name))
    }

    pub fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        self.0.retain(|name, _| keep(name));
    }

    /// Records all of `uses`, or none if one has a wrong arity. Returns whether a predicate has gained a role.
    pub fn declare<'a>(&mut self, uses: impl Iterator<Item = Use<'a>> + Clone) -> Result<bool, InputError> {
        let mut new: HashMap<&str, (usize, Option<&Span>)> = HashMap::default();
        let mut has_new_role = false;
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
            has_new_role |= known.is_none_or(|predicate| !predicate.roles[role as usize]);
        }
        // Most uses are of known predicates, and are spared this second pass, which cannot fail halfway.
        if !has_new_role {
            return Ok(false);
        }
        for Use { name, arity, span, role } in uses {
            let fresh = || Predicate { arity, first_use: span.cloned(), roles: [false; 3] };
            self.0.entry(Arc::clone(name)).or_insert_with(fresh).roles[role as usize] = true;
        }
        Ok(true)
    }
}

/// The error for the predicate `name` being used at two arities. `here` and `first` are the arity and span of each use.
pub fn arity_clash(name: &str, here: (usize, Option<&Span>), first: (usize, Option<&Span>)) -> InputError {
    let message = format!("the predicate `{name}` is used with arity {} and with arity {}", first.0, here.0);
    let error =
        invalid(message).at(here.1, format!("arity {} here", here.0)).at(first.1, format!("arity {} here", first.0));
    error.hint("a predicate has one arity; add or drop an argument, or rename one of the two").fail()
}

/// `stem`, with as many underscores behind it as keep each of the `taken` names from starting with it.
pub fn fresh_prefix<'a>(stem: &str, taken: impl Iterator<Item = &'a str>) -> String {
    let underscores = |rest: &str| rest.len() - rest.trim_start_matches('_').len();
    let most = taken.filter_map(|name| name.strip_prefix(stem)).map(underscores).max();
    stem.to_owned() + &"_".repeat(most.map_or(0, |most| most + 1))
}
