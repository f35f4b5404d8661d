//! The signature of a document: what the name of each predicate and function stands for, the arity of each
//! predicate, and whether anything gives it facts.

use std::sync::Arc;

use chasekit_diagnostic::{InputError, Span, did_you_mean, invalid};
use chasekit_value::function::Function;
use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::functions::Functions;
use crate::parse::overloads;
use crate::rule::check_arity;
use crate::{Atom, Export, Format, Import, Query};

/// The predicates, tables and functions of a document, against which its statements and queries are checked.
#[derive(Clone, Debug, Default)]
pub(crate) struct Signature {
    pub predicates: Predicates,
    pub imports: Vec<Import>,
    pub exports: Vec<Export>,
    pub functions: Functions,
    /// Whether it is an error if a query or a new fact has a predicate that is not in the signature.
    pub is_strict: bool,
}

impl Signature {
    /// Fails if no atom, fact, import or export uses `predicate`, which is a name with its prefix expanded. The error
    /// points at `span`.
    pub fn check_predicate_at(&self, predicate: &str, span: Option<&Span>) -> Result<(), InputError> {
        let tables = self.imports.iter().map(|it| &it.predicate).chain(self.exports.iter().map(|it| &it.predicate));
        let names = self.predicates.iter().map(|(name, _)| name).chain(tables.map(String::as_str));
        if self.predicates.arity(predicate).is_some() || names.clone().any(|name| name == predicate) {
            return Ok(());
        }
        let advice =
            if names.clone().next().is_some() { "check its spelling and prefix" } else { "the program is empty" };
        let hint = did_you_mean(predicate, names).unwrap_or(advice.to_owned());
        Err(invalid(format!("the program has no predicate `{predicate}`")).fail_at(span, hint))
    }

    /// Fails if the signature lacks `predicate` and `is_strict` is set. The error points at `span`.
    pub fn check_spelling(&self, predicate: &str, span: Option<&Span>) -> Result<(), InputError> {
        if self.is_strict { self.check_predicate_at(predicate, span) } else { Ok(()) }
    }

    /// Records all of `uses`, or fails and records none if one has a wrong arity or the name of a custom test.
    pub fn declare<'a>(&mut self, uses: impl Iterator<Item = Use<'a>> + Clone) -> Result<(), InputError> {
        uses.clone().try_for_each(|used| self.check_no_custom_test(used.name, used.span))?;
        self.predicates.declare(uses)
    }

    /// Fails if the predicate `name`, which is written at `span`, has the name of a test that the embedder has added.
    /// Such a predicate would be the test once the program is printed and parsed again.
    fn check_no_custom_test(&self, name: &str, span: Option<&Span>) -> Result<(), InputError> {
        if !self.functions.is_custom_test(name) {
            return Ok(());
        }
        Err(invalid(format!("`{name}` is a test, and cannot be a predicate too")).fail_at(span, "rename one of them"))
    }

    /// Adds the custom `function`. Fails if another function has its name, or it is a test and a predicate has.
    pub fn add_function(&mut self, function: Function) -> Result<(), InputError> {
        let name = function.name();
        if function.is_test() && self.has_predicate(name) {
            let error = invalid(format!("`{name}` is a predicate, and cannot be a test too"));
            return Err(error.hint("add the test before the rules that call it, or choose another name").fail());
        }
        self.functions.add(function)
    }

    /// Whether an atom, a fact or an import has the predicate `name`.
    pub fn has_predicate(&self, name: &str) -> bool {
        self.predicates.arity(name).is_some() || self.is_supplied(name)
    }

    /// Whether a fact, an import or the head of a rule has the predicate `name`.
    pub fn is_supplied(&self, name: &str) -> bool {
        self.predicates.has_role(name, Role::Given)
            || self.predicates.is_derived(name)
            || self.imports.iter().any(|import| import.predicate == name)
    }

    /// Returns `query` with its custom tests resolved. Fails if a call is invalid, or if `is_strict` is set and the
    /// query has an unknown predicate.
    pub fn checked_query(&self, query: Query) -> Result<Query, InputError> {
        let mut query = overloads::resolve(query, self);
        query.body = self.functions.with_custom_tests((&query).into())?.unwrap_or(query.body);
        self.functions.check((&query).into())?;
        query.body.all_atoms().try_for_each(|atom| self.check_spelling(atom.predicate(), atom.span()))?;
        Ok(query)
    }

    /// Fails if `import` is the second JSON file for its predicate. Each file numbers its nodes from 0, so those of the
    /// two would be confused. Also fails if its predicate has the name of a custom test.
    pub fn check_import(&self, import: &Import) -> Result<(), InputError> {
        self.check_no_custom_test(&import.predicate, import.span.as_ref())?;
        if import.format != Format::Json {
            return Ok(());
        }
        let name = &import.predicate;
        let is_twin = |other: &&Import| other.format == Format::Json && other.predicate == *name;
        let Some(other) = self.imports.iter().find(is_twin) else { return Ok(()) };
        let error = invalid(format!("`{name}` would mix the nodes of two JSON files"));
        let hint = "each file numbers its nodes from 0, so give each a predicate of its own";
        Err(error.at(import.span.as_ref(), "").fail_at(other.span.as_ref(), hint))
    }
}

/// Whether an occurrence of a predicate reads it, gives it input facts, or derives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// The predicate occurs in a body. A declaration of its arity alone, as in a ChaseBench schema, counts as this too.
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

/// Describes each of `atoms` as an occurrence of its predicate, with `role` saying whether it is read or gets facts
/// there.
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
    /// Whether the predicate is read by a body, is given input facts, and is derived by a rule, indexed by [`Role`].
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

    /// The copy of the predicate name `name` that is stored here, if it is known. Facts share that copy to save memory.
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

    pub fn retain(&mut self, keep: impl Fn(&str) -> bool) {
        self.0.retain(|name, _| keep(name));
    }

    /// Records all of `uses`, or fails and records none if one has a wrong arity.
    fn declare<'a>(&mut self, uses: impl Iterator<Item = Use<'a>> + Clone) -> Result<(), InputError> {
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
            return Ok(());
        }
        for Use { name, arity, span, role } in uses {
            let fresh = || Predicate { arity, first_use: span.cloned(), roles: [false; 3] };
            self.0.entry(Arc::clone(name)).or_insert_with(fresh).roles[role as usize] = true;
        }
        Ok(())
    }
}

/// The error for the predicate `name` being used at two arities. `here` and `first` are the arity and span of each use.
pub fn arity_clash(name: &str, here: (usize, Option<&Span>), first: (usize, Option<&Span>)) -> InputError {
    let message = format!("the predicate `{name}` is used with arity {} and with arity {}", first.0, here.0);
    let hint = "a predicate has one arity; add or drop an argument, or rename one of the two";
    let error = invalid(message).at(here.1, format!("arity {} here", here.0));
    error.at(first.1, format!("arity {} here", first.0)).hint(hint).fail()
}

/// Returns a prefix that none of the `taken` names starts with. It is `stem`, followed by as few underscores as are
/// needed.
pub fn fresh_prefix<'a>(stem: &str, taken: impl Iterator<Item = &'a str>) -> String {
    let underscores = |rest: &str| rest.len() - rest.trim_start_matches('_').len();
    let most = taken.filter_map(|name| name.strip_prefix(stem)).map(underscores).max();
    stem.to_owned() + &"_".repeat(most.map_or(0, |most| most + 1))
}
