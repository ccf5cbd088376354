//! The formats that list a chain, PNML, and what all formats refuse.

use sant::ExportFormat::{Drn, Jani, MatrixMarket, Pnml, Prism};
use sant::Model;

use crate::{POOL, body, export, feature};

#[test]
fn the_matrix_is_the_generator_and_the_table_names_its_states() {
    let files = export(POOL, MatrixMarket);
    let entries = "3 3 7\n1 1 -0.5\n1 2 0.5\n2 1 2.0\n2 2 -2.25\n2 3 0.25\n3 2 2.0\n3 3 -2.0\n";
    assert_eq!(body(&files.model), format!("%%MatrixMarket matrix coordinate real general\n{entries}"));
    let rows = "1,1.0,2,0,0,0.0,0.0\n2,0.0,1,1,0,0.0,2.0\n3,0.0,0,2,0,1.0,2.0\n";
    assert_eq!(files.states.unwrap(), format!("state,initial,Up,Down,Lost,idle_reward,repairs_reward\n{rows}"));
}

/// The values of these measures for the model in `text`, and for its PNML when that is read back.
fn both_ways(text: &str, measures: &[&str]) -> [Vec<f64>; 2] {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("m.pnml");
    std::fs::write(&path, export(text, Pnml).model).unwrap();
    [Model::parse(text), Model::load(path)].map(|model| {
        let model = model.unwrap();
        let ask = |run: sant::Run<'_>, measure: &&str| run.define_measure("m", measure).solve().unwrap();
        measures.iter().map(|measure| ask(model.run(), measure).experiments[0].measures[0].value).collect()
    })
}

#[test]
fn pnml_reads_back_with_the_same_measures() {
    let gates = "model M {
        place A = 3; place B; place C; place Open: bool = true;
        timed go ~ exponential(2 * A) { input A; when B < 2 || C == 1; case 0.25 { output B; } case else { output C; } }
        instant left(weight: 1, priority: -1) { input C: -2; case 0.5 { output A: +2; } case 0.5 { output A, B; } }
        instant right(weight: 3, priority: -1) { input C: -2; output B: +2; }
        instant first(priority: 4) { input B: [forall >= 3] 0; do A = 3; }
        timed back ~ exponential(if Open then 1 else 5) { when B + C > 0; do { if B > 0 { B -= 1; } else { C -= 1; } A += 1; } }
        timed toggle ~ exponential(1) { do Open = !Open; }
    }";
    let [own, read] = both_ways(gates, &["steady(A)", "at(B, 1)"]);
    assert!(own.iter().zip(&read).all(|(own, read)| (own - read).abs() <= 2e-9 * own), "{own:?} and {read:?}");
    let queue = "model M {
        place `Idle tasks` = 3; place Queue; place Done;
        timed arrive ~ exponential(0.5 * `Idle tasks`) { input `Idle tasks`; when Queue < 2; output Queue; }
        timed serve ~ exponential(2) { input Queue: -2; output Done; }
        instant leave(priority: 2, weight: 3) { input Done; output `Idle tasks`: +2; }
        instant retry(priority: 2, weight: 1) { input Done; output Queue: +2; }
    }";
    // The mean times with 0, 1 and 2 in the queue are 2/3, 1 and 2/3.
    assert!((both_ways(queue, &["steady(Queue)"])[1][0] - 1.0).abs() <= 1e-9);
    let labels = "<type value=\"inhibitor\"/><arctype><text>inhibitor</text></arctype>";
    assert!(export(queue, Pnml).model.contains(labels));
}

#[test]
fn what_a_format_cannot_hold_is_refused_at_its_line() {
    let cases: [(_, &[_], _); 4] = [
        (
            "place P; timed t ~ deterministic(1) { do P = 1 - P; }",
            &[Prism, Jani, Drn, MatrixMarket, Pnml],
            "deterministic delay",
        ),
        ("place P: real; timed t ~ exponential(1) { do P = 0.5 - P; }", &[Prism, Jani, Pnml], "`P`"),
        ("place P = 3; place Q; timed t ~ exponential(1) { do { Q += P; P = 0; } }", &[Pnml], "come down to arcs"),
        (
            "place P = 7; timed t ~ exponential(1) { do while P > 1 { P = if P % 2 == 0 then div(P, 2) else 3 * P + 1; } }",
            &[Prism],
            "loop",
        ),
    ];
    for (members, formats, reason) in cases {
        let model = Model::parse(&format!("model M {{\n{members}\n}}")).unwrap();
        for format in formats {
            let error = model.run().export(*format).unwrap_err().to_string();
            assert!(["E1001", reason, ":2:"].iter().all(|phrase| error.contains(phrase)), "{error}");
        }
    }
}

#[test]
fn what_is_lost_or_changed_is_said() {
    let chance = "model M { place S = 1; place P; instant i { input S; case 0.5 { output P; } case else; } }";
    let chance = Model::parse(chance).unwrap().run().export(Drn).unwrap();
    for (outcome, code) in [(feature("Gates", Jani), "W1001"), (feature("Looping", Prism), "W1002"), (chance, "W1003")]
    {
        assert!(outcome.messages.iter().any(|message| message.code == code), "{:?}", outcome.messages);
    }
}

#[test]
fn names_stay_text() {
    let states = feature("Names", Drn).value.states.unwrap();
    assert!(states.starts_with("state,initial,module,P,\"a \"\"b\"\", <c> & `d`\",'=1+1,λ,"));
    assert!(feature("Names", Prism).value.model.is_ascii());
}
