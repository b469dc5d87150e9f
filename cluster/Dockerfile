# One image for the head and the workers. From the top folder:
#     docker build -f cluster/Dockerfile -t distmoea .
ARG PYTHON_VERSION=3.11
FROM python:${PYTHON_VERSION}-slim

RUN useradd --create-home --uid 1000 distmoea && install -d -o distmoea /results /app
USER distmoea
WORKDIR /app
ENV PATH=/app/venv/bin:$PATH DISTMOEA_CACHE=/app/cache DISTMOEA_RESULTS=/results

COPY --chown=distmoea pyproject.toml README.md source/
COPY --chown=distmoea distmoea source/distmoea
COPY --chown=distmoea cluster/start-node.sh ./

# To match the machine that submits: --build-arg PINS="numpy==... numba==... ray==..."
ARG PINS=""
RUN python -m venv venv && venv/bin/pip install --no-cache-dir "./source[pymoo]" $PINS && rm -r source
# Machine code is made for the CPU that builds the image. A node with another kind compiles once, on first use.
RUN venv/bin/python -m distmoea.trial.precompile

ENTRYPOINT ["/app/start-node.sh"]
CMD ["head"]
