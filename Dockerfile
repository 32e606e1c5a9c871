FROM python:3.11-slim AS build
WORKDIR /source
RUN python -m venv /opt/curveband
COPY requirements.lock ./
RUN /opt/curveband/bin/pip install --no-cache-dir --no-deps -r requirements.lock
COPY pyproject.toml README.md LICENSE ./
COPY engine engine
COPY workers workers
COPY service service
RUN /opt/curveband/bin/pip install --no-cache-dir --no-deps .

FROM python:3.11-slim
# 5 MB, for Chinese, Japanese and Korean in plots.
RUN apt-get update && apt-get install -y --no-install-recommends fonts-wqy-microhei \
    && rm -rf /var/lib/apt/lists/*
# The folder is made here, so that a new volume on it belongs to this user.
RUN useradd --uid 10001 --create-home curveband \
    && install -d -o curveband -m 700 /home/curveband/.curveband
COPY --from=build /opt/curveband /opt/curveband
ENV PATH=/opt/curveband/bin:$PATH
USER 10001
WORKDIR /home/curveband
VOLUME /home/curveband/.curveband
EXPOSE 8000
CMD ["curveband", "serve", "--host", "0.0.0.0"]
