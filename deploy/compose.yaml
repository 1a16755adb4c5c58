# Written by `minga deploy --compose`. In this folder, run: docker compose up
# Grafana is then at http://localhost:3000, and Prometheus at http://localhost:9090.
name: minga-puerto-carreno-cluster
services:
  setup:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    image: minga:local
    pull_policy: build
    command:
      - deploy
      - /scenario/scenario.yaml
      - --out=/deployment
      - --broker=broker
      - --field-broker=field-broker
      - --metrics=0.0.0.0:9464
      - --owner=10001
      - --keys=required
      - --password-for=grafana
    volumes:
      - ./scenario:/scenario:ro,z
      - folder-broker:/deployment/broker
      - folder-field-broker:/deployment/field-broker
      - folder-biomass:/deployment/biomass
      - folder-mg1:/deployment/mg1
      - folder-mg2:/deployment/mg2
      - folder-mg3:/deployment/mg3
      - folder-network:/deployment/network
      - folder-plant:/deployment/plant
      - folder-recorder:/deployment/recorder
      - folder-operator:/deployment/operator
      - folder-grafana:/deployment/grafana
    user: 0:0
    cap_add:
      - CHOWN
      - DAC_OVERRIDE
      - FOWNER
    network_mode: none
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
  broker:
    image: eclipse-mosquitto:2.0.22
    command:
      - mosquitto
      - -c
      - mosquitto.conf
    working_dir: /deployment/broker
    user: 10001:10001
    volumes:
      - folder-broker:/deployment/broker:ro
    depends_on:
      setup:
        condition: service_completed_successfully
    healthcheck:
      test:
        - CMD
        - grep
        - -q
        - :22B3 00000000:0000 0A
        - /proc/net/tcp
      interval: 5s
      timeout: 5s
      start_period: 60s
    ulimits:
      nofile: 10240
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  field-broker:
    image: eclipse-mosquitto:2.0.22
    command:
      - mosquitto
      - -c
      - mosquitto.conf
    working_dir: /deployment/field-broker
    user: 10001:10001
    volumes:
      - folder-field-broker:/deployment/field-broker:ro
    depends_on:
      setup:
        condition: service_completed_successfully
    healthcheck:
      test:
        - CMD
        - grep
        - -q
        - :22B3 00000000:0000 0A
        - /proc/net/tcp
      interval: 5s
      timeout: 5s
      start_period: 60s
    ulimits:
      nofile: 10240
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  agent-biomass:
    image: minga:local
    pull_policy: never
    command:
      - agent
      - .
    depends_on:
      setup:
        condition: service_completed_successfully
      broker:
        condition: service_healthy
      field-broker:
        condition: service_healthy
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    working_dir: /deployment/biomass
    volumes:
      - folder-biomass:/deployment/biomass
    environment:
      MINGA_LOG_FORMAT: json
    healthcheck:
      test:
        - CMD
        - python
        - -S
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464); c.request('GET', '/health'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  agent-mg1:
    image: minga:local
    pull_policy: never
    command:
      - agent
      - .
    depends_on:
      setup:
        condition: service_completed_successfully
      broker:
        condition: service_healthy
      field-broker:
        condition: service_healthy
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    working_dir: /deployment/mg1
    volumes:
      - folder-mg1:/deployment/mg1
    environment:
      MINGA_LOG_FORMAT: json
    healthcheck:
      test:
        - CMD
        - python
        - -S
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464); c.request('GET', '/health'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  agent-mg2:
    image: minga:local
    pull_policy: never
    command:
      - agent
      - .
    depends_on:
      setup:
        condition: service_completed_successfully
      broker:
        condition: service_healthy
      field-broker:
        condition: service_healthy
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    working_dir: /deployment/mg2
    volumes:
      - folder-mg2:/deployment/mg2
    environment:
      MINGA_LOG_FORMAT: json
    healthcheck:
      test:
        - CMD
        - python
        - -S
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464); c.request('GET', '/health'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  agent-mg3:
    image: minga:local
    pull_policy: never
    command:
      - agent
      - .
    depends_on:
      setup:
        condition: service_completed_successfully
      broker:
        condition: service_healthy
      field-broker:
        condition: service_healthy
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    working_dir: /deployment/mg3
    volumes:
      - folder-mg3:/deployment/mg3
    environment:
      MINGA_LOG_FORMAT: json
    healthcheck:
      test:
        - CMD
        - python
        - -S
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464); c.request('GET', '/health'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  network:
    image: minga:local
    pull_policy: never
    command:
      - network
      - .
    depends_on:
      setup:
        condition: service_completed_successfully
      broker:
        condition: service_healthy
      field-broker:
        condition: service_healthy
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    working_dir: /deployment/network
    volumes:
      - folder-network:/deployment/network
    environment:
      MINGA_LOG_FORMAT: json
    healthcheck:
      test:
        - CMD
        - python
        - -S
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464); c.request('GET', '/health'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  plant:
    image: minga:local
    pull_policy: never
    command:
      - plant
      - .
    depends_on:
      setup:
        condition: service_completed_successfully
      broker:
        condition: service_healthy
      field-broker:
        condition: service_healthy
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    working_dir: /deployment/plant
    volumes:
      - folder-plant:/deployment/plant
    environment:
      MINGA_LOG_FORMAT: json
    healthcheck:
      test:
        - CMD
        - python
        - -S
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464); c.request('GET', '/health'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  recorder:
    image: minga:local
    pull_policy: never
    command:
      - record
      - .
    depends_on:
      setup:
        condition: service_completed_successfully
      broker:
        condition: service_healthy
      field-broker:
        condition: service_healthy
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    working_dir: /deployment/recorder
    volumes:
      - folder-recorder:/deployment/recorder
    environment:
      MINGA_LOG_FORMAT: json
    healthcheck:
      test:
        - CMD
        - python
        - -S
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464); c.request('GET', '/health'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)
      interval: 5s
      timeout: 5s
      start_period: 60s
    stop_grace_period: 120s
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  disturbance:
    image: minga:local
    pull_policy: never
    command:
      - event
      - --change=-0.77
      - --every=60s
      - --for=20s
      - --
      - .
      - mg3.load
    depends_on:
      setup:
        condition: service_completed_successfully
      broker:
        condition: service_healthy
      field-broker:
        condition: service_healthy
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    working_dir: /deployment/operator
    volumes:
      - folder-operator:/deployment/operator:ro
    environment:
      MINGA_LOG_FORMAT: json
    healthcheck:
      test:
        - CMD
        - python
        - -S
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1', 9464); c.request('GET', '/health'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)
      interval: 5s
      timeout: 5s
      start_period: 60s
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.size=2GB
    volumes:
      - ./prometheus:/etc/prometheus:ro,z
      - prometheus-data:/prometheus
    ports:
      - 127.0.0.1:${PROMETHEUS_PORT:-9090}:9090
    healthcheck:
      test:
        - CMD
        - wget
        - -q
        - -Y
        - 'off'
        - -O
        - '-'
        - http://127.0.0.1:9090/-/ready
      interval: 5s
      timeout: 5s
      start_period: 60s
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  grafana:
    image: grafana/grafana:11.6.14
    user: '10001:0'
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /deployment/grafana/password
      GF_AUTH_ANONYMOUS_ENABLED: 'true'
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/grid.json
      GF_ANALYTICS_REPORTING_ENABLED: 'false'
      GF_ANALYTICS_CHECK_FOR_UPDATES: 'false'
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: 'false'
      GF_PLUGINS_PREINSTALL_DISABLED: 'true'
      NO_PROXY: prometheus
    volumes:
      - ./grafana/datasources:/etc/grafana/provisioning/datasources:ro,z
      - ./grafana/providers:/etc/grafana/provisioning/dashboards:ro,z
      - ./grafana/dashboards:/etc/grafana/dashboards:ro,z
      - folder-grafana:/deployment/grafana:ro
      - grafana-data:/var/lib/grafana
    ports:
      - 127.0.0.1:${GRAFANA_PORT:-3000}:3000
    depends_on:
      setup:
        condition: service_completed_successfully
      prometheus:
        condition: service_healthy
    healthcheck:
      test:
        - CMD
        - wget
        - -q
        - -Y
        - 'off'
        - -O
        - '-'
        - http://127.0.0.1:3000/api/health
      interval: 5s
      timeout: 5s
      start_period: 60s
    read_only: false
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
  operator:
    image: minga:local
    pull_policy: never
    command:
      - status
      - .
    depends_on:
      setup:
        condition: service_completed_successfully
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    working_dir: /deployment/operator
    volumes:
      - folder-operator:/deployment/operator:ro
    profiles:
      - tools
  portal:
    image: minga:local
    pull_policy: never
    command:
      - portal
      - --host=0.0.0.0
      - --port=8000
      - --allow-plain-text
    depends_on:
      setup:
        condition: service_completed_successfully
    tmpfs:
      - /tmp
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    environment:
      MINGA_PORTAL_DATA: /portal
    volumes:
      - portal-data:/portal
    ports:
      - 127.0.0.1:${PORTAL_PORT:-8000}:8000
    healthcheck:
      test:
        - CMD
        - python
        - -S
        - -c
        - import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/health'); r = c.getresponse(); print(r.read().decode()); raise SystemExit(r.status != 200)
      interval: 5s
      timeout: 5s
      start_period: 60s
    profiles:
      - portal
    restart: unless-stopped
    logging:
      driver: json-file
      options:
        max-size: 10m
        max-file: '3'
volumes:
  folder-broker: {}
  folder-field-broker: {}
  folder-biomass: {}
  folder-mg1: {}
  folder-mg2: {}
  folder-mg3: {}
  folder-network: {}
  folder-plant: {}
  folder-recorder: {}
  folder-operator: {}
  folder-grafana: {}
  prometheus-data: {}
  grafana-data: {}
  portal-data: {}
