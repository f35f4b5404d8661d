//! The order ⪯ on positions, and path-guarded rules (Definitions 31 and 33 of the paper).
//!
//! ⟨p,i⟩ ⪯ ⟨p,j⟩ promises that in every fact of `p`, the node of the term at `i` is the node of the term at `j` or
//! an ancestor of it.

use chasekit_engine::{Clause, Limit, Meter, Pattern, RelationId, Slot};
use fixedbitset::FixedBitSet;

use crate::rules::Rules;

/// Where the tree chase puts the nulls of one rule. That chase arranges the nulls of the greatest rank in a tree,
/// unless that rank is 0. A new null goes into the node of the null that it is made from, or into a new child of that
/// node.
#[derive(Clone, Copy, Debug, Default)]
pub struct TreeRule {
    /// If the rule makes nulls of the greatest rank, the register of the one frontier variable that can hold such a
    /// null. The null there is the parent of the new ones in the tree chase's tree.
    pub parent: Option<usize>,
    /// Whether the rule's nulls go into a new node of the tree chase's tree, and not into the node of the null that
    /// they are made from. That is so if they have the greatest rank, and an edge of the cycle-breaking set E leads to
    /// the rule (an Ê-rule, in the paper).
    pub opens_node: bool,
    /// If an edge of the cycle-breaking set E leads to an existential variable of the rule, the register of the edge's
    /// label: the frontier variable through which the cycle's null comes in. It is set whatever the rank of the rule's
    /// nulls.
    pub lap_label: Option<usize>,
    /// The index of the cyclic component of the existential dependency graph that has an existential variable of the
    /// rule, if any.
    pub cycle: Option<usize>,
}

/// For one predicate, which columns can hold a null of the greatest rank, and which column is always at or above which
/// other in the tree that the tree chase makes of those nulls.
#[derive(Clone, Debug, Default)]
struct Predicate {
    /// The columns that can hold a null of the greatest rank. Those nulls make up the tree that the tree chase walks.
    affected: FixedBitSet,
    /// For each column `i`, the columns `j` such that in every fact, the term at `i` is in the same tree node as the
    /// term at `j` or in an ancestor of it.
    precedes: Vec<FixedBitSet>,
}

/// The paper's order ⪯ on the columns of each predicate: `i` ⪯ `j` if in every fact, the term at `i` is at or above the
/// term at `j` in the tree of nulls. It also records which columns can hold a null of that tree.
#[derive(Clone, Debug, Default)]
pub struct Order {
    predicates: Vec<Predicate>,
}

impl Order {
    /// The order that claims, of any two columns of a predicate, that the first is at or above the second in the tree
    /// of nulls. [`Self::restrict`] then removes the false claims. `affected` has the numbers of the positions that can
    /// hold a null of that tree.
    pub(crate) fn full(rules: &Rules, affected: &FixedBitSet) -> Self {
        let mut order = Self::default();
        for (relation, _, arity) in rules.relations() {
            let mut columns = FixedBitSet::with_capacity(arity);
            columns.extend((0..arity).filter(|&column| affected.contains(rules.position(relation, column))));
            order.predicates.push(Predicate { affected: columns, precedes: vec![(0..arity).collect(); arity] });
        }
        order
    }

