<!-- The planner alone, for a robot. See docs/robot.md. -->
<launch>
  <arg name="problem" description="The problem file."/>
  <arg name="params" default="$(find-pkg-share miwf_ros)/config/planner.yaml" description="A parameter file."/>
  <arg name="namespace" default="/"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>
  <arg name="belief" default="belief" description="The topic of the filter's belief."/>
  <arg name="pose" default="pose" description="The topic of the robot's pose."/>
  <arg name="cmd_vel" default="cmd_vel" description="The topic of the velocity command."/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <node pkg="miwf_ros" exec="planner" output="screen">
      <param from="$(var params)"/>
      <param name="problem" value="$(var problem)"/>
      <remap from="belief" to="$(var belief)"/>
      <remap from="pose" to="$(var pose)"/>
      <remap from="cmd_vel" to="$(var cmd_vel)"/>
    </node>
    <node if="$(var rviz)" pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share miwf_ros)/config/tracking.rviz"/>
  </group>
</launch>
