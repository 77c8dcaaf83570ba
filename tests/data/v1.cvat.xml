<?xml version="1.0" encoding="utf-8"?>
<annotations>
  <version>1.1</version>
  <meta>
    <task>
      <name>two.mp4</name>
      <size>10</size>
      <mode>interpolation</mode>
      <start_frame>0</start_frame>
      <stop_frame>9</stop_frame>
      <labels><label><name>object</name><type>rectangle</type><attributes></attributes></label></labels>
      <original_size><width>160</width><height>120</height></original_size>
    </task>
    <source>two.mp4</source>
  </meta>
  <track id="0" label="object" source="auto">
    <box frame="0" keyframe="1" outside="0" occluded="0" xtl="14" ytl="23.875" xbr="27" ybr="37.085" z_order="0"/>
    <box frame="1" keyframe="1" outside="0" occluded="0" xtl="25" ytl="23.759" xbr="38" ybr="37.589" z_order="0"/>
    <box frame="2" keyframe="1" outside="0" occluded="0" xtl="36" ytl="24.36" xbr="49" ybr="38.33" z_order="0"/>
    <box frame="3" keyframe="1" outside="0" occluded="0" xtl="47" ytl="25.363" xbr="60" ybr="39.353" z_order="0"/>
    <box frame="4" keyframe="1" outside="0" occluded="1" xtl="58" ytl="26.705" xbr="71" ybr="40.695" z_order="0"/>
    <box frame="5" keyframe="1" outside="0" occluded="1" xtl="69" ytl="28.441" xbr="82" ybr="42.441" z_order="0"/>
    <box frame="6" keyframe="1" outside="0" occluded="0" xtl="80" ytl="30.652" xbr="93" ybr="44.652" z_order="0"/>
    <box frame="7" keyframe="1" outside="0" occluded="0" xtl="91" ytl="33.349" xbr="104" ybr="47.349" z_order="0"/>
    <box frame="8" keyframe="1" outside="0" occluded="0" xtl="102" ytl="36.368" xbr="115" ybr="50.368" z_order="0"/>
    <box frame="9" keyframe="1" outside="0" occluded="0" xtl="113" ytl="39.633" xbr="126" ybr="53.633" z_order="0"/>
  </track>
  <track id="1" label="object" source="auto">
    <box frame="0" keyframe="1" outside="0" occluded="0" xtl="136" ytl="91" xbr="145" ybr="100" z_order="0"/>
    <box frame="1" keyframe="1" outside="0" occluded="0" xtl="127" ytl="91" xbr="136" ybr="100" z_order="0"/>
    <box frame="2" keyframe="1" outside="0" occluded="0" xtl="118" ytl="91" xbr="127" ybr="100" z_order="0"/>
    <box frame="3" keyframe="1" outside="0" occluded="0" xtl="109" ytl="91" xbr="118" ybr="100" z_order="0"/>
    <box frame="4" keyframe="1" outside="0" occluded="0" xtl="100" ytl="91" xbr="109" ybr="100" z_order="0"/>
    <box frame="5" keyframe="1" outside="0" occluded="0" xtl="91" ytl="91" xbr="100" ybr="100" z_order="0"/>
    <box frame="6" keyframe="1" outside="0" occluded="0" xtl="82" ytl="91" xbr="91" ybr="100" z_order="0"/>
    <box frame="7" keyframe="1" outside="0" occluded="1" xtl="73" ytl="91" xbr="82" ybr="100" z_order="0"/>
    <box frame="8" keyframe="1" outside="0" occluded="1" xtl="64" ytl="91" xbr="73" ybr="100" z_order="0"/>
    <box frame="9" keyframe="1" outside="1" occluded="1" xtl="64" ytl="91" xbr="73" ybr="100" z_order="0"/>
  </track>
</annotations>
