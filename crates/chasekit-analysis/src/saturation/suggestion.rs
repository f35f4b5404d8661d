//! Datalog rules that would make a program saturating.
//!
//! A lap that fails names a rule that would repair it: its missing atom, from its premises. Such rules are added until
//! no lap fails, and then cut down. Each candidate is analysed afresh, as a new rule can add edges to the graph.

use std::cmp::Reverse;
use std::collections::HashMap;

use chasekit_engine::{Limit, Meter};
use chasekit_syntax::{Atom, Rule, Term};

use super::{Obstacle, Saturator};
use crate::budget::Share;
use crate::graph::Graph;
use crate::rules::Rules;

/// The most Datalog rules that are suggested to the user as a way to make a program meet the saturation criterion.
const MOST_RULES: usize = 12;

/// Returns Datalog rules that, if added, would make `rules` meet the saturation criterion for termination. `None` if
/// they already meet it, are not plain, or no such rules are found within `share`.
pub(crate) fn suggest(rules: &Rules, share: Share<'_>) -> Result<Option<Vec<Rule>>, Limit> {
    if !rules.are_plain() {
        return Ok(None);
    }
    let mut best = None;
    share.run(|meter| {
        best = repair(rules, meter)?;
        // If the steps run out from here on, the longer rules are still an answer.
        best.as_mut().map_or(Ok(()), |repairs| shorten(rules, repairs, meter))
    })?;
    Ok(best.filter(|repairs| !repairs.is_empty()).map(|repairs| repairs.iter().map(with_original_names).collect()))
}

/// Returns why `rules`, together with the rules in `more`, fail the saturation criterion. `None` if they meet it.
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

/// Returns Datalog rules with which `rules` meet the saturation criterion. Each time that the criterion fails because
/// some head atom is not derived, this adds a rule that derives the atom from the premises of the failed check. `None`
/// if the criterion fails for another reason, if such a rule would be unsafe, or if more than [`MOST_RULES`] are
/// needed.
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

/// Shortens `repairs`, the added Datalog rules with which `rules` meet the saturation criterion. It drops whole rules
/// and body atoms for as long as the criterion still holds, so `repairs` is valid even if a limit interrupts it.
fn shorten(rules: &Rules, repairs: &mut Vec<Rule>, meter: &mut Meter<'_>) -> Result<(), Limit> {
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for at in (0..repairs.len()).rev() {
            // `None` stands for dropping the whole rule, which is tried first.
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

/// The safe rules that have one body atom less than `rule`. The one to try first comes last.
///
/// A body must not fall into more connected parts: that would be as short, but would relate everything to everything.
fn shorter(rule: &Rule) -> Vec<Option<Rule>> {
    let body = rule.body();
    let mut indices: Vec<usize> = (0..body.len()).collect();
    let head = rule.head();
    indices.sort_by_key(|&at| Reverse((body[at].predicate() == head[0].predicate(), body[at].terms().len())));
    let rests = indices.into_iter().map(|at| [&body[..at], &body[at + 1..]].concat());
    let connected = rests.filter(|rest| pieces(rest) <= pieces(body));
    connected.filter_map(|rest| Rule::new(head.to_vec(), rest).ok()).map(Some).collect()
}

/// The number of connected parts of `atoms`, where atoms that share a variable are connected.
fn pieces(atoms: &[Atom]) -> usize {
    let mut parts = petgraph::unionfind::UnionFind::new(atoms.len());
    let mut first_with: HashMap<&str, usize> = HashMap::new();
    let mut pieces = atoms.len();
    for (at, atom) in atoms.iter().enumerate() {
        for name in atom.terms().iter().filter_map(Term::name) {
            pieces -= usize::from(parts.union(at, *first_with.entry(name).or_insert(at)));
        }
    }
    pieces
}

/// Returns `rule` with the numeric suffixes taken off its variables, so that `?x_2` is `?x` again, as in the user's
/// rules. Where two variables would get the same name, the later one is numbered: `?x`, `?x2`.
fn with_original_names(rule: &Rule) -> Rule {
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
