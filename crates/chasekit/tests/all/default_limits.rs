//! The limits that hold although nobody has set them.

use std::time::Duration;

use chasekit::{Chase, Error, Inquiry, Limit, Options, Program, Query, Reply};

use crate::support::{case, parse};

fn numbers(count: usize, rules: &str) -> Program {
    parse(&((0..count).map(|number| format!("n({number}) .\n")).collect::<String>() + rules))
}

#[test]
fn a_timeout_does_not_lift_the_default_cap() {
    let wide = (0..100).map(|at| format!("!v{at}")).collect::<Vec<_>>().join(", ");
    let program = parse(&format!("r(?y, !v0), w({wide}) :- r(?x, ?y) . r(a, b) ."));
    let mut chase = Chase::with_options(&program, Options::new().timeout(Duration::from_secs(3600)));
    assert_eq!(chase.run().unwrap_err().limit(), Some(Limit::Runaway));
}

#[test]
fn the_default_cap_counts_facts_even_across_runs() {
    let program = numbers(1000, "r(?y, !z) :- r(?x, ?y) .  r(a, b) .  pair(?y, ?n) :- r(_, ?y), n(?n) .");
    let mut chase = Chase::new(&program);
    for _ in 0..2 {
        let Err(Error::Stopped(stopped)) = chase.run() else { panic!("the chase has no end") };
        assert_eq!((stopped.limit(), stopped.facts()), (Limit::Runaway, 10_000_000 + 5 * 2001));
    }
}

#[test]
fn a_chase_that_is_proved_to_end_passes_the_cap_on_facts() {
    let program = numbers(3200, "r(?x, !z) :- n(?x) .  pair(?z, ?n) :- r(_, ?z), n(?n) .");
    assert_eq!(chasekit::chase(&program).unwrap().facts().count("pair"), 3200 * 3200);
}

/// Runs the test `name` of this module again, alone in a process with 100 MB for its data. Returns whether this is that
/// process.
#[cfg(target_os = "linux")]
fn is_in_small_process(name: &str) -> bool {
    if std::env::var_os("CHASEKIT_SMALL_PROCESS").is_some() {
        return true;
    }
    let script = format!("ulimit -d 100000; exec \"$0\" --exact default_limits::{name}");
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script]).arg(std::env::current_exe().unwrap());
    let output = shell.env("CHASEKIT_SMALL_PROCESS", "1").env_remove("RUST_MIN_STACK").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("ok. 1 passed"), "{output:?}");
    false
}

#[test]
#[cfg(target_os = "linux")]
fn a_chase_stops_beside_the_memory_of_its_embedder_and_resumes_when_that_is_freed() {
    if is_in_small_process("a_chase_stops_beside_the_memory_of_its_embedder_and_resumes_when_that_is_freed") {
        let embedders = std::hint::black_box(vec![0_u8; 60 << 20]);
        let mut chase = Chase::new(&numbers(95, "all(?x, ?y, ?z) :- n(?x), n(?y), n(?z) ."));
        // To try again and again must not eat up the reserve.
        for _ in 0..20 {
            let error = chase.run().unwrap_err();
            assert!(error.limit() == Some(Limit::Memory) && error.to_string().contains("default"), "{error}");
        }
        drop(embedders);
        assert_eq!(chase.run().unwrap().facts().count("all"), 95 * 95 * 95);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn queries_and_trials_stop_at_the_default_limit_on_memory() {
    if is_in_small_process("queries_and_trials_stop_at_the_default_limit_on_memory") {
        let program = numbers(3000, "");
        let query: Query = "q(?x, ?y, ?z) :- n(?x), n(?y), n(?z) .".parse().unwrap();
        assert_eq!(chasekit::chase(&program).unwrap().answers(&query).unwrap_err().limit(), Some(Limit::Memory));
        let reply = Inquiry::new(&program, [&query]).unwrap().run().unwrap().remove(0);
        assert!(matches!(reply, Reply::Open(open) if open.stopped().limit() == Limit::Memory));

        let mut chase = Chase::with_options(&case("endless-chain"), Options::new().max_nulls(u64::MAX));
        assert_eq!(chase.run().unwrap_err().limit(), Some(Limit::Memory));
        let facts = chase.facts_so_far().len();
        assert_eq!(chase.trial(|chase| chase.run().unwrap_err().limit()), Some(Limit::Memory));
        assert_eq!(chase.facts_so_far().len(), facts);
    }
}
