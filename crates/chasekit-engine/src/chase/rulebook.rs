//! The rules of a chase by the relations that they read and derive, for edits and proofs, which go fact by fact.
//!
//! Both rest on an order of the facts. Relations that can feed one another are on one *level*. A row is *earlier* than
//! another if its relation is on a lower level, or on the same level and it came first.
//!
//! Invariant, until the first merge: each row that is no input has a match of a rule whose rows are all earlier. That
//! holds when it is derived, and a removal takes out each row for which it does not hold any more. So such a match
//! never rests on the row itself, however recursive the rules.
//!
//! An existential rule is entered as its two halves, with the relation of its triggers between them:
//!
//! | `q(?x, !y), s(?x) :- p(?x)` | Entered as |
//! |---|---|
//! | The search | `t(?x) :- p(?x)` |
//! | The head without nulls | `s(?x) :- t(?x)` |
//! | The head with nulls | `q(?x, !y)`, which rests on the trigger that its null was made for |

use std::sync::Arc;

use foldhash::HashMap;
use petgraph::graph::{DiGraph, NodeIndex};

use super::{Chase, Existential, Work};
use crate::homomorphism::Visibility;
use crate::join::{Clause, Pattern, Slot};
use crate::store::{RelationId, Store, Tick};

/// A Datalog rule.
#[derive(Debug)]
pub(super) struct Entry {
    pub clause: Clause,
    /// The variables of its head.
    pub needed: Vec<Slot>,
    /// The part that it belongs to.
    pub part: usize,
}

/// An atom of an entry, of a part, or of an existential rule.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mention {
    pub owner: usize,
    pub atom: usize,
}

/// Where one relation comes up.
#[derive(Debug, Default)]
pub(super) struct Page {
    /// The entries with it in their body.
    pub readers: Vec<Mention>,
    /// Those with it in their head. The ones that are cheap to ask come first.
    pub derivers: Vec<Mention>,
    /// The existential rules with it in their head.
    pub makers: Vec<Mention>,
    /// The parts that are rules of the user, and have it in their head. An aggregate's counts as its last atom.
    pub authors: Vec<Mention>,
    /// The existential rule whose triggers it has.
    pub triggers_of: Option<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Rulebook {
    pub entries: Vec<Entry>,
    /// For each existential rule, a clause whose matches are its satisfied triggers, each with what satisfies it.
    pub satisfactions: Vec<Clause>,
    pages: HashMap<RelationId, Page>,
    blank: Page,
    /// For each relation that there was. No rule has a later one.
    levels: Vec<u32>,
    /// The number of Datalog rules that the chase had.
    size: usize,
}

/// The rows that are earlier than one.
pub(super) struct Earlier<'a> {
    pub book: &'a Rulebook,
    pub store: &'a Store,
    pub relation: RelationId,
    pub number: usize,
    pub tick: Tick,
}

impl Visibility for Earlier<'_> {
    fn end(&self, relation: RelationId) -> usize {
        if relation == self.relation {
            self.number
        } else if self.book.level(relation) == self.book.level(self.relation) {
            self.store.rows_before(relation, self.tick)
        } else {
            usize::MAX
        }
    }
}

impl Chase {
    pub(super) fn rulebook(&self) -> &Arc<Rulebook> {
        self.rulebook.get_or_init(|| Arc::new(Rulebook::of(self)))
    }

    /// Drops the rulebook if it lacks some rules.
    pub(super) fn review_rulebook(&mut self) {
        if self.rulebook.get().is_some_and(|book| book.size != self.datalog_rules()) {
            self.rulebook.take();
        }
    }

    fn datalog_rules(&self) -> usize {
        self.database.engine.datalog.size() + self.search.size() + self.audit.size()
    }
}

impl Rulebook {
    fn of(chase: &Chase) -> Self {
        let mut book = Self { size: chase.datalog_rules(), ..Self::default() };
        for (number, part) in chase.parts.iter().enumerate() {
            let home = chase.home(part);
            let clause = home.clause(part.rule);
            let mut head: Vec<RelationId> = clause.head.iter().map(|atom| atom.relation).collect();
            match &part.work {
                Work::Derives => {}
                Work::MakesNulls(rule) => {
                    head = chase.rules[*rule].clause.head.iter().map(|atom| atom.relation).collect();
                    book.add_existential(*rule, &chase.rules[*rule], number);
                }
                Work::Aggregates(aggregator) => head.last_mut().into_iter().for_each(|it| *it = aggregator.relation),
            }
            for (atom, relation) in head.into_iter().enumerate().filter(|_| part.author.is_some()) {
                book.page_mut(relation).authors.push(Mention { owner: number, atom });
            }
            let all = home.helpers(part.rule).chain([clause]).chain(chase.audit.clauses(number));
            all.for_each(|clause| book.add_entry(clause.clone(), number));
        }
        book.levels = book.find_levels(chase);
        book.sort_derivers();
        book
    }

