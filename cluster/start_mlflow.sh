#!/usr/bin/env bash
# Starts the MLflow server on the head, unless it is running. It has no login, so it listens on loopback only.
set -euo pipefail
store=~/zerocode/runs
mkdir -p "$store"
cd "$store"

is_up() { python -c 'import urllib.request as r; r.urlopen("http://127.0.0.1:5000/health", timeout=5)' 2>/dev/null; }
is_up && exit

MLFLOW_SERVER_ENABLE_JOB_EXECUTION=false setsid nohup mlflow server --host 127.0.0.1 --port 5000 --workers 1 \
  --backend-store-uri "sqlite:///$store/mlflow.db" --artifacts-destination "$store/mlflow-artifacts" \
  </dev/null >mlflow.log 2>&1 &
echo $! >mlflow.pid
for _ in $(seq 120); do
  is_up && exit
  sleep 1
done
echo "The MLflow server did not start; see $store/mlflow.log" >&2
exit 1
