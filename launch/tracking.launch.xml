<!-- The whole simulation: simulator, tracker, planner and rviz. It starts again with the next seed when it ends. -->
<launch>
  <arg name="problem" default="$(find-pkg-share miwf_ros)/examples/tracking.yaml" description="The problem file."/>
  <arg name="params" default="$(find-pkg-share miwf_ros)/config/planner.yaml" description="The planner's parameter file."/>
  <arg name="namespace" default="/"/>
  <arg name="use_sim_time" default="true"/>
  <arg name="speedup" default="1.0" description="Simulated seconds per second."/>
  <arg name="planner" default="true" description="Whether the problem has a vehicle to steer."/>
  <arg name="scheduler" default="false" description="Whether it has a network to schedule."/>
  <arg name="rviz" default="true"/>
  <arg name="rviz_config" default="$(find-pkg-share miwf_ros)/config/tracking.rviz"/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <set_parameter name="problem" value="$(var problem)"/>
    <node pkg="miwf_ros" exec="simulator" output="screen">
      <param from="$(find-pkg-share miwf_ros)/config/simulation.yaml"/>
      <param name="speedup" value="$(var speedup)"/>
    </node>
    <node pkg="miwf_ros" exec="tracker" output="screen">
      <param from="$(find-pkg-share miwf_ros)/config/simulation.yaml"/>
    </node>
    <!-- `param from` skips a file that is not there. Given in ros_args too, it stops the node with its name. -->
    <node if="$(var planner)" pkg="miwf_ros" exec="planner" output="screen" ros_args="--params-file $(var params)">
      <param from="$(var params)"/>
    </node>
    <node if="$(var scheduler)" pkg="miwf_ros" exec="scheduler" output="screen">
      <param from="$(find-pkg-share miwf_ros)/config/scheduler.yaml"/>
    </node>
    <node if="$(var rviz)" pkg="rviz2" exec="rviz2" args="-d $(var rviz_config)"/>
  </group>
</launch>
