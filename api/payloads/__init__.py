"""What devices send, checked and turned into commands. HTTP and MQTT share it."""
