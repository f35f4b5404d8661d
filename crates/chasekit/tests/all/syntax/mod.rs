//! From text to a program and back, and the checks that a program has to pass.

mod equality;
mod expressions;
mod parsing;
mod rule_files;
