"""The routers of Shaghaghian and Coates, their minimisation and their rate estimators."""
