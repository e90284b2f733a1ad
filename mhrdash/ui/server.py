"""Start Streamlit with this project's settings, from any folder."""

import gc
import signal
import socket
import sys
import threading
from contextlib import closing, suppress

from mhrdash import settings
from mhrdash.errors import InputError
from mhrdash.reporting import terminal
from mhrdash.results.workers import running_workers
from mhrdash.simulation.paper_design import PAPER_METHODS
from mhrdash.simulation.scenario import Scenario


def run_server(host: str, port: int) -> None:
    import streamlit as st
    from starlette.middleware import Middleware

    from mhrdash.ui.cohort.workers import cohort_workers
    from mhrdash.ui.internals import never_look_up_own_address
    from mhrdash.ui.static_files import CompressedOnce

    _check_free(host, port)
    never_look_up_own_address()
    # Streamlit reads the .streamlit folder that lies beside the script that it takes to be running.
    sys.argv = [str(settings.SITE / "app.py")]
    options = {"server.headless": True, "server.address": host, "server.port": port}
    if not settings.uploads_allowed():
        options["server.maxUploadSize"] = 1
    shown = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    terminal.say(f"The dashboard is starting at http://{shown}:{port} (Ctrl-C stops it).")
    with running_workers(), closing(cohort_workers()):  # they compile while the server starts
        _load()
        # The server shuts down on a signal, and then raises it again. That is no failure.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            st.App(sys.argv[0], middleware=[Middleware(CompressedOnce)]).run(config=options)


def _load() -> None:
    """Builds what every class needs, before a first visitor's session could be frozen with it."""
    from mhrdash.reporting.panel import planner, planner_form
    from mhrdash.ui import learn
    from mhrdash.ui.explore import panel
    from mhrdash.ui.panel import component

    component.prepare(panel.recipe_for(Scenario(), PAPER_METHODS, "censoring_rate"))
    planner.content(planner_form.STARTS)
    # This one may have to wait for compilation, which should not delay the start.
    threading.Thread(target=component.prepare, args=(learn.recipe(),), daemon=True).start()
    gc.freeze()  # none of this need ever be scanned again


def _check_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except (OSError, UnicodeError, TypeError) as error:
        raise InputError(
            f"cannot listen on {host}, port {port}: {error}. Choose another --port, or a --host "
            f"that is an address of this machine."
        ) from None
