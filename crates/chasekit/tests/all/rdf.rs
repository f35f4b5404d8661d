//! RDF in and out.

use std::collections::BTreeSet;

use chasekit::{Chase, Fact, Options, Value};

use crate::support::folder::{Folder, Outcome, assert_says, gzip};
use crate::support::{check, listed};

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const XML_START: &str = "<rdf:RDF xmlns:rdf='http://www.w3.org/1999/02/22-rdf-syntax-ns#' xmlns:e='e:'>";

fn read(file: &str, options: &str, text: impl AsRef<[u8]>) -> Result<Outcome, String> {
    Folder::new().with(file, text).chase(&format!("@import t :- rdf {{ resource = \"{file}\", {options} }} ."))
}

#[track_caller]
fn facts(file: &str, text: impl AsRef<[u8]>) -> BTreeSet<String> {
    let outcome = read(file, "", text).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(outcome.warnings, "");
    outcome.facts.into_iter().collect()
}

fn set<const N: usize>(facts: [&str; N]) -> BTreeSet<String> {
    facts.into_iter().map(str::to_owned).collect()
}

fn xml(properties: &str) -> String {
    format!("{XML_START}\n<rdf:Description rdf:about='e:s'>\n{properties}\n</rdf:Description></rdf:RDF>")
}

#[test]
fn each_syntax_gives_the_same_values() {
    let expected =
        set(["t(<e:s>, <e:p>, 7)", "t(<e:s>, <e:p>, \"é.\"@en-gb)", "t(<e:s>, <e:q>, _:0)", "t(_:0, <e:p>, \"a\")"]);
    let triples = format!(
        "<e:s> <e:p> \"07\"^^<{XSD}int> . # one\r\n\u{feff}<e:s> <e:p> \"\\u00e9.\"@en-GB .\r<e:s> <e:q> _:b .\n_:b <e:p> \"a\"^^<{XSD}string> ."
    );
    let turtle = "PREFIX e: <e:>\ne:s e:p 7, 'é.'@en-GB ; e:q [ e:p \"\"\"a\"\"\" ] .";
    let xml = xml(&format!(
        "<e:p rdf:datatype='{XSD}int'> 7 </e:p><e:p xml:lang='en-GB'>é.</e:p><e:q xml:lang='de'><rdf:Description xml:lang='' e:p='a'/></e:q>"
    ));
    assert_eq!(facts("t.nt", &triples), expected);
    assert_eq!(facts("t.TTL.gz", gzip(turtle.as_bytes())), expected);
    assert_eq!(facts("t.owl", &xml), expected);
    let in_default = expected.iter().map(|fact| fact.replacen('(', "(<tag:nemo:defaultgraph>, ", 1)).collect();
    assert_eq!(facts("t.nq", &triples), in_default);
    assert_eq!(facts("t.trig", turtle), in_default);
    let named = set(["t(<e:g>, <e:s>, <e:p>, <e:o>)", "t(_:0, <e:s>, <e:p>, _:0)"]);
    assert_eq!(facts("t.nq", "<e:s> <e:p> <e:o> <e:g> .\n<e:s> <e:p> _:g _:g ."), named);
    assert_eq!(facts("t.trig", "@prefix : <e:> . GRAPH :g { :s :p :o } _:g { :s :p _:g . }"), named);
}

#[test]
fn options_choose_the_base_the_columns_and_the_rows() {
    let base = "base = <http://e/dir/file>";
    for (file, text) in
        [("t.nt", "<#s> <p> <../o> .".to_owned()), ("t.ttl", "@prefix : <#> . :s <p> </o> .".to_owned())]
    {
        assert_eq!(
            read(file, base, &text).unwrap().facts,
            ["t(<http://e/dir/file#s>, <http://e/dir/p>, <http://e/o>)"]
        );
        let folder = Folder::new().with(&format!("a b/{file}"), text);
        let facts = folder.facts(&format!("@import t :- rdf {{ resource = \"a b/{file}\" }} ."));
        assert_says(&facts[0], &["t(<file:///", &format!("/a%20b/{file}#s>, <file:///"), "/a%20b/p>"]);
    }
    assert_says(&read("t.nt", base, "<:s> <p> <o> .").unwrap_err(), &["`<:s>` has no scheme"]);
    let relative = xml("<e:p rdf:resource='../o'/>");
    assert_eq!(read("t.rdf", base, relative).unwrap().facts, ["t(<e:s>, <e:p>, <http://e/o>)"]);
    let text = "<e:a> <e:p> <e:b> .\n<e:c> <e:p> <e:d> .\nbroken";
    assert_eq!(
        read("t.nt", "limit = 2, format = (any, skip, any)", text).unwrap().facts,
        ["t(<e:a>, <e:b>)", "t(<e:c>, <e:d>)"]
    );
    assert_eq!(read("t.ttl", "limit = 0", text).unwrap(), Outcome { facts: Vec::new(), warnings: String::new() });
    for (options, words) in
        [("format = (any, any)", "3 columns"), ("delimiter = \";\"", "not supported"), ("base = a", "absolute")]
    {
        assert_says(&read("t.nt", options, text).unwrap_err(), &[words]);
    }
}

