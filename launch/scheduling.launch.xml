<!-- A simulated sensor network and its scheduler. It takes the other arguments of tracking.launch.xml too. -->
<launch>
  <arg name="problem" default="$(find-pkg-share miwf_ros)/examples/network.yaml" description="The problem file."/>
  <arg name="planner" default="false" description="Whether the problem also has a vehicle to steer."/>
  <arg name="rviz_config" default="$(find-pkg-share miwf_ros)/config/scheduling.rviz"/>

  <include file="$(find-pkg-share miwf_ros)/launch/tracking.launch.xml">
    <arg name="scheduler" value="true"/>
  </include>
</launch>
