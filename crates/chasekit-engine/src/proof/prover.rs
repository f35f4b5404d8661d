//! Collects the steps of a proof, each once, and puts them in order. Neither uses the call stack for depth.

use chasekit_plan::is_generated;
use chasekit_value::Value;
use foldhash::fast::RandomState;
use foldhash::{HashMap, HashSet};
use indexmap::IndexMap;

use super::inference::{Claim, Inference, Reason};
use crate::chase::Chase;
use crate::control::{Limit, Meter};
use crate::derivation::DerivationIndex;
use crate::egd::ReplacedRows;
use crate::engine::Engine;
use crate::homomorphism::{HomomorphismSearch, PartialMatch};
use crate::join::{Clause, Pattern};
use crate::store::RelationId;
use crate::term::{Id, Row};

/// About how many bytes a step of a proof takes, for the limit on memory.
const BYTES_PER_STEP: usize = 512;

/// The distinct tuples (group-by values and aggregated values) in one group of an aggregate. Each maps to the register
/// values of one body match that gives it.
pub(super) type Tuples = IndexMap<Row, Vec<Id>, RandomState>;

/// A claim that a proof has to justify with a proof step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Fact(RelationId, Row),
    /// The claim that the two terms of the merge with this number are equal.
    Merge(usize),
    /// The conclusion of a proof that is not about a fact: a constraint is violated, an EGD equates two constants that
    /// cannot be equal, or a query has an answer.
    Conclusion,
}

/// A proof step whose premises are still claims ([`Node`]s), and not yet indexes of other steps. The fields are those
/// of [`Inference`].
pub(super) struct Draft {
    pub reason: Reason,
    pub premises: Vec<Node>,
    pub matches: Vec<Vec<(String, Value)>>,
    pub nulls: Vec<(String, Value)>,
    pub aggregated: Vec<Value>,
}

/// The outcome of a search for one proof step: the step that was found, or `None` if the claim does not follow in the
/// way that was tried.
pub(super) type Attempt = Result<Option<Draft>, Limit>;

impl Draft {
    pub(super) fn new(reason: Reason, premises: impl IntoIterator<Item = Node>) -> Self {
        let premises = premises.into_iter().collect();
        Self { reason, premises, matches: Vec::new(), nulls: Vec::new(), aggregated: Vec::new() }
    }
}

/// The search for one proof over the facts of a chase.
#[expect(missing_debug_implementations, reason = "it lives only for one call")]
pub struct Prover<'a, 'm> {
    pub(super) chase: &'a Chase,
    pub(super) engine: &'a Engine,
    pub(super) index: &'a DerivationIndex,
    /// The rows that merges have replaced. It is `None` if nothing has merged.
    pub(super) replaced: Option<&'a ReplacedRows>,
    pub(super) search: HomomorphismSearch,
    /// A cache of the groups of aggregates, as proving one fact can mean computing many groups that the next fact needs
    /// again. The outer key is the address of the [`Aggregation`](crate::function::Aggregation), with the values of
    /// those group-by variables that are arguments of the head. The inner map goes from the fact that a group gives to
    /// its tuples.
    pub(super) groups: HashMap<(usize, Row), HashMap<Row, Tuples>>,
    /// The input facts in which a merge has replaced some term, by their relation and their row of representatives.
    pub(super) merged_inputs: HashMap<RelationId, HashMap<Row, Vec<&'a [Id]>>>,
    pub(super) meter: &'a mut Meter<'m>,
    /// Each claim that the proof needs, with its proof step once that has been found. The premises of a step are
    /// indexes into this map.
    steps: IndexMap<Node, Option<Inference>, RandomState>,
}

impl<'a, 'm> Prover<'a, 'm> {
    pub(crate) fn new(chase: &'a Chase, index: &'a DerivationIndex, meter: &'a mut Meter<'m>) -> Self {
        let engine = chase.engine();
        Self {
            chase,
            engine,
            index,
            replaced: chase.egds.as_ref().and_then(|egds| egds.history.replaced_rows(&engine.store, &engine.classes)),
            search: HomomorphismSearch::default(),
            groups: HashMap::default(),
            merged_inputs: HashMap::default(),
            meter,
            steps: IndexMap::default(),
        }
    }

    /// Looks for a match that extends `partial`, and returns a proof step whose premises are the facts of the first one
    /// found.
    pub(super) fn by_match(&mut self, partial: PartialMatch<'_>, reason: Reason) -> Attempt {
        let clause = partial.clause;
        let found = self.search.first(partial, self.engine.read_context(), self.meter)?;
        Ok(found.map(|registers| self.matching(clause, &[registers], reason)))
    }

    /// The id of the representative of `value`. A value that the dictionary lacks gets a temporary id, which is valid
    /// only in this prover.
    pub(super) fn root(&mut self, value: &Value) -> Result<Id, Limit> {
        self.engine.root_of(value, &mut self.search.memory.provisional)
    }

