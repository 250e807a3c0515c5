"""The contact broker's process: it gathers agents, hands out steps, and takes commands."""
