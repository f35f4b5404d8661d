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
    /// The visits to nodes, the root included.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The greatest depth. The root has depth 0.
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

    /// How often the walk began again from the root, because a chain of nulls repeated a context.
    pub fn restarts(&self) -> u64 {
        self.restarts
    }
}
