//! Where rules, tables and queries come from: standard input, scenarios as they are published, and files of queries.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use tempfile::TempDir;

use crate::{Run, case, command, run};

fn folder(files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    folder
}

fn run_in(folder: &TempDir, arguments: &[&str], input: &str) -> Run {
    let mut command = command();
    command.current_dir(folder).args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // A command that fails may not read it.
    _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    Run::of(child.wait_with_output().unwrap())
}

#[track_caller]
fn assert_gives(run: Run, code: i32, out: &str, words: &str) {
    assert_eq!((run.code, run.out.as_str()), (code, out), "{}", run.err);
    assert!(run.err.contains(words) && run.err.is_empty() == words.is_empty(), "{}", run.err);
}

#[test]
fn rules_come_from_standard_input() {
    let here = folder(&[("q.csv", "a\n")]);
    let print = |flags: &[&str], input| run_in(&here, &[&["chase", "-", "--print", "p"], flags].concat(), input);
    assert_gives(print(&[], "@import q :- csv {} . p(?x) :- q(?x) ."), 0, "a\n", "");
    assert_gives(print(&["--syntax", "dlgp"], "p(X) :- q(X). q(a)."), 0, "a\n", "");
    assert_gives(print(&[], "[r] p(X) :- q(X). q(a)."), 0, "a\n", "read as DLGP");
    assert_gives(print(&[], "q(?x) -> p(?x) . q(a) ."), 0, "a\n", "read as ChaseBench");
    assert_gives(print(&[], "p(2024-01-31) ."), 1, "", "<stdin>:1:3");
    assert_gives(print(&[], "@import p :- csv { resource = \"-\" } ."), 1, "", "only be read once");
    let both = ["query", "-", "--syntax", "dlgp", "--query-file", "-"];
    assert_gives(run_in(&here, &both, "p(a). ?(X) :- p(X)."), 0, "a\n", "");
}

#[test]
fn a_table_comes_from_standard_input_as_often_as_it_is_needed() {
    let rules =
        "@import p :- tsv { resource = \"-\" } . @import r :- tsv { resource = \"\", format = (skip, string) } .";
    let here = folder(&[("sub/r.rls", rules)]);
    // It is too large to be kept in memory, and only its last row tells that it has no quoting.
    let table = (0..200_000).map(|n| format!("{n}\t\"x\"\n")).collect::<String>() + "0\t\"y\"z\n";
    assert_gives(
        run_in(&here, &["chase", "sub/r.rls"], &table),
        0,
        "complete: 200003 facts, 0 nulls\n  200001  p\n       2  r\n",
        "read as text",
    );
    assert_gives(
        run_in(&here, &["query", "sub/r.rls", "--query-file", "-"], "q() :- p(1, 2)"),
        1,
        "",
        "only be read once",
    );
}

#[test]
fn a_scenario_has_its_tables_in_a_folder_for_each_size() {
    let files = [
        ("s/dependencies/s.st-tgds.txt", "s(?x) -> t(?x) ."),
        ("s/data/10k/s.csv", "\"a\""),
        ("s/data/100k/s.csv", "b"),
        ("elsewhere/s.csv", "c"),
    ];
    let here = folder(&files);
    let print = |input: &str, flags: &[&str]| run_in(&here, &[&["chase", input, "--print", "t"], flags].concat(), "");
    assert_gives(print("s", &[]), 1, "", "several sets of them: 100k and 10k");
    assert_eq!(run_in(&here, &["analyze", "s"], "").code, 0);
    for (data, row) in [("s/data/10k", "a\n"), ("data/100k", "b\n"), ("10k", "a\n"), ("elsewhere", "c\n")] {
        assert_gives(print("s", &["--data", data]), 0, row, "");
    }
    assert_gives(print(files[0].0, &["--data", "elsewhere"]), 0, "c\n", "");
    assert_gives(print("s", &["--data", "data"]), 1, "", "s/data has: 100k and 10k");
    assert_gives(print("s", &["--data", "1m"]), 1, "", "s/data has: 100k and 10k");
    assert_gives(print(".", &[]), 1, "", "one of the scenarios in it: s");
    assert_gives(run_in(&folder(&files[..2]), &["chase", "s", "--print", "t"], ""), 0, "a\n", "");
}

#[test]
fn one_of_several_queries_is_chosen_by_label_or_number() {
    let here = folder(&[
        ("r.rls", "p(a) . r(b) ."),
        ("q.rls", "first(?x) :- p(?x) .\n#[name(\"second\")] q(?x) :- r(?x)"),
        ("q.dlgp", "[first] ?(X) :- p(X). [second] ?(X) :- r(X). ? :- p(a). ? :- p(b)."),
        ("q.txt", "first(?x) <- p(?x) . second(?x) <- r(?x) ."),
    ]);
    let ask =
        |file: &str, flags: &[&str]| run_in(&here, &[&["query", "r.rls", "--query-file", file], flags].concat(), "");
    for file in ["q.rls", "q.dlgp", "q.txt"] {
        assert_gives(ask(file, &["--name", "second"]), 0, "b\n", "");
        assert_gives(ask(file, &["--name", "1"]), 0, "a\n", "");
        assert_gives(ask(file, &["--name", "0"]), 1, "", "no query `0`");
        assert_gives(ask(file, &[]), 1, "", "1 `first`, 2 `second`");
    }
    assert_gives(ask("q.dlgp", &["--name", "q"]), 1, "", "2 queries have the label `q`");
    assert_gives(ask("q.dlgp", &["--name", "4"]), 0, "false\n", "");
}

