# Written by `minga deploy --compose`.
global:
  scrape_interval: 2s
  evaluation_interval: 5s
rule_files:
  - alerts.yml
scrape_configs:
  - job_name: minga
    static_configs:
      - targets:
          - agent-biomass:9464
          - agent-mg1:9464
          - agent-mg2:9464
          - agent-mg3:9464
          - network:9464
          - plant:9464
          - recorder:9464
          - disturbance:9464
