<!-- The planner alone, for a robot. See docs/robot.md. -->
<launch>
  <arg name="problem" description="The problem file."/>
  <arg name="params" default="$(find-pkg-share miwf_ros)/config/planner.yaml" description="A parameter file."/>
  <arg name="namespace" default="/"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>
  <arg name="belief" default="belief" description="The topic of the filter's belief."/>
  <arg name="pose" default="pose" description="The topic of the robot's pose."/>
  <arg name="region" default="region" description="The topic of the polygon to guard. A team shares one: give /region."/>
  <arg name="cmd_vel" default="cmd_vel" description="The topic of the velocity command."/>
  <arg name="goal_pose" default="goal_pose" description="The topic of the goals, if they are the output."/>
  <arg name="joint_states" default="joint_states" description="The topic of the head's angle."/>
  <arg name="pan_command" default="pan_command" description="The topic of the head's controller."/>
  <arg name="tf" default="/tf" description="Give tf beside a Nav2 that has a namespace."/>
  <arg name="tf_static" default="$(var tf)_static"/>

  <group>
    <push-ros-namespace namespace="$(var namespace)"/>
    <set_parameter name="use_sim_time" value="$(var use_sim_time)"/>
    <set_remap from="joint_states" to="$(var joint_states)"/>
    <set_remap from="pan_command" to="$(var pan_command)"/>
    <set_remap from="/tf" to="$(var tf)"/>
    <set_remap from="/tf_static" to="$(var tf_static)"/>
    <!-- `param from` skips a file that is not there. Given in ros_args too, it stops the node with its name. -->
    <node pkg="miwf_ros" exec="planner" output="screen" ros_args="--params-file $(var params)">
      <param from="$(var params)"/>
      <param name="problem" value="$(var problem)"/>
      <remap from="belief" to="$(var belief)"/>
      <remap from="pose" to="$(var pose)"/>
      <remap from="region" to="$(var region)"/>
      <remap from="cmd_vel" to="$(var cmd_vel)"/>
      <remap from="goal_pose" to="$(var goal_pose)"/>
    </node>
    <node if="$(var rviz)" pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share miwf_ros)/config/tracking.rviz"/>
  </group>
</launch>
