//! A small access-policy service: one model that is edited, asked from several threads, and asked why.

use std::sync::RwLock;

use chasekit::{Chase, Error, Iri, Model, PreparedQuery, Program};

const POLICY: &str = "
    in(?user, ?team) :- member(?user, ?team) .
    in(?user, ?larger) :- in(?user, ?team), partOf(?team, ?larger) .
    may(?user, ?action, ?thing) :- in(?user, ?team), grant(?team, ?action, ?thing), ~suspended(?user) .

    % No one approves what they can write.
    :- may(?user, write, ?thing), may(?user, approve, ?thing) .

    partOf(payroll, finance) .  partOf(audit, finance) .
    grant(finance, read, ledger) .  grant(payroll, write, ledger) .  grant(audit, approve, ledger) .
";

struct Service {
    /// Readers share the model. A writer leaves a finished chase behind, or else the one that it found.
    chase: RwLock<Chase>,
    actions: PreparedQuery,
}

impl Service {
    fn start(members: &[(&str, &str)]) -> Result<Self, Error> {
        let mut program: Program = POLICY.parse()?;
        program.set_strict(true);
        let actions = program.prepare_query("q(?action) :- may($user, ?action, $thing) .", ["user", "thing"])?;
        let mut chase = Chase::new(&program);
        chase.add_all("member", members.iter().map(|&(user, team)| (Iri(user), Iri(team))))?;
        chase.run()?;
        Ok(Self { chase: RwLock::new(chase), actions })
    }

    fn read<T>(&self, read: impl FnOnce(&Model) -> T) -> T {
        read(self.chase.read().unwrap().model().expect("each edit is followed by a run"))
    }

    fn actions(&self, user: &str, thing: &str) -> Result<Vec<String>, Error> {
        let query = self.actions.bind((Iri(user), Iri(thing)))?;
        let mut actions: Vec<Iri> = self.read(|model| model.answers(&query))?.tuples()?;
        actions.sort();
        Ok(actions.into_iter().map(|Iri(action)| action).collect())
    }

    /// Adds a member unless that would break the policy, and says what has come of it.
    fn join(&self, user: &str, team: &str) -> Result<String, Error> {
        let mut chase = self.chase.write().unwrap();
        let objection = chase.trial(|chase| {
            chase.add("member", (Iri(user), Iri(team)))?;
            match chase.run() {
                Err(Error::Inconsistent(violations)) => chase.why_violation(&violations[0]),
                outcome => outcome.map(|_| None),
            }
        })?;
        if let Some(proof) = objection {
            return Ok(format!("refused:\n{proof}"));
        }
        chase.add("member", (Iri(user), Iri(team)))?;
        Ok(rights_changed(chase.run()?))
    }

    fn leave(&self, user: &str, team: &str) -> Result<String, Error> {
        let mut chase = self.chase.write().unwrap();
        chase.remove("member", (Iri(user), Iri(team)))?;
        Ok(rights_changed(chase.run()?))
    }

    fn explain(&self, fact: &str) -> Result<String, Error> {
        let fact = fact.parse()?;
        self.read(|model| match model.why(&fact)? {
            Some(proof) => Ok(proof.to_string()),
            None => Ok(model.why_not(&fact)?.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n")),
        })
    }
}

fn rights_changed(model: &Model) -> String {
    let changes = model.changes();
    let signed = changes.added().map(|fact| ('+', fact)).chain(changes.removed().map(|fact| ('-', fact)));
    let rights = signed.filter(|(_, fact)| fact.predicate() == "may").map(|(sign, fact)| format!("{sign}{fact}"));
    rights.collect::<Vec<_>>().join(" ")
}

fn main() -> Result<(), Error> {
    let service = Service::start(&[("ada", "payroll"), ("ben", "audit")])?;

    let service = &service;
    let answers = std::thread::scope(|scope| {
        ["ada", "ben", "cy"]
            .map(|user| scope.spawn(move || service.actions(user, "ledger")))
            .map(|it| it.join().unwrap())
    });
    assert_eq!(
        answers.into_iter().collect::<Result<Vec<_>, _>>()?,
        [&["read", "write"][..], &["approve", "read"], &[]]
    );
    println!("{}\n", service.explain("may(ada, read, ledger)")?);

    let refusal = service.join("ada", "audit")?;
    println!("ada joins audit, {refusal}\n");
    assert!(refusal.contains("may(ada, approve, ledger)"));
    assert_eq!(service.actions("ada", "ledger")?, ["read", "write"]);

    assert_eq!(service.leave("ada", "payroll")?.matches("-may").count(), 2);
    println!("ada leaves payroll and joins audit: {}\n", service.join("ada", "audit")?);
    assert_eq!(service.actions("ada", "ledger")?, ["approve", "read"]);

    let denial = service.explain("may(ada, write, ledger)")?;
    println!("{denial}");
    assert!(denial.ends_with("grant(audit, write, ledger)") || denial.ends_with("grant(finance, write, ledger)"));
    Ok(())
}

#[test]
fn the_service_does_as_its_policy_says() {
    main().unwrap();
}
