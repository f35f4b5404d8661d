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
use chasekit_syntax::{Atom, Comparator, Comparison, Equality, Fact, Literal, Program, Rule, Term, Value, program};

use crate::chase::Chase;
use crate::control::{Limit, Meter};

/// Why one rule does not derive a fact.
#[derive(Clone, Debug)]
pub struct Miss {
    /// The index of the rule in its program.
    pub rule: usize,
    /// The first literal that fails. Without one, the body holds, but a null or an aggregate has another value.
    pub literal: Option<Literal>,
    /// The values in one match of the literals before it.
    pub bindings: Vec<(String, Value)>,
}

/// What a fact asks of the variables of a rule.
#[derive(Default)]
struct Demands {
    values: Vec<(String, Value)>,
    /// That each expression in the head has the value of its argument.
    results: Vec<Literal>,
}

fn equation(term: Term, value: &Value) -> Literal {
    Comparison::new(term, Comparator::Equal, value.clone().into()).into()
}

fn is_expression(term: &Term) -> bool {
    matches!(term, Term::Call(_)) && aggregates(term).next().is_none()
}

impl Chase {
    /// A miss for each atom in a head of `program` that fits a fact which does not hold. The chase must have ended.
    pub fn misses(&self, program: &Program, fact: &Fact, meter: &mut Meter<'_>) -> Result<Vec<Miss>, Limit> {
        let mut misses = Vec::new();
        for (index, rule) in program.rules().iter().enumerate() {
            for demands in rule.head().iter().filter_map(|atom| self.demands(atom, fact)) {
                misses.push(self.miss(index, rule, demands, program, meter)?);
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
        let mut demands = Demands::default();
        for (term, value) in atom.terms().iter().zip(fact.values()) {
            match term {
                Term::Constant(own) if !are_equal(own, value) => return None,
                Term::Variable(name) => match demands.values.iter().find(|(other, _)| **other == **name) {
                    Some((_, earlier)) if !are_equal(earlier, value) => return None,
                    Some(_) => {}
                    None => demands.values.push((name.to_string(), value.clone())),
                },
                _ if is_expression(term) => demands.results.push(equation(term.clone(), value)),
                _ => {}
            }
        }
        Some(demands)
    }

    fn miss(
        &self,
        index: usize,
        rule: &Rule,
        Demands { values, results }: Demands,
        program: &Program,
        meter: &mut Meter<'_>,
    ) -> Result<Miss, Limit> {
        let mut asked: Vec<Literal> =
            values.iter().map(|(name, value)| equation(Term::variable(name), value)).collect();
        let sides = rule.equalities().iter().flat_map(Equality::sides);
        let expressions = rule.head().iter().flat_map(Atom::terms).chain(sides).filter(|term| is_expression(term));
        let have_values = expressions.map(|it| Comparison::new(it.clone(), Comparator::Equal, it.clone()).into());
        let body = [rule.literals(), have_values.collect(), results].concat();
        let (scope, mut bindings) = (Scope::of(&body), values);
        let mut waiting = units(&body, &scope);
        while !waiting.is_empty() {
            // Where each literal that is left needs another, they are asked together.
            let ready = waiting.iter().position(|unit| is_ready(unit, &asked, &scope));
            let unit =
                if let Some(place) = ready { waiting.remove(place) } else { std::mem::take(&mut waiting).concat() };
            asked.extend_from_slice(&unit);
            let query = unchecked_query(asked.clone());
            match self.database.engine.first_match_of(&query, program::functions(program), meter)? {
                Some(found) => bindings = found.bindings,
                None => return Ok(Miss { rule: index, literal: unit.into_iter().next(), bindings }),
            }
        }
        Ok(Miss { rule: index, literal: None, bindings })
    }
}

/// The literals in order, each negated atom together with the tests that are a part of it.
fn units(body: &[Literal], scope: &Scope<'_>) -> Vec<Vec<Literal>> {
    let home = |literal: &Literal| scope.negation_of(literal).filter(|_| literal.atom().is_none());
    let unit = |(place, literal)| {
        std::iter::once(literal).chain(body.iter().filter(|other| home(other) == Some(place))).cloned().collect()
    };
    body.iter().enumerate().filter(|(_, literal)| home(literal).is_none()).map(unit).collect()
}

/// Whether a unit means after `asked` what it does in the whole body, as the same of its variables are bound.
fn is_ready(unit: &[Literal], asked: &[Literal], whole: &Scope<'_>) -> bool {
    let longer = [asked, unit].concat();
    let scope = Scope::of(&longer);
    unit.iter().flat_map(Literal::terms).flat_map(variables).all(|name| scope.binds(name) || !whole.binds(name))
}
