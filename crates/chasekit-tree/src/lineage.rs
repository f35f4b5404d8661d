//! Where the nulls on the path came from, and whether a trigger repeats a context (Lemma 16 of the paper).

use chasekit_analysis::TreePlan;
use chasekit_engine::{Existential, Id, Limit, Meter};

#[derive(Clone, Copy, Debug)]
struct Null {
    rule: usize,
    variable: usize,
    /// Its frontier, as a range of `Lineage::frontiers`.
    start: usize,
    end: usize,
    /// The last search that came here.
    seen_in: u64,
}

/// A record for each null that the rules have made and that is still held.
#[derive(Debug, Default)]
pub(crate) struct Lineage {
    /// The number of the first such null. Those before it came with the input.
    first: u32,
    nulls: Vec<Null>,
    frontiers: Vec<Id>,
    search: u64,
    open: Vec<usize>,
}

impl Lineage {
    pub fn new(first: u32) -> Self {
        Self { first, ..Self::default() }
    }

    /// The number of the next null.
    pub fn next(&self) -> u32 {
        self.first + self.nulls.len() as u32
    }

    /// Records the nulls of the current trigger of `rule`.
    pub fn push(&mut self, rule: &Existential) {
        let start = self.frontiers.len();
        self.frontiers.extend(rule.frontier().iter().copied());
        let null = |variable: usize| Null { rule: rule.rule, variable, start, end: self.frontiers.len(), seen_in: 0 };
        self.nulls.extend(rule.clause.existentials().map(null));
    }

    /// Forgets the nulls from this number on.
    pub fn truncate(&mut self, next: u32) {
        self.nulls.truncate((next - self.first) as usize);
        self.frontiers.truncate(self.nulls.last().map_or(0, |null| null.end));
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.nulls.as_slice()) + size_of_val(self.frontiers.as_slice())
    }

    /// Whether the current trigger of `rule` would cross an edge of E below a null that the rule made in the same
    /// context, that is, with the same frontier apart from the edge's label.
    pub fn repeats_context(
        &mut self,
        rule: &Existential,
        plan: &TreePlan,
        meter: &mut Meter<'_>,
    ) -> Result<bool, Limit> {
        let role = plan.rules[rule.rule];
        let frontier = rule.frontier();
        let first = self.first;
        let place = |id: &Id| id.null_number()?.checked_sub(first).map(|place| place as usize);
        let Some((label, parent)) = role.lap_label.and_then(|label| Some((label, place(&frontier[label])?))) else {
            return Ok(false);
        };
        let source = (self.nulls[parent].rule, self.nulls[parent].variable);
        self.search += 1;
        self.open.clear();
        self.open.push(parent);
        while let Some(at) = self.open.pop() {
            meter.tick(1)?;
            let null = &mut self.nulls[at];
            if std::mem::replace(&mut null.seen_in, self.search) == self.search
                || plan.rules[null.rule].cycle != role.cycle
            {
                continue;
            }
            let earlier = &self.frontiers[null.start..null.end];
            if null.rule == rule.rule
                && (0..frontier.len()).all(|slot| slot == label || earlier[slot] == frontier[slot])
                && plan.saturating_edges.contains(&[source, (null.rule, null.variable)])
            {
                return Ok(true);
            }
            self.open.extend(earlier.iter().filter_map(place));
        }
        Ok(false)
    }
}
