#!/usr/bin/env bash
# Runs jobs/cluster.py on a standalone cluster, with the package shipped to it as a zip.
#
#   submit.sh EDGES -o OUT [options]
#
#   CLUSTER_MASTER    the master's URL                       the one that standalone.sh starts
#   CLUSTER_MEMORY    the heap of each executor              as in conf/cluster.conf
#   CLUSTER_OPTIONS   more words for spark-submit, such as "--driver-memory 2g"
#   CLUSTER_JOB       a program of your own to run           jobs/cluster.py
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
url=${CLUSTER_MASTER:-spark://${CLUSTER_HOST:-127.0.0.1}:${CLUSTER_PORT:-7077}}
if [[ $url == spark://127.0.0.1:* ]]; then export SPARK_LOCAL_IP=127.0.0.1; fi
export SPARK_CONF_DIR=${SPARK_CONF_DIR:-$root/conf}

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
python3 "$root/scripts/package.py" "$scratch/mpc_cc.zip"

read -ra options <<<"${CLUSTER_OPTIONS:-}"
"${SPARK_HOME:+$SPARK_HOME/bin/}spark-submit" --master "$url" \
    --properties-file "$root/conf/cluster.conf" \
    ${CLUSTER_MEMORY:+--executor-memory "$CLUSTER_MEMORY"} \
    --py-files "$scratch/mpc_cc.zip" \
    ${options[@]+"${options[@]}"} \
    "${CLUSTER_JOB:-$root/jobs/cluster.py}" "$@"
