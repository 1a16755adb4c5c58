# Written by `minga deploy --compose`.
apiVersion: 1
providers:
  - name: Minga
    type: file
    options:
      path: /etc/grafana/dashboards