#[test]
fn blank_nodes_are_apart_for_each_file() {
    let text = "_:b <e:p> [] .";
    let folder = Folder::new().with("a.ttl", text).with("b.ttl", text).with("c.csv", "_:b");
    let rules = "@import a :- turtle {} . @import again :- turtle { resource = \"./a.ttl\" } .
        @import b :- turtle {} . @import c :- csv {} . d(_:b) .";
    let expected = ["a(_:1, <e:p>, _:2)", "again(_:1, <e:p>, _:2)", "b(_:3, <e:p>, _:4)", "c(_:0)", "d(_:0)"];
    assert_eq!(BTreeSet::from_iter(folder.facts(rules)), set(expected));
}

#[test]
fn a_malformed_statement_is_an_error_with_its_line_or_is_skipped() {
    let bad = [
        "<e:s> <e:p> .".to_owned(),
        "<e:s> <e:p> <e:o> <e:g> .".to_owned(),
        "<e:s> <e:p> \"open .".to_owned(),
        "<e:s> <e:p> <e:open .".to_owned(),
        "<e:s> <e:p> <e:a b> .".to_owned(),
        "\"s\" <e:p> <e:o> .".to_owned(),
        "<e:s> <e:p> \"\\q\" .".to_owned(),
    ];
    for (file, statement) in ["t.nt", "t.ttl"].into_iter().flat_map(|file| bad.iter().map(move |it| (file, it))) {
        let text = format!("<e:a> <e:p> \"1\" .\n{statement}\n{statement}\n<e:b> <e:p> \"2\" .\n");
        assert_says(&read(file, "", &text).unwrap_err(), &[&format!("{file}:2:"), "skip_bad_rows"]);
        let Outcome { facts, warnings } = read(file, "skip_bad_rows = true", &text).unwrap();
        assert_eq!(facts, ["t(<e:a>, <e:p>, \"1\")", "t(<e:b>, <e:p>, \"2\")"], "{file}: {statement}");
        assert_says(&warnings, &["2 bad rows", &format!("{file}:2:")]);
    }
}

#[test]
fn skipping_puts_no_triple_into_another_graph() {
    let text = "@prefix : <e:> . :g { :a :p . :b :p 1 } :lost :dot :h { :c :p 2 } :d :p 3 .";
    let Outcome { facts, warnings } = read("t.trig", "skip_bad_rows = true", text).unwrap();
    assert_eq!(facts, ["t(<e:g>, <e:b>, <e:p>, 1)", "t(<tag:nemo:defaultgraph>, <e:d>, <e:p>, 3)"]);
    assert_says(&warnings, &["3 bad rows"]);
    assert_says(&read("t.trig", "", "<e:g> {\n<e:a> <e:p> 1 .").unwrap_err(), &["t.trig:2", "inside a graph"]);
    assert_says(&read("t.ttl", "", "<e:g> { <e:a> <e:p> 1 }").unwrap_err(), &["TriG"]);
}

