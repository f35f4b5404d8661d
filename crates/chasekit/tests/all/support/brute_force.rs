//! The paper's analysis, by trying every set E.

use std::collections::{BTreeMap, BTreeSet};

use chasekit::{Atom, Rule, Term};

use super::naive::{self, Binding, Instance, frozen, ground};

type Variable = (usize, String);
type Position = (String, usize);
/// Source, label and target.
type Edge = (Variable, String, Variable);

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Findings {
    pub vertices: usize,
    pub edges: usize,
    pub rank: Option<usize>,
    pub arboreous: bool,
    pub path_guarded: bool,
}

fn positions(atoms: &[Atom], name: &str) -> BTreeSet<Position> {
    let of_atom = |atom: &Atom| {
        (0..atom.terms().len())
            .filter(|&at| atom.terms()[at].name() == Some(name))
            .map(|at| (atom.predicate().to_owned(), at))
            .collect::<Vec<_>>()
    };
    atoms.iter().flat_map(of_atom).collect()
}

fn variables(atoms: &[Atom], existential: bool) -> BTreeSet<String> {
    let terms = atoms.iter().flat_map(Atom::terms).filter(|term| matches!(term, Term::Existential(_)) == existential);
    terms.filter_map(|term| Some(term.name()?.to_owned())).collect()
}

fn omega(rules: &[Rule], (rule, name): &Variable) -> BTreeSet<Position> {
    let mut omega = positions(rules[*rule].head(), name);
    loop {
        let before = omega.len();
        for (rule, name) in
            rules.iter().flat_map(|rule| variables(rule.body(), false).into_iter().map(move |it| (rule, it)))
        {
            if positions(rule.body(), &name).is_subset(&omega) {
                omega.extend(positions(rule.head(), &name));
            }
        }
        if omega.len() == before {
            return omega;
        }
    }
}

fn transitive<T: Ord + Clone>(mut pairs: BTreeSet<(T, T)>) -> BTreeSet<(T, T)> {
    loop {
        let joined = |(a, b): &(T, T)| {
            pairs.iter().filter(|(c, _)| b == c).map(|(_, d)| (a.clone(), d.clone())).collect::<Vec<_>>()
        };
        let more: BTreeSet<(T, T)> = pairs.iter().flat_map(joined).collect();
        if more.is_subset(&pairs) {
            return pairs;
        }
        pairs.extend(more);
    }
}

fn reach<'a>(edges: impl IntoIterator<Item = &'a Edge>) -> BTreeSet<(&'a Variable, &'a Variable)> {
    transitive(edges.into_iter().map(|(source, _, target)| (source, target)).collect())
}

fn propagates(rules: &[Rule], path: &[&Edge], step: Option<(usize, &Edge)>) -> bool {
    let null = |at: usize| frozen(&path[at].2.1, at);
    let mut facts = Instance::new();
    for (at, (_, label, (rule, _))) in path.iter().enumerate() {
        let link = Binding::from_iter((at > 0).then(|| (label.clone(), null(at - 1))));
        facts.extend(ground(&[rules[*rule].body(), rules[*rule].head()].concat(), &link, at));
    }
    let head = |(_, label, (rule, target)): &Edge, first: usize, last: usize, copy: usize| {
        ground(rules[*rule].head(), &Binding::from([(target.clone(), null(first)), (label.clone(), null(last))]), copy)
    };
    let conclusion = match step {
        None => head(path[0], 0, path.len() - 1, 0),
        Some((split, edge)) => {
            facts.extend(head(edge, 0, split - 1, 99));
            head(edge, split, path.len() - 1, 99)
        }
    };
    naive::close(rules, &mut facts);
    conclusion.iter().all(|fact| facts.contains(fact))
}

fn is_saturating(rules: &[Rule], cut: &[&Edge], rest: &[&Edge]) -> bool {
    if reach(rest.iter().copied()).iter().any(|(a, b)| a == b)
        || cut.iter().any(|a| cut.iter().any(|b| a.2 == b.2 && a.1 != b.1))
    {
        return false;
    }
    let mut laps: Vec<Vec<&Edge>> = cut.iter().map(|&edge| vec![edge]).collect();
    let mut done = 0;
    while let Some(path) = laps.get(done).cloned() {
        laps.extend(
            rest.iter().filter(|edge| edge.0 == path[path.len() - 1].2).map(|&edge| [&path[..], &[edge]].concat()),
        );
        done += 1;
    }
    laps.retain(|lap| cut.iter().any(|edge| edge.0 == lap[lap.len() - 1].2));
    let steps = |a: &Vec<&Edge>, b: &Vec<&Edge>| {
        cut.iter().all(|edge| propagates(rules, &[&a[..], b].concat(), Some((a.len(), edge))))
    };
    laps.iter().all(|lap| propagates(rules, lap, None))
        && laps.iter().all(|a| laps.iter().all(|b| a[a.len() - 1].2 != b[0].0 || steps(a, b)))
}

