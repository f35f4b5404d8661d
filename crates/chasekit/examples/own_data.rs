//! Rules and facts built from an application's own data, without any text.

use chasekit::{Atom, Error, Fact, Program, Query, Rule, Term, Value};

struct Employee {
    name: &'static str,
    team: Option<i64>,
}

const STAFF: [Employee; 3] = [
    Employee { name: "Ada", team: Some(7) },
    Employee { name: "Ben", team: None },
    Employee { name: "Cy", team: Some(7) },
];

fn report(staff: &[Employee]) -> Result<Vec<String>, Error> {
    let [who, other, team] = ["who", "other", "team"].map(Term::variable);
    let works_in = |who: &Term, team: &Term| Atom::new("worksIn", [who.clone(), team.clone()]);

    let mut program = Program::new();
    program
        .add_rule(Rule::new([works_in(&who, &Term::existential("team"))], [Atom::new("employee", [who.clone()])])?)?;
    for employee in staff {
        let name = Value::string(employee.name);
        program.add_fact(Fact::new("employee", [name.clone()]))?;
        if let Some(team) = employee.team {
            program.add_fact(Fact::new("worksIn", [name, team.into()]))?;
        }
    }
    let model = chasekit::chase(&program)?;

    let colleagues = Query::new(
        Atom::new("q", [other.clone()]),
        [works_in(&Value::string("Ada").into(), &team), works_in(&other, &team)],
    )?;
    let mut lines: Vec<String> =
        model.answers(&colleagues)?.map(|answer| format!("{} is in Ada's team", answer.values()[0].text())).collect();
    for origin in model.facts().of("worksIn").filter_map(|fact| model.origin(&fact.values()[1])) {
        lines.extend(
            origin.frontier().map(|(_, name)| format!("{} is in some team that the data does not name", name.text())),
        );
    }
    Ok(lines)
}

fn main() -> Result<(), Error> {
    report(&STAFF)?.iter().for_each(|line| println!("{line}"));
    Ok(())
}

#[test]
fn the_report_names_the_team_and_the_gap() {
    assert_eq!(
        report(&STAFF).unwrap(),
        ["Ada is in Ada's team", "Cy is in Ada's team", "Ben is in some team that the data does not name"]
    );
}
