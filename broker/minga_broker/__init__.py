"""Internal: topics, messages, MQTT connections and brokers."""
