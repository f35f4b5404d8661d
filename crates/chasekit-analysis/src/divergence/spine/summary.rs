//! The nulls of the finite image in which the test for blocking runs.
//!
//! The *window* is the last few steps of the spine before the one that is tested. Each of them has nulls of its own in
//! the image. Any other null is known by its *summary*, which follows from its head and from the image of its frontier.

use chasekit_engine::Id;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

/// A class of nulls that share one *summary null* in the finite over-approximation of a chase. They are made by the
/// same `head`. Of the few chain steps whose nulls are kept exact, `step` is the latest that they descend from, if any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Summary {
    head: usize,
    step: Option<usize>,
    /// Whether the null's own frontier has a null of `step`, so that it is a child of that step and no further
    /// descendant.
    is_child: bool,
    /// A parity that alternates along a chain of nulls, so that a null and its parent fall into different classes.
    is_odd: bool,
}

/// Numbers the nulls in a finite over-approximation of a chase. The steps of the chain under test (the spine) have
/// nulls of their own there. All other nulls are merged by their [`Summary`] into *summary nulls*.
///
/// The numbers come in blocks of `width`, one for each existential variable: first a block for each of the first
/// `steps` steps of the spine, then one for each summary.
pub(super) struct Summaries {
    width: usize,
    steps: usize,
    /// Whether nulls at odd and even depths of a chain are merged separately, which is more precise and more expensive.
    tells_parity: bool,
    all: IndexSet<Summary, RandomState>,
}

impl Summaries {
    pub fn new(width: usize, steps: usize, tells_parity: bool) -> Self {
        Self { width, steps, tells_parity, all: IndexSet::default() }
    }

    /// The number of the first merged null for an application of `head` that descends from none of the steps whose
    /// nulls are kept exact. Its parity is not known, so compare it with [`Self::are_alike`].
    pub fn before_window(&mut self, head: usize) -> u32 {
        self.first_null(Summary { head, ..Summary::default() })
    }

    /// The number of the first null for an application of `head` to `frontier`. All applications with the same
    /// [`Summary`] get the same nulls, which keeps their number finite.
    pub fn made_by(&mut self, head: usize, frontier: &[Id]) -> u32 {
        let ancestor = |number: u32| match number as usize / self.width {
            step if step < self.steps => (Some(step), true),
            block => (self.all[block - self.steps].step, false),
        };
        let (step, is_child) =
            frontier.iter().filter_map(|id| id.null_number()).map(ancestor).max().unwrap_or_default();
        let is_odd = self.tells_parity && !frontier.iter().any(|&id| self.summary(id).is_some_and(|it| it.is_odd));
        self.first_null(Summary { head, step, is_child, is_odd })
    }

    pub fn is_summary(&self, id: Id) -> bool {
        self.summary(id).is_some()
    }

    /// Whether `left` and `right` are equal, or are merged nulls that differ only in [`Summary::is_odd`]. That parity
    /// is not known for the early steps of the chain, whose nulls are not kept exact.
    pub fn are_alike(&self, left: Id, right: Id) -> bool {
        let plain =
            |id: Id| Some((Summary { is_odd: false, ..self.summary(id)? }, id.null_number()? as usize % self.width));
        left == right || plain(left).is_some_and(|left| Some(left) == plain(right))
    }

    fn first_null(&mut self, summary: Summary) -> u32 {
        ((self.steps + self.all.insert_full(summary).0) * self.width) as u32
    }

    fn summary(&self, id: Id) -> Option<Summary> {
        (id.null_number()? as usize / self.width).checked_sub(self.steps).map(|at| self.all[at])
    }
}
