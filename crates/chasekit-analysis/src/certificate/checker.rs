//! Checks a certificate by the paper's definitions, word for word. It takes no shortcut of the search, and builds its
//! own graph from the parsed rules. It decides Datalog entailment by plain nested loops over the parsed atoms.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use chasekit_engine::{Limit, Meter};
use chasekit_syntax::rule::Statement;
use chasekit_syntax::{Atom, Rule, Term};
use petgraph::algo::{kosaraju_scc, toposort};
use petgraph::graph::DiGraph;

use crate::graph::{Edge, Variable};

/// What a certificate claims of one strongly connected component of the dependency graph: its rank (the number of
/// exponentials in the bound on its nulls), its variables, and the edges E that break its cycles.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Claim {
    pub rank: usize,
    pub variables: Vec<Variable>,
    pub edges: Vec<Edge>,
}

/// Why the checker did not accept a certificate.
pub(super) enum Rejection {
    Invalid(String),
    Stopped(Limit),
}

impl From<Limit> for Rejection {
    fn from(limit: Limit) -> Self {
        Self::Stopped(limit)
    }
}

fn require(holds: bool, reason: impl FnOnce() -> String) -> Result<(), Rejection> {
    if holds { Ok(()) } else { Err(Rejection::Invalid(reason())) }
}

/// Checks that `claims` has one entry for each strongly connected component of the dependency graph of `rules`, that
/// each meets the saturation criterion with the claimed edges, and that it has the claimed rank.
pub(super) fn check(claims: &[Claim], rules: &[Rule], meter: &mut Meter<'_>) -> Result<(), Rejection> {
    for (number, rule) in (1..).zip(rules) {
        if let Some((feature, _)) = Statement::from(rule).first_feature() {
            let reason = format!("rule {number} has {feature}, and certificates are for plain rules");
            return Err(Rejection::Invalid(reason));
        }
    }
    let (variables, edges) = graph(rules, meter)?;
    let whole = digraph(&variables, &edges);
    let actual: BTreeSet<BTreeSet<&Variable>> =
        kosaraju_scc(&whole).iter().map(|component| component.iter().map(|&node| whole[node]).collect()).collect();
    drop(whole);
    let claimed: BTreeSet<BTreeSet<&Variable>> = claims.iter().map(|claim| claim.variables.iter().collect()).collect();
    let is_complete = claimed == actual && claims.len() == actual.len();
    require(is_complete, || "its components are not those of the rules".to_owned())?;

    let owner: HashMap<&Variable, usize> =
        claims.iter().enumerate().flat_map(|(at, claim)| claim.variables.iter().map(move |v| (v, at))).collect();
    let mut incoming: Vec<Vec<&Edge>> = vec![Vec::new(); claims.len()];
    for edge in &edges {
        incoming[owner[&edge.target]].push(edge);
    }
    for (at, (claim, incoming)) in claims.iter().zip(incoming).enumerate() {
        let (inner, outer): (Vec<&Edge>, Vec<&Edge>) = incoming.into_iter().partition(|edge| owner[&edge.source] == at);
        check_saturating(claim, &inner, rules, meter)?;
        // Claimed ranks may stand for those of earlier components: each is checked in its turn, and there is no cycle.
        let rank_of = |edge: &&Edge| claims[owner[&edge.source]].rank;
        let is_context = |edge: &&&Edge| claim.edges.iter().any(|e| e.target == edge.target && e.label != edge.label);
        let input = outer.iter().map(rank_of).max().unwrap_or(0);
        let context = outer.iter().chain(&inner).filter(is_context).map(rank_of).max().unwrap_or(0);
        let mut labels: BTreeMap<&Variable, BTreeSet<&str>> = BTreeMap::new();
        for edge in &inner {
            labels.entry(&edge.target).or_default().insert(edge.label());
        }
        let rank = match labels.values().map(BTreeSet::len).max().unwrap_or(0) {
            0 => input,
            confluence => input.max(context.saturating_add(confluence.min(2))),
        };
        require(rank == claim.rank, || {
            format!("the component of {} has rank {rank}, not {}", claim.variables[0], claim.rank)
        })?;
    }
    Ok(())
}

fn digraph<'a>(variables: &'a [Variable], edges: impl IntoIterator<Item = &'a Edge>) -> DiGraph<&'a Variable, ()> {
    let mut graph = DiGraph::new();
    let nodes: HashMap<&Variable, _> = variables.iter().map(|variable| (variable, graph.add_node(variable))).collect();
    for edge in edges {
        graph.add_edge(nodes[&edge.source], nodes[&edge.target], ());
    }
    graph
}

