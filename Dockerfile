ARG BASE_IMAGE=python:3.11-slim-bookworm
FROM ${BASE_IMAGE}

ENV PATH=/opt/venv/bin:$PATH PYTHONUNBUFFERED=1
COPY requirements.txt /src/
RUN python3 -m venv /opt/venv && pip install --no-cache-dir --requirement /src/requirements.txt

COPY . /src
RUN pip install --no-cache-dir --no-deps /src \
    && tr -d '\r' < /src/deploy/entrypoint.sh > /usr/local/bin/entrypoint \
    && chmod 755 /usr/local/bin/entrypoint \
    && rm -r /src \
    && NUMBA_CACHE_DIR=/opt/kernels python -c "from mhrdash.results.workers import warm_up; warm_up()" \
    && chmod -R a+rX /opt/kernels \
    && useradd --uid 10001 --home-dir /cache --no-create-home mhrdash \
    && install -d -o mhrdash -g mhrdash /cache

# Everything that is written goes under /cache, so the root file system can be read-only.
ENV HOME=/cache MHRDASH_CACHE_DIR=/cache NUMBA_CACHE_DIR=/cache/kernels TMPDIR=/cache
USER 10001
VOLUME /cache
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s CMD ["entrypoint", "health"]
ENTRYPOINT ["entrypoint"]
CMD ["serve"]
