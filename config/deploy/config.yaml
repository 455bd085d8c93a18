# The daemon's config inside the Compose stack.
format: 1
field: ../field.yaml
state: /var/lib/gaslift/gaslift.db
mqtt: {host: mosquitto, port: 1883}
# Every interface of its container. Compose publishes the port on the host's loopback only.
http: {host: 0.0.0.0, port: 9464}
log: {format: json}
