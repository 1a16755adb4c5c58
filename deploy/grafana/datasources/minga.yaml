# Written by `minga deploy --compose`.
apiVersion: 1
datasources:
  - name: Prometheus
    type: prometheus
    uid: minga-prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      timeInterval: 2s