    /// Removes pairs of columns from this order until all `rules` preserve it: if one column is at or above another in
    /// the tree of nulls for the facts that a body matches, the same holds for the facts of its head. `roles` says
    /// where each rule puts its nulls.
    pub(crate) fn restrict(mut self, rules: &Rules, roles: &[TreeRule], meter: &mut Meter<'_>) -> Result<Self, Limit> {
        // A greatest fixpoint: removing a pair weakens what bodies promise, which may break further pairs.
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for (clause, role) in rules.clauses.iter().zip(roles) {
                has_changed |= self.respect(clause, role, meter)?;
            }
        }
        Ok(self)
    }

    /// Removes each pair of columns (upper, lower) for which the head of `clause` can derive a fact whose upper term is
    /// not at or above its lower term in the tree of nulls. Returns whether any pair was removed.
    fn respect(&mut self, clause: &Clause, role: &TreeRule, meter: &mut Meter<'_>) -> Result<bool, Limit> {
        let affected = self.affected_variables(clause);
        let is_universal = |slot: usize| slot < clause.universals;
        let is_tree_null = |slot: usize| role.parent.is_some() && clause.existentials().contains(&slot);
        let mut has_changed = false;
        for Pattern { relation, slots } in &clause.head {
            for (column, &slot) in slots.iter().enumerate() {
                let upper = slot as usize;
                let below = if is_universal(upper) { self.below(clause, slot, meter)? } else { FixedBitSet::new() };
                // The paper's first condition never applies, as the variables of one rule are all in Ĉ or all outside.
                let breaks = |lower: usize| match is_universal(lower) {
                    true if is_tree_null(upper) => role.opens_node || role.parent != Some(lower),
                    true => is_universal(upper) && !below.contains(lower),
                    // The paper overlooks constants, which are at the root.
                    false => lower >= clause.variables() && (is_tree_null(upper) || affected.contains(&slot)),
                };
                let precedes = &mut self.predicates[relation.index()].precedes[column];
                meter.tick(slots.len())?;
                for (other, _) in slots.iter().enumerate().filter(|&(_, &lower)| breaks(lower as usize)) {
                    has_changed |= precedes.contains(other);
                    precedes.remove(other);
                }
            }
        }
        Ok(has_changed)
    }

    /// Whether in every fact of `relation`, the term in column `upper` is at or above the term in column `lower` in the
    /// tree of nulls. It is false for an unknown relation or column.
    pub(crate) fn precedes(&self, relation: RelationId, upper: usize, lower: usize) -> bool {
        let columns = self.predicates.get(relation.index()).and_then(|predicate| predicate.precedes.get(upper));
        columns.is_some_and(|columns| columns.contains(lower))
    }

    /// The body variables of `clause` that can hold a null of the greatest rank. Those nulls make up the tree that the
    /// tree chase walks.
    pub fn affected_variables(&self, clause: &Clause) -> Vec<Slot> {
        let mut is_affected = vec![true; clause.variables() + clause.constants.len()];
        for atom in &clause.body {
            let predicate = self.predicates.get(atom.relation.index());
            for (column, &slot) in atom.slots.iter().enumerate() {
                is_affected[slot as usize] &= predicate.is_some_and(|predicate| predicate.affected.contains(column));
            }
        }
        clause.variables_of(&clause.body).into_iter().filter(|&slot| is_affected[slot as usize]).collect()
    }

    /// The registers of the body variables of `clause` that are, in every match, at or below `variable` in the tree of
    /// nulls. They include `variable` itself.
    pub fn below(&self, clause: &Clause, variable: Slot, meter: &mut Meter<'_>) -> Result<FixedBitSet, Limit> {
        let mut below = FixedBitSet::with_capacity(clause.universals);
        below.insert(variable as usize);
        let mut open = vec![variable];
        while let Some(upper) = open.pop() {
            for Pattern { relation, slots } in &clause.body {
                meter.tick(slots.len())?;
                for column in (0..slots.len()).filter(|&column| slots[column] == upper) {
                    for (other, &slot) in slots.iter().enumerate() {
                        let is_variable = (slot as usize) < clause.universals;
                        if is_variable && self.precedes(*relation, column, other) && !below.put(slot as usize) {
                            open.push(slot);
                        }
                    }
                }
            }
        }
        Ok(below)
    }

    /// Returns two of `variables` that may lie on different branches of the tree of nulls in a match of the body of
    /// `clause`. `None` if all of them always lie on one branch.
    pub fn unguarded(
        &self,
        clause: &Clause,
        variables: &[Slot],
        meter: &mut Meter<'_>,
    ) -> Result<Option<(Slot, Slot)>, Limit> {
        let mut earlier: Vec<(Slot, FixedBitSet)> = Vec::new();
        for &variable in variables {
            let below = self.below(clause, variable, meter)?;
            meter.guard().claim(clause.universals / 8)?;
            let is_apart = |(other, its_below): &&(Slot, FixedBitSet)| {
                !below.contains(*other as usize) && !its_below.contains(variable as usize)
            };
            if let Some(&(other, _)) = earlier.iter().find(is_apart) {
                return Ok(Some((other, variable)));
            }
            earlier.push((variable, below));
        }
        Ok(None)
    }
}
