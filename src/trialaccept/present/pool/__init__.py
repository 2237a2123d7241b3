"""Pooled evidence in words and pictures."""
