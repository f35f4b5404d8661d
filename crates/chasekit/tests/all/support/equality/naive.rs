//! The chase with equality rules, which rewrites everything at each merge.

use std::collections::{BTreeMap, BTreeSet};

use chasekit::{Atom, Fact, Program, Query, Rule, Term, Value, ValueKind};

use super::super::naive::{Binding, Instance, ground, matches};
use super::super::null_free;

/// Why a chase has no result.
#[derive(Debug, PartialEq, Eq)]
pub enum Failure {
    Clash,
    TooLarge,
}

pub struct Merged {
    facts: Instance,
    /// For each term that has given way, the one that has taken its place.
    replaced: BTreeMap<Value, Value>,
    has_unique_names: bool,
}

/// Triggers are taken in the opposite order to the library's, and the later of two terms stays.
pub fn chase(program: &Program, most: usize) -> Result<Merged, Failure> {
    let facts = program.facts().iter().cloned().collect();
    let mut state = Merged { facts, replaced: BTreeMap::new(), has_unique_names: program.has_unique_names() };
    let mut step = 0;
    loop {
        state.close(program.rules())?;
        let of_rule = |rule| state.matches(rule).into_iter().map(move |binding| (rule, binding));
        let mut triggers: Vec<(&Rule, Binding)> = program.rules().iter().flat_map(of_rule).collect();
        triggers.retain(|(rule, binding)| !state.satisfies(rule, binding));
        if triggers.is_empty() {
            return Ok(state);
        }
        for (rule, mut binding) in triggers.into_iter().rev() {
            binding.values_mut().for_each(|value| *value = state.name(value));
            if state.facts.len() > most || step > most {
                return Err(Failure::TooLarge);
            }
            if !state.satisfies(rule, &binding) {
                step += 1;
                state.facts.extend(ground(&state.renamed(rule.head()), &binding, step));
                state.close(program.rules())?;
            }
        }
    }
}

impl Merged {
    fn name(&self, value: &Value) -> Value {
        self.replaced.get(value).unwrap_or(value).clone()
    }

    fn renamed(&self, atoms: &[Atom]) -> Vec<Atom> {
        with_constants(atoms, |value| self.name(value))
    }

    fn matches(&self, rule: &Rule) -> Vec<Binding> {
        matches(&self.renamed(rule.body()), &self.facts, &Binding::new())
    }

    fn satisfies(&self, rule: &Rule, binding: &Binding) -> bool {
        !matches(&self.renamed(rule.head()), &self.facts, binding).is_empty()
    }

    fn close(&mut self, rules: &[Rule]) -> Result<(), Failure> {
        loop {
            let before = (self.facts.len(), self.replaced.len());
            for rule in rules {
                for binding in self.matches(rule) {
                    if rule.is_datalog() {
                        let head = ground(rule.head(), &binding, 0);
                        self.facts.extend(head.iter().map(|fact| self.renamed_fact(fact)).collect::<Vec<_>>());
                    }
                    sides(rule, &binding).try_for_each(|[left, right]| self.merge(&left, &right))?;
                }
            }
            if before == (self.facts.len(), self.replaced.len()) {
                return Ok(());
            }
        }
    }

    fn renamed_fact(&self, fact: &Fact) -> Fact {
        Fact::new(fact.predicate(), fact.values().iter().map(|value| self.name(value)))
    }

    fn merge(&mut self, left: &Value, right: &Value) -> Result<(), Failure> {
        let (mut old, mut new) = (self.name(left), self.name(right));
        if new.is_null() {
            std::mem::swap(&mut old, &mut new);
        }
        if old == new {
            return Ok(());
        }
        if !old.is_null() && (self.has_unique_names || old.kind() != ValueKind::Iri || new.kind() != ValueKind::Iri) {
            return Err(Failure::Clash);
        }
        self.replaced.values_mut().filter(|value| **value == old).for_each(|value| *value = new.clone());
        self.replaced.insert(old, new);
        self.facts = self.facts.iter().map(|fact| self.renamed_fact(fact)).collect();
        Ok(())
    }

    /// The rows, under all names of their constants.
    fn spelt(&self, row: &[Value]) -> Vec<Vec<Value>> {
        let Some((last, rest)) = row.split_last() else { return vec![Vec::new()] };
        let others = self.replaced.iter().filter(|(old, new)| *new == last && !old.is_null()).map(|(old, _)| old);
        let names: Vec<&Value> = others.chain([last]).collect();
        let extend =
            |start: Vec<Value>| names.iter().map(move |&name| [&start[..], std::slice::from_ref(name)].concat());
        self.spelt(rest).into_iter().flat_map(extend).collect()
    }

    pub fn null_free_facts(&self) -> BTreeSet<Fact> {
        let spelt = |fact: Fact| self.spelt(fact.values()).into_iter().map(move |row| Fact::new(fact.predicate(), row));
        null_free(self.facts.iter().cloned()).into_iter().flat_map(spelt).collect()
    }

    /// The head of the query must have distinct variables.
    pub fn answers(&self, query: &Query) -> BTreeSet<Vec<Value>> {
        let renamed = Query::new(query.head().clone(), self.renamed(query.body())).unwrap();
        super::super::naive::answers(&renamed, &self.facts).iter().flat_map(|row| self.spelt(row)).collect()
    }
}

pub fn with_constants(atoms: &[Atom], name: impl Fn(&Value) -> Value) -> Vec<Atom> {
    let term = |term: &Term| if let Term::Constant(value) = term { name(value).into() } else { term.clone() };
    atoms.iter().map(|atom| Atom::new(atom.predicate(), atom.terms().iter().map(term))).collect()
}

/// The values of the two sides of each equality.
pub fn sides<'a>(rule: &'a Rule, binding: &'a Binding) -> impl Iterator<Item = [Value; 2]> + 'a {
    let value = |term: &Term| match term {
        Term::Constant(value) => value.clone(),
        variable => binding[variable.name().unwrap()].clone(),
    };
    rule.equalities().iter().map(move |equality| equality.sides().each_ref().map(value))
}
