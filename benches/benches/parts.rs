//! Each part of chasekit alone, on generated inputs.

use chasekit::{Chase, Options, Program, analyze, files, tree_chase};
use chasekit_benches as inputs;
use criterion::{Criterion, criterion_group, criterion_main};

fn parse(text: &str) -> Program {
    text.parse().expect("a generated program is valid")
}

fn with_edges(rules: &str, edges: &inputs::Edges) -> Program {
    parse(
        &edges
            .iter()
            .map(|(from, to)| format!("edge(v{from}, v{to}) .\n"))
            .chain([rules.to_owned()])
            .collect::<String>(),
    )
}

/// A hierarchy of classes, each with a successor in the next. With `wraps`, the last leads to the first.
fn ontology(classes: usize, wraps: bool) -> String {
    let class = |at: usize| {
        let next = if wraps { (at + 1) % classes } else { at + 1 };
        format!("r{}(?x, !y), c{next}(!y) :- c{at}(?x) .\nd{}(?x) :- c{at}(?x) .\n", at % 7, at / 3)
    };
    (0..classes).map(class).collect()
}

fn bench_chase(criterion: &mut Criterion, name: &str, program: &Program) {
    let run = || Chase::with_options(program, Options::new().threads(1)).finish().expect("the chase ends");
    criterion.bench_function(name, |bencher| bencher.iter(run));
}

fn parsing(criterion: &mut Criterion) {
    let text = ontology(5000, false);
    criterion.bench_function("parse/10000 rules", |bencher| bencher.iter(|| parse(&text)));
}

fn loading(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().expect("a temporary folder");
    let (rules, table) = (folder.path().join("rules.rls"), folder.path().join("edge.csv"));
    std::fs::write(table, inputs::as_csv(&inputs::random_graph(100_000))).expect("the table is written");
    std::fs::write(&rules, "@import edge :- csv {} .").expect("the rules are written");
    bench_chase(criterion, "load/200000 rows", &files::read_program([rules]).expect("the rules are read"));
}

fn joins(criterion: &mut Criterion) {
    bench_chase(criterion, "join/closure", &with_edges(inputs::CLOSURE, &inputs::random_graph(500)));
    bench_chase(criterion, "join/same generation", &with_edges(inputs::SAME_GENERATION, &inputs::random_tree(1500)));
    bench_chase(criterion, "join/triangles", &with_edges(inputs::TRIANGLES, &inputs::skewed_graph(20_000)));
}

fn existential_steps(criterion: &mut Criterion) {
    bench_chase(criterion, "existential/sets of 7", &parse(&inputs::sets(7)));
    bench_chase(criterion, "existential/qbf of 11", &parse(&inputs::qbf(11, 15)));
}

fn analysis(criterion: &mut Criterion) {
    let programs = [
        ("sequences", inputs::SEQUENCES.to_owned()),
        ("acyclic", ontology(2000, false)),
        ("cyclic", ontology(30, true)),
    ];
    for (name, text) in programs {
        let program = parse(&text);
        criterion.bench_function(&format!("analyze/{name}"), |bencher| bencher.iter(|| analyze(&program)));
    }
}

fn tree(criterion: &mut Criterion) {
    let program = parse(&inputs::qbf(11, 15));
    criterion.bench_function("tree/qbf of 11", |bencher| bencher.iter(|| tree_chase(&program).expect("the walk ends")));
}

criterion_group! {
    name = parts;
    config = Criterion::default().sample_size(20);
    targets = parsing, loading, joins, existential_steps, analysis, tree
}
criterion_main!(parts);
