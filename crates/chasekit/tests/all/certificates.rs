//! Certificates and their checker.

use chasekit::analysis::{Certificate, Saturation, Verification};
use chasekit::{Analyzer, InputErrorKind, Options, analyze};

use crate::support::{case, case_text, check, parse};

/// Stored files of version 1 look like this, and must open in every release.
const VERSION_1: &str = "chasekit-certificate 1\ncomponent 2 2:v 4:w\nedge 2:v x 4:w\nend\n";

#[test]
fn version_1_is_written_and_read() {
    let program = case("sequences");
    assert_eq!(analyze(&program).ranking().unwrap().certificate().to_string(), VERSION_1);
    let certificate: Certificate = VERSION_1.replace('\n', "\r\n").parse().unwrap();
    assert_eq!((certificate.verify(&program), certificate.rank()), (Verification::Valid, 2));
}

#[test]
fn a_certificate_holds_beside_a_predicate_named_like_a_test() {
    let certificate: Certificate = VERSION_1.parse().unwrap();
    let verify = |more: &str| certificate.verify(&parse(&(case_text("sequences") + more))).is_valid();
    assert!(verify("packed(?y) :- box(?x), item(?y), contains(?x, ?y) ."));
    assert!(!verify("same(?y) :- box(?x), item(?y), EQUALITY(?x, ?y) ."));
}

#[test]
fn a_certificate_fails_for_rules_that_do_not_propagate() {
    let certificate = analyze(&case("sets")).ranking().unwrap().certificate();
    for (name, reason) in
        [("sets-no-base", "base-propagating"), ("sets-no-step", "step-propagating"), ("confluent", "cycle")]
    {
        let Verification::Invalid(found) = certificate.verify(&case(name)) else { panic!("{name}") };
        assert!(found.contains(reason), "{found}");
    }
}

#[test]
fn unreadable_text_is_refused() {
    let kind = |text: &str| text.parse::<Certificate>().unwrap_err().kind();
    assert_eq!(kind(&VERSION_1.replace("certificate 1", "certificate 2")), InputErrorKind::Unsupported);
    for text in ["", "end", &VERSION_1.replace("end", ""), &VERSION_1.replace("2:v x", "0:v x"), &VERSION_1.repeat(2)] {
        assert_eq!(kind(text), InputErrorKind::Syntax, "{text}");
    }
}

#[test]
fn the_checker_accepts_what_the_search_gives_and_rejects_damage() {
    let share = check(200, |dice| {
        let program = parse(&dice.program().0);
        let saturation = Analyzer::with_options(&program, Options::new().budget(3_000_000)).saturation();
        let Saturation::Saturating(ranking) = saturation else { return false };
        let text = ranking.certificate().to_string();
        let is_valid = |text: &str| text.parse::<Certificate>().is_ok_and(|it| it.verify(&program).is_valid());
        assert!(is_valid(&text), "{program}{text}");
        let without = |start: &str| text.lines().filter(|line| !line.starts_with(start)).collect::<Vec<_>>().join("\n");
        let rank = ranking.rank();
        let damaged = [
            without("edge"),
            without(&format!("component {rank}")),
            text.replacen(&format!("component {rank}"), &format!("component {}", rank + 1), 1),
            text.replacen(&format!("component {rank}"), &format!("component {}", rank.saturating_sub(1)), 1),
            text.replacen("edge ", "edge 9", 1),
            text.replacen(':', ":other", 1),
        ];
        assert!(damaged.iter().all(|damaged| damaged.trim() == text.trim() || !is_valid(damaged)), "{program}{text}");
        rank > 0
    });
    assert!(share > 0.25, "{share}");
}
