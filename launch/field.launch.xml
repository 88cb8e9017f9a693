<!-- A simulated survey of a field. It takes the other arguments of tracking.launch.xml too. -->
<launch>
  <arg name="problem" default="$(find-pkg-share miwf_ros)/examples/plume.yaml" description="The problem file."/>
  <arg name="rviz_config" default="$(find-pkg-share miwf_ros)/config/field.rviz"/>

  <include file="$(find-pkg-share miwf_ros)/launch/tracking.launch.xml"/>
</launch>
