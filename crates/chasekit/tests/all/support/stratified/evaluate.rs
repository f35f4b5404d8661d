//! The naive evaluation: layer by layer, each rule on all facts, with nested loops, until nothing is new.
//!
//! An existential rule makes a null for each row of its head, needed or not. That changes no fact without nulls,
//! as generated rules only join on nulls and pass them on.

use std::collections::{BTreeMap, BTreeSet};

use super::functions;
use super::syntax::{Aggregate, Atom, Comparison, Datum, Fact, Facts, Literal, Rule, Term};

/// Past this many facts, nested loops are too slow.
const MOST_FACTS: usize = 150;

/// What a variable is bound to if the term that is assigned to it has no value.
const NO_VALUE: Datum = Datum::Null(usize::MAX, Vec::new());

type Bindings = BTreeMap<usize, Datum>;

/// All that follows, unless that is too much.
pub fn model(rules: &[Rule], input: &[Fact]) -> Option<Facts> {
    let mut facts: Facts = input.iter().cloned().collect();
    for layer in rules.iter().map(|rule| rule.layer).collect::<BTreeSet<_>>() {
        let mut before = None;
        while before.replace(facts.len()) != Some(facts.len()) {
            for (number, rule) in rules.iter().enumerate().filter(|(_, rule)| rule.layer == layer) {
                facts.extend(consequences(rule, number, &facts));
                if facts.len() > MOST_FACTS {
                    return None;
                }
            }
        }
    }
    Some(facts)
}

/// The head of `query` for each match, with nulls or without.
pub fn answers(query: &Rule, facts: &Facts) -> Vec<Fact> {
    consequences(query, 0, facts)
}

pub fn is_violated(constraint: &Rule, facts: &Facts) -> bool {
    !matches(&constraint.body, facts).is_empty()
}

/// Whether `constraint` has a match in which a literal has no value, and none fails. A test inside a negation does not
/// count.
pub fn is_undecided(constraint: &Rule, facts: &Facts) -> bool {
    let body = &constraint.body;
    candidates(body, facts).any(|bindings| {
        let truths: Vec<Option<bool>> = body.iter().map(|literal| holds(literal, body, &bindings, facts)).collect();
        truths.contains(&None) && !truths.contains(&Some(false))
    })
}

/// `None` if the term has no value.
fn value(term: &Term, bindings: &Bindings) -> Option<Datum> {
    match term {
        Term::Constant(datum) => Some(datum.clone()),
        Term::Variable(variable) => Some(bindings[variable].clone()).filter(|datum| *datum != NO_VALUE),
        Term::Operation(left, operator, right) => {
            functions::operate(&value(left, bindings)?, *operator, &value(right, bindings)?)
        }
        Term::Call(name, terms) => {
            // One operand can settle these, even if the other has no value.
            let settling = ["AND", "OR"].contains(name).then(|| Datum::Truth(*name == "OR"));
            let settled = settling.filter(|truth| terms.iter().any(|it| value(it, bindings).as_ref() == Some(truth)));
            settled.or_else(|| functions::call(name, &values(terms, bindings)?))
        }
        Term::Anonymous | Term::Existential | Term::Aggregate(..) => unreachable!("`{term}` is no expression"),
    }
}

fn values<'a>(terms: impl IntoIterator<Item = &'a Term>, bindings: &Bindings) -> Option<Vec<Datum>> {
    terms.into_iter().map(|term| value(term, bindings)).collect()
}

fn is_unbound(term: &Term, bindings: &Bindings) -> bool {
    matches!(term, Term::Variable(variable) if !bindings.contains_key(variable))
}

fn is_expression(term: &Term) -> bool {
    matches!(term, Term::Operation(..) | Term::Call(..))
}

