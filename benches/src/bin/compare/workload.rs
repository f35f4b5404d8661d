//! The workloads, as files that each engine can read.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use chasekit::{Rule, files};
use chasekit_benches as inputs;
use chasekit_benches::language::{self, Generated};
use chasekit_benches::rdf;

use crate::{Bench, Outcome, process};

/// The workloads of `datalog.py`.
pub const DATALOG: [&str; 7] = ["closure", "reach", "generation", "andersen", "alias", "dyck", "cliques"];

pub struct Workload {
    pub name: String,
    /// What chasekit is given.
    pub inputs: Vec<PathBuf>,
    /// The folder that imports are relative to.
    pub folder: PathBuf,
    /// Whether to run Nemo. It is not Datalog-first, so it does not finish on all that terminate.
    pub suits_nemo: bool,
    /// The name of the same rules in the Ascent binary.
    pub ascent: Option<&'static str>,
}

impl Workload {
    fn new(name: &str, inputs: Vec<PathBuf>) -> Self {
        let folder = inputs[0].parent().unwrap_or(Path::new(".")).to_owned();
        Self { name: name.to_owned(), inputs, folder, suits_nemo: true, ascent: None }
    }

    /// Whether the rules have no negation, expression or aggregate.
    pub fn is_plain(&self) -> Outcome<bool> {
        Ok(files::read_program(&self.inputs)?.rules().iter().all(Rule::is_plain))
    }

    /// One `.rls` file with the same rules and tables. The cells of a ChaseBench table are read as Nemo likes.
    pub fn for_nemo(&self, bench: &Bench) -> Outcome<PathBuf> {
        let text = match &self.inputs[..] {
            [scenario] if scenario.is_dir() => files::read_program([scenario])?.to_string(),
            inputs => inputs.iter().map(|path| Ok(fs::read_to_string(path)? + "\n")).collect::<Outcome<String>>()?,
        };
        write(bench, "nemo.rls", &text)
    }
}

pub fn write(bench: &Bench, name: &str, text: &str) -> Outcome<PathBuf> {
    let path = bench.scratch.join(name);
    fs::create_dir_all(path.parent().unwrap_or(&bench.scratch))?;
    fs::write(&path, text)?;
    Ok(path)
}

/// Runs one of the generators.
fn tool(shared: &Path, script: &str) -> Command {
    let mut command = Command::new("python3");
    command.arg(shared.join("tools").join(script));
    command
}

pub fn lubm(bench: &Bench, shared: &Path, copies: usize) -> Outcome<PathBuf> {
    let folder = bench.scratch.join(format!("lubm-{copies}"));
    if !folder.exists() {
        process::output(tool(shared, "lubm.py").arg(copies.to_string()).arg(&folder))?;
    }
    Ok(folder)
}

pub fn datalog(bench: &Bench, shared: &Path, name: &str, has_names: bool) -> Outcome<Workload> {
    let cells = if has_names { "names" } else { "numbers" };
    let folder = bench.scratch.join(format!("{name}-{cells}"));
    process::output(tool(shared, "datalog.py").arg(name).arg(&folder).args(has_names.then_some("--names")))?;
    Ok(Workload::new(&format!("{name}, {cells}"), vec![folder.join("rules.rls")]))
}

pub fn shape(bench: &Bench, shared: &Path, name: &str, size: usize) -> Outcome<PathBuf> {
    let text = process::output(tool(shared, "shapes.py").arg(name).arg(size.to_string()))?;
    write(bench, &format!("{name}-{size}.rls"), &text)
}

/// The QBF rules and a formula: that of `qbf.py` with seed 1 where the script is at hand.
pub fn qbf(bench: &Bench, variables: usize) -> Outcome<PathBuf> {
    let text = match &bench.shared {
        None => inputs::qbf(variables, variables + 4),
        Some(shared) => {
            let numbers = [1, variables, variables + 4].map(|number| number.to_string());
            inputs::QBF.to_owned() + &process::output(tool(shared, "qbf.py").args(numbers))?
        }
    };
    write(bench, &format!("qbf-{variables}.rls"), &text)
}

