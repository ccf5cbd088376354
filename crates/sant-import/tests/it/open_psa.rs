//! Fault trees in the Open-PSA Model Exchange Format.

use crate::sandbox::{Sandbox, assert_measures, assert_measures_within, solve};

fn model(tree: &str, data: &str) -> Sandbox {
    let text = format!(
        "<opsa-mef><define-fault-tree name='Plant'>{tree}</define-fault-tree><model-data>{data}</model-data></opsa-mef>"
    );
    Sandbox::with("t.xml", text)
}

fn floats(values: &[f64]) -> String {
    values.iter().map(|value| format!("<float value='{value}'/>")).collect()
}

fn event(name: &str, law: &str) -> String {
    format!("<define-basic-event name='{name}'><label>A\n pump</label>{law}</define-basic-event>")
}

fn top(formula: &str) -> String {
    format!("<define-gate name='top'>{formula}</define-gate>")
}

#[test]
fn each_connective_has_its_probability() {
    let events = [("a", 0.1), ("b", 0.2), ("c", 0.5)].map(|(name, value)| event(name, &floats(&[value]))).concat();
    let (two, three) =
        ("<basic-event name='a'/><event name='b'/>", "<event name='a'/><event name='b'/><event name='c'/>");
    let formulas = [
        (format!("<and>{two}</and>"), 0.02),
        (format!("<or><and>{two}</and><not><event name='a'/></not></or>"), 0.92),
        (format!("<nand>{two}</nand>"), 0.98),
        (format!("<nor>{three}</nor>"), 0.36),
        (format!("<xor>{two}</xor>"), 0.26),
        (format!("<xor>{three}</xor>"), 0.5),
        (format!("<imply>{two}</imply>"), 0.92),
        (format!("<atleast min='2'>{three}</atleast>"), 0.15),
        (format!("<cardinality min='1' max='2'>{three}</cardinality>"), 0.63),
    ];
    for (formula, probability) in formulas {
        let result = solve(&model(&top(&formula), &events), "t.xml --measure top");
        assert_measures(&result, &[probability]);
    }
}

#[test]
fn house_events_and_parameters_can_be_set() {
    let data = event("a", "<exponential><parameter name='twice'/><system-mission-time/></exponential>")
        + "<define-parameter name='rate' unit='hours-1'><float value='1e-5'/></define-parameter>
        <define-parameter name='twice'><div><mul><int value='4'/><parameter name='rate'/></mul><int value='2'/></div></define-parameter>
        <define-house-event name='repair'><label>Under repair</label><constant value='false'/></define-house-event>";
    let sandbox = model(&top("<or><basic-event name='a'/><house-event name='repair'/></or>"), &data);
    assert_measures(&solve(&sandbox, "t.xml"), &[-(-2e-5_f64 * 8760.0).exp_m1()]);
    assert_measures(&solve(&sandbox, "t.xml -p rate=1e-14 -p mission_time=5"), &[1e-13]);
    assert_measures(&solve(&sandbox, "t.xml -p repair=true"), &[1.0]);
}

/// The values are those that SCRAM 0.16.2 prints, at its mission time of 8760.
#[test]
fn each_law_gives_the_probability_that_scram_gives() {
    let laws: [(_, &[_], _); 6] = [
        ("GLM", &[0.2, 1e-4, 3e-4], 0.248496),
        ("Weibull", &[20000.0, 1.5, 760.0], 0.223518),
        ("periodic-test", &[1e-4, 1000.0, 300.0], 0.044958),
        ("periodic-test", &[1e-4, 1000.0, 760.0], 0.0951626),
        ("periodic-test", &[1e-4, 2e-3, 1000.0, 300.0], 0.0837761),
        ("periodic-test", &[1e-3, 1e-3, 1000.0, 300.0], 0.584202),
    ];
    for (law, arguments, probability) in laws {
        for time in ["<system-mission-time/>", "<float value='8760'/>"] {
            let data = event("a", &format!("<{law}>{}{time}</{law}>", floats(arguments)));
            assert_measures_within(&solve(&model(&top("<event name='a'/>"), &data), "t.xml"), &[probability], 1e-5);
        }
    }
}

const GROUP: &str = "<define-CCF-group name='pumps' model='beta-factor'>
    <members><basic-event name='a'/><basic-event name='b'/></members>
    <distribution><float value='0.1'/></distribution><factor level='2'><float value='0.2'/></factor></define-CCF-group>";

#[test]
fn a_beta_factor_group_fails_together() {
    let sandbox = model(&(top("<and><event name='a'/><event name='b'/></and>") + GROUP), "");
    assert_measures(&solve(&sandbox, "t.xml"), &[0.02 + 0.98 * 0.08 * 0.08]);
}

#[test]
fn a_private_name_hides_a_public_one_in_its_component() {
    let component = format!(
        "<define-component name='train' role='private'>{}<define-gate name='g'><event name='a'/></define-gate></define-component>",
        event("a", &floats(&[0.5]))
    );
    let tree = top("<and><gate name='train.g'/><event name='a'/></and>") + &component;
    let deviate = format!("<uniform-deviate>{}</uniform-deviate>", floats(&[0.1, 0.3]));
    let run = model(&tree, &event("a", &deviate)).run("solve t.xml").warns(&["replaced by its mean"]);
    assert_measures(&run.experiments[0], &[0.1]);
}

#[test]
fn what_is_not_covered_is_refused_by_name() {
    let uses_a = top("<event name='a'/>");
    let models = [
        (uses_a.clone(), String::new(), "`a` is not defined"),
        (top("<gate name='top'/>"), String::new(), "defined by itself"),
        (uses_a.clone() + &GROUP.replace("beta-factor", "MGL"), String::new(), "`MGL`"),
        (uses_a.clone() + "<define-substitution name='s'/>", String::new(), "substitutions"),
        (uses_a.clone(), event("a", &format!("<periodic-test>{}</periodic-test>", floats(&[1.0; 11]))), "11 arguments"),
        (uses_a, event("a", "<extern-function name='f'/>"), "external functions"),
    ];
    for (tree, data, why) in models {
        model(&tree, &data).run("import t.xml").fails(&[why, "t.xml:"]);
    }
}