/// A large TriG document in which every cut matters, and the same as N-Quads.
fn large_documents() -> (String, String) {
    let (mut trig, mut quads) = ("@base <http://e/0/> .".to_owned(), String::new());
    let graph_label = "_:abcdef0123456789abcdef0123456789";
    for part in 0..6 {
        let (name, graph) =
            [("e:g", format!("<http://e/{part}/p#g>")), ("[]", format!("_:g{part}")), (graph_label, "_:h".into())]
                [part % 3]
                .clone();
        trig += &format!("BASE <../{part}/>\n@prefix e: <p#>.{name} {{");
        for n in 0..3000 {
            trig += &format!("e:a.b\\. <p.> {n}.5, '''. \n}} \\''''; # \" .\n e:q [ e:r \"<#. \\\"\" ].\n");
            let subject = format!("<http://e/{part}/p#a.b.>");
            quads += &format!(
                "{subject} <http://e/{part}/p.> \"{n}.5\"^^<{XSD}decimal> {graph} .
                {subject} <http://e/{part}/p.> \". \\n}} '\" {graph} .
                {subject} <http://e/{part}/p#q> _:{part}x{n} {graph} .
                _:{part}x{n} <http://e/{part}/p#r> \"<#. \\\"\" {graph} .\n"
            );
        }
        trig += "}\n";
    }
    (trig, quads)
}

#[test]
fn a_large_document_reads_the_same_wherever_it_is_cut_and_on_any_number_of_threads() {
    let (trig, quads) = large_documents();
    let folder = Folder::new().with("t.trig", &trig).with("t.nq", quads);
    let on = |format: &str, threads| {
        folder.chase_with(&format!("@import t :- {format} {{}} ."), Options::new().threads(threads))
    };
    let outcome = on("trig", 1).unwrap();
    assert_eq!(outcome.facts.len(), 6 * 9001);
    assert!(outcome == on("trig", 3).unwrap());
    assert_eq!(outcome.facts.iter().zip(on("nquads", 2).unwrap().facts).find(|(ours, theirs)| *ours != theirs), None);
    assert_says(&read("t.trig", "", trig + "\n e:a e:b .").unwrap_err(), &["t.trig:54014:10"]);
}

#[test]
fn a_run_that_was_stopped_reads_the_same_nulls_again() {
    let anonymous = "<e:p><rdf:Description e:q='a'/></e:p>".repeat(9000);
    let folder = Folder::new().with("t.trig", large_documents().0).with("t.rdf", xml(&anonymous));
    for format in ["trig", "rdfxml"] {
        let rules = format!("@import t :- {format} {{}} .");
        let mut chase = Chase::with_options(&folder.program(&rules).unwrap(), Options::new().max_facts(10_000));
        assert!(chase.run().is_err());
        chase.set_options(Options::new());
        assert!(listed(chase.run().unwrap().facts()) == folder.facts(&rules), "{format}");
    }
}

#[test]
fn xml_is_read_as_xml_has_it() {
    let split = xml("<e:p> a<!-- b --><![CDATA[<c>]]>\r\nd&#13;&amp;</e:p>");
    assert_eq!(facts("t.rdf", split), set(["t(<e:s>, <e:p>, e\" a<c>\\u000Ad\\u000D&\")"]));
    let entities = "<!DOCTYPE rdf:RDF [ <!-- <!ENTITY a 'x'> --> <!ENTITY a 'e:'> <!ENTITY b \"&a;b\"> ]>";
    assert_eq!(
        facts("t.rdf", entities.to_owned() + &xml("<e:p rdf:resource='&b;'/>")),
        set(["t(<e:s>, <e:p>, <e:b>)"])
    );
    let latin = "<?xml version='1.0' encoding='ISO-8859-1'?>".to_owned() + &xml("<e:p>é</e:p>");
    let bytes: Vec<u8> = latin.chars().map(|c| c as u8).collect();
    assert_eq!(read("t.rdf", "", bytes).unwrap().facts, ["t(<e:s>, <e:p>, \"é\")"]);
    let Outcome { facts, warnings } =
        read("t.rdf", "skip_bad_rows = true", xml("<e:p rdf:resource='e:a b'/><e:p>1</e:p>")).unwrap();
    assert_eq!(facts, ["t(<e:s>, <e:p>, \"1\")"]);
    assert_says(&warnings, &["1 bad row", "t.rdf:3"]);
}

#[test]
fn an_entity_is_read_as_if_its_text_stood_where_it_is_used() {
    let entities =
        "<!DOCTYPE r [<!ENTITY lt '&#60;'> <!ENTITY a 'x\r\ny&#9;&#038;#10;&#38;amp;&lt;'> <!ENTITY b '&a;'>]>";
    let text = entities.to_owned() + &xml("<e:p>&b;</e:p><e:q><rdf:Description rdf:about='e:o' e:p='&b;&#9;'/></e:q>");
    let [in_text, in_attribute] = ["x\ny\t\n&<", "x y \n&<\t"].map(Value::string);
    let expected = set([
        &format!("t(<e:s>, <e:p>, {in_text})"),
        "t(<e:s>, <e:q>, <e:o>)",
        &format!("t(<e:o>, <e:p>, {in_attribute})"),
    ]);
    assert_eq!(facts("t.rdf", text), expected);
    let markup = "<!DOCTYPE r [<!ENTITY a '&#60;e:b/>'>]>".to_owned() + &xml("<e:p>&a;</e:p>");
    assert_says(&read("t.rdf", "", markup).unwrap_err(), &["t.rdf:3", "markup in an entity"]);
}

