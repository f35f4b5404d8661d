//! Facts and answers as Rust values, prepared queries, matches with nulls, and strict programs.

use std::time::{Duration, SystemTime};

use chasekit::{Chase, Columns, Dialect, Fact, FromValues, InputError, Inquiry, Iri, Program, Value};

use crate::support::{parse, sorted};

fn message<T: std::fmt::Debug>(result: Result<T, InputError>) -> String {
    result.unwrap_err().diagnostics()[0].message().to_owned()
}

#[test]
fn each_type_comes_back_as_it_went_in() {
    let row = (-1_i8, u64::MAX, i128::MIN, 1.5, true, "1".to_owned(), Iri("a b".to_owned()), Value::null("n").unwrap());
    let fact = Fact::from_tuple("p", &row).unwrap();
    assert_eq!(fact.to_tuple::<(i8, u64, i128, f64, bool, String, Iri, Value)>().unwrap(), row);
    assert_eq!(fact.to_string().parse::<Fact>().unwrap(), fact);
    let made = [Fact::from_tuple("p", ()), Fact::from_tuple("p", 1), Fact::from_tuple("p", vec!["a", "b"])];
    assert_eq!(made.map(|fact| fact.unwrap().to_string()), ["p()", "p(1)", r#"p("a", "b")"#]);
}

#[test]
fn an_error_names_the_row_and_the_column() {
    let mut chase = Chase::new(&parse("q(?x) :- p(?x, _) ."));
    let (now, never) = (SystemTime::UNIX_EPOCH, SystemTime::UNIX_EPOCH + Duration::from_secs(1 << 62));
    assert!(message(chase.add_all("p", [(1, now), (2, never)])).starts_with("row 2 of `p`: column 2: `"));
    assert!(message(chase.add_all("p", [(1, 2, 3)])).starts_with("row 1 of `p`: the predicate `p` is used with arity"));
    chase.add("p", (300, Iri("a"))).unwrap();
    let answers = chase.run().unwrap().answers(&"q(?n, ?v) :- p(?n, ?v), ?n > 1 .".parse().unwrap()).unwrap();
    let messages = [
        message(answers.clone().tuples::<(u8, Value)>()),
        message(answers.clone().tuples::<(i32, String)>()),
        message(answers.clone().tuples::<i32>()),
        message(answers.tuples::<(i32, Iri, i32)>()),
    ];
    let expected = [
        "column 1 (`?n`) of the answer `300, a` is `300`, which is not an integer that fits `u8`",
        "column 2 (`?v`) of the answer `300, a` is `a`, which is not a string",
        "column 2 of the answer `300, a` is left over",
        "the answer `300, a` has no column 3",
    ];
    assert_eq!(messages, expected);
}

#[test]
fn a_struct_can_be_read_from_an_answer() {
    #[derive(Debug, PartialEq)]
    struct Person {
        name: String,
        age: u8,
    }

    impl FromValues for Person {
        fn from_values(columns: &mut Columns<'_>) -> Result<Self, InputError> {
            Ok(Self { name: columns.read()?, age: columns.read()? })
        }
    }

    let fact: Fact = r#"age("Ada", 36)"#.parse().unwrap();
    assert_eq!(fact.to_tuple::<Person>().unwrap(), Person { name: "Ada".to_owned(), age: 36 });
}

#[test]
fn a_parameter_gets_its_value_wherever_it_stands() {
    let program = parse(r#"@parameter $n = 100 .  p(a, 1, "xy") . p(a, 2, "z") . p(b, 3, "x") . limit($n) ."#);
    let model = chasekit::chase(&program).unwrap();
    let text = "q($who, #sum(?v * $n)) :- p($who, ?v, ?t), ~p($who, $n, _), ?v + 0 < $n, CONTAINS(?t, $part) .";
    let prepared = program.prepare_query(text, ["who", "$n", "part"]).unwrap();
    let ask = |who: &str, part: &str| sorted(model.answers(&prepared.bind((Iri(who), 10, part)).unwrap()).unwrap());
    assert_eq!([ask("a", ""), ask("a", "x"), ask("b", "x")], [["a, 30"], ["a, 10"], ["b, 30"]]);
    assert!(matches!(&ask("a), p(?x", "\")")[..], [only] if only.ends_with(", 0")));

    assert!(message(prepared.bind((1, 2))).contains("is 2, and that of the query's parameters is 3"));
    assert!(message(prepared.bind((Value::null("n").unwrap(), 1, ""))).contains("null"));
    assert!(message(program.prepare_query(text, ["who", "part", "m"])).contains("`$m` is not in the query"));
    assert!(message(program.prepare_query(text, ["who", "part", "who"])).contains("`$who` is listed twice"));
    assert!(message(program.prepare_query(text, ["who"])).contains("`$part` is not declared"));
}

#[test]
fn a_parameter_is_read_as_the_dialect_of_the_program_reads_its_constants() {
    let mut program = Program::parse_as("p(?x) -> q(?x) .", Dialect::ChaseBench).unwrap();
    program.add_text("facts", "p(a) .", Dialect::ChaseBench).unwrap();
    let query = program.prepare_query("ask() :- q($x) .", ["x"]).unwrap().bind("a").unwrap();
    assert!(chasekit::chase(&program).unwrap().holds(&query).unwrap());
}

#[test]
fn matches_have_nulls_under_their_present_names() {
    let text =
        "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .  boss(lee, _:a) . boss(lee, _:b) . rich(_:b) . rich(kim) . big(_:b) .";
    let (model, query) = (chasekit::chase(&parse(text)).unwrap(), "q(?x) :- rich(?x) .".parse().unwrap());
    assert_eq!(sorted(model.answers(&query).unwrap()), ["kim"]);
    assert_eq!(sorted(model.matches(&query).unwrap()), ["_:0", "kim"]);
}

#[test]
fn a_strict_program_suggests_the_nearest_predicate() {
    let mut program = parse("person(?x) :- employee(?x), isIri(?x) .");
    let (query, fact): (_, Fact) =
        ("q(?x) :- employee(?x), ~persn(?x) .".parse().unwrap(), "persn(a)".parse().unwrap());
    assert!(chasekit::chase(&program).unwrap().answers(&query).is_ok());
    program.set_strict(true);
    let mut chase = Chase::new(&program);
    let errors = [
        chase.add_fact(fact.clone()).unwrap_err().to_string(),
        chase.remove_fact(&fact).unwrap_err().to_string(),
        chase.why(&fact).unwrap_err().to_string(),
        chase.run().unwrap().answers(&query).unwrap_err().to_string(),
        Inquiry::new(&program, [&query]).unwrap_err().to_string(),
        program.add_query(query).unwrap_err().to_string(),
    ];
    assert!(errors.iter().all(|error| error.contains("did you mean `person`?")), "{errors:?}");
    assert!(chase.run().unwrap().holds(&"q() :- ?x = a, isIri(?x), ~person(?x) .".parse().unwrap()).unwrap());
}
