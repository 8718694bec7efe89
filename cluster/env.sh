# Sourced by every shell on a cluster node, so that `ray`, `zerocode` and `python` are the project's.
export PATH="$HOME/zerocode/.venv/bin:$PATH"
export RAY_ADDRESS=auto
export RAY_DEFAULT_PYTHON_VERSION_MATCH_LEVEL=minor # by default Ray refuses 3.11.2 beside 3.11.7
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=none:
export MLFLOW_TRACKING_URI=http://127.0.0.1:5000
export MLFLOW_DISABLE_TELEMETRY=true MLFLOW_MODEL_CATALOG_URI=
