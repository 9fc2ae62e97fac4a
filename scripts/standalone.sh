#!/usr/bin/env bash
# A standalone Spark cluster. Needs spark-class on the PATH, or SPARK_HOME.
#
#   standalone.sh start     a master and its workers, in the background; prints the master's URL
#   standalone.sh stop      ends what start began, and nothing else
#   standalone.sh master    one process in the foreground, as in a container
#   standalone.sh worker
#
#   CLUSTER_DIR       process ids, logs and scratch space    build/cluster
#   CLUSTER_HOST      the address to listen on               127.0.0.1
#   CLUSTER_PORT      the master's port                      7077
#   CLUSTER_UI_PORT   the master's web page; 0 for any       8080
#   CLUSTER_MASTER    the URL that a worker joins            spark://CLUSTER_HOST:CLUSTER_PORT
#   CLUSTER_WORKERS   how many workers to start              2
#   CLUSTER_CORES     cores for each worker                  1
#   CLUSTER_MEMORY    executor heap for each worker          2g
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
dir=${CLUSTER_DIR:-$root/build/cluster}
host=${CLUSTER_HOST:-127.0.0.1}
port=${CLUSTER_PORT:-7077}
url=${CLUSTER_MASTER:-spark://$host:$port}
workers=${CLUSTER_WORKERS:-2}
spark_class=${SPARK_HOME:+$SPARK_HOME/bin/}spark-class

fail() {
    echo "standalone.sh: $*" >&2
    exit 1
}

enter_dir() {
    mkdir -p "$dir"
    dir=$(cd "$dir" && pwd -P)
}

# Becomes the daemon NAME of CLASS. Its settings file also marks its command line as ours.
daemon() {
    local name=$1 class=$2
    shift 2
    printf '%s\n' "spark.master.rest.enabled false" "spark.port.maxRetries 0" >"$dir/$name.conf"
    export SPARK_LOCAL_IP=$host SPARK_LOCAL_DIRS=$dir/scratch/$name
    export SPARK_CONF_DIR=${SPARK_CONF_DIR:-$root/conf}
    export SPARK_DAEMON_MEMORY=${SPARK_DAEMON_MEMORY:-512m}
    exec "$spark_class" "org.apache.spark.deploy.$class" \
        --properties-file "$dir/$name.conf" --host "$host" "$@"
}

master() {
    daemon "$1" master.Master --port "$port" --webui-port "${CLUSTER_UI_PORT:-8080}"
}

worker() {
    daemon "$1" worker.Worker --webui-port 0 --work-dir "$dir/work/$1" \
        --cores "${CLUSTER_CORES:-1}" --memory "${CLUSTER_MEMORY:-2g}" "$url"
}

# A process id may have passed to another program since it was written down.
is_running() {
    [[ -s $dir/$1.pid && $(ps -ww -o args= -p "$(<"$dir/$1.pid")") == *"$dir/$1.conf"* ]]
}

names() {
    local file
    for file in "$dir"/*.pid; do
        if [[ -e $file ]]; then basename "$file" .pid; fi
    done
}

# Each daemon leads a process group, which its executors join.
launch() {
    : >"$dir/$2.log"
    set -m
    (trap '' HUP && "$1" "$2") </dev/null >>"$dir/$2.log" 2>&1 &
    set +m
    echo $! >"$dir/$2.pid"
    disown
}

await() {
    local deadline=$((SECONDS + 180))
    until grep -q "$2" "$dir/$1.log"; do
        if ! kill -0 "$(<"$dir/$1.pid")" 2>/dev/null || ((SECONDS > deadline)); then
            grep -v '^[[:space:]]*at ' "$dir/$1.log" | tail -n 5 >&2
            fail "$1 did not start; see $dir/$1.log"
        fi
        sleep 0.2
    done
}

start() {
    local name index
    command -v "$spark_class" >/dev/null || fail "no $spark_class: install the spark extra"
    [[ $workers =~ ^[1-9][0-9]*$ ]] || fail "CLUSTER_WORKERS must be a positive number"
    for name in $(names); do
        if is_running "$name"; then fail "a cluster is already running from $dir; stop it first"; fi
    done
    rm -rf "${dir:?}"/work/worker-*
    trap stop EXIT
    launch master master
    # Workers start only now, so that they cannot join another master that holds the port.
    await master "New state: ALIVE"
    for ((index = 1; index <= workers; index++)); do launch worker "worker-$index"; done
    for ((index = 1; index <= workers; index++)); do
        await "worker-$index" "Successfully registered with master"
    done
    trap - EXIT
    echo "$url"
}

stop() {
    local name deadline=$((SECONDS + 30))
    for name in $(names); do
        if is_running "$name"; then kill -TERM -- "-$(<"$dir/$name.pid")" || true; fi
    done
    for name in $(names); do
        while is_running "$name"; do
            if ((SECONDS > deadline)); then kill -KILL -- "-$(<"$dir/$name.pid")" || true; fi
            sleep 0.2
        done
        rm -rf "$dir/$name.pid" "$dir/$name.conf" "${dir:?}/scratch/$name"
    done
}

case ${1:-} in
    start | stop)
        enter_dir
        "$1"
        ;;
    master | worker)
        enter_dir
        "$1" "$1"
        ;;
    *)
        sed -n '2,/^set /s/^# \{0,1\}//p' "$0" >&2
        exit 2
        ;;
esac