#[test]
fn xml_is_read_in_the_encoding_that_it_declares() {
    let declaring = |label: &str, text: &str| format!("<?xml version='1.0' encoding='{label}'?>") + &xml(text);
    let with_bytes = |label, bytes: &[u8]| {
        let text = declaring(label, "<e:p>*</e:p>");
        let (before, after) = text.split_once('*').unwrap();
        [before.as_bytes(), bytes, after.as_bytes()].concat()
    };
    let unmarked: Vec<u8> = declaring("UTF-16", "<e:p>Ж</e:p>").encode_utf16().flat_map(u16::to_be_bytes).collect();
    let files =
        [with_bytes("KOI8-R", b"\xf6"), with_bytes("Shift_JIS", b"\x84\x47"), with_bytes("utf-16", "Ж".as_bytes())];
    for bytes in files.into_iter().chain([unmarked]) {
        assert_eq!(facts("t.rdf", bytes), set(["t(<e:s>, <e:p>, \"Ж\")"]));
    }
    let mislabelled = declaring("ISO-8859-1", "<e:p>é</e:p>");
    assert_says(&read("t.rdf", "", &mislabelled).unwrap_err(), &["declares the encoding", "`encoding`"]);
    assert_eq!(read("t.rdf", "encoding = \"utf-8\"", mislabelled).unwrap().facts, ["t(<e:s>, <e:p>, \"é\")"]);
}

#[test]
fn a_doctype_may_have_any_comment() {
    let doctype = "<!DOCTYPE r [ <!-- it's a < b, \" ] --> <!ENTITY b '&a;b'> <!-- > --> <!ENTITY a 'e:'> ]>";
    let text = doctype.to_owned() + &xml("<e:p rdf:resource='&b;'/>");
    assert_eq!(facts("t.rdf", text), set(["t(<e:s>, <e:p>, <e:b>)"]));
}

#[test]
fn the_content_tells_the_syntax() {
    let texts = [
        "<e:s> <e:p> <e:o> .".to_owned(),
        "# a comment\n@prefix : <e:> . :s :p :o .".to_owned(),
        "<e:s>\n  <e:p> <e:o> ; .".to_owned(),
        "{ <e:s> <e:p> <e:o> }".to_owned(),
        xml("<e:p rdf:resource='e:o'/>"),
        "\n<?xml version='1.0'?><!-- a -->".to_owned() + &xml("<e:p rdf:resource='e:o'/>"),
        r#" {"@id": "e:s", "e:p": {"@id": "e:o"}}"#.to_owned(),
        r#"[ {"@context": {"p": {"@id": "e:p", "@type": "@id"}}, "@id": "e:s", "p": "e:o", "unmapped": 1} ]"#
            .to_owned(),
    ];
    for (file, text) in ["t.owl", "t.nt", "t.jsonld", "t"].into_iter().flat_map(|it| texts.iter().map(move |t| (it, t)))
    {
        let rules = format!("@import t :- rdf {{ resource = \"{file}\" }} . :- t(a, a, a) .");
        assert_eq!(Folder::new().with(file, text).facts(&rules), ["t(<e:s>, <e:p>, <e:o>)"], "{file}: {text}");
    }
    let named = ["<e:s> <e:p> 1 <e:g> .".replace('1', "<e:o>"), "<e:g> { <e:s> <e:p> <e:o> }".to_owned()];
    for text in named {
        assert_eq!(facts("t", &text), set(["t(<e:g>, <e:s>, <e:p>, <e:o>)"]));
        assert_says(&read("t.owl", "", &text).unwrap_err(), &["named graph", "nquads"]);
    }
}

