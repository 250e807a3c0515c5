"""The application that carries the bundles of real daemons through a live fleet."""
