"""Starting a broker: Mosquitto if it is installed, else amqtt inside this process."""
