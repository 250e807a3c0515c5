# A live fleet: `docker compose up`, then open http://127.0.0.1:8080.
# Variables change the run, as in `CONTACTS=plan.csv ROUTER=epidemic docker compose up`.
# docs/containers.md lists them. The `z` of each bind mount lets containers in under SELinux.

x-service: &service
  image: ${IMAGE:-dtnfleet}
  pull_policy: never
  # Without an init, a process that has not yet set its handlers would ignore SIGTERM.
  init: true
  restart: on-failure
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-client: &client
  DTNFLEET_MQTT: mqtt://mqtt:1883
  DTNFLEET_FLEET: main

x-connected: &connected
  test: [CMD, check-connected]
  interval: 10s
  timeout: 10s
  start_period: 2m

services:
  mqtt:
    <<: *service
    # Every service runs this one image, so only the first to start builds it.
    pull_policy: build
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args: [BASE_IMAGE]
    command: mosquitto -c /opt/dtnfleet/deploy/mosquitto/open.conf
    ports: ["127.0.0.1:${MQTT_PORT:-1883}:1883"]
    healthcheck:
      test: [CMD, mosquitto_sub, -h, 127.0.0.1, -t, health, -E]
      interval: 3s
      timeout: 10s
      start_period: 30s

  node:
    <<: *service
    command: start-node
    environment: *client
    # Its stores must outlive a restart. Unlike a volume, its own layer goes when it does.
    read_only: false
    # The inputs are only for a router of your own.
    working_dir: /inputs
    volumes:
      - ${INPUTS:-.}:/inputs:ro,z
    deploy:
      replicas: ${NODES:-12}
    healthcheck: *connected
    depends_on:
      mqtt: {condition: service_healthy}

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
      HOST_INPUTS: ${INPUTS:-.}
      HOST_PWD: ${PWD:-}
      DTNFLEET_RUNS_AT: results
    working_dir: /inputs
    volumes:
      - ${INPUTS:-.}:/inputs:ro,z
      - ./results:/results:z
    healthcheck: *connected
    # Bounded, because a wrong flag or a router that raises would fail for ever.
    restart: on-failure:5
    # Writing the results of a large run on a busy machine takes a while.
    stop_grace_period: 2m
    # Services stop in the reverse of this order, and the broker needs the nodes' last events.
    depends_on:
      mqtt: {condition: service_healthy}
      node: {condition: service_started}
      results: {condition: service_completed_successfully}

  dashboard:
    <<: *service
    command: >-
      dtnfleet dashboard --host 0.0.0.0 --port 8080
      --public-url http://127.0.0.1:${DASHBOARD_PORT:-8080}/
    environment: *client
    ports: ["127.0.0.1:${DASHBOARD_PORT:-8080}:8080"]
    healthcheck:
      <<: *connected
      test: [CMD, check-dashboard]
    depends_on:
      mqtt: {condition: service_healthy}

  # Docker makes a missing ./results as root, which neither the broker nor you could write to.
  # This one command is all that runs as root.
  results:
    <<: *service
    command: chmod a+rwx /results
    user: "0:0"
    cap_add: [FOWNER]
    network_mode: none
    restart: "no"
    volumes: ["./results:/results:z"]
    # Only so that the image has been built.
    depends_on: [mqtt]
