//! TimeNET nets.

use crate::sandbox::{Sandbox, assert_measures, solve};

#[test]
fn a_timenet_delay_is_a_mean() {
    let text = "<net netclass='eDSPN'><place id='Up' initialMarking='2'/><place id='Down' initialMarking='0'/>
        <exponentialTransition id='fail' delay='mttf' serverType='InfiniteServer'/>
        <exponentialTransition id='mend' delay='IF #Down = 2 AND #Up &lt;&gt; 1: 0.5 ELSE 1;' serverType='ExclusiveServer'/>
        <arc fromNode='Up' toNode='fail'/><arc fromNode='fail' toNode='Down'><inscription text='1'/></arc>
        <arc fromNode='Down' toNode='mend'/><arc fromNode='mend' toNode='Up'/>
        <definition name='mttf' defType='real' expression='3'/><measure name='A' expression='P{#Up > 0};'/></net>";
    assert_measures(&solve(&Sandbox::with("n.xml", text), "n.xml"), &[15.0 / 16.0]);
}

#[test]
fn what_the_schema_does_not_have_is_refused_or_warned_of() {
    let net =
        |content: &str| Sandbox::with("n.xml", format!("<net netclass='eDSPN'>{content}</net>")).run("import n.xml");
    net("<exponentialTransition id='t' delay='1' serverType='ThreeServers'/>").fails(&["`ThreeServers`"]);
    net("<fluidTransition id='t'/>").fails(&["`fluidTransition`"]);
    net("<place id='P' capacity='2'/>").warns(&["the attribute `capacity` of `place`"]);
    net("<exponentialTransition DTSPNpriority='1' delay='1' id='t' preemptionPolicy='PRD' type='node'/>")
        .expect_silent();
    Sandbox::with("n.xml", "<net netclass='SCPN'/>").run("import n.xml").fails(&["`SCPN`"]);
}
