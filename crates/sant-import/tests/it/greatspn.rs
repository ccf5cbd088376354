//! GreatSPN projects without colours.

use crate::sandbox::{Sandbox, assert_measures, simulate, solve};

/// A page of a project. Each arc is its tail, its head, its kind and its multiplicity, with spaces between them.
pub fn page(name: &str, nodes: &str, arcs: &[&str]) -> String {
    let arc = |arc: &&str| {
        let [tail, head, kind, mult] = arc.splitn(4, ' ').collect::<Vec<_>>()[..] else { panic!("{arc}") };
        let mult = mult.replace("&&", "&amp;&amp;").replace('<', "&lt;");
        format!("<arc head='{head}' head-magnet='0' kind='{kind}' mult='{mult}' mult-k='0.5' tail='{tail}'/>")
    };
    let arcs: String = arcs.iter().map(arc).collect();
    format!("<gspn name='{name}'><nodes>{nodes}</nodes><edges>{arcs}</edges></gspn>")
}

pub fn greatspn(nodes: &str, arcs: &[&str], rest: &str) -> Sandbox {
    Sandbox::with("n.PNPRO", format!("<project name='P' version='121'>{}{rest}</project>", page("A net", nodes, arcs)))
}

pub fn measure_page(name: &str, assignments: &str, solver: &str, formulas: &[&str]) -> String {
    let formula = |text: &&str| match *text {
        "ALL" | "STAT" => format!("<formula language='{text}'/>"),
        _ => format!("<formula comment='' expr='{text}' language='PERFORMANCE_INDEX'/>"),
    };
    let formulas: String = formulas.iter().map(formula).collect();
    format!(
        "<measures gspn-name='A net' name='{name}' simplified-UI='false'><assignments>{assignments}</assignments>
        {solver}<formulas>{formulas}</formulas></measures>"
    )
}

const CYCLE: &[&str] = &["Up fail INPUT 1", "fail Down OUTPUT 1", "Down mend INPUT 1", "mend Up OUTPUT 1"];

/// `N` units, of which the last binding has two, with the given failure and a repair at the rate 3 by one server.
fn units(failure: &str, rest: &str) -> Sandbox {
    let nodes = format!(
        "<template last-binding='2' name='N' type='INTEGER' x='1.0' y='1.0'/><constant consttype='REAL' name='k' value='2'/>
        <place label-x='1.5' marking='N' name='Up' x='4.0' y='4.0'/><place name='Down'/><transition name='fail' {failure}/>
        <transition delay='3' name='mend' nservers='1' nservers-x='0.5' rotation='1.57' type='EXP'/>"
    );
    greatspn(&nodes, CYCLE, rest)
}

#[test]
fn a_greatspn_transition_has_infinitely_many_servers_unless_it_says_otherwise() {
    let times = [
        ("", "1", 1.0 + 1.0 / 2.0 + 1.0 / 3.0 + 1.0 / 4.0),
        ("nservers='1'", "1", 4.0),
        ("nservers='N/2'", "1", 2.5),
        ("", "2", 1.5),
        ("", "Max[1,#P]", 1.0),
        ("nservers='1'", "Ceil[#P/3]", 3.0),
        ("nservers='1' delay='1/2*If[#P&gt;2,Pow[2,2],Fract[4,2]]'", "1", 3.0),
    ];
    for (attributes, weight, time) in times {
        let nodes = format!(
            "<template name='N' type='INTEGER'/><place name='P' marking='N'/><transition name='T' type='EXP' {attributes}/>"
        );
        let sandbox = greatspn(&nodes, &[&format!("P T INPUT {weight}")], "");
        assert_measures(&solve(&sandbox, "n.PNPRO -p N=4 --measure 't=mean_time_to(P == 0)'"), &[time]);
    }
}

#[test]
fn priorities_weights_guards_and_inhibitors_decide_among_immediate_transitions() {
    let nodes = "<place name='S' marking='1'/><place name='A'/><place name='K' marking='2'/>
        <constant name='w' consttype='REAL' value='2*v'/><constant name='v' consttype='REAL' value='1.5'/>
        <transition name='low' type='IMM'/><transition name='a' type='IMM' priority='2' weight='w'/>
        <transition name='b' type='IMM' priority='2'/><transition name='inhibited' type='IMM' priority='3'/>
        <transition name='guarded' type='IMM' priority='3' guard='#K == 0 || !True'/>";
    let arcs = ["S low INPUT 1", "S a INPUT 1", "S b INPUT 1", "S inhibited INPUT 1", "S guarded INPUT 1"];
    let sandbox =
        greatspn(nodes, &[&arcs[..], &["a A OUTPUT #K", "K inhibited INHIBITOR 2", "K b INHIBITOR 3"]].concat(), "");
    assert_measures(&solve(&sandbox, "n.PNPRO --measure 'a=steady(A)'"), &[1.5]);
}

#[test]
fn a_rate_that_is_a_formula_has_one_server() {
    let down = "n.PNPRO --measure 'd=steady(Down)'";
    for (rate, expected) in [("1.0", 10.0 / 17.0), ("1.0 * #Up", 10.0 / 17.0), ("0.5 * k", 5.0 / 13.0)] {
        let sandbox = units(&format!("type='EXP' delay='{rate}'"), "");
        assert_measures(&solve(&sandbox, down), &[expected]);
        let is_warned_of = sandbox.run("check n.PNPRO").messages.contains("one server");
        assert_eq!(is_warned_of, rate == "0.5 * k");
    }
}

