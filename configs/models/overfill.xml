<!-- An event tree in Open-PSA MEF: a trip, and then an operator, stand between a tank and a spill. -->
<opsa-mef>
  <define-initiating-event name="inlet-stuck" event-tree="overfill"/>
  <define-event-tree name="overfill">
    <define-functional-event name="trip"/>
    <define-functional-event name="operator"/>
    <define-sequence name="tripped"/>
    <define-sequence name="stopped-by-hand"/>
    <define-sequence name="spill"/>
    <initial-state>
      <fork functional-event="trip">
        <path state="works">
          <collect-formula><not><gate name="no-trip"/></not></collect-formula>
          <sequence name="tripped"/>
        </path>
        <path state="fails">
          <collect-formula><gate name="no-trip"/></collect-formula>
          <fork functional-event="operator">
            <path state="acts">
              <collect-formula><not><gate name="no-action"/></not></collect-formula>
              <sequence name="stopped-by-hand"/>
            </path>
            <path state="fails">
              <collect-formula><gate name="no-action"/></collect-formula>
              <sequence name="spill"/>
            </path>
          </fork>
        </path>
      </fork>
    </initial-state>
  </define-event-tree>
  <define-fault-tree name="protection">
    <define-gate name="no-trip">
      <or><gate name="no-signal"/><basic-event name="valve"/></or>
    </define-gate>
    <define-gate name="no-action">
      <or><gate name="no-signal"/><basic-event name="alarm-missed"/></or>
    </define-gate>
    <define-gate name="no-signal">
      <atleast min="2">
        <basic-event name="level-1"/><basic-event name="level-2"/><basic-event name="level-3"/>
      </atleast>
    </define-gate>
    <define-CCF-group name="level-switches" model="beta-factor">
      <members>
        <basic-event name="level-1"/><basic-event name="level-2"/><basic-event name="level-3"/>
      </members>
      <distribution>
        <lognormal-deviate><float value="0.004"/><float value="3"/><float value="0.95"/></lognormal-deviate>
      </distribution>
      <factor><float value="0.05"/></factor>
    </define-CCF-group>
    <define-basic-event name="valve">
      <beta-deviate><float value="2"/><float value="398"/></beta-deviate>
    </define-basic-event>
    <define-basic-event name="alarm-missed"><float value="0.1"/></define-basic-event>
  </define-fault-tree>
</opsa-mef>
