//! Slow and plain versions of the library's algorithms, and random programs to hold them against.

pub mod brute_force;
pub mod checker;
pub mod equality;
#[cfg(feature = "files")]
pub mod folder;
pub mod generator;
pub mod guarded;
pub mod live;
pub mod naive;
pub mod orders;
pub mod search;
pub mod stratified;
pub mod tangled;
pub mod verdicts;

use std::collections::BTreeSet;

use chasekit::{Answers, Chase, Error, Fact, Facts, Options, Program};
use chasekit_engine::Thresholds;
use generator::Dice;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};

pub fn parse(text: &str) -> Program {
    text.parse().unwrap_or_else(|error| panic!("{error}"))
}

pub fn case(name: &str) -> Program {
    parse(&case_text(name))
}

pub fn case_text(name: &str) -> String {
    std::fs::read_to_string(format!("{}/examples/rules/{name}.rls", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub fn null_free(facts: impl IntoIterator<Item = Fact>) -> BTreeSet<Fact> {
    facts.into_iter().filter(|fact| !fact.values().iter().any(|value| value.is_null())).collect()
}

pub fn listed(facts: Facts<'_>) -> Vec<String> {
    facts.iter().map(|fact| fact.to_string()).collect()
}

pub fn sorted(answers: Answers) -> Vec<String> {
    let mut rows: Vec<String> = answers.map(|answer| answer.to_string()).collect();
    rows.sort();
    rows
}

/// The answers to `query`, or the message of the input error. A chase and a search have to agree on it.
pub fn ask(text: &str, query: &str) -> Result<Vec<String>, String> {
    let program = parse(text);
    let query = program.parse_query(query).unwrap();
    let searched = chasekit::query(&program, &query).map(|reply| reply.complete().unwrap());
    let chased = Chase::new(&program).run().and_then(|model| model.answers(&query));
    let [searched, chased] = [searched, chased].map(|outcome| match outcome {
        Ok(answers) => Ok(sorted(answers)),
        Err(Error::Input(error)) => Err(error.to_string()),
        Err(error) => panic!("{error}\n{text}"),
    });
    assert_eq!(searched.as_ref().ok(), chased.as_ref().ok(), "{text}{query}");
    chased
}

/// Runs `property` on seeded dice, and returns the share of the runs in which it had something to check.
///
/// `CHASEKIT_CASES` multiplies the number of runs.
pub fn check(cases: u32, property: impl Fn(&mut Dice<'_>) -> bool) -> f64 {
    check_with_rolls(cases, 400, property)
}

/// The number of runs, where there are usually so many.
pub fn cases(usual: u32) -> u32 {
    usual * std::env::var("CHASEKIT_CASES").map_or(1, |factor| factor.parse().unwrap())
}

/// The number of threads, if the case of these dice is among the quarter that runs with [`Thresholds::LOW`]. The last
/// roll decides, so shrinking goes back to the usual thresholds unless the failure needs low ones.
fn low_threshold_threads(bytes: &[u8]) -> Option<usize> {
    match bytes.last()? % 8 {
        6 => Some(2),
        7 => Some(3),
        _ => None,
    }
}

/// Runs `property` on `cases` seeded dice of `rolls` rolls each, and returns the share in which it had something to
/// check.
pub fn check_with_rolls(cases: u32, rolls: usize, property: impl Fn(&mut Dice<'_>) -> bool) -> f64 {
    let cases = self::cases(cases);
    let config = Config { cases, rng_seed: RngSeed::Fixed(2024), failure_persistence: None, ..Config::default() };
    let counted = std::cell::Cell::new(0);
    let outcome = TestRunner::new(config).run(&proptest::collection::vec(any::<u8>(), rolls), |bytes| {
        let options = low_threshold_threads(&bytes)
            .map_or_else(Options::new, |threads| Thresholds::LOW.apply_to(Options::new().threads(threads)));
        counted.set(counted.get() + u32::from(property(&mut Dice::new(&bytes).with_options(options))));
        Ok(())
    });
    match outcome {
        Ok(()) => {}
        Err(TestError::Fail(reason, bytes)) => match low_threshold_threads(&bytes) {
            Some(threads) => panic!("with low thresholds, on {threads} threads: {reason}"),
            None => panic!("{reason}"),
        },
        Err(error) => panic!("{error}"),
    }
    f64::from(counted.get()) / f64::from(cases)
}
