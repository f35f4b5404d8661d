//! Rule files as other tools and other people write them.

use std::cell::Cell;

use chasekit::{Dialect, Program};
use chasekit_diagnostic::Source;
use chasekit_syntax::parse::Watch;

#[track_caller]
fn assert_same(text: &str, dialect: Dialect, plain: &str) {
    let program = Program::parse_as(text, dialect).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(program.to_string(), plain.parse::<Program>().unwrap().to_string());
    assert!(program.warnings().is_empty(), "{:?}", program.warnings());
}

fn error_lines(text: &str, dialect: Dialect) -> Vec<usize> {
    let error = Program::parse_as(text, dialect).expect_err(text);
    error.diagnostics().iter().map(|fault| fault.span().unwrap().line()).collect()
}

#[test]
fn a_single_base_or_prefix_holds_for_the_whole_file() {
    assert_same(
        "p(e:a, $v) . @parameter $v = e:b . @prefix e: <x:> . @base <y:> .",
        Dialect::Rls,
        "<y:p>(<x:a>, <x:b>) .",
    );
    assert_same("p(e:a) . @prefix e: <x:> .\n\u{feff}@prefix e: <x:> .", Dialect::Rls, "p(<x:a>) .");
    assert_same("p(a) . @base <x:> . p(a) . @base <y:> . p(a) .", Dialect::Rls, "p(a) . <x:p>(<x:a>) . <y:p>(<y:a>) .");
    assert_same("p(a, \". @base <x:> .\") . % @base <y:> .", Dialect::Rls, "p(a, \". @base <x:> .\") .");
    assert_eq!(error_lines("p(e:a) .\n@prefix e: <x:> . @prefix e: <y:> .", Dialect::Rls), [1]);
}

#[test]
fn a_hyphen_belongs_to_a_prefixed_name_and_subtracts_elsewhere() {
    let text = "@prefix my-ns: <x:> . @parameter $n = 3 . my-ns:part-of(my-ns:a-1, ?x-1, $n-?x):-my-ns:b-(?x) .";
    assert_same(text, Dialect::Rls, "<x:part-of>(<x:a-1>, ?x - 1, 3 - ?x) :- <x:b->(?x) .");
    let prefix = "@prefix xsd: <http://www.w3.org/2001/XMLSchema#> .";
    assert_same(&format!("{prefix} p(\"5\"^^xsd:int - 3) ."), Dialect::Rls, "p(2) .");
    assert_eq!(error_lines(&format!("{prefix}\np(\"5\"^^xsd:int-3) ."), Dialect::Rls), [2]);
}

