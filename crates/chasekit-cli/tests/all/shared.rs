//! Other people's rule sets, from the folder `shared` beside the repository.

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};

use crate::{case, run};

pub fn shared(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../../shared").join(path)
}

fn table(path: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_path(shared(path)).unwrap().deserialize().map(Result::unwrap).collect()
}

#[test]
#[ignore = "needs ../shared"]
fn galen_gives_the_same_rows_on_any_number_of_threads() {
    let rules = shared("data/galen/el-calc.rls");
    let counts = &run(&[&"chase", &rules, &"--json"]).json()["predicates"];
    let inferred = |name: &str| &counts[format!("http://rulewerk.semantic-web.org/inferred/{name}")];
    let found = [inferred("init"), inferred("ex"), inferred("subClassOf"), &counts["mainSubClassOf"]];
    assert_eq!(found, [25_963, 309_713, 1_091_144, 455_126]);
    let on = |threads: &str| run(&[&"chase", &rules, &"--print", &"inf:ex", &"--threads", &threads]).out;
    assert!(on("1").lines().count() == 309_713 && on("1") == on("4"));
}

#[test]
#[ignore = "needs ../shared"]
fn set_classification() {
    let rules = shared("data/sets/classification.rls");
    assert_eq!(run(&[&"chase", &rules, &shared("data/sets/00668.rls"), &"--json"]).json()["predicates"]["sc"], 114_052);
    let report = run(&[&"analyze", &rules, &"--json"]).json();
    let found =
        ["verdict", "saturating", "rank", "arboreous", "path_guarded", "jointly_acyclic"].map(|field| &report[field]);
    assert_eq!(json!(found), json!(["terminates", true, 1, true, false, false]));
}