#[test]
fn a_measure_page_gives_defaults_measures_and_a_study() {
    let range =
        "<assignment bind-model='RANGE' range-from='1' range-step='2' range-to='5' type='INTEGER' varname='N'/>";
    let list = "<assignment bind-model='MULTIPLE_VALUES' multiple-vals='2, Max[3, 1]' type='INTEGER' varname='N'/>";
    let pages = measure_page("sizes", range, "<greatspn/>", &["STAT", "E{#Up}", "P{#Up==0} + X{mend}"])
        + &measure_page("more", list, "<greatspn mode='EGSPN'/>", &["E{#Up}"])
        + "<measures gspn-name='A net' name='logic'><rgmedd2/><formulas><formula expr='E F deadlock' language='CTL'/>
        </formulas></measures>";
    let sandbox = units("type='EXP'", &pages);
    assert_measures(&solve(&sandbox, "n.PNPRO"), &[0.75, 1.0]);
    for (study, expected) in [("sizes", &[2, 4, 6][..]), ("more", &[3, 4])] {
        let run = sandbox.run(&format!("solve n.PNPRO --study {study}")).warns(&["W0905", "CTL"]);
        assert_eq!(run.experiments.iter().map(|one| one.states.unwrap()).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn each_solver_has_its_own_attribute_for_the_time() {
    let down = |t: f64| 0.25 * (1.0 - (-4.0 * t).exp());
    let solvers = [
        ("<greatspn mode='SWN_ORD' time-T='0.25'/>", 0.25),
        ("<greatspn sol-time='TRANSIENT' time-T='0.25'/>", down(0.25)),
        ("<greatspn sol-time='TRANSIENT'/>", down(1.0)),
        ("<mc4cslta index-time='TRANSIENT' time-T='0.25'/>", down(0.25)),
    ];
    for (solver, down) in solvers {
        let sandbox = units("type='EXP'", &measure_page("m", "", solver, &["ALL"]));
        assert_measures(&solve(&sandbox, "n.PNPRO -p N=1"), &[1.0 - down, down, 1.0 - down, 3.0 * down]);
    }
}

#[test]
fn an_index_may_have_a_coefficient_and_a_condition() {
    // The probabilities of 0, 1 and 2 units down are 9, 6 and 2 in 17.
    let indices = [
        ("2.5 P{#Up==0}", 5.0 / 17.0),
        ("2P{#Up==0} - k E{#Down}", -16.0 / 17.0),
        ("E{#Up / #Down > 0}", 6.0 / 8.0),
        ("E{#Up / 2}", 9.0 / 17.0),
        ("E{#Up / 2 / (#Up > 0)}", 9.0 / 15.0),
        ("X{fail / #Up > 0}", 24.0 / 15.0),
        ("P{#Down > 0 &lt;-> #Up > 0}", 6.0 / 17.0),
    ];
    let (texts, values): (Vec<_>, Vec<_>) = indices.into_iter().unzip();
    let sandbox = units("type='EXP'", &measure_page("m", "", "<greatspn/>", &texts));
    assert_measures(&solve(&sandbox, "n.PNPRO"), &values);
}

#[test]
fn older_versions_name_the_attributes_of_an_arc_otherwise() {
    for (version, kind) in [(100, "type"), (110, "kind"), (1, "kind")] {
        let text = format!(
            "<project version='{version}'><gspn name='n'><nodes><place name='P' marking='4'/>
            <transition name='t' type='EXP' nservers='1'/></nodes>
            <edges><arc tail='P' head='t' {kind}='INPUT' multiplicity='2' multiplicity-k='0.5'/></edges></gspn></project>"
        );
        let run =
            Sandbox::with("n.PNPRO", text).run("solve n.PNPRO --measure 't=mean_time_to(P == 0)'").expect_silent();
        assert_measures(&run.experiments[0], &[2.0]);
    }
}

#[test]
fn general_delays_have_their_means() {
    let truncated = 1.0 - (-2.0_f64).exp();
    for (density, mean) in [("TruncatedExp[1, 2]", truncated), ("Pareto[2, 5]", 2.5), ("Erlang[1.5, 3]", 2.0)] {
        let sandbox = units(&format!("type='GEN' delay='{density}'"), "");
        assert_measures(&simulate(&sandbox, "n.PNPRO -p N=1 --measure 'up=steady(Up)'"), &[mean / (mean + 1.0 / 3.0)]);
    }
    // A transition that stays enabled draws its whole delay anew.
    let page = measure_page("m", "", "<greatspn/>", &["X{tick}"]);
    let ticking = greatspn("<transition name='tick' type='GEN' delay='TruncatedExp[1, 2]'/>", &[], &page);
    assert_measures(&solve(&ticking, "n.PNPRO"), &[1.0 / truncated]);
}

#[test]
fn a_page_that_cannot_be_read_is_left_out() {
    let sandbox = units("type='EXP'", &page("Tank", "<place name='F' type='CONTINUOUS'/>", &[]));
    let run = sandbox.run("solve n.PNPRO -p N=1 --measure 'up=steady(Up)'").warns(&["W0906", "`Tank`", "fluid"]);
    assert_measures(&run.experiments[0], &[0.75]);
}

#[test]
fn what_is_not_understood_is_refused_or_warned_of() {
    let nets = [
        ("<place name='F' type='CONTINUOUS'/>", "fluid"),
        ("<transition name='T' type='GEN' delay='2*x*R[0,1]'/>", "density has no equivalent"),
        ("<transition name='T' type='EXP' delay='FromList[1]'/>", "the rate of `T`"),
        ("<place name='P' marking='#P'/>", "must not depend on the marking"),
        ("<place name='P'/><place name='P'/>", "two nodes"),
    ];
    for (nodes, why) in nets {
        greatspn(nodes, &[], "").run("import n.PNPRO").fails(&[why]);
    }
    units("type='EXP' memory='age'", "").run("import n.PNPRO").warns(&["the attribute `memory` of `transition`"]);
}