#[test]
fn a_query_tells_the_arity_of_a_table_and_its_constants_are_checked() {
    let here = folder(&[("r.rls", "@import t :- csv {} ."), ("t.csv", "a;b\n")]);
    let ask = |query: &str| run_in(&here, &["query", "r.rls", "--query", query], "");
    assert_gives(ask("q(?x) :- t(?x)"), 0, "a;b\n", "");
    assert_gives(ask("q(?x) :- t(?x, \"b\")"), 1, "", "has the name `b`, but never the string");
}

#[test]
fn the_syntax_flag_overrides_the_extension() {
    let here = folder(&[("r.txt", "p(X) :- q(X). q(a).")]);
    assert_gives(run_in(&here, &["chase", "r.txt", "--print", "p", "--syntax", "dlgp"], ""), 0, "a\n", "");
    assert_gives(run_in(&here, &["chase", "r.txt", "--print", "p"], ""), 1, "", "r.txt:1");
}

#[test]
fn answers_are_plain_values_in_json() {
    let here = folder(&[("r.rls", "p(ann, \"a b\", 1200.70, 1e21, true, DATE(\"2031-03-01\"), 1e0 / 0) .")]);
    let ask = |query: &str| -> serde_json::Value {
        serde_json::from_str(&run_in(&here, &["query", "r.rls", "--json", "--query", query], "").out).unwrap()
    };
    let row = serde_json::json!(["ann", "a b", 1200.7, 1e21, true, "2031-03-01", "INF"]);
    let all = serde_json::json!({"complete": true, "holds": true, "columns": ["a", "b", "c", "d", "e", "f", "g"], "answers": [row]});
    assert_eq!(ask("q(?a, ?b, ?c, ?d, ?e, ?f, ?g) :- p(?a, ?b, ?c, ?d, ?e, ?f, ?g)"), all);
    let none = serde_json::json!({"complete": true, "holds": false, "columns": [], "answers": []});
    assert_eq!(ask("q() :- p(bob, _, _, _, _, _, _)"), none);
}

#[test]
fn a_null_prints_as_its_number_to_a_pipe_and_with_the_mark_of_its_result_to_a_file() {
    let here = folder(&[("r.rls", "p(!x) :- q(a) . q(a) .")]);
    assert_gives(run_in(&here, &["chase", "r.rls", "--print", "p"], ""), 0, "_:0\n", "");
    let path = here.path().join("p.csv");
    let mut to_file = crate::command();
    to_file.current_dir(&here).args(["chase", "r.rls", "--print", "p"]).stdout(std::fs::File::create(&path).unwrap());
    assert!(to_file.status().unwrap().success());
    assert_eq!(run_in(&here, &["chase", "r.rls", "--out", "out"], "").code, 0);
    let [printed, exported] = [path, here.path().join("out/p.csv")].map(|file| std::fs::read_to_string(file).unwrap());
    assert!(printed == exported && printed.starts_with("_:r"), "{printed}");
}

#[test]
fn top_can_be_asked_for_and_printed() {
    let here = folder(&[("r.dlgp", "@top t p(a). r(b).")]);
    assert_gives(run_in(&here, &["query", "r.dlgp", "--query", "q(?x) :- t(?x)"], ""), 0, "a\nb\n", "");
    assert_gives(run_in(&here, &["chase", "r.dlgp", "--print", "t"], ""), 0, "a\nb\n", "");
}

#[test]
fn limits_hold_while_rules_are_read() {
    let facts: String = (0..100_000).map(|n| format!("edge(n{n}, n{}) .\n", n + 1)).collect();
    let here = folder(&[("r.rls", &facts)]);
    for (command, flag, value) in
        [("chase", "--max-memory", "8MB"), ("analyze", "--max-memory", "1MB"), ("analyze", "--timeout", "0")]
    {
        assert_gives(run_in(&here, &[command, "r.rls", flag, value], ""), 3, "", "while the rule files were read");
    }
    let report = |command: &str| run_in(&here, &[command, "r.rls", "--json", "--timeout", "0"], "").json();
    assert_eq!(report("chase")["status"], "stopped");
    let stopped_at_once = run(&[&"analyze", &case("sets"), &"--json", &"--timeout", &"0"]).json();
    assert_eq!(stopped_at_once["verdict"], "unknown");
    assert_eq!(report("analyze"), stopped_at_once);
    assert_eq!(run_in(&here, &["chase", "r.rls", "--max-memory", "60MB"], "").code, 0);
}

#[test]
fn a_file_of_a_scenario_that_would_be_missed_is_an_error() {
    let print = |extra: &str| {
        let here = folder(&[("s/dependencies/s.txt", "s(?x) -> t(?x) ."), ("s/data/t.csv", "a"), (extra, "")]);
        run_in(&here, &["chase", "s", "--print", "t"], "")
    };
    assert_gives(print("s/data/README.md"), 0, "a\n", "README.md is not read");
    assert_gives(print("s/data/s.json"), 1, "", "s.json would not be read");
    assert_gives(print("s/dependencies/more.dlgp"), 1, "", "more.dlgp would not be read");
}

#[test]
fn a_fault_in_rls_on_standard_input_is_not_read_away_as_dlgp() {
    let run = run_in(&folder(&[("unused", "")]), &["chase", "-"], "isInteger(2) . out(1) :- isInteger(1) .");
    assert_gives(run, 1, "", "`isInteger` is a test");
}
