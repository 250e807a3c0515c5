# One image for every service. The base can be any Debian image with Python 3.11 or later.
ARG BASE_IMAGE=python:3.11-slim-bookworm

# The compiler's stage gets only the modules that it compiles. So an edit to any other file leaves
# that stage in the cache. The project's metadata names a README, but the image needs none.
FROM ${BASE_IMAGE} AS sources
COPY . /src/
RUN cd /src && mkdir /compilable && touch /compilable/README.md \
    && { find . -name '*.pxd' | sed 'p; s/pxd$/py/'; \
        echo LICENSE pyproject.toml hatch_build.py dtn_wire/compiled.py; } \
        | xargs cp --parents --target-directory /compilable \
    && find . -name __init__.py | while read -r file; do \
        mkdir -p "/compilable/${file%/*}" && touch "/compilable/$file"; done

# The official image has Python's headers, and others may not.
FROM ${BASE_IMAGE} AS compiler
RUN include="$(python3 -c 'import sysconfig; print(sysconfig.get_path("include"))')" \
    && apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
        gcc libc6-dev $([ -f "$include/Python.h" ] || echo libpython3-dev) >/dev/null \
    && python3 -m venv /opt/venv

FROM compiler AS compiled
COPY --from=sources /compilable /src/
RUN DTNFLEET_COMPILED=1 /opt/venv/bin/pip wheel --quiet --no-cache-dir \
        --disable-pip-version-check --no-deps --wheel-dir /wheel /src

# The image has Mosquitto, and so needs no amqtt. Nor does it need the libraries' tests, the sources
# of what they have compiled, or the debugging symbols that four of them ship.
FROM compiler AS libraries
COPY pyproject.toml /src/
RUN python3 -c 'import sys, tomllib; t = tomllib.load(sys.stdin.buffer); \
print(*t["project"]["dependencies"], sep="\n")' </src/pyproject.toml | grep -v ^amqtt >/src/needed \
    && /opt/venv/bin/pip uninstall --quiet --yes --disable-pip-version-check setuptools \
    && /opt/venv/bin/pip install --quiet --no-cache-dir --disable-pip-version-check --compile \
        --requirement /src/needed \
    && cd /opt/venv/lib/*/site-packages \
    && find . -type f \( -path '*/tests/data/*' -o -path '*/tests/*test_*' \
        -o -name '*.[ach]' -o -name '*.pyx' \) -delete \
    && find aiohttp fontTools kiwisolver uvloop -name '*.so' -exec strip --strip-debug {} +

FROM ${BASE_IMAGE}

# The official image ships its standard library without bytecode, and a read-only container
# would compile it again at every start.
RUN apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends \
        mosquitto mosquitto-clients >/dev/null \
    && rm -rf /var/lib/apt/lists/* /var/cache/apt/*.bin /var/cache/apt/archives/*.deb \
    && useradd --uid 10001 --user-group --no-create-home dtnfleet \
    && install -d -m 777 /results /state \
    && python3 -m compileall -q -x '/tests?/|-packages/' \
        "$(python3 -c 'import sysconfig; print(sysconfig.get_path("stdlib"))')"

# One BLAS thread each, because a fleet has far more processes than a machine has cores.
# Libraries keep caches under HOME, and /tmp is the one place that is always writable.
ENV PATH=/opt/venv/bin:/opt/dtnfleet/deploy/bin:$PATH \
    HOME=/tmp \
    OPENBLAS_NUM_THREADS=1 \
    PYTHONSAFEPATH=1 \
    PYTHONUNBUFFERED=1 \
    DTNFLEET_STORE=/state \
    DTNFLEET_HEALTH_FILE=/tmp/connected
CMD ["dtnfleet", "--help"]

COPY --from=libraries /opt/venv /opt/venv

# The wheel has the compiled modules and the command. The rest of the source goes on top of it.
# COPY keeps the checkout's modes, which under a strict umask would shut our user out.
# A copy that was unpacked or edited on Windows may have carriage returns.
COPY --from=compiled /wheel /opt/dtnfleet/wheel/
COPY . /opt/dtnfleet/
RUN cd /opt/dtnfleet && chmod -R a+rX . \
    && sed -i 's/\r$//' deploy/bin/* deploy/mosquitto/* && chmod a+x deploy/bin/* \
    && pip install --quiet --no-cache-dir --disable-pip-version-check --no-deps wheel/*.whl \
    && site="$(python3 -c 'import sysconfig; print(sysconfig.get_path("platlib"))')" \
    && for package in contact_broker dtn_wire dtnfleet node_agent; do \
        rm -r "$site/$package" && mv "$package" "$site" \
        && python3 -m compileall -q "$site/$package" || exit; done \
    && DTNFLEET_COMPILED=1 python3 -c 'import dtnfleet.reports.page, scipy.spatial'

USER 10001:10001
