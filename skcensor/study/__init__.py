"""Simulation studies and the planning of tests."""
