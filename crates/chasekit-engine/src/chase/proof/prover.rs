//! Collects the steps of a proof, each once, and puts them in order. Neither uses the call stack for depth.

use chasekit_plan::is_made_up;
use chasekit_syntax::Value;
use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::aggregate::Groups;
use super::merges::MergedInputs;
use super::{Claim, Inference, Reason};
use crate::chase::Chase;
use crate::control::{Limit, Meter};
use crate::egd::Past;
use crate::engine::Engine;
use crate::homomorphism::{HomomorphismSearch, PartialMatch};
use crate::join::Clause;
use crate::store::RelationId;
use crate::term::{Id, Row};

/// About the memory of a step, for the limit on that.
const BYTES_PER_STEP: usize = 512;

/// Something that has to be proved.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Fact(RelationId, Row),
    /// That the terms of the merge with this number are equal.
    Merge(usize),
    /// The conclusion, if it is none of those.
    Other,
}

/// A step whose premises have no places yet.
pub(super) struct Draft {
    pub reason: Reason,
    pub premises: Vec<Node>,
    pub matches: Vec<Vec<(String, Value)>>,
    pub nulls: Vec<(String, Value)>,
    pub aggregated: Vec<Value>,
}

impl Draft {
    pub fn new(reason: Reason, premises: impl IntoIterator<Item = Node>) -> Self {
        let premises = premises.into_iter().collect();
        Self { reason, premises, matches: Vec::new(), nulls: Vec::new(), aggregated: Vec::new() }
    }
}

pub(super) struct Prover<'a, 'm> {
    pub chase: &'a Chase,
    pub engine: &'a Engine,
    /// Unless nothing has merged.
    pub past: Option<&'a Past>,
    pub seeker: HomomorphismSearch,
    pub groups: Groups,
    pub merged_inputs: HashMap<RelationId, MergedInputs<'a>>,
    pub meter: &'a mut Meter<'m>,
    /// Each node that is needed, with its step once it has one. The premises are places in here.
    steps: IndexMap<Node, Option<Inference>, RandomState>,
    /// All before this place have their steps.
    proved: usize,
}

impl<'a, 'm> Prover<'a, 'm> {
    pub fn new(chase: &'a Chase, meter: &'a mut Meter<'m>) -> Self {
        let engine = &chase.database.engine;
        let history = chase.equality.as_ref().map(|equality| &equality.merger.history);
        let past = history
            .filter(|history| !history.merges.is_empty())
            .map(|history| history.past(&engine.store, &engine.classes));
        Self {
            chase,
            engine,
            past,
            seeker: HomomorphismSearch::default(),
            groups: Groups::default(),
            merged_inputs: HashMap::default(),
            meter,
            steps: IndexMap::default(),
            proved: 0,
        }
    }

    pub fn first(&mut self, sought: PartialMatch<'_>) -> Result<Option<Vec<Id>>, Limit> {
        self.seeker.first(sought, self.engine.read_context(), self.meter)
    }

    /// The id that stands for a value in the store. One that the store lacks gets an id of its own.
    pub fn root(&mut self, value: &Value) -> Result<Id, Limit> {
        self.engine.root_of(value, &mut self.seeker.memory.provisional)
    }

    pub fn value(&self, id: Id) -> Value {
        self.seeker.memory.provisional.value(id, &self.engine.dictionary)
    }

