"""Congestion control: what a link carries, how that is divided, and when each packet leaves.

Rates are in bits a second on the wire, sizes in bytes, and times in seconds on our call clock.
"""
