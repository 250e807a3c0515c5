# A fleet across a Docker Swarm, with TLS and a password. docs/containers.md has the steps.
# It publishes no port, because a swarm would publish it on every address of every machine.
version: "3.8"

x-service: &service
  image: ${IMAGE:?name an image that every machine can get}
  init: true
  read_only: true
  cap_drop: [ALL]
  volumes:
    - &scratch {type: tmpfs, target: /tmp}
  networks: [fleet]
  secrets: [mqtt_ca, mqtt_password]
  environment: &client
    DTNFLEET_MQTT: mqtts://mqtt:8883
    DTNFLEET_FLEET: main
    DTNFLEET_MQTT_USERNAME: ${MQTT_USERNAME:-dtnfleet}
    DTNFLEET_MQTT_PASSWORD_FILE: /run/secrets/mqtt_password
    DTNFLEET_MQTT_CA_FILE: /run/secrets/mqtt_ca
  healthcheck: &connected
    test: [CMD, check-connected]
    interval: 10s
    timeout: 10s
    start_period: 2m
  deploy: &deploy
    # Plain DNS: no service here needs a load balancer, which would also drop idle connections.
    endpoint_mode: dnsrr
    restart_policy: {condition: on-failure}

services:
  mqtt:
    <<: *service
    command: start-secure-mqtt
    secrets: [mqtt_certificate, mqtt_key, mqtt_password]
    # Only looks for a listener on 8883 (hex 22B3), since signing in would put the password on a
    # command line. The clients' own checks show that signing in works.
    healthcheck:
      test: [CMD, grep, -q, ":22B3 0*:0000 0A", /proc/net/tcp]
      interval: 3s

  node:
    <<: *service
    # A swarm replaces a container with a new one, so a store would not outlive it anyway.
    command: start-node --store /tmp/state
    deploy:
      <<: *deploy
      replicas: ${NODES:-12}

  broker:
    <<: *service
    command: start-broker ${FLAGS:-}
    environment:
      <<: *client
      SCENARIO: ${SCENARIO:-}
      CONTACTS: ${CONTACTS:-}
      MESSAGES: ${MESSAGES:-}
      ROUTER: ${ROUTER:-}
      SPEED: ${SPEED:-50}
      NODES: ${NODES:-12}
    working_dir: /inputs
    volumes:
      - *scratch
      - ${INPUTS:-..}:/inputs:ro
      - results:/results
    # Writing the results of a large run on a busy machine takes a while.
    stop_grace_period: 2m
    deploy:
      <<: *deploy
      # A swarm starts services in no order, so the first attempts may find no MQTT server.
      restart_policy: {condition: on-failure, delay: 10s, max_attempts: 30}
      # Its inputs and results are on one machine's disk.
      placement:
        constraints: [node.labels.dtnfleet == broker]

networks:
  # Attachable, so that a dashboard can join from a plain container with a port on loopback.
  fleet: {attachable: true}

volumes:
  results:

secrets:
  mqtt_ca: {external: true}
  mqtt_certificate: {external: true}
  mqtt_key: {external: true}
  mqtt_password: {external: true}
