"""What runs cores: over MQTT, or inside one process."""
