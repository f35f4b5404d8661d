//! The Datalog workloads in Ascent: `ascent NAME FOLDER` prints the number of facts of each derived predicate.
//!
//! Ascent joins in the written order, but may swap the first two atoms. So the recursive atoms come first,
//! and the joins among the input tables are made once beforehand.

// The code that the macro generates trips these.
#![allow(
    clippy::field_reassign_with_default,
    clippy::clone_on_copy,
    clippy::collapsible_if,
    clippy::just_underscores_and_digits,
    clippy::unused_enumerate_index
)]

use std::error::Error;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use ascent::ascent_run;
use flate2::read::MultiGzDecoder;
use serde_json::{Value, json};

type Outcome<T> = Result<T, Box<dyn Error>>;

#[derive(Default)]
struct Names(foldhash::HashMap<Vec<u8>, u32>);

impl Names {
    fn id(&mut self, name: &[u8]) -> u32 {
        self.0.get(name).copied().unwrap_or_else(|| {
            self.0.insert(name.to_vec(), self.0.len() as u32);
            self.0.len() as u32 - 1
        })
    }

    fn table<const N: usize, T: From<[u32; N]>>(&mut self, path: &Path) -> Outcome<Vec<T>> {
        let file = File::open(path)?;
        let is_gzip = path.extension().is_some_and(|extension| extension == "gz");
        let bytes: Box<dyn Read> = if is_gzip { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
        let mut reader = csv::ReaderBuilder::new().has_headers(false).from_reader(bytes);
        let mut rows = Vec::new();
        let mut seen = foldhash::HashSet::default();
        let mut record = csv::ByteRecord::new();
        while reader.read_byte_record(&mut record)? {
            let row: [u32; N] = std::array::from_fn(|column| self.id(&record[column]));
            rows.extend(seen.insert(row).then(|| row.into()));
        }
        Ok(rows)
    }
}

fn galen(folder: &Path) -> Outcome<Value> {
    let mut names = Names::default();
    let file = |name: &str| folder.join(format!("data/{name}.csv.gz"));
    let thing = names.id(b"\"<http://www.w3.org/2002/07/owl#Thing>\"");
    let nothing = names.id(b"\"<http://www.w3.org/2002/07/owl#Nothing>\"");
    let main_class_rows = names.table::<1, _>(&file("isMainClass"))?;
    let negative_rows = names.table::<1, _>(&file("isSubClass"))?;
    let conj_rows = names.table::<3, _>(&file("conj"))?;
    let exists_rows = names.table::<3, _>(&file("exists"))?;
    let told_rows = names.table::<2, _>(&file("subClassOf"))?;
    let chain_rows = names.table::<3, _>(&file("subPropChain"))?;
    let sub_property_rows = names.table::<2, _>(&file("subProp"))?;
    let result = ascent_run! {
        relation main_class(u32) = main_class_rows;
        relation negative(u32) = negative_rows;
        relation conj(u32, u32, u32) = conj_rows;
        relation exists(u32, u32, u32) = exists_rows;
        relation told(u32, u32) = told_rows;
        relation chain(u32, u32, u32) = chain_rows;
        relation sub_property(u32, u32) = sub_property_rows;
        relation init(u32);
        relation empty(u32);
        relation sub(u32, u32);
        relation ex(u32, u32, u32);
        relation main_sub(u32, u32);
        relation negative_conj(u32, u32, u32);
        relation negative_exists(u32, u32, u32);
        relation composed(u32, u32, u32);

        negative_conj(i, a, b) <-- conj(i, a, b), negative(i);
        negative_exists(y, r, d) <-- exists(y, s, d), negative(y), sub_property(r, s);
        composed(a, b, s) <-- chain(first, second, s), sub_property(a, first), sub_property(b, second);
        init(c) <-- main_class(c);
        init(c) <-- ex(_, _, c);
        sub(c, c) <-- init(c);
        sub(c, thing) <-- main_class(c);
        sub(c, a), sub(c, b) <-- sub(c, y), conj(y, a, b);
        sub(c, i) <-- sub(c, a), sub(c, b), negative_conj(i, a, b);
        ex(e, r, c) <-- sub(e, y), exists(y, r, c);
        sub(e, y) <-- ex(e, r, c), sub(c, d), negative_exists(y, r, d);
        ex(e, s, d) <-- composed(a, b, s), ex(e, a, c), ex(c, b, d);
        sub(c, e) <-- sub(c, d), told(d, e);
        empty(c) <-- sub(c, d), if *d == nothing;
        sub(e, nothing) <-- empty(c), ex(e, _, c);
        main_sub(a, b) <-- sub(a, b), main_class(a), main_class(b);
    };
    let inferred = |name: &str| format!("http://rulewerk.semantic-web.org/inferred/{name}");
    Ok(json!({
        inferred("init"): result.init.len(),
        inferred("ex"): result.ex.len(),
        inferred("subClassOf"): result.sub.len(),
        "mainSubClassOf": result.main_sub.len(),
    }))
}

fn graph(name: &str, folder: &Path) -> Outcome<Value> {
    let edges: Vec<(u32, u32)> = Names::default().table::<2, _>(&folder.join("edge.csv"))?;
    Ok(match name {
        "closure" => json!({ "path": ascent_run! {
            relation edge(u32, u32) = edges;
            relation path(u32, u32);
            path(x, y) <-- edge(x, y);
            path(x, z) <-- path(x, y), edge(y, z);
        }.path.len() }),
        "generation" => json!({ "same": ascent_run! {
            relation edge(u32, u32) = edges;
            relation same(u32, u32);
            same(x, y) <-- edge(p, x), edge(p, y);
            same(x, y) <-- same(a, b), edge(a, x), edge(b, y);
        }.same.len() }),
        "triangles" => json!({ "triangle": ascent_run! {
            relation edge(u32, u32) = edges;
            relation triangle(u32, u32, u32);
            triangle(x, y, z) <-- edge(x, y), edge(y, z), edge(z, x);
        }.triangle.len() }),
        _ => return Err(format!("there is no workload `{name}`").into()),
    })
}

fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [name, folder] = &arguments[..] else { return Err("usage: ascent NAME FOLDER".into()) };
    println!("{}", if name == "galen" { galen(Path::new(folder)) } else { graph(name, Path::new(folder)) }?);
    Ok(())
}
