FROM python:3.11-slim

ARG PIP_NO_CACHE_DIR=1
ARG UV_COMPILE_BYTECODE=1
ARG UV_NO_CACHE=1
ARG UV_SYSTEM_PYTHON=1
WORKDIR /opt/carteira

# Only wheels, because building a package would fetch tools that are not pinned.
COPY requirements-image.txt .
RUN pip install --no-deps --constraint requirements-image.txt uv
RUN uv pip install --no-deps --only-binary :all: --requirement requirements-image.txt

# With no index, the build fails if the pins lack anything.
COPY . .
RUN uv pip install --no-index --no-build-isolation ".[cluster]"

RUN useradd --create-home --uid 50000 carteira && install -d -o carteira /data
USER carteira
