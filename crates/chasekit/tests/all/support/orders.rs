//! Chases of plain rules in any order of triggers, on small numbers. It shares no code with the library's.

use std::collections::{BTreeMap, BTreeSet};

use chasekit::{Atom, Program, Term, Value};

/// In a rule, the variables are the negative numbers.
type Tuple = (usize, Vec<i32>);
const OPEN: i32 = -1;

struct Rule {
    body: Vec<Tuple>,
    head: Vec<Tuple>,
    universals: usize,
    variables: usize,
}

/// A rule, and values for its variables.
type Trigger = (usize, Vec<i32>);

#[derive(Clone, Copy, Debug)]
pub enum Order {
    Forward,
    Backward,
    Shuffled(u64),
    /// The only one that is not fair.
    DeepestFirst,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Course {
    Ends,
    GrowsDeep,
    GrowsWide,
}

#[derive(Clone)]
struct State {
    facts: BTreeSet<Tuple>,
    /// For each term, how deep it is nested.
    depths: Vec<usize>,
}

pub struct Chases {
    rules: Vec<Rule>,
    start: State,
}

/// Shows `visit` each way to complete `values` so that the atoms hold, until it has seen enough.
fn matches(atoms: &[Tuple], facts: &BTreeSet<Tuple>, values: &[i32], visit: &mut dyn FnMut(&[i32]) -> bool) -> bool {
    let Some(((predicate, terms), rest)) = atoms.split_first() else { return visit(values) };
    let mut more = values.to_vec();
    facts.range((*predicate, vec![])..(predicate + 1, vec![])).any(|(_, row)| {
        more.copy_from_slice(values);
        let agrees = |(&term, &value): (&i32, &i32)| match usize::try_from(!term) {
            Ok(variable) => [OPEN, value].contains(&std::mem::replace(&mut more[variable], value)),
            Err(_) => term == value,
        };
        terms.iter().zip(row).all(agrees) && matches(rest, facts, &more, visit)
    })
}

fn ground(atoms: &[Tuple], values: &[i32]) -> Vec<Tuple> {
    let value = |&term: &i32| usize::try_from(!term).map_or(term, |variable| values[variable]);
    atoms.iter().map(|(predicate, terms)| (*predicate, terms.iter().map(value).collect())).collect()
}

fn number<T: Ord>(numbers: &mut BTreeMap<T, usize>, item: T) -> usize {
    let next = numbers.len();
    *numbers.entry(item).or_insert(next)
}

impl Chases {
    pub fn of(program: &Program) -> Self {
        let (mut predicates, mut constants) = (BTreeMap::new(), BTreeMap::<Value, usize>::new());
        let mut encode = |atom: &Atom, variables: &mut BTreeMap<String, usize>| {
            let term = |term: &Term| match term {
                Term::Constant(value) => number(&mut constants, value.clone()) as i32,
                variable => !(number(variables, variable.to_string()) as i32),
            };
            (number(&mut predicates, atom.predicate().to_owned()), atom.terms().iter().map(term).collect())
        };
        let mut rules = Vec::new();
        for rule in program.rules() {
            let mut variables = BTreeMap::new();
            let body = rule.body().iter().map(|atom| encode(atom, &mut variables)).collect();
            let universals = variables.len();
            let head = rule.head().iter().map(|atom| encode(atom, &mut variables)).collect();
            rules.push(Rule { body, head, universals, variables: variables.len() });
        }
        let atoms =
            program.facts().iter().map(|it| Atom::new(it.predicate(), it.values().iter().cloned().map(Term::from)));
        let facts = atoms.map(|atom| encode(&atom, &mut BTreeMap::new())).collect();
        let mut chases = Self { rules, start: State { facts, depths: vec![0; constants.len()] } };
        chases.start = chases.closed(chases.start.clone());
        chases
    }

    fn is_satisfied(&self, (rule, values): &Trigger, state: &State) -> bool {
        matches(&self.rules[*rule].head, &state.facts, values, &mut |_| true)
    }

    /// The triggers that are not satisfied, one for each frontier.
    fn triggers(&self, state: &State, of_datalog: bool) -> Vec<Trigger> {
        let mut found = BTreeSet::new();
        for (index, rule) in
            self.rules.iter().enumerate().filter(|(_, it)| (it.universals == it.variables) == of_datalog)
        {
            let in_head = |variable: usize| rule.head.iter().any(|(_, terms)| terms.contains(&!(variable as i32)));
            matches(&rule.body, &state.facts, &vec![OPEN; rule.variables], &mut |values| {
                found
                    .insert((index, (0..values.len()).map(|it| if in_head(it) { values[it] } else { OPEN }).collect()));
                false
            });
        }
        found.into_iter().filter(|trigger| !self.is_satisfied(trigger, state)).collect()
    }

    fn closed(&self, mut state: State) -> State {
        loop {
            let triggers = self.triggers(&state, true);
            if triggers.is_empty() {
                return state;
            }
            state.facts.extend(triggers.iter().flat_map(|(rule, values)| ground(&self.rules[*rule].head, values)));
        }
    }

    fn applied(&self, trigger: &Trigger, mut state: State) -> State {
        let (rule, mut values, depth) = (&self.rules[trigger.0], trigger.1.clone(), state.depth_of(trigger) + 1);
        for null in &mut values[rule.universals..] {
            *null = state.depths.len() as i32;
            state.depths.push(depth);
        }
        state.facts.extend(ground(&rule.head, &values));
        self.closed(state)
    }

    /// Chases until that ends, or nulls nest so deep, or there are too many facts.
    pub fn run(&self, order: Order, deep: usize, most_facts: usize) -> Course {
        let mut state = self.start.clone();
        loop {
            let mut triggers = self.triggers(&state, false);
            match order {
                _ if triggers.is_empty() => return Course::Ends,
                Order::Forward => {}
                Order::Backward => triggers.reverse(),
                Order::Shuffled(seed) => {
                    fastrand::Rng::with_seed(seed + state.facts.len() as u64).shuffle(&mut triggers)
                }
                Order::DeepestFirst => {
                    triggers = Vec::from_iter(triggers.into_iter().max_by_key(|it| state.depth_of(it)))
                }
            }
            for trigger in triggers {
                if self.is_satisfied(&trigger, &state) {
                    continue;
                }
                if state.depth_of(&trigger) >= deep {
                    return Course::GrowsDeep;
                }
                if state.facts.len() > most_facts {
                    return Course::GrowsWide;
                }
                state = self.applied(&trigger, state);
            }
        }
    }

    /// Whether a chase ends among the first so many of all, by their length.
    pub fn a_short_one_ends(&self, count: usize, most_facts: usize) -> bool {
        let mut states = vec![self.start.clone()];
        for done in 0..count {
            let Some(state) = states.get(done).filter(|state| state.facts.len() <= most_facts).cloned() else {
                continue;
            };
            let triggers = self.triggers(&state, false);
            if triggers.is_empty() {
                return true;
            }
            let room = count.saturating_sub(states.len());
            states.extend(triggers.iter().take(room).map(|trigger| self.applied(trigger, state.clone())));
        }
        false
    }
}

impl State {
    fn depth_of(&self, (_, values): &Trigger) -> usize {
        values.iter().filter_map(|&value| usize::try_from(value).ok()).map(|term| self.depths[term]).max().unwrap_or(0)
    }
}
