"""MQTT: addresses, topics, access rules and connections."""
