//! The rules, constraints and queries of a document.

use std::sync::Arc;

use chasekit_diagnostic::{Diagnostic, InputError};

use super::aggregates::dropped_variables;
use super::signature::{Role, Signature, uses};
use crate::rule::Statement;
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
        rule.body = signature.functions.with_custom_tests((&rule).into())?.unwrap_or(rule.body);
        rule.display().map_or(Ok(()), |text| signature.functions.check_term(text))?;
        let warnings = register((&rule).into(), signature)?;
        self.has_negative_dependencies |= Statement::from(&rule).negative_dependencies().next().is_some();
        self.has_egds |= !rule.equalities().is_empty();
        Arc::make_mut(&mut self.rules).push(rule);
        Ok(warnings)
    }

    /// Adds the constraint `new` and declares its predicates in `signature`, or does neither. Returns the warnings
    /// about the constraint.
    pub fn add_constraint(&mut self, mut new: Constraint, signature: &mut Signature) -> Added {
        new.body = signature.functions.with_custom_tests((&new).into())?.unwrap_or(new.body);
        let warnings = register((&new).into(), signature)?;
        self.constraints.push(new);
        Ok(warnings)
    }
}

/// Checks the calls of a new rule or constraint, declares its predicates, and returns the warnings about it.
fn register(new: Statement<'_>, signature: &mut Signature) -> Added {
    signature.functions.check(new)?;
    signature.declare(uses(new.head.iter(), Role::Derived).chain(uses(new.read_atoms(), Role::Read)))?;
    Ok(dropped_variables(new).into_iter().collect())
}