fn graph(bench: &Bench, name: &str, ascent: &'static str, rules: &str, edges: &inputs::Edges) -> Outcome<Workload> {
    write(bench, &format!("{ascent}/edge.csv"), &inputs::as_csv(edges))?;
    let text = format!("@import edge :- csv {{ resource = \"edge.csv\" }} .\n{rules}");
    Ok(Workload {
        ascent: Some(ascent),
        ..Workload::new(name, vec![write(bench, &format!("{ascent}/rules.rls"), &text)?])
    })
}

fn with_tables(bench: &Bench, generated: &Generated) -> Outcome<Workload> {
    let Generated { name, rules, tables } = generated;
    let folder: String = name.chars().take_while(char::is_ascii_alphabetic).collect();
    let import = |(table, _): &language::Table| format!("@import {table} :- csv {{ resource = \"{table}.csv\" }} .\n");
    let path = write(bench, &format!("{folder}/rules.rls"), &(tables.iter().map(import).collect::<String>() + rules))?;
    for (table, write_rows) in *tables {
        stream(&path.with_file_name(format!("{table}.csv")), *write_rows)?;
    }
    Ok(Workload::new(name, vec![path]))
}

fn with_triples(bench: &Bench, (name, file, write_triples): rdf::Document) -> Outcome<Workload> {
    let rules = format!("@import triple :- rdf {{ resource = \"{file}\" }} .{}", rdf::RULES);
    let path = write(bench, &format!("rdf/{file}.rls"), &rules)?;
    stream(&path.with_file_name(file), write_triples)?;
    Ok(Workload::new(name, vec![path]))
}

fn stream(path: &Path, write: fn(&mut dyn Write) -> std::io::Result<()>) -> Outcome<()> {
    let mut file = BufWriter::new(File::create(path)?);
    write(&mut file)?;
    Ok(file.flush()?)
}

pub fn all(bench: &Bench) -> Outcome<Vec<Workload>> {
    let mut workloads = Vec::new();
    if let Some(shared) = &bench.shared {
        let data = |path: &str| shared.join("data").join(path);
        workloads.extend([
            Workload { ascent: Some("galen"), ..Workload::new("Galen", vec![data("galen/el-calc.rls")]) },
            Workload::new("LUBM, 20 copies", vec![lubm(bench, shared, 20)?]),
            Workload::new("doctors-100k", vec![data("chasebench/doctors-100k")]),
            Workload::new("deep-100", vec![data("chasebench/deep-100")]),
            Workload::new("deep-200", vec![data("chasebench/deep-200")]),
            Workload::new("Set classification, 00668", vec![data("sets/classification.rls"), data("sets/00668.rls")]),
        ]);
        for (name, size) in [("body", 300), ("equivalence", 1500)] {
            let inputs = vec![shape(bench, shared, name, size)?];
            workloads.push(Workload { suits_nemo: false, ..Workload::new(&format!("`{name}`, {size}"), inputs) });
        }
    }
    let datalog_first = |name: &'static str, file: &str, text: String| -> Outcome<Workload> {
        Ok(Workload { suits_nemo: false, ..Workload::new(name, vec![write(bench, file, &text)?]) })
    };
    workloads.extend([
        Workload::new("QBF, 16 variables", vec![qbf(bench, 16)?]),
        graph(bench, "Transitive closure", "closure", inputs::CLOSURE, &inputs::random_graph(2500))?,
        graph(bench, "Same generation", "generation", inputs::SAME_GENERATION, &inputs::random_tree(5000))?,
        graph(bench, "Triangles, skewed", "triangles", inputs::TRIANGLES, &inputs::skewed_graph(200_000))?,
        datalog_first("Sets, 9 elements", "sets.rls", inputs::sets(9))?,
        datalog_first("Sequences, 4 levels", "sequences.rls", inputs::sequences(4))?,
    ]);
    for generated in &language::ALL {
        workloads.push(with_tables(bench, generated)?);
    }
    for document in rdf::ALL {
        workloads.push(with_triples(bench, document)?);
    }
    Ok(workloads)
}
