//! Arboreous rules (Definition 26 of the paper), and the wider class that the tree chase takes.
//!
//! Here Ĉ is the union of all components of the greatest rank. Where there is one, that is the paper's Ĉ.

mod order;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use chasekit_engine::{Limit, Meter, RelationId};
use chasekit_plan::{Program, document};
use chasekit_syntax::rule::Statement;
use fixedbitset::FixedBitSet;
use foldhash::{HashMap, HashSet};

use crate::budget::Share;
use crate::graph::{Graph, Position};
use crate::rules::Rules;
use crate::saturation::{EdgeSet, EdgeSets, Ranks, Saturator, complexity};
pub use order::{Order, TreeRule};

/// Why the tree chase refuses to run some rules. It holds only one branch of a tree of nulls in memory at a time, so
/// the nulls must form a tree, and each match must lie on one branch.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum TreeRefusal {
    /// The rules fail the saturation criterion for termination, on which the tree chase relies.
    NotSaturating,
    /// A limit stopped the analysis before it could decide the saturation criterion, on which the tree chase relies.
    Undecided,
    /// The nulls do not form a tree, as a rule can make one null from two others, which would both be its parent. Only
    /// the most numerous nulls count for this: those of the greatest rank.
    #[non_exhaustive]
    TwoParents {
        /// The index of the rule that can make such a null.
        rule: usize,
        /// The names, without `?`, of two frontier variables of the rule that can both hold a null of the greatest
        /// rank. A null that the rule makes from two such nulls would have two parents.
        variables: [String; 2],
    },
    /// One match of a rule can have nulls from different branches of the tree of nulls, but the tree chase holds only
    /// one branch at a time.
    #[non_exhaustive]
    NotPathGuarded {
        /// The index of the rule whose body can match nulls on different branches.
        rule: usize,
        /// Two body variables whose nulls may lie on different branches, without their `?`.
        variables: [String; 2],
    },
    /// A rule, a constraint or the query has negation, a comparison, a function, an aggregate or an equality.
    NotPlain,
}

impl TreeRefusal {
    /// Returns [`NotPlain`](Self::NotPlain) if a rule or a constraint of `program` is not plain, and otherwise `None`.
    pub(crate) fn unless_plain(program: &Program) -> Option<Self> {
        (!document(program).statements().all(Statement::is_plain)).then_some(Self::NotPlain)
    }
}

/// What the tree chase needs to know about the rules.
#[derive(Clone, Debug)]
pub struct TreeLayout {
    /// For each rule, by its index, where the tree chase puts the rule's nulls in its tree of nulls.
    pub rules: Vec<TreeRule>,
    /// The edges that the saturation criterion has chosen to break all cycles of the existential dependency graph. Each
    /// is a source and a target, given as the index of a rule and the register of an existential variable.
    pub saturating_edges: HashSet<[(usize, usize); 2]>,
    /// For each predicate, the pairs of columns where the first term is always in the same node of the tree chase's
    /// tree as the second, or in an ancestor of it. Predicates have the relation ids that an engine for this program
    /// gives them.
    pub order: Order,
}

/// Whether the rules suit the tree chase, which holds one branch of a tree of nulls at a time. For that, the nulls of
/// the greatest rank (those whose bound has the most exponentials) must form a tree, and each match of a body must lie
/// on one branch.
#[derive(Clone, Debug)]
pub struct TreeShape {
    is_arboreous: bool,
    is_path_guarded: bool,
    rank: usize,
    pub(crate) refusal: Option<TreeRefusal>,
    pub(crate) layout: Option<TreeLayout>,
    relations: HashMap<Arc<str>, RelationId>,
    affected: Vec<Position>,
}

impl TreeShape {
    /// Whether the rules are *arboreous*, so that their most numerous nulls form a tree. That is so if they meet the
    /// saturation criterion, just one component of the existential dependency graph has the greatest rank, and each of
    /// its rules gets the component's nulls through only one frontier variable.
    pub fn is_arboreous(&self) -> bool {
        self.is_arboreous
    }

    /// Whether the rules are *path-guarded*: their nulls [form a tree](Self::is_arboreous), and in each match of a
    /// body, the nulls of that tree lie on one path from its root.
    pub fn is_path_guarded(&self) -> bool {
        self.is_path_guarded
    }

    /// Why the tree chase refuses the rules, or `None` if it can run them. Rules and constraints must be plain, and
    /// meet the saturation criterion. Unless their chase has polynomial size (rank 0), the nulls of the greatest rank
    /// must also form trees, with each match of a body on one branch. Unlike in [path-guarded](Self::is_path_guarded)
    /// rules, several components may have that rank.
    pub fn refusal(&self) -> Option<&TreeRefusal> {
        self.refusal.as_ref()
    }

