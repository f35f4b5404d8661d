//! The tree chase beside the ordinary chase, on QBF with more and more variables.

use std::path::Path;
use std::process::Command;

use crate::process::{self, Cost, alternate_some};
use crate::{Bench, Outcome, workload};

const VARIABLES: [usize; 6] = [12, 14, 16, 18, 20, 22];
/// Past this the ordinary chase needs about 8 GB.
const MOST_FOR_ORDINARY: usize = 20;
/// Past this there is one run, no check and no baseline.
const MOST_FOR_CARE: usize = 16;

pub fn compare(bench: &Bench, plot: Option<&Path>) -> Outcome<()> {
    println!("\n| Variables | Tree chase | Ordinary chase | Tree chase of the baseline |\n|---|---|---|---|");
    let mut lines: [Vec<(usize, Cost)>; 2] = Default::default();
    for variables in VARIABLES {
        let input = [workload::qbf(bench, variables)?];
        let is_small = variables <= MOST_FOR_CARE;
        if is_small && is_true(as_tree(bench.chase(&input)))? != is_true(bench.chase(&input))? {
            return Err(format!("the two chases disagree at {variables} variables").into());
        }
        let commands = vec![
            Some(as_tree(bench.chase(&input))),
            (variables <= MOST_FOR_ORDINARY).then(|| bench.chase(&input)),
            bench.baseline_chase(&input).filter(|_| is_small).map(as_tree),
        ];
        let costs = alternate_some(commands, if is_small { bench.runs } else { 1 })?;
        let cell = |cost: &Option<Cost>| cost.map(|cost| format!("{:.2} s, {:.1} MB", cost.seconds, cost.megabytes));
        let cells: Vec<String> = costs.iter().map(cell).map(Option::unwrap_or_default).collect();
        println!("| {variables} | {} |", cells.join(" | "));
        lines.iter_mut().zip(costs).for_each(|(line, cost)| line.extend(cost.map(|cost| (variables, cost))));
    }
    Ok(plot.map_or(Ok(()), |path| std::fs::write(path, draw(&lines)))?)
}

fn as_tree(mut chase: Command) -> Command {
    chase.arg("--tree");
    chase
}

/// Whether a chase finds its formula true.
fn is_true(mut chase: Command) -> Outcome<bool> {
    Ok(process::output(chase.args(["--print", "sat"]))?.lines().any(|line| line == "root"))
}

/// Peak memory on a logarithmic scale, against the number of variables.
fn draw(lines: &[Vec<(usize, Cost)>; 2]) -> String {
    let x = |variables: usize| 90 + 42 * (variables - VARIABLES[0]);
    let y = |megabytes: f64| 270.0 - 60.0 * megabytes.log10();
    let mut shapes = vec![
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="560" height="320" font-family="sans-serif" font-size="13">"#
            .to_owned(),
        r#"<rect width="560" height="320" fill="white"/>"#.to_owned(),
        r#"<text x="300" y="18" text-anchor="middle">Peak memory on QBF</text>"#.to_owned(),
        r#"<text x="300" y="310" text-anchor="middle">variables</text>"#.to_owned(),
    ];
    for (megabytes, label) in [(1.0, "1 MB"), (10.0, "10 MB"), (100.0, "100 MB"), (1e3, "1 GB"), (1e4, "10 GB")] {
        shapes.push(format!(r##"<path d="M70 {:.0} H530" stroke="#dddddd"/>"##, y(megabytes)));
        shapes.push(format!(r#"<text x="64" y="{:.0}" text-anchor="end">{label}</text>"#, y(megabytes) + 4.0));
    }
    shapes.extend(
        VARIABLES.map(|count| format!(r#"<text x="{}" y="290" text-anchor="middle">{count}</text>"#, x(count))),
    );
    for (line, (name, colour)) in lines.iter().zip([("tree chase", "#0b62c4"), ("ordinary chase", "#c4320b")]) {
        let points: Vec<(usize, f64)> =
            line.iter().map(|(variables, cost)| (x(*variables), y(cost.megabytes))).collect();
        let path: Vec<String> = points.iter().map(|(x, y)| format!("{x},{y:.0}")).collect();
        shapes
            .push(format!(r#"<polyline points="{}" fill="none" stroke="{colour}" stroke-width="2"/>"#, path.join(" ")));
        shapes.extend(points.iter().map(|(x, y)| format!(r#"<circle cx="{x}" cy="{y:.0}" r="4" fill="{colour}"/>"#)));
        let label = |(x, y): &(usize, f64)| {
            format!(r#"<text x="{x}" y="{:.0}" text-anchor="end" fill="{colour}">{name}</text>"#, y - 10.0)
        };
        shapes.extend(points.last().map(label));
    }
    shapes.join("\n") + "\n</svg>\n"
}
