//! The default cap: a chase that nobody has set a limit to grows large only if it is proved to end.

use chasekit_analysis::proves_termination;
use chasekit_engine::{Chase, Limit, Limits, Meter, Options};
use chasekit_syntax::Program;

/// The join steps after the first null or computed value, past which the analysis is consulted. A few of those can be
/// enough for more facts than any machine holds.
const DEFAULT_STEPS: u64 = 1 << 30;

#[derive(Default)]
pub(crate) struct Cap {
    /// What the analysis has said.
    terminates: Option<bool>,
}

impl Cap {
    /// Runs `chase` to its end, or to a limit.
    pub fn run(
        &mut self,
        chase: &mut Chase,
        program: &Program,
        limits: &Limits,
        meter: &mut Meter<'_>,
    ) -> Result<(), Limit> {
        let guard = meter.guard();
        // A limit on nulls stops no counter, so it lifts the cap only for nulls.
        let others_are_set = Limits { nulls: None, ..limits.clone() }.is_set();
        if !others_are_set && limits.nulls != Some(u64::MAX) && self.terminates != Some(true) {
            match run_to_cap(chase, limits.nulls, meter) {
                Err(Limit::Runaway) => {}
                outcome => return outcome,
            }
            guard.allow_steps(u64::MAX);
            guard.allow_computed(u64::MAX);
            let terminates = self.terminates.map_or_else(|| proves_termination(program, limits), Ok)?;
            if !*self.terminates.insert(terminates) {
                return Err(Limit::Runaway);
            }
        }
        chase.run(guard.most_nulls(), meter)
    }
}

/// Fails with [`Limit::Runaway`] at the cap. `most_nulls` is the caller's limit.
fn run_to_cap(chase: &mut Chase, most_nulls: Option<u64>, meter: &mut Meter<'_>) -> Result<(), Limit> {
    let guard = meter.guard();
    let is_cap =
        |limit: Limit| matches!(limit, Limit::Runaway | Limit::Budget) || limit == Limit::Nulls && most_nulls.is_none();
    guard.allow_computed(chase.values_computed());
    match chase.run(most_nulls.unwrap_or(chase.nulls_made()), meter) {
        Err(limit) if is_cap(limit) => {}
        outcome => return outcome,
    }
    guard.allow_steps(DEFAULT_STEPS);
    guard.allow_computed(Options::DEFAULT_NULLS.max(most_nulls.unwrap_or(0)));
    chase
        .run(most_nulls.unwrap_or(Options::DEFAULT_NULLS), meter)
        .map_err(|it| if is_cap(it) { Limit::Runaway } else { it })
}
