<!-- A robot with a detector finds and follows targets: the tracker and the planner. See docs/robot.md. -->
<launch>
  <arg name="simulate" default="false" description="Whether to run the simulator in place of a robot."/>
  <arg name="simulate_people" default="false" description="Whether to add simulated people and a detector to your robot."/>
  <!-- The example's walls and speeds must never drive a real robot. -->
  <arg if="$(var simulate)" name="problem" default="$(find-pkg-share miwf_ros)/examples/search.yaml"/>
  <arg unless="$(var simulate)" name="problem" description="The problem file. A simulation has an example by default."/>
  <arg name="params" default="$(find-pkg-share miwf_ros)/config/search.yaml" description="A parameter file for the nodes."/>
  <arg name="follow" default="" description="The name of the one target to follow, as the detector gives it."/>
  <arg name="planner" default="true" description="Give false to track only, as when one of Nav2's followers drives."/>
  <arg name="namespace" default="/"/>
  <arg name="use_sim_time" default="$(var simulate)"/>
  <arg name="speedup" default="1.0" description="Simulated seconds per second."/>
  <arg name="rviz" default="$(var simulate)"/>
  <arg name="rviz_config" default="$(find-pkg-share miwf_ros)/config/search.rviz"/>
  <arg name="detections" default="detections" description="The topic of the detector's scans."/>
  <arg name="pose" default="pose" description="The topic of the robot's pose."/>
  <arg name="map" default="map" description="The topic of the live map."/>
  <arg name="costmap" default="costmap" description="The topic of the obstacles that the map lacks."/>
  <arg name="region" default="region" description="The topic of the polygon to guard. A team shares one: give /region."/>
  <arg name="clicked_point" default="clicked_point" description="The topic of the points that choose whom to follow."/>
  <arg name="target_pose" default="target_pose" description="The topic of the chosen target's pose."/>
  <arg name="cmd_vel" default="cmd_vel" description="The topic of the velocity command."/>
  <arg name="goal_pose" default="goal_pose" description="The topic of the goals, if they are the output."/>
  <arg name="joint_states" default="joint_states" description="The topic of the head's angle."/>
  <arg name="pan_command" default="pan_command" description="The topic of the head's controller."/>
  <arg name="tf" default="/tf" description="Give tf beside a Nav2 that has a namespace."/>
  <arg name="tf_static" default="$(var tf)_static"/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <set_remap from="detections" to="$(var detections)"/>
    <set_remap from="pose" to="$(var pose)"/>
    <set_remap from="map" to="$(var map)"/>
    <set_remap from="costmap" to="$(var costmap)"/>
    <set_remap from="region" to="$(var region)"/>
    <set_remap from="clicked_point" to="$(var clicked_point)"/>
    <set_remap from="target_pose" to="$(var target_pose)"/>
    <set_remap from="cmd_vel" to="$(var cmd_vel)"/>
    <set_remap from="goal_pose" to="$(var goal_pose)"/>
    <set_remap from="joint_states" to="$(var joint_states)"/>
    <set_remap from="pan_command" to="$(var pan_command)"/>
    <set_remap from="/tf" to="$(var tf)"/>
    <set_remap from="/tf_static" to="$(var tf_static)"/>
    <node if="$(var simulate)" pkg="miwf_ros" exec="simulator" output="screen">
      <param from="$(find-pkg-share miwf_ros)/config/simulation.yaml"/>
      <param name="problem" value="$(var problem)"/>
      <param name="speedup" value="$(var speedup)"/>
    </node>
    <!-- `param from` skips a file that is not there. Given in ros_args too, it stops the node with its name. -->
    <node if="$(var simulate_people)" pkg="miwf_ros" exec="simulator" output="screen" ros_args="--params-file $(var params)">
      <param from="$(var params)"/>
      <param name="problem" value="$(var problem)"/>
      <param name="people_only" value="true"/>
    </node>
    <node pkg="miwf_ros" exec="tracker" output="screen" ros_args="--params-file $(var params)">
      <param name="follow" value="$(var follow)" type="str"/>
      <param from="$(var params)"/>
      <param name="problem" value="$(var problem)"/>
    </node>
    <node if="$(var planner)" pkg="miwf_ros" exec="planner" output="screen" ros_args="--params-file $(var params)">
      <param from="$(var params)"/>
      <param name="problem" value="$(var problem)"/>
    </node>
    <node if="$(var rviz)" pkg="rviz2" exec="rviz2" args="-d $(var rviz_config)"/>
  </group>
</launch>
