"""The report of a sweep: its conclusion, figures and tables."""
