# carteira on PostgreSQL. It needs the secrets in .env that docs/compose.md shows how to generate.
# For CeleryExecutor, add to .env:  COMPOSE_PROFILES=celery  and  EXECUTOR=CeleryExecutor
name: carteira

# Docker's default keeps a container's output without limit.
x-logging: &logging
  driver: json-file
  options: { max-size: 10m, max-file: "5" }

x-airflow: &airflow
  build: .
  init: true
  restart: unless-stopped
  logging: *logging
  volumes: [data:/data]
  depends_on:
    init: { condition: service_completed_successfully }
  environment: &environment
    CARTEIRA_HOME: /data
    CARTEIRA_B3_URL:
    AIRFLOW_CONN_SMTP_DEFAULT:
    AIRFLOW_HOME: /data/airflow
    AIRFLOW__API__INSTANCE_NAME: carteira
    AIRFLOW__API__SECRET_KEY: ${API_SECRET_KEY:?set it in .env}
    AIRFLOW__API_AUTH__JWT_ALGORITHM: HS256
    AIRFLOW__API_AUTH__JWT_SECRET: ${JWT_SECRET:?set it in .env}
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    AIRFLOW__CORE__AUTH_MANAGER: airflow.providers.fab.auth_manager.fab_auth_manager.FabAuthManager
    AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "false"
    AIRFLOW__CORE__DAGS_FOLDER: /opt/carteira/dags
    AIRFLOW__CORE__DEFAULT_TIMEZONE: America/Sao_Paulo
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
    AIRFLOW__CORE__EXECUTOR: ${EXECUTOR:-LocalExecutor}
    AIRFLOW__CORE__FERNET_KEY: ${FERNET_KEY:?set it in .env}
    AIRFLOW__CORE__LOAD_EXAMPLES: "false"
    AIRFLOW__CORE__PARALLELISM: "4"
    AIRFLOW__CORE__PLUGINS_FOLDER: /opt/carteira/plugins
    AIRFLOW__DAG_PROCESSOR__MIN_FILE_PROCESS_INTERVAL: "300"
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: &database postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/airflow
    AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT: "60"
    CARTEIRA_AIRFLOW_DB: *database  # tells housekeeping that this database is ours to clean

x-health: &health
  interval: 30s
  timeout: 30s
  retries: 5
  start_period: 60s

x-worker: &worker
  <<: *airflow
  profiles: [celery]
  depends_on:
    api-server: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    logging: *logging
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, airflow]

  init:
    <<: *airflow
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      <<: *environment
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?set it in .env}
    command:
      - sh
      - -ec
      - |
        airflow db migrate
        airflow pools set warehouse 1 "The warehouse has a single writer"
        python -m carteira.orchestration.accounts
        rm -f "$$AIRFLOW_HOME/passwords.json"  # where release 0.1.0 kept the password, as plain text

  api-server:
    <<: *airflow
    command: [airflow, api-server, --host, 0.0.0.0, --port, "8080"]
    ports: ["${UI_HOST:-127.0.0.1}:${UI_PORT:-8080}:8080"]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8080/api/v2/version')"]

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    depends_on:
      api-server: { condition: service_healthy }
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  redis:
    image: redis:7.2
    profiles: [celery]
    restart: unless-stopped
    logging: *logging
    user: redis
    # The password goes by standard input, since other users of the machine can see command lines.
    command:
      - sh
      - -ec
      - |
        exec redis-server - <<END
        port 6379
        requirepass "$$REDISCLI_AUTH"
        END
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      <<: *health
      test: [CMD-SHELL, redis-cli -p 6379 ping | grep PONG]

  # The only worker that writes to the warehouse. Its fixed name stops Compose from scaling it.
  writer:
    <<: *worker
    container_name: carteira-writer
    command: [airflow, celery, worker, --skip-serve-logs, --celery-hostname, writer@%h, --queues, warehouse, --concurrency, "1", --pid, /tmp/writer.pid]
    healthcheck:
      <<: *health
      test: [CMD-SHELL, celery --app airflow.providers.celery.executors.celery_executor.app inspect ping --timeout 10 -d writer@$$(hostname)]

  # Sensors, checks and any DAGs of your own. Scale it at will.
  worker:
    <<: *worker
    command: [airflow, celery, worker, --skip-serve-logs, --celery-hostname, worker@%h, --queues, default, --concurrency, "2", --pid, /tmp/worker.pid]
    healthcheck:
      <<: *health
      test: [CMD-SHELL, celery --app airflow.providers.celery.executors.celery_executor.app inspect ping --timeout 10 -d worker@$$(hostname)]

volumes:
  data:
  postgres:
