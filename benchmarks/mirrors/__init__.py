"""The figures of the mirror rig, all from its simulator."""
