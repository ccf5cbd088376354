//! Seeded random models: bounded, free of faults, and with every feature that the explorer treats in its own way.

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

struct Writer {
    random: Xoshiro256PlusPlus,
    text: String,
}

/// The text of a model `M(speed: real = 1)` with two levels of replicas. `speed` is a factor of some of its rates.
pub fn model(seed: u64) -> String {
    let mut writer = Writer { random: Xoshiro256PlusPlus::seed_from_u64(seed), text: String::new() };
    let (inner, outer) = writer.pick(&[(1, 1), (2, 1), (3, 1), (1, 2), (2, 2), (1, 3)]);
    let is_large = inner * outer > 2;
    writer.template(
        "template Unit(speed: real)",
        "pub place Shared; pub place Own = 1;",
        &["Own", "Shared"],
        !is_large,
    );
    writer.line("}");
    writer.line("template Group(speed: real) { pub place Shared; place Local;");
    let shared = writer.pick(&["Shared", "Local"]);
    writer.line(&format!("rep({inner}) units = Unit(speed) sharing Shared = {shared};"));
    writer.line("timed swap ~ exponential(0.5 + sum(u.Own for u in units)) { do { let s = Shared; Shared = Local; Local = s; } }");
    writer.line("let load = sum(u.Own * 0.3 for u in units) + Local; }");
    writer.template("model M(speed: real = 1)", "place Shared = 1; place Top;", &["Top", "Shared"], false);
    writer.line(&format!("rep({outer}) groups = Group(speed) sharing Shared;"));
    writer.line("let load = sum(g.load for g in groups);");
    writer.line(
        "reward paid { while Top == 0: 2; on groups.units.a1: 1 + Shared; on groups.units.settle: 0.5; on settle: 3; }",
    );
    writer.line(
        "measure level = steady(load + Top); measure income = steady(paid); measure spread = variance(steady(load));",
    );
    writer.line(
        "measure soon[t in [0.1, 2]] = at(max(g.load for g in groups), t); measure earned = total(paid, 0.5, 3);",
    );
    writer.line("measure risk = variance(total(paid, 0, 1)); measure ever = reached(Shared == 0 && Top == 0, 1.5);");
    writer.line("measure wait = mean_time_to(all(g.load < 0.2 for g in groups)); }");
    writer.text
}

impl Writer {
    fn line(&mut self, line: &str) {
        writeln!(self.text, "{line}").unwrap();
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    /// Opens a template whose activities keep each of `places` within 0..1.
    fn template(&mut self, head: &str, declarations: &str, places: &[&str], with_phases: bool) {
        self.line(&format!("{head} {{ {declarations} place Pending;"));
        for number in 1..=self.random.random_range(2..5) {
            let (delay, body) = (self.delay(places, with_phases && number == 2), self.body(places));
            self.line(&format!("timed a{number} ~ {delay} {{ {body} }}"));
        }
        let (first, second, tested) = (self.effect(places), self.effect(places), self.pick(places));
        let again = self.pick(&["0", "0.25", "0.9"]);
        self.line(&format!("instant settle(weight: 1 + {tested}) {{ input Pending; case {again} {{ {first} output Pending; }} case else {{ {second} }} }}"));
        let (effect, priority) = (self.effect(places), self.pick(&[0, 0, 1]));
        self.line(&format!(
            "instant rival(weight: 0.7, priority: {priority}) {{ when {tested} == 1; input Pending; {effect} }}"
        ));
    }

    fn delay(&mut self, places: &[&str], with_phases: bool) -> String {
        let (rate, place) = (self.pick(&["0.02", "0.4", "1", "speed", "7 * speed"]), self.pick(places));
        match self.random.random_range(0..4) {
            0 if with_phases => format!("erlang(2, {rate} + {place})"),
            1 if with_phases => format!("hyperexponential([0.2, 0.8], [{rate}, 3])"),
            2 => format!("exponential({rate} * (0.5 + {place}))"),
            _ => format!("exponential({rate})"),
        }
    }

    fn body(&mut self, places: &[&str]) -> String {
        let (from, to) = self.pick(&[(places[0], places[1]), (places[1], places[0])]);
        match self.random.random_range(0..6) {
            0 => format!("when {to} < 1; input {from}; output {to};"),
            1 => format!("input {from}; reactivate when {to} == 1;"),
            2 => format!("when {to} == 0; output {to};"),
            3 => format!("case 0.3 {{ {} }} case else {{ {} }}", self.effect(places), self.effect(places)),
            4 => format!("case 0.5 * {from} {{ output Pending; }} case else {{ {} }}", self.effect(places)),
            _ => "output Pending: +2;".into(),
        }
    }

    fn effect(&mut self, places: &[&str]) -> String {
        let (place, other) = (self.pick(places), self.pick(places));
        match self.random.random_range(0..4) {
            0 => format!("output {place}: {};", self.pick(&[0, 1])),
            1 => format!("do {place} = max({place}, {other});"),
            _ => format!("do {place} = 1 - {other};"),
        }
    }
}
