<?xml version="1.0"?>
<opsa-mef>
<define-fault-tree name="Plant">
<define-gate name="top"><label>No cooling</label>
<or><gate name="train.both"/><house-event name="off"/>
<atleast min="2"><event name="a"/><basic-event name="b"/><not><basic-event name="c"/></not></atleast></or>
</define-gate>
<define-component name="train" role="private">
<define-gate name="both"><xor><event name="p"/><event name="q"/></xor></define-gate>
<define-CCF-group name="pumps" model="beta-factor">
<members><basic-event name="p"/><basic-event name="q"/></members>
<distribution><float value="0.1"/></distribution><factor level="2"><float value="0.2"/></factor>
</define-CCF-group>
</define-component>
</define-fault-tree>
<model-data>
<define-house-event name="off"><constant value="false"/></define-house-event>
<define-parameter name="rate" unit="hours-1"><float value="1e-4"/></define-parameter>
<define-parameter name="more"><mul><int value="2"/><gamma-deviate><int value="2"/><parameter name="rate"/></gamma-deviate></mul></define-parameter>
<define-basic-event name="a"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
<define-basic-event name="b"><GLM><float value="0"/><parameter name="more"/><float value="0.1"/><system-mission-time/></GLM></define-basic-event>
<define-basic-event name="c"><periodic-test><parameter name="rate"/><int value="720"/><int value="0"/><system-mission-time/></periodic-test></define-basic-event>
</model-data>
</opsa-mef>
