# Build from the top of the checkout: docker build -f config/deploy/Dockerfile .
FROM python:3.12-slim

COPY . /src
RUN pip install --no-cache-dir '/src[sparkplug,opcua]' && rm -r /src \
    && useradd --system gaslift && install -d -o gaslift /var/lib/gaslift /var/cache/gaslift

USER gaslift
ENV NUMBA_CACHE_DIR=/var/cache/gaslift
# Compile the solver now. On another kind of processor it is compiled again at the first start.
RUN python -c "from gaslift.optimizer import prepare; prepare()"

VOLUME /var/lib/gaslift
EXPOSE 9464
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:9464/healthz')"]
ENTRYPOINT ["gaslift"]
CMD ["run", "/etc/gaslift/deploy/config.yaml"]
