//! Times processes.

use std::fmt;
use std::process::{Command, Stdio};
use std::time::Instant;

use wait4::Wait4;

use crate::Outcome;

#[derive(Clone, Copy)]
pub struct Cost {
    pub seconds: f64,
    pub megabytes: f64,
}

impl fmt::Display for Cost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = if self.seconds < 0.1 { 3 } else { 2 };
        write!(f, "{:.digits$} s, {:.0} MB", self.seconds, self.megabytes)
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// What a command prints, if it succeeds.
pub fn output(command: &mut Command) -> Outcome<String> {
    let output = command.output()?;
    if !output.status.success() {
        return Err(format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(String::from_utf8(output.stdout)?)
}

/// The median cost of each command. They take turns, so that a busy spell of the machine hits all alike.
pub fn alternate(commands: &mut [Command], runs: usize) -> Outcome<Vec<Cost>> {
    let mut costs: Vec<Vec<Cost>> = vec![Vec::new(); commands.len()];
    for _ in 0..runs {
        for (command, costs) in commands.iter_mut().zip(&mut costs) {
            // A child starts with the peak memory of its parent, unless that is reset.
            _ = std::fs::write("/proc/self/clear_refs", "5");
            let start = Instant::now();
            let usage = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?.wait4()?;
            if !usage.status.success() {
                return Err(format!("{command:?} failed with {}", usage.status).into());
            }
            costs.push(Cost { seconds: start.elapsed().as_secs_f64(), megabytes: usage.rusage.maxrss as f64 / 1e6 });
        }
    }
    let middle = |costs: &Vec<Cost>| Cost {
        seconds: median(costs.iter().map(|it| it.seconds)),
        megabytes: median(costs.iter().map(|it| it.megabytes)),
    };
    Ok(costs.iter().map(middle).collect())
}

/// As [`alternate`], where some commands are missing.
pub fn alternate_some(commands: Vec<Option<Command>>, runs: usize) -> Outcome<Vec<Option<Cost>>> {
    let is_there: Vec<bool> = commands.iter().map(Option::is_some).collect();
    let mut costs = alternate(&mut Vec::from_iter(commands.into_iter().flatten()), runs)?.into_iter();
    Ok(is_there.into_iter().map(|is_there| if is_there { costs.next() } else { None }).collect())
}
