//! A long-lived reasoner: it takes facts as they come, resumes, and is cancelled from another thread.

use std::time::Duration;

use chasekit::{CancelToken, Chase, Error, Fact, Limit, Options, Program, Value};

const RULES: &str = "
    reaches(?a, ?b) :- link(?a, ?b) .
    reaches(?a, ?c) :- reaches(?a, ?b), link(?b, ?c) .";

/// Links `from` to `from + 1`, and so on up to `to`.
fn add_links(chase: &mut Chase, from: i64, to: i64) -> Result<(), Error> {
    Ok((from..to).try_for_each(|host| chase.add_fact(Fact::new("link", [host, host + 1].map(Value::integer))))?)
}

/// The number of reachable pairs after each of three updates.
fn serve() -> Result<Vec<usize>, Error> {
    let (program, token): (Program, _) = (RULES.parse()?, CancelToken::new());
    let mut chase = Chase::with_options(&program, Options::new().cancel_token(token.clone()));
    let mut counts = Vec::new();
    for (from, to) in [(0, 3), (3, 4)] {
        add_links(&mut chase, from, to)?;
        counts.push(chase.run()?.facts().count("reaches"));
    }

    add_links(&mut chase, 4, 1500)?;
    let outcome = std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(Duration::from_millis(5));
            token.cancel();
        });
        chase.run().map(drop)
    });
    match outcome {
        Err(error) if error.limit() == Some(Limit::Cancelled) => println!("{error}; resuming"),
        outcome => outcome?,
    }
    token.reset();
    counts.push(chase.run()?.facts().count("reaches"));
    Ok(counts)
}

fn main() -> Result<(), Error> {
    serve()?.iter().for_each(|count| println!("{count} pairs are connected"));
    Ok(())
}

#[test]
fn nothing_is_lost_by_the_cancellation() {
    assert_eq!(serve().unwrap(), [6, 10, 1500 * 1501 / 2]);
}
