//! Which rules the walk must apply even where they are satisfied.
//!
//! To skip a repeated context is right only if the facts behind its chain of nulls are all there in the end. So each
//! rule that can lead to those facts has to make, at every visit to a node, all the nulls that it made at earlier ones.

use chasekit_engine::{Clause, RelationId};

#[derive(Debug, Default)]
pub(crate) struct Care {
    /// For each rule, the relations of its body. They are taken away once the rule is careful.
    bodies: Vec<Option<Vec<RelationId>>>,
    /// For each relation, the rules that derive it.
    writers: Vec<Vec<usize>>,
}

impl Care {
    /// Adds the next rule of the program.
    pub fn add(&mut self, clause: &Clause) {
        for relation in clause.head.iter().map(|atom| atom.relation.index()) {
            self.writers.resize_with(self.writers.len().max(relation + 1), Vec::new);
            self.writers[relation].push(self.bodies.len());
        }
        self.bodies.push(Some(clause.body.iter().map(|atom| atom.relation).collect()));
    }

    pub fn covers(&self, rule: usize) -> bool {
        self.bodies[rule].is_none()
    }

    /// Makes `rule` careful, and every rule that its body depends on.
    pub fn spread_from(&mut self, rule: usize) {
        let mut open = vec![rule];
        while let Some(rule) = open.pop() {
            for relation in self.bodies[rule].take().into_iter().flatten() {
                open.extend(self.writers.get_mut(relation.index()).map(std::mem::take).unwrap_or_default());
            }
        }
    }
}
