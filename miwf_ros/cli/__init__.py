"""The `miwf` command: a thin shell over `miwf_ros.api`."""
