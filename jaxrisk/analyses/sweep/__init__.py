"""Figures over a grid of one or two inputs."""
