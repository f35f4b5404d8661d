//! The `chasekit` command.

mod analyze;
mod arguments;
mod chase;
mod console;
mod explain;
mod failure;
mod query;
mod rows;
mod watchdog;

use std::process::ExitCode;

use clap::Parser;

use arguments::Command;
use console::Console;

fn main() -> ExitCode {
    let command = Command::parse();
    let console = Console::new(command.common());
    let outcome = match &command {
        Command::Analyze(arguments) => analyze::analyze(arguments, &console),
        Command::Verify(arguments) => analyze::verify(arguments, &console),
        Command::Chase(arguments) => chase::chase(arguments, &console),
        Command::Query(arguments) => query::query(arguments, &console),
        Command::Explain(arguments) => explain::explain(arguments, &console),
    };
    outcome.map_or_else(|failure| console.report(failure), |()| ExitCode::SUCCESS)
}
