"""Contacts and messages as values, read from files or drawn from models."""