    pub(super) fn value(&self, id: Id) -> Value {
        self.search.memory.provisional.value(id, &self.engine.dictionary)
    }

    /// Builds the proof step for `matches` of the body of `clause`, each given as the values of its registers. The
    /// premises are the matched facts, and any merges that have replaced constants of the rule.
    pub(super) fn matching(&self, clause: &Clause, matches: &[Vec<Id>], reason: Reason) -> Draft {
        let (atoms, hidden): (Vec<_>, Vec<_>) =
            clause.body.iter().partition(|it| self.engine.name(it.relation).is_some());
        let fact = |atom: &Pattern, registers: &[Id]| Node::Fact(atom.relation, atom.row(registers).collect());
        let facts = matches.iter().flat_map(|registers| atoms.iter().map(move |atom| fact(atom, registers)));
        let mut draft = Draft::new(reason, facts);
        // A pin stands for a constant of the rule, which was the first row of its relation.
        for (pin, registers) in hidden.iter().flat_map(|pin| matches.iter().map(move |registers| (pin, registers))) {
            for (&constant, now) in self.engine.store.rows(pin.relation).row(0).iter().zip(pin.row(registers)) {
                draft.premises.extend(self.merges_of(constant, Some(now)).map(Node::Merge));
            }
        }
        let mut variables = clause.bound_variables();
        variables.retain(|&slot| !is_generated(&clause.names[slot as usize]));
        let binding = |slot: usize, registers: &[Id]| (clause.names[slot].to_string(), self.value(registers[slot]));
        let bindings = |registers: &Vec<Id>| variables.iter().map(|&slot| binding(slot as usize, registers)).collect();
        draft.matches = matches.iter().map(bindings).collect();
        draft
    }

    /// Notes that the proof needs a step for `node`, and returns the index of that step.
    pub(super) fn need(&mut self, node: Node) -> usize {
        let entry = self.steps.entry(node);
        let index = entry.index();
        entry.or_default();
        index
    }

    /// Records `draft` as the proof step for `node`, with `claim` as what it shows, and returns the index of the step.
    /// Its premises are queued to be proved in turn.
    pub(super) fn conclude(&mut self, node: Node, claim: Claim, draft: Draft) -> usize {
        let index = self.need(node);
        let Draft { reason, premises, matches, nulls, aggregated } = draft;
        // Without an aggregate there is a fact for each atom, even if two are the same.
        let mut seen = HashSet::default();
        let is_listed =
            |node: &Node| aggregated.is_empty() && matches!(node, Node::Fact(..)) || seen.insert(node.clone());
        let premises = premises.into_iter().filter(is_listed).map(|node| self.need(node)).collect();
        self.steps[index] = Some(Inference { claim, reason, premises, matches, nulls, aggregated });
        index
    }

    pub(super) fn claim(&self, relation: RelationId, row: &[Id]) -> Claim {
        Claim::Fact(self.engine.fact(self.engine.name(relation).unwrap_or_default(), row.iter().copied()))
    }

    /// Completes the proof whose conclusion is the step with the index `goal`, by finding a step for each premise,
    /// recursively. Returns all steps, each after its premises.
    pub(super) fn finish(mut self, goal: usize) -> Result<Vec<Inference>, Limit> {
        self.engine.store.report(self.meter.guard())?;
        // Each step appends the premises that are new, so this is a breadth-first search from the goal.
        let mut next = 0;
        while let Some((node, step)) = self.steps.get_index(next) {
            self.meter.guard().claim(BYTES_PER_STEP)?;
            next += 1;
            match (node.clone(), step) {
                (Node::Fact(relation, row), None) => {
                    let (claim, draft) = (self.claim(relation, &row), self.derive(relation, &row)?);
                    self.conclude(Node::Fact(relation, row), claim, draft);
                }
                (Node::Merge(number), None) => self.equate(number)?,
                _ => {}
            }
        }

        let mut steps: Vec<Option<Inference>> = self.steps.into_values().collect();
        let mut new_indexes = vec![0; steps.len()];
        let mut ordered = Vec::with_capacity(steps.len());
        // A depth-first search. The path has each step on the way down, with its old index and the number of its
        // premises that have been visited.
        let mut path: Vec<(Inference, usize, usize)> = steps[goal].take().map(|it| (it, goal, 0)).into_iter().collect();
        while let Some((step, _, seen)) = path.last_mut() {
            if let Some(&premise) = step.premises.get(*seen) {
                *seen += 1;
                // A step that is gone has been placed already, as a proof has no circles.
                if let Some(step) = steps[premise].take() {
                    path.push((step, premise, 0));
                }
            } else if let Some((mut step, index, _)) = path.pop() {
                for premise in &mut step.premises {
                    *premise = new_indexes[*premise];
                }
                new_indexes[index] = ordered.len();
                ordered.push(step);
            }
        }
        Ok(ordered)
    }
}