fn is_path_guarded(rules: &[Rule], top: &BTreeSet<&Variable>, inner: &[&Edge], cut: &[&Edge]) -> bool {
    let affected: BTreeSet<Position> = top.iter().flat_map(|variable| omega(rules, variable)).collect();
    let is_affected = |rule: &Rule, name: &str| positions(rule.body(), name).is_subset(&affected);
    let pairs = |atom: &Atom| {
        (0..atom.terms().len()).flat_map(|i| (0..atom.terms().len()).map(move |j| (i, j))).collect::<Vec<_>>()
    };
    let order = |rule: &Rule, broken: &BTreeSet<(String, usize, usize)>| {
        let mut order: BTreeSet<(String, String)> =
            variables(rule.body(), false).into_iter().map(|x| (x.clone(), x)).collect();
        for atom in rule.body() {
            let kept = pairs(atom).into_iter().filter(|&(i, j)| !broken.contains(&(atom.predicate().to_owned(), i, j)));
            order.extend(
                kept.filter_map(|(i, j)| {
                    Some((atom.terms()[i].name()?.to_owned(), atom.terms()[j].name()?.to_owned()))
                }),
            );
        }
        transitive(order)
    };
    let (mut broken, mut before) = (BTreeSet::new(), None);
    while before.replace(broken.len()) != Some(broken.len()) {
        for (number, rule) in rules.iter().enumerate() {
            let (order, in_top) = (order(rule, &broken), |name: &str| top.contains(&(number, name.to_owned())));
            for (atom, (i, j)) in
                rule.head().iter().flat_map(|atom| pairs(atom).into_iter().map(move |pair| (atom, pair)))
            {
                let breaks = match (&atom.terms()[i], &atom.terms()[j]) {
                    (Term::Existential(v), Term::Existential(w)) => in_top(v) && !in_top(w),
                    (Term::Existential(v), Term::Variable(y)) => {
                        let is_label = inner.iter().any(|edge| edge.2 == (number, v.to_string()) && edge.1 == **y);
                        in_top(v) && (cut.iter().any(|edge| edge.2.0 == number) || !is_label)
                    }
                    (Term::Variable(x), Term::Variable(y)) => !order.contains(&(x.to_string(), y.to_string())),
                    (Term::Existential(v), Term::Constant(_)) => in_top(v),
                    (Term::Variable(x), Term::Constant(_)) => is_affected(rule, x),
                    _ => false,
                };
                broken.extend(breaks.then(|| (atom.predicate().to_owned(), i, j)));
            }
        }
    }
    rules.iter().all(|rule| {
        let (order, names) = (order(rule, &broken), variables(rule.body(), false));
        let names: Vec<&String> = names.iter().filter(|name| is_affected(rule, name)).collect();
        names.iter().all(|&x| {
            names.iter().all(|&y| order.contains(&(x.clone(), y.clone())) || order.contains(&(y.clone(), x.clone())))
        })
    })
}

/// `None` if some component has too many edges to try all their subsets.
pub fn analyze(rules: &[Rule]) -> Option<Findings> {
    let of_rule = |(at, rule): (usize, &Rule)| variables(rule.head(), true).into_iter().map(move |name| (at, name));
    let vertices: Vec<Variable> = rules.iter().enumerate().flat_map(of_rule).collect();
    let mut edges: Vec<Edge> = Vec::new();
    for (source, target) in vertices.iter().flat_map(|source| vertices.iter().map(move |target| (source, target))) {
        let (rule, omega) = (&rules[target.0], omega(rules, source));
        let labels =
            variables(rule.head(), false).into_iter().filter(|label| positions(rule.body(), label).is_subset(&omega));
        edges.extend(labels.map(|label| (source.clone(), label, target.clone())));
    }
    let mut findings = Findings { vertices: vertices.len(), edges: edges.len(), ..Findings::default() };
    let reach = reach(&edges);
    let leads = |a: &Variable, b: &Variable| a == b || reach.contains(&(a, b));
    let components: BTreeSet<BTreeSet<&Variable>> =
        vertices.iter().map(|a| vertices.iter().filter(|b| leads(a, b) && leads(b, a)).collect()).collect();
    let mut components = Vec::from_iter(components);
    components.sort_by_key(|component| vertices.iter().filter(|a| leads(a, component.first().unwrap())).count());

    let mut ranks: BTreeMap<&Variable, usize> = BTreeMap::new();
    let mut shapes = Vec::new();
    for component in &components {
        let (inner, outer): (Vec<&Edge>, Vec<&Edge>) =
            edges.iter().filter(|e| component.contains(&e.2)).partition(|e| component.contains(&e.0));
        if inner.len() > 9 {
            return None;
        }
        let labels = |v: &&Variable| {
            inner.iter().filter(|edge| edge.2 == **v).map(|edge| &edge.1).collect::<BTreeSet<_>>().len()
        };
        let confluence = component.iter().map(labels).max().unwrap();
        let mut options: Vec<(usize, Vec<&Edge>)> = Vec::new();
        for subset in 0..1 << inner.len() {
            let part = |bit: usize| {
                (0..inner.len()).filter(|at| subset >> at & 1 == bit).map(|at| inner[at]).collect::<Vec<_>>()
            };
            let cut = part(1);
            if is_saturating(rules, &cut, &part(0)) {
                let contexts = outer.iter().filter(|edge| cut.iter().any(|e| e.2 == edge.2 && e.1 != edge.1));
                let context = contexts.map(|edge| ranks[&edge.0]).max().unwrap_or(0);
                let input = outer.iter().map(|edge| ranks[&edge.0]).max().unwrap_or(0);
                options.push((if confluence == 0 { input } else { input.max(context + confluence.min(2)) }, cut));
            }
        }
        let Some(rank) = options.iter().map(|(rank, _)| *rank).min() else { return Some(findings) };
        ranks.extend(component.iter().map(|&variable| (variable, rank)));
        let guarded = options.iter().any(|(its, cut)| *its == rank && is_path_guarded(rules, component, &inner, cut));
        shapes.push((rank, confluence, guarded));
    }
    let rank = ranks.into_values().max().unwrap_or(0);
    shapes.retain(|shape| shape.0 == rank);
    findings.rank = Some(rank);
    findings.arboreous = rank > 0 && shapes.len() == 1 && shapes[0].1 <= 1;
    findings.path_guarded = findings.arboreous && shapes[0].2;
    Some(findings)
}
