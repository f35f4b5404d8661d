//! The rules, constraints and queries of a document.
//!
//! A test such as `contains(?x, ?y)` is *shadowed*, and turns into an atom, once a predicate of its name is supplied.
//! That can happen at any time, so the bodies are then [classified](Statement::reread) again.

use std::collections::HashSet;
use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, InputError};

use super::signature::{Role, Signature, Use, uses};
use crate::rule::Statement;
use crate::rule::body::Body;
use crate::{Constraint, Query, Rule};

/// The warnings about a statement that was added, or the error for which it was refused.
type Added = Result<Vec<Diagnostic>, InputError>;

/// The rules, constraints and queries of a document. Their predicates are recorded in its [`Signature`], each with one
/// arity.
#[derive(Clone, Debug, Default)]
pub(crate) struct Statements {
    /// The rules, which the lowered rule set shares in order to quote them in messages.
    pub rules: Arc<Vec<Rule>>,
    pub constraints: Vec<Constraint>,
    pub queries: Vec<Query>,
    /// Whether some rule negates or aggregates.
    pub has_negative_dependencies: bool,
    /// Whether some rule has an equality in its head.
    pub has_egds: bool,
    /// The predicates of the body literals that were written like atoms, such as `contains(?x, ?y)`, but are taken for
    /// function calls. If a fact, an import or a rule supplies such a predicate, those calls turn back into atoms.
    pub shadowable: HashSet<Arc<str>>,
}

impl Statements {
    /// The rules, and then the constraints.
    pub fn iter(&self) -> impl Iterator<Item = Statement<'_>> + Clone {
        self.rules.iter().map(Statement::from).chain(self.constraints.iter().map(Statement::from))
    }

    /// The rules, the constraints, and then the queries.
    pub fn with_queries(&self) -> impl Iterator<Item = Statement<'_>> {
        self.iter().chain(self.queries.iter().map(Statement::from))
    }

    /// Adds `rule` and declares its predicates in `signature`, or does neither. Returns the warnings about the rule.
    pub fn add_rule(&mut self, mut rule: Rule, signature: &mut Signature) -> Added {
        rule.body = signature.reread((&rule).into(), rule.head()).unwrap_or(rule.body);
        rule.display().map_or(Ok(()), |text| signature.functions.check_term(text))?;
        let warnings = self.register((&rule).into(), signature)?;
        self.has_negative_dependencies |= Statement::from(&rule).negative_dependencies().next().is_some();
        self.has_egds |= !rule.equalities().is_empty();
        Arc::make_mut(&mut self.rules).push(rule);
        Ok(warnings)
    }

    /// Adds the constraint `new` and declares its predicates in `signature`, or does neither. Returns the warnings
    /// about the constraint.
    pub fn add_constraint(&mut self, mut new: Constraint, signature: &mut Signature) -> Added {
        new.body = signature.reread((&new).into(), &[]).unwrap_or(new.body);
        let warnings = self.register((&new).into(), signature)?;
        self.constraints.push(new);
        Ok(warnings)
    }

    /// Checks the calls of a new rule or constraint, declares its predicates, and returns the warnings about it.
    fn register(&mut self, new: Statement<'_>, signature: &mut Signature) -> Added {
        signature.functions.check(new)?;
        self.declare(uses(new.head.iter(), Role::Derived).chain(uses(new.read_atoms(), Role::Read)), signature)?;
        self.shadowable.extend(shadowable(new));
        Ok(signature.functions.bad_patterns(new))
    }

    /// Records `uses` in `signature`. If that supplies facts for a predicate such as `contains`, the body literals that
    /// were taken for calls of the function of that name turn back into atoms.
    pub fn declare<'a>(
        &mut self,
        uses: impl Iterator<Item = Use<'a>> + Clone,
        signature: &mut Signature,
    ) -> Result<(), InputError> {
        if signature.predicates.declare(uses.clone())? && !self.shadowable.is_empty() {
            for used in uses {
                if used.role != Role::Read && self.shadowable.contains(used.name) {
                    self.reread(signature);
                }
            }
        }
        Ok(())
    }

    /// Decides again whether each body literal of the form `contains(?x, ?y)` is an atom or a function call. It is an
    /// atom if there is no such function, or if that predicate gets facts. So this is needed after `signature` has
    /// gained a function, or a source of facts for a predicate.
    pub fn reread(&mut self, signature: &mut Signature) {
        // A test stays a test where its atom would clash with the arity of a predicate.
        let mut reread = |statement: Statement<'_>| -> Option<Body> {
            let body = signature.reread(statement, &[])?;
            signature.predicates.declare(uses(body.all_atoms(), Role::Read)).is_ok().then_some(body)
        };
        for rule in Arc::make_mut(&mut self.rules) {
            if let Some(body) = reread((&*rule).into()) {
                rule.body = body;
            }
            self.has_negative_dependencies |= rule.body.negated().next().is_some();
        }
        for constraint in &mut self.constraints {
            if let Some(body) = reread((&*constraint).into()) {
                constraint.body = body;
            }
        }
        self.shadowable = self.iter().flat_map(shadowable).collect();
    }
}

/// The predicate names that would shadow a function call in the body of `statement`. The call `contains(?x, ?y)` is
/// written like an atom, and turns into one if a predicate `contains` gets facts.
fn shadowable(statement: Statement<'_>) -> impl Iterator<Item = Arc<str>> {
    statement.test_atoms().map(|atom| Arc::clone(&atom.predicate))
}
