//! Finds where a result may depend on the order of triggers.
//!
//! Which nulls a chase makes depends on that order, and the matches of atoms without nulls do not. But negation, `!=`,
//! aggregates and some functions see a null as a value. So a place is reported if a variable there *can be a null*,
//! which is if a null can arrive at all of its positions in the body. Those positions include every set Ω.
//!
//! `~boss(?x, _)` is not reported, as it only asks whether `boss(?x, _)` has a match.

use std::collections::{HashMap, HashSet};

use chasekit_syntax::diagnostic::Draft;
use chasekit_syntax::expression::calls;
use chasekit_syntax::function::{AggregateKind, OnNull};
use chasekit_syntax::program::{self, Functions};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Call, Diagnostic, Literal, Program, Query, Span, Term};
use indexmap::IndexSet;

use crate::{Condition, Flat, flatten};

/// The most places that get a warning each.
const MOST_WARNINGS: usize = 20;

/// The positions at which a null that a rule has made can arrive.
#[derive(Clone, Debug, Default)]
pub struct NullPositions {
    columns: HashMap<String, HashSet<usize>>,
    functions: Functions,
}

/// A place that sees a null as a value.
struct Sight<'a> {
    what: &'static str,
    span: Option<&'a Span>,
    variable: &'a str,
}

impl<'a> Sight<'a> {
    /// A flat comparison has lost its span, so the first one with the variable stands in.
    fn span_in(&self, statement: Statement<'a>) -> Option<&'a Span> {
        let has_it = |literal: &&Literal| {
            literal.atom().is_none() && literal.terms().iter().any(|it| it.name() == Some(self.variable))
        };
        self.span.or_else(|| statement.conditions().find(has_it)?.span())
    }
}

impl NullPositions {
    /// The positions for the rules of `program`.
    pub fn of(program: &Program) -> Self {
        let mut positions = Self { columns: HashMap::new(), functions: program::functions(program).clone() };
        let rules = program.rules();
        let mut waiting: Vec<usize> = (0..rules.len()).filter(|&index| !rules[index].is_datalog()).collect();
        if waiting.is_empty() {
            return positions;
        }
        let flats: Vec<Flat> = rules.iter().map(|rule| flatten(rule.into())).collect();
        let mut readers: HashMap<&str, Vec<usize>> = HashMap::new();
        for (index, flat) in flats.iter().enumerate() {
            flat.atoms.iter().for_each(|atom| readers.entry(atom.predicate()).or_default().push(index));
        }
        while let Some(index) = waiting.pop() {
            let flat = &flats[index];
            let nullable = positions.nullable(flat, &[]);
            let is_null = |term: &Term| {
                matches!(term, Term::Existential(_)) || term.name().is_some_and(|it| nullable.contains(it))
            };
            for atom in flat.head.iter().chain(flat.grouping.iter().map(|grouping| &grouping.atom)) {
                let columns = positions.columns.entry(atom.predicate().to_owned()).or_default();
                let before = columns.len();
                columns.extend((0..atom.terms().len()).filter(|&column| is_null(&atom.terms()[column])));
                if columns.len() > before {
                    waiting.extend(readers.get(atom.predicate()).into_iter().flatten());
                }
            }
        }
        positions
    }

    /// The variables of `atoms` that are only at these positions, and then the others.
    fn partition<'a>(&self, atoms: &'a [Atom]) -> [HashSet<&'a str>; 2] {
        let [mut nullable, mut others] = [HashSet::new(), HashSet::new()];
        for atom in atoms {
            let columns = self.columns.get(atom.predicate());
            for (column, term) in atom.terms().iter().enumerate() {
                let is_reached = columns.is_some_and(|columns| columns.contains(&column));
                if is_reached { &mut nullable } else { &mut others }.extend(term.name());
            }
        }
        nullable.retain(|name| !others.contains(name));
        [nullable, others]
    }