/// Each way to bind the variables that are arguments of `atom`. Its expressions are left for [`has_fact`].
fn extensions(atom: &Atom, bindings: &Bindings, facts: &Facts) -> Vec<(Bindings, Vec<Datum>)> {
    let extend = |fact: &Fact| {
        let mut bindings = bindings.clone();
        let fits = atom.terms.iter().zip(&fact.row).all(|(term, datum)| match term {
            Term::Constant(constant) => constant == datum,
            Term::Variable(variable) => bindings.entry(*variable).or_insert_with(|| datum.clone()) == datum,
            _ => true,
        });
        fits.then(|| (bindings, fact.row.clone()))
    };
    facts.iter().filter(|fact| fact.predicate == atom.predicate).filter_map(extend).collect()
}

/// Whether some fact fits all of `atom` and passes `tests`. `None` if an argument has no value.
fn has_fact(atom: &Atom, tests: &[&Literal], bindings: &Bindings, facts: &Facts) -> Option<bool> {
    let computed = values(atom.terms.iter().filter(|term| is_expression(term)), bindings)?;
    Some(extensions(atom, bindings, facts).iter().any(|(bindings, row)| {
        let found = atom.terms.iter().zip(row).filter(|(term, _)| is_expression(term)).map(|(_, datum)| datum);
        found.eq(&computed) && tests.iter().all(|test| holds(test, &[], bindings, facts) == Some(true))
    }))
}

/// The sides of a comparison, or the arguments of a test.
fn operands(literal: &Literal) -> Vec<&Term> {
    match literal {
        Literal::Comparison(left, _, right) => vec![left, right],
        Literal::Test(Term::Call(_, terms)) => terms.iter().collect(),
        _ => Vec::new(),
    }
}

/// Whether `test` is about a variable that is local to the negated `atom`.
fn belongs_inside(test: &Literal, atom: &Atom, bindings: &Bindings) -> bool {
    operands(test).into_iter().any(|term| is_unbound(term, bindings) && atom.terms.contains(term))
}

fn holds(literal: &Literal, body: &[Literal], bindings: &Bindings, facts: &Facts) -> Option<bool> {
    let is_inside =
        |other: &Literal| matches!(other, Literal::Negated(atom) if belongs_inside(literal, atom, bindings));
    match literal {
        Literal::Positive(atom) => has_fact(atom, &[], bindings, facts),
        Literal::Negated(atom) => {
            let tests: Vec<&Literal> = body.iter().filter(|test| belongs_inside(test, atom, bindings)).collect();
            Some(!has_fact(atom, &tests, bindings, facts)?)
        }
        _ if body.iter().any(is_inside) => Some(true),
        Literal::Comparison(left, comparison, right) => {
            functions::compare(&value(left, bindings)?, *comparison, &value(right, bindings)?)
        }
        Literal::Test(call) => Some(value(call, bindings)? == Datum::Truth(true)),
    }
}

/// A variable that is not bound yet, and the term over bound ones that `literal` assigns to it.
fn assignment<'a>(literal: &'a Literal, bindings: &Bindings) -> Option<(usize, &'a Term)> {
    let Literal::Comparison(left, Comparison::Equal, right) = literal else { return None };
    let is_open = |term: &Term| is_unbound(term, bindings);
    [(left, right), (right, left)].into_iter().find_map(|(target, source)| match target {
        Term::Variable(variable) if is_open(target) && !source.parts().into_iter().any(is_open) => {
            Some((*variable, source))
        }
        _ => None,
    })
}

/// Joins the positive atoms, makes all assignments, and only then looks at each literal as a whole.
fn matches(body: &[Literal], facts: &Facts) -> BTreeSet<Bindings> {
    let is_match = |it: &Bindings| body.iter().all(|literal| holds(literal, body, it, facts) == Some(true));
    candidates(body, facts).filter(is_match).collect()
}

