//! Datalog entailment for the checker: plain nested loops over the atoms as they were parsed.

use std::collections::{BTreeMap, HashMap, HashSet};

use chasekit_engine::{Limit, Meter};
use chasekit_syntax::{Atom, Rule, Term};

/// A substitution of terms for the names of variables. A frozen variable counts as a value.
pub(super) type Binding<'a> = HashMap<&'a str, Term>;

pub(super) fn substitute(atom: &Atom, binding: &Binding<'_>) -> Atom {
    let value = |term: &Term| term.name().and_then(|name| binding.get(name)).unwrap_or(term).clone();
    Atom::new(atom.predicate(), atom.terms().iter().map(value))
}

/// Whether the Datalog rules among `rules` derive all of `conclusion` from `premises`.
pub(super) fn entails(
    rules: &[Rule],
    premises: Vec<Atom>,
    conclusion: &[Atom],
    meter: &mut Meter<'_>,
) -> Result<bool, Limit> {
    let (mut known, mut new) = (HashSet::new(), premises);
    let mut by_predicate: BTreeMap<String, Vec<Atom>> = BTreeMap::new();
    loop {
        new.retain(|fact| known.insert(fact.clone()));
        let is_entailed = conclusion.iter().all(|atom| known.contains(atom));
        if is_entailed || new.is_empty() {
            return Ok(is_entailed);
        }
        for fact in new.drain(..) {
            by_predicate.entry(fact.predicate().to_owned()).or_default().push(fact);
        }
        for rule in rules.iter().filter(|rule| rule.is_datalog()) {
            // Each entry has a number of body atoms, and a match of that many from the start of the body.
            let mut partial: Vec<(usize, Binding<'_>)> = vec![(0, Binding::new())];
            while let Some((matched, binding)) = partial.pop() {
                let Some(atom) = rule.body().get(matched) else {
                    let heads = rule.head().iter().map(|atom| substitute(atom, &binding));
                    new.extend(heads.filter(|fact| !known.contains(fact)));
                    meter.guard().measured_rest(0, 256 * (known.len() + new.len()))?;
                    continue;
                };
                let facts = by_predicate.get(atom.predicate()).map_or(&[][..], Vec::as_slice);
                meter.tick(16 * facts.len())?;
                partial.extend(facts.iter().filter_map(|fact| Some((matched + 1, extend(&binding, atom, fact)?))));
            }
        }
    }
}

/// `binding` extended so that it maps `atom` to `fact`, if that is possible.
fn extend<'a>(binding: &Binding<'a>, atom: &'a Atom, fact: &Atom) -> Option<Binding<'a>> {
    let mut binding = binding.clone();
    let agrees = |(term, value): (&'a Term, &Term)| match term.name() {
        Some(name) => binding.entry(name).or_insert_with(|| value.clone()) == value,
        None => term == value,
    };
    atom.terms().iter().zip(fact.terms()).all(agrees).then_some(binding)
}
