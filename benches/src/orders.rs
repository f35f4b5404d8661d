//! A table of orders as a shop would export it: a header, and five columns of five types.

use std::io::{Result, Write};
use std::time::{Duration, SystemTime};

use chasekit::ToValue;
use fastrand::Rng;

pub const ROWS: u64 = 5_000_000;
pub const RULES: &str =
    "@import order :- csv { resource = \"orders.csv\", columns = (id, customer, day, price, paid) } .";

/// Writes the table. The seed is fixed.
pub fn write(out: &mut dyn Write) -> Result<()> {
    const DAY: u64 = 86_400;
    let mut rng = Rng::with_seed(23);
    let mut word = || (0..rng.usize(4..9)).map(|_| rng.lowercase()).collect::<String>();
    let customers: Vec<String> = (0..100_000).map(|_| format!("{} {}", word(), word())).collect();
    let day = |number: u64| (SystemTime::UNIX_EPOCH + Duration::from_secs((18_000 + number) * DAY)).to_value();
    let days: Vec<String> =
        (0..3650).map(|number| day(number).expect("it is in range").text()[..10].to_owned()).collect();
    writeln!(out, "id,customer,day,price,paid")?;
    for id in 1..=ROWS {
        let (customer, day) = (&customers[rng.usize(..customers.len())], &days[rng.usize(..days.len())]);
        writeln!(out, "{id},{customer},{day},{}.{:02},{}", rng.u32(..1000), rng.u32(..100), rng.bool())?;
    }
    Ok(())
}
