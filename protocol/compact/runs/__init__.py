"""Runs: all the compact frames of one bundle, coded together and predicted from the run before."""
