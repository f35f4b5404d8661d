//! Flags, output and exit codes.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;

use serde_json::json;

use crate::{case, command, file, run};

#[test]
fn analyze_has_its_json_fields() {
    let report = run(&[&"analyze", &case("sets"), &"--json"]).json();
    let expected = json!({
        "verdict": "terminates", "criterion": "saturation", "weakly_acyclic": false, "jointly_acyclic": false,
        "saturating": true, "rank": 1, "arboreous": true, "path_guarded": true, "tree_chase": true,
        "graph": {"vertices": 1, "edges": 1}, "witness": null,
    });
    expected
        .as_object()
        .unwrap()
        .iter()
        .for_each(|(field, value)| assert_eq!(report.get(field), Some(value), "{field}"));
    let starved = run(&[&"analyze", &case("sets"), &"--json", &"--budget", &"0"]).json();
    assert_eq!((&starved["verdict"], &starved["saturating"]), (&json!("unknown"), &json!(null)));
}

#[test]
fn analyze_reports_counters_and_the_order_of_triggers() {
    let (_folder, rules) = file("r.rls", "r(!y) :- n(1) .  n(?x + 1) :- n(?x) .  :- r(?y), ~n(?y) .");
    let report = run(&[&"analyze", &rules, &"--json"]).json();
    let fields = ["verdict", "unbounded_cycles", "may_depend_on_order"].map(|field| report[field].clone());
    assert_eq!(fields, [json!("unknown"), json!([[2]]), json!(true)]);
}

#[test]
fn param_sets_a_parameter() {
    let (_folder, rules) = file("r.rls", "@parameter $limit = 1 . @parameter $name . p($name, $limit) .");
    let print =
        |first: &str, second: &str| run(&[&"chase", &rules, &"--print", &"p", &"--param", &first, &"--param", &second]);
    assert_eq!(print("name=ada", "limit=2 * 3").out, "ada,6\n");
    let misspelt = print("name=ada", "limti=2");
    assert!(misspelt.code == 1 && misspelt.err.contains("did you mean `limit`?"), "{}", misspelt.err);
    let unquoted = print("name=a b", "limit=2");
    assert!(unquoted.code == 1 && unquoted.err.contains("double quotes"), "{}", unquoted.err);
    assert_eq!(print("name", "limit=2").code, 2);
}

#[test]
fn a_witness_can_be_chased() {
    let (folder, rules) = file("r.dlgp", "r(X, Y), a(Y) :- a(X).");
    let report = run(&[&"analyze", &rules, &"--json", &"--check"]);
    assert_eq!((report.code, &report.json()["verdict"]), (4, &json!("diverges")));
    let facts = folder.path().join("w.dlgp");
    fs::write(&facts, report.json()["witness"]["database"].as_str().unwrap()).unwrap();
    let chase = run(&[&"chase", &rules, &facts, &"--json", &"--max-nulls", &"50"]);
    assert_eq!((chase.code, &chase.json()["status"], &chase.json()["nulls"]), (3, &json!("stopped"), &json!(50)));
    assert!(chase.err.contains("--max-nulls"));
}

#[test]
fn check_can_ask_about_the_own_database_alone() {
    let rules = case("head-blocks-itself");
    assert_eq!(run(&[&"analyze", &rules, &"--check"]).code, 4);
    let own = run(&[&"analyze", &rules, &"--check", &"--database", &"--json"]);
    assert_eq!((own.code, &own.json()["own_database"]), (0, &json!("terminates")));
}

#[test]
fn certificates_and_pictures_are_written_once() {
    let folder = tempfile::tempdir().unwrap();
    let [proof, dot, svg] = ["proof", "g.dot", "g.svg"].map(|name| folder.path().join(name));
    assert_eq!(run(&[&"analyze", &case("sets"), &"--certificate", &proof, &"--dot", &dot, &"--svg", &svg]).code, 0);
    assert!(
        fs::read_to_string(&dot).unwrap().starts_with("digraph")
            && fs::read_to_string(&svg).unwrap().starts_with("<svg")
    );
    assert_eq!(run(&[&"verify", &case("sets"), &"--certificate", &proof]).code, 0);
    assert_eq!(run(&[&"verify", &case("sets-no-step"), &"--certificate", &proof]).code, 1);
    assert_eq!(run(&[&"analyze", &case("sets"), &"--dot", &dot]).code, 1);
    assert_eq!(run(&[&"analyze", &case("sets"), &"--dot", &dot, &"--overwrite"]).code, 0);
}

