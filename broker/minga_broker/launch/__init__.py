"""Starting a broker: Mosquitto if there is one that runs, else amqtt inside this process."""
