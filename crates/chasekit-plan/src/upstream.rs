//! Follows rules backwards, from some predicates to all that their facts depend on.

use chasekit_syntax::expression::is_simple;
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Program, Query, Rule};
use foldhash::{HashMap, HashSet};

/// What the other atoms in the head of an existential rule count as, once one of them is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Heads {
    /// They are going to be dropped, unless they have an expression.
    Trimmed,
    /// They are reached too, as their facts decide whether a trigger is satisfied.
    Whole,
}

/// The predicates and rules that have been reached.
#[derive(Debug)]
pub struct Upstream<'a> {
    rules: &'a [Rule],
    heads: Heads,
    derivers: HashMap<&'a str, Vec<usize>>,
    predicates: HashSet<&'a str>,
    has_rule: Vec<bool>,
}

/// What a run has to match in the end: `queries`, and then the constraints of `program`.
pub fn goals<'a>(program: &'a Program, queries: &'a [Query]) -> impl Iterator<Item = Statement<'a>> {
    queries.iter().map(Statement::from).chain(program.constraints().iter().map(Statement::from))
}

/// Whether an atom has an expression. In a head it drops the matches for which that has no value, for all atoms.
pub(crate) fn computes(atom: &Atom) -> bool {
    !atom.terms().iter().all(is_simple)
}

impl<'a> Upstream<'a> {
    /// Nothing is reached yet.
    pub fn new(rules: &'a [Rule], heads: Heads) -> Self {
        let mut derivers: HashMap<&str, Vec<usize>> = HashMap::default();
        for (index, rule) in rules.iter().enumerate() {
            for atom in rule.head() {
                let list = derivers.entry(atom.predicate()).or_default();
                list.extend((list.last() != Some(&index)).then_some(index));
            }
        }
        Self { rules, heads, derivers, predicates: HashSet::default(), has_rule: vec![false; rules.len()] }
    }

    /// Reaches the predicates of `atoms`, and all that they depend on.
    pub fn add_atoms(&mut self, atoms: impl IntoIterator<Item = &'a Atom>) {
        let mut waiting: Vec<&Atom> = atoms.into_iter().collect();
        while let Some(atom) = waiting.pop() {
            if !self.predicates.insert(atom.predicate()) {
                continue;
            }
            for &index in self.derivers.get(atom.predicate()).into_iter().flatten() {
                if !std::mem::replace(&mut self.has_rule[index], true) {
                    waiting.extend(needs(&self.rules[index], self.heads));
                }
            }
        }
    }

    /// Reaches each rule that `is_wanted`, and all that it depends on.
    pub fn add_rules(&mut self, is_wanted: impl Fn(&Rule) -> bool) {
        for (index, rule) in self.rules.iter().enumerate().filter(|(_, rule)| is_wanted(rule)) {
            self.has_rule[index] = true;
            self.add_atoms(needs(rule, self.heads));
        }
    }

    /// Whether a predicate is reached.
    pub fn has_predicate(&self, name: &str) -> bool {
        self.predicates.contains(name)
    }

    /// Whether the rule with this index is.
    pub fn has_rule(&self, index: usize) -> bool {
        self.has_rule[index]
    }

    /// The rules that are, with their indices.
    pub fn rules(&self) -> impl Iterator<Item = (usize, &'a Rule)> {
        self.rules.iter().enumerate().filter(|&(index, _)| self.has_rule[index])
    }

    /// The indices of the existential ones among those.
    pub fn makers(&self) -> impl Iterator<Item = usize> {
        self.rules().filter(|(_, rule)| !rule.is_datalog()).map(|(index, _)| index)
    }

    pub(crate) fn predicates(&self) -> impl Iterator<Item = &'a str> {
        self.predicates.iter().copied()
    }

    /// The indices of all rules that derive a predicate, reached or not.
    pub(crate) fn derivers(&self, name: &str) -> &[usize] {
        self.derivers.get(name).map_or(&[], Vec::as_slice)
    }
}

/// The atoms whose facts decide what `rule` derives.
fn needs(rule: &Rule, heads: Heads) -> impl Iterator<Item = &Atom> {
    let tested = if rule.is_datalog() { &[] } else { rule.head() };
    let kept = tested.iter().filter(move |atom| heads == Heads::Whole || computes(atom));
    Statement::from(rule).read_atoms().chain(kept)
}
