//! Awkward nets that keep to a schedule, or read `clock()` or `now()`.

use rand::Rng;

use super::{Case, Generator, Kind};

pub const KINDS: [Kind; 6] = [
    |it| it.ageing().into(),
    |it| it.storms().into(),
    |it| it.proof_tests().into(),
    |it| it.daily_load().into(),
    Generator::stored_ages,
    Generator::deadline,
];

impl Generator {
    /// A measure of `condition` that looks as far as the constant `end`.
    fn finite_measure(&mut self, condition: &str) -> String {
        match self.0.random_range(0..6) {
            0 => format!("at({condition}, end)"),
            1 => format!("total(int({condition}) * exp(-2 * clock() / end), 0, end)"),
            2 => format!("average({condition}, end / 2, end)"),
            3 => format!("total({condition}, 0, end)"),
            _ => format!("reached({condition}, end)"),
        }
    }

    /// Redundant units with these rates of failure and of repair.
    fn machines(&mut self, fail: &str, mend: &str) -> String {
        let (units, end) = (self.0.random_range(2..6), self.decades(1.0, 3.5));
        format!(
            "let end = {end}; place Up = {units};
             timed fail ~ exponential(({fail}) * Up) {{ input Up; }}
             timed mend ~ exponential({mend}) {{ when Up < {units}; output Up; }}
             measure m = {};",
            self.finite_measure("Up == 0")
        )
    }

    /// A hazard that grows, fades or follows a bathtub.
    fn ageing(&mut self) -> String {
        let course = self.pick(&[
            "clock() / end",
            "(clock() / end) ^ 4",
            "exp(-20 * clock() / end)",
            "(2 * clock() / end - 1) ^ 2",
        ]);
        let (rate, mend) = (self.decades(-5.5, -2.0), self.pick(&["0.5", "0.5", "0.01", "0"]));
        self.machines(&format!("{rate} * {course}"), mend)
    }

    /// A short spell of many failures, or one without repairs.
    fn storms(&mut self) -> String {
        let (start, part) = (self.0.random_range(0.1..0.9), self.decades(-4.0, -1.0));
        let during = format!("clock() > {start:.3} * end && clock() < ({start:.3} + {part}) * end");
        let (rate, factor) = (self.decades(-6.0, -3.5), self.decades(0.5, 3.0));
        if self.0.random_bool(0.7) {
            self.machines(&format!("{rate} * (if {during} then {factor} else 1)"), "0.5")
        } else {
            self.machines(&rate, &format!("if {during} then 0 else 2"))
        }
    }

    /// Channels whose failures stay hidden until their tests, which may be staggered, and a common cause.
    fn proof_tests(&mut self) -> String {
        let (channels, period) = (self.0.random_range(2..5), self.pick(&["24", "720", "8760"]));
        let (rate, common) = (self.decades(-5.0, -1.5), self.decades(-12.0, -4.0));
        let first = if self.0.random_bool(0.5) { format!("period * i / {channels}") } else { "period".into() };
        let down = "all(s > 0 for s in S)";
        let measure = match self.0.random_range(0..5) {
            0 => format!("steady({down})"),
            1 => format!("mean_time_to({down})"),
            _ => self.finite_measure(down),
        };
        format!(
            "let period = {period}.0; let end = {:.2} * period; place S[1..{channels}];
             timed fail[i in 1..{channels}] ~ exponential({rate} / period) {{ when S[i] == 0; do S[i] = 1; }}
             timed common ~ exponential({common} * {rate} / period) {{ do for i in 1..{channels} {{ S[i] = 1; }} }}
             timed proof[i in 1..{channels}] ~ periodic(period, first: {first}) {{ when S[i] == 1; do S[i] = 2; }}
             timed mend[i in 1..{channels}] ~ exponential(1 / 8) {{ when S[i] == 2; do S[i] = 0; }}
             measure m = {measure};",
            self.0.random_range(0.5..12.0)
        )
    }

    /// A queue that overflows by accumulation, under a load that swings.
    fn daily_load(&mut self) -> String {
        let (size, load, swing) = (self.0.random_range(6..20), self.decades(-0.8, -0.4), self.decades(-1.0, 0.0));
        let (end, pace) = (self.decades(1.3, 2.5), self.decades(-1.5, 0.0));
        format!(
            "let end = {end}; place Queue;
             timed arrive ~ exponential({load} * (1 + {swing} * sin({pace} * clock()))) {{ when Queue < {size}; output Queue; }}
             timed serve ~ exponential(1) {{ input Queue; }}
             measure m = {};",
            self.finite_measure(&format!("Queue == {size}"))
        )
    }

    /// Units that store the time of their renewal, and have the hazard rate of an Erlang life from then on.
    fn stored_ages(&mut self) -> Case {
        let (units, end, wear) = (self.0.random_range(2..5), self.decades(2.0, 4.0), self.decades(-2.0, 0.7));
        let measure = self.finite_measure(&format!("Down == {units}"));
        let with = |life: &str, renewal: &str| {
            format!(
                "let end = {end}; place Down; rep({units}) unit = Unit({wear} / end) sharing Down; measure m = {measure}; }}
                 template Unit(rate: real) {{ pub place Down; place Up = 1; place Born: real;
                 timed fail ~ {life} {{ input Up; output Down; }}
                 timed mend ~ exponential(0.5) {{ when Up == 0; input Down; output Up; {renewal} }}"
            )
        };
        let hazard = "exponential(rate * (1 - 1 / (1 + rate * (clock() - Born))))";
        Case { members: with(hazard, "do Born = now();"), reference: with("erlang(2, rate)", "") }
    }

    /// Failures that take longer to mend if they come after some time, which a gate tells by `now()`.
    fn deadline(&mut self) -> Case {
        let (units, end, rate) = (self.0.random_range(2..5), self.decades(1.5, 3.5), self.decades(-6.0, -3.0));
        let (late, slow) = (format!("{:.2} * end", self.0.random_range(0.1..0.8)), self.decades(-2.0, -0.5));
        let measure = self.finite_measure(&format!("Quick + Slow == {units}"));
        let with = |failures: &str| {
            format!(
                "let end = {end}; place Quick; place Slow; let rate = {rate} * ({units} - Quick - Slow); {failures}
                 timed mend ~ exponential(Quick) {{ input Quick; }}
                 timed replace ~ exponential({slow} * Slow) {{ input Slow; }}
                 measure m = {measure};"
            )
        };
        let by_gate = format!(
            "timed fail ~ exponential(rate) {{ do {{ if now() > {late} {{ Slow += 1; }} else {{ Quick += 1; }} }} }}"
        );
        let by_rates = format!(
            "timed early ~ exponential(if clock() > {late} then 0 else rate) {{ when Quick + Slow < {units}; output Quick; }}
             timed late ~ exponential(if clock() > {late} then rate else 0) {{ when Quick + Slow < {units}; output Slow; }}"
        );
        Case { members: with(&by_gate), reference: with(&by_rates) }
    }
}
