# Adds the two programs to the fleet. In the repository's folder:
#   docker compose -f compose.yaml -f examples/clinic/compose.yaml up

x-program: &program
  image: ${IMAGE:-dtnfleet}
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  environment:
    DTNFLEET_MQTT: mqtt://mqtt:1883
    DTNFLEET_FLEET: main
  volumes: ["./examples/clinic:/programs:ro,z"]
  depends_on: [broker]

services:
  node:
    deploy: {replicas: 3}

  broker:
    command: start-broker --lockstep 2 ${FLAGS:-}
    environment:
      SCENARIO: examples/clinic/scenario.toml
      SPEED: ${SPEED:-max}

  camera:
    <<: *program
    command: python /programs/camera.py

  server:
    <<: *program
    command: python /programs/server.py
