//! One node on the current path, with the triggers whose deepest term it holds.

use chasekit_engine::{Id, Mark};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    Waiting,
    /// Left out, as the facts satisfy it or will in the end.
    Dismissed,
    /// Its nulls are held now.
    Applied,
    /// Its subtree was walked and dropped when the path had this many relevant facts.
    Explored(u64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Trigger {
    /// The place of the rule among the existential rules.
    pub rule: usize,
    start: usize,
    end: usize,
    pub state: State,
}

/// Nodes are reused, so that a walk does not allocate once it has been as deep as it gets.
#[derive(Debug, Default)]
pub(crate) struct Node {
    /// The facts before this node. The root has no mark.
    pub mark: Option<Mark>,
    /// The nulls from this number on belong to this node or a deeper one.
    pub first_null: u32,
    /// The triggers that add their nulls to this node, and those that open a child.
    pub triggers: [Vec<Trigger>; 2],
    /// For each list, the next trigger to look at.
    cursors: [usize; 2],
    /// The number of relevant facts when the current pass over the children began.
    pass_began_at: u64,
    frontiers: Vec<Id>,
    /// Whether a part of a goal has a match here that no nested walk has seen.
    pub has_candidates: bool,
}

/// The place of a trigger in [`Node::triggers`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub opens_child: bool,
    at: usize,
}

impl Node {
    pub fn reset(&mut self, mark: Mark, first_null: u32) {
        (self.mark, self.first_null, self.has_candidates) = (Some(mark), first_null, false);
        self.triggers.iter_mut().for_each(Vec::clear);
        self.frontiers.clear();
        self.cursors = [0; 2];
    }

    pub fn add(&mut self, rule: usize, opens_child: bool, frontier: &[Id]) {
        let start = self.frontiers.len();
        self.frontiers.extend(frontier.iter().copied());
        let trigger = Trigger { rule, start, end: self.frontiers.len(), state: State::Waiting };
        self.triggers[usize::from(opens_child)].push(trigger);
    }

    pub fn frontier(&self, trigger: &Trigger) -> &[Id] {
        &self.frontiers[trigger.start..trigger.end]
    }

    pub fn trigger(&mut self, place: Place) -> &mut Trigger {
        &mut self.triggers[usize::from(place.opens_child)][place.at]
    }

    /// The trigger of the child that is being walked.
    pub fn current_child(&mut self) -> &mut Trigger {
        &mut self.triggers[1][self.cursors[1]]
    }

    /// A trigger that needs work, given the number of relevant facts on the path. Those that stay in the node go
    /// first, as their facts could call for another walk of each child.
    pub fn next(&mut self, relevant: u64) -> Option<Place> {
        let needs_work = |trigger: &Trigger| match trigger.state {
            State::Waiting => true,
            State::Explored(then) => then != relevant,
            State::Dismissed | State::Applied => false,
        };
        let mut advance = |list: usize, cursor: &mut usize| {
            if list == 1 && *cursor == 0 {
                self.pass_began_at = relevant;
            }
            *cursor += self.triggers[list][*cursor..].iter().take_while(|trigger| !needs_work(trigger)).count();
            (*cursor < self.triggers[list].len()).then_some(Place { opens_child: list == 1, at: *cursor })
        };
        let [own, children] = &mut self.cursors;
        advance(0, own).or_else(|| advance(1, children)).or_else(|| {
            (self.pass_began_at != relevant).then(|| self.cursors[1] = 0)?;
            self.next(relevant)
        })
    }

    /// Makes every trigger wait again whose nulls are not held.
    pub fn reconsider(&mut self) {
        let triggers = self.triggers.iter_mut().flatten().filter(|trigger| trigger.state != State::Applied);
        triggers.for_each(|trigger| trigger.state = State::Waiting);
        self.cursors = [0; 2];
    }

    pub fn bytes(&self) -> usize {
        let triggers: usize = self.triggers.iter().map(|list| size_of_val(list.as_slice())).sum();
        size_of::<Self>() + triggers + size_of_val(self.frontiers.as_slice())
    }
}
