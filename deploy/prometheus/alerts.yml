# Alerts for any Minga grid. docs/monitoring.md says what to do about each.
groups:
  - name: minga
    rules:
      - alert: MingaPeerLost
        expr: max by (grid, peer) (minga_peer_up{peer!="@network"}) == 0
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "No neighbour hears {{ $labels.peer }} in {{ $labels.grid }}."

      - alert: MingaNetworkAbsent
        expr: max by (grid) (minga_peer_up{peer="@network"}) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "No participant of {{ $labels.grid }} hears the network, which keeps its limits."

      - alert: MingaLimitShedsLoad
        expr: max by (grid, kind, element) (minga_network_limit_shed_participants) > 0
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.kind }} limit of {{ $labels.element }} sheds load in {{ $labels.grid }}."

      - alert: MingaLimitBroken
        expr: max by (grid, kind, element) (minga_network_limit_broken) == 1
        labels: {severity: critical}
        annotations:
          summary: "No dispatch of {{ $labels.grid }} keeps the {{ $labels.kind }} limit of {{ $labels.element }}."

      # The gauge lasts through a long interval, and the counter catches one between scrapes.
      - alert: MingaIntervalNotCleared
        expr: >-
          count by (grid, outcome) (
            minga_market_outcome{outcome!="cleared"} == 1
            or increase(minga_market_intervals_total{outcome!="cleared"}[2m]) > 0
          )
        labels: {severity: warning}
        annotations:
          summary: "An interval of {{ $labels.grid }} ended {{ $labels.outcome }}."

      - alert: MingaPlanNotCurrent
        expr: max by (grid) (minga_plan_status{status="current"}) == 0
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.grid }} has had no current plan for an hour."

      - alert: MingaReloadRefused
        expr: max by (grid, participant) (minga_reload_refused) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.participant }} in {{ $labels.grid }} runs on its old files."

      - alert: MingaProfilesStale
        expr: max by (grid, participant, state) (minga_profiles_stale) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Profiles of {{ $labels.participant }} in {{ $labels.grid }} are {{ $labels.state }}."

      # PV that sleeps at night is no problem, and neither is a device that is only watched.
      - alert: MingaEquipmentInTrouble
        expr: max by (grid, participant, device) (minga_equipment_problem) == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.participant }}.{{ $labels.device }} in {{ $labels.grid }} is in trouble."

      - alert: MingaStartFailed
        expr: >-
          max by (grid, participant, device) (
            increase(minga_equipment_failed_starts_total[10m])
          ) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.participant }}.{{ $labels.device }} in {{ $labels.grid }} failed to start."

      - alert: MingaLoadUnserved
        expr: sum by (grid) (minga_market_unserved_watts) > 0
        labels: {severity: critical}
        annotations:
          summary: "The market of {{ $labels.grid }} leaves {{ $value | humanize }}W unserved."

      - alert: MingaLoadShed
        expr: max by (grid) (increase(minga_grid_unserved_joules_total[2m])) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.grid }} has lost demand to load shedding or a blackout."

      # The band is 1 % either side of nominal.
      - alert: MingaFrequencyOutOfBand
        expr: >-
          max by (grid) (
            max_over_time(minga_grid_highest_frequency_hertz[2m])
              > 1.01 * minga_grid_nominal_frequency_hertz
            or min_over_time(minga_grid_lowest_frequency_hertz[2m])
              < 0.99 * minga_grid_nominal_frequency_hertz
          )
        labels: {severity: critical}
        annotations:
          summary: 'The frequency of {{ $labels.grid }} reached {{ $value | printf "%.2f" }} Hz.'

      - alert: MingaJournalInTrouble
        expr: min by (grid, participant) (minga_journal_ok) == 0
        labels: {severity: critical}
        annotations:
          summary: "The journal of {{ $labels.participant }} in {{ $labels.grid }} is in trouble."

      - alert: MingaLedgerUnwritable
        expr: min by (grid) (minga_recorder_ledger_ok) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The recorder of {{ $labels.grid }} cannot write its ledger."

      - alert: MingaRecorderLost
        expr: max by (grid) (minga_recorder_up) == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "No participant of {{ $labels.grid }} hears the recorder."

      # The ledger keeps such trades for good, so this is about those of the last day.
      - alert: MingaTradesNotBilled
        expr: >-
          max by (grid, status) (minga_recorder_unbilled_trades)
          > (
            max by (grid, status) (minga_recorder_unbilled_trades offset 1d)
            or 0 * max by (grid, status) (minga_recorder_unbilled_trades)
          )
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.grid }} has new {{ $labels.status }} trades."

      - alert: MingaMessagesForged
        expr: >-
          sum by (grid, node) (increase(minga_bus_messages_total{fate=~"forged|unsealed"}[5m])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.node }} in {{ $labels.grid }} drops forged or unsealed messages."

      - alert: MingaProcessDown
        expr: up{job="minga"} == 0 or minga_process_healthy == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is down, or cannot use its broker."

      - alert: MingaCertificateExpiring
        expr: >-
          min by (grid, bus) (minga_bus_certificate_expiry_timestamp_seconds{bus!="plan"})
          - time() < 30 * 86400
        labels: {severity: warning}
        annotations:
          summary: "The certificate of the {{ $labels.bus }} broker expires within 30 days."
