# One image for the tests, the master, the workers and the job: see docker-compose.yml.
FROM python:3.11.11-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends make openjdk-17-jre-headless procps \
    && rm -rf /var/lib/apt/lists/*

# The large packages come first, so that an edit to the source does not fetch them again.
RUN pip install --no-cache-dir \
    findspark==2.0.1 \
    graphframes-py==0.12.3 \
    numba==0.68.1 \
    numpy==2.4.6 \
    pandas==3.1.2 \
    pyarrow==26.0.1 \
    pyspark==4.3.0

WORKDIR /app
COPY . .
RUN pip install --no-cache-dir -e ".[dev]"

# Any user may read these kernels. On another type of processor, they are compiled again.
ENV NUMBA_CACHE_DIR=/opt/kernels
RUN mpc-cc warm

CMD ["mpc-cc", "--help"]
