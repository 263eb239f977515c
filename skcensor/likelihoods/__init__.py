"""Structures that turn a family and a life table into a likelihood. All of it is internal."""
