//! PNML place/transition nets, as PIPE, ProM and PM4Py write them.

use crate::sandbox::{Sandbox, assert_measures, simulate, solve};

pub fn pnml(content: &str) -> Sandbox {
    Sandbox::with(
        "n.pnml",
        format!("<pnml xmlns='http://www.pnml.org/version-2009/grammar/pnml'><net id='n'>{content}</net></pnml>"),
    )
}

#[test]
fn a_pipe_net_is_a_queue() {
    let queue = |capacity: u8, limit: &str, servers: bool| {
        pnml(&format!(
            "<definition name='mu' defType='real' expression='2'/>
            <place id='p1'><name><value>Q</value></name><initialMarking><value>Default,1,Red,0</value></initialMarking>
                <capacity><value>{capacity}</value></capacity></place>
            <transition id='in'><rate><value>1.0</value></rate><timed><value>true</value></timed></transition>
            <transition id='out'><rate><value>mu * min(1, #(p1, Default))</value></rate><timed><value>true</value></timed>
                <infiniteServer><value>{servers}</value></infiniteServer></transition>
            <arc id='a' source='in' target='p1'><inscription><value>Default,1</value></inscription><type value='normal'/></arc>
            <arc id='b' source='p1' target='out'/>{limit}"
        ))
    };
    let inhibitor =
        "<arc id='c' source='p1' target='in'><inscription><text>2</text></inscription><type value='inhibitor'/></arc>";
    for (sandbox, empty) in
        [(queue(2, "", false), 4.0 / 7.0), (queue(0, inhibitor, false), 4.0 / 7.0), (queue(2, "", true), 8.0 / 13.0)]
    {
        assert_measures(&solve(&sandbox, "n.pnml --measure 'e=steady(Q == 0)'"), &[empty]);
    }
}

#[test]
fn a_pipe_parameter_can_be_set() {
    let sandbox = pnml(
        "<definition name='r' defType='real' expression='6.0'/><definition name='n' defType='int' expression='1'/>
        <place id='P'><initialMarking><value>1</value></initialMarking><toolspecific markingDefinition='n'/></place>
        <transition id='t'><rate><value>6.0</value></rate><toolspecific tool='PIPE' rateDefinition='r'/></transition>
        <arc id='a' source='P' target='t'/>",
    );
    assert_measures(&solve(&sandbox, "n.pnml -p r=2 -p n=3 --measure 'm=mean_time_to(P == 0)'"), &[1.5]);
}

#[test]
fn pages_references_and_special_arcs_are_followed() {
    let sandbox = pnml(
        "<page id='one'><place id='P'><initialMarking><text>5</text></initialMarking></place><place id='Done'/>
        <page id='two'><referencePlace id='r2' ref='r1'/><referencePlace id='r1' ref='P'/><transition id='t'/>
        <arc id='a' source='r2' target='t'><inscription><text>5</text></inscription><arctype><text>read</text></arctype></arc>
        <arc id='b' source='r1' target='t'><arctype><text>reset</text></arctype></arc>
        <arc id='c' source='t' target='P'><inscription><text>2</text></inscription></arc></page></page>",
    );
    assert_measures(&solve(&sandbox, "n.pnml --measure 'p=steady(P)' --measure 't=mean_time_to(P < 5)'"), &[2.0, 1.0]);
    sandbox.run("check n.pnml").warns(&["W0901", "gives no timing"]);
}

#[test]
fn prom_gives_a_mean_and_pm4py_a_rate() {
    let net = |own: &str, kind: &str| {
        pnml(&format!(
            "{own}<place id='P'><initialMarking><text>1</text></initialMarking></place><arc id='a' source='P' target='t'/>
            <transition id='t'><toolspecific tool='StochasticPetriNet'><property key='distributionType'>{kind}</property>
            <property key='distributionParameters'>4.0</property></toolspecific></transition>"
        ))
    };
    let own = "<toolspecific tool='StochasticPetriNet'><property key='timeUnit'>hours</property></toolspecific>";
    for (own, time, writer) in [(own, 4.0, "as ProM writes"), ("", 0.25, "as PM4Py writes")] {
        let sandbox = net(own, "EXPONENTIAL");
        assert_measures(&solve(&sandbox, "n.pnml --measure 't=mean_time_to(P == 0)'"), &[time]);
        sandbox.run("check n.pnml").warns(&[writer]);
    }
    net("", "HISTOGRAM").run("import n.pnml").fails(&["E0904", "HISTOGRAM"]);
}

#[test]
fn what_a_pnml_net_cannot_keep_is_refused() {
    let nets = [
        ("<place id='p'><hlinitialMarking/></place>", "has no `structure`"),
        ("<place id='p' initialMarking='1' invariant='&lt; inf'/>", "timed-arc net"),
        ("<transition id='t'><toolspecific tool='PIPE' version='5' externalClass='a.B'/></transition>", "Java class"),
        ("<place id='p'><initialMarking><text>1.5</text></initialMarking></place>", "whole number"),
        ("<transition id='t'><rate><value>0,5</value></rate></transition>", "the rate of `t`"),
        ("<place id='p'/><arc id='a' source='p' target='gone'/>", "does not exist"),
        ("<referencePlace id='a' ref='b'/><referencePlace id='b' ref='a'/>", "leads to no node"),
    ];
    for (content, why) in nets {
        pnml(content).run("import n.pnml").fails(&[why]);
    }
}

/// The place `A` with three tokens and room for five, the empty place `B`, and a transition between them.
fn pipe(rate: &str, infinite: bool, taken: &str, added: &str) -> Sandbox {
    pnml(&format!(
        "<token id='Default' red='0' green='0' blue='0'/>
        <place id='A'><capacity><value>5</value></capacity><initialMarking><value>Default,3</value></initialMarking></place>
        <place id='B'><capacity><value>0</value></capacity><initialMarking><value/></initialMarking></place>
        <transition id='t'><infiniteServer><value>{infinite}</value></infiniteServer><timed><value>true</value></timed>
            <priority><value>1</value></priority><orientation><value>0</value></orientation><rate><value>{rate}</value></rate>
        </transition>
        <arc id='A TO t' source='A' target='t'><arcpath id='' x='1' y='1' curvePoint='false'/><type value='normal'/>
            <inscription><value>Default,{taken}</value></inscription></arc>
        <arc id='t TO B' source='t' target='B'><inscription><value>Default,{added}</value></inscription></arc>"
    ))
}

#[test]
fn pipe_computes_in_doubles_and_multiplies_by_the_enabling_degree() {
    let tokens = "n.pnml --measure 'b=steady(B)'";
    assert_measures(&solve(&pipe("1", false, "3", "ceil(#(A)/2)"), tokens), &[2.0]);
    assert_measures(&solve(&pipe("1", false, "3", "#(A)/2*2"), tokens), &[3.0]);
    let time = "n.pnml --measure 't=mean_time_to(A == 0)'";
    assert_measures(&solve(&pipe("cap(A) - #(A)", false, "1", "1"), time), &[1.0 / 2.0 + 1.0 / 3.0 + 1.0 / 4.0]);
    let sandbox = pipe("#(A, Default)", true, "1", "1");
    assert_measures(&solve(&sandbox, time), &[1.0 / 9.0 + 1.0 / 4.0 + 1.0]);
    sandbox.run("check n.pnml").expect_silent();
}

#[test]
fn the_colours_of_pipes_tokens_are_an_index() {
    let sandbox = pnml(
        "<place id='A'><initialMarking><value>Default,1,Red,4</value></initialMarking></place>
        <place id='B'><capacity><value>3</value></capacity></place>
        <transition id='t'><rate><value>#(A, Red) + #(A)</value></rate></transition>
        <arc id='a' source='A' target='t'><inscription><value>Default,0,Red,1</value></inscription></arc>
        <arc id='b' source='t' target='B'><inscription><value>Default,1,Red,1</value></inscription></arc>",
    );
    let measures = "n.pnml --measure 'a=steady(A[Red])' --measure 't=mean_time_to(sum(B) == 2)'";
    assert_measures(&solve(&sandbox, measures), &[3.0, 1.0 / 9.0]);
}

#[test]
fn pm4py_writes_the_shape_the_location_and_the_scale() {
    let net = |kind: &str, parameters: &str, rest: &str| {
        pnml(&format!(
            "<page id='p'><place id='P'><initialMarking><text>1</text></initialMarking></place><place id='Done'/>
            <transition id='t'><toolspecific tool='StochasticPetriNet' version='0.2'>
            <property key='distributionType'>{kind}</property><property key='distributionParameters'>{parameters}</property>
            </toolspecific></transition><arc id='a' source='P' target='t'/><arc id='b' source='t' target='Done'/>{rest}</page>"
        ))
    };
    let time = "n.pnml --measure 't=mean_time_to(Done == 1)'";
    assert_measures(&simulate(&net("GAMMA", "2.0;0.0;3.0", ""), time), &[6.0]);
    assert_measures(&simulate(&net("LOGNORMAL", "0.5;1.5;2.0", ""), time), &[1.5 + 2.0 * 0.125_f64.exp()]);
    // A rival of rate 1 takes the token first, and gives it back at rate 1: the delay must then start anew.
    let rival = "<place id='Q'/><transition id='u'/><transition id='v'/><arc id='c' source='P' target='u'/>
        <arc id='d' source='u' target='Q'/><arc id='e' source='Q' target='v'/><arc id='f' source='v' target='P'/>";
    let success = (-0.5_f64).exp() / 2.0;
    assert_measures(&simulate(&net("GAMMA", "1;0.5;1", rival), time), &[2.0 * (1.0 - success) / success]);
    net("GAMMA", "2;-1;3", "").run("import n.pnml").fails(&["may be negative"]);
}

#[test]
fn a_label_that_is_not_understood_is_warned_of() {
    let nets = [
        ("<place id='p'><bound><text>2</text></bound></place>", "the element `bound` in `place`"),
        ("<transition id='t' urgent='true'/>", "the attribute `urgent`"),
        ("<place id='p'><toolspecific tool='WoPeD'/></place>", "the tool `WoPeD`"),
        ("<inputArc source='p' target='t'/>", "the element `inputArc`"),
    ];
    for (content, what) in nets {
        pnml(content).run("import n.pnml").warns(&["W0901", what]);
    }
}

#[test]
fn a_net_that_cannot_be_read_leaves_the_others() {
    let text =
        "<pnml><net id='draft'><arc id='a' source='p' target='q'/></net><net id='good'><place id='p'/></net></pnml>";
    let run = Sandbox::with("n.pnml", text).run("import n.pnml").warns(&["W0906", "the net `draft` is left out"]);
    assert!(run.text.contains("model good"));
}
