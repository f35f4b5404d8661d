//! One node on the current path, with the triggers whose deepest term it holds.

use chasekit_engine::{Id, Snapshot};

/// The index in [`Node::triggers`] of the triggers whose new nulls belong to the same node of the tree, and not to a
/// new child.
const LOCAL: usize = 0;
/// The index in [`Node::triggers`] of the triggers whose new nulls start a new child node of the tree.
pub(crate) const CHILDREN: usize = 1;

/// How far the walk has got with a trigger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    /// The trigger has not been considered yet.
    Waiting,
    /// The trigger is not applied, as the facts satisfy it or are sure to by the end of the walk.
    Skipped,
    /// The trigger was applied, and its nulls are on the current path.
    Applied,
    /// The trigger was applied, and its subtree was walked and dropped. The number counts the facts then on the path
    /// that can matter further down the tree. If that count changes, the subtree is walked again.
    Explored(u64),
}

/// A trigger, kept at the tree node that holds its deepest term: an existential rule, and the terms of its frontier.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trigger {
    /// The position of the trigger's rule among the existential rules.
    pub rule: usize,
    /// Where the trigger's frontier starts in [`Node::frontiers`].
    start: usize,
    end: usize,
    pub state: State,
}

/// A node on the current path through the tree of nulls, with the triggers whose deepest term it holds. Nodes are
/// reused, so that a walk does not allocate once it has been as deep as it gets.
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
    /// How many facts that can matter further down the tree the path had when the current pass over the children began.
    /// If there are more at its end, another pass follows.
    pass_began_at: u64,
    /// The frontiers of all triggers of the node, end to end.
    frontiers: Vec<Id>,
    /// Whether the query or a constraint has a new partial match whose deepest term is in this node. If so, the tree is
    /// walked again with this path kept, to match the remaining atoms.
    pub has_candidates: bool,
}

impl Node {
    /// Empties the node for a new visit. `snapshot` is the state to roll back to on leaving it, and `first_null` is the
    /// number of its first null.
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

    /// The trigger in `triggers[list]` at which [`next`](Self::next) last stopped. For [`CHILDREN`], that is the
    /// trigger of the child that is being walked, if there is one.
    pub fn current(&mut self, list: usize) -> &mut Trigger {
        &mut self.triggers[list][self.positions[list]]
    }

    /// Moves on to the next trigger that is waiting, or whose subtree must be walked again. Returns the index of its
    /// list in `triggers`, or `None` if there is none. `relevant` is the number of facts on the path that can matter
    /// further down: a subtree is walked again if that has changed. Triggers that open no child go first, as their
    /// facts could call for another walk of each child.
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

    /// Makes every trigger of the node wait to be considered again, except the applied ones whose nulls are still on
    /// the path.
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