    /// The data complexity of Boolean queries, such as `PSpace` or `ExpSpace`. `None` unless the rules are
    /// [path-guarded](Self::is_path_guarded), which means that each match lies on one branch of a tree of nulls.
    pub fn space_complexity(&self) -> Option<String> {
        self.is_path_guarded().then(|| complexity(self.rank - 1, "Space"))
    }

    /// The predicate positions that can hold a null of the greatest rank. Those nulls make up the tree that the tree
    /// chase walks. The list is empty if they are not known to form a tree, or if that rank is 0, which needs no tree.
    pub fn affected_positions(&self) -> &[Position] {
        &self.affected
    }

    /// Whether in each fact of `predicate`, the argument at index `upper` is in the same node of the tree of nulls as
    /// the argument at index `lower`, or in an ancestor of that node. This is the paper's order ⪯. It is false unless
    /// the nulls form a tree.
    pub fn precedes(&self, predicate: &str, upper: usize, lower: usize) -> bool {
        let known = self.layout.as_ref().zip(self.relations.get(predicate));
        known.is_some_and(|(layout, &relation)| layout.order.precedes(relation, upper, lower))
    }

    /// If a rule or a constraint of `program` is not plain, makes [`TreeRefusal::NotPlain`] the reason why the tree
    /// chase refuses it, in place of any other.
    pub(crate) fn refuse_unless_plain(&mut self, program: &Program) {
        self.refusal = TreeRefusal::unless_plain(program).or(self.refusal.take());
    }

    /// The shape of rules whose nulls are not known to form a tree.
    pub(crate) fn refused(refusal: TreeRefusal) -> Self {
        Self {
            is_arboreous: false,
            is_path_guarded: false,
            rank: 0,
            refusal: Some(refusal),
            layout: None,
            relations: HashMap::default(),
            affected: Vec::new(),
        }
    }

    /// Works out whether the tree chase can run rules that meet the saturation criterion. That depends on which edges
    /// `saturator` has chosen to break the cycles. If its choice lets a match span two branches, this searches within
    /// `share` for one of the same rank that does not, and stores it in `saturator`.
    pub(crate) fn new(ranks: &Ranks, saturator: &mut Saturator<'_>, share: Share<'_>) -> Result<Self, Limit> {
        let Saturator { rules, graph, .. } = *saturator;
        let Share { budget, steps, .. } = share;
        let tree = match Tree::new(rules, graph, ranks) {
            Ok(tree) => tree,
            Err(refusal) => return Ok(Self::refused(refusal)),
        };
        // The first set E takes polynomial time to check, so only the search for another is charged to the share.
        let (mut layout, mut refusal) = budget.freely(|meter| tree.layout(&saturator.sets, meter))?;
        if refusal.is_some()
            && let Some(better) = budget.share(steps).run(|meter| tree.search(saturator, meter))?.flatten()
        {
            (layout, refusal) = (better, None);
        }
        Ok(Self {
            is_arboreous: tree.top.len() == 1,
            is_path_guarded: tree.top.len() == 1 && refusal.is_none(),
            rank: ranks.greatest(),
            refusal,
            layout: Some(layout),
            relations: rules.relations().map(|(relation, name, _)| (name.into(), relation)).collect(),
            affected: tree.affected.ones().map(|position| graph.positions[position].clone()).collect(),
        })
    }
}

/// The names of the variables of `rule` in the registers `slots`.
fn names(rules: &Rules, rule: usize, slots: [usize; 2]) -> [String; 2] {
    slots.map(|slot| rules.clauses[rule].names[slot].to_string())
}

/// What is known of the tree chase's tree of nulls before the edge sets E are chosen: the components of the existential
/// dependency graph that make its nulls, the variable of each rule that holds a new null's parent, and the positions
/// that those nulls reach.
struct Tree<'a> {
    rules: &'a Rules,
    graph: &'a Graph,
    ranks: &'a Ranks,
    /// The components of the existential dependency graph whose nulls make up the tree: those of the greatest rank,
    /// which the paper calls Ĉ. There are none if that rank is 0.
    top: Vec<usize>,
    /// For each rule that makes nulls of the greatest rank, the register of the one frontier variable that can hold
    /// such a null. The null there is the parent of the new ones in the tree. `None` for other rules.
    parents: Vec<Option<usize>>,
    /// The numbers of the predicate positions that can hold a null of the greatest rank. Those nulls make up the tree.
    affected: FixedBitSet,
}

