<?xml version="1.0" encoding="utf-8"?>
<nta>
  <declaration>// A level crossing. With --set WARNING=3 the train can arrive before the barrier is down.
const int WARNING = 6; // from the sensor to the crossing, at least
const int SWING = 4;   // for the barrier to move, at most
broadcast chan approach, leave;</declaration>
  <template>
    <name>Train</name>
    <declaration>clock x;</declaration>
    <location id="far" x="0" y="0"><name x="-40" y="-34">far</name></location>
    <location id="near" x="260" y="0">
      <name x="250" y="-34">near</name>
      <label kind="invariant" x="284" y="-8">x &lt;= 10</label>
    </location>
    <location id="crossing" x="260" y="170">
      <name x="284" y="152">crossing</name>
      <label kind="invariant" x="284" y="170">x &lt;= 3</label>
    </location>
    <init ref="far"/>
    <transition>
      <source ref="far"/><target ref="near"/>
      <label kind="synchronisation" x="96" y="-42">approach!</label>
      <label kind="assignment" x="96" y="-24">x = 0</label>
    </transition>
    <transition>
      <source ref="near"/><target ref="crossing"/>
      <label kind="guard" x="270" y="62">x &gt;= WARNING</label>
      <label kind="assignment" x="270" y="80">x = 0</label>
    </transition>
    <transition>
      <source ref="crossing"/><target ref="far"/>
      <label kind="guard" x="96" y="176">x &gt;= 1</label>
      <label kind="synchronisation" x="96" y="194">leave!</label>
      <nail x="0" y="170"/>
    </transition>
  </template>
  <template>
    <name>Barrier</name>
    <declaration>clock y;</declaration>
    <location id="up" x="0" y="0"><name x="-34" y="-34">up</name></location>
    <location id="lowering" x="260" y="0">
      <name x="236" y="-34">lowering</name>
      <label kind="invariant" x="284" y="-8">y &lt;= SWING</label>
    </location>
    <location id="down" x="260" y="170"><name x="284" y="162">down</name></location>
    <location id="raising" x="0" y="170">
      <name x="-76" y="152">raising</name>
      <label kind="invariant" x="-104" y="170">y &lt;= SWING</label>
    </location>
    <init ref="up"/>
    <transition>
      <source ref="up"/><target ref="lowering"/>
      <label kind="synchronisation" x="96" y="-42">approach?</label>
      <label kind="assignment" x="96" y="-24">y = 0</label>
    </transition>
    <transition>
      <source ref="lowering"/><target ref="down"/>
      <label kind="guard" x="270" y="76">y &gt;= 2</label>
    </transition>
    <transition>
      <source ref="down"/><target ref="raising"/>
      <label kind="synchronisation" x="106" y="176">leave?</label>
      <label kind="assignment" x="106" y="194">y = 0</label>
    </transition>
    <transition>
      <source ref="raising"/><target ref="up"/>
      <label kind="guard" x="-56" y="76">y &gt;= 2</label>
    </transition>
    <transition>
      <source ref="raising"/><target ref="lowering"/>
      <label kind="synchronisation" x="140" y="86">approach?</label>
      <label kind="assignment" x="140" y="104">y = 0</label>
    </transition>
  </template>
  <system>system Train, Barrier;</system>
  <queries>
    <query>
      <formula>A[] Train.crossing imply Barrier.down</formula>
      <comment>The barrier is down whenever the train crosses.</comment>
    </query>
    <query>
      <formula>E&lt;&gt; Train.near &amp;&amp; Barrier.down &amp;&amp; Train.x &lt; 3</formula>
      <comment>It can be down early.</comment>
    </query>
    <query>
      <formula>A[] not deadlock</formula>
      <comment>Something can always happen.</comment>
    </query>
  </queries>
</nta>
