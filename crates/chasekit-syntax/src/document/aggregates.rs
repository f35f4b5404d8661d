//! The warning about a `#sum` that adds equal amounts once, where each match of its body was likely meant to count.

use chasekit_diagnostic::{Diagnostic, DiagnosticBuilder, list};
use chasekit_value::function::AggregateKind;
use indexmap::IndexSet;

use crate::expression::{aggregates, variables};
use crate::rule::{Statement, group_key};
use crate::{Atom, Comparator, Literal, Term};

/// Returns a warning if `statement` has a `#sum` that drops a variable of its body. Matches that differ only in that
/// variable give one tuple, and so their amount is added once.
pub fn dropped_variables(statement: Statement<'_>) -> Option<Diagnostic> {
    let sum = statement.aggregate().filter(|it| it.kind() == AggregateKind::Sum)?;
    let atom = statement.head.iter().find(|atom| atom.terms().iter().flat_map(aggregates).next().is_some())?;
    let tuple = atom.terms().iter().flat_map(group_key).chain(sum.distinct()).chain([sum.value()]);
    let mut kept: IndexSet<&str> = tuple.filter_map(Term::name).collect();
    let matched: IndexSet<&str> = statement.atoms().iter().flat_map(Atom::terms).filter_map(Term::name).collect();
    // `?price * ?count` is one amount for several pairs. But variables beside it are taken to tell those apart.
    let operands = operands(sum.value(), statement);
    if !sum.distinct().is_empty() || operands.intersection(&matched).filter(|it| !kept.contains(*it)).count() == 1 {
        kept.extend(operands);
    }
    let dropped: Vec<&str> = matched.difference(&kept).copied().collect();
    let first = dropped.first()?;

    let is_anonymous = |name: &str| name.strip_prefix('_').is_some_and(|number| number.parse::<usize>().is_ok());
    let written = std::iter::once(sum.value()).chain(sum.distinct()).cloned();
    let mended = format!("`#sum({})`", list(written.chain(dropped.iter().map(Term::variable))));
    let naming = if dropped.iter().any(|name| is_anonymous(name)) { "name each `_`, and " } else { "" };
    let first = if is_anonymous(first) { "_".to_owned() } else { format!("?{first}") };
    let warning = DiagnosticBuilder::warning(format!("this sum drops `{first}`, so equal amounts count once"));
    Some(warning.at(sum.span(), "").hint(format!("to count each match, {naming}write {mended}")).done())
}

/// The variables from which `term` is computed, directly or by way of the equalities in the body of `statement`.
fn operands<'a>(term: &'a Term, statement: Statement<'a>) -> IndexSet<&'a str> {
    let mut found: IndexSet<&str> = variables(term).collect();
    let mut next = 0;
    while let Some(&name) = found.get_index(next) {
        for literal in statement.conditions() {
            if let Literal::Comparison(it) = literal
                && it.comparator() == Comparator::Equal
                && literal.terms().iter().any(|side| side.name() == Some(name))
            {
                found.extend(literal.terms().iter().flat_map(variables));
            }
        }
        next += 1;
    }
    found
}
