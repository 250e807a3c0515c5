"""Direct links between agents, which carry frames in place of the MQTT server."""
