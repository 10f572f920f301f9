FROM python:3.11-slim

WORKDIR /opt/carteira
COPY . .
RUN pip install --no-cache-dir uv \
    && uv pip install --system --no-cache --compile-bytecode --constraint requirements.txt ".[cluster]" \
    && useradd --create-home --uid 50000 carteira \
    && install -d -o carteira /data

USER carteira
