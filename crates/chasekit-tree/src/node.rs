//! One node on the current path, with the triggers whose deepest term it holds.

use chasekit_engine::{Id, Snapshot};

/// The index in [`Node::triggers`] of the triggers whose new nulls belong to the same node of the tree, and not to a
/// new child.
const LOCAL: usize = 0;
/// The index in [`Node::triggers`] of the triggers whose new nulls start a new child node of the tree.
pub(crate) const CHILDREN: usize = 1;

/// What the tree chase has done with a trigger so far.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    /// The trigger has not been considered yet.
    Waiting,
    /// The trigger is not applied, as its head has a match already, or is sure to have one when the tree chase ends.
    Skipped,
    /// The trigger was applied, and the nulls that it made are still held: the tree chase has not left their node.
    Applied,
    /// The trigger made a child node, which the tree chase has since visited and dropped. The number is how many of the
    /// facts held afterwards could give a rule a new match in a subtree. If that changes, the child is visited again.
    Explored(u64),
}

/// An existential rule with values for its frontier. The tree chase keeps it at the deepest tree node that one of those
/// values belongs to, or at the root if they are all constants.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trigger {
    /// The position of the trigger's rule among the existential rules.
    pub rule: usize,
    /// Where the trigger's frontier starts in [`Node::frontiers`].
    start: usize,
    end: usize,
    pub state: State,
}

/// A node of the tree into which the tree chase arranges its nulls: a trigger puts its new nulls into the node of its
/// deepest frontier term, or into a new child of that. The node stores the triggers whose deepest term is in it. Nodes
/// are reused, to save allocations.
#[derive(Debug, Default)]
pub(crate) struct Node {
    /// The facts as they were before the node was entered. The root has no snapshot.
    pub snapshot: Option<Snapshot>,
    /// The number of the first null that belongs to this node. Nulls are numbered from the root down, so all later ones
    /// belong to this node or a deeper one.
    pub first_null: u32,
    /// The node's triggers, in two lists: those whose new nulls join this node, and those whose new nulls form a child.
    pub triggers: [Vec<Trigger>; 2],
    /// For each of the two lists in `triggers`, the position of the trigger that is being handled or is to be looked at
    /// next.
    positions: [usize; 2],
    /// The node's children are visited in passes. This is how many facts that could give a rule a new match in a
    /// subtree were held when the current pass began. If there are more at its end, another pass follows.
    pass_began_at: u64,
    /// The frontiers of all triggers of the node, end to end.
    frontiers: Vec<Id>,
    /// Whether some atoms of the query or a constraint have a new match whose deepest term is in this node. The other
    /// atoms may match on another branch, so the tree is searched again before this node's facts are dropped.
    pub has_candidates: bool,
}

impl Node {
    /// Empties the node, so that it can be used for another node of the tree. `snapshot` has the facts to go back to
    /// when the tree chase leaves it, and `first_null` is the number of its first null.
    pub fn reset(&mut self, snapshot: Snapshot, first_null: u32) {
        (self.snapshot, self.first_null, self.has_candidates) = (Some(snapshot), first_null, false);
        self.triggers[LOCAL].clear();
        self.triggers[CHILDREN].clear();
        self.frontiers.clear();
        self.positions = [0; 2];
    }

    /// Stores a trigger at this node, to be skipped or applied later. `rule` is its position among the existential
    /// rules, and `opens_child` says whether its new nulls would form a child node rather than join this one.
    pub fn add(&mut self, rule: usize, opens_child: bool, frontier: &[Id]) {
        let start = self.frontiers.len();
        self.frontiers.extend(frontier.iter().copied());
        let trigger = Trigger { rule, start, end: self.frontiers.len(), state: State::Waiting };
        self.triggers[usize::from(opens_child)].push(trigger);
    }

    pub fn frontier(&self, trigger: &Trigger) -> &[Id] {
        &self.frontiers[trigger.start..trigger.end]
    }

    /// The trigger at which [`next`](Self::next) last stopped in one of the node's two lists of triggers. If `list` is
    /// [`CHILDREN`] and the tree chase is below this node, it is the trigger that made the child on the way there.
    pub fn current(&mut self, list: usize) -> &mut Trigger {
        &mut self.triggers[list][self.positions[list]]
    }

    /// Moves on to the node's next trigger that is unhandled, or whose child node must be visited again. Returns which
    /// list of `triggers` has it, if there is one. Triggers that make no child go first, as their facts may affect each
    /// child.
    ///
    /// `relevant` counts the facts held that could give a rule a new match in a subtree. A child is visited again if
    /// that number has changed since its last visit.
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

    /// Marks the node's triggers as unhandled, for a restart of the tree chase. Those that were applied, and whose
    /// nulls are still held, stay as they are.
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
