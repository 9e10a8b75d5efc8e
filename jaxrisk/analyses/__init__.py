"""Whole analyses: tables and settings in, labelled results out."""
