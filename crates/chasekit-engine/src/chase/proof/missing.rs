//! Why a fact does not hold: how far each rule gets that could derive it.
//!
//! The fact gives values to the head. Then ever longer starts of the body are asked as queries, until one has no match.
//! For `may(?u, ?d) :- role(?u, ?r), grants(?r, ?d), ~barred(?u)` and `may(ada, plan)`:
//!
//! | Query, with `?u = ada` and `?d = plan` | Match |
//! |---|---|
//! | `role(?u, ?r)` | `?r = guest` |
//! | `role(?u, ?r), grants(?r, ?d)` | None, for any role. So that literal is the first to fail |

use chasekit_syntax::expression::{aggregates, variables};
use chasekit_syntax::rule::{Scope, unchecked_query};
use chasekit_syntax::{
    Aggregate, Atom, Comparator, Comparison, Equality, Fact, Literal, Program, Rule, Term, Value, program,
};

use crate::chase::Chase;
use crate::control::{Limit, Meter};
use crate::engine::Match;

/// Why one rule does not derive a fact.
#[derive(Clone, Debug)]
pub struct Miss {
    /// The index of the rule in its program.
    pub rule: usize,
    /// The first literal that fails. Without one, the body holds, but a null or an aggregate has another value.
    pub literal: Option<Literal>,
    /// The fact that a negated atom fails on, or else the one that the head has in place of the one that was asked for.
    pub culprit: Option<Fact>,
    /// The values in one match of the literals before it.
    pub bindings: Vec<(String, Value)>,
}

/// What a fact asks of the variables of a rule.
struct Demands {
    values: Vec<(String, Value)>,
    /// That each expression in the atom has the value of its argument.
    results: Vec<Literal>,
    /// The atom, with a new variable for each argument that a null or an aggregate decides.
    open_atom: Atom,
}

fn equation(left: Term, right: impl Into<Term>) -> Literal {
    Comparison::new(left, Comparator::Equal, right.into()).into()
}

/// A literal for each expression in the head, which holds if that has a value.
fn have_values(rule: &Rule) -> Vec<Literal> {
    let terms = rule.head().iter().flat_map(Atom::terms).chain(rule.equalities().iter().flat_map(Equality::sides));
    let of_matches = terms.map(|term| aggregates(term).next().map_or(term, Aggregate::value));
    of_matches.filter(|term| matches!(term, Term::Call(_))).map(|call| equation(call.clone(), call.clone())).collect()
}

impl Chase {
    /// A miss for each atom in a head of `program` that fits a fact which does not hold. The chase must have ended.
    pub fn misses(&self, program: &Program, fact: &Fact, meter: &mut Meter<'_>) -> Result<Vec<Miss>, Limit> {
        let mut first_match = |body: Vec<Literal>| {
            self.database.engine.first_match_of(&unchecked_query(body), program::functions(program), meter)
        };
        let mut misses = Vec::new();
        for (index, rule) in program.rules().iter().enumerate() {
            for demands in rule.head().iter().filter_map(|atom| self.demands(atom, fact)) {
                misses.push(miss(index, rule, demands, &mut first_match)?);
            }
        }
        Ok(misses)
    }

    fn demands(&self, atom: &Atom, fact: &Fact) -> Option<Demands> {
        if atom.predicate() != fact.predicate() || atom.terms().len() != fact.values().len() {
            return None;
        }
        let root = |value: &Value| self.database.find(value).map(|id| self.database.engine.classes.root(id));
        let are_equal =
            |left: &Value, right: &Value| left == right || root(left).is_some_and(|it| root(right) == Some(it));
        let mut values = Vec::new();
        let mut results = Vec::new();
        let mut open_terms = atom.terms().to_vec();
        for (column, (term, value)) in atom.terms().iter().zip(fact.values()).enumerate() {
            let earlier = atom.terms()[..column].iter().position(|other| other == term);
            match term {
                _ if earlier.is_some_and(|earlier| !are_equal(&fact.values()[earlier], value)) => return None,
                Term::Constant(own) if !are_equal(own, value) => return None,
                Term::Constant(_) => {}
                Term::Variable(name) => values.extend(earlier.is_none().then(|| (name.to_string(), value.clone()))),
                Term::Call(_) if aggregates(term).next().is_none() => {
                    results.push(equation(term.clone(), value.clone()))
                }
                _ => open_terms[column] = Term::variable(format!("({term})")),
            }
        }
        Some(Demands { values, results, open_atom: Atom::new(atom.predicate(), open_terms) })
    }
}

fn miss(
    index: usize,
    rule: &Rule,
    Demands { values, results, open_atom }: Demands,
    first_match: &mut dyn FnMut(Vec<Literal>) -> Result<Option<Match>, Limit>,
) -> Result<Miss, Limit> {
    let mut asked: Vec<Literal> =
        values.iter().map(|(name, value)| equation(Term::variable(name), value.clone())).collect();
    let mut miss = Miss { rule: index, literal: None, culprit: None, bindings: values };
    let body = [rule.literals(), have_values(rule), results].concat();
    let scope = Scope::of(&body);
    let mut waiting = units(&body, &scope);
    // The literals that find the culprit, whose atom is the first of them.
    let mut accusers = vec![Literal::Positive(open_atom)];
    while !waiting.is_empty() {
        // Where each literal that is left needs another, they are asked together.
        let ready = waiting.iter().position(|unit| is_ready(unit, &asked, &scope));
        let unit = if let Some(place) = ready { waiting.remove(place) } else { std::mem::take(&mut waiting).concat() };
        let Some(found) = first_match([&asked[..], &unit].concat())? else {
            miss.literal = Some(unit[0].clone());
            let (Literal::Negative(atom), Some(_)) = (&unit[0], ready) else { return Ok(miss) };
            accusers = [&[atom.clone().into()], &unit[1..]].concat();
            break;
        };
        miss.bindings = found.bindings;
        asked.extend(unit);
    }
    let same_match = miss.bindings.iter().map(|(name, value)| equation(Term::variable(name), value.clone()));
    miss.culprit = first_match(same_match.chain(accusers).collect())?.and_then(|found| found.facts.into_iter().next());
    Ok(miss)
}

/// The literals in order, each negated atom together with the tests that are a part of it.
fn units(body: &[Literal], scope: &Scope<'_>) -> Vec<Vec<Literal>> {
    let unit = |(place, literal)| std::iter::once(literal).chain(scope.inside_negation(place, body)).cloned().collect();
    body.iter().enumerate().filter(|(_, literal)| scope.negation_around(literal).is_none()).map(unit).collect()
}

/// Whether a unit means after `asked` what it does in the whole body, as the same of its variables are bound.
fn is_ready(unit: &[Literal], asked: &[Literal], whole: &Scope<'_>) -> bool {
    let longer = [asked, unit].concat();
    let scope = Scope::of(&longer);
    unit.iter().flat_map(Literal::terms).flat_map(variables).all(|name| scope.binds(name) || !whole.binds(name))
}