    /// The variables that can be a null in a match that gives constants to the terms of `answer`.
    fn nullable<'a>(&self, flat: &'a Flat, answer: &'a [Term]) -> HashSet<&'a str> {
        let [mut nullable, mut others] = self.partition(&flat.atoms);
        others.extend(answer.iter().filter_map(Term::name));
        others.extend(flat.constant_variables(&self.functions));
        nullable.retain(|name| !others.contains(name));
        for condition in &flat.conditions {
            if let Condition::Equal(pair) = condition
                && first_among(pair, &nullable).is_some()
            {
                nullable.extend(pair.iter().filter_map(Term::name).filter(|name| !others.contains(name)));
            }
        }
        if let Some(grouping) = &flat.grouping
            && matches!(grouping.aggregate.kind(), AggregateKind::Min | AggregateKind::Max)
            && grouping.tuple[grouping.key].name().is_some_and(|name| nullable.contains(name))
        {
            nullable.extend(grouping.result.name());
        }
        nullable
    }

    /// A warning for each place in the rules and constraints of `program`.
    pub fn warnings_for(program: &Program) -> Vec<Diagnostic> {
        let statements: Vec<Statement<'_>> =
            program::statements(program).filter(|statement| !statement.is_plain()).collect();
        if statements.is_empty() {
            return Vec::new();
        }
        let positions = Self::of(program);
        let mut warnings: Vec<Diagnostic> = statements.into_iter().flat_map(|it| positions.warnings(it)).collect();
        if let more @ 1.. = warnings.len().saturating_sub(MOST_WARNINGS) {
            warnings.truncate(MOST_WARNINGS);
            let more = chasekit_syntax::print::count(more, "more place", "more places");
            warnings.push(Draft::warning(format!("{more} may depend on the order of triggers")).done());
        }
        warnings
    }

    /// Whether a rule or a constraint has such a place.
    pub fn are_seen_by(&self, statement: Statement<'_>) -> bool {
        self.first_sight(statement, &[]).is_some()
    }

    /// Whether a query has one that can change its certain answers. A null in an answer is dropped anyway.
    pub fn can_change(&self, query: &Query) -> bool {
        self.first_sight(query.into(), query.head().terms()).is_some()
    }

    /// The first such place in words and with its span, in the matches that give constants to the terms of `answer`.
    pub fn first_sight(&self, statement: Statement<'_>, answer: &[Term]) -> Option<(&'static str, Option<Span>)> {
        if statement.has_plain_terms() {
            return None;
        }
        let flat = flatten(statement);
        self.sights(&flat, answer).first().map(|sight| (sight.what, sight.span_in(statement).cloned()))
    }

    fn sights<'a>(&self, flat: &'a Flat, answer: &'a [Term]) -> Vec<Sight<'a>> {
        let nullable = self.nullable(flat, answer);
        let of_aggregate = flat.grouping.as_ref().and_then(|grouping| {
            let variable = first_among(&grouping.tuple, &nullable)?;
            Some(Sight { what: "an aggregate", span: grouping.aggregate.span(), variable })
        });
        flat.conditions.iter().filter_map(|it| self.sight(it, &nullable)).chain(of_aggregate).collect()
    }

    /// A warning for each place in `statement`.
    pub fn warnings(&self, statement: Statement<'_>) -> Vec<Diagnostic> {
        let flat = flatten(statement);
        let warn = |sight: Sight<'_>| {
            let Sight { what, variable, .. } = sight;
            Draft::warning(format!("the result may depend on the order of triggers, as {what} sees nulls as values"))
                .at(sight.span_in(statement), format!("`?{variable}` can be a null"))
                .hint(format!("which nulls there are is up to the chase; to leave them out, test for the type that you expect, as with `isIri(?{variable})` or `isString(?{variable})`"))
                .done()
        };
        self.sights(&flat, &[]).into_iter().map(warn).collect()
    }

    fn sight<'a>(&self, condition: &'a Condition, nullable: &HashSet<&str>) -> Option<Sight<'a>> {
        match condition {
            Condition::Equal(_) => None,
            Condition::Differ(pair) => Some(Sight { what: "`!=`", span: None, variable: first_among(pair, nullable)? }),
            // A null fails such a test, and only makes for fewer matches.
            Condition::Test(call) if self.functions.on_null(call) == OnNull::False => self.sight_below(call, nullable),
            Condition::Test(call) | Condition::Assign(_, call) => {
                self.sight_of(call, nullable).or_else(|| self.sight_below(call, nullable))
            }
            Condition::Absent(atom, inside) => {
                let [reached, _] = self.partition(std::slice::from_ref(atom));
                let with_locals: HashSet<&str> = reached.union(nullable).copied().collect();
                let outer = condition.variables().into_iter().find(|name| nullable.contains(name));
                let sight = outer.map(|variable| Sight { what: "negation", span: atom.span(), variable });
                sight.or_else(|| inside.iter().find_map(|test| self.sight(test, &with_locals)))
            }
        }
    }

    fn sight_of<'a>(&self, call: &'a Call, nullable: &HashSet<&str>) -> Option<Sight<'a>> {
        let variable =
            first_among(call.arguments(), nullable).filter(|_| self.functions.on_null(call) != OnNull::NoValue)?;
        Some(Sight { what: "a function", span: call.span(), variable })
    }

    fn sight_below<'a>(&self, call: &'a Call, nullable: &HashSet<&str>) -> Option<Sight<'a>> {
        call.arguments().iter().flat_map(calls).find_map(|inner| self.sight_of(inner, nullable))
    }
}

