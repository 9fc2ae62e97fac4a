PYTHON ?= python3
VENV ?= .venv
OUT ?= out/clusters.csv
DATA ?= $(MPC_CC_DATA)

# Recipes read file names from the environment, so spaces and quotes in them do no harm.
export EDGES OUT DATA
# Spark finds both its scripts and its workers' Python on the PATH.
ACTIVATE = . "$(VENV)/bin/activate" &&
# Two processes, each with whole files, so that a file's tests share its servers.
PYTEST = python -m pytest -n 2 --dist loadfile
SCORE = Against examples/truth.csv: precision {precision:.0%}, recall {recall:.0%}
CORE_TESTS = tests/graph tests/mpc tests/objective tests/refinement tests/runtime tests/paper/stages

# The lower bounds of pyproject.toml. They have wheels for Python 3.10 to 3.12.
OLDEST_VENV ?= build/oldest-venv
OLDEST = "pyspark==3.5.*" "numpy==1.26.*" "numba==0.60.*" "pyarrow==18.0.*" "pandas==2.2.*" polars duckdb
# Left out are the tests that themselves need Spark 4, or an extra.
OLDEST_TESTS = tests/mpc tests/runtime tests/api/test_spark.py tests/cli/test_spark_submit.py \
	tests/io/test_spark_jobs.py tests/io/reading/test_libraries.py tests/io/test_tables.py \
	tests/io/reading/test_spark_frames.py \
	-k "not (graph_frame or arrow_twin or changes_no_setting or what_ordinary_runs_call)"

# The newest Spark that Delta supports, with Delta and Iceberg from Maven Central.
TABLES_VENV ?= build/tables-venv
TABLES_SPARK = "pyspark==4.1.1"
TABLES_JARS = io.delta:delta-spark_4.1_2.13:4.4.1,org.apache.iceberg:iceberg-spark-runtime-4.1_2.13:1.12.0

.PHONY: test test-oldest test-tables test-losses test-clusters
.PHONY: help run quick lint reference bench notebook cluster cluster-stop zip kernels java

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-13s %s\n", $$1, $$2 }' Makefile

run: $(VENV)/.has-base ## Cluster the example, with no JVM. Or yours: EDGES=file [OUT=file] [OPTIONS=...]
	@mkdir -p -- "$$(dirname -- "$$OUT")"
	@$(ACTIVATE) mpc-cc cluster "$${EDGES:-examples/pairs.csv}" -o "$$OUT" $(OPTIONS)
	@echo "The clusters are in $$OUT"
ifndef EDGES
	@$(ACTIVATE) mpc-cc cost -q examples/pairs.csv "$$OUT" --truth examples/truth.csv | python -c \
		'import json, sys; print("$(SCORE)".format(**json.load(sys.stdin)))'
endif

test: java $(VENV)/.has-dev ## Run every test, Spark's included. Or some: OPTIONS=tests/io
	$(ACTIVATE) $(PYTEST) $(OPTIONS)

quick: $(VENV)/.has-dev ## Run the tests of the core, with no JVM
	$(ACTIVATE) $(PYTEST) -m "not spark" $(CORE_TESTS) $(OPTIONS)

test-oldest: java $(OLDEST_VENV)/.installed ## Run a few tests on Spark 3.5 and the oldest libraries
	. "$(OLDEST_VENV)/bin/activate" && python -m pytest $(OLDEST_TESTS) $(OPTIONS)

test-tables: java $(TABLES_VENV)/.installed ## Read and write real Delta and Iceberg tables
	. "$(TABLES_VENV)/bin/activate" && MPC_CC_TABLE_PACKAGES=$(TABLES_JARS) \
		python -m pytest tests/deployment/test_lakehouse.py $(OPTIONS)

test-losses: java $(VENV)/.has-dev ## Kill an executor after each of the first ten Spark jobs in turn
	$(ACTIVATE) MPC_CC_EVERY_LOSS=1 python -m pytest tests/deployment/test_lost_executors.py $(OPTIONS)

test-clusters: java $(VENV)/.has-dev ## Run the job on HDFS and YARN, and kill executors. It is slow
	$(ACTIVATE) python -m pytest tests/deployment/on_*.py $(OPTIONS)

lint: $(VENV)/.has-dev ## Check style, types and the direction of imports
	$(ACTIVATE) ruff check . && ruff format --check . && mypy && lint-imports

reference: $(VENV)/.has-base ## Write the tables of docs/options.md from the options' declarations
	$(ACTIVATE) python scripts/reference.py

bench: $(VENV)/.has-dev ## Print cost and time beside other methods: DATA=folder
	$(ACTIVATE) python -m benchmarks.quality $${DATA:+"$$DATA"} $(OPTIONS)

notebook: java $(VENV)/.has-notebook ## Open the notebooks in JupyterLab
	$(ACTIVATE) jupyter lab --ip 127.0.0.1 --notebook-dir notebooks \
		$$([ "$$(id -u)" = 0 ] && echo --allow-root) $(OPTIONS)

cluster: java $(VENV)/.has-spark ## Start a Spark master and two workers on loopback
	@$(ACTIVATE) scripts/standalone.sh start
	@echo "Submit:  . $(VENV)/bin/activate && scripts/submit.sh EDGES -o OUT"
	@echo "Stop:    make cluster-stop"

cluster-stop: ## Stop them
	@scripts/standalone.sh stop

zip: ## Write build/mpc_cc.zip, for spark-submit --py-files
	$(PYTHON) scripts/package.py build/mpc_cc.zip

kernels: $(VENV)/.has-dev ## List the kernels for mpc-cc warm, after a change to one's arguments
	$(ACTIVATE) python scripts/list_kernels.py

java:
	@scripts/require-java.sh

# pip is the last thing that venv installs, so a half-made environment is made again.
$(VENV)/bin/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 10))' || \
		{ echo "Python 3.10 or later is needed; name one with PYTHON=python3.12" >&2; exit 1; }
	$(PYTHON) -m venv "$(VENV)"

# One stamp for each extra of pyproject.toml that is installed.
$(VENV)/.has-%: pyproject.toml | $(VENV)/bin/pip
	"$(VENV)/bin/pip" install --quiet --disable-pip-version-check -e ".$(filter-out [base],[$*])"
	@touch "$@"

$(TABLES_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv "$(TABLES_VENV)"
	"$(TABLES_VENV)/bin/pip" install --quiet --disable-pip-version-check -e ".[spark]" $(TABLES_SPARK) \
		pytest psutil
	@touch "$@"

$(OLDEST_VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv "$(OLDEST_VENV)"
	"$(OLDEST_VENV)/bin/pip" install --quiet --disable-pip-version-check -e ".[spark]" $(OLDEST) \
		pytest psutil setuptools
	@touch "$@"
