# A Prometheus config that scrapes one board and loads the alert rules beside this file.
#
# The board's port is off until you enable ledctld-metrics.socket, or set "metrics": {"listen": ...} for a
# daemon that runs outside systemd. The rules expect the job's name to be "ledctl".
rule_files:
  - ledctl.rules.yml

scrape_configs:
  - job_name: ledctl
    scrape_interval: 15s
    static_configs:
      - targets: ["127.0.0.1:9788"]
