//! Equalities in heads: how they are written, and what is refused beside them.

use chasekit::{Dialect, Program, Rule};

fn parse(text: &str, dialect: Dialect) -> Program {
    Program::parse_as(text, dialect).unwrap_or_else(|error| panic!("{error}"))
}

fn message(text: &str) -> String {
    text.parse::<Program>().expect_err(text).to_string()
}

#[test]
fn the_three_syntaxes_give_one_rule_which_prints_back() {
    let rule: Rule = "q(?A, !N), ?A = ?B, ?B = c :- p(?A, ?B) .".parse().unwrap();
    assert_eq!((rule.head().len(), rule.equalities().len(), rule.is_plain()), (1, 2, false));
    assert_eq!(rule.to_string().parse::<Rule>().unwrap(), rule);
    for (text, dialect) in [
        ("A = B, q(A, N), B = c :- p(A, B).", Dialect::Dlgp),
        ("p(?A, ?B) -> ?A=?B, q(?A, ?N), ?B = c.", Dialect::ChaseBench),
        ("p(?A, ?B) -> q(?A, ?N), ?A = ?B, ?B = \"c\"", Dialect::ChaseBench),
    ] {
        assert_eq!(parse(text, dialect).rules(), std::slice::from_ref(&rule), "{text}");
    }
}

#[test]
fn a_dot_ends_a_chasebench_rule_but_not_a_constant_in_an_atom() {
    let program = parse("p(?x, Inc.) -> ?x = 15. p(?x, ?x) -> ?x = St .", Dialect::ChaseBench);
    let rules: Vec<String> = program.rules().iter().map(|rule| rule.to_string().replace(['<', '>'], "")).collect();
    assert_eq!(rules, ["?x = 15 :- p(?x, Inc.) .", "?x = St :- p(?x, ?x) ."]);
}

