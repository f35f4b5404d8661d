//! Why a fact does not hold: how far each rule gets that could derive it.
//!
//! The fact gives values to the head. Then ever longer prefixes of the body are asked as queries, until one has no match.
//! For `may(?u, ?d) :- role(?u, ?r), grants(?r, ?d), ~barred(?u)` and `may(ada, plan)`:
//!
//! | Query, with `?u = ada` and `?d = plan` | Match |
//! |---|---|
//! | `role(?u, ?r)` | `?r = guest` |
//! | `role(?u, ?r), grants(?r, ?d)` | None, for any role. So that literal is the first to fail |

use chasekit_plan::RuleSet;
use chasekit_syntax::expression::{aggregates, variables};
use chasekit_syntax::rule::{Scope, unchecked_query};
use chasekit_syntax::{Aggregate, Atom, Comparator, Comparison, Equality, Fact, Literal, Rule, Term};
use chasekit_value::Value;

use crate::control::{Limit, Meter};
use crate::engine::{Database, Engine};

/// Why one rule does not derive a fact.
#[derive(Clone, Debug)]
pub struct Miss {
    /// The index of the rule in its program.
    pub rule: usize,
    /// The first literal of the body that fails. It is `None` if the body has a match, but the rule derives a different
    /// fact from it: one with another null for an existential variable, or another result of an aggregate.
    pub literal: Option<Literal>,
    /// If a negated atom fails, a fact that matches it. If the whole body holds, the fact that the rule derives in
    /// place of the one that was asked for.
    pub culprit: Option<Fact>,
    /// The values of the variables in one match of the literals before the one that fails.
    pub bindings: Vec<(String, Value)>,
}

/// What a match of a rule's body must satisfy for a head atom to give a certain fact. For `p(?x, ?y + 1)` and the fact
/// `p(a, 3)`, that is `?x = a` and `?y + 1 = 3`.
struct Unifier {
    /// The value that the fact gives to each variable that is an argument of the atom.
    values: Vec<(String, Value)>,
    /// An equation for each expression in the head atom, such as `?y + 1 = 3` for `p(?y + 1)` and the fact `p(3)`.
    results: Vec<Literal>,
    /// The head atom, with a new variable for each argument that is an existential variable or has an aggregate. As a
    /// query, it finds the fact that the rule has derived in place of the missing one.
    open_atom: Atom,
}

fn equation(left: Term, right: impl Into<Term>) -> Literal {
    Comparison::new(left, Comparator::Equal, right.into()).into()
}

/// A literal for each expression in the head of `rule`, which holds unless that expression is undefined. For `1 / ?x`
/// it is `1 / ?x = 1 / ?x`, which fails for `?x = 0`.
fn have_values(rule: &Rule) -> Vec<Literal> {
    let terms = rule.head().iter().flat_map(Atom::terms).chain(rule.equalities().iter().flat_map(Equality::sides));
    let of_matches = terms.map(|term| aggregates(term).next().map_or(term, Aggregate::value));
    of_matches.filter(|term| matches!(term, Term::Call(_))).map(|call| equation(call.clone(), call.clone())).collect()
}

impl Miss {
    /// Explains why `fact` does not hold, with one [`Miss`] for each head atom in the rules of `set` that unifies with
    /// it. `database` has to be the result of a finished chase of `set`, in which `fact` does not hold.
    pub fn all(fact: &Fact, set: &RuleSet, database: &Database, meter: &mut Meter<'_>) -> Result<Vec<Self>, Limit> {
        let mut misses = Vec::new();
        for (index, rule) in set.written_rules().iter().enumerate() {
            for unifier in rule.head().iter().filter_map(|atom| Unifier::of(atom, fact, database)) {
                misses.push(unifier.miss(index, set, &database.engine, meter)?);
            }
        }
        Ok(misses)
    }
}

