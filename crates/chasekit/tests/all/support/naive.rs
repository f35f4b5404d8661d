//! The chase of the paper's definition, with no thought for speed.

use std::collections::{BTreeMap, BTreeSet};

use chasekit::{Atom, Fact, Query, Rule, Term, Value};

pub type Binding = BTreeMap<String, Value>;
pub type Instance = BTreeSet<Fact>;

pub fn matches(atoms: &[Atom], facts: &Instance, binding: &Binding) -> Vec<Binding> {
    let Some((atom, rest)) = atoms.split_first() else { return vec![binding.clone()] };
    let candidates =
        facts.range(Fact::new(atom.predicate(), [])..).take_while(|fact| fact.predicate() == atom.predicate());
    let extend = |fact: &Fact| {
        let mut binding = binding.clone();
        let agrees = |(term, value): (&Term, &Value)| match term.name() {
            Some(name) => binding.entry(name.to_owned()).or_insert_with(|| value.clone()) == value,
            None => *term == Term::Constant(value.clone()),
        };
        atom.terms().iter().zip(fact.values()).all(agrees).then_some(binding)
    };
    candidates.filter_map(extend).flat_map(|binding| matches(rest, facts, &binding)).collect()
}

/// The atoms as facts. A variable without a value becomes a null whose label ends in `suffix`.
pub fn ground(atoms: &[Atom], binding: &Binding, suffix: usize) -> Vec<Fact> {
    let value = |term: &Term| match (term, term.name().unwrap_or_default()) {
        (Term::Constant(value), _) => value.clone(),
        (_, name) => binding.get(name).cloned().unwrap_or_else(|| frozen(name, suffix)),
    };
    atoms.iter().map(|atom| Fact::new(atom.predicate(), atom.terms().iter().map(value))).collect()
}

pub fn frozen(name: &str, suffix: usize) -> Value {
    Value::null(format!("{name}_{suffix}")).unwrap()
}

pub fn close(rules: &[Rule], facts: &mut Instance) {
    loop {
        let before = facts.len();
        for rule in rules.iter().filter(|rule| rule.is_datalog()) {
            let found = matches(rule.body(), facts, &Binding::new());
            facts.extend(found.iter().flat_map(|binding| ground(rule.head(), binding, 0)));
        }
        if facts.len() == before {
            return;
        }
    }
}

pub fn unsatisfied<'a>(rules: &'a [Rule], facts: &Instance) -> Vec<(&'a Rule, Binding)> {
    let of_rule = |rule: &'a Rule| matches(rule.body(), facts, &Binding::new()).into_iter().map(move |it| (rule, it));
    rules.iter().flat_map(of_rule).filter(|(rule, binding)| matches(rule.head(), facts, binding).is_empty()).collect()
}

/// Whether every trigger is satisfied, and every equality holds.
pub fn is_model(rules: &[Rule], facts: &Instance) -> bool {
    let equalities_hold = |rule: &Rule| {
        let all = matches(rule.body(), facts, &Binding::new());
        all.iter().flat_map(|binding| super::equality::naive::sides(rule, binding)).all(|[left, right]| left == right)
    };
    unsatisfied(rules, facts).is_empty() && rules.iter().all(equalities_hold)
}

/// The result, unless it has more than `most` facts. Triggers are taken in the opposite order to the library's.
pub fn chase(rules: &[Rule], facts: &[Fact], most: usize) -> Option<Instance> {
    let (mut facts, mut step) = (Instance::from_iter(facts.iter().cloned()), 0);
    loop {
        close(rules, &mut facts);
        let triggers = unsatisfied(rules, &facts);
        if triggers.is_empty() {
            return Some(facts);
        }
        for (rule, binding) in triggers.iter().rev() {
            if facts.len() > most {
                return None;
            }
            if matches(rule.head(), &facts, binding).is_empty() {
                step += 1;
                facts.extend(ground(rule.head(), binding, step));
                close(rules, &mut facts);
            }
        }
    }
}

pub fn answers(query: &Query, facts: &Instance) -> BTreeSet<Vec<Value>> {
    let found = matches(query.body(), facts, &Binding::new());
    let heads = found.iter().flat_map(|binding| ground(std::slice::from_ref(query.head()), binding, 0));
    super::null_free(heads).iter().map(|fact| fact.values().to_vec()).collect()
}
