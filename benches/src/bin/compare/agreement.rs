//! Checks that another engine has our result, before it is timed.

use std::collections::BTreeMap;
use std::fs;
use std::hash::BuildHasher;
use std::path::Path;
use std::process::Command;

use crate::workload::Workload;
use crate::{Bench, Outcome, process};

/// What chasekit derives on one workload.
pub struct Ours<'a> {
    bench: &'a Bench,
    workload: &'a Workload,
    summary: serde_json::Value,
    fingerprints: Vec<(usize, u64)>,
}

impl<'a> Ours<'a> {
    pub fn new(bench: &'a Bench, workload: &'a Workload) -> Outcome<Self> {
        let out = bench.scratch.join("out");
        let summary = process::output(bench.chase(&workload.inputs).args(["--json", "--out"]).arg(&out))?;
        Ok(Self { bench, workload, summary: serde_json::from_str(&summary)?, fingerprints: fingerprints(&out)? })
    }

    /// The number of facts, the input included.
    pub fn facts(&self) -> Outcome<u64> {
        Ok(self.summary["facts"].as_u64().ok_or("no number of facts")?)
    }

    /// The command for the baseline, if there is one. It may refuse rules that are not plain, as the first release
    /// does.
    pub fn baseline(&self) -> Outcome<Option<Command>> {
        let Some(mut command) = self.bench.baseline_chase(&self.workload.inputs) else { return Ok(None) };
        let out = self.bench.scratch.join("out");
        if let Err(failure) = process::output(command.arg("--out").arg(&out)) {
            return if self.workload.is_plain()? { Err(failure) } else { Ok(None) };
        }
        self.check_tables("the baseline", &out)?;
        Ok(self.bench.baseline_chase(&self.workload.inputs))
    }

    /// The command for Nemo, if it is there and can run this workload.
    pub fn nemo(&self) -> Outcome<Option<Command>> {
        let Self { bench, workload, .. } = self;
        let Some(nemo) = bench.nemo.as_ref().filter(|_| workload.suits_nemo) else { return Ok(None) };
        let rules = workload.for_nemo(bench)?;
        let out = bench.scratch.join("out");
        let command = |export: &str| {
            let mut command = Command::new(nemo);
            command.arg(&rules).arg("-I").arg(&workload.folder).args(["-e", export, "-D"]).arg(&out);
            command
        };
        process::output(&mut command("idb"))?;
        // Nemo also exports the predicates that only have facts in the rule file.
        let program = chasekit::files::read_program(&workload.inputs)?;
        let is_derived =
            |name: &str| program.rules().iter().flat_map(|rule| rule.head()).any(|atom| atom.predicate() == name);
        for (name, _) in program.predicates().filter(|&(name, _)| !is_derived(name)) {
            _ = fs::remove_file(out.join(format!("{name}.csv")));
        }
        self.check_tables("Nemo", &out)?;
        Ok(Some(command("none")))
    }

    /// The command for Ascent, if it has these rules.
    pub fn ascent(&self) -> Outcome<Option<Command>> {
        let Some(name) = self.workload.ascent else { return Ok(None) };
        let mut command = Command::new(&self.bench.ascent);
        let counts = process::output(command.arg(name).arg(&self.workload.folder))?;
        self.check_counts("Ascent", &serde_json::from_str(&counts)?)?;
        Ok(Some(command))
    }

    /// The command for the program that Soufflé compiles from `rules.dl`, if Soufflé is there.
    pub fn souffle(&self) -> Outcome<Option<Command>> {
        let Some(souffle) = &self.bench.souffle else { return Ok(None) };
        let folder = &self.workload.folder;
        let jobs = format!("--jobs={}", std::thread::available_parallelism()?);
        process::output(Command::new(souffle).current_dir(folder).args([&jobs, "-o", "compiled", "rules.dl"]))?;
        let mut command = Command::new(folder.join("compiled"));
        let sizes = process::output(command.current_dir(folder).arg(jobs))?;
        let sizes = sizes.lines().filter_map(|line| line.split_once('\t'));
        let counts = sizes.map(|(predicate, size)| Ok((predicate.to_owned(), size.parse()?)));
        self.check_counts("Soufflé", &counts.collect::<Outcome<_>>()?)?;
        Ok(Some(command))
    }

    fn check_tables(&self, engine: &str, folder: &Path) -> Outcome<()> {
        if fingerprints(folder)? != self.fingerprints {
            return Err(format!("{}: the facts without nulls of {engine} differ from ours", self.workload.name).into());
        }
        Ok(())
    }

    fn check_counts(&self, engine: &str, counts: &BTreeMap<String, usize>) -> Outcome<()> {
        let differs = |(predicate, &count): (&String, &usize)| self.summary["predicates"][predicate] != count;
        if counts.is_empty() || counts.iter().any(differs) {
            return Err(format!("{}: the counts {counts:?} of {engine} differ from ours", self.workload.name).into());
        }
        Ok(())
    }
}

/// For each table in `folder` that has any, the number of rows without a null and a checksum of their text.
///
/// Engines make different nulls, but must agree on these. Only letters and digits count, as they quote differently.
fn fingerprints(folder: &Path) -> Outcome<Vec<(usize, u64)>> {
    let mut fingerprints = Vec::new();
    for entry in fs::read_dir(folder)? {
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_path(entry?.path())?;
        let mut rows = 0;
        let mut sum = 0_u64;
        let mut record = csv::ByteRecord::new();
        while reader.read_byte_record(&mut record)? {
            if !record.iter().any(|cell| cell.starts_with(b"_:")) {
                let text: Vec<u8> = record.as_slice().iter().copied().filter(u8::is_ascii_alphanumeric).collect();
                (rows, sum) = (rows + 1, sum.wrapping_add(foldhash::quality::FixedState::default().hash_one(text)));
            }
        }
        fingerprints.extend((rows > 0).then_some((rows, sum)));
    }
    fs::remove_dir_all(folder)?;
    fingerprints.sort_unstable();
    Ok(fingerprints)
}
