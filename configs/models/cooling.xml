<!-- A fault tree in Open-PSA MEF: two cooling trains that share their power. -->
<opsa-mef>
  <define-fault-tree name="cooling">
    <define-gate name="no-cooling">
      <or><gate name="both-trains"/><gate name="no-signal"/></or>
    </define-gate>
    <define-gate name="both-trains">
      <and>
        <or><basic-event name="pump-a"/><gate name="no-power"/></or>
        <or><basic-event name="pump-b"/><gate name="no-power"/></or>
      </and>
    </define-gate>
    <define-gate name="no-power">
      <and><basic-event name="grid"/><basic-event name="diesel"/></and>
    </define-gate>
    <define-gate name="no-signal">
      <atleast min="2">
        <basic-event name="sensor-1"/><basic-event name="sensor-2"/><basic-event name="sensor-3"/>
      </atleast>
    </define-gate>
  </define-fault-tree>
  <model-data>
    <define-basic-event name="pump-a"><float value="0.02"/></define-basic-event>
    <define-basic-event name="pump-b"><float value="0.02"/></define-basic-event>
    <define-basic-event name="grid"><float value="0.01"/></define-basic-event>
    <define-basic-event name="diesel"><float value="0.05"/></define-basic-event>
    <define-basic-event name="sensor-1"><float value="0.003"/></define-basic-event>
    <define-basic-event name="sensor-2"><float value="0.003"/></define-basic-event>
    <define-basic-event name="sensor-3"><float value="0.003"/></define-basic-event>
  </model-data>
</opsa-mef>