/// The positions at which `term` occurs in `atoms`, each as a predicate and an index.
fn positions<'a>(atoms: &'a [Atom], term: &'a Term) -> impl Iterator<Item = (&'a str, usize)> {
    atoms.iter().flat_map(move |atom| {
        (0..atom.terms().len()).filter(move |&at| atom.terms()[at] == *term).map(|at| (atom.predicate(), at))
    })
}

/// The distinct variables in the head of `rule`: the existential ones if `existential` is set, and otherwise the
/// frontier.
fn head_variables(rule: &Rule, existential: bool) -> indexmap::IndexSet<&Term> {
    let terms = rule.head().iter().flat_map(Atom::terms).filter(|term| term.name().is_some());
    terms.filter(|term| matches!(term, Term::Existential(_)) == existential).collect()
}

/// The vertices and edges of the labelled existential dependency graph of `rules` (Definition 2 of the paper). The
/// vertices are the existential variables. An edge says that a null of its source can be in the frontier of its
/// target's rule.
fn graph(rules: &[Rule], meter: &mut Meter<'_>) -> Result<(Vec<Variable>, Vec<Edge>), Limit> {
    let variable = |rule: usize, term: &Term| Variable { rule, name: term.name().unwrap_or_default().into() };
    let mut readers: HashMap<(&str, usize), Vec<(usize, &Term)>> = HashMap::new();
    for (number, rule) in rules.iter().enumerate() {
        for term in head_variables(rule, false) {
            for position in positions(rule.body(), term) {
                readers.entry(position).or_default().push((number, term));
            }
        }
    }
    let existentials: Vec<_> = rules.iter().map(|rule| head_variables(rule, true)).collect();
    let (mut variables, mut edges) = (Vec::new(), Vec::new());
    let vertices = existentials.iter().enumerate().flat_map(|(at, terms)| terms.iter().map(move |term| (at, term)));
    for (number, &term) in vertices {
        let mut omega = HashSet::new();
        let mut passed = HashSet::new();
        let mut open: Vec<(&str, usize)> = positions(rules[number].head(), term).collect();
        while let Some(position) = open.pop() {
            if !omega.insert(position) {
                continue;
            }
            for &(reader, label) in readers.get(&position).into_iter().flatten() {
                meter.tick(16)?;
                let is_inside = positions(rules[reader].body(), label).all(|at| omega.contains(&at));
                if is_inside && passed.insert((reader, label)) {
                    open.extend(positions(rules[reader].head(), label));
                    let edge = |target: &&Term| Edge {
                        source: variable(number, term),
                        target: variable(reader, target),
                        label: variable(reader, label).name,
                    };
                    edges.extend(existentials[reader].iter().map(edge));
                }
            }
        }
        meter.guard().measured_rest(0, 160 * edges.len())?;
        variables.push(variable(number, term));
    }
    Ok((variables, edges))
}

/// Checks that the component of `claim` is saturating (Definition 13 of the paper). The claimed edges E must break all
/// its cycles, and each *lap*, a path from one edge of E up to the next, must pass [`base`] and [`step`]. `inner` has
/// all edges within the component.
fn check_saturating(claim: &Claim, inner: &[&Edge], rules: &[Rule], meter: &mut Meter<'_>) -> Result<(), Rejection> {
    let e_edges = &claim.edges;
    for edge in e_edges {
        require(inner.contains(&edge), || format!("{edge} is no edge of its component"))?;
        let is_alike = e_edges.iter().all(|other| other.target != edge.target || other.label == edge.label);
        require(is_alike, || format!("E enters {} under two labels", edge.target))?;
    }
    let rest: Vec<&Edge> = inner.iter().copied().filter(|edge| !e_edges.contains(edge)).collect();
    let is_acyclic = toposort(&digraph(&claim.variables, rest.iter().copied()), None).is_ok();
    require(is_acyclic, || format!("E leaves a cycle in the component of {}", claim.variables[0]))?;

    // The source of an edge is no part of a path query, so one edge into each target stands for all.
    let entries: BTreeMap<&Variable, &Edge> = e_edges.iter().map(|edge| (&edge.target, edge)).collect();
    let mut open: Vec<Vec<&Edge>> = entries.values().map(|&edge| vec![edge]).collect();
    let mut laps = Vec::new();
    while let Some(path) = open.pop() {
        meter.tick(inner.len())?;
        let end = &path[path.len() - 1].target;
        open.extend(rest.iter().filter(|edge| edge.source == *end).map(|&edge| [&path[..], &[edge]].concat()));
        if e_edges.iter().any(|edge| edge.source == *end) {
            let reason = || format!("a lap from {} to {end} is not base-propagating", path[0].target);
            require(base(&path, rules, meter)?, reason)?;
            laps.push(path);
        }
    }
    for (first, second) in laps.iter().flat_map(|first| laps.iter().map(move |second| (first, second))) {
        meter.tick(e_edges.len())?;
        if e_edges.iter().any(|edge| edge.source == first[first.len() - 1].target && edge.target == second[0].target) {
            for edge in entries.values() {
                let laps = || format!("laps from {} and {}", first[0].target, second[0].target);
                let reason = || format!("{} are not step-propagating for {edge}", laps());
                require(step(first, second, edge, rules, meter)?, reason)?;
            }
        }
    }
    Ok(())
}

