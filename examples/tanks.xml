<?xml version="1.0" encoding="UTF-8"?>
<!-- Two tanks share one pump. Each drains at a rate that is only known to lie in a range. -->
<sspaceex xmlns="http://www-verimag.imag.fr/xml-namespaces/sspaceex" version="0.2" math="SpaceEx">
  <component id="tank">
    <param name="level" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="demand" type="real" local="false" d1="1" d2="1" dynamics="const"/>
    <param name="open" type="label" local="false"/>
    <param name="close" type="label" local="false"/>
    <location id="1" name="draining">
      <flow>-demand &lt;= level' &lt;= -demand / 2</flow>
    </location>
    <location id="2" name="filling">
      <flow>4 - demand &lt;= level' &lt;= 4 - demand / 2</flow>
    </location>
    <transition source="1" target="2"><label>open</label></transition>
    <transition source="2" target="1"><label>close</label></transition>
  </component>
  <component id="pump">
    <param name="first" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false"/>
    <param name="second" type="real" local="false" d1="1" d2="1" dynamics="any" controlled="false"/>
    <param name="to_first" type="label" local="false"/>
    <param name="to_second" type="label" local="false"/>
    <location id="1" name="left"><invariant>second &gt;= 3</invariant></location>
    <location id="2" name="right"><invariant>first &gt;= 3</invariant></location>
    <transition source="1" target="2"><label>to_second</label><guard>second &lt;= 4</guard></transition>
    <transition source="2" target="1"><label>to_first</label><guard>first &lt;= 4</guard></transition>
  </component>
  <component id="plant">
    <param name="a" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="b" type="real" local="false" d1="1" d2="1" dynamics="any"/>
    <param name="to_a" type="label" local="true"/>
    <param name="to_b" type="label" local="true"/>
    <bind component="tank" as="tank_a">
      <map key="level">a</map> <map key="demand">1</map>
      <map key="open">to_a</map> <map key="close">to_b</map>
    </bind>
    <bind component="tank" as="tank_b">
      <map key="level">b</map> <map key="demand">1.5</map>
      <map key="open">to_b</map> <map key="close">to_a</map>
    </bind>
    <bind component="pump" as="pump">
      <map key="first">a</map> <map key="second">b</map>
      <map key="to_first">to_a</map> <map key="to_second">to_b</map>
    </bind>
  </component>
</sspaceex>
