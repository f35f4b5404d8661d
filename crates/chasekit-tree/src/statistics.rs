//! What a walk counts.

/// How much a tree chase has done and held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TreeStatistics {
    pub(crate) nodes: u64,
    pub(crate) depth: usize,
    pub(crate) most_facts: u64,
    pub(crate) nulls: u64,
    pub(crate) restarts: u64,
}

impl TreeStatistics {
    /// How many visits the tree chase paid to nodes. It arranges its nulls in a tree, each at or below the nulls that
    /// it was made from, and may visit a node several times. The root counts once.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The greatest depth that the tree chase reached in the tree into which it arranges its nulls. The root, which
    /// holds the constants, has depth 0.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// The most facts that were held at one time.
    pub fn most_facts(&self) -> u64 {
        self.most_facts
    }

    /// The number of nulls that were made. The tree chase drops the nulls of a subtree when it leaves it, so they are
    /// made and counted again if it comes back.
    pub fn nulls(&self) -> u64 {
        self.nulls
    }

    /// How often the tree chase began again from the root of its tree. That happens at most once for each rule: when it
    /// first skips an unsatisfied trigger that repeats an application which led to that trigger. Skipping is only sound
    /// if the rule, and those it depends on, are applied even to satisfied triggers, as they are after the restart.
    pub fn restarts(&self) -> u64 {
        self.restarts
    }
}