/// The variable `name`, renamed for the copy of its rule that has the number `copy`. Different copies share no
/// variable.
fn frozen(copy: usize, name: &str) -> Term {
    Term::variable(format!("{copy} {name}"))
}

/// Renames the variables of `atoms` apart, for the copy of their rule that has the number `copy`. A variable that
/// `replaced` lists gets the term given there instead.
fn instance<'a>(atoms: &'a [Atom], copy: usize, replaced: impl IntoIterator<Item = (&'a str, Term)>) -> Vec<Atom> {
    let names = atoms.iter().flat_map(Atom::terms).filter_map(Term::name);
    let binding: Binding<'_> = names.map(|name| (name, frozen(copy, name))).chain(replaced).collect();
    atoms.iter().map(|atom| substitute(atom, &binding)).collect()
}

/// Returns the atoms that hold once the rules along `path` were applied in turn, each to the null of the one before: a
/// renamed copy of each body and head. That is the path query of Definition 7 of the paper. Also returns the null that
/// each edge makes.
fn path_query(path: &[&Edge], rules: &[Rule]) -> (Vec<Atom>, Vec<Term>) {
    let (mut atoms, mut nulls): (Vec<Atom>, Vec<Term>) = (Vec::new(), Vec::new());
    for (copy, edge) in path.iter().enumerate() {
        let rule = &rules[edge.target.rule];
        let link = nulls.last().map(|null| (edge.label(), null.clone()));
        atoms.extend([rule.body(), rule.head()].into_iter().flat_map(|side| instance(side, copy, link.clone())));
        nulls.push(frozen(copy, edge.target.name()));
    }
    (atoms, nulls)
}

/// Whether `path` is base-propagating (Definition 10 of the paper). Assume the bodies and heads of the rules along it.
/// The Datalog rules must then derive the first rule's head again, with the path's last null as the value of the
/// frontier variable that labels the first edge.
fn base(path: &[&Edge], rules: &[Rule], meter: &mut Meter<'_>) -> Result<bool, Limit> {
    let (premises, mut nulls) = path_query(path, rules);
    let conclusion = instance(rules[path[0].target.rule].head(), 0, nulls.pop().map(|last| (path[0].label(), last)));
    entails(rules, premises, &conclusion, meter)
}

/// Whether the path `first` followed by `second` is step-propagating for `edge` (Definition 10 of the paper). Let H(p)
/// be the head of the rule that `edge` enters, with the last null of the path p for the edge's label and its first null
/// for the edge's target. The Datalog rules must derive H(`second`) from H(`first`) and the bodies and heads along both
/// paths.
fn step(first: &[&Edge], second: &[&Edge], edge: &Edge, rules: &[Rule], meter: &mut Meter<'_>) -> Result<bool, Limit> {
    let (mut premises, nulls) = path_query(&[first, second].concat(), rules);
    let head = |lap: &[Term]| {
        let ends = [(edge.label(), lap[lap.len() - 1].clone()), (edge.target.name(), lap[0].clone())];
        instance(rules[edge.target.rule].head(), nulls.len(), ends)
    };
    premises.extend(head(&nulls[..first.len()]));
    entails(rules, premises, &head(&nulls[first.len()..]), meter)
}

/// A substitution of terms for the names of variables. The terms may be variables too, which are treated as constants.
type Binding<'a> = HashMap<&'a str, Term>;

fn substitute(atom: &Atom, binding: &Binding<'_>) -> Atom {
    let value = |term: &Term| term.name().and_then(|name| binding.get(name)).unwrap_or(term).clone();
    Atom::new(atom.predicate(), atom.terms().iter().map(value))
}

/// Whether the Datalog rules among `rules` derive all of `conclusion` from `premises`.
fn entails(rules: &[Rule], premises: Vec<Atom>, conclusion: &[Atom], meter: &mut Meter<'_>) -> Result<bool, Limit> {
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