impl Unifier {
    /// Unifies the head atom `atom` with `fact`, or returns `None` if they do not unify. Terms that have merged in
    /// `database` count as equal.
    fn of(atom: &Atom, fact: &Fact, database: &Database) -> Option<Self> {
        if atom.predicate() != fact.predicate() || atom.terms().len() != fact.values().len() {
            return None;
        }
        let root = |value: &Value| database.find(value).map(|id| database.engine.classes.representative(id));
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
                Term::Variable(name) if earlier.is_none() => values.push((name.to_string(), value.clone())),
                Term::Constant(_) | Term::Variable(_) => {}
                Term::Call(_) if aggregates(term).next().is_none() => {
                    results.push(equation(term.clone(), value.clone()))
                }
                _ => open_terms[column] = Term::variable(format!("({term})")),
            }
        }
        Some(Self { values, results, open_atom: Atom::new(atom.predicate(), open_terms) })
    }

    /// Finds out why the rule of `set` with this `index` does not derive the fact that this unifier was made for. It
    /// adds the literals of the body to a query on `engine` one by one, until the query has no match.
    fn miss(self, index: usize, set: &RuleSet, engine: &Engine, meter: &mut Meter<'_>) -> Result<Miss, Limit> {
        let (Self { values, results, open_atom }, rule) = (self, &set.written_rules()[index]);
        let mut first_match = |body| engine.first_match_of(&unchecked_query(body), set.functions(), meter);
        let has_value = |(name, value): &(String, Value)| equation(Term::variable(name), value.clone());
        let mut asked: Vec<Literal> = values.iter().map(has_value).collect();
        let mut miss = Miss { rule: index, literal: None, culprit: None, bindings: values };
        let body = [rule.literals(), have_values(rule), results].concat();
        let scope = Scope::of(&body);
        let mut waiting = units(&body, &scope);
        // The literals that find the culprit, whose atom is the first of them.
        let mut culprit_query = vec![Literal::Positive(open_atom)];
        while !waiting.is_empty() {
            // Where each literal that is left needs another, they are asked together.
            let ready = waiting.iter().position(|unit| is_ready(unit, &asked, &scope));
            let unit = if let Some(at) = ready { waiting.remove(at) } else { std::mem::take(&mut waiting).concat() };
            let Some(found) = first_match([&asked[..], &unit].concat())? else {
                miss.literal = Some(unit[0].clone());
                let (Literal::Negative(atom), Some(_)) = (&unit[0], ready) else { return Ok(miss) };
                culprit_query = [&[atom.clone().into()], &unit[1..]].concat();
                break;
            };
            miss.bindings = found.bindings;
            asked.extend(unit);
        }
        let same_match = miss.bindings.iter().map(has_value).chain(culprit_query).collect();
        miss.culprit = first_match(same_match)?.and_then(|found| found.facts.into_iter().next());
        Ok(miss)
    }
}

/// Groups the literals of `body` into the units that are tested one after another, to find the first that fails. Each
/// literal is a unit by itself, except that a negated atom is grouped with the conditions on its local variables, which
/// nothing outside the negation binds.
fn units(body: &[Literal], scope: &Scope<'_>) -> Vec<Vec<Literal>> {
    let unit = |(at, literal)| std::iter::once(literal).chain(scope.inside_negation(at, body)).cloned().collect();
    body.iter().enumerate().filter(|(_, literal)| scope.negation_around(literal).is_none()).map(unit).collect()
}

/// Whether the literals `unit` can be tested when only the literals `asked` of a body have been. That is so if the two
/// together bind each variable of `unit` that the complete body binds. `whole` says which variables that binds.
fn is_ready(unit: &[Literal], asked: &[Literal], whole: &Scope<'_>) -> bool {
    let longer = [asked, unit].concat();
    let scope = Scope::of(&longer);
    unit.iter().flat_map(Literal::terms).flat_map(variables).all(|name| scope.binds(name) || !whole.binds(name))
}