#[test]
fn another_syntax_is_refused_by_its_name() {
    let others = [
        ("<?xml version='1.0'?><Ontology xmlns='http://www.w3.org/2002/07/owl#' ontologyIRI='e:o'/>", "OWL/XML"),
        ("Prefix(:=<e:>)\nOntology(SubClassOf(:a :b))", "functional syntax"),
        ("Prefix: : <e:>\nOntology: <e:o>\nClass: a", "Manchester"),
        ("format-version: 1.2\n\n[Term]\nid: a", "OBO"),
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>", "HTML"),
        (r#"{"e:s": {"e:p": [{"type": "uri", "value": "e:o"}]}}"#, "RDF/JSON"),
        ("@prefix : <e:> . { ?x a :A } => { ?x a :B } .", "Notation3"),
    ];
    for (text, name) in others {
        assert_says(&read("t.owl", "skip_bad_rows = true", text).unwrap_err(), &["t.owl", name]);
    }
}

#[test]
fn json_ld_has_graphs_and_nulls_and_fetches_no_context() {
    let text = r#"{"@context": {"@vocab": "e:"}, "@id": "e:g", "@graph": {"@id": "e:s", "p": [7, {"q": true}]}}"#;
    let quads = set(["t(<e:g>, <e:s>, <e:p>, 7)", "t(<e:g>, _:0, <e:q>, true)", "t(<e:g>, <e:s>, <e:p>, _:0)"]);
    assert_eq!(BTreeSet::from_iter(read("t.jsonld", "format = (any, any, any, any)", text).unwrap().facts), quads);
    assert_says(&read("t.jsonld", "", text).unwrap_err(), &["named graph"]);
    let remote = r#"{"@context": "https://example.invalid/context", "name": "a"}"#;
    assert_says(&read("t.jsonld", "skip_bad_rows = true", remote).unwrap_err(), &["never reach the network"]);
    assert_says(&read("t.jsonld", "", "{\"@id\": \"e:s\",\n\"e:p\": }").unwrap_err(), &["t.jsonld:2", "not JSON-LD"]);
    for object in [r#"{"@id": "e:a b"}"#, r#"{"@value": "a", "@language": "en_GB"}"#] {
        let text = format!(r#"{{"@id": "e:s", "e:p": {object}}}"#);
        assert_says(&read("t.jsonld", "", text).unwrap_err(), &["t.jsonld", "skip_bad_rows"]);
    }
    let deep = r#"{"@id": "e:s", "e:p": "#.repeat(100_000) + "1" + &"}".repeat(100_000);
    assert_says(&read("t.jsonld", "", deep).unwrap_err(), &["deep"]);
    let members: Vec<String> = (0..5000).map(|n| format!("\"p{n}\": 1")).collect();
    let blowing_up = format!(r#"{{"@context": {{"@vocab": "e:{}"}}, {}}}"#, "x".repeat(200_000), members.join(","));
    assert_says(&read("t.jsonld", "", blowing_up).unwrap_err(), &["256 times"]);
}

#[test]
fn an_ill_typed_literal_is_a_term_that_can_be_written_and_read_again() {
    let literals = [("A1", "integer"), ("300", "byte"), ("yes", "boolean"), ("1,5", "decimal"), ("", "double")];
    let literals = literals.map(|(lexical, datatype)| format!("\"{lexical}\"^^<{XSD}{datatype}>"));
    let folder = Folder::new().with("in.ttl", format!("<e:s> <e:p> {} .", literals.join(", ")));
    let import = "@import t :- rdf { resource = \"in.ttl\" } .";
    let expected = literals.map(|literal| format!("t(<e:s>, <e:p>, {literal})"));
    assert_eq!(folder.facts(&format!("{import} n(?x) :- t(_, _, ?x), isNumeric(?x) .")), expected);
    for format in ["csv", "turtle"] {
        folder.export(&folder.program(&format!("{import} @export t :- {format} {{}} .")).unwrap()).unwrap();
        assert_eq!(folder.facts(&format!("@import t :- {format} {{}} .")), expected);
    }
    for fact in expected {
        assert_eq!(fact.parse::<Fact>().unwrap().to_string(), fact);
    }
}

#[test]
fn turtle_cannot_blow_up() {
    let long = format!("e:{}", "x".repeat(200_000));
    let texts = [
        format!("@prefix : <{long}> .\n{}", ":s :p :o . ".repeat(5000)),
        format!("@prefix : <{long}> .\n{}", ":s :p . ".repeat(5000)),
        format!("@prefix : <{long}> .\n<e:s> <e:p> {} 1 .", "''^^:t, ".repeat(5000)),
        format!("\n<{long}> <e:p> {} 1 .", "1, ".repeat(5000)),
    ];
    for text in texts {
        assert_says(&read("t.ttl", "skip_bad_rows = true", text).unwrap_err(), &["t.ttl:2", "256 times as long"]);
    }
    let in_graph = format!("<{long}> {{\n{} }}", "<e:s> <e:p> 1 . ".repeat(5000));
    assert_says(&read("t.trig", "", in_graph).unwrap_err(), &["t.trig:2", "256 times as long"]);
    let prefixes = |names: usize| (0..200).map(|n| format!("@prefix p{}: <a> . ", n % names)).collect::<String>();
    assert_says(
        &read("t.ttl", "", format!("@base <{long}/> .\n{}", prefixes(200))).unwrap_err(),
        &["t.ttl:2", "16 MiB"],
    );
    assert_eq!(facts("t.ttl", format!("@base <{long}/> . {} p0: p1: 1 .", prefixes(2))).len(), 1);
    let ordinary = format!("@prefix : <{}> . :s :p {} :o .", &long[..200], ":o, ".repeat(40_000));
    assert_eq!(facts("t.ttl", ordinary).len(), 1);
}

#[test]
fn every_form_of_a_property_element_is_read_or_refused() {
    let rdf = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
    let typed = format!("t(_:0, <{rdf}type>, <e:T>)");
    assert_eq!(facts("t.rdf", xml("<e:p rdf:type='e:T'/>")), set(["t(<e:s>, <e:p>, _:0)", &typed]));
    let bases = "<e:p xml:base='http://b/d/f'><rdf:Description xml:base='sub/' about='x'/></e:p>";
    assert_eq!(facts("t.rdf", xml(bases)), set(["t(<e:s>, <e:p>, <http://b/d/sub/x>)"]));
    let literals = [
        ("", ""),
        ("a &amp; <b z='\"' a='1'>c</b><br/>", "a &amp; <b a=\"1\" z=\"&quot;\">c</b><br></br>"),
        ("<b xmlns='h:'><i e:x='1'/></b>", "<b xmlns=\"h:\"><i xmlns:e=\"e:\" e:x=\"1\"></i></b>"),
    ];
    for (written, text) in literals {
        let fact = format!("t(<e:s>, <e:p>, {})", Value::typed(text, format!("{rdf}XMLLiteral")).unwrap());
        assert_eq!(facts("t.rdf", xml(&format!("<e:p rdf:parseType='Literal'>{written}</e:p>"))), set([&fact]));
    }
    let mistakes = [
        ("<e:p rdf:about='e:o'/>", "rdf:about"),
        ("<e:p><rdf:Description rdf:resource='e:o'/></e:p>", "rdf:resource"),
        ("<e:p rdf:parseType='Resource' e:x='1'/>", "e:x"),
        ("<e:p rdf:parseType='resource'/>", "`resource`"),
        ("<e:p name='x'/>", "no namespace"),
    ];
    for (property, words) in mistakes {
        assert_says(&read("t.rdf", "", xml(property)).unwrap_err(), &["t.rdf:3", words]);
    }
}

#[test]
fn the_end_of_a_statement_is_not_mistaken() {
    assert_eq!(facts("t.ttl", "@prefix : <e:> . :a :b :Inc\\.."), set(["t(<e:a>, <e:b>, <e:Inc.>)"]));
    assert!(read("t.ttl", "", "@prefix : <e:> . :a :b :Inc\\.").is_err());
    let lacks_dot = "@prefix : <e:> . :a :b :c\n@prefix : <f:> . :a :b :c .";
    assert_eq!(read("t.ttl", "skip_bad_rows = true", lacks_dot).unwrap().facts, ["t(<f:a>, <f:b>, <f:c>)"]);
}

#[test]
fn xml_loads_no_outside_entity_and_cannot_blow_up() {
    let folder = Folder::new().with("secret.txt", "hidden");
    let outside = format!("<!DOCTYPE r [<!ENTITY x SYSTEM '{}'>]>", folder.0.path().join("secret.txt").display());
    let levels: String = (1..12).map(|n| format!("<!ENTITY l{n} '{}'>", format!("&l{};", n - 1).repeat(10))).collect();
    let whole = xml("<e:p>a</e:p>");
    let faults: [(String, &[&str]); 7] = [
        (outside + &xml("<e:p>&x;</e:p>"), &["t.rdf:3", "never loaded"]),
        (format!("<!DOCTYPE r [<!ENTITY l0 'ha'>{levels}]>{}", xml("<e:p>&l11;</e:p>")), &["16 MiB"]),
        (whole[..whole.rfind("</rdf:D").unwrap()].to_owned(), &["t.rdf:4", "ends inside"]),
        (xml("<e:p>a</e:q>"), &["t.rdf:3", "not well-formed"]),
        (xml("<f:p>a</f:p>"), &["t.rdf:3", "not RDF/XML"]),
        (xml(&"<e:p rdf:parseType='Resource'>".repeat(1000)), &["1000 deep"]),
        ("<?xml version='1.0' encoding='KOI9'?>".to_owned() + &whole, &["KOI9", "`encoding`"]),
    ];
    for (text, words) in faults {
        assert_says(&read("t.rdf", "skip_bad_rows = true", text).unwrap_err(), words);
    }
}

#[test]
fn what_we_write_reads_back_as_the_same_facts() {
    const PIECES: [&str; 16] =
        ["", " ", "a", "1", "\"", "'", "\\", "\n", "\r", "\t", "<", "&amp;", "é", "\u{feff}", ". ", "]]>"];
    const IRIS: [&str; 7] = [
        "e:a",
        "http://e/é#b",
        "http://e/1",
        "e:a?b&c'",
        "tag:nemo:defaultgraph",
        "http://e/a/../[",
        "http://www.w3.org/1999/02/22-rdf-syntax-ns#type",
    ];
    let folder = Folder::new();
    let share = check(600, |dice| {
        let (format, arity) = dice.pick(&[("ntriples", 3), ("turtle", 3), ("rdfxml", 3), ("nquads", 4), ("trig", 4)]);
        let directive = format!("t :- {format} {{ compression = \"{}\" }} .", dice.pick(&["none", "gzip"]));
        let mut program = folder.program(&format!("@export {directive}")).unwrap();
        for _ in 0..=dice.below(3) {
            let value = |place: usize| {
                let text: String = (0..dice.below(4)).map(|_| dice.pick(&PIECES)).collect();
                match dice.below([8, 1, 2, 2][arity - 1 - place]) {
                    0 => Value::iri(dice.pick(&IRIS)),
                    1 => Value::null("n").unwrap(),
                    2..4 => Value::string(text),
                    4 => Value::tagged(text, "de-CH").unwrap(),
                    5 => Value::typed(text, "e:type").unwrap(),
                    _ => dice
                        .pick(&["-3", "1.0", "-2e300", "true", "1.5f", "123456789012345678901234567890"])
                        .parse()
                        .unwrap(),
                }
            };
            program.add_fact(Fact::new("t", (0..arity).map(value).collect::<Vec<_>>())).unwrap();
        }
        if let Err(error) = folder.export(&program) {
            assert_says(&error, &["RDF/XML"]);
            return false;
        }
        let written = BTreeSet::from_iter(listed(chasekit::chase(&program).unwrap().facts()));
        assert_eq!(BTreeSet::from_iter(folder.facts(&format!("@import {directive}"))), written, "{format}");
        true
    });
    assert!(share > 0.85, "{share}");
}

#[test]
fn a_row_that_is_no_triple_is_refused() {
    let folder = Folder::new();
    let export = |rules: &str| folder.export(&folder.program(rules).unwrap());
    let rows = [
        ("1, <e:p>, <e:o>", "the subject is a literal"),
        ("<e:s>, _:p, <e:o>", "the predicate is no IRI"),
        ("<e:s>, <e:p>, bare", "`bare` is no absolute IRI"),
        ("<e:s>, <e:p>, <e:a|b>", "no IRI can have"),
        ("<e:s>, <e:p>, \"a\"@1", "language tag"),
        ("<e:s>, <e:p>", "has 2 arguments"),
    ];
    for (row, words) in rows {
        assert_says(&export(&format!("t({row}) . @export t :- ntriples {{}} .")).unwrap_err(), &[words]);
    }
    export("t(<e:s>, 1, <e:p>, _:o) . @export t :- rdf { resource = \"t.nt\", format = (any, skip, any, any) } .")
        .unwrap();
    let written = folder.text_of("t.nt");
    assert!(written.starts_with("<e:s> <e:p> _:r") && written.ends_with("_0 .\n"), "{written}");
}
