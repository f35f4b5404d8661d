//! Decides a quantified Boolean formula with the tree chase, in memory that does not grow with its 2ⁿ assignments.
//!
//! `cargo run --release --example qbf -- formula.qdimacs`, or without a file for a small built-in formula.

use std::collections::HashSet;
use std::error::Error;

use chasekit::{Fact, Options, Program, TreeChase, TreeStatistics, Value};

/// ∀x₁ ∃x₂: (x₁ ∨ x₂) ∧ (¬x₁ ∨ ¬x₂)
const SAMPLE: &str = "p cnf 2 2\na 1 0\ne 2 0\n1 2 0\n-1 -2 0\n";

#[derive(Debug, Default)]
struct Formula {
    /// Each variable, from the outermost on, and whether it is existential.
    prefix: Vec<(i64, bool)>,
    clauses: Vec<Vec<i64>>,
}

fn read_qdimacs(text: &str) -> Result<Formula, String> {
    let (mut formula, mut clause, mut bound, mut announced) = (Formula::default(), Vec::new(), HashSet::new(), None);
    for (line, number) in text.trim_start_matches('\u{feff}').lines().zip(1..) {
        let fault = |cause: &str| format!("line {number}: {cause}: `{line}`");
        let numbers = |words: &[&str]| -> Result<Vec<i64>, String> {
            words.iter().map(|word| word.parse::<i32>().map(i64::from).map_err(|_| fault("expected numbers"))).collect()
        };
        match line.split_whitespace().collect::<Vec<&str>>()[..] {
            [first, ..] if first.starts_with('c') => {}
            ["p", "cnf", _, clauses] => announced = Some(numbers(&[clauses])?[0]),
            [kind @ ("a" | "e"), ref variables @ .., "0"] => {
                for variable in numbers(variables)? {
                    if variable < 1 || !bound.insert(variable) {
                        return Err(fault("a variable is a positive number, and is quantified once"));
                    }
                    formula.prefix.push((variable, kind == "e"));
                }
            }
            ref literals => {
                for literal in numbers(literals)? {
                    if literal == 0 { formula.clauses.push(std::mem::take(&mut clause)) } else { clause.push(literal) }
                }
            }
        }
    }
    if !clause.is_empty() || announced != Some(formula.clauses.len() as i64) {
        return Err("the file needs a line `p cnf VARIABLES CLAUSES`, and that many clauses that end in 0".to_owned());
    }
    // A variable without a quantifier is existential, and outermost.
    let free = formula.clauses.iter().flatten().map(|literal| literal.abs()).filter(|&variable| bound.insert(variable));
    formula.prefix.splice(..0, free.map(|variable| (variable, true)).collect::<Vec<_>>());
    Ok(formula)
}

fn decide(formula: &Formula) -> Result<(bool, TreeStatistics), chasekit::Error> {
    let mut program: Program = include_str!("rules/qbf.rls").parse()?;
    let mut add =
        |predicate: &str, values: &[&Value]| program.add_fact(Fact::new(predicate, values.iter().copied().cloned()));
    let (start, root) = (Value::iri("start"), Value::iri("root"));
    add("latest", &[&start, &root])?;
    let mut previous = vec![start];
    for &(variable, is_existential) in &formula.prefix {
        let literals = vec![Value::integer(variable), Value::integer(-variable)];
        for (literal, sign) in literals.iter().zip(["positive", "negative"]) {
            add(if is_existential { "existential" } else { sign }, &[literal])?;
            previous.iter().try_for_each(|earlier| add("follows", &[earlier, literal]))?;
        }
        previous = literals;
    }
    let names: Vec<Value> = (0..formula.clauses.len()).map(|number| Value::iri(format!("clause{number}"))).collect();
    for (name, clause) in names.iter().zip(&formula.clauses) {
        clause.iter().try_for_each(|&literal| add("occurs", &[&Value::integer(literal), name]))?;
    }
    names.windows(2).try_for_each(|pair| add("next", &[&pair[0], &pair[1]]))?;
    match names.first().zip(names.last()) {
        Some((first, last)) => add("first", &[first]).and_then(|()| add("last", &[last]))?,
        None => add("sat", &[&root])?,
    }
    let mut chase = TreeChase::for_query(&program, &"q() :- sat(root) .".parse()?, Options::new())?;
    Ok((!chase.answers()?.is_empty(), chase.statistics()))
}

fn main() -> Result<(), Box<dyn Error>> {
    let text = match std::env::args().nth(1) {
        Some(path) => std::fs::read_to_string(&path).map_err(|error| format!("cannot read {path}: {error}"))?,
        None => SAMPLE.to_owned(),
    };
    let (is_true, statistics) = decide(&read_qdimacs(&text)?)?;
    println!("{is_true}");
    eprintln!("{} nodes visited, at most {} facts held", statistics.nodes(), statistics.most_facts());
    Ok(())
}

#[test]
fn formulas_have_their_truth() {
    let formulas = [
        (SAMPLE, true),
        ("p cnf 2 2\ne 2 0\na 1 0\n1 2 0\n-1 -2 0", false),
        ("c 2 is free\np cnf 2 2\na 1 0\n1 2 0 -1\n-2 0", false),
        ("p cnf 1 0\na 1 0", true),
        ("p cnf 1 2\ne 1 0\n1 0\n0", false),
    ];
    for (text, truth) in formulas {
        assert_eq!(decide(&read_qdimacs(text).unwrap()).unwrap().0, truth, "{text}");
    }
    assert!(
        ["", "p cnf 1 2\n1 0", "p cnf 1 1\n1", "p cnf 1 0\na 1 1 0", "p cnf 1 1\nx 0"]
            .iter()
            .all(|text| read_qdimacs(text).is_err())
    );
}

#[test]
fn a_false_formula_takes_one_visit_for_each_partial_assignment() {
    let (is_true, statistics) = decide(&read_qdimacs("p cnf 8 1\na 1 2 3 4 5 6 7 8 0\n1 5 8 0").unwrap()).unwrap();
    assert_eq!((is_true, statistics.nodes(), statistics.depth()), (false, 511, 8));
}
