"""A thin end in a group sends once, through a forwarder. `group.GroupForwarding` is the way in."""
