//! Follows rules backwards, from some predicates to all that their facts depend on.

use chasekit_syntax::Term;
use chasekit_syntax::expression::is_simple;

use crate::rules::{FlatAtom, FlatRule, Predicate, RuleSet, is_generated};

/// Whether a search for the rules that a predicate depends on also follows the other head atoms of an existential rule
/// that derives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heads {
    /// The other head atoms of an existential rule are not followed, as the caller is going to drop them. Atoms with an
    /// expression are the exception, and are followed.
    Trimmed,
    /// All head atoms of an existential rule are followed, as their facts decide whether a trigger is satisfied.
    Whole,
}

/// A backward search through a rule set. It collects the predicates and rules on which some given atoms or rules
/// depend, and calls those *reached*.
#[derive(Debug)]
pub struct Upstream<'a> {
    set: &'a RuleSet,
    heads: Heads,
    has_predicate: Vec<bool>,
    has_rule: Vec<bool>,
}

/// Whether `term` was written as an expression or an aggregate.
pub(crate) fn is_computed(term: &Term) -> bool {
    !is_simple(term) || term.name().is_some_and(is_generated)
}

/// Whether `atom` was written with an expression. Such a head atom cannot be dropped from its rule: if the expression
/// has no value for a match, no atom of the head is derived.
pub(crate) fn computes(atom: &FlatAtom) -> bool {
    atom.terms.iter().any(is_computed)
}

impl<'a> Upstream<'a> {
    /// A search through `set` that has reached nothing yet.
    pub fn new(set: &'a RuleSet, heads: Heads) -> Self {
        let has_predicate = vec![false; set.predicates().count()];
        Self { set, heads, has_predicate, has_rule: vec![false; set.rules().len()] }
    }

    /// Adds the predicates of `atoms` to the search's result, with all rules and predicates that they depend on.
    pub fn add_atoms(&mut self, atoms: impl IntoIterator<Item = &'a FlatAtom>) {
        let mut waiting: Vec<&FlatAtom> = atoms.into_iter().collect();
        while let Some(atom) = waiting.pop() {
            if std::mem::replace(&mut self.has_predicate[atom.predicate.index()], true) {
                continue;
            }
            for deriver in self.set.index().derivers(atom.predicate.index()) {
                if !std::mem::replace(&mut self.has_rule[deriver.rule], true) {
                    waiting.extend(needs(&self.set.rules()[deriver.rule], self.heads));
                }
            }
        }
    }

    /// Adds each rule that `is_wanted` accepts to the search's result, with all rules and predicates that it depends
    /// on.
    pub(crate) fn add_rules(&mut self, is_wanted: impl Fn(&FlatRule) -> bool) {
        for (index, rule) in self.set.rules().iter().enumerate().filter(|(_, rule)| is_wanted(rule)) {
            self.has_rule[index] = true;
            self.add_atoms(needs(rule, self.heads));
        }
    }

    /// Whether `predicate` is one of the search's starting points, or one of them depends on it.
    pub(crate) fn has_predicate(&self, predicate: Predicate) -> bool {
        self.has_predicate[predicate.index()]
    }

    /// Whether the rule with the index `rule` is one of the search's starting points, or one of them depends on it.
    pub(crate) fn has_rule(&self, rule: usize) -> bool {
        self.has_rule[rule]
    }

    /// The indices of the rules that the search's starting points are or depend on, in ascending order.
    pub fn rules(&self) -> impl Iterator<Item = usize> {
        (0..self.has_rule.len()).filter(|&index| self.has_rule[index])
    }

    /// The indices of the existential rules that the search's starting points are or depend on, in ascending order.
    pub fn existential_rules(&self) -> impl Iterator<Item = usize> {
        self.rules().filter(|&index| self.set.rules()[index].is_existential())
    }
}

/// The atoms whose facts decide what `rule` derives: those of its body and, for an existential rule, those of its head,
/// which the restricted chase tests. With [`Heads::Trimmed`], only head atoms with an expression are included.
fn needs(rule: &FlatRule, heads: Heads) -> impl Iterator<Item = &FlatAtom> {
    let tested = if rule.is_existential() { rule.head.atoms() } else { &[] };
    rule.read().chain(tested.iter().filter(move |atom| heads == Heads::Whole || computes(atom)))
}
