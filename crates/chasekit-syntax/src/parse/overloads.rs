//! Names that DLGP uses at several arities.
//!
//! Each arity is a predicate of its own. The first to be used has the name itself, and any other has its arity after a
//! slash, as in `t/3`.

use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder};
use foldhash::HashMap;

use crate::document::Signature;
use crate::rule::Statement;
use crate::rule::body::Body;
use crate::{Atom, Document, Literal, Query};

/// The name of the predicate of `atom`, if its name is also used at another arity, and was so first.
fn overloaded_name(atom: &Atom) -> Arc<str> {
    format!("{}/{}", atom.predicate, atom.terms.len()).into()
}

/// The arity at which each name was first used, while a text in DLGP is read.
pub(super) struct Overloads {
    arities: HashMap<Arc<str>, usize>,
    warnings: Vec<Diagnostic>,
}

impl Overloads {
    /// Starts with the predicates that `program` has.
    pub fn of(program: &Document) -> Self {
        Self { arities: program.predicates().map(|(name, arity)| (name.into(), arity)).collect(), warnings: Vec::new() }
    }

    /// Gives `atom` the predicate that its name has at its arity.
    pub fn rename(&mut self, atom: &mut Atom) {
        let arity = atom.terms.len();
        let first = *self.arities.entry(Arc::clone(&atom.predicate)).or_insert(arity);
        if first == arity {
            return;
        }
        let name = overloaded_name(atom);
        if self.arities.insert(Arc::clone(&name), arity).is_none() {
            let message = format!("`{}` has arity {first} elsewhere, so this is another predicate", atom.predicate);
            let hint = format!("results call it `{name}`; if it is meant to be the same, add or drop an argument");
            self.warnings.push(DiagnosticBuilder::warning(message).at(atom.span(), "").hint(hint).done());
        }
        atom.predicate = name;
    }

    /// A warning for each predicate that has got a name with a slash.
    pub fn take_warnings(&mut self) -> Vec<Diagnostic> {
        std::mem::take(&mut self.warnings)
    }
}

/// Returns `query`, in which each atom has the predicate that its name has in `signature` at its arity.
pub(crate) fn resolve(mut query: Query, signature: &Signature) -> Query {
    let arity = |name: &str| signature.predicates.arity(name);
    let is_overloaded = |atom: &Atom| {
        arity(&atom.predicate).is_some_and(|it| it != atom.terms.len()) && arity(&overloaded_name(atom)).is_some()
    };
    let statement = Statement::from(&query);
    if statement.read_atoms().any(is_overloaded) {
        let mut literals = statement.literals().into_owned();
        for literal in &mut literals {
            if let Literal::Positive(atom) | Literal::Negative(atom) = literal
                && is_overloaded(atom)
            {
                atom.predicate = overloaded_name(atom);
            }
        }
        query.body = Body::new(literals);
    }
    query
}
