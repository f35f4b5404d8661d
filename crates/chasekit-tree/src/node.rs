//! One node on the current path, with the triggers whose deepest term it holds.

use chasekit_engine::{Id, Snapshot};

/// The index in [`Node::triggers`] of the triggers that add their nulls to the node itself.
const LOCAL: usize = 0;
/// The index in [`Node::triggers`] of the triggers that open a child.
pub(crate) const CHILDREN: usize = 1;

/// How far the walk has got with a trigger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    /// The trigger has not been considered yet.
    Waiting,
    /// The trigger is not applied, as the facts satisfy it or will in the end.
    Skipped,
    /// The trigger was applied, and its nulls are on the current path.
    Applied,
    /// The trigger's subtree was walked and dropped. The path had this many relevant facts then.
    Explored(u64),
}

/// A trigger that waits at a node: an existential rule, and the terms of its frontier.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trigger {
    /// The position of the trigger's rule among the existential rules.
    pub rule: usize,
    /// Where the trigger's frontier starts in [`Node::frontiers`].
    start: usize,
    end: usize,
    pub state: State,
}

/// A node of the term tree on the current path, with the triggers whose deepest term it holds. Nodes are reused, so
/// that a walk does not allocate once it has been as deep as it gets.
#[derive(Debug, Default)]
pub(crate) struct Node {
    /// The facts as they were before the node was entered. The root has no snapshot.
    pub snapshot: Option<Snapshot>,
    /// The number of the node's first null. The nulls from it on belong to this node or a deeper one.
    pub first_null: u32,
    /// The triggers that add their nulls to this node, and then those that open a child.
    pub triggers: [Vec<Trigger>; 2],
    /// For each of the two lists of triggers, the position of the next one to look at.
    positions: [usize; 2],
    /// The number of relevant facts on the path when the current pass over the children began.
    pass_began_at: u64,
    /// The frontiers of all triggers of the node, end to end.
    frontiers: Vec<Id>,
    /// Whether a stage of a goal has a match at this node that no nested walk has seen.
    pub has_candidates: bool,
}

impl Node {
    /// Empties the node for a new visit, which starts at `snapshot` and makes the nulls from `first_null` on.
    pub fn reset(&mut self, snapshot: Snapshot, first_null: u32) {
        (self.snapshot, self.first_null, self.has_candidates) = (Some(snapshot), first_null, false);
        self.triggers[LOCAL].clear();
        self.triggers[CHILDREN].clear();
        self.frontiers.clear();
        self.positions = [0; 2];
    }

    /// Adds a waiting trigger of the existential rule at the position `rule`, with the terms `frontier`.
    pub fn add(&mut self, rule: usize, opens_child: bool, frontier: &[Id]) {
        let start = self.frontiers.len();
        self.frontiers.extend(frontier.iter().copied());
        let trigger = Trigger { rule, start, end: self.frontiers.len(), state: State::Waiting };
        self.triggers[usize::from(opens_child)].push(trigger);
    }

    pub fn frontier(&self, trigger: &Trigger) -> &[Id] {
        &self.frontiers[trigger.start..trigger.end]
    }

    /// The trigger of `list` that [`next`](Self::next) has come to. For [`CHILDREN`], that is the trigger of the child
    /// that is being walked, if there is one.
    pub fn current(&mut self, list: usize) -> &mut Trigger {
        &mut self.triggers[list][self.positions[list]]
    }

    /// Moves on to the next trigger of the node that needs work, now that the path has `relevant` relevant facts, and
    /// returns the index of its list. Triggers that stay in the node go first, as their facts could call for another
    /// walk of each child.
    pub fn next(&mut self, relevant: u64) -> Option<usize> {
        let needs_work = |trigger: &Trigger| match trigger.state {
            State::Waiting => true,
            State::Explored(then) => then != relevant,
            State::Skipped | State::Applied => false,
        };
        loop {
            for list in [LOCAL, CHILDREN] {
                let at = &mut self.positions[list];
                if list == CHILDREN && *at == 0 {
                    self.pass_began_at = relevant;
                }
                *at += self.triggers[list][*at..].iter().take_while(|trigger| !needs_work(trigger)).count();
                if *at < self.triggers[list].len() {
                    return Some(list);
                }
            }
            if self.pass_began_at == relevant {
                return None;
            }
            // A child has derived relevant facts, which may matter to the children that were walked before it.
            self.positions[CHILDREN] = 0;
        }
    }

    /// Makes every trigger of the node wait again, but for those whose nulls are on the path.
    pub fn reconsider(&mut self) {
        for trigger in self.triggers.iter_mut().flatten().filter(|trigger| trigger.state != State::Applied) {
            trigger.state = State::Waiting;
        }
        self.positions = [0; 2];
    }

    pub fn bytes(&self) -> usize {
        let triggers: usize = self.triggers.iter().map(|list| size_of_val(list.as_slice())).sum();
        size_of::<Self>() + triggers + size_of_val(self.frontiers.as_slice())
    }
}
