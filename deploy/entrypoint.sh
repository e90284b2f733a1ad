#!/bin/sh
if [ "$1" = health ]; then
  exec python -c '
import http.client, os, re, sys
ports = re.findall(r"\0--port[\0=](\d+)", open("/proc/1/cmdline").read())
base = os.environ.get("STREAMLIT_SERVER_BASE_URL_PATH", "").strip("/")
server = http.client.HTTPConnection("127.0.0.1", int(ports[-1]) if ports else 8501, timeout=4)
server.request("GET", f"/{base}/_stcore/health".replace("//", "/"))
sys.exit(server.getresponse().status != 200)'
fi

# numba reads compiled kernels only from a folder that it can also write to.
{ mkdir -p "$NUMBA_CACHE_DIR" && cp -ru /opt/kernels/. "$NUMBA_CACHE_DIR"; } 2>/dev/null ||
  echo "Cannot write to $NUMBA_CACHE_DIR, so kernels compile at each start. Mount a volume at /cache." >&2

# Flags after `docker run IMAGE` replace all of CMD, so the address cannot stand there.
case "$1" in "" | --port* | --host*) set -- serve "$@" ;; esac
if [ "$1" = serve ]; then
  case " $* " in *" --host"[\ =]*) ;; *) set -- "$@" --host 0.0.0.0 ;; esac
fi
exec mhrdash "$@"
