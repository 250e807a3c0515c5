"""Contacts, rates and traffic that are drawn at random, or derived from a trace."""
