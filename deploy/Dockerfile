# From the root of the checkout: docker build -f deploy/Dockerfile -t fqn-worker:0.2.0 .
ARG PYTHON_VERSION=3.11

# The full image has the C compiler.
FROM python:${PYTHON_VERSION}-trixie AS build
WORKDIR /src
# Every package comes from the lock file, those that build the worker included.
COPY deploy/requirements.txt ./
RUN python -m venv --without-pip /opt/fqn-worker \
    && python -m pip --python /opt/fqn-worker/bin/python install --no-cache-dir \
        --require-hashes --only-binary :all: --requirement requirements.txt
COPY LICENSE MANIFEST.in README.md pyproject.toml setup.py ./
COPY native native
COPY worker worker
RUN python -m pip --python /opt/fqn-worker/bin/python install --no-cache-dir \
        --no-index --no-build-isolation --check-build-dependencies . \
    && /opt/fqn-worker/bin/fqn-worker --version

FROM python:${PYTHON_VERSION}-slim-trixie
LABEL org.opencontainers.image.title="fqn-worker" \
      org.opencontainers.image.description="Finds outliers in Kafka sensor streams" \
      org.opencontainers.image.licenses="Apache-2.0"
COPY --from=build /opt/fqn-worker /opt/fqn-worker
# The worker uses one core, and OpenBLAS would start a thread for each that the node has.
ENV PATH=/opt/fqn-worker/bin:$PATH \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONUNBUFFERED=1
# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
EXPOSE 9464
ENTRYPOINT ["fqn-worker"]
CMD ["run"]
