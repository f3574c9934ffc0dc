"""Readers and writers of the formats that libraries travel in."""
