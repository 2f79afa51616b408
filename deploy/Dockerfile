# The image of compose.yaml. Build it from the top of the repository.
FROM python:3.11-slim
RUN apt-get update && apt-get install -y --no-install-recommends socat && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml constraints.txt README.md /src/
COPY mce_pipeline /src/mce_pipeline
COPY assets /src/assets
COPY sql /src/sql
RUN pip install --no-cache-dir -c /src/constraints.txt "/src[celery]"
RUN useradd --create-home mce && install -d -o mce /srv/mce
USER mce
WORKDIR /srv/mce