impl<'a> Tree<'a> {
    /// Finds the components with the greatest rank in `ranks`, whose nulls make up the tree. Fails with
    /// [`TreeRefusal::TwoParents`] if one of their rules can get such nulls through two frontier variables.
    fn new(rules: &'a Rules, graph: &'a Graph, ranks: &'a Ranks) -> Result<Self, TreeRefusal> {
        let rank = ranks.greatest();
        let is_greatest = |&component: &usize| rank > 0 && ranks.of_component[component] == rank;
        let top: Vec<_> = (0..graph.components.len()).filter(is_greatest).collect();
        let mut affected = FixedBitSet::with_capacity(rules.position_count());
        let mut is_top = vec![false; graph.omega_count()];
        for &vertex in top.iter().flat_map(|&component| &graph.components[component]) {
            is_top[graph.vertices[vertex].omega] = true;
            affected.extend(graph.omega(vertex));
        }
        let is_from_top = |&&(class, _): &&(usize, _)| graph.omegas_before(class).any(|omega| is_top[omega]);
        let mut parents = vec![None; rules.clauses.len()];
        for vertex in top.iter().flat_map(|&component| graph.one_per_rule(component)) {
            let rule = graph.vertices[vertex].variable.rule;
            for label in graph.labels_into(vertex).iter().filter(is_from_top).map(|&(_, label)| label as usize) {
                let first = *parents[rule].get_or_insert(label);
                if first != label {
                    let variables = names(rules, rule, [first.min(label), first.max(label)]);
                    return Err(TreeRefusal::TwoParents { rule, variables });
                }
            }
        }
        Ok(Self { rules, graph, ranks, top, parents, affected })
    }

    /// Builds the layout for the tree chase, given the cycle-breaking edges in `sets`. It also returns a refusal for
    /// the first rule whose body can then match nulls on different branches, if there is one.
    fn layout(&self, sets: &EdgeSets, meter: &mut Meter<'_>) -> Result<(TreeLayout, Option<TreeRefusal>), Limit> {
        let rules = self.parents.iter().zip(self.graph.cycle_of_rules());
        let roles = rules.map(|(&parent, cycle)| TreeRule { parent, cycle, ..TreeRule::default() }).collect();
        let mut layout = TreeLayout { rules: roles, saturating_edges: HashSet::default(), order: Order::default() };
        for &edge in sets.values().flat_map(|set| &set.edges) {
            let ends = [edge.source, edge.target].map(|end| &self.graph.vertices[end]);
            let ends = ends.map(|end| (end.variable.rule, end.slot as usize));
            let role = &mut layout.rules[ends[1].0];
            (role.opens_node, role.lap_label) = (role.parent.is_some(), Some(edge.label as usize));
            layout.saturating_edges.insert(ends);
        }
        if self.affected.is_clear() {
            return Ok((layout, None));
        }
        layout.order = Order::full(self.rules, &self.affected).restrict(self.rules, &layout.rules, meter)?;
        for (rule, clause) in self.rules.clauses.iter().enumerate() {
            let affected = layout.order.affected_variables(clause);
            if let Some((first, second)) = layout.order.unguarded(clause, &affected, meter)? {
                let variables = names(self.rules, rule, [first as usize, second as usize]);
                return Ok((layout, Some(TreeRefusal::NotPathGuarded { rule, variables })));
            }
        }
        Ok((layout, None))
    }

    /// Searches the components of the greatest rank for other sets E of cycle-breaking edges, which keep that rank and
    /// put each match of a body on one branch of the tree. If it finds some, it stores them in `saturator` and returns
    /// their layout.
    ///
    /// A set is skipped if its edges lead to all the variables that those of an earlier set do. It would split the tree
    /// into more nodes, and so put fewer terms on one branch.
    fn search(&self, saturator: &mut Saturator<'_>, meter: &mut Meter<'_>) -> Result<Option<TreeLayout>, Limit> {
        let mut options: Vec<(usize, Vec<EdgeSet>)> = Vec::new();
        for &component in &self.top {
            let mut avoid = self.ranks.targets_above(self.graph, component, self.ranks.greatest());
            let mut sets: Vec<EdgeSet> = saturator.sets.get(&component).cloned().into_iter().collect();
            while let Some(last) = sets.last() {
                avoid.push(last.targets.clone());
                let Some(set) = saturator.find(component, &avoid, meter)? else { break };
                sets.push(set);
            }
            if sets.len() > 1 {
                options.push((component, sets));
            }
        }
        let mut sets = saturator.sets.clone();
        // Count through all combinations, with one digit for each component that has a choice.
        let mut picks = vec![0; options.len()];
        while let Some(digit) = (0..picks.len()).find(|&digit| picks[digit] + 1 < options[digit].1.len()) {
            picks[digit] += 1;
            picks[..digit].fill(0);
            sets.extend(options.iter().zip(&picks).map(|((component, all), &pick)| (*component, all[pick].clone())));
            if let (layout, None) = self.layout(&sets, meter)? {
                saturator.sets = sets;
                return Ok(Some(layout));
            }
        }
        Ok(None)
    }
}
