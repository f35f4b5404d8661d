//! Two million triples, in two syntaxes. The rules do next to nothing, but can match any triple, so that no engine can
//! leave some out as it loads.

use std::io::{Result, Write};

use fastrand::Rng;

pub const RULES: &str = "
    wanted(<http://example.org/entity/e7>) .
    about(?p, ?t) :- wanted(?s), triple(?s, ?p, ?o), ?t = STR(?o) .
";

/// The name of a workload, its file, and what writes that.
pub type Document = (&'static str, &'static str, fn(&mut dyn Write) -> Result<()>);

pub const ALL: [Document; 2] = [("RDF: N-Triples", "triples.nt", n_triples), ("RDF: Turtle", "triples.ttl", turtle)];

const ENTITIES: u32 = 250_000;
const ENTITY: &str = "http://example.org/entity/";
const ONTOLOGY: &str = "http://example.org/ontology#";

/// The eight predicates and objects of an entity: a class, a name, a number and five links.
fn describe(entity: u32, rng: &mut Rng, name: impl Fn(&str, String) -> String) -> Vec<String> {
    let integer = "<http://www.w3.org/2001/XMLSchema#integer>";
    let mut pairs = vec![
        ("type".to_owned(), name(ONTOLOGY, format!("C{}", entity % 50))),
        ("name".to_owned(), format!("\"Entity number {entity}\"@en")),
        ("size".to_owned(), format!("\"{}\"^^{integer}", rng.u32(..1_000_000))),
    ];
    pairs.extend((0..5).map(|link| (format!("link{link}"), name(ENTITY, format!("e{}", rng.u32(..ENTITIES))))));
    pairs.into_iter().map(|(predicate, object)| format!("{} {object}", name(ONTOLOGY, predicate))).collect()
}

fn n_triples(out: &mut dyn Write) -> Result<()> {
    let mut rng = Rng::with_seed(20);
    (0..ENTITIES).try_for_each(|entity| {
        let pairs = describe(entity, &mut rng, |namespace, local| format!("<{namespace}{local}>"));
        pairs.iter().try_for_each(|pair| writeln!(out, "<{ENTITY}e{entity}> {pair} ."))
    })
}

fn turtle(out: &mut dyn Write) -> Result<()> {
    let mut rng = Rng::with_seed(20);
    writeln!(out, "@prefix e: <{ENTITY}> .\n@prefix o: <{ONTOLOGY}> .")?;
    let name = |namespace: &str, local: String| format!("{}:{local}", if namespace == ENTITY { "e" } else { "o" });
    (0..ENTITIES)
        .try_for_each(|entity| writeln!(out, "e:e{entity} {} .", describe(entity, &mut rng, name).join(" ;\n  ")))
}
