# From the repository's root: docker build -f deploy/Dockerfile -t jishindo .
FROM python:3.12-slim
COPY pyproject.toml constraints.txt README.md LICENSE THIRD-PARTY.md /source/
COPY api /source/api
COPY worker /source/worker
COPY shared /source/shared
RUN pip install --no-cache-dir --constraint /source/constraints.txt '/source[s3,obspy]' \
    && useradd --create-home --uid 10001 jishindo \
    && install -d -o jishindo -m 700 /data
USER jishindo
ENV JISHINDO_DATA_DIR=/data JISHINDO_LOG=json NUMBA_CACHE_DIR=/home/jishindo/numba
RUN python -m jishindo_worker.precompile
VOLUME /data
EXPOSE 8000
ENTRYPOINT ["jishindo"]
CMD ["serve", "--host", "0.0.0.0"]
