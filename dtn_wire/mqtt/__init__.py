"""All that touches an MQTT server: its address, a connection, and the drivers on top of one."""
