//! Where the nulls on the path came from, and whether a trigger repeats a context (Lemma 16 of the paper).

use chasekit_analysis::TreeLayout;
use chasekit_engine::{Existential, Id, Limit, Meter};

/// The trigger and the existential variable that made one null.
#[derive(Clone, Copy, Debug)]
struct Origin {
    rule: usize,
    variable: usize,
    /// Where the trigger's frontier starts in [`NullOrigins::frontiers`].
    start: usize,
    end: usize,
    /// The number of the last call to [`NullOrigins::repeats_context`] whose search reached this null, so that no
    /// search visits it twice.
    seen_in: u64,
}

/// For each null that the tree chase now holds, the trigger that made it. Nulls of the input have no entry.
#[derive(Debug, Default)]
pub(crate) struct NullOrigins {
    /// The number of the first null that a rule made. The nulls before it came with the input.
    pub first: u32,
    nulls: Vec<Origin>,
    frontiers: Vec<Id>,
    /// The serial number of the latest search by [`Self::repeats_context`] through the nulls that a null was made from.
    /// Each null that a search visits is stamped with it.
    search: u64,
    /// The stack of the depth-first search in [`Self::repeats_context`]: the nulls yet to visit, as positions in
    /// `nulls`. It is a field to save allocations.
    open: Vec<usize>,
}

impl NullOrigins {
    /// The number that the next new null gets.
    pub fn next(&self) -> u32 {
        self.first + self.nulls.len() as u32
    }

    /// Records that `rule` has just made one null for each existential variable, from the frontier values that it now
    /// holds.
    pub fn push(&mut self, rule: &Existential) {
        let start = self.frontiers.len();
        self.frontiers.extend(rule.frontier().iter().copied());
        let null = |variable: usize| Origin { rule: rule.rule, variable, start, end: self.frontiers.len(), seen_in: 0 };
        self.nulls.extend(rule.clause.existentials().map(null));
    }

    /// Forgets the nulls from the number `next` on.
    pub fn truncate(&mut self, next: u32) {
        self.nulls.truncate((next - self.first) as usize);
        self.frontiers.truncate(self.nulls.last().map_or(0, |null| null.end));
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.nulls.as_slice()) + size_of_val(self.frontiers.as_slice())
    }

    /// Whether the trigger whose frontier values `rule` now holds repeats an earlier application of that rule, so that
    /// the tree chase can skip it (Lemma 16 of the paper).
    ///
    /// The analysis has chosen edges E that break the cycles of the dependency graph of existential variables. An edge
    /// into the rule is labelled with the frontier variable that takes the previous null, and the values of the other
    /// frontier variables are the trigger's *context*. The trigger is a repeat if it follows an edge of E, and the rule
    /// made that previous null, or an ancestor of it, in the same context.
    pub fn repeats_context(
        &mut self,
        rule: &Existential,
        layout: &TreeLayout,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let role = layout.rules[rule.rule];
        let frontier = rule.frontier();
        let first = self.first;
        let position = |id: &Id| id.null_number()?.checked_sub(first).map(|position| position as usize);
        let Some((label, parent)) = role.lap_label.and_then(|label| Some((label, position(&frontier[label])?))) else {
            return Ok(false);
        };
        let source = (self.nulls[parent].rule, self.nulls[parent].variable);
        // A depth-first search from the null at the edge's label, back through the frontiers of its ancestors.
        self.search += 1;
        self.open.clear();
        self.open.push(parent);
        while let Some(at) = self.open.pop() {
            meter.tick(1)?;
            let null = &mut self.nulls[at];
            // A chain that leaves the cycle of the rule cannot come back to it.
            if std::mem::replace(&mut null.seen_in, self.search) == self.search
                || layout.rules[null.rule].cycle != role.cycle
            {
                continue;
            }
            let earlier = &self.frontiers[null.start..null.end];
            if null.rule == rule.rule
                && (0..frontier.len()).all(|slot| slot == label || earlier[slot] == frontier[slot])
                && layout.saturating_edges.contains(&[source, (null.rule, null.variable)])
            {
                return Ok(true);
            }
            self.open.extend(earlier.iter().filter_map(position));
        }
        Ok(false)
    }
}
