//! The rules of a chase by the relations that they read and derive, for DRed and proofs, which go fact by fact.
//!
//! Both rest on a well-founded order of the facts. A *level* is a strongly connected component of the dependency graph
//! of the relations. A row is *earlier* than another if its relation is on a lower level, or on the same level and it
//! came first.
//!
//! Invariant, until the first merge: each row that is no input has a match of a rule whose rows are all earlier. That
//! holds when it is derived, and DRed deletes each row for which it does not hold any more. So such a match never rests
//! on the row itself, however recursive the rules.
//!
//! A TGD is indexed in pieces, with the relation `t` of its triggers between them:
//!
//! | `q(?x, !y), s(?x) :- p(?x)` | Indexed as |
//! |---|---|
//! | The trigger search | `t(?x) :- p(?x)` |
//! | The head without nulls | `s(?x) :- t(?x)` |
//! | The head with nulls | `q(?x, !y)`, which rests on the trigger that its null was made for |

use std::sync::{Arc, OnceLock};

use chasekit_plan::{Occurrence, RuleIndex};

use crate::chase::{Chase, Existential, RuleKind};
use crate::homomorphism::Visibility;
use crate::join::{Clause, Pattern, Slot};
use crate::store::{RelationId, Store, Timestamp};

/// One of the Datalog clauses that derive the rows of a chase, with what DRed needs to know to follow it from a deleted
/// row to the rows that were derived from that.
#[derive(Debug)]
pub(crate) struct IndexedClause {
    pub clause: Clause,
    /// The registers of the variables in the head.
    pub head_variables: Vec<Slot>,
    /// The number of the compiled rule that the clause belongs to.
    pub rule: usize,
}

/// The rules of a chase, indexed by the relations that they read and derive, for DRed and proofs. In each [`RuleIndex`]
/// here, the index of a relation serves as the number of a predicate.
#[derive(Debug, Default)]
pub(crate) struct DerivationIndex {
    /// Each Datalog clause, those that fill hidden relations included.
    pub clauses: Vec<IndexedClause>,
    /// Where each relation occurs in `clauses`.
    pub in_clauses: RuleIndex,
    /// Where each relation occurs in the TGDs. Each TGD is indexed with its real head, but with the hidden relation of
    /// its triggers as its only body atom.
    pub in_tgds: RuleIndex,
    /// For each relation, the head atoms of the user's rules that derive it, which a proof tries in turn. Rules are
    /// given by their numbers as compiled rules. An atom with an aggregate counts as the last of its head.
    pub in_user_rules: RuleIndex,
    /// For each TGD, a clause whose body is the TGD's head atoms, followed by an atom for its trigger relation. A match
    /// of it is a trigger together with facts that satisfy that trigger.
    pub satisfactions: Vec<Clause>,
    /// For each relation, its occurrences in the heads of `clauses`, with those that are cheap to match first.
    derivers: Vec<Vec<Occurrence>>,
    /// The level of each relation: the topological rank of its strongly connected component in the dependency graph.
    /// Relations that were added after the index was built have no entry, and occur in no rule.
    levels: Vec<usize>,
    /// The number of Datalog rules that the chase had when the index was built.
    datalog_rules: usize,
}

/// The [`DerivationIndex`] of one chase, which is built when an edit or a proof first needs it.
#[derive(Clone, Debug, Default)]
pub(crate) struct LazyIndex(OnceLock<Arc<DerivationIndex>>);

impl LazyIndex {
    pub fn get(&self, chase: &Chase) -> &DerivationIndex {
        self.0.get_or_init(|| Arc::new(DerivationIndex::of(chase)))
    }

    /// Drops the index if `chase` has gained Datalog rules since it was built. A run adds such rules when it splits a
    /// rule, or counts the matches in which an expression had no value.
    pub fn drop_if_stale(&mut self, chase: &Chase) {
        if self.0.get().is_some_and(|index| index.datalog_rules != datalog_rules(chase)) {
            self.0.take();
        }
    }
}

fn datalog_rules(chase: &Chase) -> usize {
    chase.engine().datalog.size() + chase.rules.trigger_search.size() + chase.drops.size()
}

fn relations(atoms: &[Pattern]) -> impl Iterator<Item = usize> {
    atoms.iter().map(|atom| atom.relation.index())
}

/// Restricts a homomorphism search to the rows that are *earlier* than the row `number` of `relation`, so that a
/// derivation of that row is not circular. In `relation` and those that are mutually recursive with it, these are the
/// rows that were added before. In any other relation they are all rows.
pub(crate) struct Earlier<'a> {
    index: &'a DerivationIndex,
    store: &'a Store,
    pub relation: RelationId,
    number: usize,
    /// The time at which the row that is to be derived, the row `number` of `relation`, was added to the store.
    pub tick: Timestamp,
}

impl Visibility for Earlier<'_> {
    fn end(&self, relation: RelationId) -> usize {
        if relation == self.relation {
            self.number
        } else if self.index.level(relation) == self.index.level(self.relation) {
            self.store.relation(relation).rows_before(self.tick)
        } else {
            // A rule for the row reads no relation of a higher level.
            usize::MAX
        }
    }
}

