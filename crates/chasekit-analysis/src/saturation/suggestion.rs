//! Datalog rules that would make a program saturating.
//!
//! A lap that fails names a rule that would repair it: its missing atom, from its premises. Such rules are added until
//! no lap fails, and then cut down. Each candidate is analysed afresh, as a new rule can add edges to the graph.

use std::collections::HashMap;

use chasekit_engine::{Limit, Meter};
use chasekit_syntax::{Atom, Rule, Term};

use super::{Obstacle, Saturator};
use crate::budget::Budget;
use crate::graph::Graph;
use crate::rules::Rules;

const MOST_RULES: usize = 12;

pub(crate) fn suggest(rules: &Rules, budget: &Budget, steps: u64) -> Result<Option<Vec<Rule>>, Limit> {
    if !rules.are_plain() {
        return Ok(None);
    }
    let mut best = None;
    budget.within(steps, |meter| {
        let Some(repairs) = repair(rules, meter)? else { return Ok(()) };
        shorten(rules, best.insert(repairs), meter)
    })?;
    Ok(best.filter(|repairs| !repairs.is_empty()).map(|repairs| repairs.iter().map(tidy).collect()))
}

/// Why the rules and `more` are not saturating.
fn obstacle(rules: &Rules, more: &[Rule], meter: &mut Meter<'_>) -> Result<Option<Obstacle>, Limit> {
    let rules = rules.with(more, meter)?;
    let graph = Graph::new(&rules, meter)?;
    let mut saturator = Saturator::new(&rules, &graph);
    for component in graph.cyclic_components() {
        saturator.decide(component, meter)?;
        if let Some((_, obstacle)) = saturator.obstacles.pop_first() {
            return Ok(Some(obstacle));
        }
    }
    Ok(None)
}

fn repair(rules: &Rules, meter: &mut Meter<'_>) -> Result<Option<Vec<Rule>>, Limit> {
    let mut repairs = Vec::new();
    while let Some(obstacle) = obstacle(rules, &repairs, meter)? {
        let rule = obstacle.failure().and_then(|it| Rule::new([it.missing().clone()], it.premises().to_vec()).ok());
        match rule {
            Some(rule) if repairs.len() < MOST_RULES => repairs.push(rule),
            _ => return Ok(None),
        }
    }
    Ok(Some(repairs))
}

/// Drops rules and body atoms for as long as the program stays saturating. `repairs` is a valid answer throughout.
fn shorten(rules: &Rules, repairs: &mut Vec<Rule>, meter: &mut Meter<'_>) -> Result<(), Limit> {
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for at in (0..repairs.len()).rev() {
            let mut candidates = vec![None];
            while let Some(candidate) = candidates.pop() {
                let trial: Vec<Rule> = [&repairs[..at], candidate.as_slice(), &repairs[at + 1..]].concat();
                if obstacle(rules, &trial, meter)?.is_none() {
                    (*repairs, has_changed) = (trial, true);
                    candidates = candidate.as_ref().map(shorter).unwrap_or_default();
                } else if candidate.is_none() {
                    candidates = shorter(&repairs[at]);
                }
            }
        }
    }
    Ok(())
}

/// The safe rules with one body atom less, the one to try first at the end.
///
/// A body must not fall into more pieces: that would be as short, but would relate everything to everything.
fn shorter(rule: &Rule) -> Vec<Option<Rule>> {
    let body = rule.body();
    let mut places: Vec<usize> = (0..body.len()).collect();
    places.sort_by_key(|&at| {
        std::cmp::Reverse((body[at].predicate() == rule.head()[0].predicate(), body[at].terms().len()))
    });
    let rests = places.into_iter().map(|at| [&body[..at], &body[at + 1..]].concat());
    rests
        .filter(|rest| pieces(rest) <= pieces(body))
        .filter_map(|rest| Rule::new(rule.head().to_vec(), rest).ok())
        .map(Some)
        .collect()
}

/// The number of groups of atoms that share no variable.
fn pieces(atoms: &[Atom]) -> usize {
    let mut groups = petgraph::unionfind::UnionFind::new(atoms.len());
    let mut first_with: HashMap<&str, usize> = HashMap::new();
    let mut pieces = atoms.len();
    for (at, atom) in atoms.iter().enumerate() {
        for name in atom.terms().iter().filter_map(Term::name) {
            pieces -= usize::from(groups.union(at, *first_with.entry(name).or_insert(at)));
        }
    }
    pieces
}

/// Gives variables the names that they have in the user's rules, with a number only where two would clash.
fn tidy(rule: &Rule) -> Rule {
    let mut names: HashMap<&str, String> = HashMap::new();
    for name in rule.body().iter().flat_map(Atom::terms).filter_map(Term::name) {
        let stem = name.rsplit_once('_').map_or(name, |(stem, _)| stem);
        let mut candidates =
            std::iter::once(stem.to_owned()).chain((2..).map(|number: usize| format!("{stem}{number}")));
        let free = candidates.find(|candidate| !names.values().any(|taken| taken == candidate));
        names.entry(name).or_insert(free.unwrap_or_default());
    }
    let rename = |atom: &Atom| {
        let term = |term: &Term| term.name().map_or_else(|| term.clone(), |name| Term::variable(&names[name]));
        Atom::new(atom.predicate(), atom.terms().iter().map(term))
    };
    Rule::new(rule.head().iter().map(rename), rule.body().iter().map(rename)).unwrap_or_else(|_| rule.clone())
}