#[test]
fn any_term_can_stand_on_either_side() {
    let rls = [r#"e"\u0000""#, r#"f"a{?x}""#, r"e<\u003E>", "<a/b>", "not", "true", "-1", "-?x", "ABS(?x) + 1", "_:n"];
    let dlgp = ["<a/b>", r#""a"@en"#, "-1.5", "true", "a"];
    let chasebench = ["St.Louis", "kim@example.org", "a-b", "a:b", "-1", r#""a b""#];
    for (terms, dialect, rule, variable) in [
        (&rls[..], Dialect::Rls, "HEAD :- p(?x) .", "?x"),
        (&dlgp, Dialect::Dlgp, "HEAD :- p(X).", "X"),
        (&chasebench, Dialect::ChaseBench, "p(?x) -> HEAD .", "?x"),
    ] {
        for term in terms {
            let head = format!("{term} = {variable}, q({term}), {variable} = {term}");
            let rule = parse(&rule.replace("HEAD", &head), dialect).rules()[0].clone();
            let sides = [&rule.equalities()[0].sides()[0], &rule.equalities()[1].sides()[1]];
            assert_eq!(sides, [&rule.head()[0].terms()[0]; 2], "{head}");
            assert_eq!(rule.to_string().parse::<Rule>().unwrap(), rule);
        }
    }
}

#[test]
fn an_existential_variable_gives_way_to_what_it_is_equal_to() {
    for (written, meant) in [
        ("r(!y, !z), !y = ?x :- p(?x, ?u) .", "r(?x, !z) :- p(?x, ?u) ."),
        ("r(!y, !z), !y = !z :- p(?x, ?u) .", "r(!z, !z) :- p(?x, ?u) ."),
        ("?x = !y, !y = ?u :- p(?x, ?u) .", "?x = ?u :- p(?x, ?u) ."),
        ("r(!y, !y), !y = ?x + 1 :- p(?x, ?u) .", "r(?x + 1, ?x + 1) :- p(?x, ?u) ."),
        ("r(?x), !y = 1 / ?x :- p(?x, ?u) .", "r(?x), 1 / ?x = 1 / ?x :- p(?x, ?u) ."),
    ] {
        assert_eq!(written.parse::<Rule>().unwrap().to_string(), meant);
    }
}

#[test]
fn an_equality_among_facts_is_a_rule_with_an_empty_body() {
    for dialect in [Dialect::Rls, Dialect::Dlgp] {
        let program = parse("p(a), a = b.", dialect);
        assert_eq!((program.rules()[0].to_string(), program.facts().len()), ("a = b :- true = true .".to_owned(), 1));
        assert_eq!(parse(&program.to_string(), Dialect::Rls).rules(), program.rules());
    }
}

#[test]
fn a_faulty_equality_is_refused_with_its_cause() {
    for (text, cause) in [
        ("?x = ?z :- p(?x) .", "the variable `?z` of the head is not in the body"),
        ("?x = !z :- p(?x) .", "this rule says nothing, as `z` is in no atom"),
        ("?x = _ :- p(?x) .", "`_` is in the head"),
        ("?x = ?y = ?z :- p(?x, ?y, ?z) .", "equalities do not chain"),
        ("?x = #count(?y) :- p(?x, ?y) .", "an aggregate and an equality are in one rule"),
        ("n(#count(?y)), ?x = ?y :- p(?x, ?y) .", "an aggregate and an equality are in one rule"),
        ("?x = !y + 1, q(!y) :- p(?x) .", "the existential variable `!y` is in an expression"),
        ("?x = nope(?x) :- p(?x) .", "there is no function `nope`"),
        ("?x = a .", "unsafe fact"),
        ("?x != ?y :- p(?x, ?y) .", "a comparison in this place"),
    ] {
        assert!(message(text).contains(cause) && message(text).contains(":1:"), "{}", message(text));
    }
}

#[test]
fn names_merge_only_in_dlgp_without_una() {
    let (dlgp, rls) = ("X = Y :- p(X, Y).", "?x = ?y :- p(?x, ?y) .");
    let are_unique = |texts: &[(&str, Dialect)]| {
        let mut program = Program::new();
        texts.iter().for_each(|&(text, dialect)| program.add_text("text", text, dialect).unwrap());
        program.has_unique_names()
    };
    assert!(
        !are_unique(&[(dlgp, Dialect::Dlgp)]) && !are_unique(&[("p(a, b) .", Dialect::Rls), (dlgp, Dialect::Dlgp)])
    );
    assert!(are_unique(&[(dlgp, Dialect::Dlgp), ("@una", Dialect::Dlgp)]));
    assert!(are_unique(&[(rls, Dialect::Rls)]) && are_unique(&[(rls, Dialect::Rls), ("p(a, b).", Dialect::Dlgp)]));
    assert!(are_unique(&[("p(?x, ?y) -> ?x = ?y .", Dialect::ChaseBench)]));
}

const KEY: &str = "?a = ?b :- boss(?x, ?a), boss(?x, ?b) .  boss(?x, !y) :- emp(?x) .\n";

#[test]
fn what_an_equality_depends_on_must_be_out_of_the_reach_of_merges() {
    for (rules, feature) in [
        ("emp(?y) :- boss(_, ?y), ~left(?y) .", "negation"),
        (
            "own(?x, !y) :- u(?x) .  rich(?x) :- own(?x, ?y), gold(?y) .  boss(?x, kim) :- staff(?x), ~rich(?x) .",
            "negation",
        ),
        ("boss(?a, ?b) :- boss(?x, ?a), boss(?x, ?b), ?a != ?b .", "`!=`"),
        ("boss(?y, kim) :- boss(_, ?y), isNull(?y) .", "a function"),
        ("boss(?y, kim) :- boss(_, ?y), NOT(isIri(?y)) .", "a function"),
        ("t(!z) :- u(?x) .  n(#count(?z)) :- t(?z) .  emp(?n) :- n(?n) .", "an aggregate"),
        ("emp(?x) :- staff(?x), ~left(_:who) .", "negation"),
        ("emp(?y) :- boss(_, ?y), ~limit(?l), ?l > ?y .", "negation"),
        ("emp(?y) :- boss(_, ?y), ~limit(?l), ?l > ?y + 1 .", "negation"),
    ] {
        let error = message(&format!("{KEY}{rules}"));
        assert!(error.contains(&format!("a cycle of rules goes through {feature}")), "{error}");
    }
    for rules in [
        "emp(?x) :- staff(?x), ~left(?x), ?x != kim .",
        "lone(?x, #count(?y)) :- boss(?x, ?y), ~rich(?y), ?x != ?y .",
        "boss(?y, kim) :- boss(_, ?y), isIri(?y), ~left(?y) .",
        "?a = ?b :- boss(?a, ?b), ?b != ?a .",
    ] {
        parse(&format!("{KEY}{rules}"), Dialect::Rls);
    }
}

#[test]
fn a_refused_rule_or_choice_of_names_leaves_the_program_as_it_was() {
    let mut program = parse(&format!("{KEY} emp(?x) :- staff(?x), ~left(?x) ."), Dialect::Rls);
    let before = program.to_string();
    assert!(program.add_rule("left(!y) :- staff(?x) .".parse().unwrap()).is_err());
    assert!(program.set_unique_names(false).unwrap_err().to_string().contains("a merge of names"));
    assert_eq!((program.to_string(), program.has_unique_names()), (before, true));

    let mut program = parse(&format!("{KEY} text(STR(?x)) :- emp(?x) ."), Dialect::Rls);
    assert!(program.set_unique_names(false).unwrap_err().to_string().contains("`STR` is not supported"));
}
