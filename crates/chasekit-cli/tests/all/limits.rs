//! Limits that the system sets, pipes that stall, and signals. No test here measures time: each would hang or abort if
//! its limit did not hold.

use std::fs::{self, Permissions};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::{Run, case, file, run};

fn numbers(count: usize, rules: &str) -> String {
    (0..count).map(|number| format!("n({number}) .\n")).collect::<String>() + rules
}

/// Starts `script` in `folder`, where `$0` is the binary. Nothing writes to its stdin or reads its stdout.
fn start(script: &str, folder: &Path) -> Child {
    let mut shell = Command::new("sh");
    shell.args(["-c", script, env!("CARGO_BIN_EXE_chasekit")]).current_dir(folder);
    // Stacks count towards `ulimit`.
    shell.env_remove("RUST_MIN_STACK");
    shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Waits for `child` while its stdin and stdout stall.
fn stalled(mut child: Child) -> Run {
    let stdin = child.stdin.take();
    child.wait().unwrap();
    drop(stdin);
    Run::of(child.wait_with_output().unwrap())
}

/// Runs `script` beside a file `r.rls` with `rules`.
fn shell(rules: &str, script: &str) -> Run {
    Run::of(start(script, file("r.rls", rules).0.path()).wait_with_output().unwrap())
}

fn send(signal: &str, child: &Child) {
    assert!(Command::new("sh").arg("-c").arg(format!("kill -{signal} {}", child.id())).status().unwrap().success());
}

#[track_caller]
fn assert_stopped(run: Run, words: &str) {
    assert!(run.code == 3 && run.err.contains(words), "{} {}", run.code, run.err);
}

const PRODUCT: &str = "all(?x, ?y, ?z) :- n(?x), n(?y), n(?z) .";
const WIDE_JOIN: &str = "r(?y, !z), n(!z) :- r(?x, ?y) .  r(a, b) .  w(?a, ?b, ?c, ?d) :- n(?a), n(?b), n(?c), n(?d) .";

#[test]
fn the_default_limit_on_memory_stops_a_run_before_an_allocation_fails() {
    let sets = fs::read_to_string(case("sets")).unwrap() + "elem(?x) :- n(?x) .";
    let chain: String = (0..40_000).map(|at| format!("p{}(?y, !z) :- p{at}(?x, ?y) .\n", at + 1)).collect();
    let runs = [
        (numbers(3000, PRODUCT), "-v 200000", "chase"),
        (numbers(3000, PRODUCT), "-v 400000", "chase --threads 16"),
        (numbers(3000, PRODUCT), "-d 80000", "chase --threads 16"),
        (numbers(3000, "c(#count(?x, ?y, ?z)) :- n(?x), n(?y), n(?z) ."), "-v 200000", "chase"),
        (numbers(3000, "all(f\"{?x} and {?y}\") :- n(?x), n(?y) ."), "-d 50000", "chase"),
        (numbers(10, &sets), "-d 60000", "chase"),
        (WIDE_JOIN.to_owned(), "-d 60000", "chase"),
        (numbers(3000, ""), "-d 60000", "query --partial --query 'q(?x, ?y, ?z) :- n(?x), n(?y), n(?z)'"),
        (chain.clone(), "-d 60000", "analyze"),
        (chain, "-d 170000", "chase"),
    ];
    for (rules, limit, command) in runs {
        let run = shell(&rules, &format!("ulimit {limit}; exec \"$0\" {command} r.rls"));
        assert!(run.err.contains("the default limit"), "{limit} {command}: {}", run.err);
        assert_stopped(run, "--max-memory");
    }
}

#[test]
fn the_default_limit_on_memory_lets_a_chase_end_that_fits() {
    let run = shell(&numbers(110, PRODUCT), "ulimit -v 250000; exec \"$0\" chase r.rls --threads 16");
    assert!(run.code == 0 && run.out.contains("1331000  all"), "{run:?}");
}

#[test]
fn compiled_rules_count_towards_the_limit_on_memory() {
    let rules: String = (0..20_000).map(|at| format!("p{}(?x) :- p{at}(?x) .\n", at + 1)).collect();
    for command in ["chase", "query --query 'q(?x) :- p20000(?x)'", "chase --tree", "analyze"] {
        // The process would abort if it took much more than its limit.
        let run = shell(&rules, &format!("ulimit -d 65000; exec \"$0\" {command} r.rls --max-memory 36MB"));
        assert!(!run.err.contains("default") && !run.err.contains("were read"), "{}", run.err);
        assert_stopped(run, "the limit on memory");
    }
    assert_eq!(shell(&rules, "\"$0\" chase r.rls --max-memory 100MB").code, 0);
}

#[test]
fn compiled_patterns_stay_within_the_limit_on_memory() {
    let rules = numbers(60, r#"p(?n) :- n(?n), REGEX("a", f"(a|b[^c]){{3000}}{?n}") ."#);
    let run = shell(&rules, "ulimit -d 60000; exec \"$0\" chase r.rls --threads 1 --max-memory 10MB");
    assert_eq!(run.code, 0, "{}", run.err);
}

#[test]
fn a_timeout_ends_the_wait_for_a_pipe() {
    let import = |resource: &str| format!("@import p :- csv {{ resource = \"{resource}\" }} .");
    let runs = [
        (String::new(), "chase -"),
        (String::new(), "analyze fifo"),
        (import("-"), "chase r.rls"),
        (import("fifo"), "query r.rls --query 'q(?x) :- p(?x)'"),
        (String::new(), "query r.rls --query-file -"),
        (String::new(), "verify r.rls --certificate fifo"),
        (numbers(400, "p(?x, ?y) :- n(?x), n(?y) ."), "chase r.rls --partial --print p"),
    ];
    let started = runs.map(|(rules, command)| {
        let (folder, _) = file("r.rls", &rules);
        let time = if command.contains("--print") { 1.5 } else { 0.1 };
        (start(&format!("mkfifo fifo; exec \"$0\" {command} --timeout {time}"), folder.path()), folder)
    });
    for (child, _folder) in started {
        assert_stopped(stalled(child), "--timeout");
    }
}

#[test]
fn partial_answers_are_read_off_under_the_timeout() {
    let query = "q(?a) :- n(?a), n(?b), n(?c), n(?d), ?a + ?b + ?c + ?d = -1";
    let script = format!("\"$0\" query r.rls --partial --timeout 0.3 --query '{query}'");
    assert_stopped(shell(&numbers(3000, ""), &script), "--timeout");
}

#[test]
fn a_signal_ends_the_wait_for_a_pipe_and_nohup_holds() {
    let (folder, _) = file("r.rls", "@import p :- csv { resource = \"-\" } .  q() :- absent() .");
    let mut child = start("trap '' HUP; exec \"$0\" chase r.rls", folder.path());
    // The warning about `absent` shows that the program has started, and handles signals.
    let mut messages = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert!(messages.next().unwrap().contains("absent"));
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let ignored = status.lines().find_map(|line| line.strip_prefix("SigIgn:")).unwrap();
    assert_eq!(u128::from_str_radix(ignored.trim(), 16).unwrap() & 1, 1);
    send("TERM", &child);
    assert!(messages.any(|line| line.starts_with("interrupted")));
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_signal_leaves_no_temporary_file() {
    // All names merge, so the one stored fact of `p` is written as a billion rows.
    let names: String = (0..1000).map(|number| format!("n(a{number}) .")).collect();
    let (folder, _) = file("r.rls", &(names + "?x = a0 :- n(?x) .  p(a0, a0, a0) .  @export p :- csv {} ."));
    for signal in ["INT", "TERM", "HUP"] {
        let out = folder.path().join(signal);
        let script = format!("exec env --default-signal=HUP \"$0\" chase r.rls --unique-names no --out {signal}");
        let mut child = start(&script, folder.path());
        while !fs::read_dir(&out).is_ok_and(|files| files.count() > 0) {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::yield_now();
        }
        send(signal, &child);
        assert_stopped(stalled(child), "interrupted");
        assert_eq!(fs::read_dir(&out).unwrap().count(), 0, "{signal}");
    }
}

#[test]
fn overwriting_keeps_the_mode_of_a_file() {
    let (folder, rules) = file("r.rls", "p(a) .  @export p :- csv {} .");
    let table = folder.path().join("p.csv");
    for mode in [0o600, 0o664] {
        fs::write(&table, "old").unwrap();
        fs::set_permissions(&table, Permissions::from_mode(mode)).unwrap();
        assert_eq!(run(&[&"chase", &rules, &"--out", &folder.path(), &"--overwrite"]).code, 0);
        assert_eq!(fs::read_to_string(&table).unwrap(), "a\n");
        assert_eq!(table.metadata().unwrap().permissions().mode() & 0o777, mode);
    }
}
