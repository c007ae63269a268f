# The proxy in front of the mock, with Prometheus and Grafana. Only this machine can reach them.
#
#   export REPRISE_ADMIN_TOKEN="$(openssl rand -hex 16)"
#   docker compose -f deploy/compose.yaml up --build
name: reprise

x-reprise: &reprise
  build: ..
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  mock:
    <<: *reprise
    command: [mock, --latency=500ms, --token-latency=10ms]

  reprise:
    <<: *reprise
    command:
      - serve
      - --upstream=http://mock:8080/v1
      - --data-dir=/var/lib/reprise
      - --price=model=gpt-4o-mini,input=0.15,output=0.6
    environment:
      REPRISE_ADMIN_TOKEN: ${REPRISE_ADMIN_TOKEN:?choose a token for the status page and the verbs}
    ports: ["127.0.0.1:8080:8080", "127.0.0.1:50051:50051", "127.0.0.1:9090:9090"]
    volumes: ["data:/var/lib/reprise"]
    mem_limit: 1280m
    stop_grace_period: 45s
    depends_on: [mock]

  prometheus:
    image: prom/prometheus:v2.53.0
    ports: ["127.0.0.1:9091:9090"]
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro

  grafana:
    image: grafana/grafana:11.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/reprise.json
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/datasource.yml:/etc/grafana/provisioning/datasources/prometheus.yml:ro
      - ./grafana/dashboard.json:/etc/grafana/dashboards/reprise.json:ro
    depends_on: [prometheus]

volumes:
  data:
