# promtool test rules tests/deploy/alert_cases.yml
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 10s
tests:
  - name: a peer that one neighbour still hears is not lost
    interval: 10s
    input_series:
      - {series: 'minga_peer_up{grid="g", participant="a", peer="c"}', values: "1 0x20"}
      - {series: 'minga_peer_up{grid="g", participant="b", peer="c"}', values: "1x6 0x5 1x9"}
    alert_rule_test:
      - {eval_time: 60s, alertname: MingaPeerLost}
      - {eval_time: 80s, alertname: MingaPeerLost}
      - eval_time: 110s
        alertname: MingaPeerLost
        exp_alerts:
          - exp_labels: {severity: warning, grid: g, peer: c}
            exp_annotations: {summary: No neighbour hears c in g.}
      - {eval_time: 140s, alertname: MingaPeerLost}

  - name: an interval that no scrape saw, and then a long one
    interval: 10s
    input_series:
      - {series: 'minga_market_intervals_total{grid="g", outcome="cleared"}', values: "0+1x90"}
      - {series: 'minga_market_intervals_total{grid="g", outcome="held"}', values: "0x5 1x85"}
      - {series: 'minga_market_outcome{grid="g", outcome="cleared"}', values: "1x30 0x59"}
      - {series: 'minga_market_outcome{grid="g", outcome="partial"}', values: "0x30 1x59"}
    alert_rule_test:
      - {eval_time: 50s, alertname: MingaIntervalNotCleared}
      - eval_time: 70s
        alertname: MingaIntervalNotCleared
        exp_alerts:
          - exp_labels: {severity: warning, grid: g, outcome: held}
            exp_annotations: {summary: An interval of g ended held.}
      - {eval_time: 4m, alertname: MingaIntervalNotCleared}
      - eval_time: 14m
        alertname: MingaIntervalNotCleared
        exp_alerts:
          - exp_labels: {severity: warning, grid: g, outcome: partial}
            exp_annotations: {summary: An interval of g ended partial.}

  - name: load that the market or the plant does not serve
    interval: 10s
    input_series:
      - {series: 'minga_market_unserved_watts{grid="g", participant="a"}', values: "0 0 2000 0"}
      - {series: 'minga_market_unserved_watts{grid="g", participant="b"}', values: "0 0 500 0"}
      - {series: 'minga_grid_unserved_joules_total{grid="g"}', values: "0 0 0 900x20"}
    alert_rule_test:
      - {eval_time: 10s, alertname: MingaLoadUnserved}
      - eval_time: 20s
        alertname: MingaLoadUnserved
        exp_alerts:
          - exp_labels: {severity: critical, grid: g}
            exp_annotations: {summary: The market of g leaves 2.5kW unserved.}
      - {eval_time: 20s, alertname: MingaLoadShed}
      - eval_time: 40s
        alertname: MingaLoadShed
        exp_alerts:
          - exp_labels: {severity: critical, grid: g}
            exp_annotations: {summary: g has lost demand to load shedding or a blackout.}
      - {eval_time: 3m, alertname: MingaLoadShed}

  - name: one short swing either way, at 50 Hz
    interval: 10s
    input_series:
      - {series: 'minga_grid_nominal_frequency_hertz{grid="g"}', values: "50x50"}
      - {series: 'minga_grid_highest_frequency_hertz{grid="g"}', values: "50 50.49 50.7 50x47"}
      - {series: 'minga_grid_lowest_frequency_hertz{grid="g"}', values: "49.51x29 49.2 50x19"}
    alert_rule_test:
      - {eval_time: 10s, alertname: MingaFrequencyOutOfBand}
      - eval_time: 60s
        alertname: MingaFrequencyOutOfBand
        exp_alerts:
          - exp_labels: {severity: critical, grid: g}
            exp_annotations: {summary: The frequency of g reached 50.70 Hz.}
      - {eval_time: 4m, alertname: MingaFrequencyOutOfBand}
      - eval_time: 6m
        alertname: MingaFrequencyOutOfBand
        exp_alerts:
          - exp_labels: {severity: critical, grid: g}
            exp_annotations: {summary: The frequency of g reached 49.20 Hz.}

  - name: a process that stays down, and a certificate that runs out
    interval: 10s
    input_series:
      - {series: 'up{job="minga", instance="plant"}', values: "1 0x20"}
      - {series: 'minga_process_healthy{instance="recorder"}', values: "0 0 1x18"}
      - series: 'minga_bus_certificate_expiry_timestamp_seconds{grid="g", bus="field"}'
        values: "2592060x20"
    alert_rule_test:
      - {eval_time: 30s, alertname: MingaProcessDown}
      - eval_time: 90s
        alertname: MingaProcessDown
        exp_alerts:
          - exp_labels: {severity: warning, job: minga, instance: plant}
            exp_annotations: {summary: "plant is down, or cannot use its broker."}
      - {eval_time: 30s, alertname: MingaCertificateExpiring}
      - eval_time: 90s
        alertname: MingaCertificateExpiring
        exp_alerts:
          - exp_labels: {severity: warning, grid: g, bus: field}
            exp_annotations: {summary: The certificate of the field broker expires within 30 days.}

  - name: a plan that is kept for a while, and then for over an hour
    interval: 1m
    input_series:
      - series: 'minga_plan_status{grid="g", participant="a", status="current"}'
        values: "1x9 0x49 1x9 0x80"
      - series: 'minga_plan_status{grid="g", participant="a", status="kept"}'
        values: "0x9 1x49 0x9 1x80"
    alert_rule_test:
      - {eval_time: 59m, alertname: MingaPlanNotCurrent}
      - {eval_time: 2h, alertname: MingaPlanNotCurrent}
      - eval_time: 135m
        alertname: MingaPlanNotCurrent
        exp_alerts:
          - exp_labels: {severity: warning, grid: g}
            exp_annotations: {summary: g has had no current plan for an hour.}

  - name: a forecast that has run out, until a new one comes
    interval: 1m
    input_series:
      - {series: 'minga_profiles_stale{grid="g", participant="a", state="stale"}', values: "0 2x8 0x5"}
    alert_rule_test:
      - eval_time: 8m
        alertname: MingaProfilesStale
        exp_alerts:
          - exp_labels: {severity: warning, grid: g, participant: a, state: stale}
            exp_annotations: {summary: Profiles of a in g are stale.}
      - {eval_time: 12m, alertname: MingaProfilesStale}

  - name: a refused file that is soon mended, and one that is not
    interval: 1m
    input_series:
      - {series: 'minga_reload_refused{grid="g", participant="a"}', values: "0 1 1 0x5 1x10"}
    alert_rule_test:
      - {eval_time: 7m, alertname: MingaReloadRefused}
      - eval_time: 16m
        alertname: MingaReloadRefused
        exp_alerts:
          - exp_labels: {severity: warning, grid: g, participant: a}
            exp_annotations: {summary: a in g runs on its old files.}

  - name: a genset whose start fails, and whose link is later lost
    interval: 1m
    input_series:
      - series: 'minga_equipment_failed_starts_total{grid="g", participant="a", device="d"}'
        values: "0 0 1x20"
      - series: 'minga_equipment_problem{grid="g", participant="a", device="d"}'
        values: "0x14 1x5"
    alert_rule_test:
      - {eval_time: 1m, alertname: MingaStartFailed}
      - eval_time: 3m
        alertname: MingaStartFailed
        exp_alerts:
          - exp_labels: {severity: critical, grid: g, participant: a, device: d}
            exp_annotations: {summary: a.d in g failed to start.}
      - {eval_time: 14m, alertname: MingaStartFailed}
      - {eval_time: 14m, alertname: MingaEquipmentInTrouble}
      - eval_time: 17m
        alertname: MingaEquipmentInTrouble
        exp_alerts:
          - exp_labels: {severity: warning, grid: g, participant: a, device: d}
            exp_annotations: {summary: a.d in g is in trouble.}

  - name: a journal that is deleted, until a restart
    interval: 1m
    input_series:
      - {series: 'minga_journal_ok{grid="g", participant="a"}', values: "1 0x3 1x3"}
    alert_rule_test:
      - eval_time: 2m
        alertname: MingaJournalInTrouble
        exp_alerts:
          - exp_labels: {severity: critical, grid: g, participant: a}
            exp_annotations: {summary: The journal of a in g is in trouble.}
      - {eval_time: 0m, alertname: MingaJournalInTrouble}
      - {eval_time: 6m, alertname: MingaJournalInTrouble}

  - name: a ledger that is locked for a while
    interval: 1m
    input_series:
      - {series: 'minga_recorder_ledger_ok{grid="g"}', values: "1 0x3 1x3"}
    alert_rule_test:
      - eval_time: 3m
        alertname: MingaLedgerUnwritable
        exp_alerts:
          - exp_labels: {severity: critical, grid: g}
            exp_annotations: {summary: The recorder of g cannot write its ledger.}
      - {eval_time: 1m, alertname: MingaLedgerUnwritable}
      - {eval_time: 6m, alertname: MingaLedgerUnwritable}

  - name: a recorder that one participant misses, and then all
    interval: 1m
    input_series:
      - {series: 'minga_recorder_up{grid="g", participant="a"}', values: "0x9"}
      - {series: 'minga_recorder_up{grid="g", participant="b"}', values: "1x4 0x4"}
    alert_rule_test:
      - eval_time: 8m
        alertname: MingaRecorderLost
        exp_alerts:
          - exp_labels: {severity: warning, grid: g}
            exp_annotations: {summary: No participant of g hears the recorder.}
      - {eval_time: 4m, alertname: MingaRecorderLost}

  - name: a disputed trade alerts for a day, and a record that is late does not
    interval: 1m
    input_series:
      - {series: 'minga_recorder_unbilled_trades{grid="g", status="disputed"}', values: "0 1x1500"}
      - {series: 'minga_recorder_unbilled_trades{grid="g", status="rejected"}', values: "0x6 3 0x1500"}
    alert_rule_test:
      - eval_time: 7m
        alertname: MingaTradesNotBilled
        exp_alerts:
          - exp_labels: {severity: warning, grid: g, status: disputed}
            exp_annotations: {summary: g has new disputed trades.}
      - {eval_time: 3m, alertname: MingaTradesNotBilled}
      - {eval_time: 1450m, alertname: MingaTradesNotBilled}

  - name: a forged message
    interval: 1m
    input_series:
      - {series: 'minga_bus_messages_total{grid="g", node="a", bus="market", fate="forged"}', values: "0 0 1x9"}
    alert_rule_test:
      - eval_time: 3m
        alertname: MingaMessagesForged
        exp_alerts:
          - exp_labels: {severity: warning, grid: g, node: a}
            exp_annotations: {summary: a in g drops forged or unsealed messages.}
      - {eval_time: 1m, alertname: MingaMessagesForged}
      - {eval_time: 10m, alertname: MingaMessagesForged}

  - name: a network that one participant misses, and then all
    interval: 1m
    input_series:
      - {series: 'minga_peer_up{grid="g", participant="a", peer="@network"}', values: "0x9"}
      - {series: 'minga_peer_up{grid="g", participant="b", peer="@network"}', values: "1x4 0x4"}
    alert_rule_test:
      - eval_time: 7m
        alertname: MingaNetworkAbsent
        exp_alerts:
          - exp_labels: {severity: critical, grid: g}
            exp_annotations: {summary: "No participant of g hears the network, which keeps its limits."}
      - {eval_time: 4m, alertname: MingaNetworkAbsent}
      - {eval_time: 7m, alertname: MingaPeerLost}

  - name: a limit that binds, then sheds load, and then is broken
    interval: 1m
    input_series:
      - {series: 'minga_network_limit_shed_participants{grid="g", kind="line", element="tie", side="max"}', values: "0 0 2 0"}
      - {series: 'minga_network_limit_broken{grid="g", kind="line", element="tie", side="max"}', values: "0 0 0 1"}
    alert_rule_test:
      - eval_time: 2m
        alertname: MingaLimitShedsLoad
        exp_alerts:
          - exp_labels: {severity: critical, grid: g, kind: line, element: tie}
            exp_annotations: {summary: The line limit of tie sheds load in g.}
      - eval_time: 3m
        alertname: MingaLimitBroken
        exp_alerts:
          - exp_labels: {severity: critical, grid: g, kind: line, element: tie}
            exp_annotations: {summary: No dispatch of g keeps the line limit of tie.}
      - {eval_time: 1m, alertname: MingaLimitShedsLoad}
      - {eval_time: 2m, alertname: MingaLimitBroken}
