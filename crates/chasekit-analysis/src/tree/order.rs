//! The order ⪯ on positions, and path-guarded rules (Definitions 31 and 33 of the paper).
//!
//! ⟨p,i⟩ ⪯ ⟨p,j⟩ promises that in every fact of `p`, the node of the term at `i` is the node of the term at `j` or
//! an ancestor of it.

use chasekit_engine::{Clause, Limit, Meter, Pattern, RelationId, Slot};
use fixedbitset::FixedBitSet;

use crate::rules::Rules;

/// The role of one rule in the term tree. Ĉ is the union of the components of the greatest rank.
#[derive(Clone, Copy, Debug, Default)]
pub struct TreeRule {
    /// For a rule of Ĉ, the register of the one frontier variable that can hold a null of Ĉ.
    pub parent: Option<usize>,
    /// Whether the rule is an Ê-rule: a rule of Ĉ with a target of E, whose nulls start a new node of the tree.
    pub opens_node: bool,
    /// For a rule with a target of E, in any component, the register of the label of the edges of E into it.
    pub lap_label: Option<usize>,
    /// The cyclic component that has an existential variable of the rule, if any.
    pub cycle: Option<usize>,
}

/// The order ⪯ on the columns of one predicate.
#[derive(Clone, Debug, Default)]
struct Predicate {
    /// The columns that can hold a null of the tree.
    affected: FixedBitSet,
    /// For each column `i`, the columns `j` with `i` ⪯ `j`.
    precedes: Vec<FixedBitSet>,
}

/// The order ⪯, and the positions that nulls of the tree can reach.
#[derive(Clone, Debug, Default)]
pub struct Order {
    predicates: Vec<Predicate>,
}

impl Order {
    /// The order that relates all columns of each predicate of `rules`. `affected` holds the numbers of the positions
    /// that nulls of the tree can reach.
    pub(crate) fn full(rules: &Rules, affected: &FixedBitSet) -> Self {
        let mut order = Self::default();
        for (relation, _, arity) in rules.relations() {
            let mut columns = FixedBitSet::with_capacity(arity);
            columns.extend((0..arity).filter(|&column| affected.contains(rules.position(relation, column))));
            order.predicates.push(Predicate { affected: columns, precedes: vec![(0..arity).collect(); arity] });
        }
        order
    }

    /// The largest part of this order that the heads of all `rules` respect, given their `roles`.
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

    /// Removes from the order the pairs that the head of `clause` breaks, and returns whether there were any.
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

    /// Whether ⟨`relation`, `upper`⟩ ⪯ ⟨`relation`, `lower`⟩. It is false for an unknown relation or column.
    pub(crate) fn precedes(&self, relation: RelationId, upper: usize, lower: usize) -> bool {
        let columns = self.predicates.get(relation.index()).and_then(|predicate| predicate.precedes.get(upper));
        columns.is_some_and(|columns| columns.contains(lower))
    }

    /// The body variables of `clause` that can hold a null of the tree.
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

    /// The body variables `y` of `clause` with `variable` ⊴ `y`: in each match, `variable` is on the path from the root
    /// to `y`.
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

    /// Two of `variables` that may lie on different branches of the tree in a match of the body of `clause`.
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
