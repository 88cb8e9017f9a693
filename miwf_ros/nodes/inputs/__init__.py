"""What the nodes hear, turned into the library's types."""