#[test]
#[ignore = "needs ../shared"]
fn chasebench() {
    let rows = table("data/chasebench/answers.csv");
    assert_eq!(rows.len(), 63);
    for row in rows {
        let scenario = shared("data/chasebench").join(&row["scenario"]);
        let answers = run(&[
            &"query",
            &scenario,
            &"--query-file",
            &scenario.join("queries").join(&row["query"]).with_extension("txt"),
        ]);
        assert_eq!(
            (answers.code, answers.out.lines().count().to_string()),
            (0, row["answers"].clone()),
            "{row:?} {}",
            answers.err
        );
    }
    for (scenario, facts) in [("tgds", 8), ("weak", 2)] {
        assert_eq!(
            run(&[&"chase", &shared("data/chasebench").join(scenario), &"--tree", &"--json"]).json()["facts"],
            facts
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn oxford() {
    let (rows, folder) = (table("data/oxford/expected.csv"), tempfile::tempdir().unwrap());
    assert_eq!(rows.len(), 158);
    for row in rows {
        let rules = shared("data/oxford").join(&row["name"]).with_extension("dlgp");
        let report = run(&[&"analyze", &rules, &"--json"]).json();
        let field = |name: &str| report.get(name).unwrap_or(&report["graph"][name]).to_string();
        for name in ["vertices", "edges", "weakly_acyclic", "jointly_acyclic", "saturating"] {
            assert!(field(name) != "null" && (row[name].is_empty() || row[name] == field(name)), "{name} of {row:?}");
        }
        let program = chasekit::files::read_program([&rules]).unwrap();
        assert_eq!(chasekit::Analyzer::new(&program).is_mfa(), Ok(row["mfa"] == "true"), "{row:?}");
        let file = folder.path().join(&row["name"]).with_extension("dlgp");
        if let Value::String(database) = &report["witness"]["database"] {
            fs::write(&file, database).unwrap();
            assert_eq!(
                run(&[&"chase", &rules, &file, &"--max-nulls", &"3000", &"--max-facts", &"300000"]).code,
                3,
                "{row:?}"
            );
        } else {
            assert_eq!(report["verdict"], "terminates", "{row:?}");
        }
        if report["saturating"] == true {
            assert_eq!(run(&[&"analyze", &rules, &"--certificate", &file]).code, 0);
            assert_eq!(run(&[&"verify", &rules, &"--certificate", &file]).code, 0, "{row:?}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn few_random_cyclic_programs_stay_unknown() {
    let programs: Vec<String> = serde_json::from_slice(&fs::read(shared("data/random/cyclic.json")).unwrap()).unwrap();
    let mut unknown = 0;
    for rules in &programs {
        // A quarter of the default, to keep this short.
        let options = || chasekit::Options::new().budget(50_000_000).max_nulls(100).max_facts(1000);
        let analysis = chasekit::Analyzer::with_options(&rules.parse().unwrap(), options()).analyze();
        unknown += usize::from(analysis.verdict() == chasekit::Verdict::Unknown);
        if let Some(witness) = analysis.witness() {
            let program = format!("{rules}{}", witness.database_text()).parse().unwrap();
            assert!(chasekit::Chase::with_options(&program, options()).run().is_err(), "{program}");
        }
    }
    assert!(programs.len() == 1000 && unknown <= 25, "{unknown}");
}

#[test]
#[ignore = "needs ../shared"]
fn the_tree_chase_decides_200_formulas() {
    let (folder, mut truths) = (tempfile::tempdir().unwrap(), 0);
    for seed in 0..200_usize {
        let numbers = [seed, 3 + seed % 7, 2 + seed % 11].map(|number| number.to_string());
        let facts = Command::new("python3").arg(shared("tools/qbf.py")).args(numbers).output().unwrap().stdout;
        let (file, is_true) = (folder.path().join("facts.rls"), facts.starts_with(b"% sat(root): true"));
        fs::write(&file, facts).unwrap();
        let answer = run(&[&"query", &case("qbf"), &file, &"--tree", &"--query", &"q() :- sat(root) ."]);
        assert_eq!(answer.out.trim(), is_true.to_string(), "seed {seed}");
        truths += usize::from(is_true);
    }
    assert!((40..160).contains(&truths), "{truths}");
}

#[test]
#[ignore = "needs ../shared"]
fn chasebench_with_equality_rules() {
    let rows = table("data/equality/answers.csv");
    assert_eq!(rows.len(), 18);
    let doctors = shared("data/equality/doctors-10k");
    for row in rows {
        let data =
            if row["scenario"] == "doctors-10k" { doctors.clone() } else { shared("data/chasebench/doctors-100k") };
        let query = data.join("queries").join(&row["query"]).with_extension("txt");
        let answers = run(&[&"query", &doctors, &"--data", &data.join("data"), &"--query-file", &query]);
        assert_eq!((answers.code, answers.out.lines().count().to_string()), (0, row["answers"].clone()), "{row:?}");
    }
    let model = chasekit::chase(&chasekit::files::read_program([shared("data/equality/vldb2010")]).unwrap()).unwrap();
    assert_eq!(model.facts().iter().filter(|fact| !fact.values().iter().any(|it| it.is_null())).count(), 3);
    let clash = run(&[&"chase", &shared("data/equality/tgdsEgdsLarge")]);
    assert!(clash.code == 5 && clash.err.contains("equates 40 and 44"), "{}", clash.err);
}

#[test]
#[ignore = "needs ../shared"]
fn ontologies_with_equality_rules() {
    let folder = tempfile::tempdir().unwrap();
    let mut verdicts = Vec::new();
    for entry in fs::read_dir(shared("data/equality/oxford")).unwrap() {
        let rules = entry.unwrap().path();
        let report = run(&[&"analyze", &rules, &"--json"]).json();
        if let Value::String(database) = &report["witness"]["database"] {
            let file = folder.path().join("witness.dlgp");
            fs::write(&file, database).unwrap();
            let chased = run(&[&"chase", &rules, &file, &"--max-nulls", &"3000", &"--max-facts", &"300000"]);
            assert_eq!(chased.code, 3, "{rules:?} {}", chased.err);
        }
        verdicts.push((report["verdict"].clone(), report["weakly_acyclic"] == true));
    }
    let count = |verdict: &str, is_weakly_acyclic: bool| {
        verdicts.iter().filter(|it| **it == (json!(verdict), is_weakly_acyclic)).count()
    };
    assert_eq!([count("terminates", true), count("terminates", false), count("diverges", false)], [11, 2, 12]);
}

#[test]
#[ignore = "needs ../shared"]
fn queries_on_endless_ontologies() {
    let (rows, folder) = (table("data/endless/answers.csv"), tempfile::tempdir().unwrap());
    assert_eq!(rows.len(), 150);
    for row in rows {
        let text = fs::read_to_string(shared("data/oxford").join(&row["name"]).with_extension("dlgp")).unwrap();
        let rules = folder.path().join("rules.dlgp");
        fs::write(&rules, text.lines().filter(|line| !line.contains("! :-")).collect::<Vec<_>>().join("\n")).unwrap();
        let facts = shared("data/endless").join(&row["name"]).with_extension("rls");
        let answers = run(&[&"query", &rules, &facts, &"--query", &row["query"]]);
        let mut found: Vec<&str> = answers.out.lines().collect();
        let mut expected: Vec<String> = serde_json::from_str(&row["answers"]).unwrap();
        found.sort_unstable();
        expected.sort_unstable();
        assert!(answers.code == 0 && found == expected, "{row:?}\n{}{}", answers.out, answers.err);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn queries_on_deep_300() {
    let (rows, base) = (table("data/deep-300/answers.csv"), shared("data/chasebench/deep-200"));
    assert_eq!(rows.len(), 7);
    let scenario = tempfile::tempdir().unwrap();
    for (folder, file) in [
        ("dependencies", base.join("dependencies/deep.st-tgds.txt")),
        ("dependencies", shared("data/deep-300/deep.t-tgds.txt")),
        ("schema", base.join("schema/deep.s-schema.txt")),
    ] {
        fs::create_dir_all(scenario.path().join(folder)).unwrap();
        fs::copy(&file, scenario.path().join(folder).join(file.file_name().unwrap())).unwrap();
    }
    for row in rows {
        let (data, query) = (base.join("data"), base.join("queries").join(&row["query"]).with_extension("txt"));
        let answers =
            run(&[&"query", &scenario.path(), &"--data", &data, &"--query-file", &query, &"--max-memory=1GB"]);
        assert_eq!(
            (answers.code, answers.out.lines().count().to_string()),
            (0, row["answers"].clone()),
            "{}",
            answers.err
        );
    }
}
