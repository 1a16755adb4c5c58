# From the top of the clone: docker build --file deploy/Dockerfile --tag minga:local .
FROM python:3.11.13-slim-bookworm AS build
WORKDIR /source
RUN python -m venv /opt/minga
COPY . .
RUN /opt/minga/bin/pip install --no-cache-dir --constraint constraints.txt ".[deploy,dispatch,portal]"

FROM python:3.11.13-slim-bookworm
RUN groupadd --gid 10001 minga && useradd --uid 10001 --gid 10001 --no-create-home minga
RUN install --directory --owner 10001 --group 10001 /portal
COPY --from=build /opt/minga /opt/minga
ENV PATH=/opt/minga/bin:$PATH PYTHONUNBUFFERED=1
USER 10001:10001
ENTRYPOINT ["minga"]
CMD ["--help"]
