//! Awkward nets that never read the time.

use rand::Rng;

use super::{Generator, Kind};

pub const KINDS: [Kind; 7] = [
    |it| it.rare_case().into(),
    |it| it.slow_drift().into(),
    |it| it.two_regimes().into(),
    |it| it.stiff().into(),
    |it| it.replicas().into(),
    |it| it.slow_failures().into(),
    |it| it.accumulation().into(),
];

impl Generator {
    /// A failure that is seldom uncovered, and then lasts long or costs much.
    fn rare_case(&mut self) -> String {
        let (rate, p, long) = (self.decades(-3.0, -1.0), self.decades(-9.0, -3.0), self.decades(1.0, 6.0));
        let reboot = self.delay("0.1");
        let reward = format!("int(S == 1) + {} * int(S == 2)", self.pick(&["1", "1", "1000"]));
        format!(
            "place S;
             timed fail ~ exponential({rate}) {{ when S == 0; case {p} {{ do S = 2; }} case else {{ do S = 1; }} }}
             timed reboot ~ {reboot} {{ when S == 1; do S = 0; }}
             timed rebuild ~ exponential(1 / {long}) {{ when S == 2; do S = 0; }}
             measure m = {};",
            self.measure(&reward, "S == 2", &reboot)
        )
    }

    /// A buffer that fills slowly, or a count that comes round seldom.
    fn slow_drift(&mut self) -> String {
        let size = self.0.random_range(50..1500);
        if self.0.random_bool(0.5) {
            // With any other service, `solve` takes too long on so large a buffer.
            let service = self.pick(&["exponential(1)", "erlang(3, 3)"]);
            let load = self.decades(0.02, 0.3);
            let reward = self.pick(&["completions(accept)", "Queue", "Queue == size"]);
            format!(
                "let size = {size}; place Queue;
                 timed accept ~ exponential({load}) {{ when Queue < size; output Queue; }}
                 timed serve ~ {service} {{ input Queue; }}
                 measure m = steady({reward});"
            )
        } else {
            let service = self.delay("1.0");
            let long = self.decades(1.0, 3.5);
            format!(
                "place Parts;
                 timed make ~ {service} {{ when Parts < {size}; output Parts; }}
                 timed overhaul ~ exponential(1 / {long}) {{ when Parts == {size}; do Parts = 0; }}
                 measure m = steady(completions(make));"
            )
        }
    }

    /// A server that slows down beyond a knee, so that the net has a light regime and a collapsed one.
    fn two_regimes(&mut self) -> String {
        let knee = self.0.random_range(5..25);
        let size = knee + self.0.random_range(5..25);
        let (load, slow) = (self.decades(-0.5, -0.15), self.decades(-1.0, -0.5));
        format!(
            "place Queue;
             timed arrive ~ exponential({load}) {{ when Queue < {size}; output Queue; }}
             timed serve ~ exponential(if Queue > {knee} then {slow} else 1) {{ input Queue; }}
             measure m = {};",
            self.measure("Queue", &format!("Queue == {size}"), "exponential")
        )
    }

    /// A small strongly connected chain whose rates lie up to twelve decades apart.
    fn stiff(&mut self) -> String {
        let states = self.0.random_range(3..8);
        let mut members = String::from("place S;");
        for step in 0..2 * states {
            let from = step % states;
            let to = if step < states { (from + 1) % states } else { self.0.random_range(0..states) };
            let rate = if self.0.random_bool(0.6) { self.decades(-1.0, 1.0) } else { self.decades(-11.0, 0.0) };
            members += &format!("timed t{step} ~ exponential({rate}) {{ when S == {from}; do S = {to}; }}\n");
        }
        let rewards: Vec<String> = (0..states).map(|_| self.decades(-2.0, 4.0)).collect();
        let measure = self.measure("worth[S + 1]", &format!("S == {}", states - 1), "exponential");
        format!("{members} let worth = [{}]; measure m = {measure};", rewards.join(", "))
    }

    /// Many groups of units, which share a stock of spares half of the time.
    fn replicas(&mut self) -> String {
        let (groups, fatal) = (self.0.random_range(2..40), self.0.random_range(2..4));
        let rate = self.decades(-6.0, -2.5);
        let (take, give) = if self.0.random_bool(0.5) { ("input Spares;", "output Spares;") } else { ("", "") };
        format!(
            "place Spares = 12; rep({groups}) group = Group() sharing Spares;
             let lost = any(g.Failed == {fatal} for g in group);
             measure m = {}; }}
             template Group {{ pub place Spares; place Failed;
             timed fail ~ exponential((6 - Failed) * {rate}) {{ when Failed < {fatal}; {take} output Failed; }}
             timed rebuild ~ exponential(Failed) {{ input Failed; {give} }}",
            self.measure("lost", "lost", "exponential")
        )
    }

    /// Machines that fail slowly, and one repairer with any delay.
    fn slow_failures(&mut self) -> String {
        let (units, rate) = (self.0.random_range(2..6), self.decades(-5.0, -1.5));
        let repair = self.delay("2.0");
        format!(
            "place Up = {units};
             timed fail ~ exponential({rate} * Up) {{ input Up; }}
             timed mend ~ {repair} {{ when Up < {units}; output Up; }}
             measure m = {};",
            self.measure("Up == 0", "Up == 0", &repair)
        )
    }

    /// A queue with any service, which overflows only by a long run of bad luck.
    fn accumulation(&mut self) -> String {
        let (size, load) = (self.0.random_range(6..22), self.decades(-0.7, -0.2));
        let service = self.delay("1.0");
        let full = format!("Queue == {size}");
        format!(
            "place Queue;
             timed arrive ~ exponential({load}) {{ when Queue < {size}; output Queue; }}
             timed serve ~ {service} {{ input Queue; }}
             measure m = {};",
            self.measure(&full, &full, &service)
        )
    }
}
