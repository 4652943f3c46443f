# A room server behind TLS, with a relay and a gateway for browsers. docs/hosting.md explains it.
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
      FACEWIRE_GATEWAY: https://${DOMAIN}/web/
    ports: ["127.0.0.1:8765:8765"]
    read_only: true
    ulimits: { nofile: 32768 }

  # It publishes no port. Caddy brings its WebSockets, and it sends and gets media as any client.
  gateway:
    <<: *kept-running
    build: { context: .., dockerfile: docker/gateway.Dockerfile }
    command: [--behind-proxy, "--server=${DOMAIN}", "--turn=${DOMAIN}", "--max-guests=${GUESTS:-4}"]
    environment:
      FACEWIRE_TURN_SECRET: ${TURN_SECRET}
    init: true
    pids_limit: 2048
    # No face or voice may reach a disk: not in a file, a core dump or swap.
    read_only: true
    tmpfs: ["/tmp:size=256m,mode=1777"]
    ulimits: { core: 0 }
    mem_limit: ${GATEWAY_MEMORY:-3g}
    memswap_limit: ${GATEWAY_MEMORY:-3g}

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
