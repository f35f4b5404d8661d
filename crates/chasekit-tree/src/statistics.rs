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
    /// How often the tree chase entered a node of the tree of nulls. The root counts once, and other nodes once for
    /// each visit.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The greatest depth that was reached in the tree of nulls. The root has depth 0.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// The most facts that were held at one time.
    pub fn most_facts(&self) -> u64 {
        self.most_facts
    }

    /// The nulls that were made. A node that is visited again makes its nulls again.
    pub fn nulls(&self) -> u64 {
        self.nulls
    }

    /// How often the tree chase began again from the root. It does so when a rule is first about to repeat itself along
    /// a chain of nulls, each made from the one before. From then on it skips such repeats, and applies that rule and
    /// those it depends on even where they are satisfied.
    pub fn restarts(&self) -> u64 {
        self.restarts
    }
}
