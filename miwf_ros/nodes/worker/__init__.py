"""The process in which a node's long jobs run, so that none holds the node's interpreter."""