#[test]
fn a_source_of_rulewerk_is_an_import() {
    let sources = "@source a[2] : load-csv(\"a.csv\") . @source b(3): load-rdf(\"b.nt.gz\") .
        @source c[string, integer] : load-tsv(\"c\") .";
    let imports = "@import a :- csv { format = (any, any) } .
        @import b :- ntriples { resource = \"b.nt.gz\", format = (any, any, any) } .
        @import c :- tsv { resource = \"c\", format = (string, int) } .";
    assert_same(sources, Dialect::Rls, imports);
    let faults = [
        ("a[1] : sparql(<http://e/>, \"x\", \"\")", "never reach the network"),
        ("a[2] : load-rdf(\"a.nt\")", "3 columns"),
        ("a[99999999999999999999] : load-csv(\"a\")", "from 1 to 1024"),
    ];
    for (source, words) in faults {
        assert!(format!("@source {source} .").parse::<Program>().unwrap_err().to_string().contains(words), "{source}");
    }
}

#[test]
fn directives_print_with_all_their_options() {
    let text = "@import a :- tsv { resource = \"-\", format = (string), quoting = true, skip_bad_rows = true, keep_spaces = true } .
@import b :- trig { resource = \"b\", base = <http://e/>, limit = 0 } .
@import c :- json { resource = \"c\" } .
@export b :- turtle { format = (skip, any, any, any), compression = \"gzip\" } .\n";
    assert_eq!(text.parse::<Program>().unwrap().to_string(), text);
}

#[test]
fn a_constant_that_was_meant_as_a_variable_gets_a_warning() {
    let warnings = |text: &str| {
        Vec::from_iter(text.parse::<Program>().unwrap().warnings().iter().map(|it| it.message().to_owned()))
    };
    let slips = [
        ("p(X) :- q(X) .", "X"),
        ("@base <e:> . p(Person) :- q(Person) .", "Person"),
        ("p(?x, Y1) :- q(?x, Y1) .", "Y1"),
        ("p(a) :- q(X) .", "X"),
        (":- p(?X), q(X) .", "X"),
    ];
    for (text, name) in slips {
        assert_eq!(warnings(text), [format!("`{name}` is a constant, not a variable")]);
    }
    let meant = [
        "p(X) .",
        "p(?x) :- q(?x, Leeds) .",
        "p(?x) :- grade(?x, A) .",
        "t(?x, Person) :- t(?y, Person), same(?x, ?y) .",
        "p(A) :- q(A) . q(A) .",
        "p(<X>) :- q(<X>) .",
        "p(ABS(1), ABS(2)) :- q(1) .",
    ];
    for text in meant {
        assert!(warnings(text).is_empty(), "{text}");
    }
}

#[test]
fn recovery_does_not_resume_inside_a_string() {
    let statements = [
        ("p(a b, \"one. two\n three. four\") .", Dialect::Rls),
        ("p(a b, \"\"\"one \" . two\n. three\"\"\") .", Dialect::Rls),
        ("p(a b, e\"one \\\". two\") .", Dialect::Rls),
        ("p(a b, f\"{CONCAT(\"one. \", \"two\")}. three\") .", Dialect::Rls),
        ("p(a b, <x:a.%20.(>, c%20d) .", Dialect::Rls),
        ("p(a b, \"\n. @parameter $x . \") .", Dialect::Rls),
        ("[one. two] p(a b, 'one. two', \"\\\". three\", '''\n. four''').", Dialect::Dlgp),
        ("p(a b, 'one. two') .", Dialect::ChaseBench),
    ];
    for (statement, dialect) in statements {
        let lines = statement.lines().count();
        assert_eq!(error_lines(&format!("{statement}\nq(a) .\nq(a b) ."), dialect), [1, lines + 2], "{statement}");
    }
    // A quote that is not closed hides no later fault.
    assert_eq!(error_lines("p(a b, \"open) .\nq(a b) .\nr(\"c\") .", Dialect::Rls), [1, 2]);
}

#[test]
fn dlgp_has_the_names_and_numbers_of_turtle() {
    let names =
        "@prefix a.b-c: <x:> @prefix : <y:> @Facts p(a.b-c:St.Étienne, :1..2:é·, :a%20\\~b, :, a.b-c::d). p2(:e).% end";
    assert_same(names, Dialect::Dlgp, "p(<x:St.Étienne>, <y:1..2:é·>, <y:a%20~b>, <y:>, <x::d>) . p2(<y:e>) .");
    assert_same("p(+1, -.5, 1.e3, 1E-1, 1.0).", Dialect::Dlgp, "p(1, -0.5, 1000e0, 0.1e0, 1.0) .");
    assert_same("p(E1) :- q(E1), E1 = 1.", Dialect::Dlgp, "p(?E1) :- q(?E1), ?E1 = 1 .");
}

#[test]
fn dlgp_resolves_relative_iris() {
    let text = "@base <http://e/a/b#> @prefix r: <../r/> <p>(</c>, <>, <#f>, <?q>, <//h/i>, <x/y:z>, <urn:a/../b>, r:s, name).";
    let plain = "<http://e/a/p>(<http://e/c>, <http://e/a/b>, <http://e/a/b#f>, <http://e/a/b?q>, <http://h/i>,
        <http://e/a/x/y:z>, <urn:a/../b>, <http://e/r/s>, <http://e/a/b#name>) .";
    assert_same(text, Dialect::Dlgp, plain);
    assert_same("<../p>(<a>).", Dialect::Dlgp, "<../p>(a) .");
}

#[test]
fn dlgp_has_empty_bodies_and_anonymous_variables() {
    assert_same("p(a) :- . ! :- .", Dialect::Dlgp, ":- true = true . p(a) .");
    assert_same("p(X, _, _) :- q(X, _, _, _y, _y).", Dialect::Dlgp, "p(?X, !1_, !2_) :- q(?X, ?3_, ?4_, ?_y, ?_y) .");
    let program = Program::parse_as("p(_, _). ? :- . ?(a) :- .", Dialect::Dlgp).unwrap();
    assert!(program.facts()[0].values()[0] != program.facts()[0].values()[1] && program.queries().len() == 2);
    assert_eq!(error_lines("?(_) :- p(_).\n?(X) :- .\n@top a @top b", Dialect::Dlgp), [1, 2, 3]);
}

#[test]
fn only_a_likely_slip_gets_a_warning_of_its_own() {
    let text =
        "employee(a) . c1(a) . q(a) . Publication(a) . x(?x) :- employe(?x), c2(?x), p(?x), publicationDate(?x) .";
    let warnings = text.parse::<Program>().unwrap().missing_predicates();
    let expected = [
        "nothing supplies the predicate `employe`",
        "nothing supplies 3 predicates, so they are empty: `c2`, `p` and `publicationDate`",
    ];
    assert_eq!(Vec::from_iter(warnings.iter().map(|it| it.message())), expected);
}

#[test]
fn a_watch_can_stop_any_large_text_early() {
    const MOST_BYTES: usize = 1_000_000;
    let texts = [
        ("p(a) . ".repeat(100_000), Dialect::Rls),
        ("p(?x) :- q(?x) . ".repeat(100_000), Dialect::Rls),
        (format!("p({}1) .", "1, ".repeat(100_000)), Dialect::Rls),
        (format!("p(1) :- {}1 < 2 .", "1 < 2, ".repeat(100_000)), Dialect::Rls),
        (format!("@prefix e: <{}> . {}", "x".repeat(10_000), "p(e:a) . ".repeat(1000)), Dialect::Rls),
        ("p(a), ".repeat(100_000) + "p(a).", Dialect::Dlgp),
        ("p(?x) -> q(?x) . ".repeat(100_000), Dialect::ChaseBench),
    ];
    for (text, dialect) in texts {
        let most = Cell::new(0);
        let may_go_on = |bytes: usize| most.replace(bytes).max(bytes) < MOST_BYTES;
        let (mut program, watch) = (Program::new(), Watch::new(&may_go_on));
        assert!(chasekit_plan::parse_into(&mut program, &Source::new("", &text), dialect, Some(&watch)).is_err());
        assert!((MOST_BYTES..2 * MOST_BYTES).contains(&most.get()), "{}", &text[..20]);
        assert!(program.facts().len() + program.rules().len() < 20_000);
    }
}

#[test]
fn a_file_has_one_top() {
    assert_same("@top abc @top abc p(a).", Dialect::Dlgp, "p(a) .");
    for text in ["@top abc\n@top ab", "@top ab\n@top abc", "@top aé\n@top ab", "@prefix e: <x:> @top e:ab\n@top e:a"] {
        assert_eq!(error_lines(text, Dialect::Dlgp), [2], "{text}");
    }
}

#[test]
fn a_rule_that_derives_top_is_checked_for_slips_too() {
    let text = "@top top employee(a). top(X), p(X) :- employe(X). q(X) :- top(X). ?(X) :- asked(X).";
    let warnings = Program::parse_as(text, Dialect::Dlgp).unwrap().missing_predicates();
    assert_eq!(Vec::from_iter(warnings.iter().map(|it| it.message())), ["nothing supplies the predicate `employe`"]);
}
