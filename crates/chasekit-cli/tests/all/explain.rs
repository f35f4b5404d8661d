//! `chasekit explain`.

use serde_json::json;

use crate::shared::shared;
use crate::{file, run};

const PATHS: &str = "@prefix ex: <http://example.org/> .
:- ex:path(?x, ?x) .
ex:path(?x, ?y) :- edge(?x, ?y) .
ex:path(?x, ?z) :- ex:path(?x, ?y), edge(?y, ?z), ~closed(?y) .
edge(a, b) . edge(b, c) . edge(c, d) . closed(c) .";

#[test]
fn json_has_the_steps_with_their_premises_first() {
    let (_folder, rules) = file("r.rls", PATHS);
    let explained = run(&[&"explain", &rules, &"--fact", &"ex:path(a, c)", &"--json"]);
    let input = |fact: &str| json!({"fact": fact, "rule": null, "premises": [], "kind": "input", "file": rules});
    let steps = json!([
        input("edge(a, b)"),
        {"fact": "<http://example.org/path>(a, b)", "rule": 1, "premises": [0], "kind": "rule"},
        input("edge(b, c)"),
        {"fact": "<http://example.org/path>(a, c)", "rule": 2, "premises": [1, 2], "kind": "rule", "absent": ["no closed(b)"]},
    ]);
    assert_eq!((explained.code, explained.json()), (0, json!({"holds": true, "steps": steps, "misses": []})));
}

#[test]
fn a_fact_that_does_not_hold_exits_with_6_and_gets_no_picture() {
    let (folder, rules) = file("r.rls", PATHS);
    let picture = folder.path().join("proof.svg");
    let explained = run(&[&"explain", &rules, &"--fact", &"ex:path(a, d)", &"--svg", &picture]);
    assert_eq!(explained.code, 6);
    assert!(
        explained.out.contains("edge(?x, ?y) fails, as in edge(a, d)")
            && explained.out.contains("because of closed(c)")
    );
    assert!(!picture.exists());
    let misses = &run(&[&"explain", &rules, &"--fact", &"ex:path(a, d)", &"--json"]).json()["misses"];
    assert_eq!(
        misses[1],
        json!({"rule": 2, "literal": "~closed(?y)", "culprit": "closed(c)", "bindings": {"x": "a", "y": "c", "z": "d"}})
    );
    let misspelt = run(&[&"explain", &rules, &"--fact", &"egde(a, b)"]);
    assert!(misspelt.code == 6 && misspelt.err.contains("did you mean `edge`?"));
}

#[test]
fn pictures_are_written_but_not_over_other_files() {
    let (folder, rules) = file("r.rls", PATHS);
    let [dot, svg] = ["proof.dot", "proof.svg"].map(|name| folder.path().join(name));
    let draw =
        || run(&[&"explain", &rules, &"--query", &"q(?x) :- ex:path(?x, d) .", &"--dot", &dot, &"--svg", &svg]).code;
    assert_eq!([draw(), draw()], [0, 1]);
    assert!([dot, svg].iter().all(|path| std::fs::read_to_string(path).unwrap().contains("answer (c)")));
}

#[test]
fn an_endless_chase_proves_what_it_has_and_leaves_the_rest_unknown() {
    let (_folder, rules) = file("r.rls", "next(?y, !z) :- next(?x, ?y) .  next(a, b) .");
    let explain = |fact: &str| run(&[&"explain", &rules, &"--fact", &fact, &"--max-nulls", &"5", &"--json"]);
    let (known, unknown) = (explain("next(_:0, _:1)"), explain("next(b, a)"));
    assert_eq!((known.code, &known.json()["steps"][2]["nulls"]), (0, &json!({"z": "_:1"})));
    assert_eq!((unknown.code, &unknown.json()["holds"]), (3, &json!(null)));
}

#[test]
fn a_violation_or_a_clash_is_explained_on_request_and_else_exits_with_5() {
    for (more, last) in
        [("edge(b, a) .", "violation"), ("?y = ?z :- edge(?x, ?y), edge(?x, ?z) .  edge(a, c) .", "b = c")]
    {
        let (_folder, rules) = file("r.rls", &format!("{PATHS} {more}"));
        let asked = run(&[&"explain", &rules, &"--inconsistency"]);
        assert!(asked.code == 0 && asked.out.starts_with(last), "{}", asked.out);
        let other = run(&[&"explain", &rules, &"--fact", &"edge(a, b)"]);
        assert!(other.code == 5 && other.out.starts_with("edge(a, b)  input"));
    }
    let (_folder, rules) = file("r.rls", PATHS);
    assert_eq!(run(&[&"explain", &rules, &"--inconsistency"]).code, 6);
}

#[test]
fn bad_questions_are_refused() {
    let (_folder, rules) = file("r.rls", PATHS);
    for (arguments, code, word) in [
        (["--fact", "edge(a)", "--json"], 1, "arity"),
        (["--fact", "edge(a, ?x)", "--json"], 1, "?x"),
        (["--fact", "edge(a, b)", "--tree"], 1, "--tree"),
        (["--fact", "edge(a, b)", "--inconsistency"], 2, "cannot be used"),
    ] {
        let refused = run(&[&"explain", &rules, &arguments[0], &arguments[1], &arguments[2]]);
        assert!(refused.code == code && refused.err.contains(word) && refused.out.is_empty(), "{}", refused.err);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn a_fact_of_galen_rests_on_its_tables_in_the_same_way_on_any_number_of_threads() {
    let rules = shared("data/galen/el-calc.rls");
    let rows = run(&[&"chase", &rules, &"--print", &"mainSubClassOf"]).out;
    let row = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(rows.as_bytes())
        .into_records()
        .last()
        .unwrap()
        .unwrap();
    let name = |cell: &str| if cell.starts_with(['<', '"']) { cell.to_owned() } else { format!("<{cell}>") };
    let fact = format!("mainSubClassOf({}, {})", name(&row[0]), name(&row[1]));
    let on = |threads: &str| run(&[&"explain", &rules, &"--fact", &fact, &"--json", &"--threads", &threads]).json();
    let report = on("1");
    let steps = report["steps"].as_array().unwrap();
    let is_from_table = |step: &serde_json::Value| step["file"].as_str().is_some_and(|file| file.ends_with(".csv.gz"));
    assert!(steps.len() > 10 && steps.iter().all(|step| step["rule"].is_null() == is_from_table(step)), "{report}");
    assert_eq!(report, on("4"));
}