/// Joins the positive atoms, and makes all assignments.
fn candidates(body: &[Literal], facts: &Facts) -> impl Iterator<Item = Bindings> {
    let mut joined = BTreeSet::from([Bindings::new()]);
    for literal in body {
        if let Literal::Positive(atom) = literal {
            joined = joined.iter().flat_map(|known| extensions(atom, known, facts)).map(|(more, _)| more).collect();
        }
    }
    let complete = |mut bindings: Bindings| {
        while let Some((variable, source)) = body.iter().find_map(|literal| assignment(literal, &bindings)) {
            bindings.insert(variable, value(source, &bindings).unwrap_or(NO_VALUE));
        }
        bindings
    };
    joined.into_iter().map(complete)
}

/// The facts for `atoms` in the rule of this number, unless one of their arguments has no value.
fn instances(atoms: &[Atom], number: usize, bindings: &Bindings) -> Option<Vec<Fact>> {
    let known = atoms.iter().flat_map(|atom| &atom.terms).filter(|term| **term != Term::Existential);
    let null = Datum::Null(number, values(known, bindings)?);
    let datum = |term: &Term| if *term == Term::Existential { Some(null.clone()) } else { value(term, bindings) };
    let fact = |atom: &Atom| {
        Some(Fact { predicate: atom.predicate, row: atom.terms.iter().map(datum).collect::<Option<_>>()? })
    };
    atoms.iter().map(fact).collect()
}

fn consequences(rule: &Rule, number: usize, facts: &Facts) -> Vec<Fact> {
    let matches = matches(&rule.body, facts);
    let Some(grouping) = Grouping::of(&rule.head[0]) else {
        return matches.iter().filter_map(|bindings| instances(&rule.head, number, bindings)).flatten().collect();
    };
    let mut derived = Vec::new();
    let mut groups: BTreeMap<Vec<Datum>, (&Bindings, BTreeSet<Vec<Datum>>)> = BTreeMap::new();
    let nothing = Bindings::new();
    let has_variable = |term: &&Term| term.parts().into_iter().any(|part| is_unbound(part, &nothing));
    let key: Vec<&Term> = grouping.key.iter().copied().filter(has_variable).collect();
    if key.is_empty() {
        groups.insert(Vec::new(), (&nothing, BTreeSet::new()));
    }
    for bindings in &matches {
        if let Some(key) = values(key.iter().copied(), bindings)
            && let Some(tuple) = values(grouping.tuple, bindings)
            && let Some(others) = instances(&rule.head[1..], number, bindings)
        {
            groups.entry(key).or_insert((bindings, BTreeSet::new())).1.insert(tuple);
            derived.extend(others);
        }
    }
    let result = |(bindings, tuples): &(&Bindings, _)| {
        let result = functions::aggregate(grouping.kind, tuples)?;
        let terms = rule.head[0].terms.iter().map(|term| with_result(term, &result)).collect();
        instances(&[Atom { terms, ..rule.head[0] }], number, bindings)
    };
    derived.extend(groups.values().filter_map(result).flatten());
    derived
}

/// The parts of a head atom with an aggregate.
struct Grouping<'a> {
    kind: Aggregate,
    tuple: &'a [Term],
    /// The other arguments, and what stands beside the aggregate in its own.
    key: Vec<&'a Term>,
}

impl<'a> Grouping<'a> {
    fn of(atom: &'a Atom) -> Option<Self> {
        let has_aggregate = |term: &Term| term.parts().iter().any(|part| matches!(part, Term::Aggregate(..)));
        let (mut open, mut key, mut found) = (Vec::from_iter(&atom.terms), Vec::new(), None);
        while let Some(term) = open.pop() {
            match term {
                Term::Aggregate(kind, tuple) => found = Some((*kind, tuple)),
                Term::Operation(left, _, right) if has_aggregate(term) => open.extend([&**left, &**right]),
                _ => key.push(term),
            }
        }
        found.map(|(kind, tuple)| Self { kind, tuple, key })
    }
}

fn with_result(term: &Term, result: &Datum) -> Term {
    match term {
        Term::Aggregate(..) => Term::Constant(result.clone()),
        Term::Operation(left, operator, right) => {
            Term::operation(with_result(left, result), *operator, with_result(right, result))
        }
        _ => term.clone(),
    }
}
