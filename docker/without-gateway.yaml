# Leaves the gateway for browsers out of compose.yaml. docs/hosting.md says how to use it.
services:
  rooms:
    environment:
      FACEWIRE_GATEWAY: ""
  gateway:
    profiles: [left-out]
