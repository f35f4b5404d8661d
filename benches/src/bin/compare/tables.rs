//! Loading a CSV file by name, beside DuckDB reading it into a table.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::process::Command;

use chasekit_benches::orders;

use crate::process::{alternate_some, output};
use crate::{Bench, Outcome, workload};

pub fn compare(bench: &Bench) -> Outcome<()> {
    let rules = workload::write(bench, "orders/rules.rls", orders::RULES)?;
    let table = rules.with_file_name("orders.csv");
    let mut file = BufWriter::new(File::create(&table)?);
    orders::write(&mut file).and_then(|()| file.flush())?;
    let peer = bench.duckdb.as_ref().map(|duckdb| {
        let mut command = Command::new(duckdb);
        let sql = "CREATE TABLE orders AS FROM read_csv('orders.csv'); SELECT count(*) FROM orders;";
        command.current_dir(table.with_file_name("")).args(["-csv", "-c", sql]);
        command
    });
    let mut commands = vec![Some(bench.chase(&[rules])), peer];
    for command in commands.iter_mut().flatten() {
        if !output(command)?.contains(&orders::ROWS.to_string()) {
            return Err(format!("{command:?} has not read {} rows", orders::ROWS).into());
        }
    }
    let [Some(ours), theirs] = alternate_some(commands, bench.runs)?[..] else {
        unreachable!("there are two commands")
    };
    let theirs = theirs.map_or("–".to_owned(), |it| format!("{it} ({:.1}×)", it.seconds / ours.seconds));
    println!("\n| Workload | chasekit | DuckDB |\n|---|---|---|");
    println!("| {} rows of five types, by name | {ours} | {theirs} |", orders::ROWS);
    Ok(())
}