impl DerivationIndex {
    fn of(chase: &Chase) -> Self {
        let mut index = Self { datalog_rules: datalog_rules(chase), ..Self::default() };
        for (number, rule) in chase.rules.all.iter().enumerate() {
            let (datalog, id) = chase.rules.evaluator(number, &chase.engine().datalog);
            let clause = datalog.clause(id);
            let head = match rule.kind {
                _ if rule.subject.rule().is_none() => Vec::new(),
                RuleKind::Datalog => relations(&clause.head).collect(),
                RuleKind::Tgd(tgd) => {
                    index.add_tgd(&chase.rules.tgds[tgd], number);
                    index.in_tgds.head(tgd).to_vec()
                }
                RuleKind::Aggregate(aggregator) => {
                    let relation = chase.rules.aggregators[aggregator].relation;
                    relations(&clause.head[..clause.head.len() - 1]).chain([relation.index()]).collect()
                }
            };
            index.in_user_rules.add([], head);
            for clause in datalog.helpers(id).chain([clause]).chain(chase.drops.clauses(number)) {
                index.add_clause(clause.clone(), number);
            }
        }
        let count = chase.engine().store.relations().ids_from(0).count();
        index.levels = index.find_levels(count);
        index.derivers = (0..count).map(|relation| index.cheapest_first(relation)).collect();
        index
    }

    fn add_clause(&mut self, clause: Clause, rule: usize) {
        self.in_clauses.add(relations(&clause.body), relations(&clause.head));
        self.clauses.push(IndexedClause { head_variables: clause.variables_of(&clause.head), clause, rule });
    }

    fn add_tgd(&mut self, tgd: &Existential, rule: usize) {
        let clause = &tgd.clause;
        let trigger = Pattern { relation: tgd.triggers, slots: (0..clause.frontier as Slot).collect() };
        self.in_tgds.add([tgd.triggers.index()], relations(&clause.head));
        let without_nulls = Vec::from_iter(clause.head.iter().filter(|it| tgd.null_column(it).is_none()).cloned());
        if !without_nulls.is_empty() {
            self.add_clause(clause.with(without_nulls, vec![trigger.clone()], Vec::new()), rule);
        }
        let body = clause.head.iter().cloned().chain([trigger]).collect();
        self.satisfactions.push(clause.with(Vec::new(), body, Vec::new()));
    }

    /// Returns the level of each of the first `relations` relations: the topological rank of its strongly connected
    /// component in the dependency graph.
    fn find_levels(&self, relations: usize) -> Vec<usize> {
        let mut graph = RuleIndex::default();
        // Levels that do not depend on each other are ordered by the first rule that leads to them, and DRed rederives
        // rows in that order. These rules without a head make it the order of the relations.
        for relation in 0..relations {
            graph.add([relation], []);
        }
        for (index, count) in [(&self.in_clauses, self.clauses.len()), (&self.in_tgds, self.satisfactions.len())] {
            for rule in 0..count {
                graph.add(index.body(rule).iter().copied(), index.head(rule).iter().copied());
            }
        }
        graph.components(relations)
    }

    /// The head atoms that derive `relation`, in the order in which to try them when a derivation of a given row is
    /// sought. Those of non-recursive clauses come first, as their matches cannot be circular. Next, a clause is
    /// preferred if the row gives a value to the first column of a body atom, as that column is indexed.
    fn cheapest_first(&self, relation: usize) -> Vec<Occurrence> {
        let mut derivers = self.in_clauses.derivers(relation).to_vec();
        derivers.sort_by_cached_key(|&deriver| {
            let clause = &self.clauses[deriver.rule].clause;
            let is_given = |slot: &Slot| clause.head[deriver.atom].slots.contains(slot);
            (self.is_recursive(deriver), !clause.body.iter().any(|atom| atom.slots.first().is_some_and(is_given)))
        });
        derivers
    }

    /// The head atoms of the Datalog [`clauses`](Self::clauses) that derive `relation`. They are sorted for a search
    /// for the derivation of a given row, with the cheapest to try first.
    pub fn derivers(&self, relation: RelationId) -> &[Occurrence] {
        self.derivers.get(relation.index()).map_or(&[], Vec::as_slice)
    }

    /// The level of `relation`: the rank of its strongly connected component in a topological order.
    pub fn level(&self, relation: RelationId) -> usize {
        self.levels.get(relation.index()).copied().unwrap_or(usize::MAX)
    }

    /// Whether the clause of the head atom `deriver` is recursive: the relation of some body atom is in the same
    /// strongly connected component as that of the head atom.
    pub fn is_recursive(&self, deriver: Occurrence) -> bool {
        let clause = &self.clauses[deriver.rule].clause;
        clause.body.iter().any(|atom| self.level(atom.relation) == self.level(clause.head[deriver.atom].relation))
    }

    /// Returns a filter that lets a search see only the rows that a non-circular derivation of the row `number` of
    /// `relation` may use: older rows of the same strongly connected component, and all rows of other relations.
    pub fn earlier<'a>(&'a self, relation: RelationId, number: usize, store: &'a Store) -> Earlier<'a> {
        Earlier { index: self, store, relation, number, tick: store.relation(relation).timestamp_of(number) }
    }
}
