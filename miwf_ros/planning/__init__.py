"""Where a mobile sensor goes. The public way in is `miwf_ros.api`."""
