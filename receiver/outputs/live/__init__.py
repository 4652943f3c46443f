"""Outputs that are fed as a call goes on."""
