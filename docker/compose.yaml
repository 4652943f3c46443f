# A room server behind TLS, with a relay. docs/hosting.md explains it.
name: facewire

x-kept-running: &kept-running
  restart: unless-stopped
  security_opt: [no-new-privileges:true]
  cap_drop: [ALL]
  logging:
    options: { max-size: 10m, max-file: "3" }

services:
  rooms:
    <<: *kept-running
    build: { context: .., dockerfile: docker/server.Dockerfile }
    command: [--behind-proxy, "--turn=${DOMAIN:?set it in docker/.env}"]
    environment:
      FACEWIRE_TURN_SECRET: ${TURN_SECRET:?set it in docker/.env}
    ports: ["127.0.0.1:8765:8765"]
    read_only: true
    ulimits: { nofile: 32768 }

  tls:
    <<: *kept-running
    image: caddy:2
    cap_add: [NET_BIND_SERVICE]
    environment:
      DOMAIN: ${DOMAIN}
    ports: ["80:80", "443:443"]
    volumes: ["./Caddyfile:/etc/caddy/Caddyfile:ro", "certificates:/data"]
    depends_on: [rooms]

  relay:
    <<: *kept-running
    image: coturn/coturn:4
    # Its program is marked with this capability, and does not start without it.
    cap_add: [NET_BIND_SERVICE]
    network_mode: host
    command:
      - -c
      - /etc/turnserver.conf
      - --realm=${DOMAIN}
      - --static-auth-secret=${TURN_SECRET}
      # With the private address too, or behind NAT one relay may not send to another.
      - --external-ip=${PUBLIC_IP:?set it in docker/.env}/${PRIVATE_IP:-${PUBLIC_IP}}
      - --relay-ip=${PRIVATE_IP:-${PUBLIC_IP}}
      - --pidfile=/tmp/turnserver.pid
    volumes: ["./turnserver.conf:/etc/turnserver.conf:ro"]

volumes:
  certificates:
