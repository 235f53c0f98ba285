# Build from the repository's root: docker build -f infra/Dockerfile -t shelfwise .
FROM python:3.11-slim

WORKDIR /src
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY pyproject.toml README.md ./
COPY flows flows
COPY tasks tasks
COPY shelfwise shelfwise
RUN pip install --no-cache-dir --no-deps .

# A new named volume takes its owner from the folder that it is mounted on.
RUN useradd --create-home --uid 1000 shelfwise && install -d -o shelfwise /runs
USER shelfwise
WORKDIR /home/shelfwise
ENV DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/shelfwise/ui \
    PYTHONUNBUFFERED=1
CMD ["shelfwise", "--help"]