#[test]
fn chase_summarises_prints_and_writes() {
    let (folder, rules) = file("r.rls", "@prefix ex: <http://e/> . ex:r(?x, !y), s(?x) :- p(?x) . p(\"a, b\") .");
    let expected =
        json!({"status": "complete", "facts": 3, "nulls": 1, "predicates": {"http://e/r": 1, "s": 1, "p": 1}});
    assert_eq!(run(&[&"chase", &rules, &"--json"]).json(), expected);
    assert_eq!(run(&[&"chase", &rules, &"--print", &"ex:r"]).out, "\"a, b\",_:0\n");
    let tree = run(&[&"chase", &rules, &"--json", &"--tree"]).json();
    assert_eq!((&tree["facts"], &tree["predicates"]["http://e/r"]), (&json!(2), &json!(0)));
    let out = folder.path().join("out");
    assert_eq!(run(&[&"chase", &rules, &"--out", &out]).code, 0);
    assert_eq!(
        (fs::read_dir(&out).unwrap().count(), fs::read_to_string(out.join("s.csv")).unwrap().as_str()),
        (2, "\"a, b\"\n")
    );
    assert_eq!(run(&[&"chase", &rules, &"--out", &out]).code, 1);
    assert_eq!(run(&[&"chase", &rules, &"--out", &out, &"--overwrite"]).code, 0);
}

#[test]
fn query_prints_answers_or_a_truth_value_with_either_chase() {
    let queries = [
        ("q(?x) :- su(?x, ?S, ?S) .", "a\nb\nc\n"),
        ("q() :- su(a, ?S, ?T) .", "true\n"),
        ("q() :- su(d, ?S, ?T) .", "false\n"),
    ];
    for (query, expected) in queries {
        assert_eq!(run(&[&"query", &case("sets"), &"--query", &query]).out, expected);
        assert_eq!(run(&[&"query", &case("sets"), &"--query", &query, &"--tree"]).out, expected);
    }
}

#[test]
fn an_unfinished_run_gives_results_only_on_request_and_never_says_false() {
    let stopped = |query: &str, flag: &str| {
        let run = run(&[&"query", &case("sets"), &"--query", &query, &"--max-nulls", &"1", &flag]);
        assert_eq!(run.code, 3);
        run.out
    };
    assert_eq!(stopped("q(?x) :- su(?x, ?S, ?S) .", "--threads=1"), "");
    assert_eq!(stopped("q(?x) :- su(?x, ?S, ?S) .", "--partial"), "a\n");
    assert_eq!(stopped("q() :- su(c, ?S, ?S) .", "--partial"), "");
}

#[test]
fn an_open_query_counts_its_answers_and_prints_only_the_certain_ones() {
    let (_folder, rules) =
        file("r.rls", "r(?y, !z) :- r(?x, ?y) .  r(?x, ?z) :- r(?x, ?y), r(?y, ?z) .  r(a, b) . r(c, c) .");
    let ask =
        |flag: &str| run(&[&"query", &rules, &"--query", &"q(?x) :- r(?x, ?y), r(?y, ?y)", &"--max-nulls=40", &flag]);
    for (run, out) in [(ask("--threads=1"), ""), (ask("--partial"), "c\n")] {
        assert_eq!((run.code, run.out.as_str()), (3, out));
        assert!(
            run.err.contains("1 answer is certain, and 2 more are open") && run.err.contains("--max-nulls"),
            "{}",
            run.err
        );
    }
}

#[test]
fn an_endless_chase_points_to_query() {
    let rules = case("endless-chain");
    assert!(run(&[&"analyze", &rules]).out.contains("`chasekit query`"));
    assert!(run(&[&"chase", &rules]).err.contains("`chasekit query`"));
    assert!(!run(&[&"analyze", &case("sets")]).out.contains("`chasekit query`"));
}