impl Flat {
    /// The variables that are no null in any match: those that are computed, computed with, or tested for their type.
    pub fn constant_variables(&self, functions: &Functions) -> IndexSet<&str> {
        let mut variables = IndexSet::new();
        for condition in &self.conditions {
            let (Condition::Assign(_, call) | Condition::Test(call)) = condition else { continue };
            match condition {
                Condition::Assign(target, _) => variables.extend(target.name()),
                _ if functions.on_null(call) == OnNull::False => {
                    variables.extend(call.arguments().iter().filter_map(Term::name))
                }
                _ => {}
            }
            let all = std::iter::once(call).chain(call.arguments().iter().flat_map(calls));
            let strict = all.filter(|call| functions.on_null(call) == OnNull::NoValue);
            variables.extend(strict.flat_map(Call::arguments).filter_map(Term::name));
        }
        variables
    }
}

fn first_among<'a>(terms: &'a [Term], variables: &HashSet<&str>) -> Option<&'a str> {
    terms.iter().filter_map(Term::name).find(|name| variables.contains(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn places(rules: &str) -> Vec<String> {
        let program = format!("boss(?x, !y) :- emp(?x) .  {rules}").parse().unwrap();
        NullPositions::warnings_for(&program).iter().map(|warning| warning.span().unwrap().text().to_owned()).collect()
    }

    #[test]
    fn each_place_that_sees_a_null_is_reported() {
        assert_eq!(places("q(?x) :- boss(?x, ?y), ~rich(?y), ~rich(?x), ?y != ?x ."), ["rich(?y)", "?y != ?x"]);
        assert_eq!(
            places("q(?x, #count(?y)) :- boss(?x, ?y) .  :- boss(_, ?y), isNull(?y) ."),
            ["#count(?y)", "isNull(?y)"]
        );
        assert_eq!(places("q(?x) :- emp(?x), ~boss(?x, ?y), ?y != ?x ."), ["?y != ?x"]);
        assert_eq!(places("q(STRLEN(STR(?y))) :- boss(_, ?y) ."), ["STR(?y)"]);
    }

    #[test]
    fn nulls_travel_through_assignments_and_the_greatest_value() {
        let rules = "a(?z) :- boss(_, ?y), ?z = ?y .  b(#max(?z)) :- a(?z) .  q() :- b(?m), ~rich(?m) .";
        assert_eq!(places(rules), ["#max(?z)", "rich(?m)"]);
    }

    #[test]
    fn what_holds_in_every_order_is_not_reported() {
        let rules = "q(?x) :- emp(?x), ~boss(?x, _) .  r(?x) :- boss(?x, ?y), emp(?y), ~rich(?y) .
            s(?y + 1) :- boss(_, ?y) .  t(?y) :- boss(?x, ?y), isIri(?y), ~rich(?y), ?x != ?y .  n(#count(?x)) :- boss(?x, _) .
            u(?y) :- boss(_, ?y), ?y < 3 .  v(?y) :- u(?y), ~rich(?y) .";
        assert_eq!(places(rules), [""; 0]);
    }
}