    fn page_mut(&mut self, relation: RelationId) -> &mut Page {
        self.pages.entry(relation).or_default()
    }

    fn add_entry(&mut self, clause: Clause, part: usize) {
        let owner = self.entries.len();
        for (atom, pattern) in clause.body.iter().enumerate() {
            self.page_mut(pattern.relation).readers.push(Mention { owner, atom });
        }
        for (atom, pattern) in clause.head.iter().enumerate() {
            self.page_mut(pattern.relation).derivers.push(Mention { owner, atom });
        }
        self.entries.push(Entry { needed: clause.variables_of(&clause.head), clause, part });
    }

    fn add_existential(&mut self, owner: usize, rule: &Existential, part: usize) {
        let Existential { clause, triggers, .. } = rule;
        let trigger = Pattern { relation: *triggers, slots: (0..clause.frontier as Slot).collect() };
        self.page_mut(*triggers).triggers_of = Some(owner);
        for (atom, pattern) in clause.head.iter().enumerate() {
            self.page_mut(pattern.relation).makers.push(Mention { owner, atom });
        }
        let without_nulls: Vec<Pattern> =
            clause.head.iter().filter(|it| rule.first_null(it).is_none()).cloned().collect();
        if !without_nulls.is_empty() {
            self.add_entry(clause.with(without_nulls, vec![trigger.clone()], Vec::new()), part);
        }
        let body = clause.head.iter().cloned().chain([trigger]).collect();
        self.satisfactions.push(clause.with(Vec::new(), body, Vec::new()));
    }

    fn find_levels(&self, chase: &Chase) -> Vec<u32> {
        let mut graph: DiGraph<(), ()> = DiGraph::new();
        let relations = chase.database.engine.store.relations_after(0).map(|_| graph.add_node(())).count();
        let node = |relation: RelationId| NodeIndex::new(relation.index());
        for Entry { clause, .. } in &self.entries {
            // A node between body and head keeps the edges few.
            let rule = graph.add_node(());
            graph.extend_with_edges(clause.body.iter().map(|atom| (node(atom.relation), rule)));
            graph.extend_with_edges(clause.head.iter().map(|atom| (rule, node(atom.relation))));
        }
        for rule in &chase.rules {
            graph.extend_with_edges(rule.clause.head.iter().map(|atom| (node(rule.triggers), node(atom.relation))));
        }
        let mut levels = vec![0; graph.node_count()];
        for (level, component) in (0..).zip(petgraph::algo::kosaraju_scc(&graph).into_iter().rev()) {
            component.into_iter().for_each(|node| levels[node.index()] = level);
        }
        levels.truncate(relations);
        levels
    }

    /// A rule is cheap to ask if no row's age matters to it, and if the head gives the first column of some atom, by
    /// which the store has the rows at hand.
    fn sort_derivers(&mut self) {
        let mut pages = std::mem::take(&mut self.pages);
        for page in pages.values_mut() {
            page.derivers.sort_by_cached_key(|&mention| {
                let clause = &self.entries[mention.owner].clause;
                let is_given = |slot: &Slot| clause.head[mention.atom].slots.contains(slot);
                (self.is_recursive(mention), !clause.body.iter().any(|atom| atom.slots.first().is_some_and(is_given)))
            });
        }
        self.pages = pages;
    }

    pub fn page(&self, relation: RelationId) -> &Page {
        self.pages.get(&relation).unwrap_or(&self.blank)
    }

    pub fn level(&self, relation: RelationId) -> u32 {
        self.levels.get(relation.index()).copied().unwrap_or(u32::MAX)
    }

    /// Whether the body of an entry has an atom on the level of this atom of its head.
    pub fn is_recursive(&self, deriver: Mention) -> bool {
        let clause = &self.entries[deriver.owner].clause;
        clause.body.iter().any(|atom| self.level(atom.relation) == self.level(clause.head[deriver.atom].relation))
    }

    /// The rows that are earlier than the one with this number.
    pub fn earlier<'a>(&'a self, relation: RelationId, number: usize, store: &'a Store) -> Earlier<'a> {
        Earlier { book: self, store, relation, number, tick: store.tick_of(relation, number) }
    }
}