#[test]
fn a_query_opens_only_the_tables_that_it_needs() {
    let (_folder, rules) =
        file("r.rls", r#"@import gone :- csv { resource = "gone.csv" } .  p(a) .  r(?x) :- gone(?x) ."#);
    assert_eq!(run(&[&"query", &rules, &"--query", &"q(?x) :- p(?x)"]).out, "a\n");
    assert_eq!(run(&[&"query", &rules, &"--query", &"q(?x) :- r(?x)"]).code, 1);
}

#[test]
fn each_failure_has_its_exit_code_and_message() {
    let ((_first, broken), (_second, violated)) =
        (file("r.rls", "p(?x) :- q(?y) ."), file("r.rls", "p(a) . :- p(?x) ."));
    let failures = [
        (run(&[&"chase", &broken]), 1, "r.rls:1:3"),
        (run(&[&"chase", &case("sets"), &"--print", &"sett"]), 1, "did you mean `set`"),
        (run(&[&"chase", &case("sets-head-constant"), &"--tree"]), 1, "?S and ?T"),
        (run(&[&"query", &case("sets"), &"--query", &"q() :- su(?x) ."]), 1, "arity"),
        (run(&[&"query", &case("sets")]), 2, "--query"),
        (run(&[&"chase", &case("sets"), &"--max-memory", &"much"]), 2, "500MB"),
        (run(&[&"chase", &case("endless-chain"), &"--timeout", &"0.05", &"--max-nulls=unlimited"]), 3, "--timeout"),
        (run(&[&"chase", &case("sequences"), &"--max-facts", &"99"]), 3, "99 facts"),
        (run(&[&"chase", &case("sets-of-sets"), &"--max-memory", &"30kB"]), 3, "--tree"),
        (run(&[&"chase", &violated]), 5, "violated by p(a)"),
        (run(&[&"query", &violated, &"--tree", &"--query", &"q() :- p(a) ."]), 5, "violated by p(a)"),
    ];
    for (run, code, words) in failures {
        assert!(run.code == code && run.err.contains(words), "{} {}", run.code, run.err);
    }
    assert_eq!(run(&[&"chase", &violated, &"--json"]).json()["status"], "inconsistent");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let numbers: String = (0..400).map(|number| format!("n({number}) .")).collect();
    let (_folder, rules) = file("r.rls", &(numbers + "p(?x, ?y) :- n(?x), n(?y) ."));
    let mut child = command()
        .arg("chase")
        .arg(rules)
        .args(["--print", "p"])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "0,0");
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[cfg(unix)]
#[test]
fn ctrl_c_says_how_far_the_chase_got() {
    let (_folder, rules) = file("r.rls", "r(?y, !z) :- r(?x, ?y) . r(a, b) . p() :- absent() .");
    let mut child = command()
        .arg("chase")
        .arg(rules)
        .args(["--timeout", "20", "--max-nulls", "unlimited"])
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The warning about `absent` shows that the program has started, and handles the signal.
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(messages.next().unwrap().contains("nothing supplies"));
    assert!(
        std::process::Command::new("sh").arg("-c").arg(format!("kill -INT {}", child.id())).status().unwrap().success()
    );
    assert!(messages.any(|line| line.starts_with("interrupted") && line.contains("facts and")));
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_clash_exits_with_5_unless_names_may_merge() {
    let (folder, rules) = file(
        "r.rls",
        "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .  boss(lee, kim) . boss(lee, sam) . @export boss :- csv {} .",
    );
    let clash = run(&[&"chase", &rules, &"--json"]);
    assert_eq!((clash.code, &clash.json()["status"]), (5, &json!("inconsistent")));
    let message = "rule 1 equates kim and sam, because of boss(lee, kim), boss(lee, sam)";
    assert!(clash.err.contains(message) && clash.err.contains("r.rls:1:1"), "{}", clash.err);
    let partial = run(&[&"query", &rules, &"--partial", &"--query", &"q(?x) :- boss(?x, kim) ."]);
    assert_eq!((partial.code, partial.out.as_str()), (5, "lee\n"));

    assert_eq!(run(&[&"chase", &rules, &"--unique-names", &"no", &"--out", &folder.path()]).code, 0);
    let exported = fs::read_to_string(folder.path().join("boss.csv")).unwrap();
    assert_eq!(exported, "lee,kim\nlee,sam\n");
}
