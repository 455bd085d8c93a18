# docker compose -f config/deploy/compose.yaml up --build
services:
  gaslift:
    build: {context: ../.., dockerfile: config/deploy/Dockerfile}
    restart: unless-stopped
    depends_on: [mosquitto]
    ports: ["127.0.0.1:9464:9464"]
    volumes: ["..:/etc/gaslift:ro", "state:/var/lib/gaslift"]

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    volumes: ["./mosquitto.conf:/mosquitto/config/mosquitto.conf:ro", "queue:/mosquitto/data"]

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["../prometheus:/etc/prometheus:ro", "metrics:/prometheus"]

  grafana:
    image: grafana/grafana:12.1.0
    restart: unless-stopped
    depends_on: [prometheus]
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes: {state: {}, queue: {}, metrics: {}, grafana: {}}
