//! Seeded random models with every kind of event. Some have errors, and a few are unbounded.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const STEPS: &str = "let steps = [1, 0, 2];";

struct Writer {
    random: Xoshiro256PlusPlus,
    places: Vec<&'static str>,
    /// How many of the kinds of effect and delay are used. The first are the plainest.
    variety: usize,
}

pub fn model(seed: u64) -> String {
    let mut writer = Writer { random: Xoshiro256PlusPlus::seed_from_u64(seed), places: Vec::new(), variety: 0 };
    writer.variety = writer.pick(&[3, 5, 8, 10]);
    writer.places = vec!["X", "Y", "Shared"];
    let (timed, instantaneous) = (writer.pick(&[2, 3]), writer.pick(&[0, 0, 1]));
    let unit = writer.activities(timed, instantaneous);
    let mut text = format!(
        "template Unit {{ pub place X = 1; pub place Y; pub place Shared; {STEPS}\n{unit} }}\nmodel M {{ {STEPS}\n"
    );
    writer.places = ["A", "B", "C", "D", "E", "F"][..writer.pick(&[3, 5, 6])].to_vec();
    for place in writer.places.clone() {
        text += &format!("place {place} = {};\n", writer.pick(&[0, 1, 1, 2]));
    }
    let (timed, instantaneous) = (writer.pick(&[4, 6, 8]), writer.pick(&[0, 0, 1, 3]));
    text += &writer.activities(timed, instantaneous);
    if let replicas @ 1.. = writer.pick(&[0, 0, 2, 3]) {
        text += &format!("rep({replicas}) units = Unit() sharing Shared = A;\n");
        text += "timed watch ~ exponential(1) { when sum(u.X for u in units) < 2 && B < 2; output B; }\n";
    }
    if writer.random.random_ratio(1, 8) {
        text += &format!("invariant {} || {};\n", writer.condition(), writer.condition());
    }
    text + "}\n"
}

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.random_range(0..choices.len())]
    }

    /// Three different places.
    fn places(&mut self) -> [&'static str; 3] {
        let mut left = self.places.clone();
        [(); 3].map(|()| left.swap_remove(self.random.random_range(0..left.len())))
    }

    fn activities(&mut self, timed: usize, instantaneous: usize) -> String {
        let mut text = String::new();
        for number in 0..timed {
            text += &format!("timed t{number} ~ {} {{ {} }}\n", self.delay(), self.body());
        }
        for number in 0..instantaneous {
            let options = self.pick(&["(weight: 1)", "(weight: 2)", "(priority: 1, weight: 1)", ""]);
            let ([a, b, c], condition) = (self.places(), self.condition());
            let body = match self.random.random_range(0..4) {
                0 => format!("input {a}, {a}; output {b}: 1;"),
                1 => format!("when {condition}; input {a}, {b}; output {c}: 2;"),
                2 => format!("input {a}, {a}; case 0.5 {{ output {b}: 1; }} case else {{ output {c}: 0; }}"),
                _ => format!("when {a} == 2 && {b} == 0; do {{ {a} = {c} % 2; {b} = 1; }}"),
            };
            text += &format!("instant i{number}{options} {{ {body} }}\n");
        }
        text
    }

    fn delay(&mut self) -> String {
        let [a, b, c] = self.places();
        match self.random.random_range(0..3 * self.variety) {
            1 => format!("exponential(0.5 * {a} * {b})"),
            2 => format!("exponential(min({a}, {b}) + {c} / 3)"),
            9 => format!("exponential(if {a} > {b} then 0 else 2 - {c})"),
            15 => "uniform(1, 2)".into(),
            16 => "deterministic(1)".into(),
            24 => "erlang(2, 1)".into(),
            25 => "hyperexponential([0.5, 0.5], [1, 2])".into(),
            _ => "exponential(1)".into(),
        }
    }

    fn condition(&mut self) -> String {
        let [a, b, c] = self.places();
        match self.random.random_range(0..16) {
            0..=2 => format!("{a} + {b} + {c} >= 2"),
            3..=5 => format!("({a} == 0 || {b} > {c})"),
            6..=8 => format!("max({a}, {b}) != {c}"),
            9..=10 => format!("({a} == 0 || div({b}, {a}) == 1)"),
            11 => format!("div(2, {a} + {b} + {c}) < 2"),
            12..=13 => format!("steps[1 + {a} % 3] > {b}"),
            _ => format!("{a} < 2"),
        }
    }

    fn body(&mut self) -> String {
        let [a, b, c] = self.places();
        let gate = if self.random.random_ratio(1, 3) { format!("when {};", self.condition()) } else { String::new() };
        let effect = match self.random.random_range(0..self.variety) {
            0 => format!("when {b} < 2; input {a}; output {b};"),
            1 => format!("when {a} < 2; output {a};"),
            2 => format!("input {a};"),
            3 => format!("output {a}: {}; output {b}: 1;", self.pick(&[0, 1, 2])),
            4 => format!("when {b} < 2; case 0.25 * min({c}, 2) {{ output {b}; }} case else {{ output {a}: 0; }}"),
            5 => format!("do {a} = ({b} + {c}) % 3;"),
            6 => format!("do {{ if {a} > {b} {{ {a} -= 1; }} else {{ {c} = {b}; }} }}"),
            7 => format!("do {{ let kept = {a}; {a} = {b}; {b} = kept; }}"),
            8 => format!("input {a}; reactivate when {b} == 1;"),
            _ => format!("when {a} + {c} > 0; do {a} -= {b} % 2;"),
        };
        gate + &effect
    }
}