    /// The step for some matches of a body, each given by its registers.
    pub fn matching(&self, clause: &Clause, matches: &[Vec<Id>], reason: Reason) -> Draft {
        let (atoms, hidden): (Vec<_>, Vec<_>) =
            clause.body.iter().partition(|it| self.engine.name(it.relation).is_some());
        let facts = matches
            .iter()
            .flat_map(|registers| atoms.iter().map(|atom| Node::Fact(atom.relation, atom.row(registers).collect())));
        let mut draft = Draft::new(reason, facts);
        // A pin stands for a constant of the rule, which was the first row of its relation.
        for (pin, registers) in hidden.iter().flat_map(|pin| matches.iter().map(move |registers| (pin, registers))) {
            for (&constant, now) in self.engine.store.rows(pin.relation).row(0).iter().zip(pin.row(registers)) {
                draft.premises.extend(self.merges_of(constant, Some(now)).map(Node::Merge));
            }
        }
        let mut variables = clause.bound_variables();
        variables.retain(|&slot| !is_made_up(&clause.names[slot as usize]));
        let binding = |slot: usize, registers: &[Id]| (clause.names[slot].to_string(), self.value(registers[slot]));
        let bindings = |registers: &Vec<Id>| variables.iter().map(|&slot| binding(slot as usize, registers)).collect();
        draft.matches = matches.iter().map(bindings).collect();
        draft
    }

    /// Notes that a node is needed, and returns its place.
    pub fn need(&mut self, node: Node) -> usize {
        let entry = self.steps.entry(node);
        let place = entry.index();
        entry.or_default();
        place
    }

    /// Adds the step for a node that no other step needs, and returns its place.
    pub fn conclude_as(&mut self, node: Node, claim: Claim, draft: Draft) -> usize {
        let place = self.need(node);
        self.set(place, claim, draft);
        place
    }

    /// The same for a conclusion that is no fact.
    pub fn conclude(&mut self, claim: Claim, draft: Draft) -> usize {
        self.conclude_as(Node::Other, claim, draft)
    }

    fn set(&mut self, place: usize, claim: Claim, draft: Draft) {
        let Draft { reason, premises, matches, nulls, aggregated } = draft;
        // Without an aggregate there is a fact for each atom, even if two are the same.
        let mut seen = HashSet::default();
        let is_listed =
            |node: &Node| aggregated.is_empty() && matches!(node, Node::Fact(..)) || seen.insert(node.clone());
        let premises = premises.into_iter().filter(is_listed).map(|node| self.need(node)).collect();
        self.steps[place] = Some(Inference { claim, reason, premises, matches, nulls, aggregated });
    }

    pub fn claim(&self, relation: RelationId, row: &[Id]) -> Claim {
        Claim::Fact(self.engine.fact(self.engine.name(relation).unwrap_or_default(), row.iter().copied()))
    }

    /// Finds a step for each node that is needed.
    fn prove_all(&mut self) -> Result<(), Limit> {
        while let Some((node, step)) = self.steps.get_index(self.proved) {
            self.meter.guard().claim(BYTES_PER_STEP)?;
            let found = match node.clone() {
                _ if step.is_some() => None,
                Node::Fact(relation, row) => Some((self.claim(relation, &row), self.derive(relation, &row)?)),
                Node::Merge(number) => Some(self.demand(number)?),
                Node::Other => None,
            };
            found.into_iter().for_each(|(claim, draft)| self.set(self.proved, claim, draft));
            self.proved += 1;
        }
        Ok(())
    }

    /// The steps that the one in this place rests on, each after its premises.
    pub fn finish(mut self, goal: usize) -> Result<Vec<Inference>, Limit> {
        self.engine.store.report(self.meter.guard())?;
        self.prove_all()?;
        let mut steps: Vec<Option<Inference>> = self.steps.into_values().collect();
        let mut new_places = vec![0; steps.len()];
        let mut ordered = Vec::with_capacity(steps.len());
        // Each step on the way down, with its old place and the number of its premises that have been seen to.
        let mut path: Vec<(Inference, usize, usize)> = steps[goal].take().map(|it| (it, goal, 0)).into_iter().collect();
        while let Some((step, _, seen)) = path.last_mut() {
            if let Some(&premise) = step.premises.get(*seen) {
                *seen += 1;
                path.extend(steps[premise].take().map(|step| (step, premise, 0)));
            } else if let Some((mut step, place, _)) = path.pop() {
                step.premises.iter_mut().for_each(|premise| *premise = new_places[*premise]);
                new_places[place] = ordered.len();
                ordered.push(step);
            }
        }
        Ok(ordered)
    }
}
