//! Predicates that are named like tests.
//!
//! The text decides what a literal is: `CONTAINS(…)` is the test, and `contains(…)` and `<CONTAINS>(…)` are atoms.
//! Facts never change that. These checks refuse a program whose facts show that its author has meant the other.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, ErrorCollector, InputError, Span, invalid};
use chasekit_value::Dialect;

use super::signature::Signature;
use crate::rule::Statement;
use crate::{Atom, Call, Literal, Term};

/// The error for a fact, a head atom or an import at `span` that has the name of the test `name`.
pub(crate) fn facts_of_test(name: &str, span: Option<&Span>) -> InputError {
    let hint = format!("rename the predicate; one that is named like a built-in can also be written `<{name}>`");
    invalid(format!("`{name}` is a test, and cannot have facts")).fail_at(span, hint)
}

/// Fails if `statement` has a test whose name is also that of a predicate with facts, as DLGP can give it. That is
/// allowed where `.rls` rules read the predicate, as they show that the two are told apart. `dialect` is that of the
/// program.
pub(super) fn check_tests(statement: Statement<'_>, signature: &Signature, dialect: Dialect) -> Result<(), InputError> {
    for call in statement.tests().map(without_negation) {
        let name = call.name();
        if signature.is_supplied(name) && !(dialect == Dialect::Rls && signature.predicates.is_read(name)) {
            let error = invalid(format!("`{name}` is a test here, but the program has facts of that name"));
            let hint = format!("write `<{name}>(…)` for the predicate, or rename it");
            return Err(error.fail_at(call.span(), hint));
        }
    }
    Ok(())
}

/// The call inside `NOT(…)`, if `call` is that, and else `call`.
fn without_negation(call: &Call) -> &Call {
    match call.arguments() {
        [Term::Call(inner)] if call.name() == "NOT" => inner,
        _ => call,
    }
}

/// The atoms of `statement` that have the name of a test in another spelling, as `contains(?x, "a")` has, and whose
/// predicate nothing supplies.
pub(super) fn misspelt_tests<'a>(statement: Statement<'a>, signature: &Signature) -> impl Iterator<Item = &'a Atom> {
    statement.read_atoms().filter(|atom| {
        atom.bare_name().is_some_and(|name| signature.functions.may_mean_test(name))
            && !signature.is_supplied(atom.predicate())
    })
}

/// Those [misspelt tests](misspelt_tests) of `statement` that bind no variable, so that the test could stand there.
pub(super) fn misspelt_filters<'a>(statement: Statement<'a>, signature: &Signature) -> impl Iterator<Item = &'a Atom> {
    misspelt_tests(statement, signature).filter(move |atom| only_filters(statement, atom))
}

/// Fails with a message for each of `atoms`, which are [misspelt tests](misspelt_tests), if there are any.
pub(super) fn refuse<'a>(atoms: impl Iterator<Item = &'a Atom>, signature: &Signature) -> Result<(), InputError> {
    let mut errors = ErrorCollector::default();
    for atom in atoms {
        errors.push(describe(atom, signature, invalid).fail());
    }
    errors.finish()
}

/// The warning about `atom`, which is a [misspelt test](misspelt_tests).
pub(super) fn warning(atom: &Atom, signature: &Signature) -> Diagnostic {
    describe(atom, signature, DiagnosticBuilder::warning).done()
}

fn describe(atom: &Atom, signature: &Signature, start: fn(String) -> DiagnosticBuilder) -> DiagnosticBuilder {
    let message = start(format!("nothing supplies the predicate `{}`", atom.predicate()));
    message.at(atom.span(), "").hint(signature.functions.how_to_call(atom).unwrap_or_default())
}

/// Whether `statement` would be safe with a test in the place of `atom`, as the rest of its body binds all variables.
fn only_filters(statement: Statement<'_>, atom: &Atom) -> bool {
    let test = Literal::Test(Call::unchecked("AND", atom.terms().to_vec(), None));
    let literals = statement.literals().into_owned().into_iter();
    statement.other_body(literals.map(|it| if it.atom() == Some(atom) { test.clone() } else { it }).collect()).is_ok()
}
