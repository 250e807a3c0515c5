"""A page that watches and steers a live fleet, served by a process of its own."""
