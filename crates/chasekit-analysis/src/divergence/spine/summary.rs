//! The nulls of the finite image in which the test for blocking runs.
//!
//! The *window* is the last few steps of the spine before the one that is tested. Each of them has nulls of its own in
//! the image. Any other null is known by its *summary*, which follows from its head and from the image of its frontier.

use chasekit_engine::Id;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

/// What a summary null stands for: the nulls of one head that descend from one step of the window and from no later
/// one. Those that descend from none have no step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Summary {
    head: usize,
    step: Option<usize>,
    /// Whether a null of `step` is in the frontier itself, and not only further back.
    is_child: bool,
    /// A parity that alternates along a chain, so that a null and its parent have different summaries.
    is_odd: bool,
}

/// The numbering of the nulls in a finite image. They come in blocks of `width`, one null for each existential
/// variable: first a block for each of the first `steps` steps of the spine, then one for each summary.
pub(super) struct Summaries {
    width: usize,
    steps: usize,
    /// Whether summaries keep odd and even nulls of a chain apart, which is more precise and more expensive.
    tells_parity: bool,
    all: IndexSet<Summary, RandomState>,
}

impl Summaries {
    pub fn new(width: usize, steps: usize, tells_parity: bool) -> Self {
        Self { width, steps, tells_parity, all: IndexSet::default() }
    }

    /// A first null that is [alike](Self::are_alike) to that of each application of `head` before the window.
    pub fn before_window(&mut self, head: usize) -> u32 {
        self.first_null(Summary { head, ..Summary::default() })
    }

    /// The number of the first summary null for an application of `head` to `frontier`.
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

    /// Whether `left` and `right` are the same term but for parity, which is not known for the steps before the window.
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
